"""The refined method from end to end."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from quac_cli.engine.atmosphere.weather import Weather
from quac_cli.engine.estimate import Estimate
from quac_cli.engine.inputs import Inputs
from quac_cli.engine.numerics.statistics import linear_weights
from quac_cli.engine.published.endmembers import reference_spectrum
from quac_cli.engine.refined.calibrated import CalibratedFit, calibrated_fit, with_dark_targets
from quac_cli.engine.refined.candidates import Candidate
from quac_cli.engine.refined.cover import Cover, classify
from quac_cli.engine.refined.given_weather import with_given_weather
from quac_cli.engine.refined.hypotheses import Hypothesis, with_one_sun
from quac_cli.engine.refined.in_scene import InSceneFit, in_scene_fit, in_scene_values, search_sample
from quac_cli.engine.refined.likelihood import Observation
from quac_cli.engine.refined.sample import Sample, reduce_sample, relabelled, without_dark_tail
from quac_cli.engine.refined.scaling_inference import Inference, infer_scaling, kept_scaling
from quac_cli.messages import estimate as words
from quac_cli.model.arrays import Floats, Indices
from quac_cli.model.bands import Bands
from quac_cli.model.findings import AtmosphereFound, Basis, Declaration, RefinedScale, Uncertainty
from quac_cli.model.message import Message

NOTED_CLOUD_FRACTION = 0.01
FAULTY_SURFACE_PRIOR = 0.02
REORDERED_PIXELS = 1500  # enough to try another order of the bands


class RefinedFit(NamedTuple):
    """The estimate, and how it came about."""

    estimate: Estimate
    observation: Observation
    cover: Cover
    inference: Inference
    hypothesis: Hypothesis | None  # the chosen one under a single sun; None for DN
    calibrated: CalibratedFit | None  # None where no atmosphere was fitted
    places: Indices  # of the sample's pixels: row and column
    weather_doubts: tuple[Uncertainty, ...] = ()  # of a given AOT or column of water vapour

    @property
    def sample(self) -> Sample:
        """The sample that the estimate rests on."""
        return self.observation.sample


def refined_fit(inputs: Inputs, earlier: Inference | None = None, polishes: bool = True) -> RefinedFit:
    """Estimate one gain and one offset per band by the refined method, from the sample alone.

    A small, very dark surface may be a lake or a fault. It is left out if the scene then fits far better. `earlier` is
    what was inferred before a local correction changed the values.
    """
    sample = reduce_sample(inputs.bands, inputs.scene_set.sample.spectra, inputs.clearest)
    first = _fit(inputs, sample, earlier, polishes)
    misfit = first.inference.chosen.misfit
    if (misfit and not misfit.path.excess) or (without := without_dark_tail(sample, inputs.clearest)) is None:
        return first
    second = _fit(inputs, without, earlier, polishes)
    log_odds = second.inference.chosen.log_probability - first.inference.chosen.log_probability
    return second if second.calibrated and log_odds + np.log(FAULTY_SURFACE_PRIOR) > 0 else first


def _fit(inputs: Inputs, sample: Sample, earlier: Inference | None, polishes: bool) -> RefinedFit:
    """Fit the scene alone, recognise what the values are, and correct them by the best that is known."""
    pixels, acquisition = inputs.scene_set.sample, inputs.acquisition
    cover = classify(sample, pixels.places)
    steps = search_sample(sample, cover, inputs.channels, pixels.places)
    reference = reference_spectrum(inputs.library, inputs.channels, len(steps.endmembers))
    in_scene = in_scene_fit(sample, cover, inputs.library, steps.endmembers.spectra.mean(axis=0), reference)

    observation = _observe(inputs, sample, in_scene)
    observe = partial(_observe_with_bands, inputs, sample)
    inference = kept_scaling(observation, earlier, acquisition)
    if inference is None:
        inference = infer_scaling(observation, observe, acquisition, inputs.profile)
    chosen = inference.chosen
    hypothesis = chosen.hypothesis
    doubts: tuple[Uncertainty, ...] = ()
    if hypothesis:
        hypothesis = with_dark_targets(observation, cover, with_one_sun(observation, hypothesis))
        observation, hypothesis, doubts = with_given_weather(observation, cover, hypothesis, acquisition.weather)
    gain, offset, calibrated = _gain_and_offset(observation, cover, hypothesis, polishes)

    estimate = Estimate(
        gain,
        offset,
        _level(chosen),
        in_scene_values(steps, sample),
        messages=tuple(_notes(calibrated, observation.weather, cover)),
        scale=RefinedScale(chosen.basis, chosen.is_surface_reflectance),
        declaration=Declaration(chosen.scaling, hypothesis.sun_elevation) if chosen.scaling and hypothesis else None,
        atmosphere=_reported(calibrated.atmosphere, observation.weather) if calibrated else None,
        polish=calibrated.polish if calibrated else None,
        wavelength_shift=calibrated.gases.wavelength_shift if calibrated else None,
    )
    return RefinedFit(estimate, observation, cover, inference, hypothesis, calibrated, pixels.places, doubts)


def _observe(inputs: Inputs, sample: Sample, in_scene: InSceneFit) -> Observation:
    """Gather what every hypothesis has to explain."""
    return Observation(sample, in_scene, inputs.acquisition, inputs.profile.platform)


def _observe_with_bands(inputs: Inputs, sample: Sample, bands: Bands) -> Observation:
    """Observe the scene as if these were its bands.

    For speed it takes fewer pixels, and bare ground stands in for the endmembers.
    """
    sound = np.flatnonzero(sample.sound)
    kept = sound[:: max(1, len(sound) // REORDERED_PIXELS)]
    sample = relabelled(sample, bands, kept)
    ascending = np.argsort(inputs.bands.centres)
    library = inputs.library[:, ascending] @ linear_weights(inputs.bands.centres[ascending], bands.centres).T
    cover = classify(sample, inputs.scene_set.sample.places[kept])
    in_scene = in_scene_fit(sample, cover, library, sample.mean_z(cover.barest), library.mean(axis=0))
    return _observe(inputs, sample, in_scene)


def _gain_and_offset(
    observation: Observation, cover: Cover, hypothesis: Hypothesis | None, polishes: bool
) -> tuple[Floats, Floats, CalibratedFit | None]:
    """Return the in-scene line for DN, a mere rescaling for surface reflectance, or the calibrated fit."""
    if hypothesis is None:
        return observation.in_scene.gain, observation.in_scene.offset, None
    scaling = hypothesis.scaling
    if hypothesis.grid is None:
        return scaling.scale, -scaling.offset / scaling.scale, None
    atmospheres, posterior = hypothesis.grid.atmospheres, hypothesis.posterior
    calibrated = calibrated_fit(observation, cover, scaling, atmospheres, posterior, polishes)
    return calibrated.gain, calibrated.offset, calibrated


def _level(chosen: Candidate) -> Message:
    """Say what set the overall brightness."""
    if chosen.basis is Basis.SCENE:
        return words.level_from_scene()
    if chosen.basis is Basis.UNKNOWN_UNIT:
        return words.level_from_scene_and_sun()
    if chosen.scaling and chosen.is_surface_reflectance:
        return words.only_rescaled(chosen.scaling.name)
    return words.level_from_calibration(chosen.basis is Basis.DECLARED)


def _reported(found: AtmosphereFound, weather: Weather) -> AtmosphereFound:
    """Return the atmosphere that was found, with the given column of water vapour where no band shows one."""
    return found._replace(water_vapour=found.water_vapour or weather.water_vapour)


def _notes(calibrated: CalibratedFit | None, weather: Weather, cover: Cover) -> Iterator[Message]:
    """Yield the notes on the atmosphere and the band centres that were found, and on the cloud that was left out."""
    if calibrated:
        yield words.atmosphere(*_reported(calibrated.atmosphere, weather))
    if calibrated and weather.is_given:
        yield words.weather_given(weather.aot550, weather.water_vapour)
    if calibrated and calibrated.gases.wavelength_shift is not None:
        yield words.wavelength_shift(calibrated.gases.wavelength_shift)
    if (fraction := float(cover.cloud.mean())) >= NOTED_CLOUD_FRACTION:
        yield words.cloud_left_out(fraction)
