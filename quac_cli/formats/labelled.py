"""Arrays that carry their own labels: xarray's DataArray, and the images of `spectral`. Neither package is imported."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from quac_cli.errors import InputError
from quac_cli.formats.containers.cube import VariableCube
from quac_cli.formats.containers.variables import Variable, are_band_numbers, number, numbers, value_keys
from quac_cli.formats.cube import Cube
from quac_cli.formats.envi.describe import describe
from quac_cli.formats.memory import given_bands, image_cube
from quac_cli.formats.units import BAND_DIMENSION, WAVELENGTH_NAME, WIDTH_NAME, in_nanometres

HEADER_KEYS = (
    *("bbl", "data gain values", "data offset values", "data units", "reflectance scale factor"),
    *("sun elevation", "sun azimuth", "acquisition time", "sensor type"),
)


def is_from(package: str, value: object) -> bool:
    return any(kind.__module__.partition(".")[0] == package for kind in type(value).__mro__)


def labelled_cube(pixels: Any, wavelengths: Any, fwhm: Any) -> Cube:
    """Any array that `fit` takes. Wavelengths that are given come before its own."""
    if is_from("xarray", pixels):
        return _data_array_cube(pixels, wavelengths, fwhm)
    if not is_from("spectral", pixels):
        return image_cube(pixels, wavelengths, fwhm)
    if wavelengths is None and pixels.bands.centers:
        wavelengths, fwhm = pixels.bands.centers, pixels.bands.bandwidths if fwhm is None else fwhm
    cube = image_cube(stored_values(pixels), wavelengths, fwhm)
    header = {key: ", ".join(map(str, np.ravel(value))) for key, value in pixels.metadata.items() if key in HEADER_KEYS}
    if decoding(pixels):
        header = {key: value for key, value in header.items() if not key.startswith("data ") and "scale" not in key}
    cube.meta = replace(describe(cube.meta, header), nodata=declared_nodata(pixels))
    return cube


def decoding(pixels: Any) -> tuple[float, float] | None:
    """The scale and the offset that a library has applied to a file's stored values as it loaded them."""
    scale, offset = None, None
    if is_from("xarray", pixels):
        scale, offset = (number(getattr(pixels, "encoding", {}), key) for key in ("scale_factor", "add_offset"))
    elif is_from("spectral", pixels) and isinstance(pixels, np.ndarray):
        scale = 1 / (number(vars(pixels).get("metadata", {}), "reflectance scale factor") or 1)
    return None if (scale or 1, offset or 0) == (1, 0) else (scale or 1, offset or 0)


def stored_values(image: Any) -> Any:
    """Of a `spectral` image: as its file has them, or as they were loaded."""
    if isinstance(image, np.ndarray):
        return np.asarray(image)
    if hasattr(image, "open_memmap") and image.using_memmap:
        return image.open_memmap()
    return np.asarray(image.read_subregion((0, image.nrows), (0, image.ncols))) * getattr(image, "scale_factor", 1)


def declared_nodata(pixels: Any) -> float | None:
    if is_from("xarray", pixels):
        return number(pixels.attrs, "_FillValue", "nodata", "missing_value")
    if not is_from("spectral", pixels) or (value := number(pixels.metadata, "data ignore value")) is None:
        return None
    return value * (decoding(pixels) or (1, 0))[0]


def band_dimension(array: Any, count: int | None = None) -> str:
    """The one with such a name, or with the wavelengths along it; else the one of this length, or the last."""
    if not hasattr(array, "dims") or hasattr(array, "data_vars"):
        raise InputError("Give one variable of the Dataset, as in dataset['radiance'].")
    if not array.ndim:
        raise InputError("The DataArray is a single number, and has no bands.")
    named = [name for name in array.dims if BAND_DIMENSION.fullmatch(str(name))]
    along = [
        one.dims[0] for name, one in array.coords.items() if WAVELENGTH_NAME.fullmatch(str(name)) and one.ndim == 1
    ]
    sized = [name for name in reversed(array.dims) if array.sizes[name] == count]
    return next(iter([*along, *named, *sized, *array.dims[-1:]]))  # type: ignore[no-any-return]


def own_list(array: Any, band: str, name: Any) -> Any:
    """A coordinate or an attribute with a value for each band; None if there is none."""
    lists = [one.values for key, one in array.coords.items() if name.fullmatch(str(key)) and one.dims == (band,)]
    lists += [numbers(array.attrs, key) for key in array.attrs if name.fullmatch(str(key))]
    return next(
        (np.asarray(one, float) for one in lists if len(one) == array.sizes[band] and one.dtype.kind in "iuf"), None
    )


def own_wavelengths(array: Any, band: str) -> Any:
    """The bands' own coordinate counts unless it only numbers them."""
    if (centres := own_list(array, band, WAVELENGTH_NAME)) is None:
        centres = own_list(array, band, BAND_DIMENSION)
        centres = None if centres is None or are_band_numbers(centres) else centres
    return centres if centres is not None and in_nanometres(centres) else None


def _data_array_cube(array: Any, wavelengths: Any, fwhm: Any) -> Cube:
    """It is read in windows, so a lazy one is never loaded whole."""
    band = band_dimension(array, None if wavelengths is None else np.size(wavelengths))
    if array.ndim != 3 or array.dtype.kind not in "iuf":
        raise InputError(f"The DataArray must hold real numbers in rows, columns and bands, not in {array.dims}.")
    if wavelengths is None and (wavelengths := own_wavelengths(array, band)) is not None and fwhm is None:
        fwhm = own_list(array, band, WIDTH_NAME)
    ordered = array.variable.transpose(..., band)
    variable = Variable("array", ordered.shape, ordered.dtype, lambda index: np.asarray(ordered[index]), array.attrs)
    cube = (_Chunked if ordered.chunks else VariableCube)(variable, (0, 1, 2), Path("The array"), "array")
    if isinstance(cube, _Chunked):
        cube.chunk = ordered.chunks[0][0], ordered.chunks[1][0]
    bands = given_bands(wavelengths, fwhm, ordered.shape)
    cube.meta = replace(cube.meta, files=(), wavelengths=bands and bands.centres, fwhm=bands and bands.fwhm)  # type: ignore[arg-type]
    cube.meta = describe(cube.meta, value_keys(array.attrs, cube.meta.count))
    return cube


class _Chunked(VariableCube):
    """Each read computes whole chunks."""

    chunk: tuple[int, int]

    @property
    def tile(self) -> tuple[int, int]:
        return self.chunk
