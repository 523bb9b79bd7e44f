"""Cubes that are made of other cubes: bands from several files, and tiles side by side. Both keep the masks."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np

from quac_cli.formats.cube import Block, Cube, CubeView, valid_in_both
from quac_cli.formats.metadata import Metadata
from quac_cli.model.arrays import Array, Mask
from quac_cli.model.window import Window

MAX_PIXEL_RATIO = 12  # between two bands of one image
CLOSING_THREADS = 4


class BandStack(Cube):
    """The bands of several cubes that cover the same ground, on one grid.

    A part with other pixels than the grid's gives its nearest ones; pass it through `averaged_to` for means instead.
    A pixel is valid where it is so in every part. `meta` has only the facts of the grid, and none of the bands.
    """

    def __init__(
        self,
        parts: Sequence[Cube],
        order: Sequence[int | None],
        grid: int = 0,
        interleave: str = "bsq",
        tile: tuple[int, int] | None = None,
    ) -> None:
        """Stack the parts' bands on the grid of `parts[grid]`, and by default in its tiles.

        `order` picks among all their bands, counted one part after the other. None stands for a band of zeros.
        """
        self._parts = list(parts)
        self._tile = tile or parts[grid].tile
        self._blank = [place for place, pick in enumerate(order) if pick is None]
        self._reads = count()
        sources = [(part, band) for part in parts for band in range(part.meta.count)]
        self._picks: dict[Cube, list[tuple[int, int]]] = {}  # for each part: a band's place in the stack, and in it
        for place, pick in enumerate(order):
            if pick is not None:
                part, band = sources[pick]
                self._picks.setdefault(part, []).append((place, band))
        own = parts[grid].meta
        self.meta = Metadata(
            path=own.path,
            files=_all_files(parts),
            format=own.format,
            lines=own.lines,
            samples=own.samples,
            count=len(order),
            dtype=np.result_type(*(part.meta.dtype for part in parts)),
            interleave=interleave,
            nodata=own.nodata,
            pixel_size=own.pixel_size,
            georef=own.georef,
        )

    @property
    def tile(self) -> tuple[int, int]:
        return self._tile

    def read(self, window: Window) -> Block:
        values = self._allocate(window)
        valid = None
        # Neighbouring windows share tiles. Taking the parts in opposite orders, two threads seldom wait for one.
        for part in self._picks if next(self._reads) % 2 else reversed(self._picks):
            block = read_nearest(part, self.meta, window)
            valid = valid_in_both(valid, block.valid)
            for place, band in self._picks[part]:
                values[..., place] = block.values[..., band]
        return Block(values, valid)

    def _allocate(self, window: Window) -> Array:
        """Return room for a window in the stack's interleave, with only the blank bands filled."""
        rows, columns = window.shape
        if self.meta.interleave == "bil":
            values = np.empty((rows, self.meta.count, columns), self.meta.dtype).swapaxes(1, 2)
        else:
            values = np.empty((self.meta.count, rows, columns), self.meta.dtype).transpose(1, 2, 0)
        for place in self._blank:
            values[..., place] = 0
        return values

    def close(self) -> None:
        """Close the parts side by side, since the system takes a while to drop each one's temporary file."""
        with ThreadPoolExecutor(CLOSING_THREADS) as pool:
            list(pool.map(lambda part: part.close(), self._parts))


class UnmaskedCube(CubeView):
    """A cube whose mask is ignored, since it took a band of reflected light for alpha."""

    def read(self, window: Window) -> Block:
        return Block(super().read(window).values)


class AveragedCube(CubeView):
    """A cube of unsigned integers in pixels that are `ratio` times as large. A pixel is valid if all its parts are."""

    def __init__(self, cube: Cube, ratio: int) -> None:
        fine = cube.meta
        super().__init__(cube, replace(fine, lines=fine.lines // ratio, samples=fine.samples // ratio))
        self._ratio = ratio

    @property
    def tile(self) -> tuple[int, int]:
        """The fewest pixels that are whole tiles of the finer cube."""
        rows, columns = (side // math.gcd(side, self._ratio) for side in self._cube.tile)
        return min(rows, self.meta.lines), min(columns, self.meta.samples)

    def read(self, window: Window) -> Block:
        values, valid = self._cube.read(Window(*(edge * self._ratio for edge in window)))
        if valid is not None:
            valid = np.logical_and.reduce(_subpixels(valid, self._ratio))
        return Block(_block_mean(values, self._ratio), valid)


class TiledCube(Cube):
    """An image that comes in several files, side by side. Between them it is 0."""

    def __init__(self, tiles: Sequence[tuple[Cube, int, int]]) -> None:
        """Join the tiles, each given with the row and the column of its first pixel in the whole image."""
        self._tiles = [
            (cube, Window(top, top + cube.meta.lines, left, left + cube.meta.samples)) for cube, top, left in tiles
        ]
        self._first, corner = min(self._tiles, key=lambda tile: (tile[1].top, tile[1].left))
        self.tile_bytes = self._first.tile_bytes
        self.meta = replace(
            self._first.meta,
            files=_all_files([cube for cube, _ in self._tiles]),
            lines=max(place.bottom for _, place in self._tiles),
            samples=max(place.right for _, place in self._tiles),
            georef=self._first.meta.georef.from_corner(-corner.top, -corner.left),
        )

    @property
    def tile(self) -> tuple[int, int]:
        return self._first.tile

    def read(self, window: Window) -> Block:
        values = np.zeros((self.meta.count, *window.shape), self.meta.dtype).transpose(1, 2, 0)
        valid: Mask | None = None
        for cube, place in self._tiles:
            if shared := window.within(place):
                block = cube.read(shared.moved(-place.top, -place.left))
                target = shared.moved(-window.top, -window.left).slices
                values[target] = block.values
                if block.valid is not None:
                    valid = np.ones(window.shape, bool) if valid is None else valid
                    valid[target] = block.valid
        return Block(values, valid)

    def close(self) -> None:
        for cube, _ in self._tiles:
            cube.close()


def averaged_to(cube: Cube, grid: Metadata) -> Cube:
    """Return the cube in block means on the grid, if its pixels nest in the grid's; otherwise as it is."""
    ratio = cube.meta.samples // grid.samples
    nests = (cube.meta.lines, cube.meta.samples) == (ratio * grid.lines, ratio * grid.samples)
    return AveragedCube(cube, ratio) if nests and ratio > 1 else cube


def size_fits(part: Metadata, grid: Metadata, may_resample: bool) -> bool:
    """Tell whether an image has the grid's size or, if it may be resampled, one that a band of that image could."""
    limit = MAX_PIXEL_RATIO if may_resample else 1
    sides = ((part.lines, grid.lines), (part.samples, grid.samples))
    return all(max(pair) <= limit * min(pair) for pair in sides)


def _all_files(parts: Sequence[Cube]) -> tuple[Path, ...]:
    return tuple(dict.fromkeys(file for part in parts for file in part.meta.files))


def read_nearest(cube: Cube, grid: Metadata, window: Window) -> Block:
    """Read a window of the grid from a cube that covers the same ground, taking its nearest pixels."""
    own = cube.meta
    if (own.lines, own.samples) == (grid.lines, grid.samples):
        return cube.read(window)
    rows = (2 * np.arange(window.top, window.bottom) + 1) * own.lines // (2 * grid.lines)
    columns = (2 * np.arange(window.left, window.right) + 1) * own.samples // (2 * grid.samples)
    values, valid = cube.read(Window(int(rows[0]), int(rows[-1]) + 1, int(columns[0]), int(columns[-1]) + 1))

    def nearest(array: Array) -> Array:
        return np.asarray(array[:, columns - columns[0]][rows - rows[0]])

    return Block(nearest(values), None if valid is None else nearest(valid))


def _subpixels(array: Array, size: int) -> list[Array]:
    """Return one view for each place within a square of `size` pixels, with that pixel of every square."""
    return [array[row::size, column::size] for row in range(size) for column in range(size)]


def _block_mean(values: Array, size: int) -> Array:
    """Return the rounded means of squares. Fill (0) and saturation (the type's top) spread instead of blending in."""
    parts = _subpixels(values, size)
    total = np.full(parts[0].shape, size**2 // 2, np.uint32)
    low, high = parts[0].copy(), parts[0].copy()
    for part in parts:
        total += part
        np.minimum(low, part, out=low)
        np.maximum(high, part, out=high)
    mean = (total // size**2).astype(values.dtype)
    np.copyto(mean, high, where=high == np.iinfo(values.dtype).max)
    mean[low == 0] = 0
    return mean
