"""The published method's two passes over every pixel: first for the offset, then for the chunks' endmembers.

The offset is each band's minimum, after the paper's four conditioning steps.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from quac_cli.engine.channels import Channels
from quac_cli.engine.estimate import Approximation, Steps
from quac_cli.engine.inputs import CalibratedScene, SceneSet
from quac_cli.engine.published.endmembers import (
    CHUNKS,
    chunk_endmembers,
    final_endmembers,
    passes_filters,
    pure_vegetation,
)
from quac_cli.model.arrays import Array, Floats, Mask
from quac_cli.model.spectra import Pixels
from quac_cli.model.window import Window

BORDER = 1  # pixels dropped at each edge of the scene
FEWEST_VEGETATION_PIXELS = 100  # for a mean spectrum of pure vegetation
OFFSET_STRIP_VALUES = 1 << 19  # worked on at once, so that they stay in the cache
CHUNK_STRIP_VALUES = 1 << 23  # read at once


@dataclass(frozen=True, eq=False)
class _Chunk:
    """What the search found in some lines: their endmembers, and the sum of their pure vegetation."""

    endmembers: Pixels
    vegetation_sum: Floats
    vegetation_count: int


@dataclass(frozen=True, eq=False)
class _ChunkSearch:
    """The endmember search in one chunk. It works on all bands, good or not, so that no strip is copied."""

    approximate: Approximation
    channels: Channels
    filtered: bool  # whether the filters are in force
    positive_only: bool  # whether they also discard pixels at or below the offset

    def __call__(self, task: tuple[CalibratedScene, list[Window]]) -> _Chunk:
        """Search each strip of a chunk, and then the strips' endmembers."""
        scene, strips = task
        chunk = _merge([self._strip(scene, window) for window in strips])
        if len(strips) == 1:
            return chunk
        selected = self.approximate.channels(chunk.endmembers.spectra, self.channels.selection)
        return _Chunk(chunk.endmembers[chunk_endmembers(selected)], chunk.vegetation_sum, chunk.vegetation_count)

    def _strip(self, scene: CalibratedScene, window: Window) -> _Chunk:
        """Read one strip, and find its endmembers and its pure vegetation."""
        block, valid = scene.read(window)
        valid = np.ones(window.shape, bool) if valid is None else valid
        with np.errstate(all="ignore"):  # fill may hold anything
            kept = valid & passes_filters(block, self.approximate, self.channels) if self.filtered else valid
            pure = valid & pure_vegetation(block, self.approximate, self.channels)
            selected = self.approximate.channels(block, self.channels.selection)
            # Subtracting the tiles' offsets leaves values ≤ 0, which the paper rejects.
            if self.positive_only and self.filtered:
                kept &= (selected > 0).all(axis=-1)
            total = block[pure].sum(axis=0, dtype=float)
        places = np.argwhere(kept)[chunk_endmembers(selected[kept])]
        spectra = block[places[:, 0], places[:, 1]].astype(float)
        places = scene.on_first_grid(places + np.array([window.top, window.left]))
        return _Chunk(Pixels(spectra, places), total, int(pure.sum()))


def find_extremes(scene_set: SceneSet, zero: Floats | None) -> tuple[Floats, Floats]:
    """Find each good band's darkest and brightest conditioned value.

    Where conditioning leaves no range, they are the sample's plain extremes. `zero` is as in `Inputs`.
    """
    tasks = [(scene, window) for scene in scene_set.scenes for window in _inner_strips(scene)]
    dark = bright = np.full(scene_set.good.sum(), np.nan)
    extremes = scene_set.map("Finding the offset", lambda task: _strip_extremes(*task, zero, scene_set.good), tasks)
    for low, high in extremes:
        dark, bright = np.fmin(dark, low), np.fmax(bright, high)
    if not (conditioned := bright > dark).all():
        dark = np.where(conditioned, dark, scene_set.sample.spectra.min(axis=0))
        bright = np.where(conditioned, bright, scene_set.sample.spectra.max(axis=0))
    return dark, bright


def find_steps(scene_set: SceneSet, approximate: Approximation, channels: Channels, positive_only: bool) -> Steps:
    """Find the endmembers of each chunk, the final endmembers, and the mean of the pure vegetation."""
    tasks = [
        (scene, parts)
        for scene, share in zip(scene_set.scenes, scene_set.shares, strict=True)
        for parts in _chunks(scene, CHUNKS * share)
    ]
    widened = Approximation(scene_set.widen(approximate.offset), scene_set.widen(approximate.scale))
    for filtered in (True, False):  # a scene that the filters empty is still corrected, and its verdict says how well
        search = _ChunkSearch(widened, channels.renumbered(np.flatnonzero(scene_set.good)), filtered, positive_only)
        found = _merge(list(scene_set.map("Finding endmembers", search, tasks)))
        if len(found.endmembers):
            break
    enough = found.vegetation_count >= FEWEST_VEGETATION_PIXELS
    vegetation = found.vegetation_sum[scene_set.good] / found.vegetation_count if enough else None
    candidates = Pixels(found.endmembers.spectra[:, scene_set.good], found.endmembers.places)
    return Steps(approximate, candidates, final_endmembers(candidates, approximate, channels), vegetation)


def conditioned_extremes(lines: Array, valid: Mask | None, zero: Floats | None = None) -> tuple[Floats, Floats]:
    """Return each band's darkest and brightest conditioned value in lines (rows, columns, bands).

    The border is dropped, neighbours are averaged, values at or below `zero` are rejected, and a median removes spikes.
    A band that has no value left gets NaN.
    """
    inner = slice(BORDER, -BORDER)
    sums = _sum_neighbours(lines[:, inner], None if valid is None else valid[:, inner])
    if sums.shape[1] < 3:
        return np.full(lines.shape[2], np.nan), np.full(lines.shape[2], np.nan)
    np.copyto(sums, np.nan, where=sums <= (0 if zero is None else 2 * zero.astype(np.float32)))
    filtered = median_of_three(sums[:, :-2], sums[:, 1:-1], sums[:, 2:])
    return np.fmin.reduce(filtered, axis=(0, 1)) / 2, np.fmax.reduce(filtered, axis=(0, 1)) / 2


def median_of_three(a: Array, b: Array, c: Array) -> Array:
    """Return the median of three arrays, value by value, or NaN where any of them is NaN."""
    high = np.maximum(a, b)
    np.minimum(high, c, out=high)
    return np.asarray(np.maximum(np.minimum(a, b), high, out=high))


def _inner_strips(scene: CalibratedScene) -> list[Window]:
    """Cut a scene, without its top and bottom border, into strips for the first pass."""
    inner = scene.box.rows(scene.box.top + BORDER, scene.box.bottom - BORDER)
    return scene.strips(inner, 2 * OFFSET_STRIP_VALUES if scene.effects else OFFSET_STRIP_VALUES)


def _strip_extremes(scene: CalibratedScene, window: Window, zero: Floats | None, good: Mask) -> tuple[Floats, Floats]:
    """Read one strip, and return its conditioned extremes in the good bands."""
    block, valid = scene.read(window)
    step = max(1, OFFSET_STRIP_VALUES // block[0].size)
    found = [
        conditioned_extremes(block[row : row + step], None if valid is None else valid[row : row + step], zero)
        for row in range(0, len(block), step)
    ]
    dark, bright = zip(*found, strict=True)
    return np.fmin.reduce(dark)[good].astype(float), np.fmax.reduce(bright)[good].astype(float)


def _sum_neighbours(lines: Array, valid: Mask | None) -> Floats:
    """Add the pixels of each line in pairs, with NaN for a pair that is not valid.

    Pairs do not overlap, so that a spike spoils one value and the median can remove it.
    """
    end = lines.shape[1] // 2 * 2
    with np.errstate(over="ignore", invalid="ignore"):  # fill may be huge or infinite
        sums: Floats = np.add(lines[:, 0:end:2], lines[:, 1:end:2], dtype=np.float32)
    if valid is not None:
        sums[~(valid[:, 0:end:2] & valid[:, 1:end:2])] = np.nan
    return sums


def _chunks(scene: CalibratedScene, count: float) -> list[list[Window]]:
    """Cut a scene into about `count` chunks: runs of whole lines, each as the strips in which it is read."""
    box = scene.box
    edges = box.top + np.unique(np.linspace(0, box.shape[0], max(round(count), 1) + 1).round().astype(int))
    # Values that are cleared of effects are floats, and their maps take memory too.
    values = CHUNK_STRIP_VALUES // 4 if scene.effects else CHUNK_STRIP_VALUES
    return [scene.strips(box.rows(top, bottom), values) for top, bottom in pairwise(edges.tolist())]


def _merge(chunks: list[_Chunk]) -> _Chunk:
    """Join the findings of several strips or chunks."""
    return _Chunk(
        Pixels.join([chunk.endmembers for chunk in chunks]),
        np.sum([chunk.vegetation_sum for chunk in chunks], axis=0),
        sum(chunk.vegetation_count for chunk in chunks),
    )
