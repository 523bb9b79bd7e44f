"""Where the sun, the sensor and the ground were."""

from __future__ import annotations

import datetime
import math
from enum import Enum, auto
from numbers import Real
from typing import NamedTuple

Place = tuple[float, float]  # longitude and latitude

EARTH_RADIUS_KM = 6371
LARGEST_VIEW_ZENITH = 70  # degrees
ASSUMED_UTC = datetime.timezone(datetime.timedelta(), "assumed UTC")  # of a time that was stated without a zone

# What each can be: lowest, highest, and the unit. Azimuths may be counted from −180 or from 0.
LIMITS = {
    "sun_azimuth": (-180, 360, "degrees"),
    "view_zenith": (0, LARGEST_VIEW_ZENITH, "degrees"),
    "view_azimuth": (-180, 360, "degrees"),
    "ground_elevation": (-500, 9000, "metres"),
    "sensor_altitude": (0, 40_000_000, "metres"),
}


class TimeMeaning(Enum):
    """What a stated time of acquisition may mean."""

    AS_STATED = auto()  # it is right, in UTC unless it has a zone
    LOCAL = auto()  # it is that of a clock at the place
    USUAL = auto()  # nothing: the image was acquired when such images usually are


class Geometry(NamedTuple):
    """The angles and heights of an acquisition; None where unknown.

    An azimuth is that of the direction from the ground, clockwise from north.
    """

    sun_azimuth: float | None = None  # degrees
    view_zenith: float | None = None  # degrees, at the ground
    view_azimuth: float | None = None  # degrees
    ground_elevation: float | None = None  # metres above the sea
    sensor_altitude: float | None = None  # metres above the ground

    def filled_from(self, other: Geometry) -> Geometry:
        """Return this geometry, with the other's values where these are unknown."""
        return Geometry(*(theirs if ours is None else ours for ours, theirs in zip(self, other, strict=True)))

    @property
    def relative_azimuth(self) -> float | None:
        """The angle between the azimuths: 0° where the sensor is on the sun's side, and 180° opposite."""
        if self.sun_azimuth is None or self.view_azimuth is None:
            return None
        return abs((self.sun_azimuth - self.view_azimuth + 180) % 360 - 180)


def has_zone(time: datetime.datetime) -> bool:
    """Tell whether a time is known to be in UTC, by its own zone or by its format."""
    return time.tzname() != ASSUMED_UTC.tzname(None)


def view_zenith(off_nadir: float | None, orbit_km: float) -> float | None:
    """Return the view zenith at the ground for an angle off nadir at the satellite, in degrees.

    The ground curves away: sin(zenith) = (1 + orbit / Earth's radius) sin(angle off nadir).
    """
    if off_nadir is None or not math.isfinite(off_nadir):
        return None
    sine = (1 + orbit_km / EARTH_RADIUS_KM) * math.sin(math.radians(off_nadir))
    return round(math.degrees(math.asin(min(abs(sine), 1))), 2)


def is_possible(name: str, value: object) -> bool:
    """Tell whether a value is a number within the limits of this field of `Geometry`."""
    return isinstance(value, Real) and LIMITS[name][0] <= float(value) <= LIMITS[name][1]


def normal(name: str, value: float) -> float:
    """Return the value of this field of `Geometry` as a float, with an azimuth counted from 0 to 360."""
    return float(value % 360 if name.endswith("azimuth") else value)
