"""An array as a cube."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from quac_cli.arrays import Array, Flags, Floats
from quac_cli.errors import InputError
from quac_cli.formats.cube import Cube, Metadata, Window


class ArrayCube(Cube):
    """Reads by window, so a memory map is never loaded whole. Masked values are read as NaN."""

    def __init__(self, pixels: ArrayLike, wavelengths: Floats, fwhm: Floats | None) -> None:
        self._pixels = numeric(pixels)
        if self._pixels.ndim != 3 or not self._pixels.size:
            raise InputError(f"The array must be (rows, columns, bands), not of shape {self._pixels.shape}.")
        self._mask: Flags = np.ma.getmask(self._pixels)  # type: ignore[assignment]
        dtype = self._pixels.dtype.newbyteorder("=")
        if np.ndim(self._mask) or dtype == np.float16:
            dtype = np.result_type(dtype, np.float32)
        lines, samples, count = self._pixels.shape
        for name, values in (("wavelengths", wavelengths), ("fwhm", fwhm)):
            if values is not None and (values.shape != (count,) or not np.isfinite(values).all()):
                raise InputError(f"The array's last axis has {count} bands, so {name} must be {count} finite numbers.")
        unit = 1000 if wavelengths.max() < 100 else 1
        widths = None if fwhm is None else fwhm * unit
        self.meta = Metadata(
            Path("The array"), (), "array", lines, samples, count, dtype, "bip", wavelengths * unit, widths
        )

    def read(self, window: Window) -> Array:
        part = np.s_[window.top : window.bottom, window.left : window.right]
        block = np.asarray(np.ma.getdata(self._pixels)[part], self.meta.dtype)
        return np.where(self._mask[part], self.meta.dtype.type(np.nan), block) if np.ndim(self._mask) else block


def numeric(pixels: ArrayLike) -> Array:
    array = np.asanyarray(pixels)
    if array.dtype.kind not in "iuf":
        raise InputError(f"The array must hold real numbers, not {array.dtype}.")
    return array
