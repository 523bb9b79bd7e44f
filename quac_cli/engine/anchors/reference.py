"""An estimate tied to a reference image: a line in each common band, and a smooth correction through them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from quac_cli.engine.anchors.between import between_bands
from quac_cli.engine.anchors.interface import FAR_FROM_SCENE, Footing, Ground, Tie
from quac_cli.engine.anchors.matching import Cells, View, matched_cells
from quac_cli.engine.anchors.robust_line import Lines, robust_lines, weighted_lines
from quac_cli.engine.anchors.spreading import smooth_through
from quac_cli.engine.statistics import ramp
from quac_cli.model.arrays import Floats
from quac_cli.model.findings import BandsSwapped, Fact, Uncertainty
from quac_cli.model.ties import ReferenceFit

MOST_BANDS = 40  # a hyperspectral reference is averaged into so many, which keeps its own spikes out
CORRECTION_LENGTH, TOUCH_UP_LENGTH = 0.5, 0.15  # in ln(wavelength)
CORRECTION_NOISE = 0.003
CELLS_PER_INDEPENDENT = 4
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


def tie_to_reference(ground: Ground, weights: Floats, views: Sequence[View], name: str, is_inferred: bool) -> Tie:
    """`weights` (bands, common bands) brings the scene to the bands of the views, of which each cube has one.

    `is_inferred` says that the reference's scaling was told from its values.
    """
    nm = ground.bands.centres @ weights
    cells = matched_cells(views, nm, name)
    found = robust_lines(cells.scene, cells.reference)
    lines, slope_deviation = _steadied(found, ground)
    contrast, dark = lines.slope * (ground.contrast @ weights), lines(ground.dark @ weights)

    tied = _through(ground, weights, contrast, dark, CORRECTION_LENGTH)
    beyond = ground.error * _share_beyond(ground, weights)
    if ground.from_scene:
        between = between_bands(tied, weights)
        tied = _through(tied.changed(between.ratio, between.dark), weights, contrast, dark, TOUCH_UP_LENGTH)
        beyond = ERROR_PER_PREDICTION_DEVIATION * between.error

    scatter = _scatter_error(cells, lines, slope_deviation)
    error, doubts = math.hypot(scatter, beyond), [*_swapped_bands(cells, nm)]
    doubts.append(Uncertainty(_disagreement(ground, lines, is_inferred), Fact.REFERENCE_DISAGREES))
    reason = Fact.REFERENCE_SCATTERS if scatter > beyond else Fact.BEYOND_REFERENCE
    confirms_bands = bool(found.correlation.min() > CLOSE_CORRELATION)
    return Tie(tied.confirming(ground, error), _fit(name, nm, cells, lines), reason, tuple(doubts), confirms_bands)


def _disagreement(ground: Ground, lines: Lines, is_inferred: bool) -> float:
    """Far beyond the scene's own bound, one of the two is wrong: the error if it is the reference."""
    distance = math.sqrt(np.mean(ground.deviations(lines.scene_mean, lines.reference_mean) ** 2))
    distance /= 1 if is_inferred or ground.footing is not Footing.GUESS else STATED_LEEWAY
    change = np.abs(lines.reference_mean - lines.scene_mean).sum() / max(np.abs(lines.scene_mean).sum(), LEAST_LEVEL)
    return float(change * ramp(distance, *FAR_FROM_SCENE))


def _steadied(lines: Lines, ground: Ground) -> tuple[Lines, Floats]:
    """Where a band follows the reference loosely, its slope leans on the scene's. Also ln(slope)'s deviation."""
    correlation = np.maximum(lines.correlation, 1e-3)
    count = max(lines.weights.sum() / CELLS_PER_INDEPENDENT, 1)
    # By chance; and because change since the reference was taken flattens the line.
    variance = (
        np.maximum(1 - correlation**2, 0) / (correlation**2 * count) + (CHANGE_SHARE * (1 / correlation - 1)) ** 2
    )
    trust = SLOPE_PRIOR_DEVIATION**2 / (SLOPE_PRIOR_DEVIATION**2 + variance)
    pure_gain = np.maximum(lines.reference_mean, LEAST_LEVEL) / np.maximum(lines.scene_mean, LEAST_LEVEL)
    slope = np.maximum(lines.slope, 1e-9) ** trust * (pure_gain if ground.from_scene else 1) ** (1 - trust)
    return lines._replace(slope=slope), np.sqrt(trust * variance)


def _through(ground: Ground, weights: Floats, contrast: Floats, dark: Floats, length: float) -> Ground:
    """Changed smoothly, so that it has this contrast and this dark object in the common bands."""
    nm = ground.bands.centres
    for _ in range(2):  # the mean of the logarithms over a band is not quite the logarithm of the mean
        shares = ground.contrast[:, None] * weights
        wanted = np.log(contrast / shares.sum(axis=0))
        ratio = np.exp(smooth_through(nm, shares / shares.sum(axis=0), wanted, CORRECTION_NOISE, length))
        scaled = ground.dark * (ratio if ground.from_scene else 1)
        rise = smooth_through(nm, weights, dark - scaled @ weights, CORRECTION_NOISE, length)
        ground = ground.changed(ratio, scaled + rise)
    return ground


def _share_beyond(ground: Ground, weights: Floats) -> float:
    """Of the reflectance: how much of it lies too far from every common band to be mended by them."""
    nm, mean = ground.bands.centres, np.abs(ground.mean_of(ground.cover.land))
    distance = np.abs(np.log(nm[:, None] / (nm @ weights))).min(axis=1)
    return float(mean @ np.minimum(distance / CORRECTION_LENGTH, 1) / max(mean.sum(), LEAST_LEVEL))


def _scatter_error(cells: Cells, lines: Lines, slope_deviation: Floats) -> float:
    share, level = lines.weights / lines.weights.sum(), max(np.abs(lines.reference_mean).sum(), LEAST_LEVEL)
    result = lines(cells.scene)
    of_slope = slope_deviation @ (share @ np.abs(result - lines.reference_mean)) / level
    of_cells = ERROR_PER_SCATTER * (share @ np.abs(result - cells.reference)).sum() / level
    return math.hypot(of_slope, of_cells, FEW_AGREE_ERROR * ramp(float(lines.agrees.mean()), *FEW_AGREE))


def _swapped_bands(cells: Cells, nm: Floats) -> Iterator[Uncertainty]:
    """As red and blue often are. Each band would still get the right mean, and nothing else would show it."""
    if not 1 < len(nm) <= MOST_SWAPPED_BANDS:
        return
    weights = robust_lines(cells.scene.mean(axis=1, keepdims=True), cells.reference.mean(axis=1, keepdims=True)).weights
    first, second = np.triu_indices(len(nm), 1)
    scene, reference = (_standardised(values, weights) for values in (cells.scene, cells.reference))
    colours = weighted_lines(scene[:, first] - scene[:, second], reference[:, first] - reference[:, second], weights)
    if colours.correlation[pair := colours.correlation.argmin()] < SWAPPED_CORRELATION:
        yield Uncertainty(1.0, BandsSwapped(float(nm[first[pair]]), float(nm[second[pair]])))


def _standardised(values: Floats, weights: Floats) -> Floats:
    centred = values - np.average(values, axis=0, weights=weights)
    return np.asarray(centred / np.sqrt(np.average(centred**2, axis=0, weights=weights) + 1e-20))


def _fit(name: str, nm: Floats, cells: Cells, lines: Lines) -> ReferenceFit:
    result, agrees = lines(cells.scene), lines.agrees
    rmse = np.sqrt(np.mean((result - cells.reference)[agrees] ** 2, axis=0))
    r2 = weighted_lines(result, cells.reference, agrees.astype(float)).correlation ** 2
    some = slice(None, None, len(result) // PLOTTED_CELLS + 1)
    plotted = result[some], cells.reference[some], agrees[some]
    return ReferenceFit(
        name, nm, len(result), float(agrees.mean()), round(cells.shift, 2), rmse, r2, *plotted, cells.unmatched
    )
