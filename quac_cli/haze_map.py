"""Haze that varies across an image, on a coarse grid."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from quac_cli.arrays import Floats, Indices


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
        lines = self.cells[top] + (self.cells[top + 1] - self.cells[top]) * down[:, None, None]
        return np.asarray(lines.take(left, axis=1) + np.diff(lines, axis=1).take(left, axis=1) * across[:, None])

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
        """Values (..., bands) as they would be where h is 0."""
        offset, dimming = (terms.astype(np.float32) for terms in (self.offset, self.dimming))
        with np.errstate(all="ignore"):  # fill may hold anything
            return np.asarray((values - offset * h) / (1 - dimming * h) if dimming.any() else values - offset * h)


def cell_counts(lines: int, samples: int, tile: int) -> tuple[int, int]:
    """The tiles down and across, without the border."""
    return -(-lines // tile), -(-samples // tile)
