"""The first look at a cube: a bounded, evenly spread sample, and from it the fill and the dead bands."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from quac_cli.acquisition.scene import Scene
from quac_cli.engine.screening.dark_outliers import dark_outliers
from quac_cli.engine.screening.defects import dead_columns
from quac_cli.engine.screening.fill import Fill, declared_fill, find_fill
from quac_cli.errors import SceneError
from quac_cli.formats.cube import valid_in_both
from quac_cli.formats.metadata import Metadata
from quac_cli.messages import estimate as words
from quac_cli.model import ranks
from quac_cli.model.arrays import Array, Floats, Indices, Mask
from quac_cli.model.message import Message, MessageLog
from quac_cli.model.spectra import Pixels
from quac_cli.model.window import Window
from quac_cli.pipeline.blocks import BLOCK_VALUES, Workers, strips, windows
from quac_cli.pipeline.sampling import Lattice, picture_lines, read_lattices, sample_lines, sample_size, whole_image

SPARSE_SHARE = 0.1  # with less of the sample valid, the whole cube is searched for pixels with data
FEWEST_PIXELS = 10
RECTANGULAR_SHARE = 0.9  # of its bounding box, that the data must cover


class Survey(NamedTuple):
    """What a first look at a scene found."""

    scene: Scene
    fill: Fill
    good: Mask  # the usable bands that hold a signal
    sample: Pixels  # stored values, in all bands, of pixels that have data and may take part
    outliers: Pixels  # likewise, of the dark outliers that were left out of it
    box: Window  # the image without a rectangular border of fill
    lattice: Lattice  # of the box
    picture: Lattice | None  # a finer one, for the report
    messages: tuple[Message, ...]
    thinning: float = 1  # among many scenes: how many sampled pixels each kept one stands for

    def read(self, window: Window) -> tuple[Array, Mask | None]:
        """Read a window's stored values, and the pixels that may take part in the estimate (None for all)."""
        return _read_valid(self.scene, self.fill, window)


def survey_scene(scene: Scene, workers: Workers, with_picture: bool = False) -> Survey:
    """Sample a scene, and find its fill and its dead bands."""
    meta = scene.meta
    log: MessageLog = []
    wanted = [sample_lines(meta), picture_lines(meta)] if with_picture else [sample_lines(meta)]
    lattice, *pictures = read_lattices(scene, wanted, workers)
    fill = lattice_fill(lattice, meta, scene.usable, log)
    has_data = lattice.valid(fill)
    box = _inner_box(scene, fill, lattice, has_data)
    if box != whole_image(meta):  # so that a border changes nothing, not even which pixels are sampled
        (lattice,) = read_lattices(scene, [sample_lines(meta, box)], workers)
        has_data = lattice.valid(fill)
    valid = has_data & lattice.allowed
    if valid.size < math.prod(box.shape) and valid.mean() < SPARSE_SHARE:
        sample = _search(scene, fill, workers)
        outliers = sample[:0]
    else:
        sample, outliers = _lattice_sample(scene, fill, lattice, valid, log)
    _check_count(scene, len(sample))
    lowest, highest = ranks.extremes(sample.spectra)
    good = fill.watched & (highest > lowest)
    if not good.any():
        raise SceneError(f"{meta.path} is constant in every band: it holds no image to correct.")
    return Survey(scene, fill, good, sample, outliers, box, lattice, next(iter(pictures), None), tuple(log))


def _lattice_sample(scene: Scene, fill: Fill, lattice: Lattice, valid: Mask, log: MessageLog) -> tuple[Pixels, Pixels]:
    """Return the valid pixels without dead columns and dark outliers, and those outliers."""
    dead = dead_columns(lattice.values, valid, fill.watched)
    if dead.any():
        log.append(words.dead_columns(int(dead.sum())))
    valid = valid & ~dead
    outliers = dark_outliers(lattice.values, valid, _watched_nm(scene, fill), lattice.spacing)
    return lattice.pixels(valid & ~outliers), lattice.pixels(outliers)


def _watched_nm(scene: Scene, fill: Fill) -> Floats:
    """Return the band centres, with NaN for the bands that say nothing of the fill."""
    return np.where(fill.watched, scene.bands.centres, np.nan)


def _inner_box(scene: Scene, fill: Fill, lattice: Lattice, valid: Mask) -> Window:
    """Find the image without a rectangular border of fill.

    The lattice brackets each edge of the data, and the lines within the brackets are read to find it.
    """
    if not _has_rectangular_border(valid):
        return whole_image(scene.meta)
    down, across = np.flatnonzero(valid.any(axis=1))[[0, -1]], np.flatnonzero(valid.any(axis=0))[[0, -1]]
    rows = np.r_[-1, lattice.rows, scene.meta.lines].tolist()
    above = whole_image(scene.meta).rows(rows[down[0]] + 1, rows[down[0] + 1] + 1)
    below = whole_image(scene.meta).rows(rows[down[1] + 1], rows[down[1] + 2])
    known = np.array([lattice.rows[down], lattice.columns[across]]).T
    corners = np.vstack([known, *_data_corners(scene, fill, above), *_data_corners(scene, fill, below)])
    (top, left), (bottom, right) = corners.min(axis=0).tolist(), corners.max(axis=0).tolist()
    return Window(top, bottom + 1, left, right + 1)


def _has_rectangular_border(valid: Mask) -> bool:
    down, across = np.flatnonzero(valid.any(axis=1)), np.flatnonzero(valid.any(axis=0))
    reaches_every_edge = valid[[0, -1]].any(axis=1).all() and valid[:, [0, -1]].any(axis=0).all()
    if reaches_every_edge or valid.mean() < SPARSE_SHARE:
        return False
    return bool(valid[down[0] : down[-1] + 1, across[0] : across[-1] + 1].mean() >= RECTANGULAR_SHARE)


def _data_corners(scene: Scene, fill: Fill, lines: Window) -> Iterator[Indices]:
    """Yield the first and the last corner (row, column) around the data, for each strip of these lines."""
    for window in strips(lines, scene.meta.count, BLOCK_VALUES):
        values, has_data = scene.cube.read(window)
        found = valid_in_both(fill.valid(values), has_data)
        found = np.ones(window.shape, bool) if found is None else found
        if found.any():
            rows, columns = (np.flatnonzero(found.any(axis=axis))[[0, -1]] for axis in (1, 0))
            yield np.array([rows + window.top, columns]).T


def lattice_fill(lattice: Lattice, meta: Metadata, usable: Mask, log: MessageLog) -> Fill:
    """Find a cube's fill, by the usable bands that are neither constant nor mostly missing."""
    watched = usable & (lattice.values != lattice.values[0, 0]).any(axis=(0, 1))
    missing = declared_fill(meta.nodata, usable, meta.dtype).missing(lattice.values)
    if missing is not None:
        present = (~missing).sum(axis=(0, 1))
        watched &= 2 * present >= present[watched].max(initial=0)
    declared = declared_fill(meta.nodata, watched if watched.any() else usable, meta.dtype)
    shown = (
        lattice.values
        if lattice.has_data.all()
        else np.where(lattice.has_data[..., None], lattice.values, np.float32(np.nan))
    )
    fill, found = find_fill(shown, declared, meta.saturation, lattice.allowed)
    for value in found:
        values = np.broadcast_to(value, fill.watched.shape)[fill.watched]
        log.append(words.undeclared_fill(values.min().item(), values.max().item()))
    return fill


def _read_valid(scene: Scene, fill: Fill, window: Window) -> tuple[Array, Mask | None]:
    block, has_data = scene.cube.read(window)
    return block, valid_in_both(fill.valid(block), valid_in_both(has_data, scene.read_mask(window)))


def _search(scene: Scene, fill: Fill, workers: Workers) -> Pixels:
    """Sample a cube whose data the lattice mostly missed, by reading all of it."""
    meta, size = scene.meta, sample_size(scene.meta)

    def thinned(pixels: Pixels) -> Pixels:
        index = pixels.places @ np.array([meta.samples, 1])
        kept = np.argsort(index * 0.6180339887498949 % 1, kind="stable")[:size]  # the golden ratio spreads evenly
        return pixels[kept[np.argsort(index[kept])]]

    def collect(window: Window) -> Pixels:
        block, valid = _read_valid(scene, fill, window)
        valid = np.ones(window.shape, bool) if valid is None else valid
        valid = valid & ~dark_outliers(block, valid, _watched_nm(scene, fill))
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
