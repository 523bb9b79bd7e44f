"""The grid of atmospheres that a scene is compared with, and the prior probability of each."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import product
from typing import NamedTuple

import numpy as np

from quac_cli.model.arrays import Array, Floats

AIR_SCALE_HEIGHT_KM = 8.0
AEROSOL_SCALE_HEIGHT_KM = 2.0
ORBIT_KM = 700.0

# Over land, the aerosol optical thickness (AOT) at 550 nm is log-normal.
MEDIAN_AOT = 0.11
LOG_AOT_DEVIATION = 0.95
AOT_GROUND_SCALE_KM = 3.0  # its median falls by a factor of e over ground that is this much higher
AOT_STEPS = np.geomspace(0.02, 2.5, 26)


class Aerosol(NamedTuple):
    angstrom_exponent: float
    co_albedo: float  # one minus the single-scattering albedo


SEA_SALT = Aerosol(0.3, 0.02)
CONTINENTAL = Aerosol(1.1, 0.11)
SMOKE = Aerosol(1.8, 0.08)


class Viewpoint(NamedTuple):
    altitude_km: float  # of the sensor above the ground
    ground_km: float = 0.0  # above the sea


# Prior probabilities: roughly, the part of all images that has each.
AEROSOL_PRIOR = {SEA_SALT: 0.2, CONTINENTAL: 0.6, SMOKE: 0.2}
ANY_VIEWPOINT_PRIOR = {
    Viewpoint(ORBIT_KM): 0.6,
    Viewpoint(12.0): 0.1,
    Viewpoint(5.0): 0.1,
    Viewpoint(2.0): 0.1,
    Viewpoint(0.7): 0.07,
    Viewpoint(0.1): 0.03,
}
SATELLITE_VIEWPOINT_PRIOR = {Viewpoint(ORBIT_KM): 0.8, Viewpoint(ORBIT_KM, 1.5): 0.14, Viewpoint(ORBIT_KM, 3.5): 0.06}
SUN_ELEVATION_PRIOR = {20.0: 0.02, 29.0: 0.07, 38.0: 0.13, 47.0: 0.22, 57.0: 0.32, 68.0: 0.24}


class Atmospheres(NamedTuple):
    """Each field is a column (atmospheres, 1), so that it broadcasts against bands."""

    aot550: Floats
    angstrom_exponent: Floats
    co_albedo: Floats
    altitude_km: Floats  # of the sensor above the ground
    ground_km: Floats  # above the sea
    cos_sun_zenith: Floats

    def select(self, kept: Array) -> Atmospheres:
        return Atmospheres(*(column[kept] for column in self))

    @property
    def pressure(self) -> Floats:
        """At the ground, as a fraction of that at sea level: exp(−ground elevation / scale height)."""
        return np.asarray(np.exp(-self.ground_km / AIR_SCALE_HEIGHT_KM))

    @property
    def air_below_sensor(self) -> Floats:
        """The fraction of the column: 1 − exp(−altitude / scale height)."""
        return np.asarray(-np.expm1(-self.altitude_km / AIR_SCALE_HEIGHT_KM))

    @property
    def aerosol_below_sensor(self) -> Floats:
        """As `air_below_sensor`; aerosol lies lower."""
        return np.asarray(-np.expm1(-self.altitude_km / AEROSOL_SCALE_HEIGHT_KM))


def atmosphere_grid(sun_elevation: float | None, view_prior: Mapping[Viewpoint, float]) -> tuple[Atmospheres, Floats]:
    """Every combination of AOT, aerosol, viewpoint and sun elevation, and the logarithm of its prior probability."""
    sun_prior = SUN_ELEVATION_PRIOR if sun_elevation is None else {sun_elevation: 1.0}
    kinds = list(product(AEROSOL_PRIOR, view_prior, sun_prior))
    columns = np.array([(*aerosol, *view, np.sin(np.radians(sun))) for aerosol, view, sun in kinds])
    kind_prior = np.array([AEROSOL_PRIOR[aerosol] * view_prior[view] * sun_prior[sun] for aerosol, view, sun in kinds])
    ground_km = np.array([view.ground_km for _, view, _ in kinds])
    aot550 = np.tile(AOT_STEPS, len(kinds))[:, None]
    atmospheres = Atmospheres(aot550, *columns.repeat(len(AOT_STEPS), axis=0).T[..., None])
    return atmospheres, np.log((kind_prior[:, None] * _aot_prior(ground_km)).ravel())


def _aot_prior(ground_km: Floats) -> Floats:
    """(grounds, steps)"""
    median = MEDIAN_AOT * np.exp(-ground_km[:, None] / AOT_GROUND_SCALE_KM)
    density = np.exp(-0.5 * (np.log(AOT_STEPS / median) / LOG_AOT_DEVIATION) ** 2)
    return np.asarray(density / density.sum(axis=1, keepdims=True))
