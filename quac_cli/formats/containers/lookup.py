"""A cube in the sensor's own geometry, put on a map grid by its product's lookup table."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

import numpy as np

from quac_cli.errors import InputError
from quac_cli.formats.cube import Block, Cube, CubeView
from quac_cli.model.arrays import Array, Indices, Mask
from quac_cli.model.georef import Georef
from quac_cli.model.window import Window

KEPT_STRIPS = 4
MOST_READ_VALUES = 1 << 23  # a thin strip of the map crosses the whole cube, and is gathered in parts


class LookupTableCube(CubeView):
    """A cube without a mask of its own, on a map grid. The cells outside its swath are not valid."""

    unmapped: Cube

    def __init__(self, source: Cube, lines: Cube, samples: Cube, georef: Georef) -> None:
        """Take each cell's source pixel from `lines` and `samples`.

        They count from 1; 0 is outside the swath, and a sign marks a filled gap.
        """
        super().__init__(
            source, replace(source.meta, lines=lines.meta.lines, samples=lines.meta.samples, georef=georef)
        )
        self.unmapped = source
        self._table = (lines, samples)
        self._whole_rows = lru_cache(KEPT_STRIPS)(self._read_rows)  # the squares of one row come one after another

    @property
    def tile(self) -> tuple[int, int]:
        """Squares, since the grid is turned. A cube that is stored by band needs larger ones to be read well."""
        side = 64 if self.unmapped.meta.interleave == "bip" else 128
        return min(side, self.meta.lines), min(side, self.meta.samples)

    def read(self, window: Window) -> Block:
        rows, columns = self._whole_rows(window.top, window.bottom)[..., window.left : window.right]
        inside = (rows >= 0) & (columns >= 0)
        if not inside.any():  # beside the swath nothing is stored, and these zeros take no memory
            return Block(np.broadcast_to(self.meta.dtype.type(0), (*window.shape, self.meta.count)), inside)
        return Block(self._gathered(rows, columns, inside), inside)

    def close(self) -> None:
        for cube in (self.unmapped, *self._table):
            cube.close()

    def _read_rows(self, top: int, bottom: int) -> Indices:
        """Return the source's rows and columns, counted from 0, for these whole rows of the map."""
        window = Window(top, bottom, 0, self.meta.samples)
        rows, columns = both = np.abs([_whole_numbers(table, window) for table in self._table]) - 1
        own = self.unmapped.meta
        if rows.max() >= own.lines or columns.max() >= own.samples:
            raise InputError(
                f"{own.path}: its lookup table points beyond its {own.samples} × {own.lines} pixels, so it is damaged "
                "or was cropped without it. Use --grid sensor."
            )
        return np.asarray(both)

    def _gathered(self, rows: Indices, columns: Indices, inside: Mask) -> Array:
        """Return the source's values at these pixels. Cells outside repeat some pixel, which is quicker than fill."""
        if not inside.any():
            return np.zeros((*inside.shape, self.meta.count), self.meta.dtype)
        top, bottom = int(rows[inside].min()), int(rows[inside].max()) + 1
        left, right = int(columns[inside].min()), int(columns[inside].max()) + 1
        if (bottom - top) * (right - left) * self.meta.count > MOST_READ_VALUES and inside.size > 1:
            axis = int(np.argmax(inside.shape))
            halves = zip(*(np.array_split(one, 2, axis) for one in (rows, columns, inside)), strict=True)
            return np.concatenate([self._gathered(*half) for half in halves], axis)
        values = self.unmapped.read(Window(top, bottom, left, right)).values
        places = np.where(inside, (rows - top) * (right - left) + columns - left, 0)
        if values.flags.c_contiguous:
            return values.reshape(-1, self.meta.count).take(places, axis=0)
        return values.transpose(2, 0, 1).reshape(self.meta.count, -1).take(places, axis=1).transpose(1, 2, 0)


def _whole_numbers(table: Cube, window: Window) -> Indices:
    """Read one half of the table, with 0 where it has no data."""
    values = table.read(window).values[..., 0]
    return np.where((values == table.meta.nodata) | (values != values), 0, values).astype(np.int32)
