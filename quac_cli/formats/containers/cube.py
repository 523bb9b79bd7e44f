"""A variable as a cube."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import numpy as np

from quac_cli.formats import limits
from quac_cli.formats.containers.variables import Variable, number, text
from quac_cli.formats.cube import Cube, Metadata
from quac_cli.model.arrays import Array
from quac_cli.model.window import Window

INTERLEAVES = ("bsq", "bil", "bip")  # by the place of the band axis


class VariableCube(Cube):
    """`axes` are those of the rows, the columns and the bands. A variable of two dimensions is one band."""

    def __init__(
        self,
        variable: Variable,
        axes: tuple[int, ...],
        path: Path,
        kind: str,
        release: Callable[[], None] | None = None,
    ) -> None:
        self._variable, self._axes, self._release = variable, axes, release
        lines, samples, count = (*(variable.shape[axis] for axis in axes), 1)[:3]
        limits.check_shape(path, lines, samples, count)
        dtype = variable.dtype.newbyteorder("=")
        dtype = np.promote_types(dtype, np.float32) if dtype.kind == "f" else dtype
        nodata = number(variable.attributes, "_FillValue", "missing_value", "Data_Ignore_Value", "nodata")
        if dtype.kind == "i" and text(variable.attributes, "_Unsigned").lower() == "true":  # NetCDF-3 has no such types
            dtype = np.dtype(f"u{dtype.itemsize}")
            nodata = nodata and nodata % 2 ** (8 * dtype.itemsize)
        interleave = INTERLEAVES[axes[2]] if len(axes) > 2 else "bsq"
        self.meta = Metadata(path, (path,), kind, lines, samples, count, dtype, interleave, nodata=nodata)

    def read(self, window: Window) -> Array:
        index = [slice(None)] * len(self._axes)
        index[self._axes[0]], index[self._axes[1]] = window.slices
        block = np.asarray(self._variable.read(tuple(index)), self.meta.dtype).transpose(self._axes)
        return block if block.ndim == 3 else block[..., None]

    def close(self) -> None:
        if self._release:
            self._release()
