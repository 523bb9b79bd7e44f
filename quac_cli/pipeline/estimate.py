"""From surveyed scenes to a table: what the engine is given, and what is made of its answer."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, TypeVar, cast

import numpy as np

from quac_cli.acquisition.scene import Scene
from quac_cli.corrections import CORRECTIONS
from quac_cli.engine.atmosphere.sunlight import sun_distance
from quac_cli.engine.atmosphere.weather import Weather, seasonal_noon_sun
from quac_cli.engine.channels import find_channels
from quac_cli.engine.estimate import Estimate
from quac_cli.engine.inputs import Acquisition, Inputs
from quac_cli.engine.refined.gamma import gamma_prior
from quac_cli.engine.solve import EngineSettings, solve
from quac_cli.engine.uncertainty.parts import UNBOUNDED
from quac_cli.errors import PoorVerdictError, SceneError
from quac_cli.formats.geo.footprint import centre_of
from quac_cli.formats.text.library import load_library
from quac_cli.machine import release_freed_memory
from quac_cli.model.arrays import Floats, Mask
from quac_cli.model.band_uncertainty import BandUncertainty
from quac_cli.model.choices import AIRBORNE, DN, LOWEST_SUN, REFINED
from quac_cli.model.effects import Effect, Effects
from quac_cli.model.findings import POOR
from quac_cli.model.gain_offset import UNCERTAINTY_DIGITS, GainOffset, as_stored, terms_as_stored
from quac_cli.model.message import Level, MessageLog
from quac_cli.options import Options
from quac_cli.pipeline.assessment import assess
from quac_cli.pipeline.blocks import Workers
from quac_cli.pipeline.result import Assessment
from quac_cli.pipeline.scene_set import SceneSet, scene_set_of
from quac_cli.pipeline.survey import Survey

if TYPE_CHECKING:
    from quac_cli.engine.masks.clouds import CloudMasks
    from quac_cli.engine.masks.shadow_map import ShadowMap
    from quac_cli.pipeline.diagnostics import Diagnostics
    from quac_cli.pipeline.reference import Reference
    from quac_cli.pipeline.targets import Targets

    OpenKnownReflectance: TypeAlias = Reference | Targets

Local = TypeVar("Local", Effect, "ShadowMap")

WHOLE_NUMBER_PIXELS = 100  # enough to tell whether stored values are whole numbers


class Estimated(NamedTuple):
    """An estimate, in terms of the first scene's stored values."""

    table: GainOffset
    assessment: Assessment
    masks: CloudMasks | None  # where a quality layer is to be written
    diagnostics: Diagnostics | None  # where a report is to be written


@contextmanager
def open_known_reflectance(scenes: Sequence[Scene], options: Options) -> Iterator[list[OpenKnownReflectance]]:
    """Open the reference and the targets. This comes before the survey, so that a wrong file is refused at once."""
    with ExitStack() as stack:
        known: list[OpenKnownReflectance] = []
        if options.reference:
            from quac_cli.pipeline.reference import open_reference

            known.append(stack.enter_context(open_reference(options.reference, options.reference_bands, scenes)))
        if options.targets:
            from quac_cli.pipeline.targets import open_targets

            known.append(open_targets(options.targets, scenes))
        yield known


def estimate_correction(
    surveys: Sequence[Survey],
    known: Sequence[OpenKnownReflectance],
    options: Options,
    workers: Workers,
    log: MessageLog,
) -> Estimated:
    """Estimate one gain and one offset per band from the surveyed scenes, and assess the result."""
    surveyed = scene_set_of(surveys, workers, log)
    _log_scenes(surveys, log)
    solution = solve(_engine_inputs(surveyed, options), _engine_settings(options, known))
    scene_set = cast(SceneSet, solution.inputs.scene_set)  # with the effects, if any were taken out
    if solution.masks or scene_set is not surveyed:
        release_freed_memory()

    table = _table(solution.estimate, solution.uncertainty, scene_set)
    of_known = [message for one in known for message in one.messages]
    assessment = assess(solution, scene_set, table.good, of_known, options, log)
    if options.strict and assessment.verdict == POOR:
        path, gravest = scene_set.first.meta.path, assessment.reasons[0].text
        raise PoorVerdictError(f"{path}: the verdict is poor, so --strict wrote nothing. {gravest}")

    masks, diagnostics = solution.masks, None
    if masks and masks.shadows:
        masks = masks._replace(shadows=_as_in_table(masks.shadows, solution.estimate, scene_set, table.good))
    if options.report:
        from quac_cli.pipeline.diagnostics import diagnose

        diagnostics = diagnose(scene_set, solution, options.method)
    return Estimated(table, assessment, masks, diagnostics)


def _log_scenes(surveys: Sequence[Survey], log: MessageLog) -> None:
    """Gather what describing and surveying the scenes had to say. Of the descriptions' notes, the first's serve."""
    first, *others = (survey.scene.messages for survey in surveys)
    log += first
    log += [message for messages in others for message in messages if message.level is Level.WARNING]
    log += [message for survey in surveys for message in survey.messages]


def _engine_settings(options: Options, known: Sequence[OpenKnownReflectance]) -> EngineSettings:
    estimators = {one: one.estimator(options.method, options.settings_of(one)) for one in CORRECTIONS}
    to_remove = [estimators.pop(correction) for correction in options.corrections]
    return EngineSettings(
        options.method,
        to_remove,
        [*estimators.values()],
        known,
        finds_masks=bool(options.quality),
        polishes=options.polish == "on",
    )


def _engine_inputs(scene_set: SceneSet, options: Options) -> Inputs:
    bands, profile = scene_set.bands, scene_set.first.survey.scene.profile
    library = load_library(options.library).at(bands)
    return Inputs(scene_set, bands, profile, library, find_channels(bands, profile), _acquisition(scene_set, options))


def _acquisition(scene_set: SceneSet, options: Options) -> Acquisition:
    """Return what the engine may know of the values beside the pixels."""
    first = scene_set.first
    meta, applied = first.meta, first.calibration[scene_set.good]
    some_pixels = first.survey.sample.spectra[:WHOLE_NUMBER_PIXELS, scene_set.good]
    return Acquisition(
        units=meta.calibration.units if meta.calibration else None,
        factors=(float(applied.scale[0]), float(applied.offset[0])),
        sun_elevation=meta.sun_elevation and max(meta.sun_elevation, LOWEST_SUN),
        sun_doubt=meta.sun_doubt,
        geometry=meta.geometry,
        weather=_weather(first.survey.scene, options),
        sun_distance=sun_distance(meta.date),
        eight_bits=meta.dtype.itemsize == 1 and meta.calibration is None,
        whole_numbers=bool((some_pixels % 1 == 0).all()),
        gamma_probability=_gamma_probability(scene_set),
        vendor_calibration=meta.vendor_calibration,
        marked_as_corrected=any(scene.meta.surface_reflectance for scene in scene_set.scenes),
    )


def _weather(scene: Scene, options: Options) -> Weather:
    """Return what the user, and the scene's place, date and sensor, tell of its air."""
    meta, profile = scene.meta, scene.profile
    noon_sun = seasonal_noon_sun(centre_of(meta.places)[1], meta.date) if meta.places and meta.date else None
    is_sun_synchronous = bool(profile.overpass_time) and profile.platform != AIRBORNE
    given = options.given_weather if options.method == REFINED else {}
    return Weather(given.get("aot"), given.get("water_vapour"), noon_sun, is_sun_synchronous)


def _gamma_probability(scene_set: SceneSet) -> float:
    """Return the prior probability that the values are gamma-encoded. A calibration says that they are linear."""
    calibration = scene_set.first.meta.calibration
    if calibration and calibration.units not in (None, DN):
        return 0.0
    return gamma_prior(scene_set.bands.centres, scene_set.first.survey.sample.spectra, scene_set.good)


def _table(found: Estimate, uncertainty: BandUncertainty, scene_set: SceneSet) -> GainOffset:
    """Turn the engine's estimate into one for all bands, in terms of the first scene's stored values."""
    first = scene_set.first
    gain, offset = scene_set.widen(found.gain), scene_set.widen(found.offset)
    good = np.isfinite(gain) & np.isfinite(offset) & (gain > 0)
    if not good.any():
        raise SceneError(f"{first.meta.path} has no band with enough signal to correct.")
    scale = np.where(good, first.calibration.scale, 1)
    polish = 1 if found.polish is None else scene_set.widen(found.polish)
    return GainOffset(
        first.survey.scene.bands,
        as_stored(np.where(good, gain * scale, 0)),
        as_stored(np.where(good, (offset - first.calibration.offset) / scale, 0)),
        good,
        first.meta.calibration,
        first.meta.sun_elevation,
        Effects(_as_in_table(effect, found, scene_set, good) for effect in first.effects),
        first.meta.georef,
        uncertainty_relative=_stored_uncertainty(uncertainty.relative, scene_set, good),
        uncertainty_absolute=_stored_uncertainty(uncertainty.absolute, scene_set, good),
        polish=as_stored(np.where(good, polish, 1.0)),
    )


def _stored_uncertainty(deviation: Floats, scene_set: SceneSet, good: Mask) -> Floats:
    """Return one part of the uncertainty in all bands. Nothing is vouched for in a band that is not good."""
    wide = scene_set.widen(deviation)
    return as_stored(np.where(good & np.isfinite(wide), wide, UNBOUNDED), UNCERTAINTY_DIGITS)


def _as_in_table(effect: Local, found: Estimate, scene_set: SceneSet, good: Mask) -> Local:
    """Turn an effect on the engine's values into one on the stored values, measured from the table's offset."""
    scale = np.where(good, scene_set.first.calibration.scale, 1)
    gain, origin = (np.where(good, scene_set.widen(terms), 0) for terms in (found.gain, found.offset))
    return terms_as_stored(effect.normalised(gain).rescaled(scale, origin))
