"""Small filters on a grid of tiles (rows, columns, ...). NaN marks a tile without a value."""

import numpy as np

from quac_cli.model.arrays import Array, Floats


def around(cells: Array) -> Array:
    """The 3 × 3 neighbours of each cell, stacked on a new first axis; the edge is repeated."""
    rows, columns = cells.shape[:2]
    padded = np.pad(cells, [(1, 1), (1, 1)] + [(0, 0)] * (cells.ndim - 2), mode="edge")
    return np.array([padded[down : down + rows, right : right + columns] for down in range(3) for right in range(3)])


def masked_mean(cells: Floats) -> Floats:
    """The 3 × 3 mean of the cells that have a value; NaN where none has."""
    padded = np.pad(cells, [(1, 1), (1, 1)] + [(0, 0)] * (cells.ndim - 2), constant_values=np.nan)
    stack = around(padded)[:, 1:-1, 1:-1]
    counts = np.isfinite(stack).sum(axis=0)
    return np.asarray(np.nansum(stack, axis=0) / np.where(counts, counts, np.nan))


def filled(cells: Floats) -> Floats:
    """Gaps take the mean of their neighbours, and wide gaps that of a coarser grid. Some cell must have a value."""
    if not np.isnan(cells).any():
        return cells
    near = masked_mean(cells)
    if np.isnan(near).any():
        coarse = filled(near[::2, ::2]).repeat(2, axis=0).repeat(2, axis=1)[: len(cells), : cells.shape[1]]
        near = np.where(np.isnan(near), masked_mean(coarse), near)
    return np.where(np.isnan(cells), near, cells)


def blurred(cells: Floats, sigma: float) -> Floats:
    """A Gaussian mean, fitted as a line along each axis so that a slope holds to the edge."""
    for axis in (0, 1):
        offsets = np.arange(cells.shape[axis]) - np.arange(cells.shape[axis])[:, None]
        weights = np.exp(-0.5 * np.minimum((offsets / sigma) ** 2, 100))
        first, second = ((weights * offsets**power).sum(axis=1, keepdims=True) for power in (1, 2))
        weights *= second + 0.2 * sigma**2 - first * offsets
        cells = np.moveaxis(np.tensordot(weights / weights.sum(axis=1, keepdims=True), cells, (1, axis)), 0, axis)
    return cells
