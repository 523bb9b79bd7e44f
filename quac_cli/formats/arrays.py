"""The arrays that the Python API takes, as cubes: NumPy's, xarray's DataArrays, and the images of `spectral`."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quac_cli.errors import InputError
from quac_cli.formats.containers.labels import band_names, label_facts
from quac_cli.formats.containers.variables import (
    BAND_DIMENSION,
    WAVELENGTH_NAME,
    WIDTH_NAME,
    Container,
    Variable,
    VariableCube,
    are_band_numbers,
    number,
    numbers,
    texts,
)
from quac_cli.formats.cube import Block, Cube, CubeView
from quac_cli.formats.metadata import Metadata
from quac_cli.formats.metadata.envi_keys import facts_in_keys
from quac_cli.formats.metadata.facts import describe
from quac_cli.formats.metadata.units import in_nanometres
from quac_cli.model.arrays import Array, Mask
from quac_cli.model.bands import Bands
from quac_cli.model.message import MessageLog
from quac_cli.model.window import Window

# Of the ENVI header that `spectral` has read for an image.
SCENE_KEYS = ("bbl", "sun elevation", "sun azimuth", "acquisition time", "sensor type")
VALUE_KEYS = ("data gain values", "data offset values", "data units", "reflectance scale factor")


class ArrayCube(Cube):
    """An array (rows, columns, bands). It is read by window, so a memory map is never loaded whole.

    Masked values are read as NaN. But the estimate treats 8-bit pictures apart, so those keep their type, and their
    mask acts as an alpha band.
    """

    def __init__(self, pixels: Array, bands: Bands | None = None, name: str = "The array") -> None:
        self._values, self._mask = values_and_mask(pixels)
        dtype = pixels.dtype.newbyteorder("=")
        if dtype.kind == "f" or (self._mask is not None and dtype.itemsize > 1):
            dtype = np.dtype(np.float32 if np.can_cast(dtype, np.float32) else np.float64)
        bad: frozenset[int] = frozenset()
        if self._mask is not None and dtype.kind != "f":
            bad = frozenset(np.flatnonzero(self._mask.all(axis=(0, 1))).tolist())
        lines, samples, count = pixels.shape
        meta = Metadata(Path(name), (), "array", lines, samples, count, dtype, "bip", bad_bands=bad)
        self.meta = _with_bands(meta, bands)

    def read(self, window: Window) -> Block:
        values = np.asarray(self._values[window.slices], self.meta.dtype)
        if self._mask is None:
            return Block(values)
        masked = self._mask[window.slices]
        if self.meta.dtype.kind == "f":
            return Block(np.where(masked, self.meta.dtype.type(np.nan), values))
        return Block(values, np.asarray(~np.delete(masked, list(self.meta.bad_bands), axis=2).any(axis=2)))


def labelled_cube(pixels: Any, wavelengths: Any, fwhm: Any) -> Cube:
    """Return any array that `fit` takes as a cube. Wavelengths that are given come before its own."""
    if is_from("xarray", pixels):
        return _data_array_cube(pixels, wavelengths, fwhm)
    if not is_from("spectral", pixels):
        return image_cube(pixels, wavelengths, fwhm)
    if wavelengths is None and pixels.bands.centers:
        wavelengths = pixels.bands.centers
        fwhm = pixels.bands.bandwidths if fwhm is None else fwhm
    cube = image_cube(stored_values(pixels), wavelengths, fwhm)
    keys = SCENE_KEYS if decoding(pixels) else SCENE_KEYS + VALUE_KEYS  # those of the values hold only as stored
    header = {key: ", ".join(map(str, np.ravel(value))) for key, value in pixels.metadata.items() if key in keys}
    meta = describe(cube.meta, facts_in_keys(header, cube.meta.count))
    return CubeView(cube, replace(meta, nodata=declared_nodata(pixels)))


def image_cube(pixels: ArrayLike, wavelengths: ArrayLike | None, fwhm: ArrayLike | None) -> ArrayCube:
    """Return a plain or masked array (rows, columns, bands) as a cube, or refuse it."""
    array = numeric(pixels)
    if array.ndim != 3 or not array.size:
        hint = " For one scan line, give pixels[None]." if array.ndim == 2 else ""
        raise InputError(f"The array must be (rows, columns, bands), not of shape {array.shape}.{hint}")
    return ArrayCube(array, _given_bands(wavelengths, fwhm, array.shape))


def mask_cube(mask: ArrayLike, image: Metadata) -> ArrayCube:
    """Return a user's mask (rows, columns) for this image as a cube of one band, or refuse it."""
    array = numeric(mask, "mask", "biuf")
    if array.shape != (image.lines, image.samples):
        raise InputError(f"mask must be (rows, columns), here {image.lines, image.samples}, not {array.shape}.")
    return ArrayCube((array.view(np.uint8) if array.dtype == bool else array)[..., None], name="mask")


def axis_hint(shape: tuple[int, ...], count: int) -> str:
    """Return advice for an array that has `count` values along another axis than its last; else nothing."""
    if count not in shape[:-1] or count == shape[-1]:
        return ""
    return f" If axis {shape.index(count)} has the bands, give np.moveaxis(pixels, {shape.index(count)}, -1)."


def numeric(values: ArrayLike, name: str = "The array", kinds: str = "iuf") -> Array:
    """Return the values as an array of one of NumPy's `kinds`, or refuse them.

    An array is never copied, and keeps its mask; so does a list of masked arrays.
    """
    try:
        masked = isinstance(values, list | tuple) and any(map(np.ma.isMaskedArray, values))
        array: Array = np.ma.array(values) if masked else np.asanyarray(values)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths.") from None
    if array.dtype.kind not in kinds:
        raise InputError(f"{name} must hold real numbers, not {array.dtype.name}.")
    return array


def values_and_mask(array: Array) -> tuple[Array, Mask | None]:
    """Split an array into its values and its mask, which is None if it hides nothing.

    Both are plain views, since a subclass may index or reshape in a way of its own.
    """
    mask = np.ma.getmask(array)
    return np.asarray(array), np.asarray(mask) if mask.any() else None


def is_from(package: str, value: object) -> bool:
    """Tell whether a value's class comes from this package, without importing it."""
    return any(kind.__module__.partition(".")[0] == package for kind in type(value).__mro__)


def decoding(pixels: Any) -> tuple[float, float] | None:
    """Return the scale and the offset that a library applied to a file's stored values as it loaded them, if any."""
    scale, offset = None, None
    if is_from("xarray", pixels):
        scale, offset = (number(getattr(pixels, "encoding", {}), key) for key in ("scale_factor", "add_offset"))
    elif is_from("spectral", pixels) and isinstance(pixels, np.ndarray):
        scale = 1 / (number(vars(pixels).get("metadata", {}), "reflectance scale factor") or 1)
    return None if (scale or 1, offset or 0) == (1, 0) else (scale or 1, offset or 0)


def stored_values(image: Any) -> Any:
    """Return the values of a `spectral` image: as its file has them, or as they were loaded."""
    if isinstance(image, np.ndarray):
        return np.asarray(image)
    if hasattr(image, "open_memmap") and image.using_memmap:
        return image.open_memmap()
    return np.asarray(image.read_subregion((0, image.nrows), (0, image.ncols))) * getattr(image, "scale_factor", 1)


def declared_nodata(pixels: Any) -> float | None:
    """Return the no-data value that a DataArray or a `spectral` image declares, in the terms of its values."""
    if is_from("xarray", pixels):
        return number(pixels.attrs, "_FillValue", "nodata", "missing_value")
    if not is_from("spectral", pixels) or (value := number(pixels.metadata, "data ignore value")) is None:
        return None
    return value * (decoding(pixels) or (1, 0))[0]


def band_dimension(array: Any, count: int | None = None) -> str:
    """Return the name of a DataArray's dimension of bands.

    It is the one with the wavelengths along it, else one named for bands, one whose coordinate is names, one of
    `count` values, or the last.
    """
    if not hasattr(array, "dims") or hasattr(array, "data_vars"):
        raise InputError("Give one variable of the Dataset, as in dataset['radiance'].")
    if not array.ndim:
        raise InputError("The DataArray is a single number, and has no bands.")
    named = [name for name in array.dims if BAND_DIMENSION.fullmatch(str(name))]
    along = [
        one.dims[0] for name, one in array.coords.items() if WAVELENGTH_NAME.fullmatch(str(name)) and one.ndim == 1
    ]
    labelled = [name for name in array.dims if array[name].dtype.kind != "M" and texts(array[name].values)]
    sized = [name for name in reversed(array.dims) if array.sizes[name] == count]
    return next(iter([*along, *named, *labelled, *sized, *array.dims[-1:]]))  # type: ignore[no-any-return]


def own_wavelengths(array: Any, band: str) -> Any:
    """Return a DataArray's wavelengths, if it has any. The bands' own coordinate counts unless it only numbers them."""
    if (centres := _own_list(array, band, WAVELENGTH_NAME)) is None:
        centres = _own_list(array, band, BAND_DIMENSION)
        centres = None if centres is None or are_band_numbers(centres) else centres
    return centres if centres is not None and in_nanometres(centres) else None


def _data_array_cube(array: Any, wavelengths: Any, fwhm: Any) -> Cube:
    """Return a DataArray as a cube. It is read in windows, so a lazy one is never loaded whole."""
    band = band_dimension(array, None if wavelengths is None else np.size(wavelengths))
    if array.ndim != 3 or array.dtype.kind not in "iuf":
        raise InputError(f"The DataArray must hold real numbers in rows, columns and bands, not in {array.dims}.")
    if wavelengths is None and (wavelengths := own_wavelengths(array, band)) is not None and fwhm is None:
        fwhm = _own_list(array, band, WIDTH_NAME)
    variable = _as_variable("array", array.variable.transpose(..., band))
    cube = VariableCube(variable, (0, 1, 2), Path("The array"), "array")
    meta = _with_bands(replace(cube.meta, files=()), _given_bands(wavelengths, fwhm, variable.shape))
    log: MessageLog = []
    coordinates = _coordinates(array)
    facts = label_facts(coordinates, replace(variable, coordinates=tuple(coordinates.variables)), 2, log)
    described = describe(meta.with_messages(*log), facts if wavelengths is None else facts._replace(band_names=None))
    return CubeView(cube, replace(described, band_names=facts.band_names))


def own_band_names(array: Any, band: str) -> tuple[str, ...] | None:
    """Return the names of a DataArray's bands, if it has any."""
    variable = _as_variable("array", array.variable)
    return band_names(_coordinates(array), variable, array.dims.index(band))


def _coordinates(array: Any) -> Container:
    """Return a DataArray's coordinates as the variables of a file."""
    variables = {str(name): _as_variable(str(name), one.variable) for name, one in array.coords.items()}
    return Container(Path("The array"), "array", variables)


def _as_variable(name: str, values: Any) -> Variable:
    """Return one of xarray's variables as ours."""

    def read(index: tuple[slice, ...]) -> Array:
        return np.asarray(values[index])

    chunks = tuple(sizes[0] for sizes in values.chunks or ())
    dtype = values.dtype if isinstance(values.dtype, np.dtype) else np.dtype(object)  # pandas has types of its own
    attributes = {str(key): value for key, value in values.attrs.items()}
    return Variable(name, values.shape, dtype, read, attributes, tuple(map(str, values.dims)), chunks)


def _with_bands(meta: Metadata, bands: Bands | None) -> Metadata:
    return meta if bands is None else replace(meta, wavelengths=bands.centres, fwhm=bands.fwhm)


def _given_bands(wavelengths: ArrayLike | None, fwhm: ArrayLike | None, shape: tuple[int, ...]) -> Bands | None:
    """Return the user's wavelengths and widths for an array of this shape, in nm."""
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
    """Return the argument of this name as one number for each band, or refuse it."""
    array = np.array(numeric(values, name), float)
    if array.shape != shape[-1:] or not (np.isfinite(array) & (array >= 0)).all():
        hint = axis_hint(shape, array.size)
        raise InputError(f"The array's last axis has {shape[-1]} bands, so {name} must be as many numbers ≥ 0.{hint}")
    return array


def _own_list(array: Any, band: str, name: re.Pattern[str]) -> Any:
    """Return a DataArray's coordinate or attribute of such a name with a number for each band, if it has one."""
    lists = [one.values for key, one in array.coords.items() if name.fullmatch(str(key)) and one.dims == (band,)]
    lists += [numbers(array.attrs, key) for key in array.attrs if name.fullmatch(str(key))]
    fitting = (values for values in lists if len(values) == array.sizes[band] and values.dtype.kind in "iuf")
    return next((np.asarray(values, float) for values in fitting), None)
