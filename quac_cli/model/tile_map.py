"""Something that varies across an image, on a coarse grid."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from quac_cli.model.arrays import Floats, Indices


@dataclass(frozen=True, eq=False)
class TileMap:
    """A value h at the centre of each tile, and linear between centres. The tiles have a border of one more."""

    cells: Floats  # (rows + 2, columns + 2, layers), float32
    tile: int  # pixels
    lines: int  # of the image
    samples: int

    @classmethod
    def bordered(cls, cells: Floats, tile: int, lines: int, samples: int) -> TileMap:
        """Make a map from its tiles alone (rows, columns, layers). The border repeats the edge."""
        return cls(np.pad(cells.astype(np.float32, copy=False), [(1, 1), (1, 1), (0, 0)], "edge"), tile, lines, samples)

    def on_grid(self, rows: Indices, columns: Indices) -> Floats:
        """Interpolate h (rows, columns, layers) where these ascending rows and columns of the image cross."""
        if not (len(rows) and len(columns)):
            return np.empty((len(rows), len(columns), self.cells.shape[2]), np.float32)
        (top, down), (left, across) = self._between(rows), self._between(columns)
        near = self.cells[top[0] : top[-1] + 2, left[0] : left[-1] + 2].swapaxes(1, 2)  # columns innermost: long loops
        lines = np.diff(near, axis=2).take(left - left[0], axis=2)
        lines *= across
        lines += near.take(left - left[0], axis=2)
        h = np.diff(lines, axis=0).take(top - top[0], axis=0)
        h *= down[:, None, None]
        h += lines.take(top - top[0], axis=0)
        return np.asarray(h.swapaxes(1, 2))

    def at(self, places: Indices) -> Floats:
        """Interpolate h (pixels, layers) at pixels given as (row, column)."""
        (top, down), (left, across) = self._between(places[:, 0]), self._between(places[:, 1])
        west, east = (
            self.cells[top, side] + (self.cells[top + 1, side] - self.cells[top, side]) * down[:, None]
            for side in (left, left + 1)
        )
        return np.asarray(west + (east - west) * across[:, None])

    def _between(self, pixels: Indices) -> tuple[Indices, Floats]:
        """Return the cell before each row or column, and how far towards the next cell's centre it lies."""
        place = (pixels + 0.5) / self.tile + 0.5
        return place.astype(np.intp), (place % 1).astype(np.float32)


def cell_counts(lines: int, samples: int, tile: int) -> tuple[int, int]:
    """Count the tiles down and across, without the border."""
    return -(-lines // tile), -(-samples // tile)


def tile_centres(lines: int, samples: int, tile: int) -> tuple[Indices, Indices]:
    """Return the rows and the columns through the middle of the tiles."""
    rows, columns = (np.minimum(np.arange(0, side, tile) + tile // 2, side - 1) for side in (lines, samples))
    return rows, columns
