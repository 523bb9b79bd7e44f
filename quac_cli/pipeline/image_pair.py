"""Two images, read side by side: the same ground, in common bands."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from quac_cli.engine.pairing import Patch
from quac_cli.formats.cube import Cube
from quac_cli.formats.geo.grid_map import SLACK, GridMap, grid_map
from quac_cli.formats.metadata import Metadata
from quac_cli.model.arrays import Array, Floats, Mask
from quac_cli.model.window import Window
from quac_cli.pipeline.blocks import BLOCK_VALUES, strips

SAME_AREA = 0.98  # pixels that are alike within this count as the same size, and the first image gives the cells


class PairedImage(NamedTuple):
    """One of the two images, as reflectance in the common bands: weighted(values) + constant."""

    cube: Cube
    source: Callable[[Window], tuple[Array, Mask | None]]  # values, and the pixels that have data (None for all)
    weighted: Callable[[Array], Floats]  # from values (..., bands) to (..., common bands)
    constant: Floats

    def read(self, window: Window, step: int = 1) -> Floats:
        """Read every `step`-th row and column from the window's corner on, with NaN for no data."""
        if step > 2 and self.cube.tile[0] == 1:
            parts = [window.rows(row, row + 1) for row in range(window.top, window.bottom, step)]
        else:
            parts = strips(window, self.cube.meta.count, 2 * BLOCK_VALUES)
        return np.concatenate([self._converted(part, (window.top - part.top) % step, step) for part in parts])

    def _converted(self, window: Window, first_row: int, step: int) -> Floats:
        values, valid = self.source(window)
        kept = np.s_[first_row::step, ::step]
        with np.errstate(all="ignore"):  # fill may hold anything
            result = self.weighted(values[kept]) + self.constant.astype(np.float32)
        if valid is not None:
            result[~valid[kept]] = np.nan
        return np.asarray(result)


def weighted_by(weights: Floats) -> Callable[[Array], Floats]:
    """Return the function that multiplies values by these weights (bands, common bands), and reads no other band."""
    if np.count_nonzero(weights) == weights.shape[1]:  # a band each, which needs no matrix
        bands, factors = np.abs(weights).argmax(axis=0), weights.sum(axis=0, dtype="f4")
        return lambda values: values[..., bands] * factors
    bands = np.flatnonzero(weights.any(axis=1))
    matrix = weights[bands].astype(np.float32)
    return lambda values: values[..., bands].astype(np.float32) @ matrix


class Overlap(NamedTuple):
    """The ground that two images share. The coarser one's pixels are the cells in which they are compared."""

    cells: GridMap  # from the coarser image to the finer
    first_is_coarse: bool
    first_box: Window
    second_box: Window

    def patch(
        self, first: PairedImage, second: PairedImage, cells: Window, margin: float = 0, step: int = 1
    ) -> Patch | None:
        """Read both images in these cells, or return None where there is no data.

        The finer image is read `margin` cells farther, in every `step`-th pixel.
        """
        coarse, fine = (first, second) if self.first_is_coarse else (second, first)
        centres, size = self.cells.centres(np.arange(*cells[:2]), np.arange(*cells[2:])), np.array(self.cells.pixel)
        window = _around(centres, size * (margin + 0.5), fine.cube.meta)
        if window is None or np.isnan(values := coarse.read(cells)).all():
            return None
        window = _from_middle(window, step)
        in_lattice = (centres - (window.top, window.left) + (step - 1) / 2) / step
        return Patch(values, fine.read(window, step), in_lattice, tuple((size / step).tolist()))


def find_overlap(first: Metadata, second: Metadata) -> Overlap | None:
    """Find the ground that two georeferenced images share, if there is any."""
    if not ((forth := grid_map(first, second)) and (back := grid_map(second, first))):
        return None
    first_is_coarse = math.prod(forth.pixel) >= SAME_AREA
    return Overlap(forth if first_is_coarse else back, first_is_coarse, forth.box, back.box)


def _around(centres: Floats, reach: Floats, meta: Metadata) -> Window | None:
    """Return the window of an image that reaches this far around all the centres."""
    top, left = np.maximum(np.floor(centres.min(axis=(0, 1)) - reach + SLACK), 0).astype(int).tolist()
    ends = np.minimum(np.ceil(centres.max(axis=(0, 1)) + reach - SLACK), (meta.lines, meta.samples))
    bottom, right = ends.astype(int).tolist()
    return Window(top, bottom, left, right) if top < bottom and left < right else None


def _from_middle(window: Window, step: int) -> Window:
    """Move a window's corner in, so that each pixel of a lattice lies amid those that it stands for."""
    down, across = (min((step - 1) // 2, side - 1) for side in window.shape)
    return window._replace(top=window.top + down, left=window.left + across)


def scattered(box: Window, rows: int, columns: int, most: int) -> list[Window]:
    """Return up to `most` of the box's tiles, in an order whose every beginning is spread evenly over it."""
    down, across = max(1, round(box.shape[0] / rows)), max(1, round(box.shape[1] / columns))
    # Roberts' sequence, which is the golden ratio's in two dimensions.
    spread = (0.5 + np.arange(4 * most)[:, None] * np.array([0.7548776662, 0.5698402910])) % 1
    tiles = dict.fromkeys(map(tuple, (spread * (down, across)).astype(int).tolist()))
    tops = np.linspace(box.top, box.bottom, down + 1).round().astype(int).tolist()
    lefts = np.linspace(box.left, box.right, across + 1).round().astype(int).tolist()
    return [Window(*tops[row : row + 2], *lefts[column : column + 2]) for row, column in list(tiles)[:most]]
