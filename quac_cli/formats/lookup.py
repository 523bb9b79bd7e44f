"""A cube in the sensor's own geometry, put on a map grid by its product's lookup table."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

import numpy as np

from quac_cli.errors import InputError
from quac_cli.formats.cube import Cube
from quac_cli.model.arrays import Array, Flags, Indices
from quac_cli.model.georef import Georef
from quac_cli.model.window import Window

KEPT_STRIPS = 4
MOST_READ_VALUES = 1 << 23  # a thin strip of the map crosses the whole cube, and is gathered in parts


class Mapped(Cube):
    """`lines` and `samples` give each cell's source pixel, counted from 1. 0 is outside; a sign marks a filled gap."""

    unmapped: Cube

    def __init__(self, source: Cube, lines: Cube, samples: Cube, georef: Georef) -> None:
        self.unmapped, self._table = source, (lines, samples)
        self._whole_rows = lru_cache(KEPT_STRIPS)(self._read_rows)  # the squares of one row come one after another
        self.meta = replace(source.meta, lines=lines.meta.lines, samples=lines.meta.samples, georef=georef)

    @property
    def tile(self) -> tuple[int, int]:
        """Squares, since the grid is turned. A cube that is stored by band needs larger ones to be read well."""
        side = 64 if self.unmapped.meta.interleave == "bip" else 128
        return min(side, self.meta.lines), min(side, self.meta.samples)

    def _sources(self, window: Window) -> tuple[Indices, Indices, Flags]:
        rows, columns = self._whole_rows(window.top, window.bottom)[..., window.left : window.right]
        return rows, columns, (rows >= 0) & (columns >= 0)

    def _read_rows(self, top: int, bottom: int) -> Indices:
        """The source's rows and columns, counted from 0."""
        window = Window(top, bottom, 0, self.meta.samples)
        rows, columns = both = np.abs([_whole_numbers(table, window) for table in self._table]) - 1
        own = self.unmapped.meta
        if rows.max() >= own.lines or columns.max() >= own.samples:
            raise InputError(
                f"{own.path}: its lookup table points beyond its {own.samples} × {own.lines} pixels, so it is damaged "
                "or was cropped without it. Use --grid sensor."
            )
        return np.asarray(both)

    def read_valid(self, window: Window) -> Flags:
        return self._sources(window)[2]

    def read(self, window: Window) -> Array:
        """Cells outside the swath repeat some pixel, which is quicker than filling them; `read_valid` tells them."""
        return self._gathered(*self._sources(window))

    def _gathered(self, rows: Indices, columns: Indices, inside: Flags) -> Array:
        if not inside.any():
            return np.zeros((*inside.shape, self.meta.count), self.meta.dtype)
        (top, bottom), (left, right) = ((int(one[inside].min()), int(one[inside].max()) + 1) for one in (rows, columns))
        if (bottom - top) * (right - left) * self.meta.count > MOST_READ_VALUES and inside.size > 1:
            axis = int(np.argmax(inside.shape))
            halves = zip(*(np.array_split(one, 2, axis) for one in (rows, columns, inside)), strict=True)
            return np.concatenate([self._gathered(*half) for half in halves], axis)
        block = self.unmapped.read(Window(top, bottom, left, right))
        places = np.where(inside, (rows - top) * (right - left) + columns - left, 0)
        if block.flags.c_contiguous:
            return block.reshape(-1, self.meta.count).take(places, axis=0)
        return block.transpose(2, 0, 1).reshape(self.meta.count, -1).take(places, axis=1).transpose(1, 2, 0)

    def close(self) -> None:
        for cube in (self.unmapped, *self._table):
            cube.close()


def _whole_numbers(table: Cube, window: Window) -> Indices:
    values = table.read(window)[..., 0]
    return np.where((values == table.meta.nodata) | (values != values), 0, values).astype(np.int32)
