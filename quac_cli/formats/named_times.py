"""The time of acquisition in the names that vendors give their files."""

import datetime
import re
from collections.abc import Iterable, Sequence

from quac_cli.formats.times import Moment

_YMD = r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)"
_HMS = r"(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d)"
_STAMP = f"{_YMD}T{_HMS}"
_DAY_OF_YEAR = r"(?P<year>(?:19|20)\d\d)(?P<ordinal>\d{3})"
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_FEWEST_DIGITS = 8  # most names have fewer, and are spared the patterns
_FIRST_SHORT_YEAR = 1985  # of those written with two digits

# A date or a time by itself could be that of processing, so it counts only within a vendor's pattern.
_PATTERNS = (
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


def moment_in_names(names: Iterable[str]) -> Moment:
    """The date, and the time in UTC where the name has one too."""
    return _first_moment(_PATTERNS, names)


def unclaimed_time(names: Iterable[str]) -> datetime.datetime | None:
    """One that stands between underscores as the vendors' do, in a name that is not theirs."""
    return _first_moment([f"_{_STAMP}Z?_"], names)[1]


def _first_moment(patterns: Sequence[str], names: Iterable[str]) -> Moment:
    for name in (name for name in names if sum(map(str.isdigit, name)) >= _FEWEST_DIGITS):
        found = next(filter(None, (re.search(pattern, name, re.IGNORECASE) for pattern in patterns)), None)
        try:
            if found:
                return _moment(found.groupdict())
        except ValueError:  # digits that only look like a date
            continue
    return None, None


def _moment(parts: dict[str, str]) -> Moment:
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
    return date, datetime.datetime.combine(date, clock, datetime.UTC)
