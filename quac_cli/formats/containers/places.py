"""Where a variable lies on the ground."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from quac_cli.formats.containers.variables import Container, Variable, numbers, text
from quac_cli.formats.envi.map_info import LONGITUDE_LATITUDE
from quac_cli.model.arrays import Floats, Indices
from quac_cli.model.georef import ControlPoint, Georef, from_gdal_order

LATTICE_SIDE = 12
EVEN_STEPS = 0.02  # of a pixel: how far a coordinate may lie from its even grid


def lattice(shape: tuple[int, ...]) -> tuple[Indices, Indices]:
    """Evenly spread rows and columns, from edge to edge."""
    rows, columns = (np.linspace(0, side - 1, min(side, LATTICE_SIDE)).round().astype(np.intp) for side in shape[:2])
    return rows, columns


def sampled(variable: Variable) -> Floats:
    """Its values (points, ...) on that lattice."""
    rows, columns = lattice(variable.shape)
    rest = (slice(None),) * (len(variable.shape) - 1)
    return np.concatenate(
        [variable.read((slice(row, row + 1), *rest))[0, columns] for row in rows.tolist()], dtype=float
    )


def control_points(latitude: Variable | None, longitude: Variable | None, shape: tuple[int, int]) -> Georef:
    """From each pixel's position; nothing unless both are given for an image of this shape."""
    if not (latitude and longitude and latitude.shape == longitude.shape == shape):
        return Georef()
    rows, columns = (one.ravel() + 0.5 for one in np.meshgrid(*lattice(shape), indexing="ij"))
    north, east = sampled(latitude), sampled(longitude)
    known = (np.abs(north) <= 90) & (np.abs(east) <= 360) & ((north != 0) | (east != 0))
    if known.any() and np.ptp(east[known]) > 180:  # across the 180th meridian
        east = east % 360
    points = tuple(ControlPoint(*point) for point in np.array([rows, columns, east, north]).T[known].tolist())
    return Georef(gcps=points, gcp_crs=LONGITUDE_LATITUDE) if len(points) >= 3 else Georef()


def stated_grid(attributes: Mapping[str, Any]) -> Georef:
    """As GDAL and JPL write it. It lacks a transform where they give none."""
    terms, wkt = numbers(attributes, "geotransform", "GeoTransform"), text(attributes, "spatial_ref", "crs_wkt")
    is_grid = len(terms) == 6 and np.isfinite(terms).all() and terms[1] * terms[5] != terms[2] * terms[4]
    return Georef(from_gdal_order((terms + 0.0).tolist()) if is_grid else None, wkt or None)


def coordinate_grid(file: Container, cube: Variable, axes: tuple[int, ...]) -> Georef:
    """By the CF convention: a coordinate for the rows and one for the columns, at the centres of the pixels."""
    by_leaf = {one.leaf: one for one in file.variables.values()}
    mapping = by_leaf.get(text(cube.attributes, "grid_mapping")) or by_leaf.get("spatial_ref") or by_leaf.get("crs")
    wkt = stated_grid(mapping.attributes).wkt if mapping else None
    names = [cube.dimensions[axis] for axis in axes[:2]] if cube.dimensions else []
    steps = [_even(by_leaf[name].numbers()) for name in names if name in by_leaf]
    if len(steps) != 2 or not (steps[0] and steps[1]):
        return Georef()
    if not wkt and names[0].lower().startswith("lat"):
        from rasterio.crs import CRS

        wkt = CRS.from_user_input(LONGITUDE_LATITUDE).to_wkt()
    (top, down), (left, across) = steps[0], steps[1]
    only_counts = not wkt and abs(down) == abs(across) == 1 and max(abs(top), abs(left)) < 2
    return Georef() if only_counts else Georef((across, 0.0, left, 0.0, down, top), wkt)


def _even(centres: Floats) -> tuple[float, float] | None:
    """The first edge, and the step."""
    if (
        len(centres) < 2
        or not np.isfinite(centres).all()
        or not (step := (centres[-1] - centres[0]) / (len(centres) - 1))
    ):
        return None
    allowed = EVEN_STEPS * abs(step) + np.abs(centres).max() * np.finfo(np.float32).eps
    is_even = np.abs(centres - centres[0] - step * np.arange(len(centres))).max() <= allowed
    return (float(centres[0] - step / 2), float(step)) if is_even else None
