"""The pixels that a run writes: on the map grid where the product has one, and within --bounds."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from quac_cli.errors import InputError
from quac_cli.formats.cube import Cube, Metadata
from quac_cli.model.options import Options
from quac_cli.model.window import Window
from quac_cli.pipeline.scene import Scene

SLACK = 1e-6  # of a pixel: a bound on its edge does not bring in its neighbour


class Frame(NamedTuple):
    cube: Cube
    window: Window  # of that cube
    meta: Metadata  # of the output
    notes: tuple[str, ...] = ()


def frame_of(scene: Scene, options: Options) -> Frame:
    cube, meta = scene.mapped or scene.cube, scene.meta
    if scene.mapped:
        meta = replace(meta, lines=cube.meta.lines, samples=cube.meta.samples, georef=cube.meta.georef)
    whole = Window(0, meta.lines, 0, meta.samples)
    if options.bounds is None:
        return Frame(cube, whole, meta)
    wanted = _window_of(meta, options.bounds)
    if (window := wanted.within(whole)) is None:
        west, south, east, north = _bounds_of(meta)
        raise InputError(
            f"--bounds lies outside {meta.path}, whose own are {west:.10g} {south:.10g} {east:.10g} {north:.10g}. "
            "Give west, south, east and north in the image's coordinates."
        )
    from quac_cli.formats.envi.projections import crs_of

    georef = replace(meta.georef, wkt=crs_of(meta.georef)).from_corner(window.top, window.left)
    cut = " The bounds reach beyond the image, and were cut to it." * (window != wanted)
    note = f"Only the {window.shape[1]} × {window.shape[0]} pixels within --bounds were written.{cut}"
    return Frame(cube, window, replace(meta, lines=window.shape[0], samples=window.shape[1], georef=georef), (note,))


def _window_of(meta: Metadata, bounds: tuple[float, ...]) -> Window:
    """Every pixel that the bounds touch."""
    if meta.georef.transform is None:
        raise InputError(f"{meta.path} has no map grid, which --bounds needs.")
    west, south, east, north = bounds
    terms = np.reshape(meta.georef.transform, (2, 3))
    corners = np.array([[west, west, east, east], [south, north, south, north]])
    columns, rows = np.linalg.solve(terms[:, :2], corners - terms[:, 2:])
    edges = ((math.floor(one.min() + SLACK), math.ceil(one.max() - SLACK)) for one in (rows, columns))
    return Window(*(edge for pair in edges for edge in pair))


def _bounds_of(meta: Metadata) -> list[float]:
    corners = np.array([[0, 0, meta.samples, meta.samples], [0, meta.lines, 0, meta.lines], [1, 1, 1, 1]])
    points = np.reshape(meta.georef.transform or (), (2, 3)) @ corners
    return [*points.min(axis=1).tolist(), *points.max(axis=1).tolist()]
