"""The trial table of a finished sweep: in the run folder, and in W&B."""

import json
from collections.abc import Sequence
from typing import Any

import optuna
from optuna.trial import FrozenTrial, TrialState

from seizure_lightning.experiment.planning import flags
from seizure_lightning.files.atomic import read_record, write_json
from seizure_lightning.files.tables import write_csv
from seizure_lightning.runs.folder import RUN_FORMAT, Run
from seizure_lightning.tracking.layout import config_key, run_config
from seizure_lightning.tracking.tracker import Tracker
from seizure_lightning.tuning.study import KILLED, Study, quiet_optuna

Document = dict[str, Any]


def write_trials(run: Run, studies: Sequence[Study]) -> None:
    documents = [_document(study) for study in studies]
    before = (read_record(run.path / "trials.json") or {}).get("studies", [])
    # A study that is gone from its storage keeps the table that was written of it.
    known = {each["name"]: each for each in before}
    documents = [each if each["trials"] else known.get(each["name"], each) for each in documents]
    rows = [{"study": x["label"]} | _row(trial) for x in documents for trial in x["trials"]]
    write_csv(run.path / "trials.csv", rows)
    write_json(run.path / "trials.json", {"format": RUN_FORMAT, "studies": documents})
    for study, document in zip(studies, documents, strict=True):
        if document not in before and document["trials"]:
            _log(run, study, document)


def _document(study: Study) -> Document:
    trials = study.trials()
    return {
        "name": study.name,
        "label": study.label,
        "trials": [
            {
                "trial": trial.user_attrs.get("slot"),
                "state": _state(trial),
                "settings": trial.user_attrs.get("settings", {}),
                "scores": trial.user_attrs.get("scores", {}),
                "error": trial.user_attrs.get("error"),
            }
            for trial in trials
        ],
        "importances": _importances(study, trials),
    }


def _state(trial: FrozenTrial) -> str:
    return KILLED if trial.user_attrs.get("error") == KILLED else trial.state.name.lower()


@quiet_optuna()
def _importances(study: Study, trials: Sequence[FrozenTrial]) -> dict[str, float]:
    complete = [trial for trial in trials if trial.state == TrialState.COMPLETE]
    if len({trial.user_attrs["scores"]["objective"] for trial in complete}) < 2:
        return {}
    # On the whole ranges: Optuna leaves out a key whose range varies, as k's does with n.
    widest = {
        key: max((x.distributions[key] for x in complete), key=lambda d: getattr(d, "high", 0))
        for key in complete[0].distributions
    }
    if hasattr(k := widest.get("alarm.k"), "low"):
        least = min(trial.params["alarm.k"] for trial in complete)
        widest["alarm.k"] = optuna.distributions.IntDistribution(least, getattr(k, "high", least))
    ranked = optuna.create_study(direction="maximize")
    ranked.add_trials(
        optuna.trial.create_trial(
            params=x.params, distributions=widest, value=x.user_attrs["scores"]["objective"]
        )
        for x in complete
    )
    evaluator = optuna.importance.MeanDecreaseImpurityImportanceEvaluator(n_trees=32, seed=0)
    found = optuna.importance.get_param_importances(ranked, evaluator=evaluator)
    return {key: round(float(value), 6) for key, value in found.items()}


def _row(trial: Document) -> Document:
    settings = {
        key: json.dumps(value) if isinstance(value, list | dict) else value
        for key, value in trial["settings"].items()
    }
    scores = {f"val_{key}": value for key, value in trial["scores"].items()}
    return {
        "trial": trial["trial"],
        "state": trial["state"],
        **settings,
        **scores,
        "error": trial["error"],
    }


def _log(run: Run, study: Study, document: Document) -> None:
    """One W&B run for the study, with a step for each trial."""
    experiment = study.sweep.experiment
    config = run_config(experiment.settings, flags(experiment), run) | {"study": study.label}
    with Tracker(experiment.tracking, run.path, "study", f"{study.label} study", config) as tracker:
        for trial in document["trials"]:
            values = {config_key(key): value for key, value in trial["settings"].items()}
            tracker.summarise({"trial": {"number": trial["trial"]} | values | trial["scores"]})
        rows = [_row(trial) for trial in document["trials"]]
        tracker.table(
            "tables/trials", [{k: x for k, x in row.items() if k != "error"} for row in rows]
        )
