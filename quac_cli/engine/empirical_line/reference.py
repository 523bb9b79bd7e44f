"""A reference image as tie points: two for each kind of ground that it shares with the scene.

Plants change with the season, and water and bare ground hardly do, so each kind has its own say, however few cells it
has. Both images have errors, so a kind's points lie one standard deviation to either side of its mean in both. Unlike a
regression, that line is not flattened by what has changed.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quac_cli.engine.empirical_line.registration import MatchedCells
from quac_cli.engine.empirical_line.weighing import (
    REFLECTANCE_FLOOR,
    UNKNOWNS,
    WRONG_DEVIATION,
    Lines,
    TiePoints,
    Weighing,
    log_reflectance,
)
from quac_cli.engine.uncertainty.parts import CLOUD_REFLECTANCE
from quac_cli.model import ranks
from quac_cli.model.arrays import Floats, Mask
from quac_cli.model.empirical_line import Ground, ReferenceFit

MOST_BANDS = 40  # a hyperspectral reference is averaged into so many, which keeps its own spikes out
FEWEST_OF_A_KIND = 10  # cells
PLOTTED_CELLS = 3000
LEAST_SCATTER = 0.003  # a few cells may lie on a line by chance
# Where leaves are bright and where they are dark, in nm, and the normalised difference of ground that is half green.
LEAF_CONTRASTS = (((750, 1300), (600, 700), 0.3), ((750, 1300), (1450, 2450), 0.15), ((520, 600), (600, 700), 0.05))

# Screening out cloud, and ground that has changed outright.
TRIALS, TRIAL_CELLS, JUDGING_CELLS = 250, 4, 500  # so many lines through so few cells are each judged by so many
TRIAL_TOLERANCE = 0.1  # of ln(ρ + floor)
LEAST_DEVIATION, MOST_DEVIATION = 0.01, 0.15  # likewise
CUTOFF = 3.5  # of Tukey's weights, in typical distances
ROUNDS = 10
INFORMATION_RANGE = (0.7, 3.0)  # so that a small cloud never outvotes a plain


class ObservedReference(NamedTuple):
    """A reference, and the scene beside it."""

    name: str
    weights: Floats  # (bands, common bands): they bring the scene to the bands of the cells
    cells: MatchedCells
    error_bound: float  # that it states, if quac made it; else 0
    doubt: float  # the error if its scaling is not what it was taken for


class Kind(NamedTuple):
    """The cells of one kind of ground, and what they say."""

    ground: Ground
    agrees: Mask  # of all cells: those of this kind that the points rest on
    points: TiePoints
    has_changed: bool = False


class _Moments(NamedTuple):
    """The weighted means and standard deviations of both images in each band, and their correlation."""

    scene_mean: Floats
    reference_mean: Floats
    scene_spread: Floats
    reference_spread: Floats
    correlation: Floats

    @property
    def scatter(self) -> Floats:
        """The standard deviation of the misfits about the line."""
        about_line = self.reference_spread * np.sqrt(np.maximum(2 * (1 - self.correlation), 0))
        return np.asarray(about_line / (np.maximum(self.reference_mean, 0) + REFLECTANCE_FLOOR))

    def line(self, scene: Floats) -> Floats:
        """Predict the reference by the reduced major axis, which treats both images alike."""
        return np.asarray(self.reference_mean + self.reference_spread / self.scene_spread * (scene - self.scene_mean))


def kinds_of_ground(cells: MatchedCells, nm: Floats) -> list[Kind]:
    """Sort the cells by kind, leave out those that differ from the rest of their kind, and find each kind's points."""
    rough = rough_line(cells.scene, cells.reference)
    residuals, bluest = misfits(rough, cells.reference), nm.argmin()
    is_white = np.maximum(rough, cells.reference)[:, bluest] > CLOUD_REFLECTANCE
    is_cloud = is_white & (np.abs(residuals[:, bluest]) > WRONG_DEVIATION / 2)  # in one of the images
    members = {ground: of_kind & ~is_cloud for ground, of_kind in _sorted(cells, nm, residuals).items()}
    kinds = [_kind(ground, cells, residuals, one) for ground, one in members.items() if one.sum() >= FEWEST_OF_A_KIND]
    return kinds or [_kind(Ground.BARE, cells, residuals, np.ones(len(rough), bool))]


def rough_line(scene: Floats, reference: Floats) -> Floats:
    """Return the reference's cells (cells, bands) as the line that most of them follow predicts them."""
    predicted = _best_trial(scene, reference)
    weights = (_distances(misfits(predicted, reference), TRIAL_TOLERANCE) < 1).astype(float)
    for _ in range(ROUNDS):
        weights = weights if np.count_nonzero(weights) >= TRIAL_CELLS else np.ones(len(scene))
        predicted = moments(scene, reference, weights).line(scene)
        weights = _tukey(misfits(predicted, reference), weights)
    return predicted


def misfits(predicted: Floats, reference: Floats) -> Floats:
    """Return each residual as a fraction of the reflectance, with a floor under that."""
    return np.asarray(log_reflectance(reference)[0] - log_reflectance(predicted)[0])


def moments(scene: Floats, reference: Floats, weights: Floats) -> _Moments:
    """Return the moments of two sets of cells (cells, bands), under these weights."""
    share = weights / weights.sum()
    x, y = scene - share @ scene, reference - share @ reference
    of_scene, of_reference = (np.sqrt(np.maximum(share @ one**2, 1e-20)) for one in (x, y))
    correlation = share @ (x * y) / (of_scene * of_reference)
    return _Moments(share @ scene, share @ reference, of_scene, of_reference, correlation)


def with_changes(kinds: Sequence[Kind], weighing: Weighing) -> list[Kind]:
    """Mark the kinds that the weighing takes to have changed."""
    rows = (UNKNOWNS + np.flatnonzero(weighing.evidence.of_reference)[::2]).tolist()
    return [kind._replace(has_changed=not weighing.is_sound(row)) for kind, row in zip(kinds, rows, strict=True)]


def unchanged_cells(kinds: Sequence[Kind]) -> Mask:
    """Return a mask of the cells that agree, of the kinds that have not changed; or of all kinds, if all have."""
    unchanged = [kind for kind in kinds if not kind.has_changed]
    return np.asarray(np.any([kind.agrees for kind in unchanged or kinds], axis=0))


def reference_fit(
    reference: ObservedReference, nm: Floats, lines: Lines, kinds: Sequence[Kind], is_sound: bool
) -> ReferenceFit:
    """Gather the figures that show the user how well the result agrees with the reference."""
    agrees = unchanged_cells(kinds)
    cells, result = reference.cells, lines.at(reference.cells.scene)
    some = slice(None, None, len(result) // PLOTTED_CELLS + 1)
    return ReferenceFit(
        name=reference.name,
        nm=nm,
        cells=len(result),
        agreeing_share=float(agrees.mean()),
        shift=round(cells.shift, 2),
        rmse=np.sqrt(np.mean((result - cells.reference)[agrees] ** 2, axis=0)),
        r2=moments(result, cells.reference, agrees.astype(float)).correlation ** 2,
        result=result[some],
        reference=cells.reference[some],
        agrees=agrees[some],
        unmatched=cells.unmatched,
        changed=tuple(kind.ground for kind in kinds if kind.has_changed),
        is_followed=is_sound and not all(kind.has_changed for kind in kinds),
    )


def _sorted(cells: MatchedCells, nm: Floats, residuals: Floats) -> dict[Ground, Mask]:
    """Return the cells of each kind. Water must be dark in both images, and plants need be green in only one."""
    bright, dark, half_green = _leaf_contrast(nm)

    def is_green(image: Floats) -> Mask:
        high, low = image[:, bright].mean(axis=1), image[:, dark].mean(axis=1)
        return np.asarray(high - low > half_green * (np.abs(high + low) + REFLECTANCE_FLOOR))

    is_dark = (cells.reference[:, bright].mean(axis=1) < REFLECTANCE_FLOOR) & ~is_green(cells.reference)
    plants = is_green(cells.scene) | is_green(cells.reference)
    level = cells.scene[:, bright].mean(axis=1)
    is_darkest = level <= ranks.quantile(level, is_dark.mean())
    is_far = np.abs(residuals[:, bright].mean(axis=1)) > CUTOFF * TRIAL_TOLERANCE
    land = ~np.where(is_far, is_dark | is_darkest, is_dark & is_darkest)  # not flooded, nor shaded in one image
    return {Ground.DARK: is_dark & is_darkest, Ground.BARE: land & ~plants, Ground.PLANTS: land & plants}


def _leaf_contrast(nm: Floats) -> tuple[Mask, Mask, float]:
    """Return the bands in which leaves are bright and dark, and their normalised difference in half-green ground."""
    for bright_nm, dark_nm, half_green in LEAF_CONTRASTS:
        bright, dark = ((nm >= low) & (nm < high) for low, high in (bright_nm, dark_nm))
        if bright.any() and dark.any():
            return bright, dark, half_green
    return np.ones(len(nm), bool), np.ones(len(nm), bool), 1.0  # nothing can be told for green


def _kind(ground: Ground, cells: MatchedCells, residuals: Floats, members: Mask) -> Kind:
    weights = _agreeing(residuals, members)
    return Kind(ground, weights > 0, _points(moments(cells.scene, cells.reference, weights)))


def _agreeing(residuals: Floats, members: Mask) -> Floats:
    """Weigh the members by how near their residuals lie to the commonest among them. Other cells get 0."""
    own = residuals[members]
    tried = own[:: len(own) // 50 + 1]
    support = [np.maximum(1 - _distances(own - one, TRIAL_TOLERANCE) ** 2, 0).sum() for one in tried]
    weights = (_distances(own - tried[np.argmax(support)], TRIAL_TOLERANCE) < 1).astype(float)
    for _ in range(ROUNDS):
        weights = _tukey(own - np.average(own, axis=0, weights=weights), weights)
    of_all = np.zeros(len(members))
    of_all[members] = weights
    return of_all


def _points(found: _Moments) -> TiePoints:
    """Return the two tie points of one kind of ground.

    Ground that has changed has not changed evenly, so the cells' scatter tells how far they may be off together.
    """
    sides = np.array([[-1], [1]])
    known = found.reference_mean + sides * found.reference_spread
    deviation = np.hypot(found.scatter, LEAST_SCATTER)
    return TiePoints(found.scene_mean + sides * found.scene_spread, known, np.array([deviation, deviation]))


def _tukey(residuals: Floats, weights: Floats) -> Floats:
    """Return new weights for the cells, by Tukey's biweight. A cell that is off in some bands is left out of all."""
    deviation = np.sqrt(np.average(residuals**2, axis=0, weights=weights))
    distances = _distances(residuals, np.clip(deviation, LEAST_DEVIATION, MOST_DEVIATION))
    return np.asarray(np.maximum(1 - (distances / CUTOFF) ** 2, 0) ** 2)


def _distances(residuals: Floats, deviation: Floats | float) -> Floats:
    """Return each cell's root mean square over the bands, in units of the deviation."""
    count = residuals.shape[-1]
    return np.asarray(np.sqrt((residuals / deviation) ** 2 @ np.full(count, 1 / count, residuals.dtype)))


def _information(reference: Floats) -> Floats:
    """Return how much each cell tells: −ln of the share of cells that look like it.

    Any line through a wide sea or cloud fits all of it, so such cells must count for little.
    """
    levels = log_reflectance(reference.astype(np.float32))[0]
    few = levels[:: max(1, len(levels) // 50)]
    alike = sum(_distances(levels - one, TRIAL_TOLERANCE) < 1 for one in few)
    return np.asarray(np.clip(-np.log((alike + 0.5) / (len(few) + 1)), *INFORMATION_RANGE))


def _best_trial(scene: Floats, reference: Floats) -> Floats:
    """Try many lines through a few random cells, and return what the best predicts for all cells."""
    information = _information(reference)
    random = np.random.default_rng(0)  # the same result in every run
    picked = random.choice(len(scene), (TRIALS, TRIAL_CELLS), p=information / information.sum())
    x, y = scene[picked], reference[picked]
    slopes = y.std(axis=1) / np.maximum(x.std(axis=1), 1e-9)
    intercepts = y.mean(axis=1) - slopes * x.mean(axis=1)
    judges = np.linspace(0, len(scene) - 1, min(len(scene), JUDGING_CELLS)).astype(int)
    support = []
    for some in np.array_split(np.arange(TRIALS), 5):  # in parts, to hold less at once
        predicted = (intercepts[some, None] + slopes[some, None] * scene[judges]).astype(np.float32)
        distances = _distances(misfits(predicted, reference[judges].astype(np.float32)), TRIAL_TOLERANCE)
        support += [np.maximum(1 - distances**2, 0) @ information[judges]]
    best = np.concatenate(support).argmax()
    return np.asarray(intercepts[best] + slopes[best] * scene)
