"""Which targets to trust: each is held against its own pixels, the other targets and the scene."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from quac_cli.engine.anchors.empirical_line import EmpiricalLine, Point
from quac_cli.engine.anchors.interface import DARK_MARGIN, FAR_FROM_SCENE, Footing, Ground
from quac_cli.engine.anchors.sightings import MIXED_SHARE, Sighting, unevenness
from quac_cli.engine.channels import in_windows
from quac_cli.engine.statistics import ramp
from quac_cli.engine.verdict import NAMED_ERROR
from quac_cli.model.arrays import Floats
from quac_cli.model.ties import Problem

NATURAL_ERROR, NATURAL_ERROR_FLOOR = 0.04, 0.005  # no surface reflects alike in all directions
CONFLICT = 3.0  # standard deviations from the line through the others
NAMED_DISTANCE = 1.75  # in the scene's error bounds
SELF_CHECKING = 3  # so many targets that agree need no word from the scene
UNCHECKED_ERROR = 0.15  # where a target was rejected, and too few are left to show that it was the wrong one
OUTNUMBERED_ERROR = 0.6  # where most were rejected
MAYBE_SHADED = (1.0, 2.0)  # standard deviations: between these, doubt of a dark target comes to count in full
SHADED_RATIO = 0.8


class Vetted(NamedTuple):
    used: list[int]  # by their places among the targets
    problems: dict[int, Problem]
    doubt: float  # the error that the doubtful ones among the used may cause


def vet(ground: Ground, line: EmpiricalLine, targets: Sequence[Sighting], points: Mapping[int, Point]) -> Vetted:
    """A doubtful target is left out if a sound one remains."""
    uneven = {place: unevenness(ground, targets[place]) for place in points}
    problems = {place: Problem.MIXED for place in points if uneven[place] > 1}
    used = [place for place in points if place not in problems] or list(points)
    doubt = min(MIXED_SHARE * uneven[place] * (place in problems) for place in used)
    checks, trusted = _Checks(ground, line, points), len(used)
    while len(used) > 1 and (conflict := checks.worst_conflict(used)):
        suspects, problem = conflict
        problems |= dict.fromkeys(suspects, problem)
        if len(suspects) == len(used):
            return Vetted(used, problems, max(doubt, *(checks.from_others(place, used).error for place in used)))
        used = [place for place in used if place not in suspects]
    if len(used) < min(trusted, SELF_CHECKING) or trusted >= 2 * len(used):
        doubt = max(doubt, UNCHECKED_ERROR if trusted <= 2 * len(used) else OUTNUMBERED_ERROR)
    vetted = Vetted(used, problems, doubt)
    if len(used) >= SELF_CHECKING:
        return vetted
    return _against_scene(_against_dark_object(vetted, checks, ground, points), checks, ground, points)


def _against_dark_object(vetted: Vetted, checks: _Checks, ground: Ground, points: Mapping[int, Point]) -> Vetted:
    """The darker of two sets the offset. In shade it lifts the whole scene, by too little to be left out for it."""
    used, problems, doubt = vetted
    if len(used) < 2:
        return vetted
    darkest = min(used, key=lambda place: points[place].reflectance.mean())
    mismatch = checks.from_others(darkest, used)
    land = float(np.mean((ground.dark + ground.contrast)[ground.known]))
    error = mismatch.shortfall / land * ramp(mismatch.distance, *MAYBE_SHADED)
    named = {darkest: Problem.TOO_DARK} if error > NAMED_ERROR else {}
    return Vetted(used, problems | named, max(doubt, error))


def _against_scene(vetted: Vetted, checks: _Checks, ground: Ground, points: Mapping[int, Point]) -> Vetted:
    """A line fits one or two targets whatever they are, so only the scene can check the one that sets the gain.

    A calibration gives way even so, since it knows nothing of an overcast sky. A reference does not.
    """
    used, problems, doubt = vetted
    brightest = max(used, key=lambda place: points[place].reflectance.mean())
    mismatch = checks.from_scene(brightest)
    if mismatch.distance > NAMED_DISTANCE:
        problems, doubt = problems | {brightest: mismatch.problem}, max(doubt, UNCHECKED_ERROR)
        if ground.footing is Footing.ANCHOR and len(used) == 1:
            return Vetted([], problems, doubt)
    return Vetted(used, problems, max(doubt, mismatch.error * ramp(mismatch.distance, *FAR_FROM_SCENE)))


class _Mismatch(NamedTuple):
    """How far what the image shows of a target is from its known reflectance."""

    distance: float  # in units of what is to be expected
    error: float  # as a fraction
    problem: Problem
    shortfall: float  # the mean reflectance by which it is darker than it should be


class _Checks:
    def __init__(self, ground: Ground, line: EmpiricalLine, points: Mapping[int, Point]) -> None:
        self._ground, self._line, self._windows = ground, line, in_windows(ground.bands)
        self._points = {
            place: one._replace(variance=one.variance + (NATURAL_ERROR * one.reflectance + NATURAL_ERROR_FLOOR) ** 2)
            for place, one in points.items()
        }

    def worst_conflict(self, used: Sequence[int]) -> tuple[list[int], Problem] | None:
        """Of two that conflict, only the scene can say which is wrong. Where it cannot, both are suspects."""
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
        point = self._points[place]
        others = [self._points[other] for other in used if other != place]
        shown, variance = self._line.through(others, also_seen=[point]).at(point.signal)
        return self._mismatch(point, shown, (shown - point.reflectance) / np.sqrt(variance + point.variance))

    def from_scene(self, place: int) -> _Mismatch:
        point, ground = self._points[place], self._ground
        shown = ground.dark + ground.contrast * point.signal
        return self._mismatch(point, shown, ground.deviations(shown, point.reflectance))

    def _mismatch(self, point: Point, shown: Floats, deviations: Floats) -> _Mismatch:
        known = np.isfinite(point.variance)
        judged = known & self._windows if (known & self._windows).any() else known
        shown, reflectance = shown[judged], point.reflectance[judged]
        error = np.abs(shown - reflectance).sum() / max(np.abs(shown).sum(), DARK_MARGIN * judged.sum())
        is_darker = shown.sum() < SHADED_RATIO * reflectance.sum() and np.mean(shown < reflectance) > 0.9
        distance = np.sqrt(np.mean(deviations[judged] ** 2))
        problem = Problem.TOO_DARK if is_darker else Problem.DISAGREES
        return _Mismatch(float(distance), float(error), problem, float(np.mean(reflectance - shown)))
