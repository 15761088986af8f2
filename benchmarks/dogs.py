"""The parts of `benchmarks.evidence` that need features of the Kaggle dogs."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import seizure_lightning as sl
from seizure_lightning.evaluation.challenge import score_clips, write_clips
from seizure_lightning.experiment.runner import fit_experiment
from seizure_lightning.files.tables import write_csv
from seizure_lightning.inference.clips import load_predictors, predict_clips
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.timeline import Recording, intersect
from seizure_lightning.wording import display

Settings = dict[str, Any]
Rows = Iterator[dict[str, str]]
SHARED = {"out": "runs/evidence", "tracking.mode": "disabled"}
PLAIN = {"model": "Discriminant", "model.shrinkage": 0.02, "features.smooth_s": 300}
PLAIN |= {"division.train_preictal_min": None, "alarm.k": 4}
RECIPES = {"Recommended": {}, "Plain": PLAIN}
_CLIP_S = 600


def fit(config: str, settings: Settings) -> Settings:
    return fit_experiment(sl.load_experiment(config, SHARED | settings)).results


def summary(scores: Settings, *more: str) -> dict[str, str]:
    keys = ("auc", *more, "sensitivity", "fpr_per_hour")
    return {display.TITLES[key]: display.cell(scores, key) for key in keys}


def on(root: Path) -> Settings:
    dogs = sorted(path.name for path in root.glob("Dog_*"))
    return {"source.root": str(root), "source.patients": dogs}


def papers(root: Path) -> Rows:
    ours = ("B2ViT", "BViT", "ViT", "SetTransformer", "LogisticRegression", "ExtraTrees")
    boosting = {"class_path": "sklearn.ensemble.HistGradientBoostingClassifier", "max_iter": 20}
    for name, model in ({x: x for x in ours} | {"Gradient boosting": boosting}).items():
        results = fit("b2vit_features", on(root) | {"model": model})
        yield from ({"Model": name, "Dog": x["id"]} | summary(x) for x in results["patients"])


def recipe(root: Path) -> Rows:
    for name, settings in RECIPES.items():
        results = fit("recommended_features", on(root) | settings)
        means = {key: results["mean"][key] for key in ("auc", "local_auc")}
        for row in (*results["patients"], results["pooled"] | means | {"id": "All"}):
            budgets = {
                f"At {x['fpr_budget_per_hour']:g}": f"{x['predicted']}, {x['fpr_per_hour']:.3f}"
                for x in row["budgets"]
            }
            scores = summary(row, "local_auc", "brier_skill")
            yield {"Recipe": name, "Dog": row["id"]} | scores | budgets


def sweep(root: Path) -> Rows:
    settings = {f"experiment.{key}": value for key, value in (SHARED | on(root)).items()}
    settings["experiment.source.patients"] = ["Dog_2"]
    for dog in sl.run_sweep(sl.load_sweep("b2vit_features_budget", settings)).results["patients"]:
        for name, scores in (("Untuned", dog["untuned"]), ("Tuned", dog)):
            yield {"Dog": dog["id"], "B2-ViT": name} | summary(scores)


def transfer(root: Path) -> Rows:
    for seizures in (None, 2):
        for kind in ("", "_augmented", "_pretrained"):
            settings = SHARED | on(root) | {"division.train_seizures": seizures}
            experiment = sl.load_experiment(f"set_transformer_features{kind}", settings)
            seeds = [
                fit_experiment(experiment.with_values({"seed": seed, "seeds": None})).results
                for seed in experiment.settings["seeds"]
            ]
            columns = {
                f"{dogs[0]['id']} AUC": [x["auc"] for x in dogs]
                for dogs in zip(*(each["patients"] for each in seeds), strict=True)
            }
            columns["Mean AUC"] = [each["mean"]["auc"] for each in seeds]
            for key in ("sensitivity", "fpr_per_hour"):
                columns[display.TITLES[key]] = [each["pooled"][key] for each in seeds]
            yield {"Seizures": str(seizures or "All"), "Training": kind[1:] or "plain"} | {
                title: f"{np.mean(x):.3f} ± {np.std(x, ddof=1):.3f}" for title, x in columns.items()
            }


def later(root: Path) -> Rows:
    """Train on one half of each class's blocks, and score the other half as lone clips."""
    plans = sl.plan_experiment(sl.load_experiment("recommended_features", on(root)))
    for trained, half in (("first half", 0), ("second half", 1)):
        with tempfile.TemporaryDirectory() as temporary:
            folder = Path(temporary)
            key = {k: x for plan in plans for k, x in _lay_out(plan, half, folder).items()}
            write_clips(folder / "key.csv", key)
            for name, settings in RECIPES.items():
                places = {"out": str(folder / "runs"), "cache": str(folder / "cache")}
                values = SHARED | on(folder / "data") | settings | places
                run = fit_experiment(sl.load_experiment("recommended_features", values))
                for plan in plans:
                    sl.export_predictor(run, plan.id, folder / name / plan.id)
                predictors = load_predictors(folder / name, "cpu")
                predict_clips(predictors, [folder / "clips"], folder / "clips.csv")
                found = score_clips(folder / "clips.csv", folder / "key.csv")
                rows = (*found["subjects"], found["pooled"] | {"id": "Pooled"})
                aucs = {x["id"]: display.cell(x, "auc") for x in rows}
                yield {"Recipe": name, "Trained on": trained} | aucs


def _lay_out(plan: PatientPlan, half: int, folder: Path) -> dict[str, float]:
    """Write the training half as a patient and the rest as clips, and return their answers."""
    kept: list[Recording] = []
    key: dict[str, float] = {}
    (folder / "clips").mkdir(exist_ok=True)
    for label, spans in enumerate((plan.labels.interictal, plan.labels.preictal)):
        blocks = [each for each in plan.patient.recordings if intersect([each.span], spans)]
        halves = blocks[: len(blocks) // 2], blocks[len(blocks) // 2 :]
        kept += halves[half]
        for block in halves[1 - half]:
            frames, size = np.load(block.path), round(_CLIP_S * block.rate_hz)
            for first in range(0, len(frames), size):
                name = f"{plan.id}_test_segment_{len(key) + 1:04}"
                np.save(folder / "clips" / name, frames[first : first + size])
                key[f"{name}.mat"] = label
    own = folder / "data" / plan.id
    rows = [{"file": x.path, "start_s": x.start_s, "frame_s": 1 / x.rate_hz} for x in kept]
    write_csv(own / "recordings.csv", rows)
    write_csv(own / "seizures.csv", [each._asdict() for each in plan.patient.seizures])
    return key
