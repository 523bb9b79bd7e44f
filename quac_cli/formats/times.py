"""The moment of acquisition, as files spell it."""

import datetime
import re

Moment = tuple[datetime.date | None, datetime.datetime | None]  # the date, and the time where that is known too

# Year first only: 11-08-2026 could be either of two days.
_DATE = re.compile(r"(?<!\d)((?:19|20)\d\d)([-/:]?)(\d\d)\2(\d\d)(?!\d)")
_CLOCK = re.compile(
    r"[T\s_,]*(?P<hour>\d\d?(?=:)|\d\d)(?P<mark>:?)(?P<minute>\d\d)(?:(?P=mark)(?P<second>\d\d(?:[.,]\d+)?))?"
    r"\s*(?P<half>[AP]M)?\s*(?:Z|UTC?|GMT)?\s*(?:(?P<sign>[-+])(?P<hours>[01]?\d):?(?P<minutes>[0-5]\d)?)?",
    re.IGNORECASE,
)


def read_moment(text: str) -> Moment:
    """The date and the time, both in UTC. A time with no zone is UTC; one in a zone such as EST is not known."""
    if not (found := _DATE.search(text)):
        return None, None
    try:
        date = datetime.date(int(found[1]), int(found[3]), int(found[4]))
    except ValueError:
        return None, None
    clock = _CLOCK.fullmatch(text[found.end() :].strip("\"' "))
    time = _on(date, clock) if clock else None
    return time.date() if time else date, time


def _on(date: datetime.date, clock: re.Match[str]) -> datetime.datetime | None:
    hour, minute, second = int(clock["hour"]), int(clock["minute"]), float((clock["second"] or "0").replace(",", "."))
    if hour > 23 or minute > 59 or second >= 61:
        return None
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"].upper() == "PM")
    zone = datetime.timedelta(hours=int(clock["hours"] or 0), minutes=int(clock["minutes"] or 0))
    local = datetime.datetime(date.year, date.month, date.day, hour, minute, tzinfo=datetime.UTC)
    return local + datetime.timedelta(seconds=second) + (zone if clock["sign"] == "-" else -zone)


def write_time(time: datetime.datetime) -> str:
    """ISO 8601, as ENVI's `acquisition time` has it."""
    return time.astimezone(datetime.UTC).isoformat().replace("+00:00", "Z")
