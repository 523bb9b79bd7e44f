"""Applying a table to pixels in memory: an array, a DataArray, a Dask array or a `spectral` image."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quac_cli.acquisition.conversion import check_bands, for_other_values
from quac_cli.engine.apply import blank, reflectance
from quac_cli.engine.screening.fill import declared_fill
from quac_cli.errors import InputError
from quac_cli.formats.arrays import (
    axis_hint,
    band_dimension,
    declared_nodata,
    decoding,
    image_cube,
    is_from,
    numeric,
    own_band_names,
    own_wavelengths,
    stored_values,
    values_and_mask,
)
from quac_cli.formats.cube import NODATA
from quac_cli.formats.metadata.units import stated_units
from quac_cli.formats.outputs.maps import map_files
from quac_cli.model.calibration import Calibration
from quac_cli.model.effects import Location
from quac_cli.model.gain_offset import GainOffset
from quac_cli.model.window import Window

OF_THE_INPUTS_VALUES = (
    *("units", "long_name", "standard_name", "scale_factor", "add_offset", "scales", "offsets"),
    *("_FillValue", "nodata", "nodatavals", "missing_value", "valid_range", "valid_min", "valid_max"),
)

BLOCK_VALUES = 1 << 20


def apply_to_any(table: GainOffset, pixels: Any, nodata: float | None, row: int | None, out: Any) -> Any:
    """Return the reflectance of stored values, as the same kind of array. A lazy one stays lazy."""
    nodata = declared_nodata(pixels) if nodata is None else nodata
    table = _for_decoded(table, pixels)
    if is_from("xarray", pixels):
        return _apply_to_data_array(table, pixels, nodata, row, out)
    if is_from("dask", pixels) and out is None:
        return _apply_lazily(table, pixels, nodata, row)
    return _apply_to_array(table, stored_values(pixels) if is_from("spectral", pixels) else pixels, nodata, row, out)


def check_band_order(fitted: tuple[str, ...] | None, pixels: Any) -> None:
    """Refuse a DataArray that has one of the fitted bands, by its name, in another place."""
    if not (fitted and is_from("xarray", pixels)):
        return
    names = own_band_names(pixels, band_dimension(pixels, len(fitted))) or ()
    if any(name != wanted and name in fitted for name, wanted in zip(names, fitted, strict=False)):
        raise InputError(
            f"The array's bands are {', '.join(names)}, but the correction is for {', '.join(fitted)}. "
            "Put them in that order first, as with sel()."
        )


def _for_decoded(table: GainOffset, pixels: Any) -> GainOffset:
    """Return the table for values that a library has scaled already.

    A table that records the very scale that the library applied was fitted on the file's stored values.
    """
    if table.calibration is None or (decoded := decoding(pixels)) is None:
        return table
    (scale, offset), count = decoded, len(table.good)
    _, per_unit = stated_units(str(getattr(pixels, "attrs", {}).get("units", ""))) or (None, 1.0)
    recorded = np.array([table.calibration.scale, table.calibration.offset])[:, table.good].T
    if not any(np.allclose(recorded, np.multiply(decoded, factor), rtol=1e-5, atol=0) for factor in (1, per_unit)):
        return table
    return for_other_values(table, Calibration(np.full(count, 1 / scale), np.full(count, -offset / scale)))


def _apply_to_data_array(table: GainOffset, array: Any, nodata: float | None, row: int | None, out: Any) -> Any:
    """Correct a DataArray, and keep its coordinates and those attributes that still hold."""
    band = band_dimension(array, len(table.good))
    if (centres := own_wavelengths(array, band)) is not None:
        check_bands(table.bands, "the correction", image_cube(np.zeros((1, 1, len(centres))), centres, None).meta)
    ordered = array.transpose(..., band)
    if out is not None and ordered.dims != array.dims:
        raise InputError("out needs a DataArray whose last dimension has the bands.")
    result = ordered.copy(deep=False, data=apply_to_any(table, ordered.data, nodata, row, out)).transpose(*array.dims)
    kept = {key: value for key, value in array.attrs.items() if key not in OF_THE_INPUTS_VALUES}
    result.attrs = kept | {"long_name": "surface reflectance", "units": "1"}
    result.encoding = {key: value for key, value in array.encoding.items() if key == "grid_mapping"}
    return result.rename("reflectance")


def _apply_lazily(table: GainOffset, array: Any, nodata: float | None, row: int | None) -> Any:
    """Correct a Dask array chunk by chunk. Each chunk gets all the bands, and whole rows where there is a map."""
    _check_shapes(table, array.shape, row, None)
    whole = dict.fromkeys(range(max(array.ndim - (2 if table.effects else 1), 0), array.ndim), -1)
    work = partial(_apply_to_chunk, table, nodata, row or 0)
    return array.rechunk(whole).map_blocks(work, dtype=np.float32, meta=np.empty((0,) * array.ndim, np.float32))


def _apply_to_chunk(table: GainOffset, nodata: float | None, row: int, chunk: Any, block_info: Any = None) -> Any:
    top = block_info[0]["array-location"][-3][0] if chunk.ndim > 2 else 0
    return _apply_to_array(table, chunk, nodata, row + top, None)


def _apply_to_array(
    table: GainOffset, pixels: ArrayLike, nodata: float | None, row: int | None, out: NDArray[np.float32] | None
) -> NDArray[np.float32]:
    """Correct a plain or masked array block by block."""
    array = numeric(pixels)
    values, mask = values_and_mask(array)
    _check_shapes(table, values.shape, row, out)
    result = np.empty_like(values, np.float32) if out is None else out
    fill, lift = declared_fill(nodata, table.good, values.dtype), (None,) * (3 - values.ndim)
    for part, (top, left) in _blocks(values[lift].shape):
        block = values[lift][part]
        missing = fill.missing(block)
        if mask is not None:
            missing = mask[lift][part] if missing is None else missing | mask[lift][part]
        window = Window(0, block.shape[0], 0, block.shape[1]).moved(top + (row or 0), left)
        done = reflectance(block, table, np.dtype(np.float32), 1, NODATA + 1, Location.of_window(window), missing)
        blank(done, missing, None, table.good, np.nan)
        np.asarray(result)[lift][part] = done
    return np.ma.MaskedArray(result, np.isnan(result)) if np.ma.isMaskedArray(array) else result


def _check_shapes(table: GainOffset, shape: tuple[int, ...], row: int | None, out: object) -> None:
    """Refuse pixels, a row or an `out` that do not fit the table."""
    count = len(table.good)
    if shape[-1:] != (count,):
        hint = axis_hint(shape, count)
        raise InputError(f"The array's last axis must be the {count} bands; its shape is {shape}.{hint}")
    fits = isinstance(out, np.ndarray) and (out.shape, out.dtype.type) == (shape, np.float32) and out.flags.writeable
    if out is not None and (not fits or np.ma.isMaskedArray(out)):
        raise InputError(f"out must be a writable float32 array of shape {shape}, without a mask.")
    if size := table.effects.image_size:
        _check_rows(table, size, shape, row)


def _check_rows(table: GainOffset, size: tuple[int, int], shape: tuple[int, ...], row: int | None) -> None:
    (lines, samples), (height, width) = (1, 1, *shape)[-3:-1], size
    if samples != width or not (lines == height if row is None else 0 <= row <= height - lines):
        maps = " and ".join(kind.title for kind in map_files(table.effects))
        raise InputError(
            f"This correction has a {maps} of {height} rows and {width} columns. "
            "Give the whole image, or whole rows within it with row=."
        )


def _blocks(shape: tuple[int, ...]) -> Iterator[tuple[tuple[int | slice, ...], tuple[int, int]]]:
    """Yield indices that cut images (..., rows, columns, bands) into blocks, each with the place of its corner."""
    *stack, lines, samples, count = shape
    columns = max(1, min(samples, BLOCK_VALUES // count))
    rows = max(1, BLOCK_VALUES // (columns * count))
    for *image, top, left in product(*map(range, stack), range(0, lines, rows), range(0, samples, columns)):
        yield (*image, slice(top, top + rows), slice(left, left + columns)), (top, left)
