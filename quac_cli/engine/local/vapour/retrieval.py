"""Each pixel's water vapour, against the scene's mean, by a matched filter on the 940 and 1130 nm absorptions."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from quac_cli.engine.atmosphere import gases
from quac_cli.engine.refined.fit import RefinedFit
from quac_cli.engine.statistics import spectral_correlation
from quac_cli.model.arrays import Floats, Indices
from quac_cli.model.effects import WATER_POWER
from quac_cli.model.spectra import Pixels

RETRIEVAL_NM = (850.0, 1260.0)
WIDEST_BAND_NM = 40.0
FEWEST_BANDS, MOST_BANDS = 5, 40
LEAST_TRANSMITTANCE = 0.12  # a deeper band holds mostly path radiance and noise
DRIER_AND_WETTER = np.array([0.75, 1.33])  # times the scene's column: each band's response is taken between them
DEEPEST_RESPONSE = 3.0
DIMMED_PATH = 0.5  # the part of the path radiance that water dims as it does the ground's light

# A pixel's weight grows as the square of its reflectance above a floor, and is 1 from this much above it.
FULL_WEIGHT_RISE = 0.2
LEAST_FLOOR, FLOOR_TO_LAND = 0.04, 0.4  # water, which the land's scattered light brightens, stays below the floor
WETTEST_COLUMN = 7.0  # g/cm²: more than any real atmosphere holds
DARKEST = 0.005  # reflectance, under the logarithm
EXCESS_RANGE = (-0.75, 1.5)  # a tenth of the column, to five times it
PAIRS, PAIR_DISTANCE, FEWEST_PAIRS = 2500, 3, 20  # of sampled pixels

# Standard deviations of ln(reflectance), beside what the scene's own ground shows.
SMOOTH_DEVIATION, SMOOTH_CORRELATION_LENGTH = 0.1, 0.5  # the length is in ln(wavelength)
BAND_ERROR, DEPTH_ERROR = 0.01, 0.03  # the latter per unit of a band's response


class Response(NamedTuple):
    """How the good bands answer to water vapour."""

    offset: Floats  # the value that no amount of it changes
    depth: Floats  # the optical depth that each unit of x = (W / column)^0.6 − 1 adds
    column: float  # the scene's mean, in g/cm²
    transmittance: Floats  # under that column


class Retrieval(NamedTuple):
    """x = Σ filter × (ln reflectance − mean), in the bands of the retrieval."""

    bands: Indices  # among the good ones
    gain: Floats
    offset: Floats
    floor: float
    filter: Floats
    mean: Floats
    variation: float = 0.0  # the standard deviation of the part of x that neighbours share
    noise: float = 0.0  # and of the rest

    def measure(self, values: Floats) -> Floats:
        """x and its weight (..., 2), of values (..., these bands)."""
        logs, weight = self.logs(values)
        excess = np.clip(((logs - self.mean) * self.filter).sum(axis=-1), *EXCESS_RANGE)
        return np.stack([excess, weight], axis=-1)

    def logs(self, values: Floats) -> tuple[Floats, Floats]:
        reflectance = (values - self.offset).astype(np.float32, order="C") * self.gain  # sums ignore the interleave
        brightness = (reflectance.mean(axis=-1) - self.floor) / FULL_WEIGHT_RISE
        return np.log(np.maximum(reflectance, DARKEST)), np.clip(brightness, 0, 1) ** 2


def retrieval_bands(fit: RefinedFit) -> Indices:
    """Empty unless narrow bands lie in and beside an absorption."""
    bands = fit.sample.bands
    used = np.flatnonzero(bands.within(*RETRIEVAL_NM) & (bands.widths <= WIDEST_BAND_NM) & (fit.estimate.gain > 0))
    depths = gases.optical_depth(fit.seen.typical_gas_transmittance[used])
    return used if len(used) >= FEWEST_BANDS and np.ptp(depths) >= gases.LEAST_DEPTH_RANGE else used[:0]


def response(fit: RefinedFit, bands: Indices) -> Response:
    """Of these good bands. Without a calibration the column is unknown, and a usual one stands in."""
    found, offset = fit.calibrated, fit.estimate.offset
    slant, column = gases.TYPICAL_SLANT_WATER, gases.USUAL_WATER
    if found and found.atmosphere.water_vapour:
        slant, column = found.slant_water, found.atmosphere.water_vapour
        column = column if column <= WETTEST_COLUMN else gases.USUAL_WATER
    if found and fit.hypothesis:
        unlit = -fit.hypothesis.scaling.offset / fit.hypothesis.scaling.scale
        offset = offset - DIMMED_PATH * (offset - unlit)
    air, waters = gases.TYPICAL_AIR_MASS, slant * np.r_[1, DRIER_AND_WETTER]
    transmittance, drier, wetter = fit.seen.sunlight[bands].transmittance(air, air, waters)
    depth = (gases.optical_depth(wetter) - gases.optical_depth(drier)) / np.ptp(DRIER_AND_WETTER**WATER_POWER)
    return Response(np.nan_to_num(offset[bands]), np.clip(depth, 0, DEEPEST_RESPONSE), column, transmittance)


def train(fit: RefinedFit, sample: Pixels, bands: Indices) -> Retrieval | None:
    """None where too little ground is bright.

    Neighbouring pixels share their water vapour, so their differences show how the ground varies: liquid water in
    leaves too. The filter f = Σ⁻¹ k / (kᵀ Σ⁻¹ k) answers to the absorption k, and as little as it can to that ground.
    """
    offset, depth, _, transmittance = response(fit, bands)
    kept = np.flatnonzero(transmittance >= min(LEAST_TRANSMITTANCE, np.sort(transmittance)[-FEWEST_BANDS]))
    kept = kept[:: -(-len(kept) // MOST_BANDS)]
    bands, depth, nothing = bands[kept], depth[kept], np.zeros(len(kept), np.float32)
    land_reflectance = (fit.estimate.gain * (fit.seen.in_scene.land_value - fit.estimate.offset))[bands].mean()
    path = (fit.estimate.gain[bands] * (fit.estimate.offset[bands] - offset[kept])).mean()
    floor = float(path + max(LEAST_FLOOR, FLOOR_TO_LAND * land_reflectance))
    untrained = Retrieval(bands, fit.estimate.gain[bands].astype(np.float32), offset[kept], floor, nothing, nothing)

    land = np.flatnonzero(fit.cover.land)
    pairs = np.array([land[:-PAIR_DISTANCE], land[PAIR_DISTANCE:]])[:, :: len(land) // PAIRS + 1]
    logs, weights = untrained.logs(sample.spectra[pairs[..., None], bands])
    weight = weights.min(axis=0)
    if np.count_nonzero(weight) < FEWEST_PAIRS:
        return None
    weight, steps = weight / weight.sum(), logs[0] - logs[1]
    covariance = (steps.T * weight) @ steps / 2 + _usual_covariance(fit.sample.bands.centres[bands], depth)
    matched = np.linalg.solve(covariance, -depth)
    matched /= matched @ -depth

    mean = weight @ logs.mean(axis=0)
    first, second = (logs - mean) @ matched
    variation, noise = np.sqrt([max(weight @ (first * second), 0), weight @ (first - second) ** 2 / 2]).tolist()
    return untrained._replace(
        filter=matched.astype(np.float32), mean=mean.astype(np.float32), variation=variation, noise=noise
    )


def _usual_covariance(nm: Floats, depth: Floats) -> Floats:
    """Smooth ground of any brightness, and each band's own error, which grows with the absorption."""
    smooth = gases.FREE_MEAN_VARIANCE + SMOOTH_DEVIATION**2 * spectral_correlation(nm, SMOOTH_CORRELATION_LENGTH)
    return np.asarray(smooth + np.diag(BAND_ERROR**2 + (DEPTH_ERROR * depth) ** 2))
