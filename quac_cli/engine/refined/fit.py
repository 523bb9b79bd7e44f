"""The refined method from end to end."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from quac_cli.engine.estimate import Estimate
from quac_cli.engine.inputs import Inputs
from quac_cli.engine.published.endmembers import reference_spectrum
from quac_cli.engine.refined.calibrated import CalibratedFit, calibrated_fit
from quac_cli.engine.refined.cover import Cover, classify
from quac_cli.engine.refined.dark_targets import with_dark_targets
from quac_cli.engine.refined.endmember_search import in_image_values, search_sample
from quac_cli.engine.refined.hypotheses import Hypothesis, with_one_sun
from quac_cli.engine.refined.in_scene import InSceneFit, in_scene_fit
from quac_cli.engine.refined.likelihood import Observation
from quac_cli.engine.refined.sample import Sample, reduce_sample, relabelled, without_dark_tail
from quac_cli.engine.refined.scaling_inference import Inference, infer_scaling, kept_scaling
from quac_cli.model import findings
from quac_cli.model.arrays import Floats, Indices
from quac_cli.model.findings import Settings

NOTED_CLOUD_FRACTION = 0.01
FAULTY_SURFACE_PRIOR = 0.02
REORDERED_PIXELS = 1500  # enough to try another order of the bands


class RefinedFit(NamedTuple):
    """The estimate, and how it came about."""

    estimate: Estimate
    seen: Observation
    cover: Cover
    inference: Inference
    hypothesis: Hypothesis | None  # the chosen one under a single sun; None for DN
    calibrated: CalibratedFit | None  # None where no atmosphere was fitted

    @property
    def sample(self) -> Sample:
        return self.seen.sample


def refined_fit(inputs: Inputs, earlier: Inference | None = None) -> RefinedFit:
    """A small, very dark surface may be a lake or a fault. It is left out if the scene then fits far better.

    `earlier` is what was inferred before a local correction changed the values.
    """
    sample = reduce_sample(inputs.bands, inputs.pixels.sample.spectra, inputs.clearest)
    first = _fit(inputs, sample, earlier)
    misfit = first.inference.chosen.misfit
    if (misfit and not misfit.path.excess) or (without := without_dark_tail(sample, inputs.clearest)) is None:
        return first
    second = _fit(inputs, without, earlier)
    log_odds = second.inference.chosen.log_probability - first.inference.chosen.log_probability
    return second if second.calibrated and log_odds + np.log(FAULTY_SURFACE_PRIOR) > 0 else first


def _fit(inputs: Inputs, sample: Sample, earlier: Inference | None) -> RefinedFit:
    pixels, acquisition = inputs.pixels.sample, inputs.acquisition
    cover = classify(sample, pixels.places)
    steps = search_sample(sample, cover, inputs.channels, pixels.places)
    reference = reference_spectrum(inputs.library, inputs.channels, len(steps.endmembers))
    in_scene = in_scene_fit(sample, cover, inputs.library, steps.endmembers.spectra.mean(axis=0), reference)

    seen = _observe(inputs, sample, in_scene)
    observe = partial(_observe_in_order, inputs, sample)
    inference = kept_scaling(seen, earlier, acquisition) or infer_scaling(seen, observe, acquisition, inputs.profile)
    chosen = inference.chosen
    hypothesis = chosen.hypothesis and with_dark_targets(seen, cover, with_one_sun(seen, chosen.hypothesis))
    gain, offset, calibrated = _gain_and_offset(seen, cover, hypothesis)

    name = chosen.scaling.name if chosen.scaling else ""
    scale = findings.RefinedScale(chosen.basis, name, chosen.is_surface_reflectance)
    settings = Settings(chosen.scaling, hypothesis.sun_elevation) if chosen.scaling and hypothesis else None
    atmosphere = calibrated.atmosphere if calibrated else None
    estimate = Estimate(
        gain, offset, scale, in_image_values(steps, sample), _notes(calibrated, cover), settings, atmosphere
    )
    return RefinedFit(estimate, seen, cover, inference, hypothesis, calibrated)


def _observe(inputs: Inputs, sample: Sample, in_scene: InSceneFit) -> Observation:
    return Observation(sample, in_scene, inputs.acquisition, inputs.profile.platform)


def _observe_in_order(inputs: Inputs, sample: Sample, order: Indices) -> Observation:
    """The scene, were band k at the wavelength of band order[k]. For speed, bare ground stands in for endmembers."""
    sound = np.flatnonzero(sample.sound)
    kept = sound[:: max(1, len(sound) // REORDERED_PIXELS)]
    sample, library = relabelled(sample, inputs.bands[order], kept), inputs.library[:, order]
    cover = classify(sample, inputs.pixels.sample.places[kept])
    return _observe(
        inputs, sample, in_scene_fit(sample, cover, library, sample.mean_z(cover.barest), library.mean(axis=0))
    )


def _gain_and_offset(
    seen: Observation, cover: Cover, hypothesis: Hypothesis | None
) -> tuple[Floats, Floats, CalibratedFit | None]:
    if hypothesis is None:
        return seen.in_scene.gain, seen.in_scene.offset, None
    scaling = hypothesis.scaling
    if hypothesis.grid is None:
        return scaling.scale, -scaling.offset / scaling.scale, None
    calibrated = calibrated_fit(seen, cover, scaling, hypothesis.grid.atmospheres, hypothesis.posterior)
    return calibrated.gain, calibrated.offset, calibrated


def _notes(calibrated: CalibratedFit | None, cover: Cover) -> tuple[findings.Finding, ...]:
    notes: list[findings.Finding] = []
    if calibrated:
        notes.append(calibrated.atmosphere)
    if (fraction := float(cover.cloud.mean())) >= NOTED_CLOUD_FRACTION:
        notes.append(findings.CloudLeftOut(fraction))
    return tuple(notes)
