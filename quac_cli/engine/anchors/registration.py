"""Whether two images show the same ground, and how far one is shifted against the other."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby, product
from typing import NamedTuple

import numpy as np

from quac_cli.engine.pairing.cells import CellMeans, Patch
from quac_cli.model import ranks
from quac_cli.model.arrays import Flags, Floats

REACH = 2  # cells
FIRST_STEP, LAST_STEP = 1 / 2, 1 / 16
ROUGH_CELLS, FINE_CELLS = 800, 2500  # for the first search, and for the later ones
FEW_EDGES = 50
VISIBLE_END_NM = 720


class Registration(NamedTuple):
    shift: Floats  # down and across, in cells
    likeness: float  # the correlation of the two images' edges, from −1 to 1
    edges: int  # that it rests on

    def applied(self, patch: Patch) -> Patch:
        return patch._replace(centres=patch.centres + self.shift * patch.size)


def register(patches: Sequence[Patch], nm: Floats) -> Registration:
    """The shift at which the edges agree best. Edges are many and independent, where broad patterns agree by chance."""
    channels = _visible_and_infrared(nm)
    parts = [_Part(patch.coarse @ channels, CellMeans(patch.fine @ channels), patch) for patch in patches]
    best = _best(_strips(parts, ROUGH_CELLS), _square(np.arange(-REACH, REACH + FIRST_STEP / 2, FIRST_STEP)))
    strips, step = _strips(parts, FINE_CELLS), FIRST_STEP
    while (step := step / 2) >= LAST_STEP:
        best = _best(strips, best.shift + _square(step * np.array([0, -1, 1])))
    return best


class _Part(NamedTuple):
    coarse: Floats  # (..., channels)
    fine: CellMeans
    patch: Patch


def _visible_and_infrared(nm: Floats) -> Floats:
    """(bands, channels). Fields that are alike in one may differ in the other."""
    groups = np.array([group for group in (nm < VISIBLE_END_NM, nm >= VISIBLE_END_NM) if group.any()]).T
    return np.asarray(groups / groups.sum(axis=0), np.float32)


def _square(offsets: Floats) -> Floats:
    return np.array(list(product(offsets, offsets)))


def _strips(parts: Sequence[_Part], cells: int) -> list[_Part]:
    """Evenly spread pairs of neighbouring rows, with about so many cells that have data: (pairs, 2, columns, ...)."""
    counts = [_has_data(part).sum(axis=1) for part in parts]
    pairs = [(place, row) for place, rows in enumerate(counts) for row in np.flatnonzero(rows[:-1] * rows[1:])]
    per_pair = 2 * sum(rows.sum() for rows in counts) / max(len(pairs), 1)
    step = max(2, int(len(pairs) * per_pair / cells)) if len(pairs) * per_pair > cells else 1
    strips = []
    for place, group in groupby(pairs[step // 2 :: step] or pairs, key=lambda pair: pair[0]):
        rows, (coarse, fine, patch) = np.array([row for _, row in group])[:, None] + np.arange(2), parts[place]
        strips.append(_Part(coarse[rows], fine, patch._replace(centres=patch.centres[rows])))
    return strips


def _has_data(part: _Part) -> Flags:
    """The cells that the coarse image has, and whose centres the fine one has."""
    fine = part.patch.fine
    rows, columns = np.moveaxis(part.patch.centres.astype(int).clip(0, np.array(fine.shape[:2]) - 1), -1, 0)
    return np.asarray(np.isfinite(part.coarse[..., 0] + fine[rows, columns, 0]))


def _best(strips: Sequence[_Part], shifts: Floats) -> Registration:
    if not strips:
        return Registration(shifts[0], 0.0, 0)
    moved = shifts[:, None, None, None]
    fine = _edges([part.fine(part.patch.centres + moved * part.patch.size, part.patch.size) for part in strips])
    coarse = _edges([part.coarse[None] for part in strips])
    both = np.isfinite(fine + coarse).all(axis=-1, keepdims=True)
    ours, theirs = np.where(both, _limited(fine), 0), np.where(both, _limited(coarse), 0)
    lengths = np.sqrt(np.maximum((ours**2).sum(axis=1) * (theirs**2).sum(axis=1), 1e-30))
    likeness, edges = ((ours * theirs).sum(axis=1) / lengths).mean(axis=-1), both.sum(axis=(1, 2))
    # A large shift may leave few edges, which agree by chance.
    best = int((likeness * np.sqrt(edges / (edges + FEW_EDGES))).argmax())
    return Registration(shifts[best], float(likeness[best]), int(edges[best]))


def _edges(strips: Sequence[Floats]) -> Floats:
    """(shifts, edges, channels): the steps down each pair of rows, and along its upper one."""
    steps = [one for strip in strips for one in (np.diff(strip, axis=2), np.diff(strip[:, :, :1], axis=3))]
    return np.concatenate([one.reshape(len(one), -1, one.shape[-1]) for one in steps], axis=1)


def _limited(steps: Floats) -> Floats:
    """So that the rim of a cloud counts no more than that of a field."""
    some = steps[:: max(1, len(steps) // 4)].reshape(-1, steps.shape[-1])
    sizes = np.abs(some[np.isfinite(some).all(axis=1)])
    return np.asarray(np.tanh(steps / np.maximum(ranks.quantile(sizes, 0.8), 1e-9))) if len(sizes) else steps
