"""A straight line for each band through cells of which many are cloudy or have changed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from quac_cli.model.arrays import Flags, Floats

TRIALS, TRIAL_CELLS, JUDGING_CELLS = 250, 4, 500
TOLERANCE_FLOOR = 0.05  # reflectance: errors grow with brightness, but do not vanish with it
TRIAL_TOLERANCE = 0.1  # of the reflectance plus that floor
LEAST_DEVIATION, MOST_DEVIATION = 0.01, 0.15  # likewise
CUTOFF = 3.5  # of Tukey's weights, in typical distances
ROUNDS = 10
INFORMATION_RANGE = (0.7, 3.0)  # so that a small cloud never outvotes a plain


class Lines(NamedTuple):
    """reference = reference_mean + slope × (scene − scene_mean), in each band."""

    scene_mean: Floats
    reference_mean: Floats
    slope: Floats
    correlation: Floats
    weights: Floats  # of the cells, from 0 to 1

    def __call__(self, scene: Floats) -> Floats:
        return np.asarray(self.reference_mean + self.slope * (scene - self.scene_mean))

    @property
    def agrees(self) -> Flags:
        return np.asarray(self.weights > 0)


def robust_lines(scene: Floats, reference: Floats) -> Lines:
    """Of cells (cells, bands). A cell that is off in some bands is left out of all."""
    information = _information(reference)
    predicted = _best_trial(scene, reference, information)
    weights = (_distances(_misfits(predicted, reference), TRIAL_TOLERANCE) < 1).astype(float)
    for _ in range(ROUNDS):
        weights = weights if np.count_nonzero(weights) >= TRIAL_CELLS else np.ones(len(scene))
        lines = weighted_lines(scene, reference, weights)
        misfits = _misfits(lines(scene), reference)
        deviation = np.sqrt(np.average(misfits**2, axis=0, weights=weights * information))
        distances = _distances(misfits, np.clip(deviation, LEAST_DEVIATION, MOST_DEVIATION))
        weights = np.maximum(1 - (distances / CUTOFF) ** 2, 0) ** 2
    return lines


def weighted_lines(scene: Floats, reference: Floats, weights: Floats) -> Lines:
    """By least squares: the line that comes nearest to the truth, whichever of the two images has the noise."""
    share = weights / weights.sum()
    x, y = scene - share @ scene, reference - share @ reference
    of_scene, of_reference = (np.sqrt(np.maximum(share @ one**2, 1e-20)) for one in (x, y))
    correlation = share @ (x * y) / (of_scene * of_reference)
    return Lines(share @ scene, share @ reference, correlation * of_reference / of_scene, correlation, weights)


def _misfits(predicted: Floats, reference: Floats) -> Floats:
    return np.asarray((reference - predicted) / (np.abs(reference + predicted) / 2 + TOLERANCE_FLOOR))


def _distances(misfits: Floats, deviation: Floats | float) -> Floats:
    return np.asarray(
        np.sqrt((misfits / deviation) ** 2 @ np.full(misfits.shape[-1], 1 / misfits.shape[-1], misfits.dtype))
    )


def _information(reference: Floats) -> Floats:
    """−ln of the share of cells that look like each. Any line through a wide sea or cloud fits all of it."""
    few = reference[:: max(1, len(reference) // 50)].astype(np.float32)
    alike = sum(_distances(_misfits(one, reference.astype(np.float32)), TRIAL_TOLERANCE) < 1 for one in few)
    return np.asarray(np.clip(-np.log((alike + 0.5) / (len(few) + 1)), *INFORMATION_RANGE))


def _best_trial(scene: Floats, reference: Floats, information: Floats) -> Floats:
    """What the best of many lines through a few random cells predicts."""
    random = np.random.default_rng(0)  # the same result in every run
    picked = random.choice(len(scene), (TRIALS, TRIAL_CELLS), p=information / information.sum())
    x, y = scene[picked], reference[picked]
    slopes = y.std(axis=1) / np.maximum(x.std(axis=1), 1e-9)
    intercepts = y.mean(axis=1) - slopes * x.mean(axis=1)
    judges = np.linspace(0, len(scene) - 1, min(len(scene), JUDGING_CELLS)).astype(int)
    support = []
    for some in np.array_split(np.arange(TRIALS), 5):  # in parts, to hold less at once
        predicted = (intercepts[some, None] + slopes[some, None] * scene[judges]).astype(np.float32)
        distances = _distances(_misfits(predicted, reference[judges].astype(np.float32)), TRIAL_TOLERANCE)
        support += [np.maximum(1 - distances**2, 0) @ information[judges]]
    best = np.concatenate(support).argmax()
    return np.asarray(intercepts[best] + slopes[best] * scene)
