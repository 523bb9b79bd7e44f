"""Haze that varies across an image, on a coarse grid."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from quac_cli.model.arrays import Floats, Indices


@dataclass(frozen=True, eq=False)
class HazeMap:
    """A value h at the centre of each tile, and linear between centres. The tiles have a border of one more."""

    cells: Floats  # (rows + 2, columns + 2, layers), float32
    tile: int  # pixels
    lines: int  # of the image
    samples: int

    def on_grid(self, rows: Indices, columns: Indices) -> Floats:
        """h (rows, columns, layers) where these rows and columns of the image cross."""
        (top, down), (left, across) = self._between(rows), self._between(columns)
        h = np.empty((len(rows), self.cells.shape[2], len(columns)), np.float32)  # columns innermost: long loops
        starts = np.flatnonzero(np.diff(top, prepend=-1)).tolist()
        for start, end in pairwise([*starts, len(rows)]):  # the rows between the same two rows of cells
            pair = self.cells[top[start] : top[start] + 2]
            upper, lower = np.ascontiguousarray(
                (pair[:, left] + np.diff(pair, axis=1)[:, left] * across[:, None]).swapaxes(1, 2)
            )
            np.multiply(lower - upper, down[start:end, None, None], out=h[start:end])
            h[start:end] += upper
        return h.swapaxes(1, 2)

    def at(self, places: Indices) -> Floats:
        """h (pixels, layers) at pixels given as (row, column)."""
        (top, down), (left, across) = self._between(places[:, 0]), self._between(places[:, 1])
        west, east = (
            self.cells[top, side] + (self.cells[top + 1, side] - self.cells[top, side]) * down[:, None]
            for side in (left, left + 1)
        )
        return np.asarray(west + (east - west) * across[:, None])

    def _between(self, pixels: Indices) -> tuple[Indices, Floats]:
        place = (pixels + 0.5) / self.tile + 0.5
        return place.astype(np.intp), (place % 1).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Haze:
    """Under haze h, a value is offset × h higher and its signal weaker by dimming × h; both are per band.

    The map has one layer for all bands, or one for each.
    """

    map: HazeMap
    offset: Floats
    dimming: Floats

    def cleared(self, values: Floats, h: Floats) -> Floats:
        """Values (..., bands) as they would be where h is 0. `h` may be overwritten."""
        offset, dimming = (terms.astype(np.float32) for terms in (self.offset, self.dimming))
        with np.errstate(all="ignore"):  # fill may hold anything
            if h.shape == values.shape and np.isin(offset, (0, 1)).all() and not dimming.any():
                return np.asarray(np.subtract(values, h, out=h if np.can_cast(values.dtype, h.dtype) else None))
            return np.asarray((values - offset * h) / (1 - dimming * h))


def cell_counts(lines: int, samples: int, tile: int) -> tuple[int, int]:
    """The tiles down and across, without the border."""
    return -(-lines // tile), -(-samples // tile)
