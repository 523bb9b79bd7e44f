"""Where a variable lies on the ground."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from quac_cli.formats.containers.coordinates import coordinate_grid
from quac_cli.formats.containers.hdfeos import hdfeos_grid
from quac_cli.formats.containers.variables import Container, NotUnderstoodError, Variable, text, unpacked
from quac_cli.formats.metadata.facts import Facts
from quac_cli.formats.metadata.map_info import ground_size, read_georef
from quac_cli.messages.containers import georeferencing_left_out
from quac_cli.model.arrays import Floats, Indices
from quac_cli.model.georef import LONGITUDE_LATITUDE, ControlPoint, Georef
from quac_cli.model.message import MessageLog

LATTICE_SIDE = 12
ENVI_KEYS = ("map info", "coordinate system string")


def place_facts(file: Container, cube: Variable, axes: tuple[int, ...], log: MessageLog) -> Facts:
    """Return the cube's map grid, or else control points. What is stated and cannot be used gets a warning."""
    if header := _envi_entries(file, cube):
        georef = read_georef(header)
        return Facts(georef=georef, pixel_size=ground_size(header, georef))
    problems: MessageLog = []
    try:
        shape = cube.shape[axes[0]], cube.shape[axes[1]]
        grid = hdfeos_grid(file, cube, shape) or coordinate_grid(file, cube, axes, problems)
    except NotUnderstoodError as error:
        grid, problems = Georef(), [georeferencing_left_out(str(error))]
    if grid.wkt:
        return Facts(georef=grid, pixel_size=_pixel_size(grid))
    latitudes, longitudes = (file.nearest(cube, names) for names in ("(?i)lat(itude)?", "(?i)lon(gitude)?"))
    if points := _positions(latitudes, longitudes, cube, axes):
        return Facts(georef=points)
    if latitudes and longitudes and latitudes[0].size > 1 and not problems:
        problems.append(georeferencing_left_out("its latitudes and longitudes do not give each pixel's position"))
    log += problems
    return Facts(georef=grid)


def sampled(variable: Variable) -> Floats:
    """Return a variable's values (points, ...) on a lattice over its first two axes."""
    rows, columns = _lattice(variable.shape)
    rest = (slice(None),) * (len(variable.shape) - 1)
    lines = [variable.read((slice(row, row + 1), *rest))[0, columns] for row in rows.tolist()]
    return np.concatenate(lines, dtype=float)


def control_points(latitude: Variable | None, longitude: Variable | None, shape: tuple[int, int]) -> Georef:
    """Return control points from each pixel's position; none unless both are given for an image of this shape."""
    if not (latitude and longitude and latitude.shape == longitude.shape == shape):
        return Georef()
    rows, columns = (one.ravel() + 0.5 for one in np.meshgrid(*_lattice(shape), indexing="ij"))
    north, east = sampled(unpacked(latitude)), sampled(unpacked(longitude))
    known = (np.abs(north) <= 90) & (np.abs(east) <= 360) & ((north != 0) | (east != 0))
    if known.any() and np.ptp(east[known]) > 180:  # across the 180th meridian
        east = east % 360
    points = tuple(ControlPoint(*point) for point in np.array([rows, columns, east, north]).T[known].tolist())
    return Georef(gcps=points, gcp_crs=LONGITUDE_LATITUDE) if len(points) >= 3 else Georef()


def _positions(latitudes: list[Variable], longitudes: list[Variable], cube: Variable, axes: tuple[int, ...]) -> Georef:
    """Return control points from the first latitude and longitude that lie as the cube's pixels do."""
    first, second = sorted(axes[:2])
    shape = cube.shape[first], cube.shape[second]
    latitude, longitude = (
        next((one for one in found if one.shape == shape and one.is_numeric), None) for found in (latitudes, longitudes)
    )
    points = control_points(latitude, longitude, shape)
    if first == axes[0]:
        return points
    return replace(points, gcps=tuple(one._replace(row=one.column, column=one.row) for one in points.gcps))


def _envi_entries(file: Container, cube: Variable) -> dict[str, str]:
    """Return ENVI's georeferencing, which NEON keeps in variables and converters in attributes; empty without it."""
    around = {key.lower().replace("_", " "): value for key, value in file.attributes_around(cube).items()}
    entries = {}
    for key in ENVI_KEYS:
        variables = file.nearest(cube, f"(?i){key.replace(' ', '[ _]')}")
        entries[key] = (", ".join(variables[0].texts()) if variables else text(around, key)).strip("{} ")
    return entries if entries["map info"] else {}


def _pixel_size(grid: Georef) -> float | None:
    """Return the side of a pixel in metres. GDAL is slow to import, and only a file with a map grid needs it."""
    from rasterio.crs import CRS

    from quac_cli.formats.geo.crs import pixel_size

    return pixel_size(CRS.from_wkt(grid.wkt), grid)


def _lattice(shape: tuple[int, ...]) -> tuple[Indices, Indices]:
    """Return rows and columns that are spread evenly from edge to edge."""
    rows, columns = (np.linspace(0, side - 1, min(side, LATTICE_SIDE)).round().astype(np.intp) for side in shape[:2])
    return rows, columns
