"""Each pixel's water vapour against the scene's mean, by a matched filter on the 940 and 1130 nm absorptions."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from quac_cli.corrections.water_vapour import words
from quac_cli.corrections.water_vapour.formula import WATER_POWER, WaterVapour
from quac_cli.engine.atmosphere import gases
from quac_cli.engine.atmosphere.gases import Absorptions
from quac_cli.engine.atmosphere.sunlight import TYPICAL_AIR_MASS
from quac_cli.engine.atmosphere.weather import USUAL_WATER
from quac_cli.engine.inputs import CalibratedScene, Inputs
from quac_cli.engine.numerics.statistics import spectral_correlation
from quac_cli.engine.refined.fit import RefinedFit
from quac_cli.engine.solve import EffectEstimator, LocalResult
from quac_cli.errors import InputError
from quac_cli.model import ranks
from quac_cli.model.arrays import Floats, Indices
from quac_cli.model.findings import Basis
from quac_cli.model.spectra import Pixels
from quac_cli.model.tile_map import TileMap

WHOLLY_MAPPED_PIXELS, MOST_CELLS = 2_000_000, 300_000  # a larger image is sampled in so many cells
QUIET_NOISE = 0.008  # of x in one pixel: for each doubling beyond it, the map is smoothed twice as widely
WIDEST_LEVEL = 3
CLEARLY_UNEVEN = 0.08  # the column's standard deviation, as a fraction: from here on, a uniform run warns of it
TOLD_RANKS = (0.02, 0.98)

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
DARKEST = 0.005  # reflectance, under the logarithm
EXCESS_RANGE = (-0.75, 1.5)  # a tenth of the column, to five times it
PAIRS, PAIR_DISTANCE, FEWEST_PAIRS = 2500, 3, 20  # of sampled pixels

# Standard deviations of ln(reflectance), beside what the scene's own ground shows.
SMOOTH_DEVIATION, SMOOTH_CORRELATION_LENGTH = 0.1, 0.5  # the length is in ln(wavelength)
BAND_ERROR, DEPTH_ERROR = 0.01, 0.03  # the latter per unit of a band's response


class VapourResponse(NamedTuple):
    """How the good bands answer to water vapour."""

    offset: Floats  # the value that no amount of it changes
    depth: Floats  # the optical depth that each unit of x = (W / column)^0.6 − 1 adds
    column: float  # the scene's mean, in g/cm²
    transmittance: Floats  # under that column


class Retrieval(NamedTuple):
    """The matched filter: x = Σ filter × (ln reflectance − mean), in the bands of the retrieval."""

    bands: Indices  # among the good ones
    gain: Floats
    offset: Floats
    floor: float
    filter: Floats
    mean: Floats
    variation: float = 0.0  # the standard deviation of the part of x that neighbours share
    noise: float = 0.0  # and of the rest

    def measure(self, values: Floats) -> Floats:
        """Return x and its weight (..., 2) for values (..., these bands)."""
        logs, weight = self.logs(values)
        excess = np.clip(((logs - self.mean) * self.filter).sum(axis=-1), *EXCESS_RANGE)
        return np.stack([excess, weight], axis=-1)

    def logs(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the logarithm of the values' reflectance, and each pixel's weight."""
        reflectance = (values - self.offset).astype(np.float32, order="C") * self.gain  # sums ignore the interleave
        brightness = (reflectance.mean(axis=-1) - self.floor) / FULL_WEIGHT_RISE
        return np.log(np.maximum(reflectance, DARKEST)), np.clip(brightness, 0, 1) ** 2


class WaterVapourEstimator(EffectEstimator):
    def detect(self, inputs: Inputs, uniform: RefinedFit) -> LocalResult:
        bands = retrieval_bands(uniform)
        if len(inputs.scene_set.scenes) > 1 or not len(bands) or _shows_none(uniform):
            return LocalResult()
        retrieval = train_retrieval(uniform, inputs.scene_set.sample, bands)
        if retrieval is None or retrieval.variation / WATER_POWER < CLEARLY_UNEVEN:
            return LocalResult()
        return LocalResult(messages=(words.uneven_water_vapour(retrieval.variation / WATER_POWER),))

    def remove(self, inputs: Inputs, uniform: RefinedFit) -> LocalResult:
        scene_set, scene, bands = inputs.scene_set, inputs.scene_set.scenes[0], retrieval_bands(uniform)
        if not len(bands):
            raise InputError(
                f"--water-vapour variable needs a spectrometer with several narrow bands in and beside the absorption "
                f"at 940 or 1130 nm, and {scene.name} has no such bands. Leave out the flag."
            )
        if _shows_none(uniform):
            return LocalResult(messages=(words.no_water_absorption(),))
        retrieval = train_retrieval(uniform, scene_set.sample, bands)
        excess = retrieval and _mapped(scene, retrieval, np.flatnonzero(scene_set.good)[retrieval.bands])
        if excess is None:
            return LocalResult(messages=(words.too_dark_for_water_vapour(),))
        offset, depth, column, _ = vapour_response(uniform, np.arange(len(inputs.bands)))
        column = float(f"{column:.4g}")  # so that the table holds it exactly
        columns = replace(excess, cells=column * (1 + excess.cells) ** np.float32(1 / WATER_POWER))
        vapour = WaterVapour(columns, scene_set.widen(offset), scene_set.widen(depth), column)
        cleared = inputs.cleared_of(vapour)
        low, high = ranks.quantile(columns.at(scene_set.sample.places)[:, 0], TOLD_RANKS).tolist()
        found = uniform.calibrated.atmosphere.water_vapour if uniform.calibrated else None
        is_measured = uniform.inference.chosen.basis is Basis.DECLARED and bool(found)
        return LocalResult(cleared, messages=(words.water_vapour_mapped(low, high, None if is_measured else column),))


def _shows_none(fit: RefinedFit) -> bool:
    """Tell whether the absorptions are lacking, as in surface reflectance or where the wavelengths are wrong."""
    return fit.observation.absorptions in (Absorptions.ABSENT, Absorptions.MISPLACED)


def _mapped(scene: CalibratedScene, retrieval: Retrieval, bands: Indices) -> TileMap | None:
    """Map x, smoothed by each pixel's weight, so that dark pixels take their neighbours' value."""
    from quac_cli.engine.numerics.grid_filters import local_mean

    lines, samples, _ = scene.shape
    tile = 1 if lines * samples <= WHOLLY_MAPPED_PIXELS else math.ceil(math.sqrt(lines * samples / MOST_CELLS))
    excess, weight = np.moveaxis(scene.read_tiles("Mapping the water vapour", tile, bands, retrieval.measure), -1, 0)
    weight = np.nan_to_num(weight)
    if not weight.any():
        return None
    level = np.clip(np.log2(max(retrieval.noise / QUIET_NOISE, 1)), 0, WIDEST_LEVEL)
    cells: Floats = local_mean(excess, weight / weight.max(), int(level))
    return TileMap.bordered(cells[..., None], tile, lines, samples)


def retrieval_bands(fit: RefinedFit) -> Indices:
    """Choose the bands of the retrieval. There are none unless narrow bands lie in and beside an absorption."""
    bands = fit.sample.bands
    used = np.flatnonzero(bands.within(*RETRIEVAL_NM) & (bands.widths <= WIDEST_BAND_NM) & (fit.estimate.gain > 0))
    depths = gases.optical_depth(fit.observation.typical_gas_transmittance[used])
    return used if len(used) >= FEWEST_BANDS and np.ptp(depths) >= gases.LEAST_DEPTH_RANGE else used[:0]


def vapour_response(fit: RefinedFit, bands: Indices) -> VapourResponse:
    """Return how these good bands respond to water vapour.

    Without a calibration the column is unknown, and a usual one stands in.
    """
    found, offset = fit.calibrated, fit.estimate.offset
    slant, column = gases.TYPICAL_SLANT_WATER, USUAL_WATER
    if found and found.atmosphere.water_vapour:
        slant, column = found.gases.slant_water, found.atmosphere.water_vapour
    if found and fit.hypothesis:
        unlit = -fit.hypothesis.scaling.offset / fit.hypothesis.scaling.scale
        offset = offset - DIMMED_PATH * (offset - unlit)
    air, waters = TYPICAL_AIR_MASS, slant * np.r_[1, DRIER_AND_WETTER]
    transmittance, drier, wetter = fit.observation.sunlight[bands].transmittance(air, air, waters)
    depth = (gases.optical_depth(wetter) - gases.optical_depth(drier)) / np.ptp(DRIER_AND_WETTER**WATER_POWER)
    return VapourResponse(np.nan_to_num(offset[bands]), np.clip(depth, 0, DEEPEST_RESPONSE), column, transmittance)


def train_retrieval(fit: RefinedFit, sample: Pixels, bands: Indices) -> Retrieval | None:
    """Fit the matched filter to the scene, or return None where too little ground is bright.

    Neighbouring pixels share their water vapour, so their differences show how the ground varies: liquid water in
    leaves too. The filter f = Σ⁻¹ k / (kᵀ Σ⁻¹ k) answers to the absorption k, and as little as it can to that ground.
    """
    offset, depth, _, transmittance = vapour_response(fit, bands)
    kept = np.flatnonzero(transmittance >= min(LEAST_TRANSMITTANCE, np.sort(transmittance)[-FEWEST_BANDS]))
    kept = kept[:: -(-len(kept) // MOST_BANDS)]
    bands, depth, nothing = bands[kept], depth[kept], np.zeros(len(kept), np.float32)
    land_reflectance = (fit.estimate.gain * (fit.observation.in_scene.land_value - fit.estimate.offset))[bands].mean()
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
    """Return the covariance of smooth ground of any brightness, plus each band's own error."""
    smooth = gases.FREE_MEAN_VARIANCE + SMOOTH_DEVIATION**2 * spectral_correlation(nm, SMOOTH_CORRELATION_LENGTH)
    return np.asarray(smooth + np.diag(BAND_ERROR**2 + (DEPTH_ERROR * depth) ** 2))
