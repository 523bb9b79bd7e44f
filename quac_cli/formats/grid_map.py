"""Where the pixels of one image lie in another."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyvander2d

from quac_cli.errors import InputError
from quac_cli.formats.cube import Metadata
from quac_cli.formats.envi.projections import crs_of, reprojected
from quac_cli.model.arrays import Floats, Indices
from quac_cli.model.window import Window

LATTICE = 21  # points along each side of a box
DEGREE = 3  # a cubic follows any projection to within a metre over a satellite's scene
SLACK = 1e-3  # pixels

Exact = Callable[[Floats], Floats]  # places (points, 2) as row and column, to places in the other image


class GridMap(NamedTuple):
    """Places are continuous: the first pixel reaches from 0 to 1."""

    box: Window  # the part of the source that the target may cover
    coefficients: Floats  # (2, DEGREE + 1, DEGREE + 1), of the polynomials in the box's own coordinates

    def centres(self, rows: Floats | Indices, columns: Floats | Indices) -> Floats:
        """(rows, columns, 2): where the centres of these pixels of the source lie in the target."""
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
    return meta.georef.transform is not None


def require_map(meta: Metadata, purpose: str) -> None:
    if not is_mapped(meta):
        has = "only control points or RPCs, and no map grid" if meta.georef.gcps or meta.georef.rpcs else None
        advice = "Orthorectify it first, as with gdalwarp." if has else "Georeference it first."
        raise InputError(f"{meta.path} has {has or 'no georeferencing'}, which {purpose} needs. {advice}")


def same_pixels(meta: Metadata) -> GridMap:
    return _fitted(Window(0, meta.lines, 0, meta.samples), lambda places: places)


def grid_map(source: Metadata, target: Metadata) -> GridMap | None:
    """None where they do not overlap. An image without a coordinate system is taken to have the other's."""
    systems = crs_of(source.georef), crs_of(target.georef)
    forth, back = _exact(source, target, *systems), _exact(target, source, *systems[::-1])
    box: Window | None = Window(0, source.lines, 0, source.samples)
    # There and back, so that a small image is found in a large one, whichever is which.
    for mapping, onto in ((forth, target), (back, source)):
        box = box and _bounding(mapping(_lattice(box)), onto)
    if box is None or not np.isfinite(forth(_lattice(box))).all():
        return None
    return _fitted(box, forth)


def _exact(source: Metadata, target: Metadata, source_crs: str | None, target_crs: str | None) -> Exact:
    matrix, origin = _affine(source)

    def mapping(places: Floats) -> Floats:
        points: Floats = places @ matrix.T + origin
        if source_crs and target_crs and source_crs != target_crs:
            points = reprojected(source_crs, target_crs, points)
        return in_pixels(points, target)

    return mapping


def in_pixels(points: Floats, meta: Metadata) -> Floats:
    """From (x, y) in the image's own system."""
    matrix, origin = _affine(meta)
    return np.asarray((points - origin) @ np.linalg.inv(matrix).T)


def _affine(meta: Metadata) -> tuple[Floats, Floats]:
    """(x, y) = matrix @ (row, column) + origin."""
    assert meta.georef.transform is not None
    a, b, c, d, e, f = meta.georef.transform
    if not a * e - b * d:
        raise InputError(f"The georeferencing of {meta.path} gives its pixels no size.")
    return np.array([[b, a], [e, d]]), np.array([c, f])


def _lattice(box: Window) -> Floats:
    rows, columns = np.meshgrid(np.linspace(box.top, box.bottom, LATTICE), np.linspace(box.left, box.right, LATTICE))
    return np.stack([rows.ravel(), columns.ravel()], axis=1)


def _bounding(places: Floats, meta: Metadata) -> Window | None:
    places = places[np.isfinite(places).all(axis=1)]
    if not len(places):
        return None
    top, left = (max(0, math.floor(edge + SLACK)) for edge in places.min(axis=0))
    bottom, right = (math.ceil(edge - SLACK) for edge in np.minimum(places.max(axis=0), (meta.lines, meta.samples)))
    return Window(top, bottom, left, right) if top < bottom and left < right else None


def _fitted(box: Window, mapping: Exact) -> GridMap:
    places = _lattice(box)
    powers = polyvander2d(*_in_box(box, places[:, 0], places[:, 1]), [DEGREE, DEGREE])
    coefficients = np.linalg.lstsq(powers, mapping(places))[0]
    return GridMap(box, coefficients.T.reshape(2, DEGREE + 1, DEGREE + 1))


def _in_box(box: Window, rows: Floats, columns: Floats) -> tuple[Floats, Floats]:
    """From −1 to 1."""
    return 2 * (rows - box.top) / box.shape[0] - 1, 2 * (columns - box.left) / box.shape[1] - 1
