"""Applying a table to a DataArray, a Dask array or a `spectral` image. A lazy array stays lazy."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from quac_cli.errors import InputError
from quac_cli.formats.labelled import band_dimension, declared_nodata, decoding, is_from, own_wavelengths, stored_values
from quac_cli.formats.memory import image_cube
from quac_cli.formats.units import stated_units
from quac_cli.model.calibration import Calibration
from quac_cli.model.gain_offset import GainOffset
from quac_cli.pipeline.arrays import apply_to_array, check_shapes
from quac_cli.pipeline.conversion import check_bands, for_other_values

OF_THE_INPUTS_VALUES = (
    *("units", "long_name", "standard_name", "scale_factor", "add_offset", "scales", "offsets"),
    *("_FillValue", "nodata", "nodatavals", "missing_value", "valid_range", "valid_min", "valid_max"),
)


def apply_to_any(table: GainOffset, pixels: Any, nodata: float | None, row: int | None, out: Any) -> Any:
    nodata = declared_nodata(pixels) if nodata is None else nodata
    table = _for_decoded(table, pixels)
    if is_from("xarray", pixels):
        return _apply_to_data_array(table, pixels, nodata, row, out)
    if is_from("dask", pixels) and out is None:
        return _apply_lazily(table, pixels, nodata, row)
    return apply_to_array(table, stored_values(pixels) if is_from("spectral", pixels) else pixels, nodata, row, out)


def _for_decoded(table: GainOffset, pixels: Any) -> GainOffset:
    """A table that records the very scale that a library has applied was fitted on the file's stored values."""
    if table.calibration is None or (decoded := decoding(pixels)) is None:
        return table
    (scale, offset), count = decoded, len(table.good)
    _, per_unit = stated_units(str(getattr(pixels, "attrs", {}).get("units", ""))) or (None, 1.0)
    recorded = np.array([table.calibration.scale, table.calibration.offset])[:, table.good].T
    if not any(np.allclose(recorded, np.multiply(decoded, factor), rtol=1e-5, atol=0) for factor in (1, per_unit)):
        return table
    return for_other_values(table, Calibration(np.full(count, 1 / scale), np.full(count, -offset / scale)))


def _apply_to_data_array(table: GainOffset, array: Any, nodata: float | None, row: int | None, out: Any) -> Any:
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
    """Each chunk gets all the bands; and whole rows, where there is a map."""
    check_shapes(table, array.shape, row, None)
    whole = dict.fromkeys(range(max(array.ndim - (2 if table.effects else 1), 0), array.ndim), -1)
    work = partial(_apply_to_chunk, table, nodata, row or 0)
    return array.rechunk(whole).map_blocks(work, dtype=np.float32, meta=np.empty((0,) * array.ndim, np.float32))


def _apply_to_chunk(table: GainOffset, nodata: float | None, row: int, chunk: Any, block_info: Any = None) -> Any:
    top = block_info[0]["array-location"][-3][0] if chunk.ndim > 2 else 0
    return apply_to_array(table, chunk, nodata, row + top, None)
