"""The published variable haze: an offset for each tile and band, from every pixel.

These are the five steps of Adler-Golden, Bernstein, St. Peter and Tannian (2018). `TileMap` does the fifth.
"""

from __future__ import annotations

import numpy as np

from quac_cli.corrections.haze import words
from quac_cli.corrections.haze.formula import Haze
from quac_cli.corrections.haze.refined import RefinedHaze
from quac_cli.engine.inputs import CalibratedScene, Inputs, SceneSet
from quac_cli.engine.numerics.grid_filters import masked_mean
from quac_cli.engine.published.scan import median_of_three
from quac_cli.engine.refined.fit import RefinedFit
from quac_cli.engine.solve import LocalResult
from quac_cli.model.arrays import Array, Floats, Indices, Mask
from quac_cli.model.tile_map import TileMap, cell_counts
from quac_cli.model.window import Window

STRIP_VALUES = 1 << 21  # read at once
CACHED_VALUES = 1 << 17  # filtered at once: the median makes many temporaries
FEWEST_TILES = 4

TILE = 150
VIGNETTED_BORDER = 35
VALID_SHARE = 0.25
REJECTION_SIGMAS = 3


class PublishedHaze(RefinedHaze):
    """Maps an offset in each band. The paper has no test for uneven haze, so the refined method's serves."""

    def remove(self, inputs: Inputs, uniform: RefinedFit) -> LocalResult:
        scene_set, tile = inputs.scene_set, self._tile or TILE
        offsets = _tile_offsets(scene_set, tile)
        if offsets is None:
            return LocalResult(messages=(words.haze_tile_too_large(tile),))
        least = offsets.min(axis=(0, 1))  # stays in the values, and ends up in the table's offset
        haze_map = TileMap((offsets - least).astype(np.float32), tile, *scene_set.scenes[0].shape[:2])
        haze = Haze(haze_map, offset=scene_set.good.astype(float), dimming=np.zeros(len(scene_set.good)))
        return LocalResult(inputs.cleared_of(haze)._replace(zero=least), (words.offset_mapped(tile),))


def _tile_offsets(scene_set: SceneSet, tile: int) -> Floats | None:
    """Return the final T (rows + 2, columns + 2, bands), with 0 in bad bands; None if too few tiles are valid."""
    scene = scene_set.scenes[0]
    lines, samples, count = scene.shape
    if min(lines, samples) <= 2 * VIGNETTED_BORDER:
        return None
    footprint = scene.footprint()
    down, across = cell_counts(lines, samples, tile)
    starts = np.clip(np.arange(across) * tile - 1, 0, samples - 3)  # in the filtered lines, one column shorter
    tile_rows = [Window(max(row * tile, 1), min((row + 1) * tile, lines - 1), 0, samples) for row in range(down)]
    strips = [strip for tile_row in tile_rows for strip in scene.strips(tile_row, STRIP_VALUES)]
    measured = scene_set.map("Mapping the haze", lambda strip: _measure(scene, strip, footprint, starts), strips)

    minima, counts = np.full((down, across, count), np.inf), np.zeros((down, across))
    for strip, (strip_minima, strip_counts) in zip(strips, measured, strict=True):
        row = strip.top // tile
        minima[row] = np.fmin(minima[row], strip_minima)
        counts[row] += strip_counts
    valid = counts >= VALID_SHARE * tile**2
    if valid.sum() < FEWEST_TILES:
        return None
    return final_offsets(np.where(valid[..., None], np.where(scene_set.good, minima, 0), np.nan))


def _measure(
    scene: CalibratedScene, strip: Window, footprint: tuple[Indices, Indices], starts: Indices
) -> tuple[Floats, Indices]:
    """Return the filtered bands' minima, and the number of pixels used, in each tile that the strip crosses."""
    _, samples, count = scene.shape
    block, valid = scene.read(strip.rows(strip.top - 1, strip.bottom + 1))
    inside = inside_border(np.arange(strip.top, strip.bottom), np.arange(1, samples - 1), *footprint)
    if valid is not None:
        inside &= valid_3x3(valid)
    step = max(1, CACHED_VALUES // block[..., 0].size)
    filtered = (median_3x3(block[..., band : band + step]) for band in range(0, count, step))
    minima = np.hstack([provisional_offsets(part, inside, starts) for part in filtered])
    return minima, np.add.reduceat(inside.sum(axis=0), starts)


def median_3x3(block: Array) -> Array:
    """Filter a block (rows, columns, bands) by a 3 × 3 median, and drop its outer pixels.

    Each column of three is sorted once and used thrice. This runs over every value of the cube, where SciPy's
    general median filter takes three times as long.
    """
    above, middle, below = block[:-2], block[1:-1], block[2:]
    low, high = np.minimum(np.minimum(above, middle), below), np.maximum(np.maximum(above, middle), below)
    mid = median_of_three(above, middle, below)
    return median_of_three(
        np.maximum(np.maximum(low[:, :-2], low[:, 1:-1]), low[:, 2:]),
        median_of_three(mid[:, :-2], mid[:, 1:-1], mid[:, 2:]),
        np.minimum(np.minimum(high[:, :-2], high[:, 1:-1]), high[:, 2:]),
    )


def valid_3x3(valid: Mask) -> Mask:
    """Find the pixels of `median_3x3` whose nine values are all valid."""
    from scipy.ndimage import minimum_filter

    return np.asarray(minimum_filter(valid, size=3)[1:-1, 1:-1])


def inside_border(rows: Indices, columns: Indices, first: Indices, last: Indices) -> Mask:
    """Find the pixels within the vignetted border. `first` and `last` are each line's columns with data."""
    reach = np.clip(rows[:, None] + np.array([-VIGNETTED_BORDER, VIGNETTED_BORDER]), -1, len(first))
    padded_first, padded_last = np.r_[first, np.iinfo(np.intp).max], np.r_[last, -1]  # no data beyond either end
    left = np.maximum(first[rows] + VIGNETTED_BORDER, padded_first[reach].max(axis=1))
    right = np.minimum(last[rows] - VIGNETTED_BORDER, padded_last[reach].min(axis=1))
    return np.asarray((columns >= left[:, None]) & (columns <= right[:, None]))


def provisional_offsets(filtered: Array, valid: Mask, starts: Indices) -> Floats:
    """Do step 1 on lines within one row of tiles, which begin at the columns `starts`: return the minima."""
    highest = np.inf if filtered.dtype.kind == "f" else np.iinfo(filtered.dtype).max
    some = np.asarray(valid.any(axis=0))
    if not valid[:, some].all():
        np.copyto(filtered, filtered.dtype.type(highest), where=~valid[..., None])
    return np.asarray(np.minimum.reduceat(np.where(some[:, None], filtered.min(axis=0), np.inf), starts, axis=0))


def final_offsets(provisional: Floats) -> Floats:
    """Do steps 2 to 4 on T (rows, columns, bands), which is NaN in invalid tiles. The result has the border tile."""
    from scipy.ndimage import median_filter

    valid = np.asarray(np.isfinite(provisional).all(axis=2))
    mean, sigma = provisional[valid].mean(axis=0), provisional[valid].std(axis=0)
    kept = valid[..., None] & (np.abs(provisional - mean) <= REJECTION_SIGMAS * sigma + 1e-9 * np.abs(mean))
    offsets = np.pad(np.where(kept, provisional, np.nan), [(1, 1), (1, 1), (0, 0)], constant_values=np.nan)
    smoothed = masked_mean(offsets)
    smoothed = np.where(np.isnan(smoothed), np.nanmean(offsets, axis=(0, 1)), smoothed)
    return np.asarray(median_filter(smoothed, size=(3, 3, 1), mode="nearest"))
