"""The moment of acquisition, as files spell it in their metadata and in their names."""

import datetime
import re
from collections.abc import Iterable, Sequence

from quac_cli.model.geometry import ASSUMED_UTC

Moment = tuple[datetime.date | None, datetime.datetime | None]  # the date, and the time where that is known too

# Year first only: 11-08-2026 could be either of two days.
_DATE = r"(?<!\d)((?:19|20)\d\d)([-/:]?)(\d\d)\2(\d\d)(?!\d)"
_CLOCK = (
    r"(?i)[T\s_,]*(?P<hour>\d\d?(?=:)|\d\d)(?P<mark>:?)(?P<minute>\d\d)(?:(?P=mark)(?P<second>\d\d(?:[.,]\d+)?))?"
    r"\s*(?P<half>[AP]M)?\s*(?P<utc>Z|UTC?|GMT)?\s*(?:(?P<sign>[-+])(?P<hours>[01]?\d):?(?P<minutes>[0-5]\d)?)?"
)

# The unit of a time coordinate, by section 4.4 of the CF conventions.
_COUNTED = r"(?i)(?P<unit>[a-z]+?)s? +since +(?P<year>\d{1,4})-(?P<month>\d\d?)-(?P<day>\d\d?)(?P<clock>.*)"
_SECONDS = {
    **dict.fromkeys(("day", "d"), 86400.0),
    **dict.fromkeys(("hour", "hr", "h"), 3600.0),
    **dict.fromkeys(("minute", "min"), 60.0),
    **dict.fromkeys(("second", "sec", "s"), 1.0),
    **{"millisecond": 1e-3, "microsecond": 1e-6, "nanosecond": 1e-9},
}
_GREGORIAN_SINCE = datetime.date(1582, 10, 15)  # before it, CF's standard calendar is the Julian

_YMD = r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)"
_HMS = r"(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d)"
_STAMP = f"{_YMD}T{_HMS}"
_DAY_OF_YEAR = r"(?P<year>(?:19|20)\d\d)(?P<ordinal>\d{3})"
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_FEWEST_DIGITS = 8  # most names have fewer, and are spared the patterns
_FIRST_SHORT_YEAR = 1985  # of those written with two digits

# A date or a time by itself could be that of processing, so it counts only within a vendor's pattern.
_VENDOR_PATTERNS = (
    rf"(?<![a-z])L[COTEM]0\d_(?:L1[A-Z]{{2}}_)?\d{{6}}_{_YMD}",  # Landsat's collections, and Earth Engine
    rf"(?<![a-z])(?:L[COTEM]\d|EO1H)\d{{6}}{_DAY_OF_YEAR}",  # earlier Landsat, and Hyperion
    rf"(?<![a-z\d])(?P<year>\d\d)(?P<month>{'|'.join(_MONTHS)})(?P<day>\d\d){_HMS}-[MAS]\d",  # Maxar
    rf"(?<!\d){_YMD}_{_HMS}_(?:\d\d?_)?[0-9a-f]{{4}}_(?:[13][AB]|Analytic|Visual)",  # Planet
    rf"PRS_L1_STD_(?:OFFL_)?{_YMD}{_HMS}",  # PRISMA
    r"(?<![a-z])f(?P<year>\d\d)(?P<month>\d\d)(?P<day>\d\d)t\d\dp\d\d",  # AVIRIS Classic
    rf"(?<![a-z])(?:ang|prm|AV\d|emit){_STAMP}",  # the later AVIRIS, and their kin
    rf"(?:S2[A-D]_MSIL1C_|(?<![a-z])T\d\d[A-Z]{{3}}_|S2[A-D]_OPER_\w+_V){_STAMP}",  # Sentinel-2
    rf"{_STAMP}_\d{{8}}T\d{{6}}_T\d\d[A-Z]{{3}}",  # the same from Earth Engine
    rf"(?:EMIT_L1B|ENMAP\d\d|DESIS-HSI).*?[-_]{_STAMP}",
)


def read_moment(text: str, implied: datetime.timezone = datetime.UTC) -> Moment:
    """Read the date and the time in a text, both in UTC.

    A time with no zone has the `implied` one, which is ASSUMED_UTC where the format does not define it. A time in a
    named zone such as EST is not known.
    """
    if not (found := re.search(_DATE, text)):
        return None, None
    try:
        date = datetime.date(int(found[1]), int(found[3]), int(found[4]))
    except ValueError:
        return None, None
    clock = re.fullmatch(_CLOCK, text[found.end() :].strip("\"' "))
    time = _time_on(date, clock) if clock else None
    if time and clock and not (clock["utc"] or clock["sign"]):
        time = time.replace(tzinfo=implied)
    return time.date() if time else date, time


def counted_moment(count: float, units: str, calendar: str = "") -> Moment:
    """Return the moment of a count in units such as "days since 2021-06-01". Raises ValueError, with the cause."""
    found = re.fullmatch(_COUNTED, units.strip())
    start = _epoch(found) if found else None
    if not (found and start and found["unit"].lower() in _SECONDS):
        raise ValueError(f"its unit {units[:60]!r} is not understood")
    is_standard = calendar.lower() in ("", "standard", "gregorian") and start.date() >= _GREGORIAN_SINCE
    if not is_standard and calendar.lower() != "proleptic_gregorian":
        raise ValueError("it is not counted in the Gregorian calendar")
    try:
        time = start + datetime.timedelta(seconds=round(count * _SECONDS[found["unit"].lower()], 3))
    except OverflowError:
        return None, None
    return time.date(), time


def without_padding(moment: Moment) -> Moment:
    """Return a moment without a time of exactly midnight, which is how arrays of times hold a mere date."""
    date, time = moment
    return date, time if time and time.time() != datetime.time() else None


def write_time(time: datetime.datetime) -> str:
    """Format a time in ISO 8601, as ENVI's `acquisition time` has it."""
    return time.astimezone(datetime.UTC).isoformat().replace("+00:00", "Z")


def moment_in_names(names: Iterable[str]) -> Moment:
    """Return the date in the first name that follows a vendor's pattern, and the time in UTC if it has one."""
    return _first_moment(_VENDOR_PATTERNS, names)


def unclaimed_time(names: Iterable[str]) -> datetime.datetime | None:
    """Return a time that stands between underscores as the vendors' do, in a name that is not theirs."""
    return _first_moment([f"_{_STAMP}(?P<zone>Z?)_"], names)[1]


def _epoch(units: re.Match[str]) -> datetime.datetime | None:
    """Return the time from which a CF unit counts, in UTC; None if it is impossible."""
    try:
        date = datetime.date(int(units["year"]), int(units["month"]), int(units["day"]))
        padded = re.sub(r":(\d)(?!\d)", r":0\1", units["clock"])  # CF allows 0:0:0
        clock = re.fullmatch(_CLOCK, padded if re.search(r"\d", padded) else f"00:00{padded}")
        return _time_on(date, clock) if clock else None
    except (ValueError, OverflowError):
        return None


def _time_on(date: datetime.date, clock: re.Match[str]) -> datetime.datetime | None:
    """Return the time that a clock shows on this date, in UTC; None if it is impossible."""
    hour, minute = int(clock["hour"]), int(clock["minute"])
    second = float((clock["second"] or "0").replace(",", "."))
    if hour > 23 or minute > 59 or second >= 61:
        return None
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"].upper() == "PM" else 0)
    zone = datetime.timedelta(hours=int(clock["hours"] or 0), minutes=int(clock["minutes"] or 0))
    local = datetime.datetime(date.year, date.month, date.day, hour, minute, tzinfo=datetime.UTC)
    return local + datetime.timedelta(seconds=second) + (zone if clock["sign"] == "-" else -zone)


def _first_moment(patterns: Sequence[str], names: Iterable[str]) -> Moment:
    """Return the moment in the first name that one of the patterns finds a true date in."""
    for name in (name for name in names if sum(map(str.isdigit, name)) >= _FEWEST_DIGITS):
        found = next(filter(None, (re.search(pattern, name, re.IGNORECASE) for pattern in patterns)), None)
        try:
            if found:
                return _moment(found.groupdict())
        except ValueError:  # digits that only look like a date
            continue
    return None, None


def _moment(parts: dict[str, str]) -> Moment:
    """Return the moment that the named groups of a pattern give. Raises ValueError."""
    year = int(parts["year"])
    if len(parts["year"]) == 2:
        year = _FIRST_SHORT_YEAR + (year - _FIRST_SHORT_YEAR) % 100
    if "ordinal" in parts:
        return datetime.datetime.strptime(f"{year} {parts['ordinal']}", "%Y %j").date(), None
    month = parts["month"].upper()
    date = datetime.date(year, _MONTHS.index(month) + 1 if month in _MONTHS else int(month), int(parts["day"]))
    if "hour" not in parts or parts["hour"] + parts["minute"] + parts["second"] == "000000":  # a padded date
        return date, None
    clock = datetime.time(int(parts["hour"]), int(parts["minute"]), int(parts["second"]))
    lacks_zone = parts.get("zone") == ""  # the vendors' patterns need none
    return date, datetime.datetime.combine(date, clock, ASSUMED_UTC if lacks_zone else datetime.UTC)
