"""Our folds as a table for a model that is trained elsewhere, and the way back for its answers."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from seizure_lightning.errors import FoldError, UserError, listing, require
from seizure_lightning.experiment.experiment import Experiment
from seizure_lightning.experiment.fold_data import FoldData
from seizure_lightning.experiment.handed_back import check_folds
from seizure_lightning.experiment.handed_table import COLUMNS
from seizure_lightning.experiment.planning import flags, plan_experiment
from seizure_lightning.files.atomic import write_text
from seizure_lightning.files.identity import digest
from seizure_lightning.runs.store import StageStore
from seizure_lightning.timeline import TOLERANCE_S

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger(__name__)


def fold_table(experiment: Experiment) -> "pd.DataFrame":
    """A row for each window of each fold, for a model that is trained elsewhere.

    `part` is train, val, test or context: the time around a test seizure, which the verdict needs.
    `label` is 1 for preictal, 0 for interictal and -1 for neither. `start_s` and `end_s` are on the
    patient's clock. The window begins `file_start_s` into the signal of `file`, a recording of
    `recorded_from`. Where a fold pools people, the others' times lie before 0.
    """
    import pandas as pd

    experiment = experiment.afresh()
    parts = []
    for data in _folds(experiment):
        try:
            parts += [pd.DataFrame(x) for x in _parts(data)]
        except FoldError as error:
            raise UserError(f"{data.plan.id} fold {data.fold}: {error}") from error
    marks = {mark: 1 for mark in ("simulated", "leaky") if flags(experiment)[mark]}
    return pd.concat(parts, ignore_index=True).assign(**marks)


def _folds(experiment: Experiment) -> list[FoldData]:
    plans = plan_experiment(experiment)
    excluded = [f"{plan.id} is excluded: {plan.excluded}" for plan in plans if plan.excluded]
    require((len(excluded) < len(plans), "\n".join(excluded)))
    for line in excluded:
        log.warning("%s", line)
    unwritten = experiment.cache / "run" / "patient" / "fold"  # the store only remembers
    return [
        FoldData(experiment.windowing, plan, fold, StageStore(unwritten))
        for plan in plans
        for fold in range(len(plan.folds))
    ]


def _parts(data: FoldData) -> list[dict[str, Any]]:
    plans = (data.plan, *data.plan.others.values())
    owners = {each.path: plan.id for plan in plans for each in plan.patient.recordings}
    recordings = data.module.recordings
    begins_s, skips_s = np.array([(x.start_s, x.skip_s) for x in recordings]).T
    files, people = np.array([(str(x.path), owners[x.path]) for x in recordings], object).T
    windows = {part: data.module.windows(part) for part in ("train", "val", "test")}
    if data.context.plan.folds[data.fold].test:
        windows["context"] = data.context.module.windows("test")
    parts = []
    for part, own in windows.items():
        start_s = own.places.start_s
        index = begins_s.searchsorted(start_s + TOLERANCE_S) - 1
        parts.append(
            {
                "patient": data.plan.id,
                "fold": data.fold,
                "part": part,
                "start_s": start_s.round(7),
                "end_s": (start_s + own.layout.length_s).round(7),
                "label": own.label.astype(int),
                "recorded_from": people[index],
                "file": files[index],
                "file_start_s": (start_s - begins_s[index] + skips_s[index]).round(7),
            }
        )
    return [each for each in parts if len(each["start_s"])]


def as_file(table: "pd.DataFrame", cache: Path) -> Path:
    """A table of probabilities in the cache, under the digest of its content."""
    if missing := [name for name in COLUMNS if name not in table.columns]:
        raise UserError(
            f"The probabilities lack the column {listing(missing)}. Add a column probability to "
            "the test and context rows of fold_table."
        )
    text = table[list(COLUMNS)].to_csv(index=False, lineterminator="\n")
    path = cache / "probabilities" / f"{digest(text)}.csv"
    write_text(path, text)
    return path


def check_handed_back(experiment: Experiment) -> None:
    require(
        (
            not experiment.out_of_fold.is_needed_for(experiment.alarm),
            "A budget, calibration and a mean of inner models need us to train the model. Set "
            "alarm.fpr_budget_per_hour to null and leave out_of_fold at its defaults. Choose "
            "alarm.threshold without test data.",
        ),
        (not experiment.is_dry_run, "trainer.fast_dev_run has no training to try. Leave it out."),
    )
    path = Path(experiment.settings["model"]["init_args"]["probabilities"])
    check_folds(path, _folds(experiment))
