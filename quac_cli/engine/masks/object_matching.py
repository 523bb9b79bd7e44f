"""Connected patches of cells, and the matching of clouds with their shadows.

All shadows of a scene lie in one direction from their clouds, at a distance that grows with each cloud's height. The
direction is found in the scene itself, so neither the sun's azimuth nor the georeferencing is needed. Darkness runs
from 0 on sunlit ground to 1 in deep shadow.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from quac_cli.engine.numerics.grid_filters import grown, local_mean, shifted
from quac_cli.model.arrays import Array, Floats, Indices, Mask

# Finding the direction.
DIRECTIONS = 240
FARTHEST_SHARE, FARTHEST_CELLS = 0.45, 256  # of the scene's longer side
LEAST_SCORE = 5.0  # standard deviations of the scores of all shifts
OUTLINE_LEVEL = 2  # outlines that fit make a sharp peak: what is broader than 2² cells is chance
LEAST_DARKENING = 0.12  # of the ground under the clouds at the best shift; 1 is all of it in deep shadow
LIKELY_SCORE = 0.35  # of the best: the distances at which many clouds have their shadows
LIKELY_FACTOR = 2.1  # at most, between those and the best

# Matching each cloud.
DISTANCE_RANGE = (0.7, 1.5)  # times the least and the most of the likely distances
MOST_DISTANCES = 64
SCORED_CELLS, WHOLLY_SCORED_AREA = 60_000, 100  # clouds are thinned to about so many cells, but for smaller ones
LEAST_MATCH, NEAR_BEST_MATCH = 0.3, 0.75  # the darkness under a cloud's outline: outright, and beside its best
UNLIKELY_MATCH = 0.7  # the factor on it, at a distance that is not likely
HIDDEN_DOUBT = 0.15  # of a cloud's area, counted as sunlit ground: a sliver that is dark proves little


class Objects(NamedTuple):
    """The connected patches of a mask, such as clouds or shadows."""

    all: Mask  # the grid, true in the patches
    cells: Indices  # the flat index of each cell that belongs to one
    owners: Indices  # and its patch, from 0
    number: int

    @classmethod
    def of(cls, mask: Mask) -> Objects:
        """Find the patches of a mask. Cells that share a side belong together."""
        from scipy.ndimage import label  # slow to import, and a scene without white patches never needs it

        labels, number = label(mask)
        cells = np.flatnonzero(mask)
        return cls(mask, cells, labels.take(cells).astype(np.intp) - 1, number)

    @property
    def areas(self) -> Indices:
        """The number of cells in each patch."""
        return np.bincount(self.owners, minlength=self.number)

    def totals(self, grid: Array) -> Floats:
        """Sum a grid over each patch."""
        return np.asarray(np.bincount(self.owners, grid.take(self.cells), self.number), float)

    def means(self, grid: Array) -> Floats:
        """Average a grid over each patch. A patch without cells gets 0."""
        return np.asarray(self.totals(grid) / np.maximum(self.areas, 1))

    def within(self, mask: Mask) -> Objects:
        """Return the same patches, with only their cells in the mask."""
        kept = mask.take(self.cells)
        return self._replace(cells=self.cells[kept], owners=self.owners[kept])

    def mask_of(self, chosen: Mask) -> Mask:
        """Return the grid, true in the chosen patches."""
        mask = np.zeros(self.all.shape, bool)
        np.put(mask, self.cells[chosen[self.owners]], True)
        return mask


class Cast(NamedTuple):
    """Which way the clouds cast their shadows, and how far most of them do."""

    step: Floats  # a unit vector, down and across
    likely: Floats  # distances, in cells

    def shifts(self, distances: Floats) -> list[list[int]]:
        """Return the whole rows and columns by which a shadow is moved at each distance."""
        return list(np.rint(np.outer(distances, self.step)).astype(int).tolist())


class Matches(NamedTuple):
    """What came of matching each cloud with dark ground."""

    expected: Mask  # the grid: where a cloud's outline fits dark ground
    is_matched: Mask  # for each cloud
    is_refuted: Mask  # its shadow would lie in plain view, and is not there


def find_cast(cloud: Mask, darkness: Floats, ground: Mask, nearest: float) -> Cast | None:
    """Find the shift that lays the clouds on the darkest ground, or return None if no shift stands out.

    `nearest` is the least distance of a shadow from its cloud, in cells.
    """
    reach = min(int(FARTHEST_SHARE * max(cloud.shape)), FARTHEST_CELLS)
    distances = np.arange(1.0, reach)
    if len(distances) <= 2 * nearest:
        return None
    excess = np.where(ground, darkness - local_mean(darkness, ground, broad_level(cloud.shape)), 0)
    darkening, overlap = _correlations(cloud, (excess, ground), reach)
    scores = darkening / np.sqrt(np.maximum(overlap, 0) + HIDDEN_DOUBT * cloud.sum())
    sharp = scores - local_mean(scores, np.ones(scores.shape, bool), OUTLINE_LEVEL)
    sharp /= max(sharp[overlap >= overlap.max() / 5].std(), 1e-9)
    sharp[scores <= 0] = 0  # the ground beside a cloud is bright, and the shift of 0 stands out from that

    angles = np.linspace(0, 2 * np.pi, DIRECTIONS, endpoint=False)
    steps = np.stack([np.sin(angles), np.cos(angles)], axis=1)
    rows, columns = np.rint(steps.T[..., None] * distances).astype(np.intp) + reach
    best = int((np.maximum(sharp[rows, columns], 0) ** 4).sum(axis=1).argmax())
    ray = scores[rows[best], columns[best]]
    peak = int(sharp[rows[best], columns[best]].argmax())
    at_peak = rows[best, peak], columns[best, peak]
    if sharp[at_peak] < LEAST_SCORE or darkening[at_peak] < LEAST_DARKENING * overlap[at_peak]:
        return None
    if distances[peak] < nearest:  # a roof and the shadow of its walls
        return None
    is_near_peak = np.abs(np.log(distances / distances[peak])) <= np.log(LIKELY_FACTOR)
    return Cast(steps[best], distances[is_near_peak & (ray >= LIKELY_SCORE * ray[peak])])


def broad_level(shape: tuple[int, ...]) -> int:
    """Return the level of a `local_mean` that is wider than a shadow, and narrower than a landscape."""
    return int(np.clip(np.log2(min(shape) / 10), 2, 5))


def match_clouds(clouds: Objects, darkness: Floats, ground: Mask, cast: Cast) -> Matches:
    """Slide each cloud along the direction, and find where its outline fits dark ground.

    Its parts may lie at several heights, so all good fits count.
    """
    first, last = DISTANCE_RANGE[0] * cast.likely[0], DISTANCE_RANGE[1] * cast.likely[-1]
    distances = np.linspace(first, last, min(int(last - first) + 1, MOST_DISTANCES))
    is_likely = (distances > cast.likely[0] - 1) & (distances < cast.likely[-1] + 1)
    dark, in_view = _shares_beneath(clouds, np.where(ground, darkness, 0), ground, cast.shifts(distances))
    fits = dark / (in_view + HIDDEN_DOUBT) * np.where(is_likely, 1, UNLIKELY_MATCH)[:, None]
    accepted = (fits >= LEAST_MATCH) & (fits >= NEAR_BEST_MATCH * fits.max(axis=0))

    expected = np.zeros_like(ground)
    rows, columns = np.unravel_index(clouds.cells, ground.shape)
    for (down, across), chosen in zip(cast.shifts(distances), accepted, strict=True):
        moved = chosen[clouds.owners]
        np.put(expected, _inside(rows[moved] + down, columns[moved] + across, ground.shape)[0], True)
    is_matched = accepted.any(axis=0)
    is_in_view = in_view[is_likely].min(axis=0, initial=1) > 0.5
    return Matches(grown(expected), is_matched, is_refuted=~is_matched & is_in_view)


def within_reach(sources: Mask, cast: Cast, beyond: bool = False) -> Mask:
    """Return where these cells could cast a shadow; with `beyond`, where cells outside the grid could too."""
    reached = np.zeros_like(sources)
    for down, across in cast.shifts(cast.likely[:: len(cast.likely) // MOST_DISTANCES + 1]):
        reached |= shifted(sources, down, across, beyond)
    return grown(reached)


def _correlations(cloud: Mask, grids: tuple[Floats, Mask], reach: int) -> list[Floats]:
    """Return Σ cloud(x) grid(x + shift) for each grid, for shifts from −reach to reach down and across."""
    shape = tuple(_fast_length(side + reach) for side in cloud.shape)
    of_cloud = np.conj(np.fft.rfft2(cloud.astype(np.float32), shape))
    shifts = np.arange(-reach, reach + 1)
    whole = (np.fft.irfft2(of_cloud * np.fft.rfft2(grid.astype(np.float32), shape), shape) for grid in grids)
    return [one[np.ix_(shifts % shape[0], shifts % shape[1])] for one in whole]


def _fast_length(least: int) -> int:
    """Return the next length for which a Fourier transform is quick."""
    return min(int(odd * 2 ** np.ceil(np.log2(max(least / odd, 1)))) for odd in (1, 3, 5, 9, 15, 25, 27, 45))


def _shares_beneath(clouds: Objects, dark: Floats, ground: Mask, shifts: list[list[int]]) -> tuple[Floats, Floats]:
    """Return the part (shifts, clouds) of each shifted cloud that lies on dark ground, and on any ground."""
    every = len(clouds.cells) // SCORED_CELLS + 1
    kept = (np.arange(len(clouds.cells)) % every == 0) | (clouds.areas[clouds.owners] < WHOLLY_SCORED_AREA)
    owners = clouds.owners[kept]
    rows, columns = np.unravel_index(clouds.cells[kept], ground.shape)
    shares = np.zeros((2, len(shifts), clouds.number))
    for index, (down, across) in enumerate(shifts):
        cells, inside = _inside(rows + down, columns + across, ground.shape)
        shares[:, index] = [np.bincount(owners[inside], grid.take(cells), clouds.number) for grid in (dark, ground)]
    shares /= np.maximum(np.bincount(owners, minlength=clouds.number), 1)
    return shares[0], shares[1]


def _inside(rows: Indices, columns: Indices, shape: tuple[int, ...]) -> tuple[Indices, Mask]:
    """Return the flat indices of the cells that lie in the grid, and a mask of which those are."""
    inside = (rows >= 0) & (rows < shape[0]) & (columns >= 0) & (columns < shape[1])
    return (rows * shape[1] + columns)[inside], inside
