"""The first look at a cube: a bounded, evenly spread sample, and from it the fill and the dead bands."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from quac_cli.engine.defects import dead_columns
from quac_cli.engine.fill import Fill, Value, declared_fill, find_fill
from quac_cli.engine.strays import stray_pixels
from quac_cli.errors import SceneError
from quac_cli.formats.cube import Metadata
from quac_cli.model.arrays import Array, Flags, Floats, Indices
from quac_cli.model.spectra import Pixels
from quac_cli.model.window import Window
from quac_cli.pipeline.blocks import BLOCK_VALUES, Workers, strips, windows
from quac_cli.pipeline.grid import Grid, picture_lines, read_grids, sample_lines, sample_size, whole_image
from quac_cli.pipeline.scene import Scene

SPARSE_SHARE = 0.1  # with less of the sample valid, the whole cube is searched for pixels with data
FEWEST_PIXELS = 10
RECTANGULAR_SHARE = 0.9  # of its bounding box, that the data must cover


class Survey(NamedTuple):
    scene: Scene
    fill: Fill
    good: Flags  # the usable bands that hold a signal
    sample: Pixels  # stored values, in all bands, of pixels that have data and may take part
    strays: Pixels  # likewise, of the stray dark pixels that were left out of it
    box: Window  # the image without a rectangular border of fill
    grid: Grid  # of the box
    picture: Grid | None  # a finer grid, for the report
    notes: tuple[str, ...]
    thinning: float = 1  # among many cubes: how many sampled pixels each kept one stands for

    def read(self, window: Window) -> tuple[Array, Flags | None]:
        """Stored values, and the pixels that may take part in the estimate (None for all)."""
        return _read_valid(self.scene, self.fill, window)


def survey(scene: Scene, workers: Workers, picture: bool = False) -> Survey:
    meta = scene.meta
    grid, *pictures = read_grids(scene, [sample_lines(meta), *([picture_lines(meta)] if picture else [])], workers)
    fill, notes = grid_fill(grid, meta, scene.usable)
    has_data = grid.valid(fill)
    box = _inner_box(scene, fill, grid, has_data)
    if box != whole_image(meta):  # so that a border changes nothing, not even which pixels are sampled
        (grid,) = read_grids(scene, [sample_lines(meta, box)], workers)
        has_data = grid.valid(fill)
    valid = has_data & grid.allowed
    if valid.size < math.prod(box.shape) and valid.mean() < SPARSE_SHARE:
        sample = _search(scene, fill, workers)
        strays = sample[:0]
    else:
        sample, strays, more = grid_sample(scene, fill, grid, valid)
        notes += more
    _check_count(scene, len(sample))
    good = fill.watched & (sample.spectra.max(axis=0) > sample.spectra.min(axis=0))
    if not good.any():
        raise SceneError(f"{meta.path} is constant in every band: it holds no image to correct.")
    return Survey(scene, fill, good, sample, strays, box, grid, next(iter(pictures), None), tuple(notes))


def grid_sample(scene: Scene, fill: Fill, grid: Grid, valid: Flags) -> tuple[Pixels, Pixels, list[str]]:
    """The valid pixels without dead columns and stray dark pixels; those stray pixels; and notes."""
    dead = dead_columns(grid.values, valid, fill.watched)
    notes = [f"{dead.sum()} dead detector column(s) stayed out of the estimate."] if dead.any() else []
    valid = valid & ~dead
    stray = stray_pixels(grid.values, valid, _watched_nm(scene, fill), grid.spacing)
    return grid.pixels(valid & ~stray), grid.pixels(stray), notes


def _watched_nm(scene: Scene, fill: Fill) -> Floats:
    return np.where(fill.watched, scene.bands.centres, np.nan)


def _inner_box(scene: Scene, fill: Fill, grid: Grid, valid: Flags) -> Window:
    """The grid brackets each edge of the data, and the lines within the brackets are read to find it."""
    if not _has_rectangular_border(valid):
        return whole_image(scene.meta)
    down, across = np.flatnonzero(valid.any(axis=1))[[0, -1]], np.flatnonzero(valid.any(axis=0))[[0, -1]]
    rows = np.r_[-1, grid.rows, scene.meta.lines].tolist()
    above = whole_image(scene.meta).rows(rows[down[0]] + 1, rows[down[0] + 1] + 1)
    below = whole_image(scene.meta).rows(rows[down[1] + 1], rows[down[1] + 2])
    known = np.array([grid.rows[down], grid.columns[across]]).T
    corners = np.vstack([known, *_data_corners(scene, fill, above), *_data_corners(scene, fill, below)])
    (top, left), (bottom, right) = corners.min(axis=0).tolist(), corners.max(axis=0).tolist()
    return Window(top, bottom + 1, left, right + 1)


def _has_rectangular_border(valid: Flags) -> bool:
    down, across = np.flatnonzero(valid.any(axis=1)), np.flatnonzero(valid.any(axis=0))
    reaches_every_edge = valid[[0, -1]].any(axis=1).all() and valid[:, [0, -1]].any(axis=0).all()
    if reaches_every_edge or valid.mean() < SPARSE_SHARE:
        return False
    return bool(valid[down[0] : down[-1] + 1, across[0] : across[-1] + 1].mean() >= RECTANGULAR_SHARE)


def _data_corners(scene: Scene, fill: Fill, lines: Window) -> Iterator[Indices]:
    """For each strip of these lines that has data: the first and the last corner (row, column) around it."""
    for window in strips(lines, scene.meta.count, BLOCK_VALUES):
        found = _both(fill.valid(scene.cube.read(window)), scene.cube.read_valid(window))
        found = np.ones(window.shape, bool) if found is None else found
        if found.any():
            rows, columns = (np.flatnonzero(found.any(axis=axis))[[0, -1]] for axis in (1, 0))
            yield np.array([rows + window.top, columns]).T


def grid_fill(grid: Grid, meta: Metadata, usable: Flags) -> tuple[Fill, list[str]]:
    """The cube's fill, watched in the usable bands that are neither constant nor mostly missing."""
    watched = usable & (grid.values != grid.values[0, 0]).any(axis=(0, 1))
    missing = declared_fill(meta.nodata, usable, meta.dtype).missing(grid.values)
    if missing is not None:
        present = (~missing).sum(axis=(0, 1))
        watched &= 2 * present >= present[watched].max(initial=0)
    declared = declared_fill(meta.nodata, watched if watched.any() else usable, meta.dtype)
    shown = grid.values if grid.has_data.all() else np.where(grid.has_data[..., None], grid.values, np.float32(np.nan))
    fill, found = find_fill(shown, declared, meta.saturation, grid.allowed)
    return fill, [_fill_note(value, fill.watched) for value in found]


def _fill_note(value: Value, watched: Flags) -> str:
    values = np.broadcast_to(value, watched.shape)[watched]
    low, high = values.min(), values.max()
    what = f"The value {low:g}" if low == high else f"A repeated spectrum with values from {low:g} to {high:g}"
    return f"{what} is fill that the file does not declare; it is no-data now."


def _both(first: Flags | None, second: Flags | None) -> Flags | None:
    if first is None or second is None:
        return second if first is None else first
    return first & second


def _read_valid(scene: Scene, fill: Fill, window: Window) -> tuple[Array, Flags | None]:
    block = scene.cube.read(window)
    return block, _both(fill.valid(block), _both(scene.cube.read_valid(window), scene.read_mask(window)))


def _search(scene: Scene, fill: Fill, workers: Workers) -> Pixels:
    """A sample of a cube whose data the grid mostly missed."""
    meta, size = scene.meta, sample_size(scene.meta)

    def thinned(pixels: Pixels) -> Pixels:
        index = pixels.places @ np.array([meta.samples, 1])
        kept = np.argsort(index * 0.6180339887498949 % 1, kind="stable")[:size]  # the golden ratio spreads evenly
        return pixels[kept[np.argsort(index[kept])]]

    def collect(window: Window) -> Pixels:
        block, valid = _read_valid(scene, fill, window)
        valid = np.ones(window.shape, bool) if valid is None else valid
        valid = valid & ~stray_pixels(block, valid, _watched_nm(scene, fill))
        return thinned(Pixels(block[valid], np.argwhere(valid) + np.array([window.top, window.left])))

    found = workers.map("Searching for data", collect, windows(meta, scene.cube.tile))
    sample = next(found)
    for more in found:
        sample = thinned(Pixels.join([sample, more])) if len(more) else sample
    return sample


def _check_count(scene: Scene, count: int) -> None:
    if count < FEWEST_PIXELS:
        found = f"only {count} valid pixel(s)" if count else "no valid pixels"
        where, flags = (" inside the mask", "--mask and --src-nodata") if scene.mask else ("", "--src-nodata")
        raise SceneError(
            f"{scene.meta.path} has {found}{where}; a correction needs at least {FEWEST_PIXELS} with data. "
            f"If the rest is not fill, check {flags}."
        )
