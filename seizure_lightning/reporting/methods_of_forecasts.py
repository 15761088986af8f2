"""The sentences of the methods that tell how forecasts were made and scored."""

from seizure_lightning.evaluation.references import AVERAGE_DAYS
from seizure_lightning.reporting.prose import Flat, duration


def labels(settings: Flat, results: Flat) -> list[str]:
    sph_min, sop = settings["protocol.sph_min"], duration(settings["protocol.sop_min"])
    after = f"that began {duration(sph_min)} after its end" if sph_min else "after its end"
    return [
        f"A window was positive if any seizure began in the {sop} {after}, and counted if all of "
        "that time was observed."
    ]


def history(settings: Flat, results: Flat) -> list[str]:
    step_s = (
        settings["window.step_s"] or settings["window.length_s"] or settings["features.frame_s"]
    )
    return [
        f"Every {duration(step_s / 60)}, we described the past by causal filters: the long-run and "
        "recent seizure rates, the time since the last seizure, the risk that the coming time of "
        "day had held, resonators with periods of 3 to 40 days, and the recent means and "
        "resonators of any signals."
    ]


def scores(settings: Flat, results: Flat) -> list[str]:
    return [
        "No training label reached into test time, and probabilities were at the prevalence of the "
        "training time.",
        "We pooled each patient's test windows for the area under the ROC curve (AUC), and for the "
        f"Brier skill against the share of positive windows in the preceding {AVERAGE_DAYS} days.",
        "As a control, we shared that average out over the day as earlier seizures had been.",
        f"For lead seizures, we scored the time at least "
        f"{duration(settings['protocol.lead_gap_min'])} after the last seizure.",
        "We called a forecast above chance when it had a lower Brier score than the moving "
        "average, and was higher before seizures than at other times of the same four weeks "
        "(one-sided t tests over weeks, corrected for their autocorrelation, both p ≤ 0.05; "
        "Stouffer's rule over patients).",
    ]
