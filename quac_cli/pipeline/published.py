"""The published method's two passes over every pixel: the offset, then the chunks."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from quac_cli.engine.estimate import Estimate, Steps
from quac_cli.engine.published import approximate as approximation
from quac_cli.engine.published import endmembers, filters
from quac_cli.engine.published.approximate import Approximation
from quac_cli.engine.published.channels import Channels
from quac_cli.engine.published.gain import FEWEST_VEGETATION_PIXELS, published_estimate
from quac_cli.engine.published.offset import BORDER, conditioned_extremes
from quac_cli.formats.cube import Window
from quac_cli.model import choices
from quac_cli.model.arrays import Floats
from quac_cli.model.spectra import Pixels
from quac_cli.pipeline.blocks import Workers
from quac_cli.pipeline.pool import Member, Pool

STRIP_VALUES = 1 << 23  # read at once
CACHED_VALUES = 1 << 19  # worked on at once


def estimate_published(
    pool: Pool, channels: Channels, library: Floats, units: str | None, zero: Floats | None, workers: Workers
) -> tuple[Estimate, list[str]]:
    dark, bright = find_extremes(pool, zero, workers)
    if units is None:
        radiance = approximation.falls_like_sunlight(pool.bands, bright)
    else:
        radiance = units in choices.WATTS_PER_UNIT
    if radiance:
        temperature = pool.first.survey.scene.profile.solar_temperature
        approximate = approximation.solar_normalisation(pool.bands, dark, bright, temperature)
        notes = [f"The values were taken as radiance and divided by a {temperature:.0f} K blackbody."]
    else:
        approximate = approximation.dark_to_bright_stretch(dark, bright)
        notes = ["The values are not radiance, so each band was stretched from dark to bright."]
    steps = find_steps(pool, approximate, channels, workers)
    return published_estimate(pool.bands, channels, library, steps, radiance), notes


def find_extremes(pool: Pool, zero: Floats | None, workers: Workers) -> tuple[Floats, Floats]:
    """Each band's conditioned darkest and brightest value; the plain ones where conditioning leaves no range."""
    tasks = [(member, window) for member in pool.members for window in _inner_strips(member)]
    found = list(workers.map("Finding the offset", lambda task: _strip_extremes(*task, zero), tasks))
    nothing = np.full(len(pool.bands), np.nan)
    dark = np.fmin.reduce([nothing, *(low for low, _ in found)])
    bright = np.fmax.reduce([nothing, *(high for _, high in found)])
    if not (conditioned := bright > dark).all():
        dark = np.where(conditioned, dark, pool.sample.spectra.min(axis=0))
        bright = np.where(conditioned, bright, pool.sample.spectra.max(axis=0))
    return dark, bright


def _inner_strips(member: Member) -> list[Window]:
    scene = member.survey.scene
    by_line = scene.cube.tile[0] == 1 and scene.meta.interleave != "bsq"
    values = (2 * CACHED_VALUES if member.haze else CACHED_VALUES) if by_line else STRIP_VALUES
    return _strips(member, member.survey.box.top + BORDER, member.survey.box.bottom - BORDER, values)


def _strip_extremes(member: Member, window: Window, zero: Floats | None) -> tuple[Floats, Floats]:
    block, valid = member.read(window)
    step = max(1, CACHED_VALUES // block[0].size)
    found = [
        conditioned_extremes(block[row : row + step], None if valid is None else valid[row : row + step], zero)
        for row in range(0, len(block), step)
    ]
    dark, bright = zip(*found, strict=True)
    return np.fmin.reduce(dark)[member.good].astype(float), np.fmax.reduce(bright)[member.good].astype(float)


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

    def __call__(self, task: tuple[Member, list[Window]]) -> _Chunk:
        member, parts = task
        chunk = _merge([self._strip(member, window) for window in parts])
        if len(parts) == 1:
            return chunk
        found = endmembers.chunk_endmembers(
            self.approximate.channels(chunk.endmembers.spectra, self.channels.selection)
        )
        return _Chunk(chunk.endmembers[found], chunk.vegetation_sum, chunk.vegetation_count)

    def _strip(self, member: Member, window: Window) -> _Chunk:
        block, valid = member.read(window)
        valid = np.ones(window.shape, bool) if valid is None else valid
        with np.errstate(all="ignore"):  # fill may hold anything
            kept = valid & endmembers.passes_filters(block, self.approximate, self.channels) if self.filtered else valid
            pure = valid & filters.pure_vegetation(block, self.approximate, self.channels)
            selected = self.approximate.channels(block, self.channels.selection)
            if member.haze and self.filtered:  # subtracting tile offsets leaves values ≤ 0, which the paper rejects
                kept &= (selected > 0).all(axis=-1)
            total = block[pure].sum(axis=0, dtype=float)
        places = np.argwhere(kept)[endmembers.chunk_endmembers(selected[kept])]
        spectra = block[places[:, 0], places[:, 1]].astype(float)
        return _Chunk(
            Pixels(spectra, member.on_first_grid(places + np.array([window.top, window.left]))), total, int(pure.sum())
        )


def _merge(chunks: list[_Chunk]) -> _Chunk:
    return _Chunk(
        Pixels.join([chunk.endmembers for chunk in chunks]),
        np.sum([chunk.vegetation_sum for chunk in chunks], axis=0),
        sum(chunk.vegetation_count for chunk in chunks),
    )


def find_steps(pool: Pool, approximate: Approximation, channels: Channels, workers: Workers) -> Steps:
    tasks = [
        (member, parts)
        for member, share in zip(pool.members, pool.shares, strict=True)
        for parts in _chunks(member, endmembers.CHUNKS * share)
    ]
    widened = Approximation(pool.widen(approximate.offset), pool.widen(approximate.scale))
    for filtered in (True, False):  # a scene that the filters empty is still corrected, and its verdict says how well
        search = _ChunkSearch(widened, channels.renumbered(np.flatnonzero(pool.good)), filtered)
        found = _merge(list(workers.map("Finding endmembers", search, tasks)))
        if len(found.endmembers):
            break
    enough = found.vegetation_count >= FEWEST_VEGETATION_PIXELS
    vegetation = found.vegetation_sum[pool.good] / found.vegetation_count if enough else None
    candidates = Pixels(found.endmembers.spectra[:, pool.good], found.endmembers.places)
    return Steps(approximate, candidates, endmembers.final_endmembers(candidates, approximate, channels), vegetation)


def _chunks(member: Member, count: float) -> list[list[Window]]:
    """The cube's share of the chunks: runs of whole lines, each as the strips in which it is read."""
    box = member.survey.box
    edges = box.top + np.unique(np.linspace(0, box.shape[0], max(round(count), 1) + 1).round().astype(int))
    slim = member.haze and member.survey.scene.cube.tile[0] == 1  # cleared values are floats, beside their haze
    values = STRIP_VALUES // 4 if slim else STRIP_VALUES
    return [_strips(member, top, bottom, values) for top, bottom in pairwise(edges.tolist())]


def _strips(member: Member, top: int, bottom: int, values: int) -> list[Window]:
    box = member.survey.box
    rows = max(1, values // (box.shape[1] * member.survey.scene.meta.count))
    return [box._replace(top=start, bottom=min(start + rows, bottom)) for start in range(top, bottom, rows)]
