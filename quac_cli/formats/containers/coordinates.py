"""A map grid by the CF conventions: a coordinate for the rows, one for the columns, and a grid mapping."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from quac_cli.formats.containers.variables import Container, NotUnderstoodError, Variable, numbers, text, unpacked
from quac_cli.messages.containers import grid_mapping_not_understood
from quac_cli.model.georef import Georef, from_gdal_order
from quac_cli.model.message import MessageLog

if TYPE_CHECKING:
    from rasterio.crs import CRS

EVEN_STEPS = 0.02  # of a pixel: how far a coordinate may lie from its even grid
COLUMN_DIMENSION = re.compile(r"(?i)x(dim)?|r?lon(gitude)?|easting|samples?|col(umn)?s?|cross_?track")
SYSTEM_KEYS = ("crs_wkt", "spatial_ref", "esri_pe_string", "epsg_code", "epsg", "crs")
METRES_PER_UNIT = {
    r"m|met(er|re)s?": 1.0,
    r"km|kilomet(er|re)s?": 1000.0,
    r"ft|f(oo|ee)t|international_f(oo|ee)t": 0.3048,
    r"us[_ ]survey[_ ]f(oo|ee)t": 1200 / 3937,
}


class Axis(NamedTuple):
    """An evenly spaced coordinate."""

    edge: float  # the first pixel's outer one
    step: float
    unit: str  # in lower case; empty if none is stated


def stated_grid(attributes: Mapping[str, Any]) -> Georef:
    """Return the grid in attributes as GDAL and JPL write them. It lacks a transform where they give none."""
    terms, wkt = numbers(attributes, "geotransform", "GeoTransform"), text(attributes, "spatial_ref", "crs_wkt")
    is_grid = len(terms) == 6 and np.isfinite(terms).all() and terms[1] * terms[5] != terms[2] * terms[4]
    return Georef(from_gdal_order((terms + 0.0).tolist()) if is_grid else None, wkt or None)


def runs_across(file: Container, cube: Variable, axis: int) -> bool:
    """Tell whether an axis of the cube is that of the columns, by its name or by its coordinate."""
    if not cube.dimensions:
        return False
    coordinate = file.coordinate(cube, axis)
    stated = coordinate.attributes if coordinate else {}
    is_x = text(stated, "axis") == "X" or text(stated, "standard_name") in ("projection_x_coordinate", "longitude")
    return is_x or bool(COLUMN_DIMENSION.fullmatch(cube.dimensions[axis]))


def coordinate_grid(file: Container, cube: Variable, axes: tuple[int, ...], log: MessageLog) -> Georef:
    """Return the grid of the coordinates, or else of the mapping's GeoTransform. Raises NotUnderstoodError."""
    mapping = _grid_mapping(file, cube)
    y, x = (_axis(file.coordinate(cube, axis)) for axis in axes[:2])
    if y and x and not (_only_counts(y) and _only_counts(x)):
        system = _system(mapping if mapping is not None else _implied_mapping(file, cube, y), x, log)
        across, down = _system_units_in(x, system), _system_units_in(y, system)
        transform = (x.step * across, 0.0, x.edge * across, 0.0, y.step * down, y.edge * down)
        return Georef(transform, system.to_wkt() if system else None)
    if mapping is None and not any(key in file.attributes_around(cube) for key in SYSTEM_KEYS):
        return Georef()
    if not (stated := stated_grid(mapping or {}).transform):  # a whole file's may be for another grid, as EMIT's is
        raise NotUnderstoodError("it has a coordinate system, but no coordinates for its rows and columns")
    system = _system(mapping, None, log)
    return Georef(stated, system.to_wkt() if system else None)


def _grid_mapping(file: Container, cube: Variable) -> Mapping[str, Any] | None:
    """Return the attributes that state the cube's coordinate system. They are empty if those that it names are lost."""
    named = re.split(r"[:\s]", text(cube.attributes, "grid_mapping"))[0]  # the long form is "crs: x y"
    for name in (named.rpartition("/")[2], "spatial_ref", "crs"):
        if found := file.nearest(cube, re.escape(name)):
            return found[0].attributes
    if any(key in cube.attributes for key in SYSTEM_KEYS):
        return cube.attributes
    return {} if named else None


def _implied_mapping(file: Container, cube: Variable, y: Axis) -> Mapping[str, Any] | None:
    """Return what stands in for a grid mapping: WGS 84 for latitudes, or else a system that the whole file states."""
    if re.fullmatch(r"degrees?_?n(orth)?", y.unit):
        return {"epsg_code": 4326}
    around = file.attributes_around(cube)
    return around if any(key in around for key in SYSTEM_KEYS) else None


def _system(mapping: Mapping[str, Any] | None, x: Axis | None, log: MessageLog) -> CRS | None:
    """Return a mapping's coordinate system, or warn that it cannot be understood."""
    if mapping is None:
        return None
    from quac_cli.formats.containers.systems import stated_system

    try:
        return stated_system(mapping, (x and _metres_in(x.unit)) or 1.0)
    except NotUnderstoodError as error:
        log.append(grid_mapping_not_understood(str(error)))
        return None


def _axis(coordinate: Variable | None) -> Axis | None:
    """Return a coordinate's edge and step; None if it has no values. Raises NotUnderstoodError if they are uneven."""
    centres = unpacked(coordinate).numbers() if coordinate else np.zeros(0)
    known = centres[np.isfinite(centres)]
    if not coordinate or not len(known) or known.min() == known.max():  # NetCDF fills a mere dimension with one value
        return None
    uneven = NotUnderstoodError(f"its coordinate {coordinate.leaf} is not evenly spaced")
    if len(known) < len(centres):
        raise uneven
    if _is_longitude(coordinate):
        centres = np.unwrap(centres, period=360)  # across the antimeridian, or Greenwich where they run to 360
    step = (centres[-1] - centres[0]) / (len(centres) - 1)
    allowed = EVEN_STEPS * abs(step) + np.abs(centres).max() * np.finfo(np.float32).eps
    if not step or np.abs(centres - centres[0] - step * np.arange(len(centres))).max() > allowed:
        raise uneven
    is_latitude = coordinate.leaf.lower().startswith("lat")
    unit = "degrees_north" if is_latitude else text(coordinate.attributes, "units").lower()
    return Axis(float(centres[0] - step / 2), float(step), unit)


def _is_longitude(coordinate: Variable) -> bool:
    """Tell whether a coordinate holds longitudes, by its name or its unit."""
    names = (coordinate.leaf, text(coordinate.attributes, "standard_name"), text(coordinate.attributes, "units"))
    return any(re.fullmatch(r"(?i)lon(gitude)?|degrees?_?e(ast)?", name) for name in names)


def _only_counts(axis: Axis) -> bool:
    """Tell whether a coordinate only numbers the pixels."""
    return abs(axis.step) == 1 and abs(axis.edge) < 2


def _metres_in(unit: str) -> float | None:
    """Return the size of a unit of length. It may have a factor, as rioxarray's "0.3048 metre" has."""
    found = re.fullmatch(r"(\d+(?:\.\d*)? +)?(.*)", unit, re.DOTALL)
    assert found
    sizes = (size for names, size in METRES_PER_UNIT.items() if re.fullmatch(names, found[2]))
    return next((float(found[1] or 1) * size for size in sizes), None)


def _system_units_in(axis: Axis, system: CRS | None) -> float:
    """Return how many of the system's units make one of a coordinate's. Without a system, lengths become metres."""
    metres = _metres_in(axis.unit)
    if not system:
        return metres or 1.0
    if not axis.unit or (system.is_geographic and axis.unit.startswith("deg")):
        return 1.0
    if not metres or system.is_geographic:
        raise NotUnderstoodError(
            f"its coordinates are in {axis.unit[:40]!r}, which does not suit its coordinate system"
        )
    return float(f"{metres / system.units_factor[1]:.12g}")
