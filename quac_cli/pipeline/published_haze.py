"""The 2018 paper's tile offsets, from every pixel of a cube."""

from __future__ import annotations

import numpy as np

from quac_cli.engine.local.haze import tile_offsets as published
from quac_cli.engine.local.neighbours import around
from quac_cli.formats.cube import Window
from quac_cli.model.arrays import Floats, Indices
from quac_cli.model.haze_map import cell_counts
from quac_cli.pipeline.blocks import Workers, strips
from quac_cli.pipeline.pool import Member

STRIP_VALUES, TILED_STRIP_VALUES = 1 << 21, 1 << 23  # a strip of a tiled file decodes all the tiles that it touches
CACHED_VALUES = 1 << 17
FEWEST_TILES = 4


def tile_offsets(member: Member, tile: int, workers: Workers) -> Floats | None:
    """The final T (rows + 2, columns + 2, bands), 0 in bad bands; None if too few tiles are valid."""
    meta = member.survey.scene.meta
    if min(meta.lines, meta.samples) <= 2 * published.VIGNETTED_BORDER:
        return None
    first, last = _footprint(member, workers)
    shape = cell_counts(meta.lines, meta.samples, tile)
    minima, counts = np.full((*shape, meta.count), np.inf), np.zeros(shape)
    starts = np.clip(np.arange(shape[1]) * tile - 1, 0, meta.samples - 3)  # in the filtered lines, one column shorter

    def measure(window: Window) -> tuple[Floats, Indices]:
        block, valid = member.read(window._replace(top=window.top - 1, bottom=window.bottom + 1))
        inside = published.inside_border(np.arange(*window[:2]), np.arange(1, meta.samples - 1), first, last)
        if valid is not None:
            inside &= around(valid)[:, 1:-1, 1:-1].all(axis=0)
        step = max(1, CACHED_VALUES // block[..., 0].size)  # the median makes many temporaries
        parts = (published.median_3x3(block[..., band : band + step]) for band in range(0, meta.count, step))
        minima = np.hstack([published.provisional_offsets(part, inside, starts) for part in parts])
        return minima, np.add.reduceat(inside.sum(axis=0), starts)

    bounds = [(max(row * tile, 1), min((row + 1) * tile, meta.lines - 1)) for row in range(shape[0])]
    values = STRIP_VALUES if member.survey.scene.cube.tile[0] == 1 else TILED_STRIP_VALUES
    tasks = [window for top, bottom in bounds for window in strips(top, bottom, meta, values)]
    for window, (low, count) in zip(tasks, workers.map("Mapping the haze", measure, tasks), strict=True):
        minima[window.top // tile] = np.fmin(minima[window.top // tile], low)
        counts[window.top // tile] += count
    valid = counts >= published.VALID_SHARE * tile**2
    if valid.sum() < FEWEST_TILES:
        return None
    return published.final_offsets(np.where(valid[..., None], np.where(member.good, minima, 0), np.nan))


def _footprint(member: Member, workers: Workers) -> tuple[Indices, Indices]:
    """Each line's first and last column with data. A cube whose sample met no fill is taken to be whole."""
    survey, meta = member.survey, member.survey.scene.meta
    if survey.fill.valid(survey.grid.values) is None and survey.grid.has_data.all():
        box, rows = survey.box, np.arange(meta.lines)
        inside = (rows >= box.top) & (rows < box.bottom)
        return np.where(inside, box.left, meta.samples), np.where(inside, box.right - 1, -1)

    def span(window: Window) -> Indices:
        valid = survey.read(window)[1]
        valid = np.ones(window.shape, bool) if valid is None else valid
        ends = [valid.argmax(axis=1), meta.samples - 1 - valid[:, ::-1].argmax(axis=1)]
        return np.where(valid.any(axis=1), ends, [[meta.samples], [-1]])

    first, last = np.hstack(list(workers.map("Finding the edges", span, strips(0, meta.lines, meta, STRIP_VALUES))))
    return first, last
