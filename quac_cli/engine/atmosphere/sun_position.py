"""Where the sun stands, from the time and the place. Angles are in degrees, and times in UTC."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from math import asin, atan2, cos, degrees, radians, sin, tan
from typing import NamedTuple

import numpy as np

from quac_cli.model.profile import Overpass

J2000 = datetime.datetime(2000, 1, 1, 12, tzinfo=datetime.UTC)
DEGREES_PER_HOUR = 15

# The Astronomical Almanac's short formulas, good to 0.01° from 1950 to 2050: degrees at J2000, and degrees a day.
MEAN_LONGITUDE = (280.460, 0.9856474)
MEAN_ANOMALY = (357.528, 0.9856003)
OBLIQUITY = (23.439, -0.0000004)
SIDEREAL_ANGLE = (280.46061837, 360.98564736629)  # at Greenwich
EQUATION_OF_CENTRE = (1.915, 0.020)  # times the sines of the mean anomaly and of twice that

SUN_SYNCHRONOUS_INCLINATION = 98.2  # from 97° at 500 km to 98.6° at 790 km


class SunPosition(NamedTuple):
    elevation: float  # without refraction, as vendors state it
    azimuth: float  # clockwise from north


def sun_position(time: datetime.datetime, longitude: float, latitude: float) -> SunPosition:
    """sin(elevation) = sin φ sin δ + cos φ cos δ cos h, for the latitude φ, declination δ and hour angle h."""
    days = (time - J2000) / datetime.timedelta(days=1)
    right_ascension, declination = _equatorial_position(days)
    hour_angle = _angle(SIDEREAL_ANGLE, days) + radians(longitude) - right_ascension
    phi = radians(latitude)
    up = sin(phi) * sin(declination) + cos(phi) * cos(declination) * cos(hour_angle)
    north = cos(phi) * sin(declination) - sin(phi) * cos(declination) * cos(hour_angle)
    east = -cos(declination) * sin(hour_angle)
    return SunPosition(degrees(asin(min(up, 1))), degrees(atan2(east, north)) % 360)


def _equatorial_position(days: float) -> tuple[float, float]:
    """The sun's right ascension and declination, in radians."""
    anomaly = _angle(MEAN_ANOMALY, days)
    obliquity = _angle(OBLIQUITY, days)
    centre = EQUATION_OF_CENTRE[0] * sin(anomaly) + EQUATION_OF_CENTRE[1] * sin(2 * anomaly)
    longitude = _angle(MEAN_LONGITUDE, days) + radians(centre)
    return atan2(cos(obliquity) * sin(longitude), cos(longitude)), asin(sin(obliquity) * sin(longitude))


def _angle(start_and_rate: tuple[float, float], days: float) -> float:
    return radians(start_and_rate[0] + start_and_rate[1] * days)


def overpass(
    overpasses: Sequence[Overpass], date: datetime.date, longitude: float, latitude: float
) -> datetime.datetime:
    """When a satellite passes southwards over this place on this date.

    Its track leans, so that it lies east of the equator crossing by asin(tan φ / tan(180° − inclination)).
    """
    year = date.year + date.timetuple().tm_yday / 365
    at_equator = np.interp(year, [one.year or 0 for one in overpasses], [one.hour for one in overpasses])
    lean = tan(radians(latitude)) / tan(radians(180 - SUN_SYNCHRONOUS_INCLINATION))
    east_of_crossing = degrees(asin(np.clip(lean, -1, 1)))
    hour = (float(at_equator) + (east_of_crossing - longitude) / DEGREES_PER_HOUR) % 24
    return datetime.datetime.combine(date, datetime.time(), datetime.UTC) + datetime.timedelta(hours=hour)
