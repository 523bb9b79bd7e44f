"""Filters on grids (rows, columns): growing and shrinking masks, local means, and filling gaps.

They are made of sums of slices, which are several times as quick on large grids as SciPy's general filters.
"""

import numpy as np

from quac_cli.model.arrays import Array, Floats, Mask

FAINT_WEIGHT = 0.02  # of the wider mean, beside a full weight of 1 nearby
FARTHEST_SIGMAS = 10  # beyond, a Gaussian is below 10⁻²¹
LINES_AT_ONCE = 256  # of a blur, so that a long strip makes no matrix of its length squared


def grown(mask: Mask, reach: int = 1) -> Mask:
    """Return the cells within `reach` rows and columns of the mask: its dilation by a square."""
    return _grown_along(_grown_along(mask, 0, reach), 1, reach)


def shrunk(mask: Mask, reach: int = 1) -> Mask:
    """Return the mask without its cells within `reach` of a hole: its erosion. The grid's edge is no hole."""
    return ~grown(~mask, reach)


def interior(mask: Mask, down: int, across: int) -> Mask:
    """Return the mask without its cells within so many rows and columns of a hole, or of the grid's edge."""
    holes = np.pad(~mask, 1, constant_values=True)
    return ~_grown_along(_grown_along(holes, 0, down), 1, across)[1:-1, 1:-1]


def without_specks(mask: Mask) -> Mask:
    """Return the cells of the mask that lie in some square of 2 × 2 of its cells: its opening."""
    squares = np.pad(_of_squares(np.logical_and, mask), 1)
    return _of_squares(np.logical_or, squares)


def without_dark_specks(values: Floats) -> Floats:
    """Raise dark specks and lines to their surroundings, and keep dark surfaces: a closing by squares of 2 × 2."""
    padded = np.pad(values, 1, constant_values=np.inf)
    return _of_squares(np.minimum, _of_squares(np.maximum, padded))


def connected_to(seeds: Mask, mask: Mask, steps: int) -> Mask:
    """Return the cells of the mask that can be reached from its seeds in so many steps, without leaving it."""
    reached = seeds & mask
    for _ in range(steps):
        farther = mask & grown(reached)
        if np.array_equal(farther, reached):
            break
        reached = farther
    return reached


def shifted(mask: Mask, down: int, across: int, beyond: bool = False) -> Mask:
    """Return the mask moved by so many rows and columns. What comes in over the edge has the value `beyond`."""
    rows, columns = mask.shape
    result = np.full_like(mask, beyond)
    if abs(down) < rows and abs(across) < columns:
        kept = mask[max(-down, 0) : rows - max(down, 0), max(-across, 0) : columns - max(across, 0)]
        result[max(down, 0) : rows + min(down, 0), max(across, 0) : columns + min(across, 0)] = kept
    return result


def local_mean(values: Floats | Mask, weights: Floats | Mask, level: int = 0) -> Floats:
    """Return a weighted mean over about 2^level cells around each, and over more where the weights are small.

    The weights reach 1 at most, and some must be above 0. Where they are 0, the values may be NaN.
    """
    weights = weights.astype(np.float32)
    return _pulled(np.where(weights > 0, values, np.float32(0)) * weights, weights, level)


def around(cells: Array) -> Array:
    """Stack the 3 × 3 neighbours of each cell on a new first axis. The edge is repeated."""
    rows, columns = cells.shape[:2]
    padded = np.pad(cells, [(1, 1), (1, 1)] + [(0, 0)] * (cells.ndim - 2), mode="edge")
    return np.array([padded[down : down + rows, right : right + columns] for down in range(3) for right in range(3)])


def masked_mean(cells: Floats) -> Floats:
    """Return the 3 × 3 mean of the cells that have a value, or NaN where none has."""
    padded = np.pad(cells, [(1, 1), (1, 1)] + [(0, 0)] * (cells.ndim - 2), constant_values=np.nan)
    stack = around(padded)[:, 1:-1, 1:-1]
    counts = np.isfinite(stack).sum(axis=0)
    return np.asarray(np.nansum(stack, axis=0) / np.where(counts, counts, np.nan))


def filled(cells: Floats) -> Floats:
    """Fill each NaN with the mean of its neighbours, and wide gaps from a coarser grid.

    Some cell must have a value.
    """
    if not np.isnan(cells).any():
        return cells
    near = masked_mean(cells)
    if np.isnan(near).any():
        coarse = filled(near[::2, ::2]).repeat(2, axis=0).repeat(2, axis=1)[: len(cells), : cells.shape[1]]
        near = np.where(np.isnan(near), masked_mean(coarse), near)
    return np.where(np.isnan(cells), near, cells)


def blurred(cells: Floats, sigma: float) -> Floats:
    """Return a Gaussian mean, fitted as a line along each axis so that a slope holds to the edge."""
    for axis in (0, 1):
        lines = np.moveaxis(cells, axis, 0)
        pieces = [_blurred_lines(lines, first, sigma) for first in range(0, len(lines), LINES_AT_ONCE)]
        cells = np.moveaxis(np.concatenate(pieces), 0, axis)
    return cells


def _blurred_lines(lines: Floats, first: int, sigma: float) -> Floats:
    """Blur along the first axis, and return the piece that begins at line `first`."""
    last, reach = min(first + LINES_AT_ONCE, len(lines)), int(FARTHEST_SIGMAS * sigma) + 1
    start, stop = max(first - reach, 0), min(last + reach, len(lines))
    offsets = np.arange(start, stop) - np.arange(first, last)[:, None]
    weights = np.exp(-0.5 * np.minimum((offsets / sigma) ** 2, FARTHEST_SIGMAS**2))
    moment, spread = ((weights * offsets**power).sum(axis=1, keepdims=True) for power in (1, 2))
    weights *= spread + 0.2 * sigma**2 - moment * offsets
    return np.tensordot(weights / weights.sum(axis=1, keepdims=True), lines[start:stop], 1)


def _grown_along(mask: Mask, axis: int, reach: int) -> Mask:
    """Grow a mask by `reach` cells in both directions of one axis."""
    result = mask.copy()
    source, target = mask.swapaxes(0, axis), result.swapaxes(0, axis)
    for shift in range(1, reach + 1):
        target[shift:] |= source[:-shift]
        target[:-shift] |= source[shift:]
    return result


def _of_squares(combine: np.ufunc, cells: Array) -> Array:
    """Combine the four cells of each square of 2 × 2, which leaves one row and one column fewer."""
    of_rows = combine(cells[1:], cells[:-1])
    return np.asarray(combine(of_rows[:, 1:], of_rows[:, :-1]))


def _pulled(totals: Floats, weights: Floats, level: int) -> Floats:
    """Divide totals by weights in a pyramid, where each level fills the gaps of the one below.

    This is the pull-push of Gortler et al. (1996).
    """
    if max(totals.shape) <= 2:
        return np.full(totals.shape, totals.sum() / max(weights.sum(), 1e-30), np.float32)
    if level <= 0:
        totals, weights = _smoothed(_smoothed(totals)), _smoothed(_smoothed(weights))
    coarser = _pulled(_halved(totals), _halved(weights), level - 1)
    wider = _smoothed(coarser.repeat(2, axis=1).repeat(2, axis=0)[: len(totals), : totals.shape[1]])
    return wider if level > 0 else np.asarray((totals + FAINT_WEIGHT * wider) / (weights + FAINT_WEIGHT))


def _smoothed(values: Floats) -> Floats:
    """Smooth by the weights ¼, ½, ¼ along each axis. The edge is repeated."""
    padded = np.pad(values, 1, mode="edge")
    pairs = padded[1:] + padded[:-1]
    rows = pairs[1:] + pairs[:-1]
    pairs = rows[:, 1:] + rows[:, :-1]
    result = pairs[:, 1:] + pairs[:, :-1]
    result *= 1 / 16
    return np.asarray(result)


def _halved(values: Array) -> Floats:
    """Average squares of 2 × 2 cells. An odd side is padded with zeros."""
    even = np.pad(values, [(0, side % 2) for side in values.shape])
    rows = even[::2] + even[1::2]
    return np.asarray((rows[:, ::2] + rows[:, 1::2]) / 4)
