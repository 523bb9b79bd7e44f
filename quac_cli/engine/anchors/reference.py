"""An estimate tied to a reference image: a line in each common band, and a smooth correction through them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from quac_cli.engine.anchors.between import between_bands
from quac_cli.engine.anchors.interface import Ground, Tie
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
FAINTEST = 1e-4  # reflectance
PLOTTED_CELLS = 3000

# Parts of the error bound.
ERROR_PER_SCATTER = 1.0  # of the cells about the line: some is the reference's own noise, and some is change
ERROR_PER_PREDICTION_DEVIATION = 0.8
FEW_AGREE, FEW_AGREE_ERROR = (0.55, 0.2), 0.6  # with so small a share, the line may follow the wrong cells
DISAGREEING_BOUNDS = 2.5  # a change of so many times the scene's own bound means that one of the two is wrong
SWAP_EVIDENCE = 1.5  # how many times less a swapped pair of bands must scatter
MOST_SWAPPED_BANDS = 12


def tie_to_reference(ground: Ground, weights: Floats, views: Sequence[View], name: str) -> Tie:
    """`weights` (bands, common bands) brings the scene to the bands of the views, of which each cube has one."""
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
    change = np.abs(lines.reference_mean - lines.scene_mean).sum() / max(lines.reference_mean.sum(), FAINTEST)
    if ground.is_vouched_for and change > DISAGREEING_BOUNDS * ground.error:
        doubts.append(Uncertainty(float(change), Fact.REFERENCE_DISAGREES))
    reason = Fact.REFERENCE_SCATTERS if scatter > beyond else Fact.BEYOND_REFERENCE
    return Tie(tied.confirming(ground, error), _fit(name, nm, cells, lines), reason, tuple(doubts))


def _steadied(lines: Lines, ground: Ground) -> tuple[Lines, Floats]:
    """Where a band follows the reference loosely, its slope leans on the scene's. Also ln(slope)'s deviation."""
    correlation = np.maximum(lines.correlation, 1e-3)
    count = max(lines.weights.sum() / CELLS_PER_INDEPENDENT, 1)
    # By chance; and because change since the reference was taken flattens the line.
    variance = (
        np.maximum(1 - correlation**2, 0) / (correlation**2 * count) + (CHANGE_SHARE * (1 / correlation - 1)) ** 2
    )
    trust = SLOPE_PRIOR_DEVIATION**2 / (SLOPE_PRIOR_DEVIATION**2 + variance)
    pure_gain = np.maximum(lines.reference_mean, FAINTEST) / np.maximum(lines.scene_mean, FAINTEST)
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
    return float(mean @ np.minimum(distance / CORRECTION_LENGTH, 1) / max(mean.sum(), FAINTEST))


def _scatter_error(cells: Cells, lines: Lines, slope_deviation: Floats) -> float:
    share, level = lines.weights / lines.weights.sum(), max(np.abs(lines.reference_mean).sum(), FAINTEST)
    result = lines(cells.scene)
    of_slope = slope_deviation @ (share @ np.abs(result - lines.reference_mean)) / level
    of_cells = ERROR_PER_SCATTER * (share @ np.abs(result - cells.reference)).sum() / level
    return math.hypot(of_slope, of_cells, FEW_AGREE_ERROR * ramp(float(lines.agrees.mean()), *FEW_AGREE))


def _swapped_bands(cells: Cells, nm: Floats) -> Iterator[Uncertainty]:
    """As red and blue often are. Each band would still get the right mean, and nothing else would show it."""
    pairs = list(combinations(range(len(nm)), 2)) if len(nm) <= MOST_SWAPPED_BANDS else []
    weights = robust_lines(cells.scene.mean(axis=1, keepdims=True), cells.reference.mean(axis=1, keepdims=True)).weights

    def scatter(own: list[int], theirs: list[int]) -> float:
        lines = weighted_lines(cells.scene[:, own], cells.reference[:, theirs], weights)
        return float(np.sum(1 - lines.correlation)) + 1e-4

    evidence = {(a, b): scatter([a, b], [a, b]) / scatter([a, b], [b, a]) for a, b in pairs}
    if evidence and evidence[pair := max(evidence, key=evidence.__getitem__)] > SWAP_EVIDENCE:
        yield Uncertainty(1.0, BandsSwapped(*nm[list(pair)].tolist()))


def _fit(name: str, nm: Floats, cells: Cells, lines: Lines) -> ReferenceFit:
    result, agrees = lines(cells.scene), lines.agrees
    rmse = np.sqrt(np.mean((result - cells.reference)[agrees] ** 2, axis=0))
    r2 = weighted_lines(result, cells.reference, agrees.astype(float)).correlation ** 2
    some = slice(None, None, len(result) // PLOTTED_CELLS + 1)
    plotted = result[some], cells.reference[some], agrees[some]
    return ReferenceFit(name, nm, len(result), float(agrees.mean()), round(cells.shift, 2), rmse, r2, *plotted)
