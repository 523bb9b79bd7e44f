"""Connected patches of cells, and their means."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from quac_cli.model.arrays import Array, Flags, Floats, Indices


class Objects(NamedTuple):
    labels: Indices  # the grid: 0 outside, and the patches from 1
    cells: Indices  # the flat index of each cell that belongs to one
    owners: Indices  # and its patch, from 0
    number: int

    @classmethod
    def of(cls, flags: Flags) -> Objects:
        from scipy.ndimage import label

        labels, number = label(flags)
        cells = np.flatnonzero(flags)
        return cls(labels, cells, labels.take(cells) - 1, number)

    @property
    def areas(self) -> Indices:
        return np.bincount(self.owners, minlength=self.number)

    def totals(self, grid: Array) -> Floats:
        return np.asarray(np.bincount(self.owners, grid.take(self.cells), self.number), float)

    def means(self, grid: Array) -> Floats:
        """0 for a patch without cells."""
        return np.asarray(self.totals(grid) / np.maximum(self.areas, 1))

    def within(self, flags: Flags) -> Objects:
        """The same patches, with fewer cells."""
        kept = flags.take(self.cells)
        return self._replace(cells=self.cells[kept], owners=self.owners[kept])

    def flags(self, chosen: Flags) -> Flags:
        """The grid, true in the chosen patches."""
        flags = np.zeros(self.labels.shape, bool)
        np.put(flags, self.cells[chosen[self.owners]], True)
        return flags
