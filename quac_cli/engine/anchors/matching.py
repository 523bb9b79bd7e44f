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

View: TypeAlias = tuple[Sequence[Patch], bool]  # of one cube; and whether the scene is the coarser image


class Cells(NamedTuple):
    scene: Floats  # (cells, common bands)
    reference: Floats
    shift: float  # the largest that was taken out, in cells


def matched_cells(views: Sequence[View], nm: Floats, name: str) -> Cells:
    """A cube of a pool that barely overlaps the reference, or cannot be matched to it, is passed over."""
    counts = [len(_cells(view, 1)[0]) if view[0] else 0 for view in views]
    if max(counts) < FEWEST_CELLS:
        raise SceneError(
            f"The scene and the reference {name} share only {max(counts)} clear cells (pixels of the coarser of "
            f"them), and {FEWEST_CELLS} are needed. Use a finer or clearer reference, or one that overlaps more."
        )
    found = [(view, register(view[0], nm)) for view, count in zip(views, counts, strict=True) if count >= FEWEST_CELLS]
    if not (matched := [(view, shift) for view, shift in found if _shows_same_ground(shift)]):
        raise SceneError(
            f"The reference {name} does not show the same ground as the scene: their edges do not agree "
            f"(a correlation of {max(shift.likeness for _, shift in found):.2f}). It is of another place, or under "
            f"cloud, or more than {REACH} of its pixels out of register; or the overlap is too small or too even."
        )
    shifted = [([shift.applied(patch) for patch in view[0]], view[1]) for view, shift in matched]
    pairs = [_cells(view, 2) for view in shifted] if sum(counts) >= PLENTY else []
    if sum(len(scene) for scene, _ in pairs) < PLENTY / 8:  # scattered gaps spoil most fours
        pairs = [_cells(view, 1) for view in shifted]
    scene, reference = (np.vstack(side) for side in zip(*pairs, strict=True))
    some = slice(None, None, len(scene) // MOST_CELLS + 1)
    return Cells(scene[some], reference[some], max(math.hypot(*shift.shift) for _, shift in matched))


def _shows_same_ground(found: Registration) -> bool:
    return found.likeness > LEAST_LIKENESS + CHANCE_DEVIATIONS / math.sqrt(max(found.edges, 1))


def _cells(view: View, side: int) -> tuple[Floats, Floats]:
    """The scene's and the reference's, where both have data."""
    patches, scene_is_coarse = [patch.grouped(side) for patch in view[0]], view[1]
    count = patches[0].coarse.shape[-1]
    coarse = np.vstack([patch.coarse.reshape(-1, count) for patch in patches]).astype(float)
    fine = np.vstack([patch.averaged().reshape(-1, count) for patch in patches])
    both = np.isfinite(coarse + fine).all(axis=1)
    return (coarse[both], fine[both]) if scene_is_coarse else (fine[both], coarse[both])
