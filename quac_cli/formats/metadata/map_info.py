"""Reading the georeferencing under ENVI's keys.

It works on plain numbers, since the packages for transforms and coordinate systems are slow to import.
"""

import math
import re

from quac_cli.formats.metadata.envi_header import Header, items, numbers
from quac_cli.formats.metadata.units import METRES_PER_DEGREE, map_option, map_units, pixel_side
from quac_cli.model.georef import LONGITUDE_LATITUDE, RPC_LENGTH, ControlPoint, Georef
from quac_cli.text_files import parse_number

_LISTS = ("map info", "projection info", "coordinate system string", "geo points", "rpc info", "pixel size")
_SCALARS = ("x start", "y start")
_METRES = {"meters": 1.0, "km": 1000.0, "feet": 0.3048, "us feet": 0.3048006, "degrees": METRES_PER_DEGREE}


def read_georef(header: Header) -> Georef:
    """Return the grid, the control points and the RPCs, with the entries themselves for an ENVI output to repeat."""
    gcps = _control_points(header.get("geo points", ""))
    entries = [(key, f"{{{re.sub('[{}]', '', header[key])}}}") for key in _LISTS if header.get(key)]
    entries += [(key, header[key]) for key in _SCALARS if re.fullmatch(r"-?[\d.]+", header.get(key, ""))]
    return Georef(
        transform=_transform(header.get("map info", "")),
        wkt=header.get("coordinate system string") or None,
        gcps=gcps,
        gcp_crs=LONGITUDE_LATITUDE if gcps else None,
        rpcs=_rpcs(header.get("rpc info", "")),
        envi=tuple(entries),
    )


def ground_size(header: Header, georef: Georef) -> float | None:
    """Return the side of a pixel in metres, from the grid or else from `pixel size`."""
    if georef.transform:
        text = header["map info"].lower()
        unit = map_units(text)
        placed = georef.wkt or not text.startswith("arbitrary")
        return pixel_side(georef.transform, _METRES[unit]) if placed and unit in _METRES else None
    sizes = _finite_numbers(",".join(items(header.get("pixel size", ""))[:2]))
    unit = map_option(header.get("pixel size", ""), "units") or "meters"
    return sizes[0] * _METRES[unit] if sizes and sizes[0] > 0 and unit in _METRES else None


def rotated_axes(width: float, height: float, rotation: float) -> tuple[float, float, float, float]:
    """Return the transform's a, b, d and e as GDAL reads them: to it, a rotation of exactly 180° means south-up."""
    if abs(rotation) == 180:
        return width, 0.0, 0.0, height
    cos, sin = math.cos(math.radians(rotation)), math.sin(math.radians(rotation))
    return cos * width, sin * width, sin * height, -cos * height


def _transform(map_info: str) -> tuple[float, ...] | None:
    """Return the transform that `map info` gives; None if it cannot be understood."""
    try:
        column, row, x, y, width, height = values = [parse_number(field) for field in items(map_info)[1:7]]
        rotation = parse_number(map_option(map_info, "rotation") or "0")
    except ValueError:
        return None
    if not (all(map(math.isfinite, [*values, rotation])) and width and height):
        return None
    a, b, d, e = rotated_axes(width, height, rotation)
    return a, b, x - a * (column - 1) - b * (row - 1), d, e, y - d * (column - 1) - e * (row - 1)


def _finite_numbers(text: str) -> list[float]:
    """Parse a list, with NaN for each number that is not finite. One that cannot be read is empty."""
    try:
        values = numbers(text)
    except ValueError:
        return []
    return [value if math.isfinite(value) else math.nan for value in values]


def _control_points(text: str) -> tuple[ControlPoint, ...]:
    """Parse `geo points`, where each is a column and a row from 1, a latitude and a longitude."""
    values = _finite_numbers(text)
    groups = [values[start : start + 4] for start in range(0, len(values) - 3, 4)]
    whole = [group for group in groups if not math.isnan(sum(group))]
    return tuple(ControlPoint(row - 1, column - 1, longitude, latitude) for column, row, latitude, longitude in whole)


def _rpcs(text: str) -> tuple[float, ...] | None:
    """Parse `rpc info`; None unless it is whole."""
    values = _finite_numbers(text)
    if len(values) < RPC_LENGTH or math.isnan(sum(values)):
        return None
    if len(values) >= RPC_LENGTH + 2:  # where a subset begins in the image that the coefficients describe
        values[0] -= values[RPC_LENGTH]
        values[1] -= values[RPC_LENGTH + 1]
    return tuple(values[:RPC_LENGTH])
