"""The sunlight on a scene: where the sun stands, its light in each band, and top-of-atmosphere (TOA) reflectance.

Angles are in degrees, and times in UTC. Equation numbers are those of docs/explanation/refined.md.
"""

import copy
import datetime
from collections.abc import Sequence
from functools import cache
from math import asin, atan2, cos, degrees, radians, sin, tan
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from quac_cli.model import choices
from quac_cli.model.arrays import Floats, Indices
from quac_cli.model.bands import Bands
from quac_cli.model.profile import Overpass, Scaling

ECCENTRICITY, PERIHELION_DAY = 0.01672, 4
NEGLIGIBLE_WEIGHT = 1e-12
MIXED_AIR_MASSES = (1.0, 4.0)  # at which the table has the well-mixed gases' optical depths
SLANT_WATER_COLUMNS = np.array([0.1, 0.4, 0.7, 2.8, 5.0, 20.0])  # g/cm2 along the path, likewise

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
    """The sun's place in the sky, in degrees."""

    elevation: float  # without refraction, as vendors state it
    azimuth: float  # clockwise from north


class Sunlight:
    """The solar irradiance in each band, and the gases' transmittance, weighted by the sunlight within the band."""

    def __init__(self, bands: Bands) -> None:
        table = _table()
        weights = bands.responses(table[0])
        weights *= table[1]  # in place, since it is large where there are thousands of bands
        self.irradiance: Floats = weights.sum(axis=1)  # W/m2/um at 1 AU
        self._weights = np.divide(weights, self.irradiance[:, None], out=weights)
        self._ozone, self._mixed, self._water = table[2], table[3:5], table[5:]

    def __getitem__(self, kept: Indices) -> Self:
        """Return the sunlight of some bands. It is quicker, since it keeps only the wavelengths that they sense."""
        part, weights = copy.copy(self), self._weights[kept]
        sensed = weights.max(axis=0, initial=0) > NEGLIGIBLE_WEIGHT
        part.irradiance, part._weights = self.irradiance[kept], weights[:, sensed]
        part._ozone, part._mixed, part._water = (one[..., sensed] for one in (self._ozone, self._mixed, self._water))
        return part

    def transmittance(self, ozone: float, air: float, water: Floats | float) -> Floats:
        """Return the gases' transmittance (..., bands).

        `ozone` and `air` are the air masses of ozone and of the mixed gases. `water` (...) is in g/cm² along the path.
        """
        depth = ozone * self._ozone + _curve_of_growth(air, np.array(MIXED_AIR_MASSES), self._mixed)
        return np.asarray(np.exp(-depth - _curve_of_growth(water, SLANT_WATER_COLUMNS, self._water)) @ self._weights.T)


class ToaScaling(NamedTuple):
    """A line for each band: TOA reflectance = scale × value + offset, over cos(sun zenith) if it `needs_sun`."""

    scale: Floats
    offset: Floats
    needs_sun: bool

    def times(self, factor: float) -> Self:
        """Return the scaling that gives this multiple of the reflectance."""
        return self._replace(scale=self.scale * factor, offset=self.offset * factor)

    def sun_divisor(self, cos_sun_zenith: Floats | float) -> Floats | float:
        """Return what the line is divided by: cos(sun zenith), or 1 if that is divided out already."""
        return cos_sun_zenith if self.needs_sun else 1.0

    def reflectance(self, values: Floats, cos_sun_zenith: Floats | float = 1.0) -> Floats:
        """Return the TOA reflectance of these values."""
        return np.asarray((self.scale * values + self.offset) / self.sun_divisor(cos_sun_zenith))


def sun_position(time: datetime.datetime, longitude: float, latitude: float) -> SunPosition:
    """Compute where the sun stands at this time and place.

    sin(elevation) = sin φ sin δ + cos φ cos δ cos h, for the latitude φ, the declination δ and the hour angle h.
    """
    days = (time - J2000) / datetime.timedelta(days=1)
    right_ascension, declination = _equatorial_position(days)
    hour_angle = _angle(SIDEREAL_ANGLE, days) + radians(longitude) - right_ascension
    phi = radians(latitude)
    up = sin(phi) * sin(declination) + cos(phi) * cos(declination) * cos(hour_angle)
    north = cos(phi) * sin(declination) - sin(phi) * cos(declination) * cos(hour_angle)
    east = -cos(declination) * sin(hour_angle)
    return SunPosition(degrees(asin(min(up, 1))), degrees(atan2(east, north)) % 360)


def overpass(
    overpasses: Sequence[Overpass], date: datetime.date, longitude: float, latitude: float, northward: bool = False
) -> datetime.datetime:
    """Estimate when a satellite passes over this place on this date: southwards, or on the other half of its orbit.

    Its track leans, so that it lies east of the equator crossing by asin(tan φ / tan(180° − inclination)).
    """
    year = date.year + date.timetuple().tm_yday / 365
    at_equator = np.interp(year, [one.year or 0 for one in overpasses], [one.hour for one in overpasses])
    lean = tan(radians(latitude)) / tan(radians(180 - SUN_SYNCHRONOUS_INCLINATION))
    east_of_crossing = degrees(asin(np.clip(lean, -1, 1)))
    if northward:
        east_of_crossing = 180 - east_of_crossing
    hour = (float(at_equator) + (east_of_crossing - longitude) / DEGREES_PER_HOUR) % 24
    return datetime.datetime.combine(date, datetime.time(), datetime.UTC) + datetime.timedelta(hours=hour)


def sun_distance(date: datetime.date | None) -> float:
    """Return the sun's distance in astronomical units.

    On an unknown date it is 1, which is 3 % off in irradiance at most.
    """
    if date is None:
        return 1.0
    return float(1 - ECCENTRICITY * np.cos(2 * np.pi * (date.timetuple().tm_yday - PERIHELION_DAY) / 365.25))


def per_band(scaling: Scaling, nm: Floats) -> tuple[Floats, Floats]:
    """Return a scaling's factor and offset for the bands at these wavelengths."""
    part = np.searchsorted(scaling.edges_nm, nm)
    return np.take(scaling.scale, part, mode="clip"), np.take(scaling.offset, part, mode="clip")


def toa_scaling(scaling: Scaling, nm: Floats, irradiance: Floats, sun_distance: float) -> ToaScaling:
    """Turn a scaling to any units into one to TOA reflectance, by Eq. 12.

    ρ_toa = π L d² / (E cos θ), with L in W/m²/sr/µm, E in W/m²/µm and d in astronomical units.
    """
    scale, offset = per_band(scaling, nm)
    if scaling.units not in choices.WATTS_PER_UNIT:
        return ToaScaling(scale, offset, needs_sun=scaling.units == choices.REFLECTANCE_SIN_SUN)
    factor = choices.WATTS_PER_UNIT[scaling.units] * np.pi * sun_distance**2 / irradiance
    return ToaScaling(scale * factor, offset * factor, needs_sun=True)


@cache
def _table() -> Floats:
    """Load the table of sunlight and optical depths. table/README.md describes its rows."""
    return np.asarray(np.load(Path(__file__).with_name("table") / "atmosphere.npy"), float)


def _curve_of_growth(amount: Floats | float, amounts: Floats, depths: Floats) -> Floats:
    """Return the optical depths of an amount of gas, as a power law between and beyond the tabulated amounts."""
    place = np.log(np.maximum(amount, 1e-9))
    knots, logs = np.log(amounts), np.log(np.maximum(depths, 1e-6))
    lower = np.clip(np.searchsorted(knots, place) - 1, 0, len(knots) - 2)
    power = np.clip((logs[lower + 1] - logs[lower]) / (knots[lower + 1] - knots[lower])[..., None], 0.3, 1.2)
    return np.asarray(np.exp(logs[lower] + power * (place - knots[lower])[..., None]))


def _equatorial_position(days: float) -> tuple[float, float]:
    """Return the sun's right ascension and declination in radians, so many days after J2000."""
    anomaly = _angle(MEAN_ANOMALY, days)
    obliquity = _angle(OBLIQUITY, days)
    centre = EQUATION_OF_CENTRE[0] * sin(anomaly) + EQUATION_OF_CENTRE[1] * sin(2 * anomaly)
    longitude = _angle(MEAN_LONGITUDE, days) + radians(centre)
    return atan2(cos(obliquity) * sin(longitude), cos(longitude)), asin(sin(obliquity) * sin(longitude))


def _angle(start_and_rate: tuple[float, float], days: float) -> float:
    """Return, in radians, an angle that grows steadily from its value at J2000."""
    return radians(start_and_rate[0] + start_and_rate[1] * days)
