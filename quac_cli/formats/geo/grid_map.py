"""Where the pixels of one image lie in another."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyvander2d

from quac_cli.errors import InputError
from quac_cli.formats.geo.crs import crs_of, reprojected
from quac_cli.formats.geo.longitudes import turned_towards
from quac_cli.formats.metadata import Metadata
from quac_cli.model.arrays import Floats, Indices
from quac_cli.model.window import Window

LATTICE = 21  # points along each side of a box
DEGREE = 3  # a cubic follows any projection to within a metre over a satellite's scene
SLACK = 1e-3  # pixels

PixelMapping = Callable[[Floats], Floats]  # places (points, 2) as row and column, to places in the other image


class GridMap(NamedTuple):
    """A smooth map from the pixels of a source image to those of a target. The first pixel reaches from 0 to 1."""

    box: Window  # the part of the source that the target may cover
    coefficients: Floats  # (2, DEGREE + 1, DEGREE + 1), of the polynomials in the box's own coordinates

    def centres(self, rows: Floats | Indices, columns: Floats | Indices) -> Floats:
        """Return where the centres of these pixels of the source lie in the target, as (rows, columns, 2)."""
        down, across = _in_box(self.box, rows + 0.5, columns + 0.5)
        powers = np.arange(DEGREE + 1)
        places: Floats = down[:, None] ** powers @ self.coefficients @ (across[:, None] ** powers).T
        return np.moveaxis(places, 0, -1)

    @property
    def pixel(self) -> tuple[float, float]:
        """The height and width, in the target's pixels, of an upright box as large as a pixel of the source."""
        middle = np.array([[self.box.top + self.box.bottom], [self.box.left + self.box.right]]) / 2
        places = self.centres(*(middle + np.array([0, 1])))
        height, width = np.hypot(places[1, 0] - places[0, 0], places[0, 1] - places[0, 0]).tolist()
        return height, width


def is_mapped(meta: Metadata) -> bool:
    """Tell whether the image lies on a map grid."""
    return meta.georef.transform is not None


def require_map(meta: Metadata, purpose: str) -> None:
    """Refuse an image that is not on a map grid. `purpose` is what needs one."""
    if is_mapped(meta):
        return
    if meta.georef.gcps or meta.georef.rpcs:
        has, advice = "only control points or RPCs, and no map grid", "Orthorectify it first, as with gdalwarp."
    else:
        has, advice = "no georeferencing", "Georeference it first."
    raise InputError(f"{meta.path} has {has}, which {purpose} needs. {advice}")


def same_pixels(meta: Metadata) -> GridMap:
    """Return the map between two images that have the very same pixels."""
    return _fitted(Window(0, meta.lines, 0, meta.samples), lambda places: places)


def grid_map(source: Metadata, target: Metadata) -> GridMap | None:
    """Return the map from the source to the target; None where they do not overlap.

    An image without a coordinate system is taken to have the other's.
    """
    systems = crs_of(source.georef), crs_of(target.georef)
    forth, back = _exact_mapping(source, target, *systems), _exact_mapping(target, source, *systems[::-1])
    box: Window | None = Window(0, source.lines, 0, source.samples)
    # There and back, so that a small image is found in a large one, whichever is which.
    for mapping, onto in ((forth, target), (back, source)):
        box = box and _bounding(mapping(_lattice(box)), onto)
    if box is None or not np.isfinite(places := forth(_lattice(box))).all():
        return None
    if _is_torn(places):
        raise InputError(
            f"The edge of the map projection of {target.path} runs through {source.path}, as it does at 180°. "
            "Bring both into a system that is whole there, such as the UTM zone's, with gdalwarp."
        )
    return _fitted(box, forth)


def in_pixels(points: Floats, meta: Metadata, crs: str | None) -> Floats:
    """Return the rows and columns of one shape's points (x, y). `crs` is the system of the points and of the image."""
    matrix, origin = _matrix_and_origin(meta)
    middle, _ = meta.georef.affine @ (meta.samples / 2, meta.lines / 2)
    points = np.column_stack([turned_towards(points[:, 0], middle, crs), points[:, 1]])
    return np.asarray((points - origin) @ np.linalg.inv(matrix).T)


def _exact_mapping(source: Metadata, target: Metadata, source_crs: str | None, target_crs: str | None) -> PixelMapping:
    """Return the function that carries places in the source to the target, by way of the ground."""
    matrix, origin = _matrix_and_origin(source)

    def mapping(places: Floats) -> Floats:
        points: Floats = places @ matrix.T + origin
        if source_crs and target_crs and source_crs != target_crs:
            points = reprojected(source_crs, target_crs, points)
        return in_pixels(points, target, target_crs or source_crs)

    return mapping


def _matrix_and_origin(meta: Metadata) -> tuple[Floats, Floats]:
    """Return the image's transform in the form (x, y) = matrix @ (row, column) + origin."""
    grid = meta.georef.affine
    if grid.is_degenerate:
        raise InputError(f"The georeferencing of {meta.path} gives its pixels no size.")
    return np.array([[grid.b, grid.a], [grid.e, grid.d]]), np.array([grid.xoff, grid.yoff])


def _lattice(box: Window) -> Floats:
    """Return places (points, 2) that cover the box evenly, from edge to edge."""
    rows, columns = np.meshgrid(np.linspace(box.top, box.bottom, LATTICE), np.linspace(box.left, box.right, LATTICE))
    return np.stack([rows.ravel(), columns.ravel()], axis=1)


def _is_torn(places: Floats) -> bool:
    """Tell whether a lattice, as it lies in another image, jumps by half its extent from one point to the next."""
    lattice = places.reshape(LATTICE, LATTICE, 2)
    longest_step = max(np.abs(np.diff(lattice, axis=axis)).max() for axis in (0, 1))
    return bool(longest_step > np.ptp(places, axis=0).max() / 2)


def _bounding(places: Floats, meta: Metadata) -> Window | None:
    """Return the part of the image that the places span; None if they miss it."""
    places = places[np.isfinite(places).all(axis=1)]
    if not len(places):
        return None
    top, left = (max(0, math.floor(edge + SLACK)) for edge in places.min(axis=0))
    bottom, right = (math.ceil(edge - SLACK) for edge in np.minimum(places.max(axis=0), (meta.lines, meta.samples)))
    return Window(top, bottom, left, right) if top < bottom and left < right else None


def _fitted(box: Window, mapping: PixelMapping) -> GridMap:
    """Fit polynomials to the mapping within the box."""
    places = _lattice(box)
    powers = polyvander2d(*_in_box(box, places[:, 0], places[:, 1]), [DEGREE, DEGREE])
    coefficients = np.linalg.lstsq(powers, mapping(places))[0]
    return GridMap(box, coefficients.T.reshape(2, DEGREE + 1, DEGREE + 1))


def _in_box(box: Window, rows: Floats, columns: Floats) -> tuple[Floats, Floats]:
    """Rescale rows and columns so that they run from −1 to 1 across the box."""
    return 2 * (rows - box.top) / box.shape[0] - 1, 2 * (columns - box.left) / box.shape[1] - 1
