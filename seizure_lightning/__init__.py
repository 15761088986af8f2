"""EEG seizure prediction experiments. Research software, not a medical device.

These names, and those that `sources`, `features`, `protocol`, `training`, `models`,
`metrics` and `executors` export, are the public interface. Each is imported on first use, so
that scoring needs no torch.
"""

from importlib import import_module
from typing import Any

from seizure_lightning import old_names  # noqa: F401

_HOMES = {
    "AlarmRule": "evaluation.alarms",
    "EventMetrics": "training",
    "Protocol": "protocol",
    "StreamingPredictor": "inference.streaming",
    "UserError": "errors",
    "compare_runs": "reporting.comparison_page",
    "export_predictor": "inference.exporting",
    "fold_table": "experiment.fold_table",
    "load_experiment": "experiment.loading",
    "load_sweep": "tuning.config",
    "open_run": "runs.folder",
    "plan_experiment": "experiment.planning",
    "run_experiment": "api",
    "run_sweep": "api",
    "score_folds": "api",
    "score_predictions": "evaluation.scores",
}
_PACKAGES = ("executors", "features", "metrics", "models", "protocol", "sources", "training")
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
