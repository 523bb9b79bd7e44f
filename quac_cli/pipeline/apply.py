"""The last pass: read, multiply-add, write, block by block."""

from __future__ import annotations

import math
from contextlib import closing
from typing import TYPE_CHECKING, Any

import numpy as np

from quac_cli.engine.apply import blank, reflectance
from quac_cli.engine.fill import Fill
from quac_cli.formats.cube import INT16_SCALE, NODATA, Cube, Writer
from quac_cli.model.arrays import Array
from quac_cli.model.gain_offset import GainOffset
from quac_cli.model.window import Window
from quac_cli.pipeline.blocks import Workers, windows
from quac_cli.pipeline.frame import Frame

if TYPE_CHECKING:
    from quac_cli.pipeline.quality import QualityLayer


def corrected(cube: Cube, window: Window, table: GainOffset, fill: Fill, dtype: np.dtype[Any]) -> tuple[Array, Array]:
    """The stored values and their reflectance. A scene's empty corners are not computed, and if possible not read."""
    has_data = cube.read_valid(window)
    if has_data is not None and not has_data.any():
        nothing = np.full((*window.shape, cube.meta.count), NODATA, dtype)
        return nothing, nothing
    block = cube.read(window)
    missing = fill.missing(block)
    if missing is not None and missing[0].all() and missing.all():
        return block, np.full_like(block, NODATA, dtype)
    unit = INT16_SCALE if dtype.kind == "i" else 1
    result = reflectance(block, table, dtype, unit, NODATA + 1, (window.top, window.left), missing)
    blank(result, missing, has_data, table.good, NODATA)
    return block, result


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

    def work(window: Window) -> tuple[Array | None, Array | None]:
        source = window.moved(frame.window.top, frame.window.left)
        block, result = corrected(cube, source, table, fill, dtype)
        bits = layer.bits(source, block, result) if layer else None
        if writer.ordered:
            return result, bits
        writer.write(window, result)
        return None, bits

    tasks = windows(frame.meta, cube.tile, writer.tile)
    workers = workers.holding(math.prod(tasks[0].shape) * cube.meta.count * cube.meta.dtype.itemsize)
    with closing(workers.map("Correcting", work, tasks)) as results:
        for window, (result, bits) in zip(tasks, results, strict=True):
            if result is not None:
                writer.write(window, result)
            if layer and bits is not None:
                layer.write(window, bits)
        writer.finish()
