"""The file of --targets, as a table or as GeoJSON: where each target lies, and its reflectance."""

from __future__ import annotations

import json
import math
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from quac_cli.errors import InputError
from quac_cli.formats.text.target_rows import PLACES, key_of, target_rows
from quac_cli.formats.text.target_spectra import SpectrumReader
from quac_cli.model.arrays import Floats
from quac_cli.model.empirical_line import IMAGE_SYSTEM, Spectrum, Target
from quac_cli.model.georef import LONGITUDE_LATITUDE
from quac_cli.model.message import MessageLog
from quac_cli.text_files import is_number, parse_number, plain, read_text

MOST_TARGETS = 200
MOST_ROWS = 5 * MOST_TARGETS  # leaves room for comments and totals; a longer table is not parsed
DEFAULT_SIZE = 3  # pixels


def read_targets(path: Path, log: MessageLog | None = None) -> list[Target]:
    """Read the targets of a table or a GeoJSON file, with the spectra that it names.

    Rows that are left out, and could be meant as targets, are named in the `log`.
    """
    text = read_text(path)
    # No line of JSON begins as a comment or as Markdown's fence does. They are emptied, so errors keep their lines.
    bare = re.sub(r"(?m)^[ \t]*(//|#|```).*", "", text)
    if bare.lstrip().startswith("{"):
        return _named_apart(_geojson_targets(bare, path))
    return _named_apart(_table_targets(text, path, [] if log is None else log))


def spectrum_files(targets: list[Target]) -> tuple[Path, ...]:
    """Return the files that the targets' spectra were read from, each once."""
    spectra = (one.reflectance for one in targets if isinstance(one.reflectance, Spectrum))
    return tuple(dict.fromkeys(path for spectrum in spectra for path in spectrum.files))


class _TargetFields:
    """One target's values as text, by their keys in lower case. Errors name the file and the target."""

    def __init__(self, path: Path, values: Mapping[str, str], place: int, spectra: SpectrumReader) -> None:
        self._path = path
        self._spectra = spectra
        self._values = {key: value.strip() for key, value in values.items() if value.strip()}
        self.name = " ".join(self._values.get("name", f"target {place}").split())[:80]

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def fail(self, problem: str) -> NoReturn:
        """Raise an error that names the file and the target."""
        raise InputError(f"{self._path}, target '{self.name}': {problem}")

    def number(self, key: str) -> float:
        """Read a finite number that must be present."""
        text = self._text(key)
        if not (is_number(text) and math.isfinite(parse_number(text))):
            self.fail(f"its {key} is {text[:40]!r}, which is not a number.")
        return parse_number(text)

    def size(self) -> int:
        """Read the side of the target's square, in pixels."""
        size = self.number("size") if "size" in self else DEFAULT_SIZE
        if size < 1 or size % 1:
            self.fail(f"its size is {size:g}, and must be a whole number of pixels, 1 or more.")
        return int(size)

    def reflectance(self) -> float | Spectrum:
        """Read the reflectance: one fraction or percentage for all bands, or the spectrum in a file."""
        text = self._text("reflectance")
        figure = plain(text).rstrip("%％")
        if not is_number(figure):
            return self._spectrum(text)
        value = parse_number(figure) / (1 if figure == plain(text) else 100)
        if not 0 <= value <= 1:
            self.fail(f"its reflectance is {text}, and must be from 0 to 1. Write 48 per cent as 0.48 or as 48%.")
        return value

    def _spectrum(self, text: str) -> Spectrum:
        """Read the spectrum that a target's cell names. `file#name` picks one of several."""
        folder = self._path.parent
        whole = text.replace("\\", "/")  # it may have been written on Windows
        file, mark, name = whole.rpartition("#")
        named = bool(mark) and not os.path.isfile(folder / whole)  # noqa: PTH113 - Path.is_file raises on a long name
        path = folder / (file if named else whole)
        if not os.path.isfile(path):  # noqa: PTH113
            self.fail(f"its reflectance, {text[:80]!r}, is neither a number nor a file in {folder}.")
        try:
            return self._spectra.read(path, name if named else self.name, named)
        except InputError as error:
            self.fail(str(error))

    def _text(self, key: str) -> str:
        if key not in self:
            self.fail(f"it has no {key}.")
        return self._values[key]


def _named_apart(targets: list[Target]) -> list[Target]:
    """Add its place in the file to each name that stands twice, since messages name a target."""
    names = [one.name for one in targets]
    return [
        one._replace(name=f"{one.name} ({place})") if names.count(one.name) > 1 else one
        for place, one in enumerate(targets, 1)
    ]


def _check_count(count: int, path: Path, things: str = "targets") -> None:
    """Refuse a file with no targets or too many, before any of their spectra is read."""
    if not 0 < count <= MOST_TARGETS:
        raise InputError(f"{path} holds {count} {things}; --targets takes from 1 to {MOST_TARGETS} targets.")


def _table_targets(text: str, path: Path, log: MessageLog) -> list[Target]:
    """Read the targets of a table."""
    if (count := len(re.findall(r"\d.*", text))) > MOST_ROWS:
        _check_count(count, path, "rows of numbers")
    keys, rows = target_rows(text, path, log)
    _check_count(len(rows), path)
    spectra = SpectrumReader()
    return [
        _row_target(_TargetFields(path, dict(zip(keys, row, strict=False)), place, spectra), keys, row)
        for place, row in enumerate(rows, 1)
    ]


def _row_target(fields: _TargetFields, keys: list[str], row: list[str]) -> Target:
    """Build the target of one row of a table."""
    if len(row) > len(keys):
        fields.fail(f"its row has {len(row)} cells for {len(keys)} titles. Put quotes round a value with a comma.")
    given = [system for system, pair in PLACES.items() if any(key in fields for key in pair)]
    if len(given) != 1:
        fields.fail("give its place either as row and column, or as x and y.")
    first, second = map(fields.number, PLACES[given[0]])
    return Target(fields.name, fields.reflectance(), given[0], (first, second), fields.size())


def _geojson_targets(text: str, path: Path) -> list[Target]:
    """Read the targets of a GeoJSON Feature or FeatureCollection."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid GeoJSON: {error}.") from None
    features = document.get("features", [document] if document.get("type") == "Feature" else None)
    if not isinstance(features, list) or not all(isinstance(feature, dict) for feature in features):
        raise InputError(f"{path} must be a GeoJSON Feature or FeatureCollection, with a 'reflectance' property.")
    system = _stated_system(document, path)
    _check_count(len(features), path)
    spectra = SpectrumReader()
    return [
        _feature_target(_TargetFields(path, _properties(feature), place, spectra), _member(feature, "geometry"), system)
        for place, feature in enumerate(features, 1)
    ]


def _stated_system(document: dict[str, Any], path: Path) -> str | None:
    """Return the coordinate system that the file names, if any: GeoJSON of before 2016 may, and QGIS still does."""
    if not document.get("crs") or "CRS84" in (stated := json.dumps(document["crs"])):
        return None
    if not (code := re.search(r"(?i)EPSG.*?(\d{4,6})\b", stated)):
        raise InputError(f"The 'crs' of {path} has no EPSG code. Save it in longitude and latitude.")
    return f"EPSG:{code[1]}"


def _properties(feature: dict[str, Any]) -> dict[str, str]:
    """Return a feature's properties as text, by their keys. A key's own name comes before another word for it."""
    stated = {name: str(value) for name, value in _member(feature, "properties").items() if value is not None}
    by_name = {plain(name).lower(): value for name, value in stated.items()}
    return {key_of(name): value for name, value in stated.items()} | by_name


def _feature_target(fields: _TargetFields, geometry: dict[str, Any], system: str | None) -> Target:
    """Build the target of one GeoJSON feature: a square round a point, or polygons."""
    kind, coordinates = geometry.get("type"), geometry.get("coordinates")
    if kind == "Point" or (kind == "MultiPoint" and isinstance(coordinates, list) and len(coordinates) == 1):
        points = _points([coordinates] if kind == "Point" else coordinates, 1, fields)
        x, y = points[0].tolist()
        return Target(fields.name, fields.reflectance(), system or _usual_system(points), (x, y), fields.size())
    if kind not in ("Polygon", "MultiPolygon"):
        fields.fail(f"its geometry is {str(kind)[:40]}, and must be a Point, Polygon or MultiPolygon.")
    parts = _nested_list([coordinates] if kind == "Polygon" else coordinates, fields)
    polygons = tuple(tuple(_points(ring, 3, fields) for ring in _nested_list(part, fields)) for part in parts)
    return Target(fields.name, fields.reflectance(), system or _usual_system(polygons[0][0]), polygons=polygons)


def _member(feature: dict[str, Any], key: str) -> dict[str, Any]:
    """Return an object within a feature; an empty one where it is missing or is something else."""
    value = feature.get(key)
    return value if isinstance(value, dict) else {}


def _nested_list(value: object, fields: _TargetFields) -> list[object]:
    """Check that one level of a geometry's coordinates is a list with items, and return it."""
    if not (isinstance(value, list) and value):
        fields.fail("its coordinates are missing, or not nested as its geometry needs.")
    return value


def _points(ring: object, fewest: int, fields: _TargetFields) -> Floats:
    """Convert a list of at least `fewest` positions to an array (points, 2), without their heights."""
    try:
        points = np.array(ring, float)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.ndim != 2 or len(points) < fewest or points.shape[1] < 2 or not np.isfinite(points).all():
        fields.fail(f"its coordinates must be at least {fewest} pair(s) of numbers.")
    return points[:, :2]


def _usual_system(points: Floats) -> str:
    """Guess the points' coordinate system: numbers that cannot be degrees can only be in the image's own."""
    return LONGITUDE_LATITUDE if (np.abs(points) <= (360, 90)).all() else IMAGE_SYSTEM
