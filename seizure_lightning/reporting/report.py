"""report.html: one run, for a reviewer."""

from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any

from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.files.dotted import flattened
from seizure_lightning.reporting.channel_figures import channel_pictures
from seizure_lightning.reporting.drawing import styled
from seizure_lightning.reporting.forecast_report import write_forecast_report
from seizure_lightning.reporting.gallery import Gallery
from seizure_lightning.reporting.methods import methods
from seizure_lightning.reporting.pages import write_page
from seizure_lightning.reporting.prose import model_name, settings_rows
from seizure_lightning.reporting.score_figures import curve_pictures
from seizure_lightning.reporting.seizure_figures import onset_figure, seizure_pictures
from seizure_lightning.reporting.sham_figure import sham_figure
from seizure_lightning.reporting.sweep_figures import sweep_pictures
from seizure_lightning.reporting.timeline_figure import timeline_figure
from seizure_lightning.reporting.used_settings import used_settings
from seizure_lightning.runs import alarms
from seizure_lightning.runs.folder import Run
from seizure_lightning.runs.recordings import DayClock
from seizure_lightning.runs.signal_file import spoilt_time
from seizure_lightning.timeline import Spans
from seizure_lightning.wording.conclusions import left_open, shown
from seizure_lightning.wording.display import scored_patients

Document = dict[str, Any]


@styled()
def write_report(run: Run) -> Path:
    results, settings, plan = run.results, flattened(run.settings), run.plan
    if settings["scoring"] == "forecast":
        return write_forecast_report(run)
    planned, places = {patient["id"]: patient for patient in plan["patients"]}, run.recordings()
    seed_runs = run.seed_runs
    drawn = next(iter(seed_runs.values()), run)  # figures show one model's probabilities
    own = drawn.results if seed_runs else results
    scored, curves, studies = scored_patients(own), drawn.curves, drawn.studies
    sph_min, sop_min = settings["protocol.sph_min"], settings["protocol.sop_min"]
    gallery, used = Gallery.of_run(run, results), used_settings(run.settings, results)
    onset = partial(onset_figure, curves["onset"], sph_min, sop_min)
    by_patient, pooled = alarms.burden(results, plan, places)
    worn = [x | by_patient[x["id"]] for x in scored_patients(results)]
    faults = {x["id"]: spoilt_time(drawn, x["id"]) for x in scored}
    is_checked = any(each is not None for each in faults.values())
    write_page(
        run.path / "report.html",
        "report.html",
        results=results,
        settings=settings,
        model=model_name(settings),
        worn=[*worn, results["pooled"] | pooled | {"id": "Pooled"}],
        night_h=alarms.NIGHT_H,
        alarms=alarms.alarm_rows(own, plan, sph_min, places),
        shown=shown(results),
        left_open=left_open(results, settings),
        seeds={seed: (each.path.name, each.results) for seed, each in seed_runs.items()},
        patients=[
            _patient(gallery, drawn, planned[x["id"]], x, places[x["id"]].clock, faults[x["id"]])
            for x in scored
        ],
        onset=gallery.add_wide("onset", "Mean probability against the minutes to onset", onset),
        shams=gallery.add(
            "shams", "Each seizure among its shams", sham_figure(curves["shams"], scored)
        ),
        curves=curve_pictures(gallery, curves, own["pooled"]),
        seizures=seizure_pictures(gallery, scored, sph_min, sop_min),
        sweep=sweep_pictures(gallery, studies, settings),
        trial_states=Counter(trial["state"] for study in studies for trial in study["trials"]),
        methods=methods(settings, results, used, is_checked),
        is_checked=is_checked,
        settings_rows=settings_rows(settings, used),
    )
    gallery.tidy()
    return run.path / "report.html"


def _patient(
    gallery: Gallery,
    run: Run,
    planned: Document,
    scored: Document,
    clock: DayClock | None,
    faults: dict[str, Spans] | None,
) -> Document:
    name, done = scored["id"], [fold for fold in scored["folds"] if fold["status"] == "done"]
    predictions = Predictions.join([run.predictions(name, x["fold"]) for x in done])
    explanations = [run.explanations(name, fold["fold"]) for fold in done]
    selections = [fold.get("selected_channels", []) for fold in done]
    return scored | {
        "done": done,
        "timeline": gallery.add_wide(
            f"timeline-{name}",
            f"Probability, seizures, alarms and folds of {name} over time",
            partial(timeline_figure, planned, scored, predictions, clock, faults),
        ),
        "channels": channel_pictures(gallery, name, explanations, selections),
        "prototypes": [
            prototype | {"fold": fold["fold"]}
            for fold, explained in zip(done, explanations, strict=True)
            for prototype in explained.get("prototypes", ())
            if prototype["class"] == "preictal"
        ],
    }
