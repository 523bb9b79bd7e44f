"""Scattering by air and aerosol between the sun, the ground and a sensor at any altitude.

The equation numbers are those of docs/explanation/refined.md.
Optical thicknesses, transmittances and reflectances have no unit.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from quac_cli.engine.atmosphere.layer import Angles, Layer, table
from quac_cli.engine.statistics import interpolation_weights
from quac_cli.model.arrays import Floats

AIR_SCALE_HEIGHT_KM = 8.0
AEROSOL_SCALE_HEIGHT_KM = 2.0
LOWEST_ALTITUDE_KM = 0.001  # keeps the logarithms finite for a camera on the ground
LEAST_TERM = 1e-9  # likewise

NEARBY_FRACTION = 0.3  # of the light scattered into a pixel's view, the part from ground like the pixel's own


class Scattering(NamedTuple):
    """The terms (atmospheres, bands) of Eq. 5, which is Eq. 1 of Bernstein et al. (2012):

    ρ_toa = path + (direct ρ + diffuse ρ_around) / (1 − spherical_albedo ρ_around)
    """

    path: Floats
    direct: Floats
    diffuse: Floats
    spherical_albedo: Floats


class Viewpoint(NamedTuple):
    """Eq. 6: air and aerosol thin out as exp(−height / scale height)."""

    altitude_km: float  # of the sensor above the ground
    ground_km: float = 0.0  # above the sea

    @property
    def pressure(self) -> float:
        """At the ground, as a fraction of that at sea level."""
        return math.exp(-self.ground_km / AIR_SCALE_HEIGHT_KM)

    @property
    def air_below(self) -> float:
        """The fraction of the column that lies below the sensor."""
        return -math.expm1(-max(self.altitude_km, LOWEST_ALTITUDE_KM) / AIR_SCALE_HEIGHT_KM)

    @property
    def aerosol_below(self) -> float:
        return -math.expm1(-max(self.altitude_km, LOWEST_ALTITUDE_KM) / AEROSOL_SCALE_HEIGHT_KM)


def tabulated_terms(aerosols: list[str], views: list[Viewpoint], angles: Angles, aots: Floats) -> Floats:
    """Of every combination (atmospheres, 4, the table's wavelengths): four figures that are near to power laws.

    They are the logarithms of the path reflectance, of the spherical albedo, and of the direct and the total
    transmittance as optical depths.
    """
    air, air_below, aerosol_below = np.array([(one.pressure, one.air_below, one.aerosol_below) for one in views]).T
    whole = Layer(aerosols, air, np.outer(np.ones(len(views)), aots))
    below = Layer(aerosols, air * air_below, np.outer(aerosol_below, aots))
    above = Layer(aerosols, air * (1 - air_below), np.outer(1 - aerosol_below, aots))

    path = above.transmittance(angles.sun_zenith) * below.path_reflectance(angles)
    down = whole.transmittance(angles.sun_zenith)
    direct = down * below.direct_transmittance(float(angles.view_zenith))
    total = down * below.transmittance(np.array([angles.view_zenith]))
    terms = np.stack(np.broadcast_arrays(path, whole.spherical_albedo(), -np.log(direct), -np.log(total)), axis=-2)
    return np.asarray(np.log(np.maximum(terms, LEAST_TERM)).reshape(-1, *terms.shape[-2:]))


def scattering(tabulated: Floats, nm: Floats) -> Scattering:
    """The terms of Eq. 5 at these wavelengths."""
    weights = interpolation_weights(np.log(table()["nm"]), np.log(nm))
    path, spherical_albedo, direct_depth, total_depth = (np.exp(term @ weights.T) for term in tabulated.swapaxes(0, 1))
    direct = np.exp(-direct_depth)
    return Scattering(path, direct, np.maximum(np.exp(-total_depth) - direct, 0), spherical_albedo)


def toa_line(terms: Scattering, mean_toa: Floats) -> tuple[Floats, Floats]:
    """Eq. 11: the intercept and slope of TOA against surface reflectance, in a scene of this mean TOA reflectance.

    intercept = path + (1 − n) diffuse ρ_mean / (1 − S ρ_mean)
    slope = (direct + n diffuse) / (1 − S ρ_mean)
    """
    signal = np.maximum(mean_toa - terms.path, 0) / (terms.direct + terms.diffuse)
    mean_reflectance = np.minimum(signal / (1 + terms.spherical_albedo * signal), 1)
    trapping = 1 / (1 - terms.spherical_albedo * mean_reflectance)
    adjacency = (1 - NEARBY_FRACTION) * terms.diffuse * mean_reflectance * trapping
    slope = (terms.direct + NEARBY_FRACTION * terms.diffuse) * trapping
    return terms.path + adjacency, slope
