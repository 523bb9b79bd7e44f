"""The last pass: read, correct and write the output's pixels, block by block."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import closing
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from quac_cli.engine.apply import blank, reflectance
from quac_cli.engine.screening.fill import Fill
from quac_cli.formats.cube import NODATA, NoWriter, Writer, stored_unit
from quac_cli.model.arrays import Array
from quac_cli.model.effects import Location
from quac_cli.model.gain_offset import GainOffset
from quac_cli.model.window import Window
from quac_cli.pipeline.blocks import Workers, cut, windows
from quac_cli.pipeline.output_grid import OutputGrid

if TYPE_CHECKING:
    from quac_cli.pipeline.quality import QualityLayer

STRIP_BYTES = 64 * 2**20


class _Corrected(NamedTuple):
    """One window of the output."""

    reflectance: Array
    bits: Array | None  # of the quality layer


def write_corrected(
    grid: OutputGrid,
    table: GainOffset,
    fill: Fill,
    dtype: np.dtype[Any],
    writer: Writer,
    workers: Workers,
    layer: QualityLayer | None = None,
) -> None:
    """Correct every pixel of the grid, and hand it to the writer, and its bits to the quality layer."""
    cube = grid.cube
    # A map grid is gathered in squares, but a flat file is written twice as fast in whole lines.
    in_strips = cube.unmapped is not None and writer.tile == (1, 1)

    def correct(window: Window) -> _Corrected:
        source = window.moved(grid.window.top, grid.window.left)
        stored, result = _correct_block(grid, source, table, fill, dtype)
        return _Corrected(result, layer.bits(source, stored, result) if layer else None)

    def work(window: Window) -> tuple[Array | None, Array | None]:
        result, bits = _tile_by_tile(window, cube.tile, correct) if in_strips else correct(window)
        if writer.ordered:
            return result, bits
        writer.write(window, result)
        return None, bits

    tasks = _strips_of_tiles(grid, dtype) if in_strips else windows(grid.meta, cube.tile, writer.tile)
    value_bytes = (dtype if in_strips else cube.meta.dtype).itemsize
    workers = workers.holding(math.prod(tasks[0].shape) * cube.meta.count * value_bytes)
    with closing(workers.map("Correcting", work, tasks)) as results:
        for window, (result, bits) in zip(tasks, results, strict=True):
            if result is not None:
                writer.write(window, result)
            if layer and bits is not None:
                layer.write(window, bits)
        writer.finish()


def write_quality_alone(grid: OutputGrid, table: GainOffset, fill: Fill, workers: Workers, layer: QualityLayer) -> None:
    """Make the last pass for the quality layer only, as it would be made for the default output."""
    write_corrected(grid, table, fill, np.dtype(np.int16), NoWriter(), workers, layer)


def _correct_block(
    grid: OutputGrid, window: Window, table: GainOffset, fill: Fill, dtype: np.dtype[Any]
) -> tuple[Array, Array]:
    """Return a window's stored values and their reflectance. A scene's empty corners are not computed."""
    stored, has_data = grid.cube.read(window)
    if has_data is not None and not has_data.any():
        nothing = np.broadcast_to(np.full(stored.shape[1:], NODATA, dtype), stored.shape)
        return nothing, nothing
    missing = fill.missing(stored)
    if missing is not None and missing[0].all() and missing.all():
        return stored, np.full_like(stored, NODATA, dtype)
    location = Location.of_window(window, grid.rasters)
    result = reflectance(stored, table, dtype, stored_unit(dtype), NODATA + 1, location, missing)
    blank(result, missing, has_data, table.good, NODATA)
    return stored, result


def _strips_of_tiles(grid: OutputGrid, dtype: np.dtype[Any]) -> list[Window]:
    """Cut the output into rows of the cube's tiles, each as wide as memory allows."""
    rows, columns = grid.cube.tile
    columns *= max(1, STRIP_BYTES // (rows * columns * grid.meta.count * dtype.itemsize))
    return cut(Window(0, grid.meta.lines, 0, grid.meta.samples), rows, columns)


def _tile_by_tile(window: Window, tile: tuple[int, int], correct: Callable[[Window], _Corrected]) -> _Corrected:
    """Correct a window one tile at a time, and put the tiles together."""
    whole: list[Array] = []
    for part in cut(window, *tile):
        done = [one for one in correct(part) if one is not None]
        whole = whole or [np.empty(window.shape + one.shape[2:], one.dtype) for one in done]
        for target, one in zip(whole, done, strict=True):
            target[part.moved(-window.top, -window.left).slices] = one
    return _Corrected(whole[0], whole[1] if len(whole) > 1 else None)
