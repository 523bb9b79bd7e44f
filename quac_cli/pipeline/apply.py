"""The last pass: read, multiply-add, write, block by block."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import closing
from typing import TYPE_CHECKING, Any

import numpy as np

from quac_cli.engine.apply import blank, reflectance
from quac_cli.engine.fill import Fill
from quac_cli.formats.cube import NODATA, Cube, Writer, stored_unit
from quac_cli.model.arrays import Array
from quac_cli.model.gain_offset import GainOffset
from quac_cli.model.window import Window
from quac_cli.pipeline.blocks import Workers, cut, windows
from quac_cli.pipeline.frame import Frame

if TYPE_CHECKING:
    from quac_cli.pipeline.quality import QualityLayer

STRIP_BYTES = 64 * 2**20

Done = tuple[Array, Array | None]  # reflectance, and the quality layer's bits


def corrected(cube: Cube, window: Window, table: GainOffset, fill: Fill, dtype: np.dtype[Any]) -> tuple[Array, Array]:
    """The stored values and their reflectance. A scene's empty corners are not computed, and if possible not read."""
    has_data = cube.read_valid(window)
    if has_data is not None and not has_data.any():
        nothing = np.broadcast_to(
            np.full((window.shape[1], cube.meta.count), NODATA, dtype), (*window.shape, cube.meta.count)
        )
        return nothing, nothing
    block = cube.read(window)
    missing = fill.missing(block)
    if missing is not None and missing[0].all() and missing.all():
        return block, np.full_like(block, NODATA, dtype)
    unit = stored_unit(dtype)
    result = reflectance(block, table, dtype, unit, NODATA + 1, (window.top, window.left), missing)
    blank(result, missing, has_data, table.good, NODATA)
    return block, result


def _tile_by_tile(window: Window, tile: tuple[int, int], correct: Callable[[Window], Done]) -> Done:
    whole: list[Array] = []
    for part in cut(window, *tile):
        done = [one for one in correct(part) if one is not None]
        whole = whole or [np.empty(window.shape + one.shape[2:], one.dtype) for one in done]
        for target, one in zip(whole, done, strict=True):
            target[part.moved(-window.top, -window.left).slices] = one
    return whole[0], next(iter(whole[1:]), None)


def write_corrected(
    frame: Frame,
    table: GainOffset,
    fill: Fill,
    dtype: np.dtype[Any],
    writer: Writer,
    workers: Workers,
    layer: QualityLayer | None = None,
) -> None:
    cube = frame.cube

    def correct(window: Window) -> Done:
        source = window.moved(frame.window.top, frame.window.left)
        block, result = corrected(cube, source, table, fill, dtype)
        return result, layer.bits(source, block, result) if layer else None

    def work(window: Window) -> tuple[Array | None, Array | None]:
        result, bits = _tile_by_tile(window, cube.tile, correct) if is_widened else correct(window)
        if writer.ordered:
            return result, bits
        writer.write(window, result)
        return None, bits

    tasks, value_bytes = windows(frame.meta, cube.tile, writer.tile), cube.meta.dtype.itemsize
    # A map grid is gathered in squares, but a flat file is written twice as fast in whole lines.
    if is_widened := cube.unmapped is not None and writer.tile == (1, 1):
        (rows, columns), value_bytes = cube.tile, dtype.itemsize
        columns *= max(1, STRIP_BYTES // (rows * columns * cube.meta.count * value_bytes))
        tasks = cut(Window(0, frame.meta.lines, 0, frame.meta.samples), rows, columns)
    workers = workers.holding(math.prod(tasks[0].shape) * cube.meta.count * value_bytes)
    with closing(workers.map("Correcting", work, tasks)) as results:
        for window, (result, bits) in zip(tasks, results, strict=True):
            if result is not None:
                writer.write(window, result)
            if layer and bits is not None:
                layer.write(window, bits)
        writer.finish()
