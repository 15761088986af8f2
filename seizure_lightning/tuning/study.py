"""One study, which any number of workers can fill and any kill can interrupt.

The asked trials are numbered slots. A worker holds a slot's file lock while its trial runs, so a
running trial whose lock is free was killed. It is recorded as failed, and its slot is run again.
"""

import logging
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import optuna
from filelock import FileLock, Timeout
from lightning import Callback, LightningModule, Trainer
from optuna import samplers
from optuna.trial import FrozenTrial, TrialState

from seizure_lightning import progress
from seizure_lightning.errors import FoldError
from seizure_lightning.files.atomic import locked
from seizure_lightning.files.identity import digest, seed_from
from seizure_lightning.tuning.config import Sweep
from seizure_lightning.tuning.objective import judge
from seizure_lightning.tuning.space import Values
from seizure_lightning.tuning.storage import DATABASE_ERRORS, plain_database_errors, shared_storage

Evaluate = Callable[[Values, Sequence[Callback]], Any]
"""From a trial's settings to what `judge` takes."""
KILLED = "killed"
_MAX_KILLS = 8
"""Then the trial itself is taken for the cause, as when it exhausts memory. Being asked to stop, as
at a time limit, does not count."""

log = logging.getLogger(__name__)


@contextmanager
def quiet_optuna() -> Iterator[None]:
    before = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            warnings.filterwarnings("ignore", "The distribution is specified by")
            yield
    finally:
        optuna.logging.set_verbosity(before)


@dataclass(frozen=True)
class Study:
    sweep: Sweep
    run_folder: Path
    label: str
    """Whose validation data it uses. It seeds the sampler."""
    inputs: str
    """Changes with the data, so that changed data starts a new study."""

    @property
    def name(self) -> str:
        return f"{self.run_folder.name} {self.label} {self.inputs[:6]}"

    @property
    @plain_database_errors()
    def is_begun(self) -> bool:
        try:
            shared_storage(self.run_folder, self.sweep.search.storage).get_study_id_from_name(
                self.name
            )
        except KeyError:
            return False
        return True

    @quiet_optuna()
    @plain_database_errors()
    def fill(self, evaluate: Evaluate) -> None:
        """Run the free slots, then wait for those that other workers hold."""
        self._locks.mkdir(parents=True, exist_ok=True)
        left = list(range(self.sweep.trials))
        for blocking in (False, True):
            for slot in progress.parts(left.copy()):
                lock = FileLock(self._locks / f"{slot}.lock")
                with suppress(Timeout), lock.acquire(blocking=blocking):
                    if self._is_open(slot):
                        self._run(slot, evaluate)
                    left.remove(slot)

    @quiet_optuna()
    @plain_database_errors()
    def trials(self) -> list[FrozenTrial]:
        """Those of the asked slots, killed attempts included."""
        trials = self.optuna_study.get_trials(deepcopy=False)
        return [each for each in trials if each.user_attrs.get("slot", 0) < self.sweep.trials]

    def winner(self) -> FrozenTrial:
        trials = self.trials()
        complete = [trial for trial in trials if trial.state == TrialState.COMPLETE]
        if not complete:
            raise FoldError(f"no trial succeeded. The last: {trials[-1].user_attrs.get('error')}")
        return max(
            complete, key=lambda x: (x.user_attrs["scores"]["objective"], -x.user_attrs["slot"])
        )

    @cached_property
    def optuna_study(self) -> optuna.Study:
        search = self.sweep.search
        with locked(self.run_folder / ".locks" / "create.lock"), quiet_optuna():
            return optuna.create_study(
                study_name=self.name,
                storage=shared_storage(self.run_folder, search.storage),
                directions=["maximize", "minimize"]
                if search.objective == "pareto"
                else ["maximize"],
                pruner=optuna.pruners.MedianPruner(n_startup_trials=3, n_warmup_steps=1),
                load_if_exists=True,
            )

    @property
    def _locks(self) -> Path:
        return self.run_folder / ".locks" / digest(self.name)

    def _is_open(self, slot: int) -> bool:
        study = self.optuna_study
        with locked(self._locks / "ask.lock"):  # no live trial is without its slot in here
            attempts = [x for x in self.trials() if x.user_attrs.get("slot", slot) == slot]
            for trial in attempts:
                if trial.state == TrialState.RUNNING:
                    dead = optuna.Trial(study, trial._trial_id)
                    dead.set_user_attr("slot", slot)
                    dead.set_user_attr("error", KILLED)
                    study.tell(trial.number, state=TrialState.FAIL)
        killed = [
            x.state == TrialState.RUNNING or x.user_attrs.get("error") == KILLED for x in attempts
        ]
        unexplained = sum(not x.user_attrs.get("stopped") for x in attempts)
        return all(killed) and unexplained < _MAX_KILLS

    def _sampler(self, slot: int) -> samplers.BaseSampler:
        """Seeded by the slot, so that a slot that runs again tries the same settings."""
        seed = seed_from(self.sweep.experiment.settings["seed"], self.label, slot)
        if self.sweep.search.sampler == "tpe":
            return samplers.TPESampler(seed=seed)
        random = samplers.RandomSampler(seed)
        return (
            samplers.PartialFixedSampler(self.sweep.grid[slot], random)
            if self.sweep.grid
            else random
        )

    def _run(self, slot: int, evaluate: Evaluate) -> None:
        study, search = self.optuna_study, self.sweep.search
        study.sampler = self._sampler(slot)
        with locked(self._locks / "ask.lock"):
            trial = study.ask()
            trial.set_user_attr("slot", slot)
        values = self.sweep.space.suggest(trial, self.sweep.experiment)
        trial.set_user_attr("settings", values)
        try:
            found = judge(evaluate(values, [Prune(trial)] if search.prune else []), search)
        except optuna.TrialPruned:
            study.tell(trial, state=TrialState.PRUNED)
        except (OSError, *DATABASE_ERRORS):
            raise  # not the trial's fault, so the slot stays open
        except BaseException as error:
            if _is_stop(error):
                trial.set_user_attr("stopped", True)
                raise
            log.warning("%s: trial %d failed: %s", self.label, slot, error)
            trial.set_user_attr("error", f"{type(error).__name__}: {error}")
            study.tell(trial, state=TrialState.FAIL)
        else:
            trial.set_user_attr("scores", found)
            names = (
                ("sensitivity", "fpr_per_hour") if search.objective == "pareto" else ("objective",)
            )
            study.tell(trial, [found[name] for name in names])


def _is_stop(error: BaseException) -> bool:
    """Ctrl-C, or a scheduler's signal, whose handler in submitit may raise an ordinary error."""
    return not isinstance(error, Exception) or type(error).__module__.startswith("submitit.")


class Prune(Callback):
    """Reports minus the validation loss, as studies maximise. A trial may train several times."""

    _STEPS_PER_TRAINING = 10**6

    def __init__(self, trial: optuna.Trial) -> None:
        self.trial, self._trainings = trial, 0

    def on_validation_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        step = self._trainings * self._STEPS_PER_TRAINING + trainer.current_epoch
        self.trial.report(-float(trainer.callback_metrics["val/loss"]), step)
        if self.trial.should_prune():
            raise optuna.TrialPruned

    def on_train_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._trainings += 1
