"""report.html for a run with forecast scoring."""

from functools import partial
from itertools import starmap
from pathlib import Path
from typing import Any

from seizure_lightning.evaluation.forecast import Forecasts
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.files.dotted import flattened
from seizure_lightning.protocol.forecast import ForecastLabels
from seizure_lightning.protocol.labels import Protocol
from seizure_lightning.reporting import forecast_figures as figures
from seizure_lightning.reporting.gallery import Gallery, Picture
from seizure_lightning.reporting.methods import methods
from seizure_lightning.reporting.pages import write_page
from seizure_lightning.reporting.prose import duration, model_name, settings_rows
from seizure_lightning.reporting.sweep_figures import sweep_pictures
from seizure_lightning.reporting.used_settings import used_settings
from seizure_lightning.runs.folder import Run
from seizure_lightning.runs.recordings import DayClock
from seizure_lightning.timeline import Seizure, Span
from seizure_lightning.wording import forecast
from seizure_lightning.wording.display import scored_patients, summary_rows

Document = dict[str, Any]


def write_forecast_report(run: Run) -> Path:
    results, settings, seed_runs = run.results, flattened(run.settings), run.seed_runs
    drawn = next(iter(seed_runs.values()), run)  # figures show one model's probabilities
    planned, places = {x["id"]: x for x in run.plan["patients"]}, run.recordings()
    protocol, scored = Protocol(**run.settings["protocol"]), scored_patients(drawn.results)
    found = {x["id"]: _forecasts(drawn, planned[x["id"]], x, protocol) for x in scored}
    gallery, used = Gallery.of_run(run, results), used_settings(run.settings, results)
    *rows, _, pooled = summary_rows(results)
    levels = figures.levels_figure(rows + [pooled] * (len(rows) > 1))
    reliability = figures.reliability_figure(list(found.values()))
    write_page(
        run.path / "report.html",
        "forecast.html",
        forecast=forecast,
        results=results,
        settings=settings,
        model=model_name(settings),
        lead_gap=duration(protocol.lead_gap_min),
        seeds={seed: each.path.name for seed, each in seed_runs.items()},
        patients={
            name: _pictures(gallery, name, x, places[name].clock) for name, x in found.items()
        },
        cohort=[
            gallery.add("reliability", "How often each forecast comes true", reliability),
            gallery.add("risk-levels", "The shares of time and of seizures at each risk", levels),
        ],
        sweep=sweep_pictures(gallery, drawn.studies, settings),
        methods=methods(settings, results, used),
        settings_rows=settings_rows(settings, used),
    )
    gallery.tidy()
    return run.path / "report.html"


def _forecasts(run: Run, planned: Document, scored: Document, protocol: Protocol) -> Forecasts:
    seizures, observed = planned["seizure_times"], planned["recorded"]
    labels = ForecastLabels.of(protocol, starmap(Seizure, seizures), starmap(Span, observed))
    done = [fold["fold"] for fold in scored["folds"] if fold["status"] == "done"]
    return Forecasts.of(Predictions.join([run.predictions(scored["id"], x) for x in done]), labels)


def _pictures(
    gallery: Gallery, name: str, found: Forecasts, clock: DayClock | None
) -> list[Picture | None]:
    risk = partial(figures.risk_figure, found)
    daily, cycles = figures.daily_figure(found, clock), figures.cycles_figure(found)
    return [
        gallery.add_wide(f"risk-{name}", f"The risk and the seizures of {name} over time", risk),
        gallery.add(f"daily-{name}", f"The seizures and the risk of {name} by the hour", daily),
        gallery.add(f"cycles-{name}", f"Cycles of days in the seizures of {name}", cycles),
    ]
