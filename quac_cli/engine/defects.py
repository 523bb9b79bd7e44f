"""Faults of the detector. Every test here is blind to each band's gain and offset."""

import numpy as np

from quac_cli.model.arrays import Array, Flags, Floats, Indices

FEWEST_ROWS = 16  # to judge a column by
DEAD_CONTRAST = 0.1  # of the typical column's range
FEWEST_PILED = 3
PILED_SHARE = 0.001  # of the pixels, at one value
HOT_RANGES, HOT_SHARE = 150, 0.01  # of the range of the middle 80 %; of the pixels
DROPOUT_GAP = 0.5  # of the distance from the darkest other value to the mean


def dead_columns(grid: Array, valid: Flags, watched: Flags) -> Flags:
    """Columns of (rows, columns, bands) that, in some band, hardly vary and lie wholly outside their neighbours."""
    judged = np.flatnonzero(valid.sum(axis=0) >= FEWEST_ROWS)
    dead = np.zeros(grid.shape[1], bool)
    if len(judged) < 8:
        return dead
    if not valid.all():  # a valid pixel of the same column stands in, which changes no extreme
        grid = np.where(valid[..., None], grid, grid[valid.argmax(axis=0), np.arange(grid.shape[1])])
    low, high = (extreme[judged][:, watched].astype(np.float32) for extreme in (grid.min(axis=0), grid.max(axis=0)))
    typical = np.sort(high - low, axis=0)[len(judged) // 2]
    floor, ceiling = np.sort(low, axis=0)[len(judged) // 10], np.sort(high, axis=0)[-1 - len(judged) // 10]
    flat = high - low < DEAD_CONTRAST * typical
    stuck = flat & ((high < floor) | (low > ceiling))
    # A strip of open water is flat and dark too, but it is wide, and so are its neighbours' dark ends.
    beside = np.pad(low, [(2, 2), (0, 0)], mode="reflect")
    stuck &= (high < np.maximum(beside[:-4], beside[4:]) - DEAD_CONTRAST * typical) | (low > ceiling)
    dead[judged] = stuck.any(axis=1)
    return dead if 2 * dead.sum() < len(judged) else np.zeros_like(dead)


def _per_band(rare: Flags) -> Indices:
    return np.bincount(np.flatnonzero(rare) % rare.shape[1], minlength=rare.shape[1])


def saturated(spectra: Floats) -> Flags:
    """Pixels that pile up at some band's highest value."""
    at_top = spectra == spectra.max(axis=0)
    return np.asarray(at_top[:, _are_piled(at_top)].any(axis=1))


def saturation_levels(spectra: Array) -> Floats:
    """Those values; infinite in the bands where no pixels pile up, or where all do."""
    top = spectra.max(axis=0)
    at_top = spectra == top
    return np.where(_are_piled(at_top) & ~at_top.all(axis=0), top, np.inf)


def _are_piled(at_top: Flags) -> Flags:
    return np.asarray(_per_band(at_top) >= max(FEWEST_PILED, PILED_SHARE * len(at_top)))


def hot(deviations: Floats, usual_range: Floats) -> Flags:
    """A few pixels that lie farther from the median, in some band, than any cloud or glint does."""
    limit = np.where(usual_range > 0, HOT_RANGES * usual_range, np.inf)
    suspect = np.maximum(deviations.max(axis=0), -deviations.min(axis=0)) > limit
    found: Flags = np.asarray((np.abs(deviations[:, suspect]) > limit[suspect]).any(axis=1))
    return found if found.mean() < HOT_SHARE else np.zeros_like(found)


def dropouts(spectra: Floats) -> Flags:
    """Pixels that pile up at some band's lowest value, far below all others."""
    at_bottom = spectra == spectra.min(axis=0)
    dropped = np.zeros(len(spectra), bool)
    for band in np.flatnonzero(_per_band(at_bottom) >= FEWEST_PILED):
        values = spectra[:, band]
        others = values[~at_bottom[:, band]]
        if 2 * len(others) < len(values):
            continue
        second, mean = others.min(), others.mean(dtype=float)
        step = others[others > second].min(initial=np.inf) - second  # of quantisation, which is no gap
        if second - values.min() > max(DROPOUT_GAP * (mean - second), 3.5 * step):
            dropped |= at_bottom[:, band]
    return dropped
