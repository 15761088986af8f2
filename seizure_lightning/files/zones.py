"""Wall-clock times in a time zone, where daylight saving skips one hour and repeats another."""

from datetime import UTC, datetime, tzinfo
from zoneinfo import ZoneInfo, available_timezones

from seizure_lightning.errors import UserError, did_you_mean


def find_zone(setting: str, name: str) -> tzinfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        known = {each.casefold(): each for each in available_timezones()}
    if name.casefold() in known:
        return ZoneInfo(known[name.casefold()])
    raise UserError(
        f'{setting} is "{name}", which is no time zone.{did_you_mean(name, known.values())} '
        "Give a name such as Europe/Berlin."
    )


def instants(date: datetime, zone: tzinfo | None) -> list[datetime]:
    """The times in UTC that `date` may mean: none in a skipped hour, and two in a repeated one.

    They carry no zone. Without `zone`, a date that has none stands for itself.
    """
    if date.tzinfo:
        return [date.astimezone(UTC).replace(tzinfo=None)]
    if zone is None:
        return [date]
    found = {date.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1)}
    real = [each for each in found if each.astimezone(zone).replace(tzinfo=None) == date]
    return sorted(each.replace(tzinfo=None) for each in real)


def wall_clock(instant: datetime, zone: tzinfo | None) -> datetime:
    """What the clock showed at one of those `instants`."""
    return instant.replace(tzinfo=UTC).astimezone(zone).replace(tzinfo=None) if zone else instant
