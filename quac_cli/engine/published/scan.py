"""The published method's two passes over every pixel: the offset, then the chunks."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from quac_cli.engine.channels import Channels
from quac_cli.engine.estimate import Approximation, Steps
from quac_cli.engine.inputs import Image, Mosaic
from quac_cli.engine.published import endmembers, filters
from quac_cli.engine.published.gain import FEWEST_VEGETATION_PIXELS
from quac_cli.engine.published.offset import BORDER, conditioned_extremes
from quac_cli.model.arrays import Flags, Floats
from quac_cli.model.spectra import Pixels
from quac_cli.model.window import Window

STRIP_VALUES = 1 << 23  # read at once
CACHED_VALUES = 1 << 19  # worked on at once


def find_extremes(mosaic: Mosaic, zero: Floats | None) -> tuple[Floats, Floats]:
    """Each band's conditioned darkest and brightest value; the plain ones where conditioning leaves no range."""
    tasks = [(image, window) for image in mosaic.images for window in _inner_strips(image)]
    dark = bright = np.full(mosaic.good.sum(), np.nan)
    for low, high in mosaic.map("Finding the offset", lambda task: _strip_extremes(*task, zero, mosaic.good), tasks):
        dark, bright = np.fmin(dark, low), np.fmax(bright, high)
    if not (conditioned := bright > dark).all():
        dark = np.where(conditioned, dark, mosaic.sample.spectra.min(axis=0))
        bright = np.where(conditioned, bright, mosaic.sample.spectra.max(axis=0))
    return dark, bright


def _inner_strips(image: Image) -> list[Window]:
    inner = image.box.rows(image.box.top + BORDER, image.box.bottom - BORDER)
    return image.strips(inner, 2 * CACHED_VALUES if image.effects else CACHED_VALUES)


def _strip_extremes(image: Image, window: Window, zero: Floats | None, good: Flags) -> tuple[Floats, Floats]:
    block, valid = image.read(window)
    step = max(1, CACHED_VALUES // block[0].size)
    found = [
        conditioned_extremes(block[row : row + step], None if valid is None else valid[row : row + step], zero)
        for row in range(0, len(block), step)
    ]
    dark, bright = zip(*found, strict=True)
    return np.fmin.reduce(dark)[good].astype(float), np.fmax.reduce(bright)[good].astype(float)


@dataclass(frozen=True, eq=False)
class _Chunk:
    endmembers: Pixels
    vegetation_sum: Floats
    vegetation_count: int


@dataclass(frozen=True, eq=False)
class _ChunkSearch:
    """Works on all bands, good or not, so that a strip is never copied."""

    approximate: Approximation
    channels: Channels
    filtered: bool

    def __call__(self, task: tuple[Image, list[Window]]) -> _Chunk:
        image, parts = task
        chunk = _merge([self._strip(image, window) for window in parts])
        if len(parts) == 1:
            return chunk
        found = endmembers.chunk_endmembers(
            self.approximate.channels(chunk.endmembers.spectra, self.channels.selection)
        )
        return _Chunk(chunk.endmembers[found], chunk.vegetation_sum, chunk.vegetation_count)

    def _strip(self, image: Image, window: Window) -> _Chunk:
        block, valid = image.read(window)
        valid = np.ones(window.shape, bool) if valid is None else valid
        with np.errstate(all="ignore"):  # fill may hold anything
            kept = valid & endmembers.passes_filters(block, self.approximate, self.channels) if self.filtered else valid
            pure = valid & filters.pure_vegetation(block, self.approximate, self.channels)
            selected = self.approximate.channels(block, self.channels.selection)
            # Subtracting the tiles' offsets leaves values ≤ 0, which the paper rejects.
            if image.effects.haze and self.filtered:
                kept &= (selected > 0).all(axis=-1)
            total = block[pure].sum(axis=0, dtype=float)
        places = np.argwhere(kept)[endmembers.chunk_endmembers(selected[kept])]
        spectra = block[places[:, 0], places[:, 1]].astype(float)
        return _Chunk(
            Pixels(spectra, image.on_first_grid(places + np.array([window.top, window.left]))), total, int(pure.sum())
        )


def _merge(chunks: list[_Chunk]) -> _Chunk:
    return _Chunk(
        Pixels.join([chunk.endmembers for chunk in chunks]),
        np.sum([chunk.vegetation_sum for chunk in chunks], axis=0),
        sum(chunk.vegetation_count for chunk in chunks),
    )


def find_steps(mosaic: Mosaic, approximate: Approximation, channels: Channels) -> Steps:
    tasks = [
        (image, parts)
        for image, share in zip(mosaic.images, mosaic.shares, strict=True)
        for parts in _chunks(image, endmembers.CHUNKS * share)
    ]
    widened = Approximation(mosaic.widen(approximate.offset), mosaic.widen(approximate.scale))
    for filtered in (True, False):  # a scene that the filters empty is still corrected, and its verdict says how well
        search = _ChunkSearch(widened, channels.renumbered(np.flatnonzero(mosaic.good)), filtered)
        found = _merge(list(mosaic.map("Finding endmembers", search, tasks)))
        if len(found.endmembers):
            break
    enough = found.vegetation_count >= FEWEST_VEGETATION_PIXELS
    vegetation = found.vegetation_sum[mosaic.good] / found.vegetation_count if enough else None
    candidates = Pixels(found.endmembers.spectra[:, mosaic.good], found.endmembers.places)
    return Steps(approximate, candidates, endmembers.final_endmembers(candidates, approximate, channels), vegetation)


def _chunks(image: Image, count: float) -> list[list[Window]]:
    """The image's share of the chunks: runs of whole lines, each as the strips in which it is read."""
    box = image.box
    edges = box.top + np.unique(np.linspace(0, box.shape[0], max(round(count), 1) + 1).round().astype(int))
    values = STRIP_VALUES // 4 if image.effects else STRIP_VALUES  # cleared values are floats, beside their maps
    return [image.strips(box.rows(top, bottom), values) for top, bottom in pairwise(edges.tolist())]
