"""Connected patches of cells, and their means."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from quac_cli.model.arrays import Array, Flags, Floats, Indices


class Objects(NamedTuple):
    all: Flags  # the grid, true in the patches
    cells: Indices  # the flat index of each cell that belongs to one
    owners: Indices  # and its patch, from 0
    number: int

    @classmethod
    def of(cls, flags: Flags) -> Objects:
        """Cells that share a side belong together. SciPy's `label` takes longer to import than all of this to run."""
        cells, width = np.flatnonzero(flags), flags.shape[1]
        runs = np.cumsum((np.diff(cells, prepend=-2) > 1) | (cells % width == 0)) - 1  # along the rows
        stacked = np.flatnonzero(flags[1:] & flags[:-1])
        stacked = stacked[(np.diff(stacked, prepend=-2) > 1) | (stacked % width == 0)]  # one for each pair of runs
        upper, lower = (runs[np.searchsorted(cells, ends)] for ends in (stacked, stacked + width))
        roots = _joined(int(runs.max(initial=-1)) + 1, upper, lower)
        is_root = roots == np.arange(len(roots))
        return cls(flags, cells, (np.cumsum(is_root) - 1)[roots][runs], int(is_root.sum()))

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
        flags = np.zeros(self.all.shape, bool)
        np.put(flags, self.cells[chosen[self.owners]], True)
        return flags


def _joined(count: int, first: Indices, second: Indices) -> Indices:
    """For each of so many nodes, the lowest that these links connect it to: by hooking and pointer jumping."""
    roots = np.arange(count)
    while (roots[first] != roots[second]).any():
        ends = np.sort([roots[first], roots[second]], axis=0)
        np.minimum.at(roots, ends[1], ends[0])
        while (roots != roots[roots]).any():
            roots = roots[roots]
    return roots
