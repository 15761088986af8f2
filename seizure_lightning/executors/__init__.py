"""Where folds run. Jobs write to the run folder, so an executor carries no results."""

from seizure_lightning.executors.local import Executor, Processes, Serial
from seizure_lightning.executors.slurm import Slurm

__all__ = ["Executor", "Processes", "Serial", "Slurm"]
