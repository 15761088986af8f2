"""What a reader may take from a run, and what it leaves open."""

from collections.abc import Mapping
from typing import Any

from seizure_lightning.wording import forecast, sentences
from seizure_lightning.wording.cautions import seizure_counts
from seizure_lightning.wording.display import headline_auc, lacks_aucs, number

Document = Mapping[str, Any]
NOT_RULED_OUT = (
    "Whether a rise is a preictal change. No test on these data can tell one from falling asleep "
    "or waking just before seizures, or from onsets that were marked late. Check the sleep stages "
    "and the marks before the seizures that rise most."
)


def shown(results: Document) -> list[str]:
    mean, pooled = results["mean"], results["pooled"]
    lines: list[str] = []
    if forecast.is_forecast(pooled):
        return lines
    tested = "windows next to its training windows" if results["leaky"] else "held-out time"
    ranks = f"On {tested}, the model ranks preictal against interictal windows with an AUC of"
    clocks = (
        f", where a clock has {number('auc', mean['clock_auc'])} and the time of day "
        f"{number('auc', mean['daily_clock_auc'])}"
    ) * (mean["clock_auc"] is not None)
    auc, how = headline_auc(results)
    if not lacks_aucs(pooled):
        lines += [f"{ranks} {auc} ({how}){clocks}."] * (mean["auc"] is not None)
    elif mean["auc_pooled"] is not None:
        lines.append(
            f"{ranks} {auc} ({how}). Only {pooled['auc_folds']:g} of {pooled['scored_folds']:g} "
            "folds test both kinds of window"
            + f"; their mean is {number('auc', mean['auc'])}{clocks}" * (mean["auc"] is not None)
            + "."
        )
    if pooled.get("seizures_listed") is not None:
        lines.append(seizure_counts(pooled))
    if pooled["local_auc"] is not None:
        lines.append(
            f"Against the time just before them, {pooled['local_seizures']:g} of "
            f"{pooled['seizures']:g} seizures could be compared. Their local AUC is "
            f"{number('auc', pooled['local_auc'])}, where a level probability gives 0.5."
        )
    if pooled["above_chance"]:
        lines.append("That rise is more than slow drift or a smooth daily rhythm explains.")
    return lines


def left_open(results: Document, settings: Document) -> list[str]:
    """`settings` has dotted keys."""
    pooled, lines = results["pooled"], []
    if results["simulated"]:
        lines.append("Anything about patients, since the EEG is simulated.")
    if forecast.is_forecast(pooled):
        return lines
    if not results["leaky"]:
        lines.append(NOT_RULED_OUT)
    if pooled["clock_note"]:
        lines += [
            "Whether the AUC comes from the coming seizures or from the dates on which their "
            f"blocks were recorded. {pooled['clock_note']}",
            "Whether the model works on later recordings, since the blocks have no known order.",
        ]
    elif pooled["above_chance"] is False:
        lines.append(
            "Whether the model has no skill at all. A weak change, or one that builds over more "
            "than two hours, cannot be told from drift by this test."
        )
    if sentences.needs_chronological_check(results, settings):
        lines.append(
            "Whether the model works on later recordings, since its folds trained on the future. "
            f"Fit it again with {' '.join(sentences.CHECK_FLAGS)}."
        )
    if settings["scoring"] == "labelled" and not results["leaky"]:
        lines.append(
            "The false-alarm rate that a wearer would live with, since alarms within "
            f"{settings['protocol.interictal_gap_min']:g} min of a seizure are never counted as "
            "false."
        )
    return lines
