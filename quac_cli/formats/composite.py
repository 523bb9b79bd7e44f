"""Cubes that are made of other cubes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from quac_cli.errors import InputError
from quac_cli.formats.cube import Cube, Metadata
from quac_cli.model.arrays import Array, Flags
from quac_cli.model.window import Window


class Renamed(Cube):
    """Errors name it as the user knows it, where GDAL knows only a virtual or a temporary path."""

    def __init__(
        self, opener: Callable[[], Cube], source: str, label: str, release: Callable[[], None] = lambda: None
    ) -> None:
        """`release` is called on closing."""
        self._source, self._label, self._release = source, label, release
        with self._named():
            self._cube = opener()
        self.meta, self.compressed, self.tile_bytes = self._cube.meta, self._cube.compressed, self._cube.tile_bytes

    @contextmanager
    def _named(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(str(error).replace(self._source, self._label)) from None

    @property
    def tile(self) -> tuple[int, int]:
        return self._cube.tile

    def read(self, window: Window) -> Array:
        with self._named():
            return self._cube.read(window)

    def read_valid(self, window: Window) -> Flags | None:
        with self._named():
            return self._cube.read_valid(window)

    def close(self) -> None:
        self._cube.close()
        self._release()


class Joined(Cube):
    """The bands of several cubes that cover the same ground, on the grid of one. `meta` has only that grid's facts.

    `order` picks among all their bands, counted one cube after the other.
    """

    def __init__(self, parts: Sequence[Cube], order: Sequence[int] | None = None, grid: int = 0) -> None:
        self._parts, self._grid = list(parts), parts[grid]
        self._owners = np.repeat(np.arange(len(parts)), [part.meta.count for part in parts])
        self._bands = np.concatenate([np.arange(part.meta.count) for part in parts])
        if order is not None:
            self._owners, self._bands = self._owners[list(order)], self._bands[list(order)]
        own, files = self._grid.meta, tuple(dict.fromkeys(file for part in parts for file in part.meta.files))
        dtype = np.result_type(*(part.meta.dtype for part in parts))
        self.meta = Metadata(own.path, files, own.format, own.lines, own.samples, len(self._bands), dtype)
        self.meta = replace(self.meta, georef=own.georef, pixel_size=own.pixel_size, nodata=own.nodata)

    @property
    def tile(self) -> tuple[int, int]:
        return self._grid.tile

    def read(self, window: Window) -> Array:
        if self.meta.interleave == "bil":
            pixels = np.empty((window.shape[0], self.meta.count, window.shape[1]), self.meta.dtype).swapaxes(1, 2)
        else:
            pixels = np.empty((self.meta.count, *window.shape), self.meta.dtype).transpose(1, 2, 0)
        for owner in dict.fromkeys(self._owners.tolist()):
            block, places = on_grid_of(self.meta, self._parts[owner], window), np.flatnonzero(self._owners == owner)
            for place, band in zip(places.tolist(), self._bands[places].tolist(), strict=True):
                pixels[..., place] = block[..., band]
        return pixels

    def close(self) -> None:
        for part in self._parts:
            part.close()


def on_grid_of(grid: Metadata, cube: Cube, window: Window) -> Array:
    """The nearest pixels of a cube that covers the same ground as the grid, at another size."""
    own = cube.meta
    if (own.lines, own.samples) == (grid.lines, grid.samples):
        return cube.read(window)
    rows = (2 * np.arange(window.top, window.bottom) + 1) * own.lines // (2 * grid.lines)
    columns = (2 * np.arange(window.left, window.right) + 1) * own.samples // (2 * grid.samples)
    block = cube.read(Window(int(rows[0]), int(rows[-1]) + 1, int(columns[0]), int(columns[-1]) + 1))
    return np.asarray(block[:, columns - columns[0]][rows - rows[0]])


def lies_elsewhere(band: Metadata, grid: Metadata) -> bool:
    """By over half a pixel, at some corner. False unless both are georeferenced."""
    ours, theirs = _corners(band), _corners(grid)
    if ours is None or theirs is None:
        return False
    pixel = np.abs(ours[1] - ours[0]).max() / min(band.samples, grid.samples)
    return bool(np.abs(ours - theirs).max() > pixel / 2)


def _corners(meta: Metadata) -> Array | None:
    if meta.georef.transform is None:
        return None
    corners = np.array([[0, 0, 1], [meta.samples, 0, 1], [0, meta.lines, 1]])
    return np.asarray(corners @ np.reshape(meta.georef.transform, (2, 3)).T)


class Tiled(Cube):
    """Tiles, each with the row and the column of its corner. Between them the image is 0."""

    def __init__(self, tiles: Sequence[tuple[Cube, int, int]]) -> None:
        self._tiles = [
            (cube, Window(top, top + cube.meta.lines, left, left + cube.meta.samples)) for cube, top, left in tiles
        ]
        first, place = min(self._tiles, key=lambda tile: (tile[1].top, tile[1].left))
        self._tile, self.tile_bytes = first.tile, first.tile_bytes
        self.meta = replace(
            first.meta,
            files=tuple(dict.fromkeys(file for cube, _ in self._tiles for file in cube.meta.files)),
            lines=max(place.bottom for _, place in self._tiles),
            samples=max(place.right for _, place in self._tiles),
            georef=first.meta.georef.from_corner(-place.top, -place.left),
        )

    @property
    def tile(self) -> tuple[int, int]:
        return self._tile

    def read(self, window: Window) -> Array:
        pixels = np.zeros((self.meta.count, *window.shape), self.meta.dtype).transpose(1, 2, 0)
        for cube, place in self._tiles:
            if shared := window.within(place):
                pixels[shared.moved(-window.top, -window.left).slices] = cube.read(
                    shared.moved(-place.top, -place.left)
                )
        return pixels

    def close(self) -> None:
        for cube, _ in self._tiles:
            cube.close()
