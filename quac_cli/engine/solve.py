"""The engine's one entrance: from a scene's pixels to its estimate and its verdict."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from quac_cli.engine import verdict
from quac_cli.engine.estimate import Estimate
from quac_cli.engine.inputs import Inputs
from quac_cli.engine.local.interface import LocalResult
from quac_cli.engine.methods import METHODS
from quac_cli.engine.refined.fit import RefinedFit, refined_fit
from quac_cli.model import findings
from quac_cli.model.findings import POOR, Concern, Fact, Finding
from quac_cli.model.options import Options


class Solution(NamedTuple):
    inputs: Inputs  # cleared of what varies across the scene
    estimate: Estimate
    verdict: str
    reasons: tuple[Finding, ...]
    notes: tuple[Finding, ...]
    warnings: tuple[Finding, ...]


def solve(inputs: Inputs, options: Options) -> Solution:
    method = METHODS[options.method]
    refined = refined_fit(inputs)
    local: list[LocalResult] = []
    for correction in method.local_corrections:
        step = correction.remove if correction.is_requested(options) else correction.detect
        local.append(step(inputs, refined, options))
        if cleared := local[-1].cleared:
            inputs, refined = cleared, refined_fit(cleared)
    estimate = method.estimate(inputs, refined)

    concerns = [*verdict.scene_concerns(refined, estimate), *(one for result in local for one in result.concerns)]
    warnings = [*_warnings(inputs, refined), *(one for result in local for one in result.warnings)]
    notes = (*estimate.notes, *(one for result in local for one in result.notes))
    if inputs.acquisition.marked_as_corrected or refined.inference.is_surface_reflectance:
        concerns.insert(0, Concern(POOR, Fact.ALREADY_CORRECTED))
        warnings.append(Fact.INPUT_IS_SURFACE_REFLECTANCE)
    return Solution(inputs, estimate, *verdict.verdict(concerns), notes, tuple(warnings))


def _warnings(inputs: Inputs, refined: RefinedFit) -> Iterator[Finding]:
    inference, units = refined.inference, inputs.acquisition.units
    preferred = inference if inference.overruled else inference.rival
    if preferred and units:
        yield findings.CalibrationDoubted(units, preferred.scaling_name, inference.overruled)
    if len(inputs.pixels.sample) < verdict.SMALL_SCENE_PIXELS:
        yield findings.SmallSample(len(inputs.pixels.sample))
