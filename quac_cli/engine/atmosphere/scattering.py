"""Scattering by air and aerosol, in closed form, for a view from straight above.

The equation numbers are those of docs/refined.md. Optical thicknesses, transmittances and reflectances have no unit.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from quac_cli.engine.atmosphere.grid import Atmospheres
from quac_cli.model.arrays import Floats

RAYLEIGH_COEFFICIENTS = (0.008569, 0.0113, 0.00013)  # Hansen and Travis (1974), for wavelengths in µm
RAYLEIGH_PHASE_FACTOR = 0.75  # P(Θ) = ¾ (1 + cos² Θ)
RAYLEIGH_BACK_FRACTION = 0.5  # air scatters as much backwards as forwards
AOT_WAVELENGTH_NM = 550

# These make the closed forms follow 6S for common atmospheres.
AEROSOL_FORWARD_FRACTION = 0.86  # of the light that aerosol scatters
AEROSOL_PHASE = 0.27  # its phase function towards a sensor overhead, multiple scattering included
POLARISATION_FACTOR = 1.04  # air scatters this much more towards the zenith than the scalar formula has it
SUN_COSINE_POWER = 0.9  # 1 for single scattering; light that is scattered again makes a low sun count for less
RAYLEIGH_ALBEDO_FACTOR = 0.85  # spherical albedo per unit of Rayleigh optical thickness, in thin air
AEROSOL_ALBEDO_SATURATION = 0.3  # how fast thick aerosol stops adding to the spherical albedo

NEARBY_FRACTION = 0.5  # of the light scattered into a pixel's view, the part from ground like the pixel's own


class Scattering(NamedTuple):
    """The terms (atmospheres, bands) of Eq. 5, which is Eq. 1 of Bernstein et al. (2012):

    ρ_toa = path + (direct ρ + diffuse ρ_around) / (1 − spherical_albedo ρ_around)
    """

    path: Floats
    direct: Floats
    diffuse: Floats
    spherical_albedo: Floats


def scattering(atmospheres: Atmospheres, nm: Floats) -> Scattering:
    """The terms of Eq. 5 at these wavelengths."""
    rayleigh = rayleigh_thickness(nm) * atmospheres.pressure
    aerosol = aerosol_thickness(atmospheres, nm)
    rayleigh_below = rayleigh * atmospheres.air_below_sensor
    aerosol_below = aerosol * atmospheres.aerosol_below_sensor
    co_albedo, cos_sun = atmospheres.co_albedo, atmospheres.cos_sun_zenith

    down = total_transmittance(rayleigh, aerosol, co_albedo, cos_sun)
    up = total_transmittance(rayleigh_below, aerosol_below, co_albedo, 1.0)
    up_direct = np.exp(-rayleigh_below - aerosol_below)
    down_to_sensor = total_transmittance(rayleigh - rayleigh_below, aerosol - aerosol_below, co_albedo, cos_sun)
    return Scattering(
        path=down_to_sensor * layer_reflectance(rayleigh_below, aerosol_below, aerosol, atmospheres),
        direct=down * up_direct,
        diffuse=down * (up - up_direct),
        spherical_albedo=spherical_albedo(rayleigh, aerosol),
    )


def rayleigh_thickness(nm: Floats) -> Floats:
    """Eq. 6, at sea level: τ_R = a λ⁻⁴ (1 + b λ⁻² + c λ⁻⁴), with λ in µm (Hansen and Travis 1974)."""
    a, b, c = RAYLEIGH_COEFFICIENTS
    inverse_square = (1000 / nm) ** 2
    return np.asarray(a * inverse_square**2 * (1 + b * inverse_square + c * inverse_square**2))


def aerosol_thickness(atmospheres: Atmospheres, nm: Floats) -> Floats:
    """Eq. 7, Ångström's law: τ_A = AOT₅₅₀ (λ / 550 nm)^−α."""
    return np.asarray(atmospheres.aot550 * (nm / AOT_WAVELENGTH_NM) ** -atmospheres.angstrom_exponent)


def total_transmittance(rayleigh: Floats, aerosol: Floats, co_albedo: Floats, cosine: Floats | float) -> Floats:
    """Eq. 8, direct and diffuse, by two streams: T = exp(−a τ_A / μ) / (1 + (τ_R / 2 + (1 − a)(1 − F) τ_A) / μ)."""
    aerosol_back = (1 - co_albedo) * (1 - AEROSOL_FORWARD_FRACTION) * aerosol
    scattered_back = (RAYLEIGH_BACK_FRACTION * rayleigh + aerosol_back) / cosine
    not_absorbed = np.exp(-co_albedo * aerosol / cosine)
    return np.asarray(not_absorbed / (1 + scattered_back))


def layer_reflectance(rayleigh: Floats, aerosol: Floats, all_aerosol: Floats, atmospheres: Atmospheres) -> Floats:
    """Eq. 9, for the layer below the sensor: ρ = (p τ_R P_R + (1 − a) τ_A P_A) exp(−a τ_A,all / μ) / (4 μ^0.9).

    Light that is scattered more than once makes up for what the beam loses, so only absorption dims the path.
    """
    co_albedo, cos_sun = atmospheres.co_albedo, atmospheres.cos_sun_zenith
    from_air = POLARISATION_FACTOR * rayleigh * RAYLEIGH_PHASE_FACTOR * (1 + cos_sun**2)
    from_aerosol = (1 - co_albedo) * AEROSOL_PHASE * aerosol
    not_absorbed = np.exp(-co_albedo * all_aerosol / cos_sun)
    return np.asarray((from_air + from_aerosol) / (4 * cos_sun**SUN_COSINE_POWER) * not_absorbed)


def spherical_albedo(rayleigh: Floats, aerosol: Floats) -> Floats:
    """Eq. 10: S = b / (1 + b + 0.3 τ_A), with b = 0.85 τ_R + 2 (1 − F) τ_A."""
    scattered_back = RAYLEIGH_ALBEDO_FACTOR * rayleigh + 2 * (1 - AEROSOL_FORWARD_FRACTION) * aerosol
    return np.asarray(scattered_back / (1 + scattered_back + AEROSOL_ALBEDO_SATURATION * aerosol))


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
