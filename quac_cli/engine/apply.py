"""Eq. 2 on a block of pixels, in the block's own memory order and in pieces that stay in the cache."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from quac_cli.model.arrays import Array, Flags, Floats
from quac_cli.model.effects import Effect, on_grid
from quac_cli.model.gain_offset import GainOffset

PIECE_VALUES = 1 << 18
SINGLE_PRECISION_OFFSET = 30  # in reflectance: a larger offset would leave float32 too few digits


def reflectance(
    block: Array,
    table: GainOffset,
    dtype: np.dtype[Any],
    unit: float,
    lowest: float,
    corner: tuple[int, int] = (0, 0),
    missing: Flags | None = None,
) -> Array:
    """Reflectance × `unit` of `block` (rows, columns, bands), laid out as it is; `corner` is its place in the image.

    Values saturate at `lowest` and at the type's largest; integers are rounded.
    """
    work_type = _work_type(block.dtype, table)
    axes = memory_order(block)
    source = block.transpose(axes)
    gains, offsets = (
        _spread(terms.astype(work_type), block.shape, axes) for terms in (table.gain * unit, table.offset)
    )
    local_steps = _local_steps(block, table, corner, axes, missing) if table.effects else []
    result = np.empty(source.shape, dtype)
    step = max(1, PIECE_VALUES // max(1, math.prod(source.shape[1:])))
    buffer = np.empty((min(step, len(source)), *source.shape[1:]), work_type)
    highest = np.iinfo(dtype).max if dtype.kind == "i" else np.finfo(dtype).max
    with np.errstate(all="ignore"):  # fill may hold anything; the caller overwrites it
        for start in range(0, len(source), step):
            piece = slice(start, start + step)
            work = buffer[: len(source[piece])]
            if not work.size:
                break
            np.copyto(work, source[piece], casting="unsafe")
            work -= offsets[piece]
            for effect, operands in local_steps:
                effect.undo(work, *(operand[piece] for operand in operands))
            work *= gains[piece]
            if dtype.kind == "i":
                np.rint(work, out=work)
            if not (work.min() >= lowest and work.max() <= highest):  # looking costs less than clipping
                work.clip(work_type(lowest), work_type(highest), out=work)
            np.copyto(result[piece], work, casting="unsafe")
    return result.transpose(np.argsort(axes))


def _work_type(stored: np.dtype[Any], table: GainOffset) -> type[np.floating[Any]]:
    wide = not np.can_cast(stored, np.float32)
    return np.float64 if wide and np.abs(table.gain * table.offset).max() > SINGLE_PRECISION_OFFSET else np.float32


def _local_steps(
    block: Array, table: GainOffset, corner: tuple[int, int], axes: list[int], missing: Flags | None
) -> list[tuple[Effect, list[Floats]]]:
    """For each effect, what `undo` takes beside the offset-free values; all laid out as the block is."""
    where = on_grid(corner[0] + np.arange(block.shape[0]), corner[1] + np.arange(block.shape[1]))
    steps = []
    for effect, amount in table.effects.amounts(block, where, table.offset, missing):
        terms = [_spread(term.astype(np.float32), block.shape, axes) for term in effect.terms]
        steps.append((effect, [np.broadcast_to(amount, block.shape).transpose(axes), *terms]))
    return steps


def memory_order(block: Array) -> list[int]:
    """The axes from the slowest in memory to the fastest."""
    return sorted(range(block.ndim), key=lambda axis: -abs(block.strides[axis]))


def _spread(values: Floats, shape: tuple[int, ...], axes: list[int]) -> Floats:
    if axes[-1] == 2:  # with bands innermost, NumPy's loops would be only as long as a spectrum
        values = np.tile(values, (shape[1], 1))
    elif axes[0] == 0 and shape[0] > 2 and shape[1] * shape[2] <= PIECE_VALUES // 2:  # one long loop a line
        values = np.repeat(values[:, None], shape[1], axis=1).T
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
