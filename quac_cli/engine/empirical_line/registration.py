"""Registering a scene with a reference: whether they show the same ground, their shift, and the cells that both show.

A cell is a pixel of the coarser image, or a few. The images are matched by their edges, which are many and
independent, where broad patterns agree by chance.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import groupby, product
from typing import NamedTuple, TypeAlias

import numpy as np

from quac_cli.engine.pairing import CellMeans, Patch
from quac_cli.errors import SceneError
from quac_cli.model import ranks
from quac_cli.model.arrays import Floats, Mask
from quac_cli.model.spectral_regions import RED_EDGE_MIDDLE_NM

FEWEST_SHARED_CELLS, MOST_FITTED_CELLS = 30, 8000
PLENTY_OF_CELLS = 2000  # from here on they are joined in fours, since real pixels are blurred beyond their edges
LEAST_LIKENESS, CHANCE_DEVIATIONS = 0.15, 3  # the same ground gives 0.5 or more, even in another year
CELL_SIDES = (1, 2, 4, 10)  # tried in turn, while enough cells are left and the match is not yet clear
FEWEST_JOINED_CELLS, CLEAR_MARGIN = 150, 0.5

# The search for the shift.
REACH = 2  # cells
FIRST_STEP, LAST_STEP = 1 / 2, 1 / 16  # likewise
ROUGH_CELLS, FINE_CELLS = 800, 2500  # for the first search, and for the later ones
FEW_EDGES = 50

View: TypeAlias = tuple[Sequence[Patch], bool]  # of one scene; and whether the scene is the coarser image


class MatchedCells(NamedTuple):
    """The reflectance of the cells that both the scenes and the reference show."""

    scene: Floats  # (cells, common bands)
    reference: Floats
    shift: float  # the largest that was taken out, in cells
    unmatched: int  # scenes that overlap the reference, and do not show the same ground


class _Registration(NamedTuple):
    """The shift between two images, and how well they agree under it."""

    shift: Floats  # down and across, in cells
    likeness: float  # the correlation of the two images' edges, from −1 to 1
    edges: int  # that it rests on

    def applied(self, patch: Patch) -> Patch:
        """Return a patch with the shift taken out."""
        return patch._replace(centres=patch.centres + self.shift * patch.size)


class _Match(NamedTuple):
    """One scene's registration with the reference."""

    view: View  # with the shift taken out
    found: _Registration

    @property
    def margin(self) -> float:
        """By how much its edges agree better than those of two different places may."""
        return self.found.likeness - LEAST_LIKENESS - CHANCE_DEVIATIONS / math.sqrt(max(self.found.edges, 1))


class _Part(NamedTuple):
    """A patch, or some of its rows, in a visible and an infrared channel."""

    coarse: Floats  # (..., channels)
    fine: CellMeans
    patch: Patch


def matched_cells(views: Sequence[View], nm: Floats, name: str) -> MatchedCells:
    """Register each scene with the reference, and gather the cells that both show.

    A scene of a set that barely overlaps the reference, or cannot be matched to it, is passed over.
    """
    counts = [len(_cells(view, 1)[0]) if view[0] else 0 for view in views]
    if max(counts) < FEWEST_SHARED_CELLS:
        raise SceneError(
            f"The scene and the reference {name} share only {max(counts)} clear cells (pixels of the coarser of "
            f"them), and {FEWEST_SHARED_CELLS} are needed. Use a finer or clearer reference, or one that overlaps more."
        )
    overlapping = [(view, count) for view, count in zip(views, counts, strict=True) if count >= FEWEST_SHARED_CELLS]
    tried = [_match(view, count, nm) for view, count in overlapping]
    if not (matched := [one for one in tried if one.margin > 0]):
        raise SceneError(
            f"The reference {name} does not show the same ground as the scene: their edges do not agree "
            f"(a correlation of {max(one.found.likeness for one in tried):.2f}). It is of another place, under cloud, "
            f"more than {REACH} of its pixels out of register, or exported far finer than its sensor's pixels; or the "
            "overlap is too small or too even."
        )
    pairs = [_cells(one.view, 2) for one in matched] if sum(counts) >= PLENTY_OF_CELLS else []
    if sum(len(scene) for scene, _ in pairs) < PLENTY_OF_CELLS / 8:  # scattered gaps spoil most fours
        pairs = [_cells(one.view, 1) for one in matched]
    scene, reference = (np.vstack(side) for side in zip(*pairs, strict=True))
    some = np.s_[:: len(scene) // MOST_FITTED_CELLS + 1]
    shift = max(math.hypot(*one.found.shift) for one in matched)
    return MatchedCells(scene[some], reference[some], shift, len(tried) - len(matched))


def _match(view: View, count: int, nm: Floats) -> _Match:
    """Register one scene in ever larger cells, until the match is clear.

    Larger cells help where an export repeats each of its sensor's pixels many times.
    """
    originals, scene_is_coarse = view
    matches: list[_Match] = []
    for side in (side for side in CELL_SIDES if side == 1 or count / side**2 >= FEWEST_JOINED_CELLS):
        patches = [joined for patch in originals if (joined := patch.grouped(side)).coarse.size]
        found = _register(patches, nm)
        matches.append(_Match(([found.applied(patch) for patch in patches], scene_is_coarse), found))
        if matches[-1].margin > CLEAR_MARGIN:
            break
    return max(matches, key=lambda one: one.margin)


def _cells(view: View, side: int) -> tuple[Floats, Floats]:
    """Return the scene's and the reference's reflectance in the cells of this side where both have data."""
    originals, scene_is_coarse = view
    patches = [patch.grouped(side) for patch in originals]
    count = patches[0].coarse.shape[-1]
    coarse = np.vstack([patch.coarse.reshape(-1, count) for patch in patches]).astype(float)
    fine = np.vstack([patch.averaged().reshape(-1, count) for patch in patches])
    both = np.isfinite(coarse + fine).all(axis=1)
    return (coarse[both], fine[both]) if scene_is_coarse else (fine[both], coarse[both])


def _register(patches: Sequence[Patch], nm: Floats) -> _Registration:
    """Find the shift at which the edges agree best, in ever finer steps."""
    channels = _visible_and_infrared(nm)
    parts = [_Part(patch.coarse @ channels, CellMeans(patch.fine @ channels), patch) for patch in patches]
    best = _best(_strips(parts, ROUGH_CELLS), _square(np.arange(-REACH, REACH + FIRST_STEP / 2, FIRST_STEP)))
    strips, step = _strips(parts, FINE_CELLS), FIRST_STEP
    while (step := step / 2) >= LAST_STEP:
        best = _best(strips, best.shift + _square(step * np.array([0, -1, 1])))
    return best


def _visible_and_infrared(nm: Floats) -> Floats:
    """Return weights (bands, channels) for the two sides of the red edge.

    Fields that are alike on one side may differ on the other.
    """
    groups = np.array([group for group in (nm < RED_EDGE_MIDDLE_NM, nm >= RED_EDGE_MIDDLE_NM) if group.any()]).T
    return np.asarray(groups / groups.sum(axis=0), np.float32)


def _square(offsets: Floats) -> Floats:
    """Return every shift (down, across) that can be made of these offsets."""
    return np.array(list(product(offsets, offsets)))


def _strips(parts: Sequence[_Part], cells: int) -> list[_Part]:
    """Pick evenly spread pairs of neighbouring rows, with about so many cells that have data.

    Their arrays are (pairs, 2, columns, ...).
    """
    counts = [_has_data(part).sum(axis=1) for part in parts]
    pairs = [(place, row) for place, rows in enumerate(counts) for row in np.flatnonzero(rows[:-1] * rows[1:])]
    per_pair = 2 * sum(rows.sum() for rows in counts) / max(len(pairs), 1)
    step = max(2, int(len(pairs) * per_pair / cells)) if len(pairs) * per_pair > cells else 1
    strips = []
    for place, group in groupby(pairs[step // 2 :: step] or pairs, key=lambda pair: pair[0]):
        coarse, fine, patch = parts[place]
        rows = np.array([row for _, row in group])[:, None] + np.arange(2)
        strips.append(_Part(coarse[rows], fine, patch._replace(centres=patch.centres[rows])))
    return strips


def _has_data(part: _Part) -> Mask:
    """Return a mask of the cells that the coarse image has, and whose centres the fine one has."""
    fine = part.patch.fine
    rows, columns = np.moveaxis(part.patch.centres.astype(int).clip(0, np.array(fine.shape[:2]) - 1), -1, 0)
    return np.asarray(np.isfinite(part.coarse[..., 0] + fine[rows, columns, 0]))


def _best(strips: Sequence[_Part], shifts: Floats) -> _Registration:
    """Try each of these shifts, and return the one under which the edges agree best."""
    if not strips:
        return _Registration(shifts[0], 0.0, 0)
    moved = shifts[:, None, None, None]
    fine = _edges([part.fine(part.patch.centres + moved * part.patch.size, part.patch.size) for part in strips])
    coarse = _edges([part.coarse[None] for part in strips])
    both = np.isfinite(fine + coarse).all(axis=-1, keepdims=True)
    ours, theirs = np.where(both, _limited(fine), 0), np.where(both, _limited(coarse), 0)
    lengths = np.sqrt(np.maximum((ours**2).sum(axis=1) * (theirs**2).sum(axis=1), 1e-30))
    likeness = ((ours * theirs).sum(axis=1) / lengths).mean(axis=-1)
    edges = both.sum(axis=(1, 2))
    # A large shift may leave few edges, which agree by chance.
    best = int((likeness * np.sqrt(edges / (edges + FEW_EDGES))).argmax())
    return _Registration(shifts[best], float(likeness[best]), int(edges[best]))


def _edges(strips: Sequence[Floats]) -> Floats:
    """Return the steps (shifts, edges, channels) down each pair of rows, and along its upper one."""
    steps = [one for strip in strips for one in (np.diff(strip, axis=2), np.diff(strip[:, :, :1], axis=3))]
    return np.concatenate([one.reshape(len(one), -1, one.shape[-1]) for one in steps], axis=1)


def _limited(steps: Floats) -> Floats:
    """Squash the largest steps, so that the rim of a cloud counts no more than that of a field."""
    some = steps[:: max(1, len(steps) // 4)].reshape(-1, steps.shape[-1])
    sizes = np.abs(some[np.isfinite(some).all(axis=1)])
    return np.asarray(np.tanh(steps / np.maximum(ranks.quantile(sizes, 0.8), 1e-9))) if len(sizes) else steps
