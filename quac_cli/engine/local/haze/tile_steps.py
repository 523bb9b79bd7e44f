"""The five steps of Adler-Golden, Bernstein, St. Peter and Tannian (2018). `TileMap` does the fifth."""

from __future__ import annotations

import numpy as np

from quac_cli.engine.local.neighbours import masked_mean
from quac_cli.engine.published.offset import median_of_three
from quac_cli.model.arrays import Array, Flags, Floats, Indices

TILE = 150
VIGNETTED_BORDER = 35
VALID_SHARE = 0.25
REJECTION_SIGMAS = 3


def median_3x3(block: Array) -> Array:
    """Of (rows, columns, bands), without its outer pixels: each column of three is sorted once and used thrice.

    This runs over every value of the cube, where SciPy's general median filter takes three times as long.
    """
    above, middle, below = block[:-2], block[1:-1], block[2:]
    low, high = np.minimum(np.minimum(above, middle), below), np.maximum(np.maximum(above, middle), below)
    mid = median_of_three(above, middle, below)
    return median_of_three(
        np.maximum(np.maximum(low[:, :-2], low[:, 1:-1]), low[:, 2:]),
        median_of_three(mid[:, :-2], mid[:, 1:-1], mid[:, 2:]),
        np.minimum(np.minimum(high[:, :-2], high[:, 1:-1]), high[:, 2:]),
    )


def valid_3x3(valid: Flags) -> Flags:
    """The pixels of `median_3x3` whose nine values are all valid."""
    from scipy.ndimage import minimum_filter

    return np.asarray(minimum_filter(valid, size=3)[1:-1, 1:-1])


def inside_border(rows: Indices, columns: Indices, first: Indices, last: Indices) -> Flags:
    """Pixels at least 35 from the image's edge, where `first` and `last` are each line's columns with data."""
    reach = np.clip(rows[:, None] + np.array([-VIGNETTED_BORDER, VIGNETTED_BORDER]), -1, len(first))
    padded_first, padded_last = np.r_[first, np.iinfo(np.intp).max], np.r_[last, -1]  # no data beyond either end
    left = np.maximum(first[rows] + VIGNETTED_BORDER, padded_first[reach].max(axis=1))
    right = np.minimum(last[rows] - VIGNETTED_BORDER, padded_last[reach].min(axis=1))
    return np.asarray((columns >= left[:, None]) & (columns <= right[:, None]))


def provisional_offsets(filtered: Array, valid: Flags, starts: Indices) -> Floats:
    """Step 1 on lines within one row of tiles, which begin at the columns `starts`: the minima."""
    highest = np.inf if filtered.dtype.kind == "f" else np.iinfo(filtered.dtype).max
    some = np.asarray(valid.any(axis=0))
    if not valid[:, some].all():
        np.copyto(filtered, filtered.dtype.type(highest), where=~valid[..., None])
    return np.asarray(np.minimum.reduceat(np.where(some[:, None], filtered.min(axis=0), np.inf), starts, axis=0))


def final_offsets(provisional: Floats) -> Floats:
    """Steps 2 to 4 on T (rows, columns, bands), which is NaN in invalid tiles. The result has the border tile."""
    from scipy.ndimage import median_filter

    valid = np.asarray(np.isfinite(provisional).all(axis=2))
    mean, sigma = provisional[valid].mean(axis=0), provisional[valid].std(axis=0)
    kept = valid[..., None] & (np.abs(provisional - mean) <= REJECTION_SIGMAS * sigma + 1e-9 * np.abs(mean))
    offsets = np.pad(np.where(kept, provisional, np.nan), [(1, 1), (1, 1), (0, 0)], constant_values=np.nan)
    smoothed = masked_mean(offsets)
    smoothed = np.where(np.isnan(smoothed), np.nanmean(offsets, axis=(0, 1)), smoothed)
    return np.asarray(median_filter(smoothed, size=(3, 3, 1), mode="nearest"))
