"""Water vapour, and what is left of the gases' absorptions: both are read from the smoothness of the ground.

The equation numbers are those of docs/explanation/refined.md.
"""

from __future__ import annotations

import numpy as np

from quac_cli.engine.atmosphere.sunlight import Sunlight
from quac_cli.engine.statistics import combs, spectral_correlation
from quac_cli.model.arrays import Floats, Indices
from quac_cli.model.bands import Bands

TYPICAL_AIR_MASS = 2.2  # down and up
TYPICAL_SLANT_WATER = 3.6  # g/cm², down and up
USUAL_WATER = 1.8  # g/cm²: the median of the vertical column over land at sea level
LOG_WATER_DEVIATION = 0.8
WATER_SCALE_HEIGHT_KM = 2.0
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
DEPTH_ERROR = 0.15  # per unit of a gas's optical depth
RETRIEVAL_DEPTH_ERROR = 0.05  # the part of it that no other amount of water makes up for
ABSORPTION_CORRELATION_LENGTH = 0.1  # in ln(wavelength)

FAINTEST_GROUND = 0.015  # reflectance: over darker ground, the path and the noise hide the gases
FAINTEST_BAND = FAINTEST_GROUND / 10
LEAST_TRANSMITTANCE = 1e-6

WIDEST_POLISHED_NM = 25.0
FEWEST_POLISHED_BANDS = 20
CENTRE_ERROR_NM = 15.0  # a band this near an absorption may really lie in it
NEIGHBOURHOOD_NM = 4 * CENTRE_ERROR_NM
CURVATURE_DEVIATION = 1e-4  # of ln(reflectance), per nm², averaged over CURVATURE_SPAN_NM
CURVATURE_SPAN_NM = 10
RED_EDGE_NM = (670.0, 755.0)  # the one place where ground may bend sharply
RED_EDGE_CURVATURE_FACTOR = 15
POLISH_PASSES = 2
LARGEST_LOG_POLISH = 2.5


def shows_water(typical_transmittance: Floats, bands: Bands, signal: Floats) -> bool:
    """Whether narrow bands, over ground that is bright enough, lie in and beside an absorption of water vapour."""
    used = _water_bands(bands, signal)
    used = used[bands.widths[used] < WIDEST_WATER_BAND_NM]
    if len(used) < FEWEST_WATER_BANDS or signal[used].max() < FAINTEST_GROUND:
        return False
    return bool(np.ptp(optical_depth(typical_transmittance[used])) >= LEAST_DEPTH_RANGE)


def slant_water_vapour(
    sunlight: Sunlight, bands: Bands, air_mass: float, toa: Floats, path: Floats | float = 0.0, usual: float = 0.0
) -> float:
    """Eq. 17: the water along the light's path, in g/cm², that leaves the ground smoothest.

    W = argmin gᵀ Σ⁻¹ g + ln²(W / usual) / σ², with g = ln(ρ_toa − path T_gas(0.4 W)) − ln T_gas(W).
    Where no band shows water vapour, that is the `usual` amount.
    """
    misfit = _ground_misfit(sunlight, bands, air_mass, toa, np.broadcast_to(path, toa.shape))
    if usual:
        misfit += (np.log(SLANT_WATER_STEPS / usual) / LOG_WATER_DEVIATION) ** 2
    return float(np.exp(np.interp(_place_of_minimum(misfit), np.arange(len(misfit)), np.log(SLANT_WATER_STEPS))))


def _ground_misfit(sunlight: Sunlight, bands: Bands, air_mass: float, toa: Floats, path: Floats) -> Floats:
    """gᵀ Σ⁻¹ g for each of the steps."""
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
    suited = bands.within(*WATER_RETRIEVAL_NM) & (signal > FAINTEST_BAND)
    return combs(np.flatnonzero(suited), bands.centres)[0]


def optical_depth(transmittance: Floats) -> Floats:
    """τ = −ln T."""
    return np.asarray(-np.log(np.maximum(transmittance, LEAST_TRANSMITTANCE)))


def _ground_covariance(nm: Floats, depth: Floats) -> Floats:
    """Σ of Eq. 17: smooth ground of any brightness, and each band's own error, which grows with the absorption."""
    smooth = FREE_MEAN_VARIANCE + GROUND_DEVIATION**2 * spectral_correlation(nm, GROUND_CORRELATION_LENGTH)
    return np.asarray(smooth + np.diag(BAND_ERROR**2 + (RETRIEVAL_DEPTH_ERROR * depth) ** 2))


def _place_of_minimum(values: Floats) -> float:
    """The index of the least value, refined by a parabola through it and its neighbours."""
    best = int(np.clip(values.argmin(), 1, len(values) - 2))
    before, at, after = values[best - 1 : best + 2]
    curvature = max(2 * (before - 2 * at + after), 1e-9)
    return float(best + np.clip((before - after) / curvature, -1, 1))


def polish(bands: Bands, ground: Floats, transmittance: Floats) -> Floats:
    """Factors on the gain that make `ground` smooth where gases absorb, and leave it alone where they do not."""
    factors, sized = np.ones(len(bands)), Bands(bands.centres, bands.widths)
    for comb in combs(np.arange(len(bands)), bands.centres):
        factors[comb] = _polish_jointly(sized[comb], ground[comb], transmittance[comb])
    return factors


def _polish_jointly(bands: Bands, ground: Floats, transmittance: Floats) -> Floats:
    """Eq. 19, for bands in order of wavelength.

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
    shared_error = DEPTH_ERROR**2 * np.outer(depth, depth) * spectral_correlation(nm, ABSORPTION_CORRELATION_LENGTH)
    own_error = DEPTH_ERROR * _depth_nearby(nm, depth)
    for _ in range(POLISH_PASSES):  # a band that proves far off is then trusted less, and drags no neighbour along
        covariance = shared_error + np.diag(own_error**2)
        system = np.eye(len(nm)) + covariance @ penalty + BAND_ERROR**2 * penalty
        log_smooth = np.linalg.solve(system, np.log(ground[used]))
        gas_error = covariance @ (penalty @ log_smooth)
        own_error = np.maximum(own_error, np.abs(gas_error))
    factors[used] = np.exp(np.clip(-gas_error, -LARGEST_LOG_POLISH, LARGEST_LOG_POLISH))
    return factors


def _polished_bands(bands: Bands, ground: Floats) -> Indices:
    """The narrow bands over ground that is bright enough."""
    near = np.abs(bands.centres[:, None] - bands.centres) <= NEIGHBOURHOOD_NM
    local_mean = near @ ground / near.sum(axis=1)
    suited = (bands.widths <= WIDEST_POLISHED_NM) & (ground > 0) & (local_mean > FAINTEST_GROUND)
    return np.flatnonzero(suited)


def _depth_nearby(nm: Floats, depth: Floats) -> Floats:
    """A band's own optical depth, or half that of a band within the error of its centre, whichever is more."""
    near = np.abs(nm[:, None] - nm) <= CENTRE_ERROR_NM
    return np.asarray(np.where(near, np.maximum(depth[:, None], depth / 2), 0).max(axis=1))


def _curvature_penalty(nm: Floats) -> Floats:
    """B of Eq. 19: uᵀ B u is a smoothing spline's Σ (u″ / σ)², with a larger σ at the red edge."""
    steps = np.maximum(np.diff(nm), 1.0)
    spans = (steps[1:] + steps[:-1]) / 2
    at_red_edge = (nm[1:-1] > RED_EDGE_NM[0]) & (nm[1:-1] < RED_EDGE_NM[1])
    deviation = CURVATURE_DEVIATION * np.where(at_red_edge, RED_EDGE_CURVATURE_FACTOR, 1)
    weights = np.sqrt(spans / CURVATURE_SPAN_NM) / deviation / spans
    second_difference = np.array([1 / steps[:-1], -1 / steps[:-1] - 1 / steps[1:], 1 / steps[1:]]) * weights
    penalty = np.zeros((len(nm), len(nm)))
    first = np.arange(len(nm) - 2)
    for row in range(3):
        for column in range(3):
            penalty[first + row, first + column] += second_difference[row] * second_difference[column]
    return penalty
