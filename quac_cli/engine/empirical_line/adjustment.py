"""Adjusting an estimate to known reflectance: one line from the scene, its calibration, a reference and targets.

They are weighed in a few broad channels. The most probable hypothesis gives the line, which is then carried to all
bands. The others go into the error bound.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from quac_cli.engine.empirical_line import error_parts, residuals
from quac_cli.engine.empirical_line.band_errors import BandErrors, band_errors
from quac_cli.engine.empirical_line.evidence import NEGLIGIBLE, gather
from quac_cli.engine.empirical_line.reference import (
    Kind,
    ObservedReference,
    kinds_of_ground,
    reference_fit,
    with_changes,
)
from quac_cli.engine.empirical_line.scene_estimate import FREE_GAIN, SceneEstimate, scene_estimate
from quac_cli.engine.empirical_line.spectral_interpolation import carried
from quac_cli.engine.empirical_line.targets import ObservedTargets, judged, screened, target_fit, target_point
from quac_cli.engine.empirical_line.weighing import (
    GAIN,
    OFFSET,
    REFERENCE_GAIN,
    REFERENCE_OFFSET,
    TARGETS_GAIN,
    UNKNOWNS,
    Evidence,
    Lines,
    TiePoints,
    Weighing,
    weigh,
)
from quac_cli.engine.estimate import Estimate
from quac_cli.engine.inputs import Inputs, SceneSet
from quac_cli.engine.refined.fit import RefinedFit
from quac_cli.engine.uncertainty.parts import channel_reflectance, visible_faults
from quac_cli.engine.uncertainty.verdict import GOOD_BOUND, MODEL_ERROR
from quac_cli.messages import known_reflectance as words
from quac_cli.messages import reasons
from quac_cli.model import ranks
from quac_cli.model.arrays import Floats, Mask
from quac_cli.model.empirical_line import ReferenceFit, TargetsFit
from quac_cli.model.findings import Uncertainty, WrongBandOrder

FINE_STRUCTURE = 0.03  # the error that a calibrated band has of its own, beside the smooth one of its neighbours


class KnownReflectance(Protocol):
    """A reference image, or targets. The pipeline implements it, and reads their files."""

    def observe(self, pixels: SceneSet, estimate: SceneEstimate) -> ObservedReference | ObservedTargets:
        """Read the scenes where the reflectance is known."""


class Adjustment(NamedTuple):
    """What came of adjusting an estimate to known reflectance."""

    estimate: SceneEstimate
    parts: list[Uncertainty]  # of the error bound
    reference: ReferenceFit | None
    targets: TargetsFit | None
    band_errors: BandErrors
    of_line: Uncertainty  # the one of the parts that `band_errors` has band by band


def adjust(
    inputs: Inputs, fit: RefinedFit, parts: Sequence[Uncertainty], sources: Sequence[KnownReflectance]
) -> tuple[Estimate, list[Uncertainty], Adjustment]:
    """Adjust the refined estimate to a reference, to targets, or to both.

    Return the final estimate, the parts of its error bound, and the adjustment. `parts` are those of the scene's own
    bound, of which only what no straight line can mend is left.
    """
    own = scene_estimate(fit, inputs.library, math.hypot(MODEL_ERROR, *(part.error for part in parts)))
    observed = [source.observe(inputs.scene_set, own) for source in sources]
    reference = next((one for one in observed if isinstance(one, ObservedReference)), None)
    targets = next((one for one in observed if isinstance(one, ObservedTargets)), None)
    adjustment = adjusted(own, reference, targets, inputs.acquisition.gamma_probability)
    estimate = fit.estimate._replace(gain=adjustment.estimate.gain, offset=adjustment.estimate.offset)

    left = [*adjustment.parts, *visible_faults(fit, channel_reflectance(fit.sample, estimate), trusts_scale=True)]
    # With wrong wavelengths, the bands were matched wrongly with the known reflectance too.
    left += [part for part in parts if reasons.wrong_wavelengths.matches(part.reason)]
    if not (adjustment.reference and residuals.confirms_bands(adjustment.reference)):
        left += [part for part in parts if isinstance(part.reason, WrongBandOrder)]
    return estimate, left, adjustment


def adjusted(
    own: SceneEstimate, reference: ObservedReference | None, targets: ObservedTargets | None, gamma_probability: float
) -> Adjustment:
    """Weigh all the evidence, and adjust the estimate in all its bands to what is most probable."""
    weights = reference.weights if reference else own.channels
    kinds = kinds_of_ground(reference.cells, own.nm @ weights) if reference else []
    samples, weighed = screened(own, targets.samples if targets else ())
    if own.from_scene and weighed:  # a dark panel may be darker than all the ground, as among crops in the infrared
        own = own.lifted_to(np.array([samples[place].mean for place in weighed]))
    points = [target_point(own, samples[place], weights) for place in weighed]
    evidence = gather(own, weights, points, kinds, reference)

    grouping = _nearest_channels(evidence.nm, own.nm @ own.channels)
    weighing = weigh(evidence.averaged(grouping))
    pixels, black = (own.reflectance(values) @ weights @ grouping for values in (own.some_values, np.zeros(1)))
    if_sound = words.few_targets() if targets else words.reference_scatters()
    of_line, *_ = parts = list(error_parts.of_weighing(weighing, pixels, if_sound))
    if not own.is_trusted:
        parts.append(error_parts.of_gamma(weighing, pixels, black, gamma_probability))

    lines = _final_lines(own, evidence, weighing)
    result, beyond = _carried(own, weights, evidence, lines)
    used = [place for point, place in enumerate(weighed) if weighing.believes_target(point)]
    measured: Mask = np.zeros(len(own.nm), bool)
    if used:
        spectra = TiePoints.join([target_point(result, samples[place]) for place in used])
        result, measured = _through_targets(result, spectra), np.asarray(np.isfinite(spectra.known).any(axis=0))
    fit = None
    if reference:
        kinds = with_changes(kinds, weighing)
        is_sound = weighing.is_sound(REFERENCE_GAIN) and weighing.is_sound(REFERENCE_OFFSET)
        fit = reference_fit(reference, evidence.nm, lines, kinds, is_sound)
        parts += _of_reference(own, reference, evidence.nm, kinds, beyond)
        if not fit.is_followed:  # the scene's own bound stands, and the conflict needs a look
            parts.append(Uncertainty(max(own.error, GOOD_BOUND), words.reference_disagrees()))
    fits = (target_fit(result, one, place in used) for place, one in enumerate(judged(samples, weighed, weighing)))
    errors = band_errors(own, weights, lines, _tied_bands(evidence, weighing), measured)
    return Adjustment(result, parts, fit, targets and TargetsFit(targets.good, tuple(fits)), errors, of_line)


def _nearest_channels(nm: Floats, channel_nm: Floats) -> Floats:
    """Return the weights (bands, channels) that average the bands that are nearest to each channel."""
    nearest = np.abs(nm[:, None] - channel_nm).argmin(axis=1)
    members = nearest[:, None] == ranks.distinct(nearest)
    return np.asarray(members / members.sum(axis=0))


def _final_lines(own: SceneEstimate, evidence: Evidence, weighing: Weighing) -> Lines:
    """Fit each broad band under the most probable hypothesis, without the tie points that it takes for wrong.

    The brightness that a scene alone suggests serves as a check, but is no match for any tie point that has passed it.
    """
    best, rows = weighing.hypotheses[0], range(UNKNOWNS, UNKNOWNS + len(evidence.of_reference))
    doubted = {row for place in best for row in evidence.faults[place].deviations}
    deviations = evidence.deviations.copy()
    if (
        own.from_scene
        and doubted.isdisjoint((REFERENCE_GAIN, TARGETS_GAIN))
        and len(set(rows) - doubted) > (OFFSET in doubted)
    ):
        deviations[GAIN] = FREE_GAIN
    is_sound = np.array([[weighing.is_sound(row)] for row in rows])
    sound = evidence.points._replace(known=np.where(is_sound, evidence.points.known, np.nan))
    return evidence._replace(deviations=deviations, points=sound).band_lines(best)


def _tied_bands(evidence: Evidence, weighing: Weighing) -> Mask:
    """Return a mask of the broad bands that have a tie point which the most probable hypothesis believes."""
    is_sound = [weighing.is_sound(UNKNOWNS + point) for point in range(len(evidence.of_reference))]
    return np.asarray(np.isfinite(evidence.points.known[is_sound]).any(axis=0))


def _carried(own: SceneEstimate, weights: Floats, evidence: Evidence, lines: Lines) -> tuple[SceneEstimate, float]:
    """Carry the lines of the broad bands that have a tie point to all bands."""
    tied = np.isfinite(evidence.points.known).any(axis=0)
    contrast, (dark,) = np.exp(lines.gain) * (own.contrast @ weights), lines.at(own.dark[None] @ weights)
    return carried(own, weights[:, tied], contrast[tied], dark[tied]) if tied.any() else (own, own.error)


def _through_targets(estimate: SceneEstimate, points: TiePoints) -> SceneEstimate:
    """Let each band follow the targets' spectra, as far as it has an error of its own."""
    deviations = np.full((UNKNOWNS, len(estimate.nm)), NEGLIGIBLE)
    deviations[GAIN] = FINE_STRUCTURE if estimate.is_trusted else FREE_GAIN
    deviations[OFFSET] = estimate.offset_deviation
    evidence = Evidence(estimate.nm, deviations, estimate.contrast, points, np.zeros(len(points.shown), bool))
    lines = evidence.band_lines(frozenset())
    return estimate.changed(np.exp(lines.gain), lines.at(estimate.dark[None])[0])


def _of_reference(
    own: SceneEstimate, reference: ObservedReference, nm: Floats, kinds: Sequence[Kind], beyond: float
) -> Iterator[Uncertainty]:
    """Yield the parts of the error bound that a reference brings, whatever its line."""
    yield Uncertainty(beyond, words.beyond_reference())
    yield Uncertainty(reference.doubt, words.reference_doubted())
    yield Uncertainty(min(reference.error_bound, own.error), words.reference_uncertain(reference.error_bound))
    yield from residuals.left_over(reference.cells, nm, kinds)
