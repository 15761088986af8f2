"""The stable names under which runs appear in W&B."""

import re

from seizure_lightning.files.identity import digest
from seizure_lightning.wording.display import CONTROLS

CONTROLLED = ("auc", *CONTROLS)
OF_FORECASTS = ("forecast_skill", "daily_clock_skill", "lead_forecast_skill")
PER_PATIENT = (*CONTROLLED, "sensitivity", "fpr_per_hour", "forecast_skill")


def config_key(setting: str) -> str:
    """W&B reads a dot as nesting, so "alarm.k" is "alarm/k" there."""
    return setting.replace(".", "/")


def patient_key(patient_id: str) -> str:
    """The prefix of a patient's scores in a summary. A changed id gets a digest, to stay unique."""
    safe = re.sub(r"\W", "_", patient_id, flags=re.ASCII)
    return f"patients/{safe}" + ("" if safe == patient_id else f"_{digest(patient_id)[:6]}")


def budget_key(fpr_per_hour: float) -> str:
    """The prefix of the scores at a false-alarm budget: "budgets/0_15" for 0.15 an hour."""
    return f"budgets/{fpr_per_hour:g}".replace(".", "_")


def budget_of(key: str) -> str:
    return key.removeprefix("budgets/").replace("_", ".")
