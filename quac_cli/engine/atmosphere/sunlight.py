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
TYPICAL_AIR_MASS = 2.2  # down and up
LEAST_DEPTH = 1e-6
GROWTH_POWERS = (0.3, 1.5)  # of an optical depth with its gas: saturated lines grow slowly, and the continuum fast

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


class Broadening(NamedTuple):
    """What decides how much a gas absorbs, beside its amount along the light's path.

    Pressure widens the lines, and a dense column of water vapour adds its continuum. Each pressure is that at the
    ground of a whole atmosphere in which the gas would lie at the same mean pressure, as a fraction of sea level's.
    """

    mixed_pressure: float = 1.0
    water_pressure: float = 1.0
    water_air_mass: float = TYPICAL_AIR_MASS


class Sunlight:
    """The solar irradiance in each band, and the gases' transmittance, weighted by the sunlight within the band."""

    def __init__(self, bands: Bands) -> None:
        table = _table()
        weights = bands.responses(table["nm"])
        weights *= table["sun"]  # in place, since it is large where there are thousands of bands
        self.irradiance: Floats = weights.sum(axis=1)  # W/m2/um at 1 AU
        self._weights = np.divide(weights, self.irradiance[:, None], out=weights)
        self._sensed: Indices | slice = slice(None)  # the table's wavelengths that the weights are of

    def __getitem__(self, kept: Indices) -> Self:
        """Return the sunlight of some bands. It is quicker, since it keeps only the wavelengths that they sense."""
        part, weights = copy.copy(self), self._weights[kept]
        is_sensed = weights.max(axis=0, initial=0) > NEGLIGIBLE_WEIGHT
        part.irradiance, part._weights = self.irradiance[kept], weights[:, is_sensed]
        part._sensed = np.arange(len(_table()["nm"]))[self._sensed][is_sensed]
        return part

    def transmittance(
        self, ozone: float, air: float, water: Floats | float, broadening: Broadening | None = None
    ) -> Floats:
        """Return the gases' transmittance (..., bands).

        `ozone` and `air` are the air masses of ozone and of the mixed gases, the latter in units of the column above
        sea level. `water` (...) is in g/cm² along the path.
        """
        return np.asarray(self._in_steps(ozone, air, water, broadening or Broadening()) @ self._weights.T)

    def shifted_transmittance(
        self, ozone: float, air: float, water: float, broadening: Broadening, shifts: Floats
    ) -> Floats:
        """Return the transmittance (shifts, bands) of bands that truly lie so many nm farther to the red.

        It also holds the change in their sunlight, so that it multiplies the irradiance at the declared centres.
        """
        nm, sun = (_table()[name][self._sensed] for name in ("nm", "sun"))
        light = sun * self._in_steps(ozone, air, water, broadening)
        return np.asarray(np.array([np.interp(nm + shift, nm, light) for shift in shifts]) / sun @ self._weights.T)

    def _in_steps(self, ozone: float, air: float, water: Floats | float, broadening: Broadening) -> Floats:
        """Return the transmittance (..., wavelengths) in the table's own steps."""
        table, sensed = _table(), self._sensed
        pressures, air_masses = table["pressures"], table["air_masses"]
        mixed = _power_law(broadening.mixed_pressure, pressures, table["log_mixed"][..., sensed])
        mixed = _power_law(air / broadening.mixed_pressure, air_masses, mixed)
        by_column = _power_law(broadening.water_pressure, pressures, table["log_water"][..., sensed])
        by_column = _power_law(broadening.water_air_mass, air_masses, by_column)
        of_water = _curve_of_growth(water / broadening.water_air_mass, table["columns"], by_column)
        return np.asarray(np.exp(-ozone * table["ozone"][sensed] - np.exp(mixed) - of_water))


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
def _table() -> dict[str, Floats]:
    """Load the table of sunlight and optical depths, which table/README.md describes, and add their logarithms."""
    record = np.load(Path(__file__).with_name("table") / "atmosphere.npy")
    table = {name: record[name].astype(float) for name in record.dtype.names}
    return table | {f"log_{gas}": np.log(np.maximum(table[gas], LEAST_DEPTH)) for gas in ("mixed", "water")}


def _power_law(at: float, ends: Floats, log_depths: Floats) -> Floats:
    """Interpolate ln(optical depth), which is given at two ends along the first axis, as a power law."""
    power = np.clip((log_depths[1] - log_depths[0]) / np.log(ends[1] / ends[0]), 0, 2)
    return np.asarray(log_depths[0] + power * np.log(max(at, LEAST_DEPTH) / ends[0]))


def _curve_of_growth(amount: Floats | float, amounts: Floats, log_depths: Floats) -> Floats:
    """Return the optical depths of an amount of gas, as a power law between and beyond the tabulated amounts."""
    place, knots = np.log(np.maximum(amount, 1e-9)), np.log(amounts)
    lower = np.clip(np.searchsorted(knots, place) - 1, 0, len(knots) - 2)
    powers = np.clip(np.diff(log_depths, axis=0) / np.diff(knots)[:, None], *GROWTH_POWERS)
    return np.asarray(np.exp(log_depths[lower] + powers[lower] * (place - knots[lower])[..., None]))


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
