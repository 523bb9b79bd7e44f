"""The result of an estimate. The summary, the JSON, the table and the report are all views of it."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quac_cli.arrays import Flags, Floats
from quac_cli.engine.apply import blank, reflectance
from quac_cli.engine.fill import declared_fill
from quac_cli.errors import InputError
from quac_cli.formats.cube import NODATA
from quac_cli.formats.memory import numeric
from quac_cli.formats.staging import Staging
from quac_cli.formats.table import read_table, table_files, write_table
from quac_cli.gain_offset import GainOffset

if TYPE_CHECKING:
    from quac_cli.pipeline.diagnostics import Diagnostics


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
    def gain(self) -> Floats:
        return self._table.gain.copy()

    @property
    def offset(self) -> Floats:
        return self._table.offset.copy()

    @property
    def good(self) -> Flags:
        """The bands that could be corrected; the others come out as 0."""
        return self._table.good.copy()

    def apply(self, pixels: ArrayLike, *, nodata: float | None = None, row: int | None = None) -> NDArray[np.float32]:
        """Reflectance (0–1) of stored values (..., bands): a cube, a scan line or one spectrum.

        NaN, masked values and `nodata` come out as NaN, and a masked array comes out masked. With variable haze,
        give the whole image, or whole lines and the `row` of the first.
        """
        array, table = numeric(pixels), self._table
        if array.shape[-1:] != (len(table.good),):
            raise InputError(f"The array's last axis must be its {len(table.good)} bands; its shape is {array.shape}.")
        shape = (1, 1, *array.shape)[-3:] if array.ndim <= 3 else (-1, *array.shape[-2:])
        block = np.asarray(np.ma.getdata(array)).reshape(shape)
        haze = self._haze_under(block.shape, row)
        result = reflectance(block, table, np.dtype(np.float32), 1, NODATA + 1, haze)
        missing = declared_fill(nodata, table.good, block.dtype).missing(block)
        if np.ma.is_masked(array):
            missing = np.ma.getmaskarray(array).reshape(shape) | (False if missing is None else missing)
        blank(result, missing, None, table.good, np.nan)
        result = result.reshape(array.shape)
        return np.ma.MaskedArray(result, np.isnan(result)) if np.ma.isMaskedArray(array) else result

    def _haze_under(self, shape: tuple[int, ...], row: int | None) -> tuple[int, int]:
        if self._table.haze is None:
            return 0, 0
        cells = self._table.haze.map
        fits = shape[0] == cells.lines if row is None else 0 <= row <= cells.lines - shape[0]
        if shape[1] != cells.samples or not fits:
            raise InputError(
                f"This correction has a haze map of {cells.lines} lines and {cells.samples} columns. "
                "Give the whole image, or whole lines with row=."
            )
        return row or 0, 0

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the gain and offset table, and beside it the haze map if there is one."""
        with Staging(table_files(Path(path), self._table.haze is not None), (), overwrite) as staging:
            write_table(Path(path), self._table, staging)
            staging.commit()

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Correction:
        return cls(read_table(Path(path)))
