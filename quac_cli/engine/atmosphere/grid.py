"""The grid of atmospheres that a scene is compared with, and the prior probability of each."""

from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from quac_cli.engine.atmosphere.scattering import AIR_SCALE_HEIGHT_KM, Angles, Viewpoint, tabulated_terms
from quac_cli.engine.atmosphere.weather import GIVEN_AOT_DEVIATION, LOG_AOT_DEVIATION, USUAL_AOT, Weather
from quac_cli.model.arrays import Array, Floats
from quac_cli.model.geometry import Geometry

ORBIT_KM = 700.0
TYPICAL_SUN_ELEVATION = 50.0  # degrees
UNKNOWN_AZIMUTH = 90.0  # degrees between the sun and the sensor

AOT_STEPS = np.geomspace(0.02, 2.5, 26)  # of the aerosol optical thickness at 550 nm
GIVEN_AOT_STEPS = np.linspace(-2, 2, 9)  # about a given one, in its standard deviations
THINNEST_AOT = 0.001

# Prior probabilities: roughly, the part of all scenes that has each.
AEROSOL_PRIOR = {"continental": 0.4, "rural": 0.2, "maritime": 0.15, "smoke": 0.12, "dust": 0.08, "urban": 0.05}
COMMON_AEROSOL_PRIOR = {"continental": 0.6, "maritime": 0.2, "smoke": 0.2}  # an unknown sun hides finer differences
ORBIT_PRIOR = {ORBIT_KM: 1.0}  # of the sensor's altitude above the ground, in km
ANY_ALTITUDE_PRIOR = {ORBIT_KM: 0.6, 12.0: 0.1, 5.0: 0.1, 2.0: 0.1, 0.7: 0.07, 0.1: 0.03}
AIRCRAFT_ALTITUDE_PRIOR = {ORBIT_KM: 0.4, 12.0: 0.1, 5.0: 0.2, 2.0: 0.25, 1.0: 0.05}  # 20 km is as good as an orbit
GROUND_PRIOR = {0.0: 0.84, 1.5: 0.11, 3.5: 0.05}  # km above the sea
# The dark object may lie on a summit, or in a cloud's shadow, where the air above it is shaded too.
ABOVE_KNOWN_GROUND_PRIOR = {0.0: 0.93, 1.5: 0.05, 3.5: 0.02}  # km
SUN_ELEVATION_PRIOR = {20.0: 0.02, 29.0: 0.07, 38.0: 0.13, 47.0: 0.22, 57.0: 0.32, 68.0: 0.24}


class Atmospheres(NamedTuple):
    """A list of atmospheres. Each field but the last is a column (atmospheres, 1), to broadcast against bands."""

    aot550: Floats
    air_below_sensor: Floats  # as a fraction of the column above the ground
    aerosol_below_sensor: Floats  # likewise
    pressure: Floats  # at the ground, as a fraction of that at sea level
    cos_sun_zenith: Floats
    cos_view_zenith: Floats
    tabulated: Floats  # for `scattering`

    @property
    def ground_km(self) -> Floats:
        """The ground's height above the sea."""
        return np.asarray(-AIR_SCALE_HEIGHT_KM * np.log(self.pressure))

    def select(self, kept: Array) -> "Atmospheres":
        """Return the atmospheres at these indices."""
        return Atmospheres(*(column[kept] for column in self))


def atmosphere_grid(
    sun_elevation: float | None, geometry: Geometry, altitude_prior: Mapping[float, float], weather: Weather
) -> tuple[Atmospheres, Floats]:
    """Return every combination of aerosol, viewpoint, sun elevation and AOT, and the log of its prior."""
    suns = SUN_ELEVATION_PRIOR if sun_elevation is None else {sun_elevation: 1.0}
    aerosols = COMMON_AEROSOL_PRIOR if sun_elevation is None else AEROSOL_PRIOR
    views = _viewpoint_prior(geometry, altitude_prior)
    aots = AOT_STEPS if weather.aot550 is None else aots_about(weather.aot550)
    aots = aots[::2] if sun_elevation is None else aots
    angles = angles_of(list(suns), geometry)
    atmospheres = combined(list(aerosols), list(views), angles, aots)
    of_aot = _aot_prior(aots, weather, angles.cosines[0], np.array([view.ground_km for view in views]))
    prior = np.einsum("k,v,s,vsa->kvsa", *(list(one.values()) for one in (aerosols, views, suns)), of_aot)
    return atmospheres, np.log(prior.ravel())


def aots_about(given: float) -> Floats:
    """Return the AOTs that the truth may have, where this one was given, as far as the table reaches."""
    return np.asarray(np.clip(given + GIVEN_AOT_STEPS * _given_aot_deviation(given), THINNEST_AOT, AOT_STEPS[-1]))


def angles_of(sun_elevations: list[float], geometry: Geometry) -> Angles:
    """Return the angles for these sun elevations. An unknown view is taken as straight down."""
    azimuth = UNKNOWN_AZIMUTH if geometry.relative_azimuth is None else geometry.relative_azimuth
    return Angles(90 - np.array(sun_elevations, float), geometry.view_zenith or 0.0, azimuth)


def combined(aerosols: list[str], views: list[Viewpoint], angles: Angles, aots: Floats) -> Atmospheres:
    """Return the atmosphere of every combination of these, with the AOT varying fastest."""
    shape = len(aerosols), len(views), len(angles.sun_zenith), len(aots)
    by_view = np.array([(view.air_below, view.aerosol_below, view.pressure) for view in views]).T[..., None, None]
    cos_sun, cos_view = angles.cosines
    columns = (np.broadcast_to(one, shape).reshape(-1, 1) for one in (aots, *by_view, cos_sun[:, None], cos_view))
    return Atmospheres._make((*columns, tabulated_terms(aerosols, views, angles, aots)))


@cache
def typical_atmosphere() -> Atmospheres:
    """Return one usual atmosphere, as a satellite looks through it under a usual sun."""
    angles = angles_of([TYPICAL_SUN_ELEVATION], Geometry())
    return combined(["continental"], [Viewpoint(ORBIT_KM)], angles, np.array([USUAL_AOT]))


def _viewpoint_prior(geometry: Geometry, altitude_prior: Mapping[float, float]) -> dict[Viewpoint, float]:
    """Return the possible heights of the sensor and the ground, each with its prior probability.

    What is known replaces its prior. High ground looks like a low sensor, so only one of the two is left open.
    """
    altitudes = altitude_prior if geometry.sensor_altitude is None else {geometry.sensor_altitude / 1000: 1.0}
    rises = GROUND_PRIOR if geometry.ground_elevation is None else ABOVE_KNOWN_GROUND_PRIOR
    rises = rises if len(altitudes) == 1 else {0.0: 1.0}
    ground_km = (geometry.ground_elevation or 0) / 1000
    return {Viewpoint(one, ground_km + rise): altitudes[one] * rises[rise] for one in altitudes for rise in rises}


def _aot_prior(aots: Floats, weather: Weather, cos_sun_zenith: Floats, ground_km: Floats) -> Floats:
    """Return the prior probability (grounds, suns, AOTs) of each AOT: about the given one, or else the climate's."""
    median = weather.usual_aot(cos_sun_zenith, ground_km[:, None])[..., None]
    deviations = np.log(aots / median) / LOG_AOT_DEVIATION
    if weather.aot550 is not None:
        deviations[:] = (aots - weather.aot550) / _given_aot_deviation(weather.aot550)
    density = np.exp(-0.5 * deviations**2)
    return np.asarray(density / density.sum(axis=-1, keepdims=True))


def _given_aot_deviation(given: float) -> float:
    """Return the standard deviation of a given AOT."""
    absolute, relative = GIVEN_AOT_DEVIATION
    return float(np.hypot(absolute, relative * given))
