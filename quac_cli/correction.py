"""The result of an estimate. The summary, the JSON, the table and the report are all views of it."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quac_cli.engine.apply import blank, reflectance
from quac_cli.engine.fill import declared_fill
from quac_cli.errors import InputError
from quac_cli.formats.cube import NODATA
from quac_cli.formats.memory import axis_hint, numeric, values_and_mask
from quac_cli.formats.staging import Staging
from quac_cli.formats.tables.gain_offset_csv import check_table_name, commit_table, read_table, table_files, write_table
from quac_cli.model.arrays import Flags, Floats
from quac_cli.model.gain_offset import GainOffset

if TYPE_CHECKING:
    from quac_cli.pipeline.diagnostics import Diagnostics

BLOCK_VALUES = 1 << 20


@dataclass(frozen=True, eq=False)
class Correction:
    """One gain and one offset per band: reflectance (0–1) = gain × (stored value − offset).

    Get one from `fit`, `correct` or `Correction.load`. A table keeps the numbers only, so a loaded correction has
    no sensor, method or verdict.
    """

    _table: GainOffset = field(repr=False)
    sensor: str | None = None
    method: str | None = None
    verdict: str | None = None  # good, fair or poor
    reasons: tuple[str, ...] = ()  # for the verdict
    level: str | None = None  # what set the absolute level
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    _diagnostics: Diagnostics | None = field(default=None, repr=False)

    @property
    def wavelengths_nm(self) -> Floats:
        return self._table.bands.centres.copy()

    @property
    def fwhm_nm(self) -> Floats | None:
        widths = self._table.bands.fwhm
        return None if widths is None else widths.copy()

    @property
    def gain(self) -> Floats:
        return self._table.gain.copy()

    @property
    def offset(self) -> Floats:
        return self._table.offset.copy()

    @property
    def good(self) -> Flags:
        """The bands that could be corrected; the others come out as 0."""
        return self._table.good.copy()

    def apply(
        self,
        pixels: ArrayLike,
        *,
        src_nodata: float | None = None,
        row: int | None = None,
        out: NDArray[np.float32] | None = None,
    ) -> NDArray[np.float32]:
        """Reflectance (0–1) of stored values (..., bands): a cube, a scan line or one spectrum.

        NaN, masked values and `src_nodata` come out as NaN, and a masked array comes out masked. With variable haze,
        give the whole image, or whole lines and the `row` of the first. `out`, a memory map say, takes the result.
        """
        array, table = numeric(pixels), self._table
        values, mask = values_and_mask(array)
        self._check_shapes(values.shape, row, out)
        result = np.empty_like(values, np.float32) if out is None else out
        fill, lift = declared_fill(src_nodata, table.good, values.dtype), (None,) * (3 - values.ndim)
        for part, (top, left) in _blocks(values[lift].shape):
            block = values[lift][part]
            done = reflectance(block, table, np.dtype(np.float32), 1, NODATA + 1, (top + (row or 0), left))
            missing = fill.missing(block)
            if mask is not None:
                missing = mask[lift][part] if missing is None else missing | mask[lift][part]
            blank(done, missing, None, table.good, np.nan)
            np.asarray(result)[lift][part] = done
        return np.ma.MaskedArray(result, np.isnan(result)) if np.ma.isMaskedArray(array) else result

    def _check_shapes(self, shape: tuple[int, ...], row: int | None, out: object) -> None:
        count, haze = len(self._table.good), self._table.haze
        if shape[-1:] != (count,):
            hint = axis_hint(shape, count)
            raise InputError(f"The array's last axis must be the {count} bands; its shape is {shape}.{hint}")
        fits = (
            isinstance(out, np.ndarray) and (out.shape, out.dtype.type) == (shape, np.float32) and out.flags.writeable
        )
        if out is not None and (not fits or np.ma.isMaskedArray(out)):
            raise InputError(f"out must be a writable float32 array of shape {shape}, without a mask.")
        lines, samples = (1, 1, *shape)[-3:-1]
        if haze and not (
            samples == haze.map.samples
            and (lines == haze.map.lines if row is None else 0 <= row <= haze.map.lines - lines)
        ):
            raise InputError(
                f"This correction has a haze map of {haze.map.lines} rows and {haze.map.samples} columns. "
                "Give the whole image, or whole rows within it with row=."
            )

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the gain and offset table, and beside it the haze map if there is one."""
        table = Path(path)
        check_table_name(table)
        with Staging(table_files(table, self._table.haze is not None), (), overwrite) as staging:
            write_table(table, self._table, staging)
            commit_table(table, staging)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Correction:
        """Read a table, and the haze map beside it if it has one."""
        return cls(read_table(Path(path)))


def _blocks(shape: tuple[int, ...]) -> Iterator[tuple[tuple[int | slice, ...], tuple[int, int]]]:
    """Indices that cut images (..., rows, columns, bands) into blocks, each with the place of its corner."""
    *stack, lines, samples, count = shape
    columns = max(1, min(samples, BLOCK_VALUES // count))
    rows = max(1, BLOCK_VALUES // (columns * count))
    for *image, top, left in product(*map(range, stack), range(0, lines, rows), range(0, samples, columns)):
        yield (*image, slice(top, top + rows), slice(left, left + columns)), (top, left)
