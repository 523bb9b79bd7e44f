"""The finer of two images, averaged over the pixels of the coarser."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from quac_cli.model.arrays import Floats

WHOLE = 0.98  # of a cell, that must have data
ALIGNED = 1e-3  # pixels


class Patch(NamedTuple):
    """Some ground as both images show it, in the common bands and with NaN for no data."""

    coarse: Floats  # (rows, columns, bands): its pixels are the cells
    fine: Floats  # (lines, samples, bands)
    centres: Floats  # (rows, columns, 2): of the cells in `fine`, whose first pixel reaches from 0 to 1
    size: tuple[float, float]  # of a cell, in pixels of `fine`

    def averaged(self) -> Floats:
        """The fine image in the cells."""
        return self.fine if self._is_one_grid() else CellMeans(self.fine)(self.centres, self.size)

    def _is_one_grid(self) -> bool:
        if self.fine.shape != self.coarse.shape:
            return False
        return bool(np.abs(self.centres - 0.5 - np.moveaxis(np.indices(self.fine.shape[:2]), 0, -1)).max() < ALIGNED)

    def grouped(self, side: int) -> Patch:
        """With squares of cells joined."""
        size = side * self.size[0], side * self.size[1]
        return Patch(block_means(self.coarse, side), self.fine, block_means(self.centres, side), size)


def block_means(values: Floats, side: int) -> Floats:
    """Of (rows, columns, bands). Rows and columns that fill no block are dropped."""
    rows, columns = values.shape[0] // side, values.shape[1] // side
    blocks = values[: rows * side, : columns * side].reshape(rows, side, columns, side, values.shape[2])
    return np.asarray(blocks.mean(axis=(1, 3)))


class CellMeans:
    """Exact means over upright boxes of any size and place, from a summed-area table."""

    def __init__(self, image: Floats) -> None:
        has_data = np.isfinite(image).all(axis=-1, keepdims=True)
        self._sums = np.zeros((image.shape[0] + 1, image.shape[1] + 1, image.shape[2] + 1))
        np.copyto(self._sums[1:, 1:, :-1], image, where=has_data)
        self._sums[1:, 1:, -1:] = has_data
        np.cumsum(self._sums, axis=0, out=self._sums)
        np.cumsum(self._sums, axis=1, out=self._sums)

    def __call__(self, centres: Floats, size: tuple[float, float]) -> Floats:
        """(..., bands) at centres (..., 2); NaN where a box is not whole."""
        top, bottom = (centres[..., 0] + side * size[0] / 2 for side in (-1, 1))
        left, right = (centres[..., 1] + side * size[1] / 2 for side in (-1, 1))
        sums = self._up_to(bottom, right) - self._up_to(top, right) - self._up_to(bottom, left) + self._up_to(top, left)
        area = sums[..., -1:]
        return np.asarray(sums[..., :-1] / np.where(area >= WHOLE * size[0] * size[1], area, np.nan))

    def _up_to(self, rows: Floats, columns: Floats) -> Floats:
        """The sum above and left of these places. Between the table's nodes it is bilinear."""
        height, width, count = self._sums.shape
        rows, columns = rows.clip(0, height - 1 - 1e-9), columns.clip(0, width - 1 - 1e-9)
        down, across = (rows % 1)[..., None], (columns % 1)[..., None]
        flat, corner = self._sums.reshape(-1, count), rows.astype(np.intp) * width + columns.astype(np.intp)
        upper, lower = (
            flat.take(start, axis=0) * (1 - across) + flat.take(start + 1, axis=0) * across
            for start in (corner, corner + width)
        )
        return np.asarray(upper + (lower - upper) * down)
