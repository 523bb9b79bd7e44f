"""The gain and offset table. A stored format: columns are read by name, and may be added but never changed."""

from __future__ import annotations

import math
import os
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from quac_cli.corrections import CORRECTIONS, MAP_FILES
from quac_cli.corrections.interface import Column, LocalCorrection, MapFile
from quac_cli.errors import InputError, OutputError
from quac_cli.formats.outputs.maps import TABLE_SUFFIX, checksum, map_path, read_map, write_map
from quac_cli.formats.outputs.staging import Staging
from quac_cli.model import choices
from quac_cli.model.arrays import Floats
from quac_cli.model.bands import Bands
from quac_cli.model.calibration import Calibration
from quac_cli.model.effects import Effect
from quac_cli.model.gain_offset import GainOffset, as_stored
from quac_cli.model.georef import Georef
from quac_cli.model.tile_map import TileMap
from quac_cli.text_files import parse_number, read_rows

REQUIRED = ("band", "wavelength_nm", "gain", "offset", "good")
CALIBRATION_COLUMNS = ("src_scale", "src_offset", "src_units")
INFORMATIVE = ("uncertainty_relative", "uncertainty_absolute", "polish")  # fields of `GainOffset` that change no pixel
KNOWN = (
    *REQUIRED,
    "fwhm_nm",
    *CALIBRATION_COLUMNS,
    "sun_elevation",
    *(name for correction in CORRECTIONS for name in correction.column_names),
)
TRUTH = {"true": "1", "false": "0", "yes": "1", "no": "0"}


def table_path(output: Path) -> Path:
    """Return where the table of an output image lies."""
    return output.with_name(f"{output.stem}{TABLE_SUFFIX}.csv")


def table_files(path: Path, maps: Sequence[MapFile]) -> list[Path]:
    """Return a table's files. The maps come first, so that no table is in place before the maps that it needs."""
    return [*(map_path(path, kind) for kind in maps), path]


def commit_table(path: Path, staging: Staging) -> None:
    """Commit the outputs, and remove each map of a replaced table unless a table beside it still uses it."""
    named = {kind: _map_named_by(path, kind) for kind in MAP_FILES.values() if map_path(path, kind).is_file()}
    staging.commit()
    for kind, old in named.items():
        is_unused = old and all(old != _map_named_by(user, kind) for user in (path, *_namesakes(path)))
        if is_unused and _checksum_of(map_path(path, kind), kind) == old:
            with suppress(OSError):
                map_path(path, kind).unlink()


def check_shared_maps(path: Path, table: GainOffset) -> list[tuple[Path, Path]]:
    """Refuse to replace a map that only another table needs with a different one.

    Where the table at `path` has shared it, the map is its own to replace. Return each such map with the other table.
    """
    shared = []
    for name, tiles in table.effects.maps.items():
        kind = MAP_FILES[name]
        file = map_path(path, kind)
        for other in _namesakes(path):
            needed = _map_named_by(other, kind)
            if needed in (None, "", checksum(tiles)) or needed != _checksum_of(file, kind):
                continue
            if needed != _map_named_by(path, kind):
                raise OutputError(
                    f"{file} is the {kind.title} of {other}, and {path} would replace it with a different one. "
                    f"Choose another name for the output, or remove {other.name} first."
                )
            shared.append((file, other))
    return shared


def _namesakes(path: Path) -> list[Path]:
    """Return the other tables whose maps have the same names as this one's, as OUT.csv and OUT_gain_offset.csv do."""
    stem = path.stem.removesuffix(TABLE_SUFFIX)
    stems = [stem + TABLE_SUFFIX] if stem.endswith(TABLE_SUFFIX) else [stem, stem + TABLE_SUFFIX]
    found = filter(os.path.isfile, (path.with_name(one + suffix) for one in stems for suffix in (".csv", ".CSV")))
    return [other for other in found if not (path.is_file() and other.samefile(path))]


def _checksum_of(path: Path, kind: MapFile) -> str | None:
    """Return the checksum of the map in a file, if there is one that can be read."""
    with suppress(InputError, OSError):
        return checksum(read_map(path, kind)[0])
    return None


def _map_named_by(path: Path, kind: MapFile) -> str | None:
    """Return the checksum of the map of this kind that a table needs, if it can be read and needs one."""
    try:
        return _Columns(path).texts(kind.key)[0].lower() if path.is_file() else None
    except InputError:
        return None


def write_table(
    path: Path, table: GainOffset, staging: Staging, only: Collection[Path] | None = None
) -> dict[str, Path]:
    """Write a table and its maps, or only those of their files that are listed. Return all paths by their JSON key."""
    check_shared_maps(path, table)
    paths = {"table": path}
    for name, tiles in table.effects.maps.items():
        kind = MAP_FILES[name]
        paths[kind.key] = map_path(path, kind)
        if only is None or paths[kind.key] in only:
            write_map(staging.path(paths[kind.key]), kind, tiles, table.georef)
    if only is None or path in only:
        staging.path(path).write_text(table_text(table), encoding="ascii", newline="")
    return paths


def table_text(table: GainOffset) -> str:
    """Return the content of a table's file."""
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
    for effect in table.effects:
        columns |= _effect_columns(effect, count)
    columns |= {name: _cells(values) for name in INFORMATIVE if (values := getattr(table, name)) is not None}
    rows = [columns, *zip(*columns.values(), strict=True)]
    return "".join(",".join(row) + "\n" for row in rows)


def _effect_columns(effect: Effect, count: int) -> dict[str, list[str]]:
    """Return the cells of an effect's terms, and after them its map's checksum."""
    correction = next(one for one in CORRECTIONS if one.name == effect.name)
    columns = {one.name: _cells(np.broadcast_to(getattr(effect, one.field), count)) for one in correction.columns}
    if correction.map_file and effect.tile_map:
        columns[correction.map_file.key] = [checksum(effect.tile_map)] * count
    return columns


def _cells(values: Floats) -> list[str]:
    """Write numbers without exponents: a spreadsheet gives such cells its own format, and saves three digits."""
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
        """Refuse a table that lacks one of these columns."""
        if missing := [name for name in names if name not in self]:
            raise InputError(f"{self.path} has no column {missing[0]}.")

    def texts(self, name: str) -> list[str]:
        """Return a column's cells, which are empty if there is no such column."""
        place = self._names.index(name) if name in self else len(self._names)
        return [row[place] if place < len(row) else "" for row in self._rows]

    def numbers(self, name: str, optional: bool = False) -> Floats:
        """Return a column's numbers. If it is `optional`, an empty cell gives NaN."""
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
        """Return a column's numbers, which only a band that is not good may lack."""
        values = self.numbers(name, optional=True)
        if len(empty := np.flatnonzero(np.isnan(values) & (self.numbers("good") == 1))):
            raise InputError(f"{self.path}: band {empty[0] + 1} is good, but has no {name}.")
        return values


def read_table(path: Path) -> GainOffset:
    """Read a table, and the maps that it has beside it."""
    columns = _Columns(path)
    good, fwhm = columns.numbers("good"), columns.numbers("fwhm_nm", optional=True)
    if not np.isin(good, (0, 1)).all() or not good.any():
        raise InputError(f"{path}: the column good must hold 0 or 1, and 1 at least once.")
    gain, offset = (np.where(good, columns.of_good_bands(name), 0) for name in ("gain", "offset"))
    if len(lost := np.flatnonzero((good == 1) & (gain == 0))):
        raise InputError(f"{path}: band {lost[0] + 1} is good, but its gain is 0. Was it saved with too few digits?")
    bands = Bands(columns.of_good_bands("wavelength_nm"), None if np.isnan(fwhm).all() else fwhm)
    table = GainOffset(bands, gain, offset, good == 1, _calibration(columns), _sun_elevation(columns))
    table = replace(table, **_informative(columns))
    for correction in CORRECTIONS:
        if any(name in columns for name in correction.column_names):
            table = _with_effect(table, columns, correction)
    return table


def _informative(columns: _Columns) -> dict[str, Any]:
    """Read the columns that change no pixel. A cell without a number gives NaN, and is no reason to refuse a table."""
    return {
        name: np.array([_number_or_nan(text) for text in columns.texts(name)])
        for name in INFORMATIVE
        if name in columns
    }


def _number_or_nan(text: str) -> float:
    with suppress(ValueError):
        if math.isfinite(value := parse_number(text)):
            return value
    return math.nan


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


def _with_effect(table: GainOffset, columns: _Columns, correction: LocalCorrection) -> GainOffset:
    """Read a correction's columns and its map, and add its effect to the table."""
    columns.require(*correction.column_names)
    fields: dict[str, Any] = {}
    map_file, georef = None, table.georef
    if correction.map_file:
        map_file = map_path(columns.path, correction.map_file)
        fields["map"], georef = _own_map(map_file, correction.map_file, columns, table.effects.image_size)
    fields |= {column.field: _term(columns, column) for column in correction.columns}
    effect = correction.formula()(**fields)
    effect.check_stored(table.gain, table.good, columns.path, map_file)
    return replace(table, effects=table.effects.followed_by(effect), georef=georef)


def _own_map(path: Path, kind: MapFile, columns: _Columns, size: tuple[int, int] | None) -> tuple[TileMap, Georef]:
    """Read a map, and make sure that it was made with this table, for an image of the size of its other maps."""
    if not path.is_file():
        raise InputError(f"{columns.path} needs its {kind.title}, {path}, which is missing.")
    tiles, georef = read_map(path, kind)
    is_own = {text.lower() for text in columns.texts(kind.key)} == {checksum(tiles)}
    if not is_own or size not in (None, (tiles.lines, tiles.samples)):
        raise InputError(f"{path} is not the {kind.title} that was made with {columns.path}.")
    return tiles, georef


def _term(columns: _Columns, column: Column) -> Floats | float:
    values = columns.of_good_bands(column.name)
    if not column.is_single:
        return np.nan_to_num(values)
    stated = values[~np.isnan(values)]
    if not ((stated > 0) & (stated == stated[0])).all():
        raise InputError(f"{columns.path}: {column.name} must be the same in every row, and above 0.")
    return float(stated[0])
