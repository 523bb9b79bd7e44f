"""Adjusting an estimate to targets: which of them to trust, their line in all bands, and the error that it leaves.

Each target is screened against its own pixels, the other targets and the scene.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from quac_cli.engine.channels import in_windows
from quac_cli.engine.empirical_line.adjustment import DARK_MARGIN, FAR_FROM_SCENE, Adjustment, ScaleBasis, SceneEstimate
from quac_cli.engine.empirical_line.spectral_interpolation import CORRECTION_LENGTH, smooth_through
from quac_cli.engine.empirical_line.target_line import (
    MIXED_SHARE,
    EmpiricalLine,
    TargetLine,
    TargetPoint,
    TargetSample,
    unevenness,
)
from quac_cli.engine.numerics.statistics import ramp
from quac_cli.engine.uncertainty.verdict import NAMED_ERROR
from quac_cli.messages import known_reflectance
from quac_cli.model.arrays import Floats, Mask
from quac_cli.model.empirical_line import Problem, TargetFit, TargetsFit
from quac_cli.model.findings import Uncertainty

FINE_STRUCTURE = 0.03  # the error that a calibrated band has of its own, beside the smooth one of its neighbours
FEWEST_SMOOTHED_BANDS = 20  # with fewer, each band follows the targets alone
SMOOTHING_NOISE = 0.1  # of ln(gain), about the smooth curve
SAMPLED_PIXELS = 300  # at which the line's error is judged
ERROR_PER_DEVIATION = 1.2

# Screening.
NATURAL_ERROR, NATURAL_ERROR_FLOOR = 0.04, 0.005  # no surface reflects alike in all directions
CONFLICT = 3.0  # standard deviations from the line through the others
NAMED_DISTANCE = 1.75  # in the scene's error bounds
SELF_CHECKING = 3  # so many targets that agree need no word from the scene
UNCHECKED_ERROR = 0.15  # where a target was rejected, and too few are left to show that it was the wrong one
OUTNUMBERED_ERROR = 0.6  # where most were rejected
MAYBE_SHADED = (1.0, 2.0)  # standard deviations: between these, doubt of a dark target comes to count in full
SHADED_RATIO = 0.8


class _Screening(NamedTuple):
    """Which targets are used, and what is wrong with some."""

    used: list[int]  # by their places among the targets
    problems: dict[int, Problem]
    doubt: float  # the error that the doubtful ones among the used may cause


class _Mismatch(NamedTuple):
    """How far what the scene shows of a target is from its known reflectance."""

    distance: float  # in units of what is to be expected
    error: float  # as a fraction
    problem: Problem
    shortfall: float  # the mean reflectance by which it is darker than it should be


class _Checks:
    """The comparisons of a target with the other targets, and with the scene."""

    def __init__(self, estimate: SceneEstimate, line: EmpiricalLine, points: Mapping[int, TargetPoint]) -> None:
        self._estimate, self._line, self._windows = estimate, line, in_windows(estimate.bands)
        self._points = {
            place: one._replace(variance=one.variance + (NATURAL_ERROR * one.reflectance + NATURAL_ERROR_FLOOR) ** 2)
            for place, one in points.items()
        }

    def worst_conflict(self, used: Sequence[int]) -> tuple[list[int], Problem] | None:
        """Return the targets that are suspect in the worst conflict, and their problem; None if all agree.

        Of two that conflict, only the scene can say which is wrong. Where it cannot, both are suspects.
        """
        mismatch = {place: self.from_others(place, used) for place in used}
        worst = max(used, key=lambda place: mismatch[place].distance)
        if len(used) > 2:
            return ([worst], mismatch[worst].problem) if mismatch[worst].distance > CONFLICT else None
        if mismatch[worst].distance <= CONFLICT:
            return None
        near, far = sorted(used, key=lambda place: self.from_scene(place).distance)
        if self.from_scene(far).distance > max(1, 2 * self.from_scene(near).distance):
            return [far], self.from_scene(far).problem
        return list(used), Problem.CONFLICTS

    def from_others(self, place: int, used: Sequence[int]) -> _Mismatch:
        """Measure how far a target is from the line through the other used ones."""
        point = self._points[place]
        others = [self._points[other] for other in used if other != place]
        shown, variance = self._line.through(others, also_shown=[point]).at(point.signal)
        return self._mismatch(point, shown, (shown - point.reflectance) / np.sqrt(variance + point.variance))

    def from_scene(self, place: int) -> _Mismatch:
        """Measure how far a target is from the scene's own estimate."""
        point, estimate = self._points[place], self._estimate
        shown = estimate.dark + estimate.contrast * point.signal
        return self._mismatch(point, shown, estimate.deviations(shown, point.reflectance))

    def _mismatch(self, point: TargetPoint, shown: Floats, deviations: Floats) -> _Mismatch:
        """Sum up a target's deviations, over the window bands in which its reflectance is known."""
        known = np.isfinite(point.variance)
        judged = known & self._windows if (known & self._windows).any() else known
        shown, reflectance = shown[judged], point.reflectance[judged]
        error = np.abs(shown - reflectance).sum() / max(np.abs(shown).sum(), DARK_MARGIN * judged.sum())
        is_darker = shown.sum() < SHADED_RATIO * reflectance.sum() and np.mean(shown < reflectance) > 0.9
        distance = np.sqrt(np.mean(deviations[judged] ** 2))
        problem = Problem.TOO_DARK if is_darker else Problem.DISAGREES
        return _Mismatch(float(distance), float(error), problem, float(np.mean(reflectance - shown)))


def adjust_to_targets(estimate: SceneEstimate, targets: Sequence[TargetSample], good: Mask) -> Adjustment | None:
    """Adjust an estimate to the targets that can be trusted, or return None if none has usable pixels.

    `good` says which of the scene's bands the estimate has.
    """
    empirical = EmpiricalLine(estimate)
    points = {place: empirical.point(one) for place, one in enumerate(targets) if one.problem is None}
    if not (points := {place: point for place, point in points.items() if np.isfinite(point.variance).any()}):
        return None
    used, problems, doubt = _screen_targets(estimate, empirical, targets, points)
    adjusted = _adjusted_to(estimate, empirical, [points[place] for place in used]) if used else estimate
    fits = [_fit(adjusted, one, place in used, one.problem or problems.get(place)) for place, one in enumerate(targets)]
    doubts = (Uncertainty(doubt, known_reflectance.target_doubted()),)
    return Adjustment(adjusted, TargetsFit(good, tuple(fits)), known_reflectance.few_targets(), doubts)


def _screen_targets(
    estimate: SceneEstimate, line: EmpiricalLine, targets: Sequence[TargetSample], points: Mapping[int, TargetPoint]
) -> _Screening:
    """Choose the targets to use, and name the problems of the doubtful ones.

    A doubtful target is left out if a sound one remains. `points` are by their places among the targets.
    """
    uneven = {place: unevenness(estimate, targets[place]) for place in points}
    problems = {place: Problem.MIXED for place in points if uneven[place] > 1}
    used = [place for place in points if place not in problems] or list(points)
    doubt = min(MIXED_SHARE * uneven[place] if place in problems else 0.0 for place in used)
    trusted = len(used)
    checks = _Checks(estimate, line, points)
    while len(used) > 1 and (conflict := checks.worst_conflict(used)):
        suspects, problem = conflict
        problems |= dict.fromkeys(suspects, problem)
        if len(suspects) == len(used):
            return _Screening(used, problems, max(doubt, *(checks.from_others(place, used).error for place in used)))
        used = [place for place in used if place not in suspects]
    if len(used) < min(trusted, SELF_CHECKING) or trusted >= 2 * len(used):
        doubt = max(doubt, UNCHECKED_ERROR if trusted <= 2 * len(used) else OUTNUMBERED_ERROR)
    screening = _Screening(used, problems, doubt)
    if len(used) >= SELF_CHECKING:
        return screening
    screening = _against_dark_object(screening, checks, estimate, points)
    return _against_scene(screening, checks, estimate, points)


def _against_dark_object(
    screening: _Screening, checks: _Checks, estimate: SceneEstimate, points: Mapping[int, TargetPoint]
) -> _Screening:
    """Check whether the darker of two targets, which sets the offset, lies in shade.

    It would then lift the whole scene, but by too little to be left out for it.
    """
    used, problems, doubt = screening
    if len(used) < 2:
        return screening
    darkest = min(used, key=lambda place: points[place].reflectance.mean())
    mismatch = checks.from_others(darkest, used)
    land = float(np.mean((estimate.dark + estimate.contrast)[estimate.known]))
    error = mismatch.shortfall / land * ramp(mismatch.distance, *MAYBE_SHADED)
    named = {darkest: Problem.TOO_DARK} if error > NAMED_ERROR else {}
    return _Screening(used, problems | named, max(doubt, error))


def _against_scene(
    screening: _Screening, checks: _Checks, estimate: SceneEstimate, points: Mapping[int, TargetPoint]
) -> _Screening:
    """Check the target that sets the gain against the scene's own estimate.

    A line fits one or two targets whatever they are, so nothing else can. A calibration gives way to the target even
    so, since it knows nothing of an overcast sky. A reference does not.
    """
    used, problems, doubt = screening
    brightest = max(used, key=lambda place: points[place].reflectance.mean())
    mismatch = checks.from_scene(brightest)
    if mismatch.distance > NAMED_DISTANCE:
        problems, doubt = problems | {brightest: mismatch.problem}, max(doubt, UNCHECKED_ERROR)
        if estimate.scale_basis is ScaleBasis.KNOWN_REFLECTANCE and len(used) == 1:
            return _Screening([], problems, doubt)
    return _Screening(used, problems, max(doubt, mismatch.error * ramp(mismatch.distance, *FAR_FROM_SCENE)))


def _adjusted_to(estimate: SceneEstimate, empirical: EmpiricalLine, points: Sequence[TargetPoint]) -> SceneEstimate:
    """Return the estimate that the line through these points gives, with its error."""
    line = empirical.through(points)
    covered = np.any([np.isfinite(point.variance) for point in points], axis=0)
    adjusted = _in_all_bands(estimate, empirical, line, covered, _band_noise(points, line))
    return adjusted.confirming(estimate, _error(estimate, line, covered))


def _band_noise(points: Sequence[TargetPoint], line: TargetLine) -> Floats:
    """Return the noise that the targets put into each band's gain, as a fraction."""
    precision = sum((line.contrast * point.signal) ** 2 / point.variance for point in points)
    return np.asarray(1 / np.sqrt(np.maximum(precision, 1e-6)))


def _in_all_bands(
    estimate: SceneEstimate, empirical: EmpiricalLine, line: TargetLine, covered: Mask, noise: Floats
) -> SceneEstimate:
    """Apply the line to the estimate. Bands that no target's spectrum covers follow their neighbours.

    With a calibration, the covered bands lean on their neighbours too, which keeps the targets' noise out.
    """
    nm, own = estimate.bands.centres, np.log(line.contrast / estimate.contrast)
    smooth = smooth_through(nm, np.eye(len(nm))[:, covered], own[covered], SMOOTHING_NOISE, CORRECTION_LENGTH)
    keeps_own = covered.astype(float)
    if not estimate.from_scene and len(nm) >= FEWEST_SMOOTHED_BANDS:
        keeps_own *= 1 / (1 + (noise / FINE_STRUCTURE) ** 2)
    ratio = np.exp(smooth + keeps_own * (own - smooth))
    expected = empirical.floor + empirical.per_contrast * estimate.contrast * ratio
    return estimate.changed(ratio, np.where(covered, line.dark, expected))


def _error(estimate: SceneEstimate, line: TargetLine, covered: Mask) -> float:
    """Return the line's error at the scene's pixels, as a fraction of their reflectance."""
    sample = estimate.sample
    pixels = estimate.reflectance(sample.values(sample.z[:: len(sample.z) // SAMPLED_PIXELS + 1]))
    reflectance, variance = line.at((pixels - estimate.dark) / estimate.contrast)
    deviation = np.where(covered, ERROR_PER_DEVIATION * np.sqrt(variance), estimate.error * np.abs(reflectance))
    judged = in_windows(estimate.bands) & estimate.known
    return float(deviation[:, judged].sum() / max(np.abs(reflectance[:, judged]).sum(), 1e-9))


def _fit(adjusted: SceneEstimate, target: TargetSample, used: bool, problem: Problem | None) -> TargetFit:
    """Gather the figures that show the user how well the adjusted scene agrees with one target."""
    if target.values is None or not (both := np.isfinite(target.known) & adjusted.known).any():
        return TargetFit(target.name, used, problem or Problem.NO_BANDS, target.known)
    result = np.where(adjusted.known, adjusted.reflectance(target.values.mean(axis=0, dtype=float)), np.nan)
    residual = np.abs(result - target.known)[both].sum() / max(target.known[both].sum(), 0.01 * both.sum())
    return TargetFit(target.name, used, problem, target.known, result, round(float(residual), 4))
