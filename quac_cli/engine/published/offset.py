"""The offset of Eq. 3: each band's minimum, after the paper's four conditioning steps."""

import numpy as np

from quac_cli.model.arrays import Array, Flags, Floats

BORDER = 1  # pixels dropped at each edge of the image


def conditioned_extremes(lines: Array, valid: Flags | None, zero: Floats | None = None) -> tuple[Floats, Floats]:
    """Each band's darkest and brightest conditioned value in whole lines (rows, columns, bands); NaN for none."""
    inner = slice(BORDER, -BORDER)
    sums = _sum_neighbours(lines[:, inner], None if valid is None else valid[:, inner])
    if sums.shape[1] < 3:
        return np.full(lines.shape[2], np.nan), np.full(lines.shape[2], np.nan)
    np.copyto(sums, np.nan, where=sums <= (0 if zero is None else 2 * zero.astype(np.float32)))
    filtered = median_of_three(sums[:, :-2], sums[:, 1:-1], sums[:, 2:])
    return np.fmin.reduce(filtered, axis=(0, 1)) / 2, np.fmax.reduce(filtered, axis=(0, 1)) / 2


def _sum_neighbours(lines: Array, valid: Flags | None) -> Floats:
    """Pairs do not overlap, so that a spike spoils one value and the median can remove it."""
    end = lines.shape[1] // 2 * 2
    with np.errstate(over="ignore", invalid="ignore"):  # fill may be huge or infinite
        sums: Floats = np.add(lines[:, 0:end:2], lines[:, 1:end:2], dtype=np.float32)
    if valid is not None:
        sums[~(valid[:, 0:end:2] & valid[:, 1:end:2])] = np.nan
    return sums


def median_of_three(a: Array, b: Array, c: Array) -> Array:
    """NaN where any of the three is NaN."""
    high = np.maximum(a, b)
    np.minimum(high, c, out=high)
    return np.asarray(np.maximum(np.minimum(a, b), high, out=high))
