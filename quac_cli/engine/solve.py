"""The engine's one entrance: from a scene's pixels to its estimate and its verdict."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from quac_cli.engine.atmosphere.gases import LEAST_USABLE_TRANSMITTANCE, Absorptions
from quac_cli.engine.atmosphere.sunlight import ToaScaling
from quac_cli.engine.estimate import Estimate
from quac_cli.engine.inputs import SMALL_SCENE_PIXELS, Inputs
from quac_cli.engine.refined.fit import RefinedFit, refined_fit
from quac_cli.engine.refined.gas_fit import uncalibrated_transmittance
from quac_cli.engine.uncertainty import bands
from quac_cli.engine.uncertainty.parts import UNBOUNDED, calibration_uncertainties, scene_uncertainties
from quac_cli.engine.uncertainty.verdict import Verdict, difference, verdict
from quac_cli.messages import estimate as words
from quac_cli.messages import reasons
from quac_cli.model.arrays import Mask
from quac_cli.model.band_uncertainty import BandUncertainty
from quac_cli.model.choices import REFINED
from quac_cli.model.findings import Basis, Finding, Uncertainty
from quac_cli.model.message import Message

if TYPE_CHECKING:
    from quac_cli.engine.empirical_line.adjustment import Adjustment, KnownReflectance
    from quac_cli.engine.masks.clouds import CloudMasks


class LocalResult(NamedTuple):
    """What came of looking for one effect that varies across the scene."""

    cleared: Inputs | None = None  # the inputs with the effect taken out; None where they stay as they were
    messages: tuple[Message, ...] = ()
    uncertainties: tuple[Uncertainty, ...] = ()  # what it adds to the error bound
    revise: Callable[[Uncertainty], Uncertainty] | None = None  # what it makes of the scene's own parts of the bound
    masks: CloudMasks | None = None  # if it found them, so that the quality layer need not do that again


class EffectEstimator(ABC):
    """The part of a local correction that looks at a scene.

    `uniform` is the fit of one gain and one offset per band to the inputs as they are.
    """

    def detect(self, inputs: Inputs, uniform: RefinedFit) -> LocalResult:
        """Look for the effect in the sample alone, to warn of it where its correction was not asked for."""
        return LocalResult()

    @abstractmethod
    def remove(self, inputs: Inputs, uniform: RefinedFit) -> LocalResult:
        """Measure the effect, and take it out with `inputs.cleared_of`."""


class EngineSettings(NamedTuple):
    """How to estimate."""

    method: str = REFINED
    to_remove: Sequence[EffectEstimator] = ()  # in their order
    to_detect: Sequence[EffectEstimator] = ()
    known_reflectance: Sequence[KnownReflectance] = ()
    finds_masks: bool = False
    polishes: bool = True


class Toa(NamedTuple):
    """The scaling from the values to top-of-atmosphere reflectance, by the refined fit, whatever the method."""

    scaling: ToaScaling  # with the sun elevation divided out
    sun_elevation: float | None  # even if it is a guess
    is_inferred: bool


class Solution(NamedTuple):
    """All that the engine found."""

    inputs: Inputs  # cleared of what varies across the scene
    estimate: Estimate
    opaque: Mask  # the good bands that it leaves out, since too little light gets through the gases
    verdict: Verdict
    uncertainty: BandUncertainty  # of the estimate, in each good band
    doubts: tuple[Finding, ...]  # of the input: they are warnings, whether or not they are reasons for the verdict too
    messages: tuple[Message, ...]
    adjustment: Adjustment | None  # to a reference or to targets
    masks: CloudMasks | None  # if they were asked for
    toa: Toa | None  # where a calibration is declared or inferred


def solve(inputs: Inputs, settings: EngineSettings) -> Solution:
    """Estimate one gain and one offset per band, after the local corrections, and judge the result.

    The refined fit is made for both methods, since the verdict rests on it.
    """
    inputs, refined, local = _remove_effects(inputs, settings)
    is_refined = settings.method == REFINED
    estimate = refined.estimate if is_refined else _published_estimate(inputs)
    from_refined = None if is_refined else difference(refined.sample, estimate, refined.estimate)
    parts, if_good = _uncertainties(inputs, refined, local), _reason_for_trust(refined)

    adjustment, own_parts = None, parts
    if settings.known_reflectance:
        from quac_cli.engine.empirical_line.adjustment import adjust
        from quac_cli.messages.known_reflectance import tied

        estimate, parts, adjustment = adjust(inputs, refined, parts, settings.known_reflectance)
        refined, if_good = refined._replace(estimate=estimate), tied()

    # Last, so that what is left is measured in the final reflectance.
    local += [estimator.detect(inputs, refined) for estimator in settings.to_detect]
    parts = [*parts, *(part for result in local for part in result.uncertainties)]
    uncertainty = _band_uncertainty(refined, parts, adjustment, own_parts)
    opaque = _opaque_bands(inputs, refined)
    return Solution(
        inputs,
        estimate._replace(gain=np.where(opaque, np.nan, estimate.gain)),
        opaque,
        verdict(parts, from_refined, if_good),
        uncertainty if is_refined else bands.of_other_method(estimate, refined.estimate, uncertainty),
        tuple(_doubts(inputs, refined, is_refined)),
        (*estimate.messages, *(message for result in local for message in result.messages)),
        adjustment,
        _cloud_masks(inputs, refined.estimate, estimate, local) if settings.finds_masks else None,
        _toa(refined),
    )


def _remove_effects(inputs: Inputs, settings: EngineSettings) -> tuple[Inputs, RefinedFit, list[LocalResult]]:
    """Take out each effect in turn, and fit what is left after each."""
    refined, results = refined_fit(inputs, polishes=settings.polishes), []
    for estimator in settings.to_remove:
        results.append(estimator.remove(inputs, refined))
        if cleared := results[-1].cleared:
            inputs, refined = cleared, refined_fit(cleared, refined.inference, settings.polishes)
    return inputs, refined, results


def _published_estimate(inputs: Inputs) -> Estimate:
    from quac_cli.engine.published.fit import published_fit

    return published_fit(inputs)


def _is_corrected(inputs: Inputs, refined: RefinedFit) -> bool:
    """Tell whether the input is surface reflectance already, by its file's word or by its pixels."""
    inference = refined.inference
    shows_it = inference.chosen.is_surface_reflectance and inference.better_alternative is None
    return inputs.acquisition.marked_as_corrected or shows_it


def _uncertainties(inputs: Inputs, refined: RefinedFit, local: Sequence[LocalResult]) -> list[Uncertainty]:
    """Return the parts of the error bound that the calibration and the scene leave."""
    if _is_corrected(inputs, refined):  # quac cannot vouch for another's correction
        return [Uncertainty(UNBOUNDED, reasons.already_corrected())]
    parts = [*calibration_uncertainties(refined, inputs.acquisition.units), *scene_uncertainties(refined)]
    for result in local:
        if result.revise:
            parts = list(map(result.revise, parts))
    return parts


def _band_uncertainty(
    refined: RefinedFit, parts: Sequence[Uncertainty], adjustment: Adjustment | None, own_parts: Sequence[Uncertainty]
) -> BandUncertainty:
    """Return the uncertainty of the refined estimate in each band.

    `parts` are those of its bound, and `own_parts` those that it had before any adjustment.
    """
    if adjustment is None:
        of_line = bands.of_fit(refined)
    else:
        own = BandUncertainty.total(bands.of_fit(refined), bands.of_doubts(refined, own_parts))
        of_line = adjustment.band_errors.with_own(own)
        parts = [part for part in parts if part is not adjustment.of_line]
    return BandUncertainty.total(of_line, bands.beyond_any_line(refined), bands.of_doubts(refined, parts))


def _opaque_bands(inputs: Inputs, refined: RefinedFit) -> Mask:
    """Find the bands that too little light gets through in this scene, unless those are all that there are."""
    observation = refined.observation
    if _is_corrected(inputs, refined) or observation.absorptions in (Absorptions.ABSENT, Absorptions.MISPLACED):
        return np.zeros(len(inputs.bands), bool)
    gas = refined.calibrated.gases.transmittance if refined.calibrated else uncalibrated_transmittance(observation)
    opaque = gas < LEAST_USABLE_TRANSMITTANCE
    return np.asarray(opaque & ~opaque.all())


def _reason_for_trust(refined: RefinedFit) -> Message:
    """Return the reason for a good verdict, which must not hide that the calibration was only inferred."""
    chosen = refined.inference.chosen
    if chosen.basis is Basis.USUAL_SCALING and chosen.scaling:
        return reasons.scaling_inferred(chosen.scaling.name)
    return reasons.calibration_agrees()


def _doubts(inputs: Inputs, refined: RefinedFit, is_refined: bool) -> Iterator[Finding]:
    """Yield what looks wrong with the input. Only the refined method sets a declared calibration aside."""
    inference, units = refined.inference, inputs.acquisition.units
    if units and (preferred := inference.preferred_to_declared):
        if inference.overruled and is_refined:
            yield reasons.calibration_set_aside(units)
        else:
            likely = preferred.scaling.name if preferred.scaling else None
            yield preferred.suspicion or words.calibration_doubted(units, likely)
    yield from (doubt.reason for doubt in refined.weather_doubts)
    if len(inputs.scene_set.sample) < SMALL_SCENE_PIXELS:
        yield words.small_sample(len(inputs.scene_set.sample))
    if _is_corrected(inputs, refined):
        yield reasons.already_corrected()


def _cloud_masks(inputs: Inputs, refined: Estimate, result: Estimate, local: Sequence[LocalResult]) -> CloudMasks:
    """Find the clouds by their colours in the refined estimate, which the published method may get too wrong."""
    from quac_cli.engine.masks.clouds import find_cloud_masks

    masks = next((one.masks for one in local if one.masks), None) or find_cloud_masks(inputs, refined)
    if result is refined:
        return masks
    with np.errstate(divide="ignore", invalid="ignore"):  # in bands that it could not correct
        line = refined.gain / result.gain, refined.gain * (result.offset - refined.offset)
    slope, intercept = (np.nan_to_num(inputs.scene_set.widen(one), posinf=0)[masks.palette.bands] for one in line)
    return masks._replace(from_result=(slope, intercept))


def _toa(refined: RefinedFit) -> Toa | None:
    """Return the refined fit's scaling to top-of-atmosphere reflectance, if it fitted an atmosphere."""
    if (hypothesis := refined.hypothesis) is None or hypothesis.grid is None:
        return None
    scaling = hypothesis.scaling
    divisor = scaling.sun_divisor(math.sin(math.radians(hypothesis.sun_elevation or 90)))
    is_inferred = refined.inference.chosen.basis is not Basis.DECLARED
    return Toa(scaling.times(1 / float(divisor))._replace(needs_sun=False), hypothesis.sun_elevation, is_inferred)
