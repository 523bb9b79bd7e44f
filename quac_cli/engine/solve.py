"""The engine's one entrance: from a scene's pixels to its estimate and its verdict."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from quac_cli.engine.estimate import Estimate
from quac_cli.engine.inputs import SMALL_SCENE_PIXELS, Inputs
from quac_cli.engine.local.interface import LocalResult
from quac_cli.engine.methods import METHODS
from quac_cli.engine.refined.fit import RefinedFit, refined_fit
from quac_cli.engine.refined.toa import ToaScaling
from quac_cli.engine.uncertainty.calibration import UNBOUNDED, calibration_uncertainties
from quac_cli.engine.uncertainty.scene import scene_uncertainties, with_shadows_corrected
from quac_cli.engine.verdict import Verdict, difference, verdict
from quac_cli.model import findings
from quac_cli.model.findings import Fact, Finding, Uncertainty
from quac_cli.model.options import Options

if TYPE_CHECKING:
    from quac_cli.engine.anchors.interface import Anchor, Tie
    from quac_cli.engine.sky.survey import Sky


class Toa(NamedTuple):
    """From the values to top-of-atmosphere reflectance, by the refined fit, whatever the method."""

    scaling: ToaScaling  # with the sun elevation divided out
    sun_elevation: float | None  # even if it is a guess
    is_inferred: bool


class Solution(NamedTuple):
    inputs: Inputs  # cleared of what varies across the scene
    estimate: Estimate
    verdict: Verdict
    notes: tuple[Finding, ...]
    warnings: tuple[Finding, ...]
    ties: tuple[Tie, ...]
    sky: Sky | None  # for the quality layer
    toa: Toa | None  # for the report, where a calibration is declared or inferred


def solve(inputs: Inputs, options: Options, anchors: Sequence[Anchor] = ()) -> Solution:
    method = METHODS[options.method]()
    refined = refined_fit(inputs)
    local: list[LocalResult] = []
    for correction in method.local_corrections:
        if correction.effect in options.effects:
            local.append(correction.remove(inputs, refined, options))
            if cleared := local[-1].cleared:
                inputs, refined = cleared, refined_fit(cleared, refined.inference)
    estimate, parts = method.estimate(inputs, refined), _uncertainties(inputs, refined)
    apart = None if estimate is refined.estimate else difference(refined.sample, estimate, refined.estimate)

    ties: tuple[Tie, ...] = ()
    if anchors:
        from quac_cli.engine.anchors.tying import tied

        estimate, parts, ties = tied(inputs, refined, parts, anchors)
        refined = refined._replace(estimate=estimate)

    # Last, so that what is left is measured in the final reflectance.
    unasked = [one for one in method.local_corrections if one.effect not in options.effects]
    local += [one.detect(inputs, refined, options) for one in unasked]
    parts += [one for result in local for one in result.uncertainties]
    warnings = (*_warnings(inputs, refined, apart is None), *(one for result in local for one in result.warnings))
    notes = (*estimate.notes, *(one for result in local for one in result.notes))
    sky = _sky(inputs, refined, local) if options.quality else None
    if sky and apart is not None:
        sky = _for_result(sky, inputs, refined.estimate, estimate)
    judged = verdict(parts, apart, Fact.ANCHOR_AGREES if ties else _ground_for_trust(refined))
    toa = _toa(refined) if options.report else None
    return Solution(inputs, estimate, judged, notes, warnings, ties, sky, toa)


def _ground_for_trust(refined: RefinedFit) -> Finding:
    """A good verdict must not hide that the calibration was only inferred."""
    chosen = refined.inference.chosen
    is_inferred = chosen.basis is findings.Basis.USUAL_SCALING
    return findings.ScalingInferred(chosen.scaling.name) if is_inferred and chosen.scaling else Fact.CALIBRATION_AGREES


def _toa(refined: RefinedFit) -> Toa | None:
    if (hypothesis := refined.hypothesis) is None or hypothesis.grid is None:
        return None
    scaling = hypothesis.scaling
    divisor = scaling.sun_divisor(math.sin(math.radians(hypothesis.sun_elevation or 90)))
    is_inferred = refined.inference.chosen.basis is not findings.Basis.DECLARED
    return Toa(scaling.times(1 / float(divisor))._replace(needs_sun=False), hypothesis.sun_elevation, is_inferred)


def _sky(inputs: Inputs, refined: RefinedFit, local: Sequence[LocalResult]) -> Sky:
    from quac_cli.engine.sky.survey import survey_sky

    return next((one.sky for one in local if one.sky), None) or survey_sky(inputs, refined.estimate)


def _for_result(sky: Sky, inputs: Inputs, refined: Estimate, result: Estimate) -> Sky:
    """Cloud is told by its colour, which another method may get too wrong for that."""
    with np.errstate(divide="ignore", invalid="ignore"):  # in bands that it could not correct
        line = refined.gain / result.gain, refined.gain * (result.offset - refined.offset)
    slope, intercept = (np.nan_to_num(inputs.pixels.widen(one), posinf=0)[sky.palette.bands] for one in line)
    return sky._replace(from_result=(slope, intercept))


def _is_corrected(inputs: Inputs, refined: RefinedFit) -> bool:
    inference = refined.inference
    shows_it = inference.chosen.is_surface_reflectance and inference.better_rival is None
    return inputs.acquisition.marked_as_corrected or shows_it


def _uncertainties(inputs: Inputs, refined: RefinedFit) -> list[Uncertainty]:
    if _is_corrected(inputs, refined):  # quac cannot vouch for another's correction
        return [Uncertainty(UNBOUNDED, Fact.ALREADY_CORRECTED)]
    parts = [*calibration_uncertainties(refined), *scene_uncertainties(refined)]
    return [with_shadows_corrected(one) for one in parts] if inputs.pixels.images[0].effects.shadows else parts


def _warnings(inputs: Inputs, refined: RefinedFit, is_applied: bool) -> Iterator[Finding]:
    inference, units = refined.inference, inputs.acquisition.units
    if units and (preferred := inference.preferred_to_declared):
        doubt = findings.CalibrationDoubted(units, preferred.scaling.name if preferred.scaling else "")
        yield Fact.CALIBRATION_SET_ASIDE if inference.overruled and is_applied else preferred.slip or doubt
    if len(inputs.pixels.sample) < SMALL_SCENE_PIXELS:
        yield findings.SmallSample(len(inputs.pixels.sample))
    if _is_corrected(inputs, refined):
        yield Fact.ALREADY_CORRECTED
