"""Single-band files read as one cube, on one grid."""

import math
from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from itertools import count

import numpy as np

from quac_cli.formats.composite import lies_elsewhere, on_grid_of
from quac_cli.formats.cube import Cube, Metadata
from quac_cli.formats.deliveries.product import Product, base_name
from quac_cli.formats.kept import kept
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
                place: opened.enter_context(product.bundle.open_stored(name))
                for place, name in enumerate(names)
                if place not in blank
            }
            self._grid = self._bands[min(self._bands) if grid is None else grid]
            for place, band in self._bands.items():
                if problem := _misfit(band.meta, self._grid.meta, types, resampled=grid is not None):
                    product.fail(f"its file {base_name(names[place])} {problem}")
            opened.pop_all()
        self._bands = {place: kept(_no_finer(band, self._grid.meta)) for place, band in self._bands.items()}
        self._turns = count()
        files = tuple(file for band in self._bands.values() for file in band.meta.files)
        own = self._grid.meta
        self.meta = Metadata(own.path, files, own.format, own.lines, own.samples, len(names), own.dtype)
        self.meta = replace(self.meta, georef=own.georef, pixel_size=own.pixel_size, nodata=own.nodata)

    @property
    def tile(self) -> tuple[int, int]:
        """The smallest on this grid. Larger ones are kept once decoded, so cutting through them costs nothing."""
        return min(band.tile for band in self._bands.values() if band.meta.samples == self.meta.samples)

    def read(self, window: Window) -> Array:
        pixels = np.zeros((self.meta.count, *window.shape), self.meta.dtype)
        places = list(self._bands)
        # Neighbouring windows share tiles. Taking the bands in opposite orders, two threads seldom wait for one.
        for place in places if next(self._turns) % 2 else reversed(places):
            pixels[place] = on_grid_of(self.meta, self._bands[place], window)[..., 0]
        return pixels.transpose(1, 2, 0)

    def close(self) -> None:
        """Side by side, since the system takes a while to drop each band's temporary file."""
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(lambda band: band.close(), self._bands.values()))


def _no_finer(band: Cube, grid: Metadata) -> Cube:
    ratio = band.meta.samples // grid.samples
    nested = (band.meta.lines, band.meta.samples) == (ratio * grid.lines, ratio * grid.samples)
    return Averaged(band, ratio) if nested and ratio > 1 else band


class Averaged(Cube):
    """One band, in pixels that are `ratio` times as large."""

    def __init__(self, band: Cube, ratio: int) -> None:
        self._band, self._ratio, self.compressed = band, ratio, band.compressed
        self.meta = replace(band.meta, lines=band.meta.lines // ratio, samples=band.meta.samples // ratio)

    @property
    def tile(self) -> tuple[int, int]:
        """The fewest pixels that are whole tiles of the band."""
        rows, columns = (side // math.gcd(side, self._ratio) for side in self._band.tile)
        return min(rows, self.meta.lines), min(columns, self.meta.samples)

    def read(self, window: Window) -> Array:
        return block_mean(self._band.read(Window(*(edge * self._ratio for edge in window))), self._ratio)

    def close(self) -> None:
        self._band.close()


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
    is_of_type = band.dtype.name in types and np.can_cast(band.dtype, grid.dtype)
    if band.surface_reflectance or band.count != 1 or not is_of_type:
        return f"is not as delivered: it has {band.count} band(s) of {band.dtype.name}, not one of {' or '.join(types)}"
    ratios = np.array([band.lines / grid.lines, band.samples / grid.samples])
    sized = (np.maximum(ratios, 1 / ratios) <= MAX_PIXEL_RATIO).all() if resampled else (ratios == 1).all()
    if not sized:
        return f"has {band.samples} × {band.lines} pixels, and another band {grid.samples} × {grid.lines}"
    return "covers another area than the other bands" if lies_elsewhere(band, grid) else None
