"""From a run folder to a predictor."""

import logging
import tempfile
from collections import Counter
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

from seizure_lightning.config.classes import make
from seizure_lightning.errors import UserError, listing
from seizure_lightning.evaluation.scores import score_keys
from seizure_lightning.experiment.experiment import Experiment
from seizure_lightning.experiment.fold_files import fold_profile
from seizure_lightning.experiment.fold_job import pipeline_of
from seizure_lightning.experiment.loading import load_experiment
from seizure_lightning.experiment.own_code import check_same_function, features_probe
from seizure_lightning.experiment.planning import plan_patient
from seizure_lightning.features import SignalExtractor
from seizure_lightning.features.window import Grid
from seizure_lightning.files.atomic import read_record, write_text
from seizure_lightning.inference.bundle import MANIFEST, ONNX, WEIGHTS, write_bundle
from seizure_lightning.inference.forecasting import reading_of
from seizure_lightning.inference.model_card import model_card
from seizure_lightning.inference.onnx_export import check_exportable, write_onnx
from seizure_lightning.models.ensemble import reads_signal
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.protocol.pretraining import on_all_time
from seizure_lightning.runs.folder import Run
from seizure_lightning.runs.store import StageStore
from seizure_lightning.timeline import Span, hours
from seizure_lightning.training import Predictor
from seizure_lightning.training.checkpoints import restore

Document = dict[str, Any]
_CARD = "MODEL_CARD.md"

log = logging.getLogger(__name__)


def export_predictor(
    run: Run, patient: str, out: str | Path, *, fold: int | None = None, onnx: bool = False
) -> Path:
    """Write a predictor trained on all of the patient's data, or with `fold` that fold's model."""
    out, results = Path(out).expanduser(), run.results
    if results.get("seeds"):  # the first, as choosing one by its test scores would flatter it
        first = Run(run.path / results["seeds"][0]["run"])
        return export_predictor(first, patient, out, fold=fold, onnx=onnx)
    scored = {each["id"]: each for each in results["patients"] if each["folds_done"]}
    if patient not in scored:
        raise UserError(f"{run.path} has no scored patient {patient}. Use {listing(scored, 30)}.")
    done = {each["fold"]: each for each in scored[patient]["folds"] if each["status"] == "done"}
    if fold is not None and fold not in done:
        raise UserError(f"{patient} has no finished fold {fold}. Use {listing(done, 30)}.")
    origin = {"run": run.path.resolve().name, "patient": patient, "fold": fold}
    _check_destination(out, origin)
    best = max(done.values(), key=lambda each: each.get("objective", 0))
    tuned = (best if fold is None else done[fold]).get("tuned", {})
    untuned = load_experiment(run.path / "config.yaml")
    check_same_function(run, untuned)
    experiment = untuned.changed(tuned)
    if not reads_signal(experiment.model()):
        raise UserError("Clock is a control that reads no EEG. Export a run of another model.")
    if onnx:
        check_exportable(experiment.model())
    if fold is None:
        model, particulars = _trained_on_all(run, experiment, patient, list(done.values()))
    else:
        model, particulars = _of_fold(run, experiment, patient, fold)
    particulars["trained_on"]["source"] = type(experiment.source).__name__
    warnings = [*results["warnings"], *particulars.pop("warnings", ())]
    warnings += filter(None, [(particulars["decision"] or {}).get("note")])
    manifest = {
        "origin": origin,
        "version": version("seizure-lightning"),
        "grid": _grid(experiment, model)._asdict(),
        **{
            key: experiment.settings[key]
            for key in ("preprocess", "features", "window", "model", "protocol")
        },
        **particulars,
        "features_probe": features_probe(experiment.features, len(particulars["channels"])),
        "assume_unit": getattr(experiment.source, "assume_unit", None),
        **reading_of(experiment.source),
        "tuned": tuned,
        "validated_by": {
            "division": type(experiment.division).__name__,
            "scoring": experiment.scoring,
        },
        "scores": {key: scored[patient].get(key) for key in score_keys([scored[patient]])},
        **{key: results[key] for key in ("simulated", "leaky")},
        "warnings": warnings,
    }
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".", dir=out) as temporary:
        scratch = Path(temporary)
        if onnx:
            write_onnx(model, scratch / ONNX)
        write_text(scratch / _CARD, model_card(manifest))
        write_bundle(scratch, model, manifest)
        (out / ONNX).unlink(missing_ok=True)
        classifiers = [path.name for path in scratch.glob("*.skops")]
        for name in [
            *classifiers,
            *[ONNX] * onnx,
            _CARD,
            WEIGHTS,
            MANIFEST,
        ]:  # the manifest makes it whole
            (scratch / name).replace(out / name)
    return out


def _check_destination(out: Path, origin: Document) -> None:
    if out.exists() and not out.is_dir():
        raise UserError(f"{out} is a file. Give --out a folder.")
    there = read_record(out / MANIFEST)
    if there and there.get("origin") != origin:
        raise UserError(f"{out} already holds another predictor. Give --out a new folder.")


def _of_fold(
    run: Run, experiment: Experiment, patient: str, fold: int
) -> tuple[Predictor, Document]:
    record, folder = run.fold_record(patient, fold), run.fold_folder(patient, fold)
    if record is None:
        raise UserError(f"The files in {folder} are damaged. Run the same fit again to mend them.")
    (whole,) = (each for each in run.plan["patients"] if each["id"] == patient)
    planned = whole["folds"][fold]
    learnt = {f"{part}_hours": hours(Span(*x) for x in planned[part]) for part in ("train", "val")}
    learnt["other_patients"] = planned.get("other_patients", [])
    spec = record.get("model") or experiment.settings["model"]
    return restore(make("model", spec), folder / "model.ckpt"), {
        "model": spec,
        "channels": record["channels"],
        "patient_channels": whole["channels"],
        "alarm": record["test"]["alarm"],
        "decision": record["test"].get("decision"),
        "trained_on": learnt,
        **{key: record[key] for key in ["signal_profile"] if key in record},
    }


def _trained_on_all(
    run: Run, experiment: Experiment, patient: str, folds: list[Document]
) -> tuple[Predictor, Document]:
    plan = plan_patient(experiment, patient)
    if plan.excluded:
        raise UserError(f"{patient} can no longer be trained on: {plan.excluded}")
    plan = on_all_time(plan, experiment.division)
    votes = Counter(name for each in folds for name in each.get("selected_channels", ()))
    selected = tuple(name for name in plan.patient.channels if 2 * votes[name] >= len(folds))
    store = StageStore(run.patient_folder(patient) / "all")
    pipeline, (everything,) = pipeline_of(experiment, plan, 0, store, selected), plan.folds
    with experiment.threads():
        is_plain = pipeline.final.spec == pipeline.setup.model
        return pipeline.final.model(), {
            "model": experiment.settings["model"] if is_plain else pipeline.final.spec,
            "channels": list(pipeline.data.module.channels),
            "patient_channels": list(plan.patient.channels),
            "alarm": asdict(pipeline.rule),
            "decision": pipeline.decision(),
            "signal_profile": fold_profile(pipeline.data.module),
            "warnings": _changes(run, plan),
            "trained_on": {
                "train_hours": hours(everything.train),
                "val_hours": hours(everything.val),
                "other_patients": [*everything.others, *(other.id for other in plan.lenders)],
            },
        }


def _changes(run: Run, plan: PatientPlan) -> list[str]:
    """The model card shows the run's scores, which are of the data as it then was."""
    (then,) = (each for each in run.plan["patients"] if each["id"] == plan.id)
    is_same = {
        "channels": then["channels"] == list(plan.patient.channels),
        "seizures": then["seizure_times"] == list(map(list, plan.labels.seizures)),
        "recorded time": then["recorded"] == list(map(list, plan.labels.recorded)),
    }
    changed = [name for name, same in is_same.items() if not same]
    warning = (
        f"{plan.id}'s {' and '.join(changed)} changed after the run, so its scores are not of "
        "the data that this predictor was trained on. Run fit again, and export that."
    )
    if changed:
        log.warning("%s", warning)
    return [warning] * bool(changed)


def _grid(experiment: Experiment, model: Predictor) -> Grid:
    if isinstance(experiment.features, SignalExtractor):
        return experiment.features.grid()
    assert model.shape is not None
    frame_s = round(model.shape.length_s / model.shape.n_frames, 12)
    return Grid(frame_s, frame_s)
