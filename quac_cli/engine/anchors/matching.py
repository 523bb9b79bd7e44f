"""From the patches of a scene and a reference to the cells that both show."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from quac_cli.engine.anchors.registration import REACH, Registration, register
from quac_cli.engine.pairing.cells import Patch
from quac_cli.errors import SceneError
from quac_cli.model.arrays import Floats

FEWEST_CELLS = 30
PLENTY, MOST_CELLS = 2000, 8000  # with plenty, cells are joined in fours: real pixels are blurred beyond their edges
LEAST_LIKENESS, CHANCE_DEVIATIONS = 0.15, 3  # the same ground gives 0.5 or more, even in another year
CELL_SIDES, FEWEST_JOINED_CELLS, CLEAR_MARGIN = (1, 2, 4, 10), 150, 0.5

View: TypeAlias = tuple[Sequence[Patch], bool]  # of one cube; and whether the scene is the coarser image


class Cells(NamedTuple):
    scene: Floats  # (cells, common bands)
    reference: Floats
    shift: float  # the largest that was taken out, in cells
    unmatched: int  # cubes


class _Match(NamedTuple):
    view: View  # with the shift taken out
    found: Registration

    @property
    def margin(self) -> float:
        """By how much its edges agree better than those of two different places may."""
        return self.found.likeness - LEAST_LIKENESS - CHANCE_DEVIATIONS / math.sqrt(max(self.found.edges, 1))


def matched_cells(views: Sequence[View], nm: Floats, name: str) -> Cells:
    """A cube of a pool that barely overlaps the reference, or cannot be matched to it, is passed over."""
    counts = [len(_cells(view, 1)[0]) if view[0] else 0 for view in views]
    if max(counts) < FEWEST_CELLS:
        raise SceneError(
            f"The scene and the reference {name} share only {max(counts)} clear cells (pixels of the coarser of "
            f"them), and {FEWEST_CELLS} are needed. Use a finer or clearer reference, or one that overlaps more."
        )
    tried = [_match(view, count, nm) for view, count in zip(views, counts, strict=True) if count >= FEWEST_CELLS]
    if not (matched := [one for one in tried if one.margin > 0]):
        raise SceneError(
            f"The reference {name} does not show the same ground as the scene: their edges do not agree "
            f"(a correlation of {max(one.found.likeness for one in tried):.2f}). It is of another place, under cloud, "
            f"more than {REACH} of its pixels out of register, or exported far finer than its sensor's pixels; or the "
            "overlap is too small or too even."
        )
    pairs = [_cells(one.view, 2) for one in matched] if sum(counts) >= PLENTY else []
    if sum(len(scene) for scene, _ in pairs) < PLENTY / 8:  # scattered gaps spoil most fours
        pairs = [_cells(one.view, 1) for one in matched]
    scene, reference = (np.vstack(side) for side in zip(*pairs, strict=True))
    some, shift = np.s_[:: len(scene) // MOST_CELLS + 1], max(math.hypot(*one.found.shift) for one in matched)
    return Cells(scene[some], reference[some], shift, len(tried) - len(matched))


def _match(view: View, count: int, nm: Floats) -> _Match:
    """In ever larger cells, until it is clear: an export may repeat each of its sensor's pixels many times."""
    matches: list[_Match] = []
    for side in (side for side in CELL_SIDES if side == 1 or count / side**2 >= FEWEST_JOINED_CELLS):
        patches = [joined for patch in view[0] if (joined := patch.grouped(side)).coarse.size]
        found = register(patches, nm)
        matches.append(_Match(([found.applied(patch) for patch in patches], view[1]), found))
        if matches[-1].margin > CLEAR_MARGIN:
            break
    return max(matches, key=lambda one: one.margin)


def _cells(view: View, side: int) -> tuple[Floats, Floats]:
    """The scene's and the reference's, where both have data."""
    patches, scene_is_coarse = [patch.grouped(side) for patch in view[0]], view[1]
    count = patches[0].coarse.shape[-1]
    coarse = np.vstack([patch.coarse.reshape(-1, count) for patch in patches]).astype(float)
    fine = np.vstack([patch.averaged().reshape(-1, count) for patch in patches])
    both = np.isfinite(coarse + fine).all(axis=1)
    return (coarse[both], fine[both]) if scene_is_coarse else (fine[both], coarse[both])
