"""A thinned copy of a comparison, for its report."""

from __future__ import annotations

import math

import numpy as np

from quac_cli.model.arrays import Floats
from quac_cli.model.window import Window
from quac_cli.pipeline.grid import crossing

PIXELS, LONGEST_SIDE = 250_000, 1500
SHOWN_NM = (480, 560, 660, 860, 1610, 2200)


class Overview:
    """Threads fill it, each in its own part. NaN stands where there is no data."""

    def __init__(self, box: Window, nm: Floats) -> None:
        step = math.ceil(max(math.sqrt(math.prod(box.shape) / PIXELS), max(box.shape) / LONGEST_SIDE))
        self._lines = np.arange(box.top, box.bottom, step), np.arange(box.left, box.right, step)
        shape = len(self._lines[0]), len(self._lines[1])
        self.bands = shown_bands(nm)
        self.image, self.truth = np.full((2, *shape, len(self.bands)), np.nan, np.float32)
        self.difference = np.full(shape, np.nan, np.float32)  # the mean over all bands of image − truth

    def add(self, cells: Window, image: Floats, truth: Floats) -> None:
        there, here = crossing(self._lines, cells)
        self.image[there], self.truth[there] = image[here][..., self.bands], truth[here][..., self.bands]
        self.difference[there] = (image[here] - truth[here]).mean(axis=-1)


def shown_bands(nm: Floats) -> list[int]:
    """Up to six for scatter plots, in ascending order: the usual ones where there are such, else spread evenly."""
    order = np.argsort(nm, kind="stable")
    usual = [int(np.abs(nm - wanted).argmin()) for wanted in SHOWN_NM]
    if len(set(usual)) == len(SHOWN_NM):
        return usual
    return list(dict.fromkeys(order[np.linspace(0, len(nm) - 1, len(SHOWN_NM)).round().astype(int)].tolist()))
