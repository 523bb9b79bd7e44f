"""Eq. 2 on a block of pixels, in the block's own memory order and in pieces that stay in the cache."""

from __future__ import annotations

from typing import Any

import numpy as np

from quac_cli.arrays import Array, Flags, Floats

PIECE_VALUES = 1 << 18
SINGLE_PRECISION_OFFSET = 30  # in reflectance: a larger offset would leave float32 too few digits


def reflectance(block: Array, gain: Floats, offset: Floats, dtype: np.dtype[Any], lowest: float) -> Array:
    """gain × (block − offset) for `block` (rows, columns, bands), laid out as it is.

    Values saturate at `lowest` and at the type's largest; integers are rounded.
    """
    wide = block.dtype.itemsize > 4 or (block.dtype.kind != "f" and block.dtype.itemsize > 2)
    unit = 1e4 if dtype.kind == "i" else 1
    work_type = np.float64 if wide and np.abs(gain * offset).max() > SINGLE_PRECISION_OFFSET * unit else np.float32
    axes = memory_order(block)
    source = block.transpose(axes)
    gains, offsets = (_spread(values.astype(work_type), block.shape, axes) for values in (gain, offset))
    result = np.empty(source.shape, dtype)
    step = max(1, PIECE_VALUES // max(1, source[0].size))
    buffer = np.empty((min(step, len(source)), *source.shape[1:]), work_type)
    highest = np.iinfo(dtype).max if dtype.kind == "i" else np.finfo(dtype).max
    with np.errstate(all="ignore"):  # fill may hold anything; the caller overwrites it
        for start in range(0, len(source), step):
            piece = slice(start, start + step)
            work = buffer[: len(source[piece])]
            np.copyto(work, source[piece], casting="unsafe")
            work -= offsets[piece]
            work *= gains[piece]
            if dtype.kind == "i":
                np.rint(work, out=work)
            work.clip(work_type(lowest), work_type(highest), out=work)
            np.copyto(result[piece], work, casting="unsafe")
    return result.transpose(np.argsort(axes))


def memory_order(block: Array) -> list[int]:
    """The axes from the slowest in memory to the fastest."""
    return sorted(range(block.ndim), key=lambda axis: -abs(block.strides[axis]))


def _spread(values: Floats, shape: tuple[int, ...], axes: list[int]) -> Floats:
    if axes[-1] == 2:  # with bands innermost, NumPy's loops would be only as long as a spectrum
        values = np.tile(values, (shape[1], 1))
    return np.broadcast_to(values, shape).transpose(axes)


def blank(result: Array, missing: Flags | None, has_data: Flags | None, good: Flags, nodata: float) -> None:
    """Mark fill as no-data. A band that is not good is 0 wherever its pixel has any data."""
    if missing is not None:
        np.copyto(result, np.where(good, nodata, 0).astype(result.dtype), where=missing)
        if not good.all():
            some = np.asarray(~(missing | ~good).all(axis=-1))
            has_data = some if has_data is None else has_data & some
    if has_data is not None and not has_data.all():
        np.copyto(result, result.dtype.type(nodata), where=~has_data[..., None])
