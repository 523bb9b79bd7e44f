"""Georeferencing in an ENVI header's terms."""

import math
import re
from collections.abc import Sequence
from typing import Any

from quac_cli.formats.envi.header import Header, braced, items, numbers
from quac_cli.model.georef import RPC_LENGTH, ControlPoint, Georef
from quac_cli.model.text import parse_number

METRES_PER_DEGREE = 111_320.0
LONGITUDE_LATITUDE = "EPSG:4326"
GRID_TOLERANCE = 0.01  # pixels, at the far corner

_LISTS = ("map info", "projection info", "coordinate system string", "geo points", "rpc info", "pixel size")
_SCALARS = ("x start", "y start")
_METRES = {"meters": 1.0, "km": 1000.0, "feet": 0.3048, "us feet": 0.3048006, "degrees": METRES_PER_DEGREE}


def read_georef(header: Header, warnings: list[str]) -> Georef:
    transform = _transform(header.get("map info", ""))
    if header.get("map info") and not transform:
        warnings.append("The header's 'map info' cannot be understood, so only an ENVI output keeps it.")
    gcps = _control_points(header.get("geo points", ""))
    entries = [(key, f"{{{re.sub('[{}]', '', header[key])}}}") for key in _LISTS if header.get(key)]
    entries += [(key, header[key]) for key in _SCALARS if re.fullmatch(r"-?[\d.]+", header.get(key, ""))]
    return Georef(
        transform=transform,
        wkt=header.get("coordinate system string") or None,
        gcps=gcps,
        gcp_crs=LONGITUDE_LATITUDE if gcps else None,
        rpcs=_rpcs(header.get("rpc info", "")),
        envi=tuple(entries),
    )


def _option(text: str, name: str) -> str | None:
    found = re.search(rf",\s*{name}[\s=]+([^,]+)", text.lower())
    return found[1].strip() if found else None


def _transform(map_info: str) -> tuple[float, ...] | None:
    try:
        column, row, x, y, width, height = values = [parse_number(field) for field in items(map_info)[1:7]]
        rotation = parse_number(_option(map_info, "rotation") or "0")
    except ValueError:
        return None
    if not (all(map(math.isfinite, [*values, rotation])) and width and height):
        return None
    a, b, d, e = _grid(width, height, rotation)
    return a, b, x - a * (column - 1) - b * (row - 1), d, e, y - d * (column - 1) - e * (row - 1)


def _grid(width: float, height: float, rotation: float) -> tuple[float, float, float, float]:
    """The transform's a, b, d and e as GDAL reads them: to it, a rotation of exactly 180° means south-up."""
    if abs(rotation) == 180:
        return width, 0.0, 0.0, height
    cos, sin = math.cos(math.radians(rotation)), math.sin(math.radians(rotation))
    return cos * width, sin * width, sin * height, -cos * height


def _finite(text: str) -> list[float]:
    try:
        values = numbers(text)
    except ValueError:
        return []
    return [value if math.isfinite(value) else math.nan for value in values]


def _control_points(text: str) -> tuple[ControlPoint, ...]:
    values = _finite(text)
    groups = [values[start : start + 4] for start in range(0, len(values) - 3, 4)]
    whole = [group for group in groups if not math.isnan(sum(group))]
    return tuple(ControlPoint(row - 1, column - 1, longitude, latitude) for column, row, latitude, longitude in whole)


def _rpcs(text: str) -> tuple[float, ...] | None:
    values = _finite(text)
    if len(values) < RPC_LENGTH or math.isnan(sum(values)):
        return None
    if len(values) >= RPC_LENGTH + 2:  # where a subset begins in the image that the coefficients describe
        values[0] -= values[RPC_LENGTH]
        values[1] -= values[RPC_LENGTH + 1]
    return tuple(values[:RPC_LENGTH])


def map_units(map_info: str) -> str:
    """Those of the coordinates, in lower case."""
    return _option(map_info, "units") or ("degrees" if map_info.lower().lstrip().startswith("geographic") else "meters")


def ground_size(header: Header, georef: Georef) -> float | None:
    """The side of a pixel in metres."""
    if georef.transform:
        text = header["map info"].lower()
        unit = map_units(text)
        placed = georef.wkt or not text.startswith("arbitrary")
        return pixel_side(georef.transform, _METRES[unit]) if placed and unit in _METRES else None
    sizes = _finite(",".join(items(header.get("pixel size", ""))[:2]))
    unit = _option(header.get("pixel size", ""), "units") or "meters"
    return sizes[0] * _METRES[unit] if sizes and sizes[0] > 0 and unit in _METRES else None


def pixel_size(crs: Any, georef: Georef) -> float | None:
    """The side of a pixel in metres, where the coordinate system is one of rasterio's."""
    if not (georef.transform and crs and (crs.is_projected or crs.is_geographic)):
        return None
    return pixel_side(georef.transform, METRES_PER_DEGREE if crs.is_geographic else crs.linear_units_factor[1])


def pixel_side(transform: Sequence[float], metres_per_unit: float) -> float:
    a, b, _, d, e, f = transform
    squeeze = abs(math.cos(math.radians(f))) if metres_per_unit == METRES_PER_DEGREE else 1.0
    return math.sqrt(abs(a * e - b * d) * squeeze) * metres_per_unit


def georef_entries(georef: Georef, lines: int, samples: int) -> tuple[dict[str, str], list[str]]:
    """A header's entries, and warnings of what they cannot hold."""
    if georef.envi or not georef:
        return dict(georef.envi), []
    entries: dict[str, str] = {}
    warnings: list[str] = []
    points, crs = georef.gcps, georef.gcp_crs
    if georef.transform and (grid := _as_grid(georef.transform, lines, samples)):
        entries |= _map_entries(georef.transform, grid, georef.wkt, warnings)
    elif georef.transform:
        a, b, c, d, e, f = georef.transform
        corners = [(row, column) for row in (0, lines) for column in (0, samples)]
        points = tuple(ControlPoint(y, x, a * x + b * y + c, d * x + e * y + f) for y, x in corners)
        crs = georef.wkt
        warnings.append(
            "ENVI's map info cannot hold this sheared grid, so the georeferencing is reduced to its corners. "
            "A .tif output keeps it."
        )
    if points:
        entries |= _point_entries(points, crs, warnings)
    if georef.rpcs:
        entries["rpc info"] = braced(map(repr, (*georef.rpcs, 0.0, 0.0, 0.0)))
    return entries, warnings


def _as_grid(transform: Sequence[float], lines: int, samples: int) -> tuple[float, float, float] | None:
    """Pixel width, height and rotation, if they can express the transform. A flipped axis has a negative size."""
    a, b, _, d, e, _ = transform
    if b == 0 and d == 0:
        return a, -e, 0.0
    angle = math.atan2(b, a)
    grid = math.hypot(a, b), d * math.sin(angle) - e * math.cos(angle), math.degrees(angle)
    error = max(abs(ours - theirs) for ours, theirs in zip(_grid(*grid), (a, b, d, e), strict=True))
    return grid if error * (lines + samples) <= GRID_TOLERANCE * abs(grid[1]) else None


def _map_entries(
    transform: Sequence[float], grid: tuple[float, float, float], wkt: str | None, warnings: list[str]
) -> dict[str, str]:
    from quac_cli.formats.envi.projections import to_envi

    entries = to_envi(wkt) if wkt else {}
    if wkt and "coordinate system string" not in entries:
        warnings.append("An ENVI header cannot hold this coordinate system. A .tif output keeps it.")
    fields = items(entries.get("map info", "Arbitrary"))
    placing = [repr(float(value)) for value in (1, 1, transform[2], transform[5], *grid[:2])]
    rotation = [f"rotation={grid[2]!r}"] if grid[2] else []
    entries["map info"] = ", ".join([fields[0], *placing, *fields[7:], *rotation])
    return {key: f"{{{re.sub('[{}]', '', value)}}}" for key, value in entries.items()}


def _point_entries(points: Sequence[ControlPoint], crs: str | None, warnings: list[str]) -> dict[str, str]:
    from quac_cli.formats.envi.projections import to_degrees

    degrees = to_degrees(crs, [point.x for point in points], [point.y for point in points]) if crs else None
    if not degrees:
        warnings.append(
            "ENVI holds ground control points only as latitude and longitude, which these cannot be turned into; "
            "they are left out. A .tif output keeps them."
        )
        return {}
    if any(point.z for point in points) or degrees[0] != (points[0].x, points[0].y):
        warnings.append(
            "ENVI holds ground control points only as latitude and longitude, without heights. "
            "A .tif output keeps them as they are."
        )
    rows = [(point.column + 1, point.row + 1, y, x) for point, (x, y) in zip(points, degrees, strict=True)]
    return {"geo points": braced(repr(float(value)) for row in rows for value in row)}
