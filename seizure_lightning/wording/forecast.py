"""What the scores of forecasts mean, in words."""

from collections.abc import Mapping
from typing import Any

Row = Mapping[str, Any]
LEVELS = ("low", "medium", "high")
COLUMNS = (
    *("auc_pooled", "forecast_skill", "daily_clock_auc", "daily_clock_skill"),
    *("lead_auc_pooled", "lead_forecast_skill", "chance_p_value", "above_chance"),
)
TITLES = {
    "forecast_days": "Days",
    "forecast_seizures": "Seizures",
    "auc_pooled": "Pooled AUC",
    "forecast_skill": "Skill",
    "moving_average_auc": "Moving average's AUC",
    "daily_clock_auc": "Time-of-day AUC",
    "daily_clock_skill": "Time-of-day skill",
    "lead_forecast_seizures": "Lead seizures",
    "lead_auc_pooled": "Lead AUC",
    "lead_forecast_skill": "Lead skill",
    "lead_moving_average_auc": "Moving average's lead AUC",
    "lead_daily_clock_auc": "Time-of-day lead AUC",
    "lead_daily_clock_skill": "Time-of-day lead skill",
    **{f"{level}_risk_time_share": f"Time at {level} risk" for level in LEVELS},
    **{f"{level}_risk_seizure_share": f"Seizures at {level} risk" for level in LEVELS},
    "skill_p_value": "p (skill)",
    "timing_p_value": "p (timing)",
}


def is_forecast(row: Row) -> bool:
    return "forecast_skill" in row


def too_little(weeks: int, positives: int) -> str:
    return (
        f"A verdict on forecasts needs {weeks} tested weeks, with {positives} windows that a "
        "seizure follows and some that none does. Give a longer record."
    )


def claim(row: Row) -> str:
    """The verdict on a row that has one, without its full stop."""
    p_value = row["chance_p_value"]
    skill = "undefined" if row["forecast_skill"] is None else f"{row['forecast_skill']:.3f}"
    evidence = (
        f"Brier skill {skill} over {row['forecast_seizures']:g} seizures in "
        f"{row['forecast_days']:.0f} days, p {'< 0.001' if p_value < 0.001 else f'= {p_value:.3f}'}"
    )
    if row["above_chance"]:
        return f"Above chance: the forecast is better than the 90-day moving average ({evidence})"
    why = "the forecast is not shown to be better than the 90-day moving average"
    if row["skill_p_value"] is not None and row["skill_p_value"] <= 0.05:
        why = "the forecast beats the 90-day moving average, but is not shown to time the seizures"
    return f"Not above chance: {why} ({evidence})"
