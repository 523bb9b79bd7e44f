"""Which pixels a run writes, and where they lie."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from quac_cli.acquisition.scene import Scene
from quac_cli.errors import InputError
from quac_cli.formats.cube import Cube
from quac_cli.formats.metadata import Metadata
from quac_cli.model.effects import Rasters
from quac_cli.model.message import Message
from quac_cli.model.window import Window

if TYPE_CHECKING:
    from affine import Affine

SLACK = 1e-6  # of a pixel: a bound on its edge does not bring in its neighbour


class OutputGrid(NamedTuple):
    """The pixels that a run writes: on the map grid where the product has one, and within --bounds."""

    cube: Cube
    window: Window  # of that cube
    meta: Metadata  # of the output
    rasters: Rasters  # on that cube's grid
    messages: tuple[Message, ...] = ()


def output_grid(scene: Scene, bounds: tuple[float, ...] | None) -> OutputGrid:
    """Return the grid on which a scene's reflectance is written."""
    cube, meta = scene.mapped or scene.cube, scene.meta
    if scene.mapped:
        meta = replace(meta, lines=cube.meta.lines, samples=cube.meta.samples, georef=cube.meta.georef)
    whole = OutputGrid(cube, Window(0, meta.lines, 0, meta.samples), meta, scene.rasters)
    return whole if bounds is None else _cut_to(whole, bounds)


def _cut_to(whole: OutputGrid, bounds: tuple[float, ...]) -> OutputGrid:
    """Keep every pixel that the bounds touch."""
    from quac_cli.formats.geo.crs import crs_of
    from quac_cli.messages.outputs import cut_to_bounds

    meta = whole.meta
    if meta.georef.transform is None:
        raise InputError(f"{meta.path} has no map grid, which --bounds needs.")
    to_map, crs = meta.georef.affine, crs_of(meta.georef)
    boxes = [_pixels_touched(to_map, box) for box in _at_each_turn(bounds, crs)]
    wanted = _around([box for box in boxes if box.within(whole.window)] or boxes[:1])
    if (window := wanted.within(whole.window)) is None:
        west, south, east, north = _box_around(to_map, (0, 0, meta.samples, meta.lines))
        raise InputError(
            f"--bounds lies outside {meta.path}, whose own are {west:.10g} {south:.10g} {east:.10g} {north:.10g}. "
            "Give west, south, east and north in the image's coordinates."
        )
    georef = replace(meta.georef, wkt=crs).from_corner(window.top, window.left)
    meta = replace(meta, lines=window.shape[0], samples=window.shape[1], georef=georef)
    return whole._replace(window=window, meta=meta, messages=(cut_to_bounds(*window.shape, window != wanted),))


def _at_each_turn(bounds: tuple[float, ...], crs: str | None) -> list[tuple[float, ...]]:
    """Return the bounds as given and, if they are longitudes, a whole turn to the west and to the east."""
    from quac_cli.formats.geo.longitudes import whole_turn

    if not (crs and (turn := whole_turn(crs))):
        return [bounds]
    west, south, east, north = bounds
    return [(west + shift, south, east + shift, north) for shift in (0, -turn, turn)]


def _pixels_touched(to_map: Affine, bounds: tuple[float, ...]) -> Window:
    """Return the pixels that the bounds touch, on a grid that goes on beyond the image."""
    left, top, right, bottom = _box_around(~to_map, bounds)
    rows = math.floor(top + SLACK), math.ceil(bottom - SLACK)
    columns = math.floor(left + SLACK), math.ceil(right - SLACK)
    return Window(*rows, *columns)


def _around(windows: list[Window]) -> Window:
    """Return the smallest window that holds all these."""
    tops, bottoms, lefts, rights = zip(*windows, strict=True)
    return Window(min(tops), max(bottoms), min(lefts), max(rights))


def _box_around(transform: Affine, box: tuple[float, ...]) -> tuple[float, float, float, float]:
    """Transform the corners of a box (least x, least y, most x, most y), and return the box around them."""
    corners = [transform @ (x, y) for x in box[::2] for y in box[1::2]]
    xs, ys = zip(*corners, strict=True)
    return min(xs), min(ys), max(xs), max(ys)
