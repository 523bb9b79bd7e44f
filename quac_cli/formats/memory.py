"""An array as a cube."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from quac_cli.errors import InputError
from quac_cli.formats.cube import Cube, Metadata
from quac_cli.formats.units import in_nanometres
from quac_cli.model.arrays import Array, Flags
from quac_cli.model.bands import Bands
from quac_cli.model.window import Window


class ArrayCube(Cube):
    """Reads by window, so a memory map is never loaded whole. Masked values are read as NaN."""

    def __init__(self, pixels: Array, bands: Bands | None = None, name: str = "The array") -> None:
        self._values, self._mask = values_and_mask(pixels)
        dtype = pixels.dtype.newbyteorder("=")
        if dtype.kind == "f" or (self._mask is not None and dtype.itemsize > 1):
            dtype = np.dtype(np.float32 if np.can_cast(dtype, np.float32) else np.float64)
        # The estimate treats 8-bit pictures apart, so they keep their type, and their mask acts as an alpha band.
        self._alpha = self._mask if dtype.kind != "f" else None
        bad = frozenset(() if self._alpha is None else np.flatnonzero(self._alpha.all(axis=(0, 1))).tolist())
        lines, samples, count = pixels.shape
        centres, widths = (None, None) if bands is None else (bands.centres, bands.fwhm)
        self.meta = Metadata(
            Path(name), (), "array", lines, samples, count, dtype, "bip", centres, widths, bad_bands=bad
        )

    def read(self, window: Window) -> Array:
        block = np.asarray(_part(self._values, window), self.meta.dtype)
        if self._mask is None or self._alpha is not None:
            return block
        return np.where(_part(self._mask, window), self.meta.dtype.type(np.nan), block)

    def read_valid(self, window: Window) -> Flags | None:
        if self._alpha is None:
            return None
        return np.asarray(~np.delete(_part(self._alpha, window), list(self.meta.bad_bands), axis=2).any(axis=2))


def _part(array: Array, window: Window) -> Array:
    return array[window.top : window.bottom, window.left : window.right]


def image_cube(pixels: ArrayLike, wavelengths: ArrayLike | None, fwhm: ArrayLike | None) -> ArrayCube:
    array = numeric(pixels)
    if array.ndim != 3 or not array.size:
        hint = " For one scan line, give pixels[None]." * (array.ndim == 2)
        raise InputError(f"The array must be (rows, columns, bands), not of shape {array.shape}.{hint}")
    return ArrayCube(array, given_bands(wavelengths, fwhm, array.shape))


def mask_cube(mask: ArrayLike, image: Metadata) -> ArrayCube:
    array = numeric(mask, "mask", "biuf")
    if array.shape != (image.lines, image.samples):
        raise InputError(f"mask must be (rows, columns), here {image.lines, image.samples}, not {array.shape}.")
    return ArrayCube((array.view(np.uint8) if array.dtype == bool else array)[..., None], name="mask")


def given_bands(wavelengths: ArrayLike | None, fwhm: ArrayLike | None, shape: tuple[int, ...]) -> Bands | None:
    if wavelengths is None and fwhm is not None:
        raise InputError("fwhm has no effect without wavelengths.")
    if wavelengths is None:
        return None
    centres = _per_band(wavelengths, "wavelengths", shape)
    bands = in_nanometres(centres, None if fwhm is None else _per_band(fwhm, "fwhm", shape))
    if bands is None:
        raise InputError("wavelengths must be band centres in nm or µm, not band numbers.")
    return bands


def _per_band(values: ArrayLike, name: str, shape: tuple[int, ...]) -> Array:
    array = np.array(numeric(values, name), float)
    if array.shape != shape[-1:] or not (np.isfinite(array) & (array >= 0)).all():
        hint = axis_hint(shape, array.size)
        raise InputError(f"The array's last axis has {shape[-1]} bands, so {name} must be as many numbers ≥ 0.{hint}")
    return array


def axis_hint(shape: tuple[int, ...], count: int) -> str:
    if count not in shape[:-1] or count == shape[-1]:
        return ""
    return f" If axis {shape.index(count)} has the bands, give np.moveaxis(pixels, {shape.index(count)}, -1)."


def numeric(values: ArrayLike, name: str = "The array", kinds: str = "iuf") -> Array:
    """An array is never copied, and keeps its mask; so does a list of masked arrays."""
    try:
        masked = isinstance(values, list | tuple) and any(map(np.ma.isMaskedArray, values))
        array: Array = np.ma.array(values) if masked else np.asanyarray(values)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths.") from None
    if array.dtype.kind not in kinds:
        raise InputError(f"{name} must hold real numbers, not {array.dtype.name}.")
    return array


def values_and_mask(array: Array) -> tuple[Array, Flags | None]:
    """Plain views, since a subclass may index or reshape in a way of its own. The mask is None if it hides nothing."""
    mask = np.ma.getmask(array)
    return np.asarray(array), np.asarray(mask) if mask.any() else None
