"""Applying a table of gains and offsets to a block of pixels.

Reflectance = gain × (value − offset), which is Eq. 2 of Bernstein et al. (2012). The block is worked through in its
own memory order, in pieces that stay in the processor's cache.
"""

import math
from typing import Any

import numpy as np

from quac_cli.model.arrays import Array, Floats, Mask
from quac_cli.model.effects import Effect, Location
from quac_cli.model.gain_offset import GainOffset

PIECE_VALUES = 1 << 18  # stays in the cache through the many steps of the local effects
PLAIN_PIECE_VALUES = 1 << 20  # without them, fewer and longer steps keep threads from waiting for each other
SINGLE_PRECISION_OFFSET = 30  # in reflectance: a larger offset would leave float32 too few digits


def reflectance(
    block: Array,
    table: GainOffset,
    dtype: np.dtype[Any],
    unit: float,
    lowest: float,
    location: Location,
    missing: Mask | None = None,
) -> Array:
    """Return the reflectance × `unit` of a block (rows, columns, bands), in the block's memory order.

    Values are clipped at `lowest` and at the type's largest, and integers are rounded. `location` says where the block
    lies on the maps of the table's local effects.
    """
    work_type = _work_type(block.dtype, table)
    axes = memory_order(block)
    source = block.transpose(axes)
    gains = _laid_out((table.gain * unit).astype(work_type), block.shape, axes)
    offsets = _laid_out(table.offset.astype(work_type), block.shape, axes)
    local_steps = _local_steps(block, table, location, axes, missing) if table.effects else []
    result = np.empty(source.shape, dtype)
    step = max(1, (PIECE_VALUES if local_steps else PLAIN_PIECE_VALUES) // max(1, math.prod(source.shape[1:])))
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


def memory_order(block: Array) -> list[int]:
    """Return a block's axes, from the slowest in memory to the fastest."""
    return sorted(range(block.ndim), key=lambda axis: -abs(block.strides[axis]))


def blank(result: Array, missing: Mask | None, has_data: Mask | None, good: Mask, nodata: float) -> None:
    """Overwrite the fill in `result` with `nodata`.

    `missing` marks single values, and `has_data` whole pixels. A band that is not `good` is 0 wherever its pixel has
    any data.
    """
    if missing is not None:
        np.copyto(result, np.where(good, nodata, 0).astype(result.dtype), where=missing)
        if not good.all():
            some = np.asarray(~(missing | ~good).all(axis=-1))
            has_data = some if has_data is None else has_data & some
    if has_data is not None and not has_data.all():
        np.copyto(result, result.dtype.type(nodata), where=~has_data[..., None])


def _work_type(stored: np.dtype[Any], table: GainOffset) -> type[np.floating[Any]]:
    """Choose float32 for the arithmetic, unless both the stored values and the offsets need more digits."""
    wide = not np.can_cast(stored, np.float32)
    return np.float64 if wide and np.abs(table.gain * table.offset).max() > SINGLE_PRECISION_OFFSET else np.float32


def _local_steps(
    block: Array, table: GainOffset, location: Location, axes: list[int], missing: Mask | None
) -> list[tuple[Effect, list[Floats]]]:
    """Return each local effect with the arrays that its `undo` takes, laid out as the block is."""
    steps = []
    for effect, amount in table.effects.amounts(block, location, table.offset, missing):
        terms = [_laid_out(term.astype(np.float32), block.shape, axes) for term in effect.terms]
        steps.append((effect, [np.broadcast_to(amount, block.shape).transpose(axes), *terms]))
    return steps


def _laid_out(values: Floats, shape: tuple[int, ...], axes: list[int]) -> Floats:
    """Broadcast one value per band to a block's shape, with its axes in the block's memory order."""
    if axes[-1] == 2:  # with bands innermost, NumPy's loops would be only as long as a spectrum
        values = np.tile(values, (shape[1], 1))
    elif axes[0] == 0 and shape[0] > 2 and shape[1] * shape[2] <= PIECE_VALUES // 2:  # one long loop a line
        values = np.repeat(values[:, None], shape[1], axis=1).T
    return np.broadcast_to(values, shape).transpose(axes)
