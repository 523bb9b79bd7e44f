"""Filters on large grids (rows, columns). Sums of slices are several times as quick here as SciPy's general filters."""

from __future__ import annotations

import numpy as np

from quac_cli.model.arrays import Array, Flags, Floats

FAINT_WEIGHT = 0.02  # of the wider mean, beside a full weight of 1 nearby


def grown(flags: Flags, reach: int = 1) -> Flags:
    """True within so many rows and columns of a true flag."""
    for _ in range(reach):
        rows = flags.copy()
        rows[1:] |= flags[:-1]
        rows[:-1] |= flags[1:]
        flags = rows.copy()
        flags[:, 1:] |= rows[:, :-1]
        flags[:, :-1] |= rows[:, 1:]
    return flags


def shrunk(flags: Flags, reach: int = 1) -> Flags:
    return ~grown(~flags, reach)


def without_specks(flags: Flags) -> Flags:
    """What squares of 2 × 2 true flags cover."""
    squares = np.pad(flags[1:, 1:] & flags[1:, :-1] & flags[:-1, 1:] & flags[:-1, :-1], 1)
    return np.asarray(squares[1:, 1:] | squares[1:, :-1] | squares[:-1, 1:] | squares[:-1, :-1])


def shifted(flags: Flags, down: int, across: int, beyond: bool = False) -> Flags:
    """`beyond` comes in over the edge."""
    result, (rows, columns) = np.full_like(flags, beyond), flags.shape
    if abs(down) < rows and abs(across) < columns:
        kept = flags[max(-down, 0) : rows - max(down, 0), max(-across, 0) : columns - max(across, 0)]
        result[max(down, 0) : rows + min(down, 0), max(across, 0) : columns + min(across, 0)] = kept
    return result


def local_mean(values: Floats | Flags, weights: Floats | Flags, level: int = 0) -> Floats:
    """A weighted mean over about 2^level cells around, and over ever more where the weights nearby are small.

    The weights reach 1 at most, and some must be above 0. Where they are 0, the values may be NaN.
    """
    weights = weights.astype(np.float32)
    return _pulled(np.where(weights > 0, values, np.float32(0)) * weights, weights, level)


def _pulled(totals: Floats, weights: Floats, level: int) -> Floats:
    """The pull-push of Gortler et al. (1996): each level of a pyramid fills the gaps of the one below."""
    if max(totals.shape) <= 2:
        return np.full(totals.shape, totals.sum() / max(weights.sum(), 1e-30), np.float32)
    if level <= 0:
        totals, weights = _blurred(_blurred(totals)), _blurred(_blurred(weights))
    coarser = _pulled(_halved(totals), _halved(weights), level - 1)
    wider = _blurred(coarser.repeat(2, axis=1).repeat(2, axis=0)[: len(totals), : totals.shape[1]])
    return wider if level > 0 else np.asarray((totals + FAINT_WEIGHT * wider) / (weights + FAINT_WEIGHT))


def _blurred(values: Floats) -> Floats:
    """By the weights ¼, ½, ¼ along each axis; the edge is repeated."""
    padded = np.pad(values, 1, mode="edge")
    pairs = padded[1:] + padded[:-1]
    rows = pairs[1:] + pairs[:-1]
    pairs = rows[:, 1:] + rows[:, :-1]
    result = pairs[:, 1:] + pairs[:, :-1]
    result *= 1 / 16
    return np.asarray(result)


def _halved(values: Array) -> Floats:
    even = np.pad(values, [(0, side % 2) for side in values.shape])
    rows = even[::2] + even[1::2]
    return np.asarray((rows[:, ::2] + rows[:, 1::2]) / 4)
