"""Single-band files read as one cube, on one grid."""

import threading
from collections.abc import Collection, Sequence
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from quac_cli.formats.cube import Cube, Metadata
from quac_cli.formats.deliveries.product import Product, base_name
from quac_cli.model.arrays import Array
from quac_cli.model.window import Window

MAX_PIXEL_RATIO = 12  # between two bands of one product


class Stack(Cube):
    """The bands are brought to the grid of the one at `grid`; without it they must share one."""

    def __init__(
        self,
        product: Product,
        names: Sequence[str],
        types: Sequence[str],
        grid: int | None = None,
        blank: Collection[int] = (),  # bands that the vendor leaves empty: they are not opened
    ) -> None:
        names = [name if place in blank else product.require(name) for place, name in enumerate(names)]
        with ExitStack() as opened:
            self._bands = {
                place: opened.enter_context(product.bundle.open_image(name))
                for place, name in enumerate(names)
                if place not in blank
            }
            self._grid = self._bands[min(self._bands) if grid is None else grid]
            for place, band in self._bands.items():
                if problem := _misfit(band.meta, self._grid.meta, types, resampled=grid is not None):
                    product.fail(f"its file {base_name(names[place])} {problem}")
            self._opened = opened.pop_all()
        # One reader a file: threads then share its decoded tiles, and a compressed archive is read forwards.
        self._locks = {place: threading.Lock() for place in self._bands}
        files = tuple(file for band in self._bands.values() for file in band.meta.files)
        own = self._grid.meta
        self.meta = Metadata(own.path, files, own.format, own.lines, own.samples, len(names), own.dtype)
        self.meta = replace(self.meta, georef=own.georef, pixel_size=own.pixel_size, nodata=own.nodata)

    @property
    def tile(self) -> tuple[int, int]:
        """Those of the finest bands, which cost the most to decode."""
        finest = max(self._bands.values(), key=lambda band: band.meta.samples)
        ratio = max(1, finest.meta.samples // self.meta.samples)
        rows, columns = finest.tile
        return (rows // ratio, columns // ratio) if rows % ratio == columns % ratio == 0 else self._grid.tile

    def read(self, window: Window) -> Array:
        pixels = np.zeros((self.meta.count, *window.shape), self.meta.dtype)
        for place in self._bands:
            pixels[place] = self._resampled(place, window)
        return pixels.transpose(1, 2, 0)

    def _read(self, place: int, window: Window) -> Array:
        with self._locks[place]:
            return self._bands[place].read(window)[..., 0]

    def _resampled(self, place: int, window: Window) -> Array:
        own, meta = self._bands[place].meta, self.meta
        ratio = own.samples // meta.samples
        if (own.lines, own.samples) == (ratio * meta.lines, ratio * meta.samples):
            return block_mean(self._read(place, Window(*(edge * ratio for edge in window))), ratio)
        rows = (2 * np.arange(window.top, window.bottom) + 1) * own.lines // (2 * meta.lines)
        columns = (2 * np.arange(window.left, window.right) + 1) * own.samples // (2 * meta.samples)
        coarse = self._read(place, Window(int(rows[0]), int(rows[-1]) + 1, int(columns[0]), int(columns[-1]) + 1))
        return np.asarray(coarse[:, columns - columns[0]][rows - rows[0]])

    def close(self) -> None:
        self._opened.close()


def block_mean(values: Array, size: int) -> Array:
    """Rounded means of unsigned values. Fill (0) and saturation (the type's top) spread instead of blending in."""
    if size == 1:
        return values
    parts = [values[row::size, column::size] for row in range(size) for column in range(size)]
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


def _misfit(band: Metadata, grid: Metadata, types: Sequence[str], resampled: bool) -> str | None:
    if band.surface_reflectance or band.count != 1 or band.dtype.name not in types or band.dtype != grid.dtype:
        return f"is not as delivered: it has {band.count} band(s) of {band.dtype.name}, not one of {' or '.join(types)}"
    ratios = np.array([band.lines / grid.lines, band.samples / grid.samples])
    sized = (np.maximum(ratios, 1 / ratios) <= MAX_PIXEL_RATIO).all() if resampled else (ratios == 1).all()
    if not sized:
        return f"has {band.samples} × {band.lines} pixels, and another band {grid.samples} × {grid.lines}"
    ours, theirs = _corners(band), _corners(grid)
    if ours is None or theirs is None:
        return None
    pixel = np.abs(ours[1] - ours[0]).max() / min(band.samples, grid.samples)
    return "covers another area than the other bands" if np.abs(ours - theirs).max() > pixel / 2 else None


def _corners(meta: Metadata) -> Array | None:
    if meta.georef.transform is None:
        return None
    corners = np.array([[0, 0, 1], [meta.samples, 0, 1], [0, meta.lines, 1]])
    return np.asarray(corners @ np.reshape(meta.georef.transform, (2, 3)).T)
