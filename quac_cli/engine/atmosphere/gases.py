"""The gases' absorptions in a spectrum: whether they lie in place, the water vapour, and polishing what is left.

All three are read from the smoothness of the ground. Equation numbers are those of docs/explanation/refined.md.
"""

from enum import Enum, auto

import numpy as np

from quac_cli.engine.atmosphere.sunlight import TYPICAL_AIR_MASS as TYPICAL_AIR_MASS
from quac_cli.engine.atmosphere.sunlight import Sunlight
from quac_cli.engine.numerics.statistics import combs, spectral_correlation
from quac_cli.model.arrays import Floats, Indices
from quac_cli.model.bands import Bands

TYPICAL_SLANT_WATER = 3.6  # g/cm², down and up
PATH_WATER_FRACTION = 0.4  # of the water vapour, that scattered light passes: it never reaches the ground
SLANT_WATER_STEPS = np.geomspace(0.01, 30, 48)  # g/cm²
WATER_RETRIEVAL_NM = (770.0, 1300.0)
WIDEST_WATER_BAND_NM = 60.0
FEWEST_WATER_BANDS = 3
LEAST_DEPTH_RANGE = 0.3  # of the optical depth among the bands: with less, they show no absorption

# Standard deviations of ln(reflectance).
GROUND_DEVIATION = 0.1  # about its mean, across the bands of the retrieval
GROUND_CORRELATION_LENGTH = 0.3  # in ln(wavelength)
FREE_MEAN_VARIANCE = 100  # so large that the ground's brightness does not count
BAND_ERROR = 0.01  # where no gas absorbs
TABLE_DEPTH_ERROR = 0.15  # per unit of a gas's optical depth
RETRIEVAL_DEPTH_ERROR = 0.05  # the part of it that no other amount of water makes up for
ABSORPTION_CORRELATION_LENGTH = 0.1  # in ln(wavelength)

FAINTEST_GROUND = 0.015  # reflectance: over darker ground, the path and the noise hide the gases
FAINTEST_BAND = FAINTEST_GROUND / 10
OPAQUE_TRANSMITTANCE = 1e-6

# Polishing.
WIDEST_POLISHED_NM = 25.0
FEWEST_POLISHED_BANDS = 20
LARGEST_CENTRE_ERROR_NM = 15.0  # a band this near an absorption may really lie in it
NEIGHBOURHOOD_NM = 4 * LARGEST_CENTRE_ERROR_NM
CURVATURE_DEVIATION = 1e-4  # of ln(reflectance), per nm², averaged over CURVATURE_SPAN_NM
CURVATURE_SPAN_NM = 10
SHARP_BEND_NM = (670.0, 755.0)  # the red edge with its foot: the one place where ground may bend sharply
SHARP_BEND_FACTOR = 15  # on the curvature's deviation there
POLISH_PASSES = 2
LARGEST_LOG_POLISH = 2.5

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
    used = _water_bands(bands, signal)
    used = used[bands.widths[used] < WIDEST_WATER_BAND_NM]
    if len(used) < FEWEST_WATER_BANDS or signal[used].max() < FAINTEST_GROUND:
        return False
    return bool(np.ptp(optical_depth(typical_transmittance[used])) >= LEAST_DEPTH_RANGE)


def slant_water_vapour(
    sunlight: Sunlight,
    bands: Bands,
    air_mass: float,
    toa: Floats,
    path: Floats | float = 0.0,
    prior: tuple[float, float] | None = None,
) -> float:
    """Find the water along the light's path, in g/cm², that leaves the ground smoothest (Eq. 17).

    W = argmin gᵀ Σ⁻¹ g + ln²(W / usual) / σ², with g = ln(ρ_toa − path T_gas(0.4 W)) − ln T_gas(W).
    Where no band shows water vapour, that is the usual amount. `prior` is that amount and σ.
    """
    misfit = _ground_misfit(sunlight, bands, air_mass, toa, np.broadcast_to(path, toa.shape))
    if prior:
        misfit += (np.log(SLANT_WATER_STEPS / prior[0]) / prior[1]) ** 2
    return float(np.exp(np.interp(_place_of_minimum(misfit), np.arange(len(misfit)), np.log(SLANT_WATER_STEPS))))


def polish(bands: Bands, ground: Floats, transmittance: Floats) -> Floats:
    """Return factors on the gain that make `ground` smooth where gases absorb, and leave it alone elsewhere."""
    factors = np.ones(len(bands))
    sized = Bands(bands.centres, bands.widths)  # guessed widths must come from the spacing of all bands
    for comb in combs(np.arange(len(bands)), bands.centres):
        factors[comb] = _polish_jointly(sized[comb], ground[comb], transmittance[comb])
    return factors


def _ground_misfit(sunlight: Sunlight, bands: Bands, air_mass: float, toa: Floats, path: Floats) -> Floats:
    """Return gᵀ Σ⁻¹ g of Eq. 17, the roughness of the ground, for each amount of water that is tried."""
    signal = toa - path
    used = _water_bands(bands, signal)
    if len(used) < 2 or signal[used].max() < FAINTEST_GROUND:
        return np.zeros(len(SLANT_WATER_STEPS))
    waters = np.outer([1, PATH_WATER_FRACTION], SLANT_WATER_STEPS)
    gas, path_gas = sunlight[used].transmittance(air_mass, air_mass, waters)
    depths = optical_depth(gas)
    log_ground = np.log(toa[used] - path[used] * path_gas) + depths
    log_ground -= log_ground.mean(axis=1, keepdims=True)
    typical_depth = depths[np.searchsorted(SLANT_WATER_STEPS, TYPICAL_SLANT_WATER)]
    covariance = _ground_covariance(bands.centres[used], typical_depth)
    return np.asarray((log_ground * np.linalg.solve(covariance, log_ground.T).T).sum(axis=1))


def _water_bands(bands: Bands, signal: Floats) -> Indices:
    """Choose the bands from which water vapour is retrieved."""
    suited = bands.within(*WATER_RETRIEVAL_NM) & (signal > FAINTEST_BAND)
    return combs(np.flatnonzero(suited), bands.centres)[0]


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


def _polish_jointly(bands: Bands, ground: Floats, transmittance: Floats) -> Floats:
    """Return the polishing factors of Eq. 19, for bands in order of wavelength.

    ln ρ = u + e + noise. The smooth part u has the curvature penalty B, and the gases' error e the covariance G:
    u = (I + G B + σ² B)⁻¹ ln ρ,  e = G B u,  factor = exp(−e)
    """
    factors = np.ones(len(bands))
    used = _polished_bands(bands, ground)
    if len(used) < FEWEST_POLISHED_BANDS:
        return factors
    nm = bands.centres[used]
    depth = optical_depth(transmittance[used])
    penalty = _curvature_penalty(nm)
    # A whole absorption may be deeper or shallower than the table has it, and so may each band in it.
    correlation = spectral_correlation(nm, ABSORPTION_CORRELATION_LENGTH)
    shared_error = TABLE_DEPTH_ERROR**2 * np.outer(depth, depth) * correlation
    own_error = TABLE_DEPTH_ERROR * _depth_nearby(nm, depth)
    for _ in range(POLISH_PASSES):  # a band that proves far off is then trusted less, and drags no neighbour along
        covariance = shared_error + np.diag(own_error**2)
        system = np.eye(len(nm)) + covariance @ penalty + BAND_ERROR**2 * penalty
        log_smooth = np.linalg.solve(system, np.log(ground[used]))
        gas_error = covariance @ (penalty @ log_smooth)
        own_error = np.maximum(own_error, np.abs(gas_error))
    factors[used] = np.exp(np.clip(-gas_error, -LARGEST_LOG_POLISH, LARGEST_LOG_POLISH))
    return factors


def _polished_bands(bands: Bands, ground: Floats) -> Indices:
    """Choose the bands to polish: narrow ones, over ground that is bright enough."""
    near = np.abs(bands.centres[:, None] - bands.centres) <= NEIGHBOURHOOD_NM
    local_mean = near @ ground / near.sum(axis=1)
    suited = (bands.widths <= WIDEST_POLISHED_NM) & (ground > 0) & (local_mean > FAINTEST_GROUND)
    return np.flatnonzero(suited)


def _depth_nearby(nm: Floats, depth: Floats) -> Floats:
    """Return each band's optical depth, or half that of a band within its centre's error if that is more."""
    near = np.abs(nm[:, None] - nm) <= LARGEST_CENTRE_ERROR_NM
    return np.asarray(np.where(near, np.maximum(depth[:, None], depth / 2), 0).max(axis=1))


def _curvature_penalty(nm: Floats) -> Floats:
    """Return B of Eq. 19: uᵀ B u is a smoothing spline's Σ (u″ / σ)², with a larger σ at the red edge."""
    steps = np.maximum(np.diff(nm), 1.0)
    spans = (steps[1:] + steps[:-1]) / 2
    at_red_edge = (nm[1:-1] > SHARP_BEND_NM[0]) & (nm[1:-1] < SHARP_BEND_NM[1])
    deviation = CURVATURE_DEVIATION * np.where(at_red_edge, SHARP_BEND_FACTOR, 1)
    weights = np.sqrt(spans / CURVATURE_SPAN_NM) / deviation / spans
    second_difference = np.array([1 / steps[:-1], -1 / steps[:-1] - 1 / steps[1:], 1 / steps[1:]]) * weights
    penalty = np.zeros((len(nm), len(nm)))
    first = np.arange(len(nm) - 2)
    for row in range(3):
        for column in range(3):
            penalty[first + row, first + column] += second_difference[row] * second_difference[column]
    return penalty


def _below_continuum(nm: Floats, log_spectra: Floats) -> Floats:
    """Subtract from spectra their smooth continuum: twice, so that a sensor's steep slope leaves nothing."""
    weights = np.exp(-0.5 * np.minimum(((nm - nm[:, None]) / CONTINUUM_NM) ** 2, 50))
    less_continuum = np.eye(len(nm)) - weights / weights.sum(axis=0)
    return np.asarray(np.clip(log_spectra @ less_continuum @ less_continuum, -DEEPEST, DEEPEST))


def _root_mean_square(values: Floats) -> Floats:
    """Return the root mean square along the last axis."""
    return np.asarray(np.sqrt((values**2).mean(axis=-1)))
