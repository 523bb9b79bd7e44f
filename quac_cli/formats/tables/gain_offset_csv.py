"""The gain and offset table. A stored format: columns are read by name, and may be added but never changed."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from quac_cli.errors import InputError
from quac_cli.formats.staging import Staging
from quac_cli.formats.tables.haze_geotiff import TABLE_SUFFIX, checksum, haze_path, read_haze_map, write_haze_map
from quac_cli.model import choices
from quac_cli.model.arrays import Floats
from quac_cli.model.bands import Bands
from quac_cli.model.calibration import Calibration
from quac_cli.model.gain_offset import GainOffset, as_stored
from quac_cli.model.haze_map import Haze
from quac_cli.model.text import parse_number, read_rows

REQUIRED = ("band", "wavelength_nm", "gain", "offset", "good")
HAZE_COLUMNS = ("haze_offset", "haze_dimming", "haze_map")
CALIBRATION_COLUMNS = ("src_scale", "src_offset", "src_units")
KNOWN = (*REQUIRED, "fwhm_nm", *CALIBRATION_COLUMNS, "sun_elevation", *HAZE_COLUMNS)
TRUTH = {"true": "1", "false": "0", "yes": "1", "no": "0"}


def table_path(output: Path) -> Path:
    return output.with_name(f"{output.stem}{TABLE_SUFFIX}.csv")


def table_files(path: Path, with_haze: bool) -> list[Path]:
    """The map comes first, so that no table is in place before the map that it needs."""
    return [haze_path(path), path] if with_haze else [path]


def commit_table(path: Path, staging: Staging) -> None:
    """Commit, and remove the haze map of a replaced table unless a table beside it still uses it."""
    haze, stem = haze_path(path), path.stem.removesuffix(TABLE_SUFFIX)
    users = (path, path.with_name(f"{stem}.csv"), path.with_name(f"{stem}{TABLE_SUFFIX}.csv"))
    old = _map_named_by(path) if haze.is_file() else None
    staging.commit()
    if old and old not in map(_map_named_by, users):
        with suppress(InputError, OSError):
            if checksum(read_haze_map(haze)[0]) == old:
                haze.unlink()


def _map_named_by(path: Path) -> str | None:
    try:
        return _Columns(path).texts("haze_map")[0].lower() if path.is_file() else None
    except InputError:
        return None


def write_table(path: Path, table: GainOffset, staging: Staging, with_map: bool = True) -> None:
    if table.haze and with_map:
        write_haze_map(staging.path(haze_path(path)), table.haze.map, table.georef)
    staging.path(path).write_text(table_text(table), encoding="ascii", newline="")


def table_text(table: GainOffset) -> str:
    count = len(table.bands)
    columns = {
        "band": _cells(np.arange(1.0, count + 1)),
        "wavelength_nm": _cells(table.bands.centres),
        "fwhm_nm": [""] * count if table.bands.fwhm is None else _cells(table.bands.fwhm),
        "gain": _cells(table.gain),
        "offset": _cells(table.offset),
        "good": _cells(table.good.astype(float)),
    }
    if table.calibration:
        columns["src_scale"] = _cells(table.calibration.scale)
        columns["src_offset"] = _cells(table.calibration.offset)
        columns["src_units"] = [table.calibration.units or "unknown"] * count
    if table.sun_elevation is not None:
        columns["sun_elevation"] = _cells(np.full(count, table.sun_elevation))
    if table.haze:
        columns["haze_offset"], columns["haze_dimming"] = _cells(table.haze.offset), _cells(table.haze.dimming)
        columns["haze_map"] = [checksum(table.haze.map)] * count
    rows = [columns, *zip(*columns.values(), strict=True)]
    return "".join(",".join(row) + "\n" for row in rows)


def _cells(values: Floats) -> list[str]:
    """Without exponents: a spreadsheet gives such cells a format of its own, and saves three digits of them."""
    rounded = (as_stored(values) + 0.0).tolist()
    return [np.format_float_positional(value, trim="-") if math.isfinite(value) else "" for value in rounded]


class _Columns:
    """A table's cells by the column's name, in the order of the band numbers."""

    def __init__(self, path: Path) -> None:
        self.path, rows = path, read_rows(path)
        titles = [[cell.lower().replace(" ", "_") for cell in row] for row in rows[:20]]
        start = next((index for index, row in enumerate(titles) if {"gain", "offset"} <= set(row)), None)
        if start is None or start + 1 == len(rows):
            raise InputError(f"{path} is not a gain and offset table: it needs rows under {','.join(REQUIRED)}.")
        self._names, self._rows = titles[start], [row for row in rows[start + 1 :] if row != rows[start]]
        self.require(*REQUIRED)
        if repeated := [name for name in KNOWN if self._names.count(name) > 1]:
            raise InputError(f"{path} has two columns called {repeated[0]}.")
        if long := [row for row in self._rows if len(row) > len(self._names)]:
            raise InputError(f"{path}: the row of band {long[0][0]} has more cells than the heading has.")
        numbers = self.numbers("band")
        if sorted(numbers) != list(range(1, len(numbers) + 1)):
            raise InputError(f"{path}: the bands are not numbered 1 to {len(numbers)}; a row is missing or repeated.")
        self._rows = [self._rows[index] for index in np.argsort(numbers)]

    def __contains__(self, name: str) -> bool:
        return name in self._names

    def require(self, *names: str) -> None:
        if missing := [name for name in names if name not in self]:
            raise InputError(f"{self.path} has no column {missing[0]}.")

    def texts(self, name: str) -> list[str]:
        place = self._names.index(name) if name in self else len(self._names)
        return [row[place] if place < len(row) else "" for row in self._rows]

    def numbers(self, name: str, optional: bool = False) -> Floats:
        values = []
        for row, text in enumerate(self.texts(name), 1):
            try:
                spelt = TRUTH.get(text.lower(), text) if name == "good" else text
                value = parse_number(spelt) if text or not optional else math.nan
            except ValueError:
                value = math.inf
            if math.isinf(value) or (math.isnan(value) and not optional):
                raise InputError(f"{self.path}: {name} in row {row} is {text!r}, not a number.")
            values.append(value)
        return np.array(values)

    def of_good_bands(self, name: str) -> Floats:
        """Only a band that is not good may have an empty cell."""
        values = self.numbers(name, optional=True)
        if len(empty := np.flatnonzero(np.isnan(values) & (self.numbers("good") == 1))):
            raise InputError(f"{self.path}: band {empty[0] + 1} is good, but has no {name}.")
        return values


def read_table(path: Path) -> GainOffset:
    columns = _Columns(path)
    good, fwhm = columns.numbers("good"), columns.numbers("fwhm_nm", optional=True)
    if not np.isin(good, (0, 1)).all() or not good.any():
        raise InputError(f"{path}: the column good must hold 0 or 1, and 1 at least once.")
    gain, offset = (np.where(good, columns.of_good_bands(name), 0) for name in ("gain", "offset"))
    if len(lost := np.flatnonzero((good == 1) & (gain == 0))):
        raise InputError(f"{path}: band {lost[0] + 1} is good, but its gain is 0. Was it saved with too few digits?")
    bands = Bands(columns.of_good_bands("wavelength_nm"), None if np.isnan(fwhm).all() else fwhm)
    table = GainOffset(bands, gain, offset, good == 1, _calibration(columns), _sun_elevation(columns))
    return _with_haze(table, columns) if any(name in columns for name in HAZE_COLUMNS) else table


def _sun_elevation(columns: _Columns) -> float | None:
    values = columns.numbers("sun_elevation", optional=True)
    stated = values[~np.isnan(values)]
    if not ((stated > 0) & (stated <= 90) & (stated == stated[:1])).all():
        raise InputError(f"{columns.path}: sun_elevation must be the same in every row, above 0 and at most 90.")
    return float(stated[0]) if len(stated) else None


def _calibration(columns: _Columns) -> Calibration | None:
    if not any(name in columns for name in CALIBRATION_COLUMNS):
        return None
    columns.require(*CALIBRATION_COLUMNS)
    known: dict[str, str | None] = {"unknown": None, **{units.lower(): units for units in choices.UNITS}}
    stated = {text.lower() for text in columns.texts("src_units")}
    if len(stated) > 1 or not stated <= known.keys():
        raise InputError(f"{columns.path}: src_units must be the same in every row, and one of {', '.join(known)}.")
    scale, offset = columns.of_good_bands("src_scale"), columns.of_good_bands("src_offset")
    if not scale[columns.numbers("good") == 1].all():
        raise InputError(f"{columns.path}: a good band has a src_scale of 0. Was it saved with too few digits?")
    return Calibration(scale, offset, known[stated.pop()])


def _with_haze(table: GainOffset, columns: _Columns) -> GainOffset:
    columns.require(*HAZE_COLUMNS)
    path = haze_path(columns.path)
    if not path.is_file():
        raise InputError(f"{columns.path} needs its haze map, {path}, which is missing.")
    cells, georef = read_haze_map(path)
    if {text.lower() for text in columns.texts("haze_map")} != {checksum(cells)}:
        raise InputError(f"{path} is not the haze map that was made with {columns.path}.")
    if cells.cells.shape[2] not in (1, len(table.good)):
        raise InputError(f"{path} is for {cells.cells.shape[2]} bands, but {columns.path} has {len(table.good)}.")
    offset, dimming = (np.where(table.good, columns.of_good_bands(name), 0) for name in HAZE_COLUMNS[:2])
    return replace(table, haze=Haze(cells, offset, dimming), georef=georef)
