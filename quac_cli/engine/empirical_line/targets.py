"""Targets as the scene shows them: their reflectance in its bands, their faults, and their tie points."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quac_cli.engine.empirical_line.scene_estimate import SceneEstimate
from quac_cli.engine.empirical_line.weighing import REFLECTANCE_FLOOR, TARGETS_GAIN, UNKNOWNS, TiePoints, Weighing
from quac_cli.model import ranks
from quac_cli.model.arrays import Array, Floats, Mask
from quac_cli.model.bands import Bands
from quac_cli.model.empirical_line import Problem, Spectrum, TargetFit

RESOLVING_POINTS = 5  # with fewer points within a band, a spectrum is taken to be in such bands already
WIDEST_GAP_STEPS = 4  # of a spectrum's usual step: a wider gap is not bridged
FEWEST_FLAT = 4  # pixels with the very same value
COMMON_DEPTHS = (10, 12, 14, 16)  # bits
MIXED_SHARE, MIXED_FLOOR = 0.15, 0.005  # the standard deviation of a pure target's brightness stays below their sum
TARGET_DEVIATION = 0.02  # of a panel's certificate, or a field spectrum
NAMED_PROBABILITY = 0.2  # a target that is so likely to be wrong is named, even if it is used
SHADED_RATIO = 0.8


class TargetSample(NamedTuple):
    """A target's known reflectance, and the scene's values on it."""

    name: str
    known: Floats  # its reflectance in the good bands, with NaN where its spectrum has none
    values: Floats | None = None  # (pixels, bands)
    around: Floats | None = None  # the same, but with the neighbours of a very small target
    problem: Problem | None = None

    @property
    def mean(self) -> Floats:
        """The mean of its values."""
        assert self.values is not None
        return np.asarray(self.values.mean(axis=0, dtype=float))


class ObservedTargets(NamedTuple):
    """The targets of a run, of which at least one has no problem."""

    samples: Sequence[TargetSample]
    good: Mask  # which of the scene's bands their values are in


def screened(estimate: SceneEstimate, samples: Sequence[TargetSample]) -> tuple[list[TargetSample], list[int]]:
    """Mark the targets whose pixels are mixed. Also return the places of those to weigh: the pure ones, if any are."""
    readable = [place for place, one in enumerate(samples) if one.problem is None]
    mixed = [place for place in readable if _unevenness(estimate, samples[place]) > 1]
    marked = [one._replace(problem=Problem.MIXED) if place in mixed else one for place, one in enumerate(samples)]
    return marked, [place for place in readable if place not in mixed] or mixed


def target_point(estimate: SceneEstimate, target: TargetSample, weights: Floats | None = None) -> TiePoints:
    """Return a target as a tie point, in the scene's bands or in the broad ones that `weights` give.

    Its deviation holds the noise of its pixels' mean. The spread of a mixed target's pixels does not average out.
    """
    assert target.values is not None and target.around is not None
    shown, around = estimate.reflectance(target.mean), estimate.reflectance(target.around)
    point = TiePoints(shown[None], np.where(estimate.known, target.known, np.nan)[None], np.zeros((1, len(shown))))
    if weights is not None:
        point, around = point.averaged(weights), around @ weights
    pixels = 1 if target.problem is Problem.MIXED else len(target.values)
    noise = around.std(axis=0) / np.sqrt(pixels) / (np.maximum(point.shown, 0) + REFLECTANCE_FLOOR)
    return point._replace(deviation=np.hypot(TARGET_DEVIATION, noise))


def judged(samples: Sequence[TargetSample], weighed: Sequence[int], weighing: Weighing) -> list[TargetSample]:
    """Name the problem of each target that the weighing rejects or doubts. `weighed` are the places of its points."""
    named = list(samples)
    kept = [weighing.believes_target(point) for point in range(len(weighed))]
    for point, place in enumerate(weighed):
        doubting = weighing.doubting(UNKNOWNS + point) | weighing.doubting(TARGETS_GAIN)
        if not kept[point] or weighing.probabilities[doubting].sum() > NAMED_PROBABILITY:
            is_toss_up = kept[point] and not all(kept)
            problem = Problem.CONFLICTS if is_toss_up else _problem(weighing, point, int(doubting.argmax()))
            named[place] = samples[place]._replace(problem=samples[place].problem or problem)
    return named


def _problem(weighing: Weighing, point: int, hypothesis: int) -> Problem:
    """Tell whether a target is too dark or otherwise wrong, by the line of a hypothesis that does without it."""
    shown, known, _ = (array[point] for array in weighing.evidence.points)
    result, known = weighing.lines.of(hypothesis).at(shown[None])[0, np.isfinite(known)], known[np.isfinite(known)]
    is_darker = result.sum() < SHADED_RATIO * known.sum() and (result < known).all()
    return Problem.TOO_DARK if is_darker else Problem.DISAGREES


def target_fit(adjusted: SceneEstimate, target: TargetSample, used: bool) -> TargetFit:
    """Gather the figures that show the user how well the adjusted scene agrees with one target."""
    if target.values is None or not (both := np.isfinite(target.known) & adjusted.known).any():
        return TargetFit(target.name, used, target.problem, target.known)
    result = np.where(adjusted.known, adjusted.reflectance(target.mean), np.nan)
    residual = np.abs(result - target.known)[both].sum() / max(target.known[both].sum(), 0.01 * both.sum())
    return TargetFit(target.name, used, target.problem, target.known, result, round(float(residual), 4))


def in_bands(reflectance: float | Spectrum, bands: Bands) -> Floats:
    """Resample a target's known reflectance to these bands, with NaN where its spectrum has no points."""
    if not isinstance(reflectance, Spectrum):
        return np.full(len(bands), reflectance)
    nm, values, widths = reflectance.nm, reflectance.reflectance, bands.widths
    result = np.interp(bands.centres, nm, values)
    first, last = (np.searchsorted(nm, bands.centres + side * widths / 2) for side in (-1, 1))
    if (resolved := last - first >= RESOLVING_POINTS).any():
        grid = np.arange(nm[0], nm[-1] + 1)
        shaped = Bands(bands.centres, widths, bands.shape, bands.measured)[resolved]
        result[resolved] = shaped.resample(grid, np.interp(grid, nm, values))
    return np.where((last > first) | _is_bridged(nm, bands.centres), result, np.nan)


def is_saturated(stored: Array, elsewhere: Array, saturation: float | None) -> bool:
    """Tell whether a target's stored values (pixels, bands) are clipped, given a sample of the rest of the scene.

    They are if they reach a detector's full scale, or if they are the highest of the scene and unnaturally flat.
    """
    top = stored.max(axis=0)
    theirs = elsewhere.max(axis=0) if len(elsewhere) else stored.min(axis=0)
    limit = saturation or (np.iinfo(stored.dtype).max if stored.dtype.kind in "iu" else np.inf)
    at_top = (stored == top).sum(axis=0)
    is_highest = top >= theirs
    # Cameras store 12 bits in 16, as they are or shifted up.
    full_scales = [(2**depth - 1) << shift for depth in COMMON_DEPTHS for shift in (0, 16 - depth)] + [255]
    full_scales += [254, 65534]  # where the highest value stands for no data
    at_full_scale = is_highest & np.isin(top, full_scales) & (at_top >= min(2, len(stored)))
    if (top >= limit).any() or at_full_scale.any():
        return True
    flat = is_highest & (at_top == len(stored)) & (len(stored) >= FEWEST_FLAT)
    if not flat.any() or stored.dtype.itemsize == 1:  # so few levels are flat by nature
        return False
    shared_by_bands = len(ranks.distinct(top[flat])) < flat.sum() == np.sum(top == top.max())
    return bool((at_top < len(stored)).any() or shared_by_bands or (theirs == top)[flat].any())


def _unevenness(estimate: SceneEstimate, target: TargetSample) -> float:
    """Return the spread of a target's brightness, in units of what a pure target may have."""
    assert target.around is not None
    spectra = estimate.reflectance(target.around)[:, estimate.known]
    channels = spectra @ estimate.sample.to_channels[estimate.known]
    return float(channels.std(axis=0).mean() / (MIXED_SHARE * np.abs(channels.mean()) + MIXED_FLOOR))


def _is_bridged(nm: Floats, centres: Floats) -> Array:
    """Tell for each centre whether it lies between two points about as near as the spectrum's others."""
    if len(nm) < 2:
        return np.zeros(len(centres), bool)
    steps = np.diff(nm)
    gaps = np.r_[np.inf, steps, np.inf][np.searchsorted(nm, centres)]
    return np.asarray(gaps <= (WIDEST_GAP_STEPS * ranks.median(steps) if len(nm) > 20 else np.ptp(nm)))
