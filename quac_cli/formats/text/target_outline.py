"""Which of an image's pixels a target covers."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from quac_cli.errors import InputError
from quac_cli.formats.metadata import Metadata
from quac_cli.model.arrays import Floats, Indices, Mask
from quac_cli.model.empirical_line import IMAGE_SYSTEM, PIXELS, Target
from quac_cli.model.window import Window


class Outline(NamedTuple):
    """A target as it lies in one image."""

    window: Window
    polygons: tuple[tuple[Floats, ...], ...] = ()  # in rows and columns; without any, the target fills its window

    def holds(self, rows: Indices, columns: Indices) -> Mask:
        """Return a mask (rows, columns) of the pixels whose centres lie inside the target."""
        if not self.polygons:
            top, bottom, left, right = self.window
            return np.outer((rows >= top) & (rows < bottom), (columns >= left) & (columns < right))
        from matplotlib.path import Path

        centres = np.stack(np.meshgrid(rows, columns, indexing="ij"), axis=-1).reshape(-1, 2) + 0.5
        # A hole's ring undoes the outer one.
        inside = [sum(Path(ring).contains_points(centres) for ring in rings) % 2 for rings in self.polygons]
        return np.asarray(np.any(inside, axis=0).reshape(len(rows), len(columns)))


def outline_in(target: Target, meta: Metadata) -> Outline | None:
    """Place a target in an image; None where it lies outside. A square at the image's edge is cut."""
    if target.centre is None:
        polygons = tuple(tuple(_in_pixels(ring, target, meta) for ring in rings) for rings in target.polygons)
        corners = np.vstack([ring for rings in polygons for ring in rings])
        return _cut(corners.min(axis=0), corners.max(axis=0), meta, polygons)
    (centre,) = _in_pixels(np.array([target.centre]), target, meta)
    if not ((centre >= 0) & (centre < (meta.lines, meta.samples))).all():
        return None
    return _cut(centre - target.size / 2, centre + target.size / 2, meta)


def _cut(low: Floats, high: Floats, meta: Metadata, polygons: tuple[tuple[Floats, ...], ...] = ()) -> Outline | None:
    """Return the outline between two corners, cut to the image; None if no pixel is left."""
    if not np.isfinite([low, high]).all():
        return None
    top, left = (max(0, math.ceil(edge - 0.5)) for edge in low)
    bottom, right = (math.ceil(edge - 0.5) for edge in np.minimum(high, (meta.lines, meta.samples)))
    return Outline(Window(top, bottom, left, right), polygons) if top < bottom and left < right else None


def _in_pixels(points: Floats, target: Target, meta: Metadata) -> Floats:
    """Convert a target's points to rows and columns, in which the first pixel reaches from 0 to 1."""
    if target.system == PIXELS:
        return points + 0.5
    from quac_cli.formats.geo.crs import crs_of, reprojected
    from quac_cli.formats.geo.grid_map import in_pixels, require_map

    require_map(meta, f"the place of the target '{target.name}'")
    own = crs_of(meta.georef)
    if target.system != IMAGE_SYSTEM:
        if own is None:
            raise InputError(
                f"{meta.path} names no coordinate system, so the target '{target.name}' cannot be placed in it. "
                "Give the targets as a CSV with row,column or x,y."
            )
        points = reprojected(target.system, own, points)
        if np.isnan(points).any():
            raise InputError(
                f"The place of the target '{target.name}' cannot be converted from {target.system} to the image's "
                "system. Check that code, and that the longitude comes before the latitude."
            )
    return in_pixels(points, meta, own)
