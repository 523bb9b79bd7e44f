"""When a cube was acquired, by the attributes and the time variables of its file or labelled array."""

from __future__ import annotations

import datetime
import posixpath
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from quac_cli.formats.containers.variables import Container, Variable, text, unit_of, unpacked
from quac_cli.formats.metadata.facts import Facts, read_acquisition
from quac_cli.formats.metadata.times import Moment, counted_moment, read_moment, without_padding
from quac_cli.messages.containers import time_coordinate_ignored, time_outside_coverage
from quac_cli.model.geometry import ASSUMED_UTC
from quac_cli.model.message import MessageLog

TIME_NAMES = r"(?i)t|(acquisition_|date_?)?time|date"
# As ACDD, ENVI, STAC, Satpy and ACOLITE have it.
TIME_KEYS = ("time_coverage_start", "acquisition_time", "acquisition time", "datetime", "start_time", "isodate")
UNSET = (datetime.date(1970, 1, 1), None)  # a count of 0 in Unix time, which writers put where they know no time
ROUNDING = datetime.timedelta(minutes=1)  # a time may be stated without its seconds


def acquisition(file: Container, cube: Variable, log: MessageLog) -> Facts:
    """Return when the cube was acquired.

    Its own time coordinate comes first, since one scene that is cut from a series keeps the attributes of the whole.
    Any other variable may hold the time of processing, so it counts only where no date is stated.
    """
    around = file.attributes_around(cube)
    stated = read_acquisition(text(around, *TIME_KEYS), ASSUMED_UTC)
    stated_date = stated.moment and stated.moment[0]
    times = [one for one in file.nearest(cube, ".*") if is_time(one)]
    usable = [one for one in times if _is_coordinate(one, cube)]
    if not stated_date:
        usable += [one for one in times if _is_in_scope(one, cube)]
    if not usable:
        return stated
    try:
        date, time = moment = _moment_in(usable[0])
    except ValueError as error:
        if not stated_date:
            log.append(time_coordinate_ignored(usable[0].name, str(error)))
        return stated
    if not time and date == stated_date:
        return stated
    if _is_outside_coverage(moment, around):
        log.append(time_outside_coverage(usable[0].name, str(time or date)))
    return Facts(moment=moment)


def _is_in_scope(variable: Variable, cube: Variable) -> bool:
    """Tell whether a variable is in the cube's group, or in one above it."""
    return cube.name.startswith(variable.name.removesuffix(variable.leaf))


def _is_coordinate(variable: Variable, cube: Variable) -> bool:
    """Tell whether a variable is one of the cube's own coordinates. CF names those in other groups by their paths."""
    names = (*cube.dimensions, *cube.coordinates, *text(cube.attributes, "coordinates").split())
    group = posixpath.dirname(cube.name)
    paths = [posixpath.normpath(posixpath.join("/", group, name)) for name in names]
    return f"/{variable.name}" in paths or (variable.leaf in names and _is_in_scope(variable, cube))


def _is_outside_coverage(moment: Moment, attributes: Mapping[str, Any]) -> bool:
    """Tell whether a moment lies before the start or after the end of the time that the file says it covers."""
    start, end = (read_moment(text(attributes, key)) for key in ("time_coverage_start", "time_coverage_end"))
    return _is_before(moment, start) or _is_before(without_padding(end), moment)


def _is_before(first: Moment, second: Moment) -> bool:
    """Tell whether one moment is known to lie before another."""
    if first[1] and second[1]:
        return first[1] + ROUNDING < second[1]
    return bool(first[0] and second[0] and first[0] < second[0])


def is_time(variable: Variable) -> bool:
    """Tell whether a variable holds the time of the scene, or that of each of its lines."""
    is_named = re.fullmatch(TIME_NAMES, variable.leaf) or text(variable.attributes, "standard_name") == "time"
    if not is_named or not variable.is_numeric:
        return bool(is_named)
    return len(variable.shape) < 2 and " since " in unit_of(variable.attributes)


def _moment_in(variable: Variable) -> Moment:
    """Return the moment at which a time coordinate begins. Raises ValueError, with the cause."""
    if variable.is_numeric:
        counts = unpacked(variable).numbers()
        counts = counts[np.isfinite(counts)]
        units, calendar = unit_of(variable.attributes), text(variable.attributes, "calendar")
        if without_padding(counted_moment(0, units, calendar)) == UNSET:
            counts = counts[counts != 0]
        ends = [counted_moment(float(end(counts)), units, calendar) for end in (np.min, np.max) if len(counts)]
    else:
        written = [one for one in variable.texts() if without_padding(read_moment(one)) != UNSET]
        ends = [read_moment(end(written), ASSUMED_UTC) for end in (min, max) if written]
    (first, time), (last, _) = ends or [(None, None)] * 2
    if not (first and last):
        raise ValueError("it holds no date")
    if (last - first).days > 1 or (last != first and not without_padding((first, time))[1]):
        raise ValueError("it spans several days")
    return without_padding((first, time))
