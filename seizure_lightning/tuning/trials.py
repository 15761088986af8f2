"""The trial table of a finished sweep."""

from collections.abc import Sequence
from typing import Any

import optuna
from optuna.trial import FrozenTrial, TrialState

from seizure_lightning.files.atomic import read_record, write_json
from seizure_lightning.files.tables import write_csv
from seizure_lightning.runs.folder import RUN_FORMAT, Run
from seizure_lightning.runs.trial_rows import trial_row
from seizure_lightning.tuning.study import KILLED, Study, quiet_optuna

Document = dict[str, Any]


def write_trials(run: Run, studies: Sequence[Study]) -> None:
    documents = [_document(study) for study in studies]
    before = (read_record(run.path / "trials.json") or {}).get("studies", [])
    # A study that is gone from its storage keeps the table that was written of it.
    known = {each["name"]: each for each in before}
    documents = [each if each["trials"] else known.get(each["name"], each) for each in documents]
    rows = [
        {"study": each["label"]} | trial_row(trial) | {"error": trial["error"]}
        for each in documents
        for trial in each["trials"]
    ]
    write_csv(run.path / "trials.csv", rows)
    write_json(run.path / "trials.json", {"format": RUN_FORMAT, "studies": documents})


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
