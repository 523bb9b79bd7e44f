"""What no line can mend: the pattern in a scene's differences from its reference, and the error that it stands for."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from quac_cli.engine.empirical_line.reference import (
    TRIAL_TOLERANCE,
    Kind,
    misfits,
    moments,
    rough_line,
    unchanged_cells,
)
from quac_cli.engine.empirical_line.registration import MatchedCells
from quac_cli.engine.uncertainty.bands import NINE_IN_TEN
from quac_cli.engine.uncertainty.parts import UNBOUNDED
from quac_cli.messages import known_reflectance as words
from quac_cli.model import ranks
from quac_cli.model.arrays import Floats
from quac_cli.model.empirical_line import ReferenceFit
from quac_cli.model.findings import Uncertainty
from quac_cli.model.spectral_regions import RED_EDGE_MIDDLE_NM

DEVIATIONS_PER_MEDIAN = 1.48  # of the absolute values of a normal variable
BRIGHTNESS_STEPS, CURVED_SHARE = 8, 0.75
FEW_AGREE = 0.5  # with a smaller share, the cells that were left out may be the sound ones
SWAPPED_CORRELATION = -0.25  # of the difference between two bands, in the scene and in the reference
CROSSED_CORRELATION = 0.7  # of each of them with the other one of the reference
CLOSE_CORRELATION = 0.95
MOST_SWAPPED_BANDS = 12


def left_over(cells: MatchedCells, nm: Floats, kinds: Sequence[Kind]) -> Iterator[Uncertainty]:
    """Yield the parts of the error bound that the differences from the reference show."""
    unchanged, agreeing_share = unchanged_cells(kinds), sum(float(kind.agrees.mean()) for kind in kinds)
    yield Uncertainty(NINE_IN_TEN * _of_position(cells, nm), words.uneven_brightness())
    yield _of_brightness(cells.scene[unchanged], cells.reference[unchanged], any(kind.has_changed for kind in kinds))
    yield Uncertainty(max(1 - agreeing_share / FEW_AGREE, 0), words.reference_scatters())
    yield from _swapped_bands(cells, nm)


def confirms_bands(fit: ReferenceFit) -> bool:
    """Tell whether each band follows the reference's so closely that the bands must be in the right order."""
    return bool(fit.r2.min() > CLOSE_CORRELATION**2)


def _of_position(cells: MatchedCells, nm: Floats) -> float:
    """Return the standard deviation, as a fraction, of the residual that all bands and neighbouring cells share.

    Vignetting, shading and a seam dim all bands alike. Plants that grow or wither move the two sides of the red edge
    in opposite ways. The cells come row by row, so each has a neighbour before it.
    """
    predicted = rough_line(cells.scene, cells.reference)
    sides = np.array([side for side in (nm < RED_EDGE_MIDDLE_NM, nm >= RED_EDGE_MIDDLE_NM) if side.any()]).T
    residuals = (cells.reference - predicted) @ sides / np.abs(cells.reference @ sides).mean(axis=0)
    shared = np.maximum(residuals.min(axis=1), 0) + np.minimum(residuals.max(axis=1), 0)
    whole, between = (DEVIATIONS_PER_MEDIAN * ranks.median(np.abs(one)) for one in (shared, np.diff(shared)))
    return math.sqrt(max(whole**2 - between**2 / 2, 0))


def _of_brightness(scene: Floats, reference: Floats, has_changed: bool) -> Uncertainty:
    """Return the error of a line where the cells (cells, bands) follow a curve.

    Change bends the cloud of cells too, so the values are blamed only where none was found, and the curve is most of
    what is left.
    """
    predicted = moments(scene, reference, np.ones(len(scene))).line(scene)
    residuals = np.take_along_axis(reference - predicted, np.argsort(predicted + reference, axis=0), axis=0)
    steps = np.array_split(residuals, min(BRIGHTNESS_STEPS, len(scene)))
    curve = np.abs([ranks.quantile(step, 0.5) for step in steps]).mean()
    is_curved = not has_changed and curve > CURVED_SHARE * np.abs(residuals).mean()
    reason = words.not_linear() if is_curved else words.reference_scatters()
    return Uncertainty(NINE_IN_TEN * float(curve / np.abs(reference).mean()), reason)


def _swapped_bands(cells: MatchedCells, nm: Floats) -> Iterator[Uncertainty]:
    """Yield a doubt if two bands seem swapped, as red and blue often are.

    Each band would still get the right mean, and nothing else would show it. Another season turns colours round too,
    but then the bands do not fit much better the other way round.
    """
    if not 1 < len(nm) <= MOST_SWAPPED_BANDS:
        return
    ours, theirs = (values.mean(axis=1, keepdims=True) for values in (cells.scene, cells.reference))
    weights = (np.abs(misfits(rough_line(ours, theirs), theirs)[:, 0]) < TRIAL_TOLERANCE).astype(float)
    if not weights.any():
        return
    found = moments(cells.scene, cells.reference, weights)
    scene = (cells.scene - found.scene_mean) / found.scene_spread
    reference = (cells.reference - found.reference_mean) / found.reference_spread
    correlations = scene.T @ (reference * weights[:, None]) / weights.sum()
    first, second = np.triu_indices(len(nm), 1)
    colours = moments(scene[:, first] - scene[:, second], reference[:, first] - reference[:, second], weights)
    fits_crossed = np.minimum(correlations, correlations.T)[first, second] > CROSSED_CORRELATION
    if (swapped := np.where(fits_crossed, colours.correlation, 0)).min() < SWAPPED_CORRELATION:
        pair = swapped.argmin()
        yield Uncertainty(UNBOUNDED, words.bands_swapped(float(nm[first[pair]]), float(nm[second[pair]])))
