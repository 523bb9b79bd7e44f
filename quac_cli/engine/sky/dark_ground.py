"""Telling shadows from ground that is dark by nature, such as lakes, lava and conifers.

No fixed colours tell them apart in every scene. But dark ground is as common where no cloud can cast a shadow as where
one can, and shadows are not.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quac_cli.model.arrays import Flags, Floats

COLOUR_MARGIN = 0.01  # reflectance, added before the logarithm: what the offset leaves open
BIN_WIDTH, BINS = 0.15, 30  # of ln(reflectance + margin), from half the margin
KERNEL = np.exp(-0.5 * np.minimum(np.subtract.outer(range(BINS), range(BINS)) ** 2, 50)) / np.sqrt(2 * np.pi)
FEWEST_CELLS = 20  # of a zone: a smaller one proves nothing


class Odds(NamedTuple):
    in_reach: Floats  # the grid: that a dark cell is shadow, were it within a cloud's reach
    shaded_share: float  # of the ground within that reach


def shadow_odds(colours: Sequence[Floats], dark: Flags, in_reach: Flags, out_of_reach: Flags) -> Odds:
    """odds = (f_in − f_out) / f_out, where f is the share of a zone that has the cell's colour."""
    shape, cells = (BINS,) * len(colours), np.flatnonzero(dark)
    logs = (np.log(np.maximum(colour.take(cells) / COLOUR_MARGIN + 1, 0.5) * 2) for colour in colours)
    bins = np.ravel_multi_index(tuple((log / BIN_WIDTH).astype(np.intp) for log in logs), shape, mode="clip")

    def shares(zone: Flags) -> Floats:
        counts = np.bincount(bins[zone.take(cells)], minlength=BINS ** len(colours)).reshape(shape)
        for _ in shape:  # each axis comes last in turn
            counts = np.tensordot(counts, KERNEL, (0, 0))
        return np.asarray(counts.ravel() / max(zone.sum(), FEWEST_CELLS))

    usual = shares(out_of_reach)
    excess = np.maximum(shares(in_reach) - usual, 0)
    odds = np.zeros(dark.shape, np.float32)
    np.put(odds, cells, (excess / (usual + 1e-9))[bins])
    return Odds(odds, float(excess.sum()))
