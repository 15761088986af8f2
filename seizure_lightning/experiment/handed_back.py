"""The stage of a model that was trained elsewhere: its probabilities, checked against our folds."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from seizure_lightning.data.datamodule import Part
from seizure_lightning.errors import UserError, listing
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.experiment.fold_data import FoldData
from seizure_lightning.experiment.handed_table import read_rows, whose
from seizure_lightning.experiment.stages import ModelStage
from seizure_lightning.training.checkpoints import serialise

_SAME_S = 1e-3
"""Other programs write fewer digits."""
_WAY_OUT = "Hand back the rows whose part is test or context, from a table of the same settings."


def window_starts(data: FoldData, part: Part = "test") -> np.ndarray:
    is_empty = not getattr(data.plan.folds[data.fold], part) and part == "test"
    return np.empty(0) if is_empty else data.module.windows(part).places.start_s


def matched(path: Path, data: FoldData) -> tuple[Predictions, Predictions]:
    """The fold's test and context windows with their probabilities. No window may be picked."""
    plan, length_s = data.plan, data.module.layout.length_s
    label, rows = f"{path}, {plan.id} fold {data.fold}", read_rows(path)
    own = [
        x for (name, k), x in rows.items() if (whose(name, [plan.id]), k) == (plan.id, data.fold)
    ]
    given = rows.get((plan.id, data.fold)) or Predictions.join(own)
    parts, used = [], np.zeros(len(given), bool)
    for start_s in (window_starts(data), window_starts(data.context)):
        at = np.searchsorted(given.start_s, start_s - _SAME_S)
        theirs = np.append(np.stack([given.start_s, given.end_s]), [[np.inf]] * 2, axis=1)[:, at]
        found = (np.abs(theirs - [start_s, start_s + length_s]) <= _SAME_S).all(axis=0)
        used[at[found]] = True
        parts.append((start_s, found, given.probability[at[found]]))
    if not used.all():
        raise UserError(_not_ours(label, given[~used], data))
    for name, (start_s, found, _) in zip(("test", "context"), parts, strict=True):
        if not found.all() and (name == "test" or found.any()):
            raise UserError(
                f"{label}: {(~found).sum()} of {len(found)} {name} windows have no probability or "
                f"NaN, the first at {start_s[~found][0]:.10g} s. Leaving windows out would "
                f"change the scores. {_WAY_OUT}"
            )
    test, context = (Predictions.from_model(x[on], x[on] + length_s, p) for x, on, p in parts)
    return test, context


def _not_ours(label: str, odd: Predictions, data: FoldData) -> str:
    allowed = (*data.plan.folds[data.fold].test, *data.context.plan.folds[data.fold].test)
    outside = odd[~odd.inside(allowed)]
    first = outside or odd
    where = (
        "lie outside the fold's test time and its surroundings"
        if outside
        else "are not the fold's windows, which window.length_s and window.step_s set"
    )
    return (
        f"{label}: {len(first)} windows {where}, the first from {first.start_s[0]:.10g} to "
        f"{first.end_s[0]:.10g} s. {_WAY_OUT}"
    )


def check_folds(path: Path, folds: list[FoldData]) -> None:
    """Refuse the table before anything is scored."""
    patients = list(dict.fromkeys(each.plan.id for each in folds))
    planned = {(each.plan.id, each.fold) for each in folds}
    given = {(whose(name, patients), fold) for name, fold in read_rows(path)}
    for odd, problem in (
        (given - planned, "names folds that the experiment lacks. They count from 0"),
        (
            planned - given,
            "has no probability for some folds. source.patients can leave people out",
        ),
    ):
        if odd:
            named = listing(f"{patient} fold {fold}" for patient, fold in sorted(odd))
            raise UserError(f"{path} {problem}. They are: {named}. {_WAY_OUT}")
    for data in folds:
        matched(path, data)


@dataclass(frozen=True)
class HandedBack(ModelStage):
    """It has no validation scores, and its checkpoint holds no weights."""

    def checkpoint(self) -> Path:
        def make() -> bytes:
            model = self.setup.made(self.spec)
            model.build(self.data.module.shape)
            return serialise(model)

        return self.data.store.file(f"{self.key}.ckpt", make)

    def epochs(self) -> list[dict[str, float]]:
        return []

    def predictions(self, part: Part, data: FoldData | None = None) -> Predictions:
        if part != "test":
            return Predictions.join([])
        return self._matched[data is not None and data is not self.data]

    def notes(self) -> list[str]:
        note = (
            "No context window came back, so seizures cannot be set against the time before them."
        )
        return [note] * (len(self._matched[1]) < len(window_starts(self.data.context)))

    def explanations(self, data: FoldData) -> dict[str, Any]:
        return {"channels": list(data.module.channels)}

    @cached_property
    def _matched(self) -> tuple[Predictions, Predictions]:
        return matched(Path(self.spec["init_args"]["probabilities"]), self.data)
