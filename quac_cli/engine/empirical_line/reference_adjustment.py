"""Adjusting an estimate to a reference image: a line in each common band, and a smooth correction through them.

The lines are robust, since many cells may be cloudy or may have changed since the reference was taken.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from quac_cli.engine.empirical_line.adjustment import FAR_FROM_SCENE, Adjustment, ScaleBasis, SceneEstimate
from quac_cli.engine.empirical_line.registration import MatchedCells, View, matched_cells
from quac_cli.engine.empirical_line.spectral_interpolation import CORRECTION_LENGTH, between_bands, smooth_through
from quac_cli.engine.numerics.statistics import ramp
from quac_cli.messages import known_reflectance
from quac_cli.model.arrays import Floats, Mask
from quac_cli.model.empirical_line import ReferenceFit
from quac_cli.model.findings import Uncertainty

MOST_BANDS = 40  # a hyperspectral reference is averaged into so many, which keeps its own spikes out
TOUCH_UP_LENGTH = 0.15  # in ln(wavelength): of the second correction, after the bands between were predicted
CORRECTION_NOISE = 0.003  # by which the correction may miss a common band
CELLS_PER_INDEPENDENT = 4  # neighbours are alike, so this many count as one
SLOPE_PRIOR_DEVIATION = 0.3  # in the logarithm
CHANGE_SHARE = 0.2  # of the scatter
LEAST_LEVEL = 1e-4  # reflectance
PLOTTED_CELLS = 3000

# Parts of the error bound.
ERROR_PER_SCATTER = 1.0  # of the cells about the line: some is the reference's own noise, and some is change
ERROR_PER_PREDICTION_DEVIATION = 0.8
FEW_AGREE, FEW_AGREE_ERROR = (0.55, 0.2), 0.6  # with so small a share, the line may follow the wrong cells
SWAPPED_CORRELATION = -0.25  # of the difference between two bands, in the scene and in the reference
CLOSE_CORRELATION = 0.95
STATED_LEEWAY = 2  # a guess must be so much farther off to cast doubt on a reference that states its scaling
MOST_SWAPPED_BANDS = 12

# The robust lines.
TRIALS, TRIAL_CELLS, JUDGING_CELLS = 250, 4, 500  # so many lines through so few cells are each judged by so many
TOLERANCE_FLOOR = 0.05  # reflectance: errors grow with brightness, but do not vanish with it
TRIAL_TOLERANCE = 0.1  # of the reflectance plus that floor
LEAST_DEVIATION, MOST_DEVIATION = 0.01, 0.15  # likewise
CUTOFF = 3.5  # of Tukey's weights, in typical distances
ROUNDS = 10
INFORMATION_RANGE = (0.7, 3.0)  # so that a small cloud never outvotes a plain


class _BandLines(NamedTuple):
    """A line for each band: reference = reference_mean + slope × (scene − scene_mean)."""

    scene_mean: Floats
    reference_mean: Floats
    slope: Floats
    correlation: Floats
    weights: Floats  # of the cells, from 0 to 1

    def __call__(self, scene: Floats) -> Floats:
        """Predict the reference's reflectance from the scene's."""
        return np.asarray(self.reference_mean + self.slope * (scene - self.scene_mean))

    @property
    def agrees(self) -> Mask:
        """A mask of the cells that the lines rest on."""
        return np.asarray(self.weights > 0)


def adjust_to_reference(
    estimate: SceneEstimate, weights: Floats, views: Sequence[View], name: str, is_inferred: bool
) -> Adjustment:
    """Adjust an estimate so that it agrees with a reference image, and judge what error that leaves.

    There is one view for each scene, and `weights` (bands, common bands) brings the scenes to the views' bands.
    `is_inferred` says that the reference's scaling was told from its values.
    """
    nm = estimate.bands.centres @ weights
    cells = matched_cells(views, nm, name)
    found = _robust_lines(cells.scene, cells.reference)
    lines, slope_deviation = _steadied(found, estimate)
    contrast = lines.slope * (estimate.contrast @ weights)
    dark = lines(estimate.dark @ weights)

    adjusted = _through(estimate, weights, contrast, dark, CORRECTION_LENGTH)
    beyond = estimate.error * _share_beyond(estimate, weights)
    if estimate.from_scene:
        between = between_bands(adjusted, weights)
        adjusted = _through(adjusted.changed(between.ratio, between.dark), weights, contrast, dark, TOUCH_UP_LENGTH)
        beyond = ERROR_PER_PREDICTION_DEVIATION * between.error

    scatter = _scatter_error(cells, lines, slope_deviation)
    adjusted = adjusted.confirming(estimate, math.hypot(scatter, beyond))
    disagreement = Uncertainty(_disagreement(estimate, lines, is_inferred), known_reflectance.reference_disagrees())
    doubts = (*_swapped_bands(cells, nm), disagreement)
    reason = known_reflectance.reference_scatters() if scatter > beyond else known_reflectance.beyond_reference()
    confirms_bands = bool(found.correlation.min() > CLOSE_CORRELATION)
    return Adjustment(adjusted, _fit(name, nm, cells, lines), reason, doubts, confirms_bands)


def _disagreement(estimate: SceneEstimate, lines: _BandLines, is_inferred: bool) -> float:
    """Return the error if the reference is the wrong one, where it lies far beyond the scene's own bound."""
    distance = math.sqrt(np.mean(estimate.deviations(lines.scene_mean, lines.reference_mean) ** 2))
    if estimate.scale_basis is ScaleBasis.GUESS and not is_inferred:
        distance /= STATED_LEEWAY
    change = np.abs(lines.reference_mean - lines.scene_mean).sum() / max(np.abs(lines.scene_mean).sum(), LEAST_LEVEL)
    return float(change * ramp(distance, *FAR_FROM_SCENE))


def _steadied(lines: _BandLines, estimate: SceneEstimate) -> tuple[_BandLines, Floats]:
    """Lean each slope on the scene's, as far as its band follows the reference loosely.

    Also return the standard deviation of ln(slope).
    """
    correlation = np.maximum(lines.correlation, 1e-3)
    count = max(lines.weights.sum() / CELLS_PER_INDEPENDENT, 1)
    by_chance = np.maximum(1 - correlation**2, 0) / (correlation**2 * count)
    by_change = (CHANGE_SHARE * (1 / correlation - 1)) ** 2  # since the reference was taken: it flattens the line
    variance = by_chance + by_change
    trust = SLOPE_PRIOR_DEVIATION**2 / (SLOPE_PRIOR_DEVIATION**2 + variance)
    pure_gain = np.maximum(lines.reference_mean, LEAST_LEVEL) / np.maximum(lines.scene_mean, LEAST_LEVEL)
    slope = np.maximum(lines.slope, 1e-9) ** trust * (pure_gain if estimate.from_scene else 1) ** (1 - trust)
    return lines._replace(slope=slope), np.sqrt(trust * variance)


def _through(estimate: SceneEstimate, weights: Floats, contrast: Floats, dark: Floats, length: float) -> SceneEstimate:
    """Change an estimate smoothly, so that it has this contrast and this dark object in the common bands."""
    nm = estimate.bands.centres
    for _ in range(2):  # the mean of the logarithms over a band is not quite the logarithm of the mean
        shares = estimate.contrast[:, None] * weights
        wanted = np.log(contrast / shares.sum(axis=0))
        ratio = np.exp(smooth_through(nm, shares / shares.sum(axis=0), wanted, CORRECTION_NOISE, length))
        scaled = estimate.dark * (ratio if estimate.from_scene else 1)
        rise = smooth_through(nm, weights, dark - scaled @ weights, CORRECTION_NOISE, length)
        estimate = estimate.changed(ratio, scaled + rise)
    return estimate


def _share_beyond(estimate: SceneEstimate, weights: Floats) -> float:
    """Return the share of the reflectance that lies too far from every common band to be mended by them."""
    nm, mean = estimate.bands.centres, np.abs(estimate.mean_of(estimate.cover.land))
    distance = np.abs(np.log(nm[:, None] / (nm @ weights))).min(axis=1)
    return float(mean @ np.minimum(distance / CORRECTION_LENGTH, 1) / max(mean.sum(), LEAST_LEVEL))


def _scatter_error(cells: MatchedCells, lines: _BandLines, slope_deviation: Floats) -> float:
    """Return the error that the cells' scatter, the uncertain slopes and too few agreeing cells leave."""
    share = lines.weights / lines.weights.sum()
    level = max(np.abs(lines.reference_mean).sum(), LEAST_LEVEL)
    result = lines(cells.scene)
    of_slope = slope_deviation @ (share @ np.abs(result - lines.reference_mean)) / level
    of_cells = ERROR_PER_SCATTER * (share @ np.abs(result - cells.reference)).sum() / level
    return math.hypot(of_slope, of_cells, FEW_AGREE_ERROR * ramp(float(lines.agrees.mean()), *FEW_AGREE))


def _swapped_bands(cells: MatchedCells, nm: Floats) -> Iterator[Uncertainty]:
    """Yield a doubt if two bands seem swapped, as red and blue often are.

    Each band would still get the right mean, and nothing else would show it.
    """
    if not 1 < len(nm) <= MOST_SWAPPED_BANDS:
        return
    brightnesses = (values.mean(axis=1, keepdims=True) for values in (cells.scene, cells.reference))
    weights = _robust_lines(*brightnesses).weights
    first, second = np.triu_indices(len(nm), 1)
    scene, reference = (_standardised(values, weights) for values in (cells.scene, cells.reference))
    colours = _weighted_lines(scene[:, first] - scene[:, second], reference[:, first] - reference[:, second], weights)
    if colours.correlation[pair := colours.correlation.argmin()] < SWAPPED_CORRELATION:
        yield Uncertainty(1.0, known_reflectance.bands_swapped(float(nm[first[pair]]), float(nm[second[pair]])))


def _standardised(values: Floats, weights: Floats) -> Floats:
    """Bring each band to a weighted mean of 0 and a standard deviation of 1."""
    centred = values - np.average(values, axis=0, weights=weights)
    return np.asarray(centred / np.sqrt(np.average(centred**2, axis=0, weights=weights) + 1e-20))


def _fit(name: str, nm: Floats, cells: MatchedCells, lines: _BandLines) -> ReferenceFit:
    """Gather the figures that show the user how well the adjusted scene agrees with the reference."""
    result, agrees = lines(cells.scene), lines.agrees
    rmse = np.sqrt(np.mean((result - cells.reference)[agrees] ** 2, axis=0))
    r2 = _weighted_lines(result, cells.reference, agrees.astype(float)).correlation ** 2
    some = slice(None, None, len(result) // PLOTTED_CELLS + 1)
    return ReferenceFit(
        name=name,
        nm=nm,
        cells=len(result),
        agreeing_share=float(agrees.mean()),
        shift=round(cells.shift, 2),
        rmse=rmse,
        r2=r2,
        result=result[some],
        reference=cells.reference[some],
        agrees=agrees[some],
        unmatched=cells.unmatched,
    )


def _robust_lines(scene: Floats, reference: Floats) -> _BandLines:
    """Fit a line in each band to cells (cells, bands), with Tukey's weights.

    A cell that is off in some bands is left out of all.
    """
    information = _information(reference)
    predicted = _best_trial(scene, reference, information)
    weights = (_distances(_misfits(predicted, reference), TRIAL_TOLERANCE) < 1).astype(float)
    for _ in range(ROUNDS):
        weights = weights if np.count_nonzero(weights) >= TRIAL_CELLS else np.ones(len(scene))
        lines = _weighted_lines(scene, reference, weights)
        misfits = _misfits(lines(scene), reference)
        deviation = np.sqrt(np.average(misfits**2, axis=0, weights=weights * information))
        distances = _distances(misfits, np.clip(deviation, LEAST_DEVIATION, MOST_DEVIATION))
        weights = np.maximum(1 - (distances / CUTOFF) ** 2, 0) ** 2
    return lines


def _weighted_lines(scene: Floats, reference: Floats, weights: Floats) -> _BandLines:
    """Fit a line in each band by weighted least squares.

    It comes nearest to the truth, whichever of the two images has the noise.
    """
    share = weights / weights.sum()
    x, y = scene - share @ scene, reference - share @ reference
    of_scene, of_reference = (np.sqrt(np.maximum(share @ one**2, 1e-20)) for one in (x, y))
    correlation = share @ (x * y) / (of_scene * of_reference)
    return _BandLines(share @ scene, share @ reference, correlation * of_reference / of_scene, correlation, weights)


def _misfits(predicted: Floats, reference: Floats) -> Floats:
    """Return each residual as a fraction of the reflectance, with a floor under that."""
    return np.asarray((reference - predicted) / (np.abs(reference + predicted) / 2 + TOLERANCE_FLOOR))


def _distances(misfits: Floats, deviation: Floats | float) -> Floats:
    """Return each cell's root mean square over the bands, in units of the deviation."""
    count = misfits.shape[-1]
    return np.asarray(np.sqrt((misfits / deviation) ** 2 @ np.full(count, 1 / count, misfits.dtype)))


def _information(reference: Floats) -> Floats:
    """Return how much each cell tells: −ln of the share of cells that look like it.

    Any line through a wide sea or cloud fits all of it, so such cells must count for little.
    """
    few = reference[:: max(1, len(reference) // 50)].astype(np.float32)
    alike = sum(_distances(_misfits(one, reference.astype(np.float32)), TRIAL_TOLERANCE) < 1 for one in few)
    return np.asarray(np.clip(-np.log((alike + 0.5) / (len(few) + 1)), *INFORMATION_RANGE))


def _best_trial(scene: Floats, reference: Floats, information: Floats) -> Floats:
    """Try many lines through a few random cells, and return what the best predicts for all cells."""
    random = np.random.default_rng(0)  # the same result in every run
    picked = random.choice(len(scene), (TRIALS, TRIAL_CELLS), p=information / information.sum())
    x, y = scene[picked], reference[picked]
    slopes = y.std(axis=1) / np.maximum(x.std(axis=1), 1e-9)
    intercepts = y.mean(axis=1) - slopes * x.mean(axis=1)
    judges = np.linspace(0, len(scene) - 1, min(len(scene), JUDGING_CELLS)).astype(int)
    support = []
    for some in np.array_split(np.arange(TRIALS), 5):  # in parts, to hold less at once
        predicted = (intercepts[some, None] + slopes[some, None] * scene[judges]).astype(np.float32)
        distances = _distances(_misfits(predicted, reference[judges].astype(np.float32)), TRIAL_TOLERANCE)
        support += [np.maximum(1 - distances**2, 0) @ information[judges]]
    best = np.concatenate(support).argmax()
    return np.asarray(intercepts[best] + slopes[best] * scene)
