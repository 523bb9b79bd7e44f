"""The gain and offset table. A stored format: columns are read by name, and may be added but never changed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from quac_cli.errors import InputError
from quac_cli.formats.staging import Staging
from quac_cli.formats.tables.map_geotiff import (
    HAZE,
    MAP_KINDS,
    SHADOWS,
    TABLE_SUFFIX,
    VAPOUR,
    MapKind,
    checksum,
    maps_of,
    read_map,
    write_map,
)
from quac_cli.model import choices
from quac_cli.model.arrays import Floats
from quac_cli.model.bands import Bands
from quac_cli.model.calibration import Calibration
from quac_cli.model.effects import Haze, Shadows, Vapour
from quac_cli.model.gain_offset import GainOffset, as_stored
from quac_cli.model.text import parse_number, read_rows

REQUIRED = ("band", "wavelength_nm", "gain", "offset", "good")
EFFECT_COLUMNS = {  # in the order of the effect's fields; its map's checksum follows them
    HAZE: ("haze_offset", "haze_dimming"),
    VAPOUR: ("water_vapour_offset", "water_vapour_depth", "water_vapour_column"),
    SHADOWS: ("shadow_offset", "shadow_dimming", "shadow_weight", "shadow_contrast"),
}
EFFECTS = {HAZE: Haze, VAPOUR: Vapour, SHADOWS: Shadows}
SINGLE_VALUED = ("water_vapour_column", "shadow_contrast")  # the same in every row
CALIBRATION_COLUMNS = ("src_scale", "src_offset", "src_units")
KNOWN = (*REQUIRED, "fwhm_nm", *CALIBRATION_COLUMNS, "sun_elevation", *chain(*EFFECT_COLUMNS.values()))
WEIGHT_TOLERANCE = 0.1
TRUTH = {"true": "1", "false": "0", "yes": "1", "no": "0"}


def table_path(output: Path) -> Path:
    return output.with_name(f"{output.stem}{TABLE_SUFFIX}.csv")


def table_files(path: Path, maps: Sequence[MapKind]) -> list[Path]:
    """The maps come first, so that no table is in place before the maps that it needs."""
    return [*(kind.beside(path) for kind in maps), path]


def commit_table(path: Path, staging: Staging) -> None:
    """Commit, and remove each map of a replaced table unless a table beside it still uses it."""
    stem = path.stem.removesuffix(TABLE_SUFFIX)
    users = (path, path.with_name(f"{stem}.csv"), path.with_name(f"{stem}{TABLE_SUFFIX}.csv"))
    named = {kind: _map_named_by(path, kind) for kind in MAP_KINDS if kind.beside(path).is_file()}
    staging.commit()
    for kind, old in named.items():
        if old and all(old != _map_named_by(user, kind) for user in users):
            with suppress(InputError, OSError):
                if checksum(read_map(kind.beside(path), kind)[0]) == old:
                    kind.beside(path).unlink()


def _map_named_by(path: Path, kind: MapKind) -> str | None:
    try:
        return _Columns(path).texts(kind.key)[0].lower() if path.is_file() else None
    except InputError:
        return None


def write_table(path: Path, table: GainOffset, staging: Staging, maps: Sequence[MapKind] | None = None) -> None:
    """With these of its maps, or with all."""
    for kind in maps_of(table.effects) if maps is None else maps:
        write_map(staging.path(kind.beside(path)), kind, getattr(table.effects, kind.effect).map, table.georef)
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
    for kind in maps_of(table.effects):
        tiles, *terms = vars(getattr(table.effects, kind.effect)).values()
        for name, term in zip(EFFECT_COLUMNS[kind], terms, strict=True):
            columns[name] = _cells(np.broadcast_to(term, count))
        columns[kind.key] = [checksum(tiles)] * count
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
        if repeated := [name for name in (*KNOWN, *(kind.key for kind in MAP_KINDS)) if self._names.count(name) > 1]:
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
    for kind, names in EFFECT_COLUMNS.items():
        if any(name in columns for name in (*names, kind.key)):
            table = _with_effect(table, columns, kind)
    return table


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


def _with_effect(table: GainOffset, columns: _Columns, kind: MapKind) -> GainOffset:
    columns.require(*EFFECT_COLUMNS[kind], kind.key)
    path = kind.beside(columns.path)
    if not path.is_file():
        raise InputError(f"{columns.path} needs its {kind.title}, {path}, which is missing.")
    tiles, georef = read_map(path, kind)
    is_own = {text.lower() for text in columns.texts(kind.key)} == {checksum(tiles)}
    if not is_own or (table.effects and table.effects.image_size != (tiles.lines, tiles.samples)):
        raise InputError(f"{path} is not the {kind.title} that was made with {columns.path}.")
    if kind is HAZE and tiles.cells.shape[2] not in (1, len(table.good)):
        raise InputError(f"{path} is for {tiles.cells.shape[2]} bands, but {columns.path} has {len(table.good)}.")
    effect = EFFECTS[kind](tiles, *(_term(columns, name) for name in EFFECT_COLUMNS[kind]))
    if isinstance(effect, Shadows):
        _check_shadows(effect, table, columns.path)
    return replace(table, effects=replace(table.effects, **{kind.effect: effect}), georef=georef)


def _check_shadows(shadows: Shadows, table: GainOffset, path: Path) -> None:
    if len(needed := np.flatnonzero((shadows.weight != 0) & ~table.good)):
        raise InputError(f"{path}: band {needed[0] + 1} tells how deep each shadow is, so it must stay good.")
    if abs(shadows.weight_sum(table.gain) - 1) > WEIGHT_TOLERANCE or shadows.dimming.max() >= 1:
        raise InputError(
            f"{path}: shadow_weight ÷ gain must add up to 1, and shadow_dimming stay below 1. "
            "Was it saved with too few digits?"
        )


def _term(columns: _Columns, name: str) -> Floats | float:
    values = columns.of_good_bands(name)
    if name not in SINGLE_VALUED:
        return np.nan_to_num(values)
    stated = values[~np.isnan(values)]
    if not ((stated > 0) & (stated == stated[0])).all():
        raise InputError(f"{columns.path}: {name} must be the same in every row, and above 0.")
    return float(stated[0])
