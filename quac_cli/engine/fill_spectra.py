"""Fill that differs from band to band, as band maths or a gain leaves it: one spectrum, repeated exactly."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from quac_cli.model.arrays import Array, Flags

FEWEST_REPEATS = 4
FEWEST_BANDS = 2
MOST_COUNTED = 400  # pixels among which the commonest spectrum is sought
FAR_RANGES = 5  # above the data, in units of their range: no cloud is that bright without a dimmer rim
BULK_SHARE = 0.99  # of the pixels: the few brighter ones, often saturated, say nothing of a band's range
OUTSIDE_SHARE = 0.9  # of the bands: in a few, such as absorptions, noise may reach the fill


def repeated_spectra(grid: Array, left: Flags, edge: Array, watched: Flags) -> Iterator[Array]:
    """The commonest spectrum among the lowest and highest pixels that are `left`, and on the `edge`, if they repeat."""
    if not (left.any() and watched.any()):
        return
    band = grid[..., np.flatnonzero(watched)[watched.sum() // 2]]
    lowest, highest = (grid[left & (band == extreme.reduce(band[left]))] for extreme in (np.fmin, np.fmax))
    for among in (lowest, edge, highest):
        among = among[:: len(among) // MOST_COUNTED + 1]
        spectra = [pixel[watched].tobytes() for pixel in among]
        for spectrum, count in Counter(spectra).most_common(1):
            if count >= FEWEST_REPEATS:
                yield among[spectra.index(spectrum)].copy()


def is_no_measurement(spectrum: Array, others: Array, gap: float, is_border: bool) -> bool:
    """Whether a repeated spectrum lies where no surface does, given the `others` (pixels, bands) of the scene.

    Below all data, it must be negative or a border that a `gap` (of each band's range) sets apart. Above all data
    it must be far away, and farther still unless it is a border, since a saturated cloud is one spectrum too.
    """
    if len(spectrum) < FEWEST_BANDS or not len(others):
        return False
    others = np.where(others == spectrum, np.nan, others.astype(np.float32))  # a scan's edge differs by band
    low, high = np.fmin.reduce(others, axis=0), np.fmax.reduce(others, axis=0)
    if np.mean(spectrum < low) >= OUTSIDE_SHARE and np.mean(spectrum < 0) > 0.5:
        return True
    if is_border and np.mean(spectrum < low - gap * (_top_of_bulk(others) - low)) > 0.5:
        return True
    return bool(np.mean(spectrum > high + (1 if is_border else FAR_RANGES) * (high - low)) >= OUTSIDE_SHARE)


def _top_of_bulk(pixels: Array) -> Array:
    """In each band, the value that `BULK_SHARE` of the pixels with a value do not exceed."""
    ranks = (BULK_SHARE * np.isfinite(pixels).sum(axis=0)).astype(int)
    return np.asarray(np.take_along_axis(np.sort(pixels, axis=0), ranks[None], axis=0)[0])
