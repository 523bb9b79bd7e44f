"""The refined method from end to end."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from quac_cli.engine.estimate import Estimate
from quac_cli.engine.inputs import Inputs
from quac_cli.engine.published.endmembers import reference_spectrum
from quac_cli.engine.refined.calibrated import CalibratedFit, calibrated_fit
from quac_cli.engine.refined.cover import Cover, classify
from quac_cli.engine.refined.endmember_search import in_image_values, search_sample
from quac_cli.engine.refined.hypotheses import with_one_sun
from quac_cli.engine.refined.in_scene import in_scene_fit
from quac_cli.engine.refined.likelihood import Observation
from quac_cli.engine.refined.sample import Sample, reduce_sample
from quac_cli.engine.refined.scaling_inference import Inference, infer_scaling
from quac_cli.model import findings
from quac_cli.model.arrays import Floats

NOTED_CLOUD_FRACTION = 0.01


class RefinedFit(NamedTuple):
    """The estimate, and how it came about."""

    estimate: Estimate
    sample: Sample
    cover: Cover
    inference: Inference
    calibrated: CalibratedFit | None  # None where no atmosphere was fitted
    sun_assumed: bool
    land_brightness_ratio: float  # the land's mean reflectance, over the in-scene estimate of it


def refined_fit(inputs: Inputs) -> RefinedFit:
    pixels, acquisition = inputs.pixels.sample, inputs.acquisition
    sample = reduce_sample(inputs.bands, pixels.spectra, inputs.clearest)
    cover = classify(sample, pixels.places)
    steps = search_sample(sample, cover, inputs.channels, pixels.places)
    reference = reference_spectrum(inputs.library, inputs.channels, len(steps.endmembers))
    in_scene = in_scene_fit(sample, cover, inputs.library, steps.endmembers.spectra.mean(axis=0), reference)

    seen = Observation(sample, in_scene, acquisition.sun_elevation)
    inference = infer_scaling(seen, acquisition, inputs.profile)
    gain, offset, calibrated = _gain_and_offset(seen, cover, inference)

    needs_sun = inference.hypothesis is not None and inference.hypothesis.scaling.needs_sun
    sun_assumed = needs_sun and not acquisition.sun_elevation
    scale = findings.RefinedScale(
        inference.basis, inference.scaling_name, sun_assumed, inference.is_surface_reflectance
    )
    estimate = Estimate(gain, offset, scale, in_image_values(steps, sample), _notes(calibrated, cover))
    land = np.nan_to_num(gain * (sample.values(sample.mean_z(cover.land)) - offset)) @ sample.to_channels
    brightness_ratio = float(land.sum() / in_scene.land_reflectance.sum())
    return RefinedFit(estimate, sample, cover, inference, calibrated, sun_assumed, brightness_ratio)


def _gain_and_offset(
    seen: Observation, cover: Cover, inference: Inference
) -> tuple[Floats, Floats, CalibratedFit | None]:
    if inference.hypothesis is None:
        return seen.in_scene.gain, seen.in_scene.offset, None
    scaling, _, atmospheres, posterior = with_one_sun(seen, inference.hypothesis)
    if atmospheres is None or posterior is None:
        return scaling.scale, -scaling.offset / scaling.scale, None
    calibrated = calibrated_fit(seen, cover, scaling, atmospheres, posterior)
    return calibrated.gain, calibrated.offset, calibrated


def _notes(calibrated: CalibratedFit | None, cover: Cover) -> tuple[findings.Finding, ...]:
    notes: list[findings.Finding] = []
    if calibrated:
        notes.append(findings.AtmosphereFound(calibrated.aot550, calibrated.slant_water))
    if (fraction := float(cover.cloud.mean())) >= NOTED_CLOUD_FRACTION:
        notes.append(findings.CloudLeftOut(fraction))
    return tuple(notes)
