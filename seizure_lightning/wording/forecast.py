"""What the scores of forecasts mean, in words."""

from collections.abc import Mapping
from typing import Any

from seizure_lightning.errors import listing

Row = Mapping[str, Any]
SIMULATED = "SIMULATED DIARIES: these figures say nothing about patients."
LEVELS = ("low", "medium", "high")
COLUMNS = (
    *("auc_pooled", "forecast_skill", "daily_clock_auc", "daily_clock_skill"),
    *("lead_auc_pooled", "lead_forecast_skill", "chance_p_value", "above_chance"),
)
_SCORES = (
    *("forecast_seizures", "auc_pooled", "forecast_skill"),
    *("daily_clock_auc", "daily_clock_skill", "moving_average_auc"),
)
EVERY_SEIZURE = ("forecast_days", *_SCORES, "chance_p_value", "above_chance")
LEAD_SEIZURES = tuple(f"lead_{key}" for key in _SCORES)
TITLES = {
    "forecast_days": "Days",
    "forecast_seizures": "Seizures",
    "auc_pooled": "Pooled AUC",
    "forecast_skill": "Skill",
    "moving_average_auc": "Moving average's AUC",
    "daily_clock_auc": "Daily clock AUC",
    "daily_clock_skill": "Daily clock skill",
    "lead_forecast_seizures": "Lead seizures",
    "lead_auc_pooled": "Lead AUC",
    "lead_forecast_skill": "Lead skill",
    "lead_moving_average_auc": "Moving average's lead AUC",
    "lead_daily_clock_auc": "Daily clock lead AUC",
    "lead_daily_clock_skill": "Daily clock lead skill",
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


def remarks(results: Row) -> list[str]:
    """Where a forecast is no news, or owes its skill to clusters."""
    patients = [x for x in results["patients"] if x.get("forecast_skill") is not None]
    hours = [x["id"] for x in patients if x["daily_clock_skill"] >= max(x["forecast_skill"], 1e-9)]
    clusters = [
        x["id"]
        for x in patients
        if x["forecast_skill"] > 0 and x["lead_forecast_skill"] is not None
        if x["lead_forecast_skill"] <= 0
    ]
    lines = {
        "The time of day alone has as much skill as the forecast for": hours,
        "On lead seizures, the forecast does not beat the moving average for": clusters,
    }
    return [f"{words} {listing(names, 24)}." for words, names in lines.items() if names]


def left_open(results: Row, settings: Row) -> list[str]:
    """`settings` has dotted keys."""
    lines = ["Anything about patients, since the data is simulated."] * results["simulated"]
    if results["pooled"]["above_chance"] is False:
        lines.append("Whether the forecast has no skill at all: few seizures make a weak test.")
    if settings["source"] == "Diary":
        lines.append(
            "Whether it forecasts seizures or their reporting. A diary that misses the night's "
            "seizures has a daily cycle of its own, and late entries are not known in time."
        )
    return [*lines, "Whether a person who acts on the forecast is better off."]


def coming(forecast: Row) -> str:
    """The last row that `predict` writes."""
    average = forecast["moving_average"]
    usual = "" if average is None else f", where the moving average is {100 * average:.3g}%"
    return (
        f"The risk of a seizure from {forecast['from']} to {forecast['until']} is "
        f"{100 * forecast['probability']:.3g}% ({forecast['risk']}){usual}. For research only."
    )
