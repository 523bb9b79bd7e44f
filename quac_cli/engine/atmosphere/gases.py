"""The gases' absorptions in a spectrum: whether they lie in place, the water vapour, and the band centres' shift.

All three are read from the smoothness of the ground. Equation numbers are those of docs/explanation/refined.md.
"""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from quac_cli.engine.atmosphere.sunlight import TYPICAL_AIR_MASS, Broadening, Sunlight
from quac_cli.engine.numerics.statistics import combs, log_student_kernel, probabilities, spectral_correlation
from quac_cli.model.arrays import Floats, Indices
from quac_cli.model.bands import Bands

TYPICAL_SLANT_WATER = 3.6  # g/cm², down and up
PATH_WATER_FRACTION = 0.4  # of the water vapour, that scattered light passes: it never reaches the ground
WETTEST_COLUMN = 7.0  # g/cm²: no real atmosphere holds more
COLUMN_STEPS = np.geomspace(0.005, WETTEST_COLUMN, 40)
WATER_RETRIEVAL_NM = (770.0, 1245.0)  # short of the oxygen pairs, and of the seam between the filters of EMIT
WIDEST_WATER_BAND_NM = 60.0
FEWEST_WATER_BANDS = 3
LEAST_DEPTH_RANGE = 0.3  # of the optical depth among the bands: with less, they show no absorption

# Standard deviations of ln(reflectance).
GROUND_DEVIATION = 0.1  # about its mean, across the bands of the retrieval
GROUND_CORRELATION_LENGTH = 0.3  # in ln(wavelength)
FREE_MEAN_VARIANCE = 100  # so large that the ground's brightness does not count
BAND_ERROR = 0.01  # where no gas absorbs
RETRIEVAL_DEPTH_ERROR = 0.05  # per unit of optical depth: what no other amount of water makes up for

FAINTEST_GROUND = 0.015  # reflectance: over darker ground, the path and the noise hide the gases
FAINTEST_BAND = FAINTEST_GROUND / 10
OPAQUE_TRANSMITTANCE = 1e-6
LEAST_USABLE_TRANSMITTANCE = 0.05  # with less light, a band holds more error and noise than ground

# The shift of the band centres.
SHIFT_RETRIEVAL_NM = (748.0, 1245.0)  # the oxygen band too, but not the red edge
SHIFT_STEPS_NM = np.r_[-20:-6:2, -6:6:0.5, 6:21:2]  # a farther shift is one of wrong wavelengths
SHIFT_DEVIATION_NM = 2.0  # before the scene is seen; its tails are heavy
WIDEST_SHIFT_BAND_NM = 20.0
LARGEST_SHIFT_ERROR_NM = 1.5  # with a wider posterior, the bands cannot tell

# Whether the absorptions lie where the wavelengths say.
TESTED_NM = (735.0, 2400.0)  # beyond the red edge, the ground is smoother than the gases
WIDEST_TESTED_NM = 30.0
FEWEST_TESTED_BANDS = 15
CONTINUUM_NM = 50.0  # the standard deviation of the Gaussian that gives the continuum
CENTRE_ERRORS_NM = (-5.0, -2.5, 0.0, 2.5, 5.0)  # that a real instrument may have
DEEPEST = 2.0  # optical depth: beyond it a band holds mostly noise
FAINTEST_DEPTH = 0.1  # root mean square: with less, the bands show no absorption

LEAST_CORRELATION = 0.5  # with the expected absorptions
SURE_CORRELATION = 0.75  # for shallow ones: the water in leaves resembles them a little
ABSENT_DEPTH = 0.35  # of the expected depth
# An absorption spans neighbouring bands. Among n random gains, their correlation stays below this over √n.
CHANCE_CONTINUITY = 2.8


class Absorptions(Enum):
    """What a scene's bands show of the gases' absorptions."""

    UNKNOWN = auto()  # the bands are too broad or too few, or their gains too uneven
    IN_PLACE = auto()
    ABSENT = auto()  # as in surface reflectance
    MISPLACED = auto()


class LightPath(NamedTuple):
    """The gases along the light's path, down and up; as it usually is, unless told."""

    ozone: float = TYPICAL_AIR_MASS  # over its vertical column
    mixed: float = TYPICAL_AIR_MASS  # over the vertical column above sea level
    broadening: Broadening = Broadening()


def optical_depth(transmittance: Floats) -> Floats:
    """Return τ = −ln T."""
    return np.asarray(-np.log(np.maximum(transmittance, OPAQUE_TRANSMITTANCE)))


def find_absorptions(bands: Bands, contrast: Floats, transmittance: Floats) -> Absorptions:
    """Judge whether the bands show the gases' absorptions in their places, by Eq. 21.

    It correlates ln(contrast) with ln(transmittance), each less its continuum. `contrast` is any measure of how much
    each band varies across the scene.
    """
    used = np.flatnonzero(bands.within(*TESTED_NM) & (bands.widths <= WIDEST_TESTED_NM))
    if len(used) < FEWEST_TESTED_BANDS:
        return Absorptions.UNKNOWN
    used = combs(used, bands.centres)[0]
    nm = bands.centres[used]
    depth = np.minimum(optical_depth(transmittance[used]), DEEPEST)
    expected = _below_continuum(nm, -np.array([np.interp(nm + error, nm, depth) for error in CENTRE_ERRORS_NM]))
    found = _below_continuum(nm, np.log(contrast[used]))
    expected_depth, found_depth = _root_mean_square(expected), float(_root_mean_square(found))
    correlation = ((expected * found).mean(axis=1) / np.maximum(expected_depth * found_depth, 1e-12)).max()
    if expected_depth.max() > FAINTEST_DEPTH and found_depth < ABSENT_DEPTH * expected_depth.max():
        return Absorptions.ABSENT if correlation < SURE_CORRELATION else Absorptions.IN_PLACE
    if found_depth < FAINTEST_DEPTH:
        return Absorptions.UNKNOWN
    if correlation > LEAST_CORRELATION:
        return Absorptions.IN_PLACE
    continuity = (found[1:] * found[:-1]).mean() / found_depth**2
    by_chance = CHANCE_CONTINUITY / np.sqrt(len(used))
    return Absorptions.MISPLACED if continuity > by_chance else Absorptions.UNKNOWN


def shows_water(typical_transmittance: Floats, bands: Bands, signal: Floats) -> bool:
    """Tell whether narrow bands, over ground that is bright enough, lie in and beside a water absorption."""
    used = _bright_bands(bands, signal, WATER_RETRIEVAL_NM)
    used = used[bands.widths[used] < WIDEST_WATER_BAND_NM]
    if len(used) < FEWEST_WATER_BANDS or signal[used].max() < FAINTEST_GROUND:
        return False
    return bool(np.ptp(optical_depth(typical_transmittance[used])) >= LEAST_DEPTH_RANGE)


def slant_water_vapour(
    sunlight: Sunlight,
    bands: Bands,
    light_path: LightPath,
    toa: Floats,
    path: Floats | float = 0.0,
    prior: tuple[float, float] | None = None,
) -> float:
    """Find the water along the light's path, in g/cm², that leaves the ground smoothest (Eq. 17).

    W = argmin gᵀ Σ⁻¹ g + ln²(W / usual) / σ², with g = ln(ρ_toa − path T_gas(0.4 W)) − ln T_gas(W).
    Where no band shows water vapour, that is the usual amount. `prior` is that amount and σ.
    """
    waters, path = COLUMN_STEPS * light_path.broadening.water_air_mass, np.broadcast_to(path, toa.shape)
    misfit = (np.log(waters / prior[0]) / prior[1]) ** 2 if prior else np.zeros(len(waters))
    used = _bright_bands(bands, toa - path, WATER_RETRIEVAL_NM)
    if len(used) >= 2 and (toa - path)[used].max() >= FAINTEST_GROUND:
        ozone, mixed, broadening = light_path
        gas, path_gas = sunlight[used].transmittance(
            ozone, mixed, np.outer([1, PATH_WATER_FRACTION], waters), broadening
        )
        typical = gas[np.searchsorted(waters, TYPICAL_SLANT_WATER).clip(max=len(waters) - 1)]
        misfit += _roughness(bands.centres[used], (toa[used] - path[used] * path_gas) / gas, typical)
    return float(np.exp(np.interp(_place_of_minimum(misfit), np.arange(len(misfit)), np.log(waters))))


def wavelength_shift(
    sunlight: Sunlight, bands: Bands, light_path: LightPath, water: float, ground: Floats
) -> float | None:
    """Find the shift of the band centres, in nm, that leaves the ground smoothest; None where the bands cannot tell.

    `ground` is the TOA reflectance less the path's, and `water` is along the light's path.
    """
    used = _bright_bands(bands, ground, SHIFT_RETRIEVAL_NM)
    used = used[bands.widths[used] <= WIDEST_SHIFT_BAND_NM]
    if len(used) < FEWEST_TESTED_BANDS or ground[used].max() < FAINTEST_GROUND:
        return None
    ozone, mixed, broadening = light_path
    gas = sunlight[used].shifted_transmittance(ozone, mixed, water, broadening, SHIFT_STEPS_NM)
    misfit = _roughness(bands.centres[used], ground[used] / gas, gas[np.abs(SHIFT_STEPS_NM).argmin()])
    misfit -= 2 * log_student_kernel(SHIFT_STEPS_NM / SHIFT_DEVIATION_NM)
    best, posterior = _place_of_minimum(misfit), probabilities(-misfit / 2)
    shift = float(np.interp(best, np.arange(len(misfit)), SHIFT_STEPS_NM))
    is_told = 0 < best < len(misfit) - 1 and posterior @ (SHIFT_STEPS_NM - shift) ** 2 < LARGEST_SHIFT_ERROR_NM**2
    return shift if is_told else None


def _roughness(nm: Floats, grounds: Floats, typical_transmittance: Floats) -> Floats:
    """Return gᵀ Σ⁻¹ g of Eq. 17 for each of these spectra (trials, bands) of the ground."""
    log_ground = np.log(grounds)
    log_ground -= log_ground.mean(axis=1, keepdims=True)
    covariance = _ground_covariance(nm, optical_depth(typical_transmittance))
    return np.asarray((log_ground * np.linalg.solve(covariance, log_ground.T).T).sum(axis=1))


def _bright_bands(bands: Bands, signal: Floats, within_nm: tuple[float, float]) -> Indices:
    """Choose the bands of a retrieval."""
    return combs(np.flatnonzero(bands.within(*within_nm) & (signal > FAINTEST_BAND)), bands.centres)[0]


def _ground_covariance(nm: Floats, depth: Floats) -> Floats:
    """Return Σ of Eq. 17: smooth ground of any brightness, and each band's own error."""
    smooth = FREE_MEAN_VARIANCE + GROUND_DEVIATION**2 * spectral_correlation(nm, GROUND_CORRELATION_LENGTH)
    return np.asarray(smooth + np.diag(BAND_ERROR**2 + (RETRIEVAL_DEPTH_ERROR * depth) ** 2))


def _place_of_minimum(values: Floats) -> float:
    """Return the index of the least value, refined by a parabola through it and its neighbours."""
    best = int(np.clip(values.argmin(), 1, len(values) - 2))
    before, at, after = values[best - 1 : best + 2]
    curvature = max(2 * (before - 2 * at + after), 1e-9)
    return float(best + np.clip((before - after) / curvature, -1, 1))


def _below_continuum(nm: Floats, log_spectra: Floats) -> Floats:
    """Subtract from spectra their smooth continuum: twice, so that a sensor's steep slope leaves nothing."""
    weights = np.exp(-0.5 * np.minimum(((nm - nm[:, None]) / CONTINUUM_NM) ** 2, 50))
    less_continuum = np.eye(len(nm)) - weights / weights.sum(axis=0)
    return np.asarray(np.clip(log_spectra @ less_continuum @ less_continuum, -DEEPEST, DEEPEST))


def _root_mean_square(values: Floats) -> Floats:
    """Return the root mean square along the last axis."""
    return np.asarray(np.sqrt((values**2).mean(axis=-1)))
