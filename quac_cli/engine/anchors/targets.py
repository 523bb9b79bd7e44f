"""An estimate tied to targets: which of them to trust, their line, and what it leaves open."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from quac_cli.engine.anchors.empirical_line import EmpiricalLine, Line, Point
from quac_cli.engine.anchors.interface import Ground, Tie
from quac_cli.engine.anchors.sightings import Sighting
from quac_cli.engine.anchors.spreading import smooth_through
from quac_cli.engine.anchors.vetting import vet
from quac_cli.engine.channels import in_windows
from quac_cli.model.arrays import Flags, Floats
from quac_cli.model.findings import Fact, Uncertainty
from quac_cli.model.ties import Problem, TargetFit, TargetsFit

CORRECTION_LENGTH = 0.5  # in ln(wavelength)
FINE_STRUCTURE = 0.03  # the error that a calibrated band has of its own, beside the smooth one of its neighbours
SMOOTHING_NOISE = 0.1
SAMPLED_PIXELS = 300
ERROR_PER_DEVIATION = 1.2


def tie_to_targets(ground: Ground, targets: Sequence[Sighting], good: Flags) -> Tie | None:
    """None where no target can be used. `good` says which of the image's bands the ground has."""
    empirical = EmpiricalLine(ground)
    points = {place: empirical.point(one) for place, one in enumerate(targets) if one.problem is None}
    if not (points := {place: point for place, point in points.items() if np.isfinite(point.variance).any()}):
        return None
    used, problems, doubt = vet(ground, empirical, targets, points)
    tied = _tied_to(ground, empirical, [points[place] for place in used]) if used else ground
    fits = [_fit(tied, one, place in used, one.problem or problems.get(place)) for place, one in enumerate(targets)]
    doubts = (Uncertainty(doubt, Fact.TARGET_DOUBTED),)
    return Tie(tied, TargetsFit(good, tuple(fits)), Fact.TARGETS_LEAVE_OPEN, doubts)


def _tied_to(ground: Ground, empirical: EmpiricalLine, points: Sequence[Point]) -> Ground:
    line = empirical.through(points)
    covered = np.any([np.isfinite(point.variance) for point in points], axis=0)
    tied = _in_all_bands(ground, empirical, line, covered, _band_noise(points, line))
    return tied.confirming(ground, _error(ground, line, covered))


def _band_noise(points: Sequence[Point], line: Line) -> Floats:
    """Of the gain, as a fraction, from the targets' own noise."""
    precision = sum((line.contrast * point.signal) ** 2 / point.variance for point in points)
    return np.asarray(1 / np.sqrt(np.maximum(precision, 1e-6)))


def _in_all_bands(ground: Ground, empirical: EmpiricalLine, line: Line, covered: Flags, noise: Floats) -> Ground:
    """Bands that no spectrum covers follow their neighbours. A calibration keeps the targets' noise out too."""
    nm, own = ground.bands.centres, np.log(line.contrast / ground.contrast)
    smooth = smooth_through(nm, np.eye(len(nm))[:, covered], own[covered], SMOOTHING_NOISE, CORRECTION_LENGTH)
    keeps_own = covered * (1 if ground.from_scene or len(nm) < 20 else 1 / (1 + (noise / FINE_STRUCTURE) ** 2))
    ratio = np.exp(smooth + keeps_own * (own - smooth))
    expected = empirical.floor + empirical.per_contrast * ground.contrast * ratio
    return ground.changed(ratio, np.where(covered, line.dark, expected))


def _error(ground: Ground, line: Line, covered: Flags) -> float:
    """The line's standard deviation at the scene's pixels, as a fraction of their reflectance."""
    sample = ground.sample
    pixels = ground.reflectance(sample.values(sample.z[:: len(sample.z) // SAMPLED_PIXELS + 1]))
    reflectance, variance = line.at((pixels - ground.dark) / ground.contrast)
    deviation = np.where(covered, ERROR_PER_DEVIATION * np.sqrt(variance), ground.error * np.abs(reflectance))
    judged = in_windows(ground.bands) & ground.known
    return float(deviation[:, judged].sum() / max(np.abs(reflectance[:, judged]).sum(), 1e-9))


def _fit(tied: Ground, target: Sighting, used: bool, problem: Problem | None) -> TargetFit:
    if target.values is None or not (both := np.isfinite(target.known) & tied.known).any():
        return TargetFit(target.name, used, problem or Problem.NO_BANDS, target.known)
    result = np.where(tied.known, tied.reflectance(target.values.mean(axis=0, dtype=float)), np.nan)
    residual = np.abs(result - target.known)[both].sum() / max(target.known[both].sum(), 0.01 * both.sum())
    return TargetFit(target.name, used, problem, target.known, result, round(float(residual), 4))
