"""report.html: one run, for a reviewer."""

from collections import Counter
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.files.dotted import flattened
from seizure_lightning.reporting.channel_figures import channel_figure
from seizure_lightning.reporting.drawing import data_url, styled
from seizure_lightning.reporting.methods import methods
from seizure_lightning.reporting.pages import write_page
from seizure_lightning.reporting.prose import settings_rows
from seizure_lightning.reporting.score_figures import curves_figure
from seizure_lightning.reporting.seizure_figures import onset_figure, seizure_figure
from seizure_lightning.reporting.sweep_figures import sweep_figure
from seizure_lightning.reporting.timeline_figure import timeline_figure
from seizure_lightning.runs.folder import Run
from seizure_lightning.wording.conclusions import left_open, shown
from seizure_lightning.wording.display import scored_patients

Document = dict[str, Any]


@styled()
def write_report(run: Run) -> Path:
    results, settings, studies = run.results, flattened(run.settings), run.studies
    planned = {patient["id"]: patient for patient in run.plan["patients"]}
    seed_runs = run.seed_runs
    drawn = next(iter(seed_runs.values()), run)  # figures show one model's probabilities
    own = drawn.results if seed_runs else results
    scored, curves = scored_patients(own), drawn.curves
    periods = (settings["protocol.sph_min"], settings["protocol.sop_min"])
    write_page(
        run.path / "report.html",
        "report.html",
        results=results,
        settings=settings,
        shown=shown(results),
        left_open=left_open(results, settings),
        seeds={seed: (each.path.name, each.results) for seed, each in seed_runs.items()},
        patients=[_patient(drawn, planned[each["id"]], each) for each in scored],
        onset=_url(onset_figure(curves["onset"], *periods)),
        curves=_url(curves_figure(curves, own["pooled"]) if scored else None),
        seizures=_url(seizure_figure(scored, *periods)),
        sweep=_url(sweep_figure(studies, settings)),
        trial_states=Counter(trial["state"] for study in studies for trial in study["trials"]),
        methods=methods(settings, results),
        settings_rows=settings_rows(settings),
    )
    return run.path / "report.html"


def _patient(run: Run, planned: Document, scored: Document) -> Document:
    done = [fold for fold in scored["folds"] if fold["status"] == "done"]
    predictions = Predictions.join([run.predictions(scored["id"], x["fold"]) for x in done])
    explanations = [run.explanations(scored["id"], fold["fold"]) for fold in done]
    selections = [fold.get("selected_channels", []) for fold in done]
    return scored | {
        "done": done,
        "timeline": _url(timeline_figure(planned, scored, predictions)),
        "channels": _url(channel_figure(explanations, selections)),
        "prototypes": [
            prototype | {"fold": fold["fold"]}
            for fold, explained in zip(done, explanations, strict=True)
            for prototype in explained.get("prototypes", ())
            if prototype["class"] == "preictal"
        ],
    }


def _url(figure: Figure | None) -> str | None:
    return data_url(figure) if figure else None
