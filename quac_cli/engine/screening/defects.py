"""Faults of the detector: dead columns, saturation, hot pixels and dropouts.

Every test here is blind to each band's gain and offset.
"""

import numpy as np

from quac_cli.model.arrays import Array, Floats, Indices, Mask

FEWEST_ROWS, FEWEST_COLUMNS = 16, 8  # to judge a column by, and to compare it with
DEAD_CONTRAST = 0.1  # of the typical column's range
FEWEST_PILED = 3  # pixels at one value
PILED_SHARE = 0.001  # of the pixels, at one value
HOT_RANGES, HOT_SHARE = 150, 0.01  # of the range of the middle 80 %; of the pixels
DROPOUT_GAP = 0.5  # of the distance from the darkest other value to the mean
DROPOUT_STEPS = 3.5  # of quantisation: a smaller gap is none


def dead_columns(grid: Array, valid: Mask, watched: Mask) -> Mask:
    """Find the columns that, in some watched band, hardly vary and lie wholly outside their neighbours.

    `grid` is (rows, columns, bands).
    """
    judged = np.flatnonzero(valid.sum(axis=0) >= FEWEST_ROWS)
    dead = np.zeros(grid.shape[1], bool)
    if len(judged) < FEWEST_COLUMNS:
        return dead
    if not valid.all():  # a valid pixel of the same column stands in, which changes no extreme
        grid = np.where(valid[..., None], grid, grid[valid.argmax(axis=0), np.arange(grid.shape[1])])
    low, high = (extreme[judged][:, watched].astype(np.float32) for extreme in (grid.min(axis=0), grid.max(axis=0)))
    typical = np.sort(high - low, axis=0)[len(judged) // 2]
    floor = np.sort(low, axis=0)[len(judged) // 10]
    ceiling = np.sort(high, axis=0)[-1 - len(judged) // 10]
    flat = high - low < DEAD_CONTRAST * typical
    stuck = flat & ((high < floor) | (low > ceiling))
    # A strip of open water is flat and dark too, but it is wide, and so are its neighbours' dark ends.
    beside = np.pad(low, [(2, 2), (0, 0)], mode="reflect")
    stuck &= (high < np.maximum(beside[:-4], beside[4:]) - DEAD_CONTRAST * typical) | (low > ceiling)
    dead[judged] = stuck.any(axis=1)
    return dead if 2 * dead.sum() < len(judged) else np.zeros_like(dead)


def saturated(spectra: Floats, highest: Floats) -> Mask:
    """Return a mask of the pixels that pile up at some band's `highest` value."""
    at_top = spectra == highest
    return np.asarray(at_top[:, _are_piled(at_top)].any(axis=1))


def saturation_levels(spectra: Array) -> Floats:
    """Return each band's highest value if some pixels, but not all, pile up there; else infinity."""
    top = spectra.max(axis=0)
    at_top = spectra == top
    return np.where(_are_piled(at_top) & ~at_top.all(axis=0), top, np.inf)


def hot(deviations: Floats, farthest: Floats, usual_range: Floats) -> Mask:
    """Return a mask of a few pixels that lie farther from the median, in some band, than any cloud or glint does.

    `deviations` (pixels, bands) are from the median, and `farthest` is the size of each band's largest.
    """
    limit = np.where(usual_range > 0, HOT_RANGES * usual_range, np.inf)
    suspect = farthest > limit
    found: Mask = np.asarray((np.abs(deviations[:, suspect]) > limit[suspect]).any(axis=1))
    return found if found.mean() < HOT_SHARE else np.zeros_like(found)


def dropouts(spectra: Floats, lowest: Floats) -> Mask:
    """Return a mask of the pixels that pile up at some band's `lowest` value, far below all others."""
    at_bottom = spectra == lowest
    dropped = np.zeros(len(spectra), bool)
    for band in np.flatnonzero(_per_band(at_bottom) >= FEWEST_PILED):
        values = spectra[:, band]
        others = values[~at_bottom[:, band]]
        if 2 * len(others) < len(values):
            continue
        second, mean = others.min(), others.mean(dtype=float)
        step = others[others > second].min(initial=np.inf) - second
        if second - lowest[band] > max(DROPOUT_GAP * (mean - second), DROPOUT_STEPS * step):
            dropped |= at_bottom[:, band]
    return dropped


def _per_band(rare: Mask) -> Indices:
    """Count the true values of a mask (pixels, bands) in each band. It is quick where they are rare."""
    return np.bincount(np.flatnonzero(rare) % rare.shape[1], minlength=rare.shape[1])


def _are_piled(at_top: Mask) -> Mask:
    """Tell for each band whether enough pixels have its highest value to make a pile."""
    return np.asarray(_per_band(at_top) >= max(FEWEST_PILED, PILED_SHARE * len(at_top)))
