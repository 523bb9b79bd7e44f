"""The refined method from end to end."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quac_cli.catalog.scalings import Convention
from quac_cli.engine.atmosphere.sunlight import Sunlight
from quac_cli.engine.estimate import Estimate, Steps
from quac_cli.engine.published.approximate import Approximation
from quac_cli.engine.published.channels import Channels
from quac_cli.engine.published.endmembers import reference_spectrum
from quac_cli.engine.refined.choice import Basis, Choice, choose
from quac_cli.engine.refined.cover import Cover, classify
from quac_cli.engine.refined.evidence import Judge
from quac_cli.engine.refined.in_scene import SceneFit, in_scene_fit
from quac_cli.engine.refined.scene import Sample, reduce_sample
from quac_cli.engine.refined.selection import sample_steps
from quac_cli.engine.refined.solar import SolarFit, solar_fit
from quac_cli.model.arrays import Flags, Floats
from quac_cli.model.bands import Bands
from quac_cli.model.spectra import Pixels


class Known(NamedTuple):
    """What is known beside the pixels."""

    units: str | None = None
    sun_elevation: float | None = None
    sun_distance: float = 1.0  # AU
    conventions: Sequence[Convention] = ()


class Refined(NamedTuple):
    """The estimate, and what the verdict needs to know of how it came about."""

    estimate: Estimate
    sample: Sample
    cover: Cover
    choice: Choice
    solar: SolarFit | None
    sun_assumed: bool
    level_ratio: float  # the land's mean reflectance, over what the scene alone suggests


def refined_estimate(
    bands: Bands, channels: Channels, library: Floats, pixels: Pixels, known: Known, clearest: Flags | None = None
) -> Refined:
    """After uneven haze was taken out, only the `clearest` pixels give a dark level free of the map's errors."""
    sample = reduce_sample(bands, pixels.spectra, clearest)
    cover = classify(sample, pixels.places)
    steps = sample_steps(sample, cover, channels, pixels.places)
    reference = reference_spectrum(library, channels, len(steps.endmembers))
    scene = in_scene_fit(sample, cover, library, steps.endmembers.spectra.mean(axis=0), reference)
    judge = Judge(sample, scene, Sunlight(bands), known.sun_elevation)
    choice = choose(judge, known.units, known.conventions, known.sun_distance)
    gain, offset, solar = _line(choice, judge, cover, scene)
    assumed = choice.explanation is not None and choice.explanation.reading.by_sun and not known.sun_elevation
    estimate = Estimate(gain, offset, _level(choice, known, assumed), _in_values(steps, sample))
    land = np.nan_to_num(gain * (sample.values(sample.mean(cover.land)) - offset)) @ sample.weights
    return Refined(estimate, sample, cover, choice, solar, assumed, float(land.sum() / scene.land.sum()))


def _line(choice: Choice, judge: Judge, cover: Cover, scene: SceneFit) -> tuple[Floats, Floats, SolarFit | None]:
    found, sample = choice.explanation and judge.settled(choice.explanation), judge.sample
    if found is None:
        return scene.gain, scene.offset, None
    if found.air is None or found.weights is None:
        return found.reading.scale, -found.reading.offset / found.reading.scale, None
    smooth = sample.values(sample.mean(np.array([cover.land, cover.barest])).mean(axis=0))
    solar = solar_fit(sample, judge.sunlight, found.reading, found.air, found.weights, smooth)
    return solar.gain, solar.offset, solar


def _level(choice: Choice, known: Known, sun_assumed: bool) -> str:
    if choice.basis is Basis.SCENE:
        return "The scene alone set the absolute level: its land, vegetation and endmembers were tied to usual values."
    if choice.basis is Basis.ANY_UNIT:
        return "The values look like radiance in an unknown unit: the sun gave the colour, and the scene the level."
    values = f"declared as {known.units}" if choice.basis is Basis.DECLARED else f"recognised as {choice.name}"
    if choice.already_corrected:
        return f"The values, {values}, show no atmosphere and were only rescaled."
    sun = "A typical sun, weighed against the scene," if sun_assumed else "The sun"
    return f"{sun} set the absolute level; the values were {values}."


def _in_values(steps: Steps, sample: Sample) -> Steps:
    """From standard values back to those that were given."""

    def converted(pixels: Pixels) -> Pixels:
        return Pixels(sample.values(pixels.spectra), pixels.places)

    approximate = Approximation(sample.values(steps.approximate.offset), steps.approximate.scale / sample.spread)
    vegetation = None if steps.vegetation is None else sample.values(steps.vegetation)
    return Steps(approximate, converted(steps.chunk_endmembers), converted(steps.endmembers), vegetation)
