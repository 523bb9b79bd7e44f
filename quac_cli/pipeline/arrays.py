"""Applying a table to an array in memory."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quac_cli.engine.apply import blank, reflectance
from quac_cli.engine.fill import declared_fill
from quac_cli.errors import InputError
from quac_cli.formats.cube import NODATA
from quac_cli.formats.memory import axis_hint, numeric, values_and_mask
from quac_cli.formats.tables.map_geotiff import maps_of, titles
from quac_cli.model.gain_offset import GainOffset

BLOCK_VALUES = 1 << 20


def apply_to_array(
    table: GainOffset, pixels: ArrayLike, nodata: float | None, row: int | None, out: NDArray[np.float32] | None
) -> NDArray[np.float32]:
    array = numeric(pixels)
    values, mask = values_and_mask(array)
    check_shapes(table, values.shape, row, out)
    result = np.empty_like(values, np.float32) if out is None else out
    fill, lift = declared_fill(nodata, table.good, values.dtype), (None,) * (3 - values.ndim)
    for part, (top, left) in _blocks(values[lift].shape):
        block = values[lift][part]
        missing = fill.missing(block)
        if mask is not None:
            missing = mask[lift][part] if missing is None else missing | mask[lift][part]
        done = reflectance(block, table, np.dtype(np.float32), 1, NODATA + 1, (top + (row or 0), left), missing)
        blank(done, missing, None, table.good, np.nan)
        np.asarray(result)[lift][part] = done
    return np.ma.MaskedArray(result, np.isnan(result)) if np.ma.isMaskedArray(array) else result


def check_shapes(table: GainOffset, shape: tuple[int, ...], row: int | None, out: object) -> None:
    count = len(table.good)
    if shape[-1:] != (count,):
        hint = axis_hint(shape, count)
        raise InputError(f"The array's last axis must be the {count} bands; its shape is {shape}.{hint}")
    fits = isinstance(out, np.ndarray) and (out.shape, out.dtype.type) == (shape, np.float32) and out.flags.writeable
    if out is not None and (not fits or np.ma.isMaskedArray(out)):
        raise InputError(f"out must be a writable float32 array of shape {shape}, without a mask.")
    if table.effects:
        _check_rows(table, shape, row)


def _check_rows(table: GainOffset, shape: tuple[int, ...], row: int | None) -> None:
    (lines, samples), (height, width) = (1, 1, *shape)[-3:-1], table.effects.image_size
    if samples != width or not (lines == height if row is None else 0 <= row <= height - lines):
        raise InputError(
            f"This correction has a {titles(maps_of(table.effects))} of {height} rows and {width} columns. "
            "Give the whole image, or whole rows within it with row=."
        )


def _blocks(shape: tuple[int, ...]) -> Iterator[tuple[tuple[int | slice, ...], tuple[int, int]]]:
    """Indices that cut images (..., rows, columns, bands) into blocks, each with the place of its corner."""
    *stack, lines, samples, count = shape
    columns = max(1, min(samples, BLOCK_VALUES // count))
    rows = max(1, BLOCK_VALUES // (columns * count))
    for *image, top, left in product(*map(range, stack), range(0, lines, rows), range(0, samples, columns)):
        yield (*image, slice(top, top + rows), slice(left, left + columns)), (top, left)
