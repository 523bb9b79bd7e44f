"""Weighing all the evidence of a scene's reflectance, any of which may be simply wrong.

In each band, five unknowns link what the scene's own estimate shows, ρ₀, to what a target or the reference says:

    the ground     ρ = exp(gain) × (ρ₀ + offset)
    a target       ρ × exp(targets' gain)
    the reference  ρ × exp(reference gain) + reference offset

Each unknown has a standard deviation, and so has each tie point. A fault widens some of these. Every likely set of
faults is a hypothesis, with its own line and its own probability.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple, TypeAlias

import numpy as np

from quac_cli.engine.numerics.statistics import probabilities, soft_log, spectral_correlation
from quac_cli.engine.refined.in_scene import COLOUR_CORRELATION_LENGTH
from quac_cli.model.arrays import Floats, Mask
from quac_cli.model.message import Message
from quac_cli.model.spectral_regions import RED_EDGE_NM

GAIN, OFFSET, REFERENCE_GAIN, REFERENCE_OFFSET, TARGETS_GAIN = range(UNKNOWNS := 5)  # the tie points' rows follow these

REFLECTANCE_FLOOR = 0.05  # errors grow with brightness but do not vanish with it: they are of ln(ρ + this)
WRONG_DEVIATION = np.log(2)  # what is simply wrong is typically off by a factor of two
# Allowed to each point when it is checked, as a fraction and in reflectance: no ground reflects alike in all
# directions, and the air scatters light from around it into view.
NATURAL_DEVIATION, ADJACENCY_DEVIATION = 0.02, 0.001
# The shares of an error's variance, as real scenes' errors have them: common to all bands, common to one side of the
# red edge, smooth in wavelength, and each band's own.
FLAT_SHARE, SIDE_SHARE, SMOOTH_SHARE, OWN_SHARE = 0.3, 0.25, 0.25, 0.2
NOTHING_KNOWN = 1e6  # a variance
RELUCTANCE = 3  # what the user gave is set aside only at these odds or better
MOST_SUSPECTS = 20  # faults that are tried at a time
MOST_STEPS, LEAST_STEP = 30, 1e-3  # of Gauss and Newton's method

Faults: TypeAlias = frozenset[int]  # by their places in `Evidence.faults`


class TiePoints(NamedTuple):
    """Pieces of ground whose reflectance is known. Each array is (points, bands)."""

    shown: Floats  # by the scene's own estimate
    known: Floats  # NaN in a band where it is not
    deviation: Floats  # of ln(known + floor)

    @classmethod
    def join(cls, sets: Sequence[TiePoints]) -> TiePoints:
        return cls(*(np.vstack(arrays) for arrays in zip(*sets, strict=True)))

    def averaged(self, weights: Floats) -> TiePoints:
        """Return the points in broader bands. Of `weights` (bands, broader bands), only known bands count."""
        is_known = np.isfinite(self.known)
        shares = is_known @ weights
        shown, known, deviation = (np.where(is_known, one, 0) @ weights / np.where(shares, shares, 1) for one in self)
        return TiePoints(shown, np.where(shares, known, np.nan), deviation)


class Fault(NamedTuple):
    """One way in which a piece of evidence may be wrong."""

    probability: float  # before the evidence is seen
    deviations: Mapping[int, float]  # that it adds, by the row of the unknown or the tie point
    reason: Message  # what to check, where it is in doubt
    is_flat: bool = False  # it changes all bands by the same factor, as shade does

    def is_of(self, row: int) -> bool:
        """Tell whether this row is one of those that it makes least sure."""
        return self.deviations.get(row, 0) == max(self.deviations.values())


class Lines(NamedTuple):
    """A line in each band, from the scene's own estimate to the reflectance. Leading axes are of hypotheses."""

    gain: Floats  # (..., bands), in the logarithm
    offset: Floats
    covariance: Floats  # (..., bands, 2, 2), of those two
    log_likelihood: Floats

    def at(self, shown: Floats) -> Floats:
        """Return the reflectance (..., pixels, bands) of pixels that the scene's own estimate shows so."""
        return np.asarray(np.exp(self.gain)[..., None, :] * (shown + self.offset[..., None, :]))

    def deviation_at(self, shown: Floats) -> Floats:
        """Return the standard deviation of that reflectance."""
        by_gain, by_offset = self.at(shown), np.exp(self.gain)[..., None, :]
        of_gain, of_both, of_offset = (self.covariance[..., None, :, i, j] for i, j in ((0, 0), (0, 1), (1, 1)))
        variance = by_gain**2 * of_gain + 2 * by_gain * by_offset * of_both + by_offset**2 * of_offset
        return np.asarray(np.sqrt(np.maximum(variance, 0)))

    def of(self, hypothesis: int) -> Lines:
        return Lines(*(array[hypothesis] for array in self))


class Evidence(NamedTuple):
    """All that is known of the line in some bands."""

    nm: Floats
    deviations: Floats  # (unknowns, bands)
    contrast: Floats  # the land's reflectance above the dark object's: a fault of the offset is in units of it
    points: TiePoints
    of_reference: Mask  # which of the points
    faults: Sequence[Fault] = ()

    def averaged(self, weights: Floats) -> Evidence:
        """Return the evidence in broader bands, by these weights (bands, broader bands)."""
        nm, deviations, contrast = (one @ weights for one in self[:3])
        return self._replace(nm=nm, deviations=deviations, contrast=contrast, points=self.points.averaged(weights))

    def log_priors(self, hypotheses: Sequence[Faults]) -> Floats:
        """Return the logarithm of each hypothesis's prior probability, over that of no fault at all."""
        odds = np.log([fault.probability / (1 - fault.probability) for fault in self.faults])
        return np.array([odds[list(faults)].sum() for faults in hypotheses])

    def lines(self, hypotheses: Sequence[Faults]) -> Lines:
        """Fit all bands together, under each of these hypotheses."""
        of_adjacency = ADJACENCY_DEVIATION / (np.fmax(self.points.known, 0) + REFLECTANCE_FLOOR)
        allowed = self.points._replace(deviation=np.hypot(self.points.deviation, NATURAL_DEVIATION + of_adjacency))
        deviations = np.array([self._replace(points=allowed)._deviations(faults) for faults in hypotheses])
        covariances = _outer(deviations[:, 0]) + _outer(deviations[:, 1]) * _correlation(self.nm)
        return _fitted(self.points.shown, self.points.known, self.of_reference, covariances)

    def band_lines(self, faults: Faults) -> Lines:
        """Fit each band by itself, under one hypothesis. That takes little memory, however many they are."""
        variances = np.square(self._deviations(faults)).sum(axis=0).T[..., None, None]
        shown, known = (one.T[..., None] for one in self.points[:2])
        gain, offset, covariance, log_likelihood = _fitted(shown, known, self.of_reference, variances)
        return Lines(gain[:, 0], offset[:, 0], covariance[:, 0], log_likelihood.sum())

    def _deviations(self, faults: Faults) -> tuple[Floats, Floats]:
        """Return the flat and the other standard deviations (unknowns and points, bands), with these faults."""
        coloured, flat = widening = np.zeros((2, UNKNOWNS + len(self.of_reference), len(self.nm)))
        for fault in (self.faults[place] for place in faults):
            for row, deviation in fault.deviations.items():
                (flat if fault.is_flat else coloured)[row] += deviation**2
        widening[:, OFFSET] *= self.contrast**2
        known = np.maximum(np.nan_to_num(self.points.known), 0)
        flat[UNKNOWNS:] *= (known / (known + REFLECTANCE_FLOOR)) ** 2  # a factor leaves the floor as it is
        return np.sqrt(flat), np.sqrt(coloured + np.vstack([self.deviations, self.points.deviation]) ** 2)


class Weighing(NamedTuple):
    """The hypotheses that were tried, the most probable first."""

    evidence: Evidence
    hypotheses: list[Faults]
    log_weights: Floats  # their prior probabilities times their likelihoods
    lines: Lines

    @property
    def probabilities(self) -> Floats:
        return probabilities(self.log_weights)

    def doubting(self, row: int) -> Mask:
        """Return a mask of the hypotheses in which this unknown or tie point is simply wrong, not just less sure."""
        faults = {place for place, fault in enumerate(self.evidence.faults) if fault.is_of(row)}
        return np.array([not faults.isdisjoint(hypothesis) for hypothesis in self.hypotheses])

    def believes_target(self, point: int) -> bool:
        """Tell whether the most probable hypothesis believes this target."""
        return self.is_sound(TARGETS_GAIN) and self.is_sound(UNKNOWNS + point)

    def is_sound(self, row: int) -> bool:
        """Tell whether the most probable hypothesis believes this unknown or tie point."""
        return not any(self.evidence.faults[place].is_of(row) for place in self.hypotheses[0])


def weigh(evidence: Evidence) -> Weighing:
    """Find the most probable set of faults, by adding or dropping one or two at a time, and keep the others tried."""
    reluctance = np.log(RELUCTANCE) * np.array([max(fault.deviations) > OFFSET for fault in evidence.faults])
    hypotheses: list[Faults] = []
    batches: list[Lines] = []
    new: list[Faults] = [frozenset()]
    while new:
        hypotheses += new
        batches.append(evidence.lines(new))
        lines = Lines(*map(np.concatenate, zip(*batches, strict=True)))
        log_weights = evidence.log_priors(hypotheses) + lines.log_likelihood
        costs = np.array([reluctance[list(faults)].sum() for faults in hypotheses])
        order = np.argsort(costs - log_weights, kind="stable")
        best = hypotheses[order[0]]
        suspects = _suspects(evidence, best, lines.of(order[0]))
        new = sorted(set(_neighbours(best, suspects)).difference(hypotheses), key=sorted)
    ordered = Lines(*(array[order] for array in lines))
    return Weighing(evidence, [hypotheses[place] for place in order], log_weights[order], ordered)


def _suspects(evidence: Evidence, present: Faults, lines: Lines) -> list[int]:
    """Return the faults that are worth trying: of many targets, only those that lie farthest from the line."""
    shown, known, _ = evidence.points
    misfits = np.nan_to_num(log_reflectance(known)[0] - log_reflectance(lines.at(shown))[0])
    distances = np.r_[np.full(UNKNOWNS, np.inf), np.square(misfits).sum(axis=1)]
    distances[[row for place in present for row in evidence.faults[place].deviations]] = 0  # they are explained
    distances[np.r_[np.ones(UNKNOWNS, bool), evidence.of_reference]] = np.inf
    farthest_first = np.argsort([-distances[max(fault.deviations)] for fault in evidence.faults], kind="stable")
    return list(map(int, farthest_first[:MOST_SUSPECTS]))


def _neighbours(faults: Faults, suspects: Sequence[int]) -> Iterator[Faults]:
    """Yield the hypotheses that differ from this in one fault, and while there are few, in two."""
    changeable = sorted(faults.union(suspects))
    for size in (1, 2) if len(changeable) < MOST_SUSPECTS else (1,):
        yield from map(faults.symmetric_difference, combinations(changeable, size))


def _correlation(nm: Floats) -> Floats:
    """Return the correlation of an error in every two bands."""
    turn = np.interp(nm, RED_EDGE_NM, (0, np.pi / 2))
    side, smooth = np.cos(turn[:, None] - turn), spectral_correlation(nm, COLOUR_CORRELATION_LENGTH)
    return np.asarray(FLAT_SHARE + SIDE_SHARE * side + SMOOTH_SHARE * smooth + OWN_SHARE * np.eye(len(nm)))


def _outer(deviations: Floats) -> Floats:
    return np.asarray(deviations[..., :, None] * deviations[..., None, :])


def _fitted(shown: Floats, known: Floats, of_reference: Mask, covariances: Floats) -> Lines:
    """Find the most probable unknowns, and the likelihood by Laplace's approximation.

    `covariances` is (fits, unknowns and points, bands, bands), and the points are (points, bands) or one set a fit.
    """
    fits, _, bands, _ = covariances.shape
    covariances[:, UNKNOWNS:] += NOTHING_KNOWN * np.isnan(known)[..., None] * np.eye(bands)
    precisions, observed = np.linalg.inv(covariances), log_reflectance(np.nan_to_num(known))[0]
    unknowns: Floats = np.zeros((fits, UNKNOWNS, bands))
    for _ in range(MOST_STEPS):
        predicted, derivatives = _predicted(shown, of_reference, unknowns)
        residuals = np.concatenate([-unknowns, observed - predicted], axis=1)
        pulls = (precisions @ residuals[..., None])[..., 0]
        precision = _normal_matrix(derivatives, precisions)
        pull = np.einsum("frui,fri->fui", derivatives, pulls).reshape(fits, -1, 1)
        step = np.linalg.solve(precision, pull).reshape(unknowns.shape)
        unknowns = _stepped(unknowns, step)
        if np.abs(step).max() < LEAST_STEP:
            break
    log_volume = np.linalg.slogdet(covariances)[1].sum(axis=1) + np.linalg.slogdet(precision)[1]
    log_likelihood = -((residuals * pulls).sum(axis=(1, 2)) + log_volume) / 2
    posterior = np.einsum("fuivi->fiuv", np.linalg.inv(precision).reshape(fits, UNKNOWNS, bands, UNKNOWNS, bands))
    # A low gain narrows the offset's prior in reflectance, so a black panel that fits it would argue for a low gain.
    measured = 1 - posterior[..., OFFSET, OFFSET] / np.einsum("fii->fi", covariances[:, OFFSET])
    log_likelihood += (measured * unknowns[:, GAIN]).mean(axis=1)  # its bands move together, and count as one
    return Lines(unknowns[:, GAIN], unknowns[:, OFFSET], posterior[..., :2, :2], log_likelihood)


def _predicted(shown: Floats, of_reference: Mask, unknowns: Floats) -> tuple[Floats, Floats]:
    """Return the points' ln(ρ + floor), and the derivatives (fits, unknowns and points, unknowns, bands)."""
    gain, offset, reference_gain, reference_offset, targets_gain = unknowns.swapaxes(0, 1)[:, :, None]
    is_reference = of_reference[:, None]
    factor = np.exp(gain + np.where(is_reference, reference_gain, targets_gain))
    scaled = factor * (shown + offset)
    predicted, log_slope = log_reflectance(scaled + is_reference * reference_offset)
    by_unknown = scaled, factor, is_reference * scaled, is_reference, ~is_reference * scaled
    of_points = np.stack(np.broadcast_arrays(*by_unknown), axis=2)
    of_unknowns = np.eye(UNKNOWNS)[..., None] * np.ones_like(unknowns)[:, None]
    return predicted, np.concatenate([of_unknowns, of_points * np.exp(log_slope)[:, :, None]], axis=1)


def _normal_matrix(derivatives: Floats, precisions: Floats) -> Floats:
    """Return Jᵀ Σ⁻¹ J for each fit, with the unknowns of all bands along each side."""
    fits, _, _, bands = derivatives.shape
    by_band = derivatives.transpose(0, 3, 2, 1)  # (fits, bands, unknowns, rows)
    blocks = (by_band[:, :, None] * precisions.transpose(0, 2, 3, 1)[:, :, :, None]) @ by_band.swapaxes(2, 3)[:, None]
    return np.asarray(blocks.transpose(0, 3, 1, 4, 2).reshape(fits, UNKNOWNS * bands, -1))


def _stepped(unknowns: Floats, step: Floats) -> Floats:
    """Take a step straight in the slope and the intercept, in which the points are nearly linear."""
    shortened = step / np.maximum(
        2 * np.abs(step[:, [GAIN, REFERENCE_GAIN, TARGETS_GAIN]]).max(axis=1, keepdims=True), 1
    )
    growth = 1 + shortened[:, GAIN]
    shortened[:, OFFSET] /= growth
    shortened[:, GAIN] = np.log(growth)
    return np.asarray(unknowns + shortened)


def log_reflectance(reflectance: Floats) -> tuple[Floats, Floats]:
    """Return ln(ρ + floor), continued as a straight line well below black, and the logarithm of its slope."""
    return soft_log(reflectance + REFLECTANCE_FLOOR, REFLECTANCE_FLOOR / 2)
