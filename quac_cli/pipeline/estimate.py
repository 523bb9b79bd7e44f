"""From open scenes to one frozen result."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np

from quac_cli.engine.atmosphere.sunlight import sun_distance
from quac_cli.engine.channels import find_channels
from quac_cli.engine.estimate import Estimate
from quac_cli.engine.inputs import Acquisition, Inputs
from quac_cli.engine.solve import Solution, solve
from quac_cli.errors import PoorVerdictError, SceneError
from quac_cli.formats.envi.library import load_library
from quac_cli.model.arrays import Flags
from quac_cli.model.effects import Effects
from quac_cli.model.findings import POOR
from quac_cli.model.gain_offset import GainOffset, as_stored, effects_as_stored
from quac_cli.model.options import LOWEST_SUN, Options
from quac_cli.model.spectra import Pixels
from quac_cli.model.text import shortened
from quac_cli.pipeline.blocks import Workers
from quac_cli.pipeline.heap import release_freed_memory
from quac_cli.pipeline.idle_flags import idle_for_estimate
from quac_cli.pipeline.pool import Pool, pooled
from quac_cli.pipeline.result import Result
from quac_cli.pipeline.scene import Scene
from quac_cli.pipeline.survey import Survey
from quac_cli.pipeline.wording import in_words
from quac_cli.pipeline.wording.advice import Advice
from quac_cli.pipeline.wording.assumptions import calibration_used

if TYPE_CHECKING:
    from quac_cli.engine.sky.survey import Sky
    from quac_cli.pipeline.anchors import OpenAnchor
    from quac_cli.pipeline.diagnostics import Diagnostics


def estimate(
    surveys: Sequence[Survey], anchors: Sequence[OpenAnchor], options: Options, workers: Workers
) -> tuple[Result, Sky | None]:
    """Also the clouds and their shadows, where a quality layer is to be written."""
    scene = surveys[0].scene
    pool, warnings = pooled(surveys, workers)
    solution = solve(_inputs(pool, options), options, anchors)
    if solution.sky or pool is not solution.inputs.pixels:
        release_freed_memory()
    pool = cast(Pool, solution.inputs.pixels)  # with the maps, if any were made
    found, verdict, advice = solution.estimate, solution.verdict, Advice(scene, pool.good, pool.stored_alike)
    table = _in_stored_values(found, pool)
    negative_share = _negative_share(pool, found, table.good)
    words = in_words(solution, advice, negative_share)
    if options.strict and verdict.grade == POOR:
        gravest = words.reasons[0].text
        raise PoorVerdictError(f"{scene.meta.path}: the verdict is poor, so --strict wrote nothing. {gravest}")
    warnings += [warning for survey in surveys for warning in survey.scene.meta.warnings]
    warnings += [
        *words.warnings,
        *_band_warnings(scene, table.good),
        *idle_for_estimate(scene.meta, options, found.scale),
    ]
    notes = [*scene.meta.notes, *(note for survey in surveys for note in survey.notes), *words.notes]
    result = Result(
        table,
        sensor=scene.profile.name,
        method=options.method,
        verdict=verdict.grade,
        error_bound=verdict.error_bound,
        reasons=tuple(one.text for one in words.reasons),
        reason_codes=tuple(one.code for one in words.reasons),
        level=words.level,
        notes=tuple(dict.fromkeys(notes)),
        details=words.details,
        warnings=tuple(dict.fromkeys(warnings)),
        calibration=calibration_used(found, advice),
        geometry=scene.meta.geometry,
        atmosphere=found.atmosphere,
        negative_share=negative_share,
        diagnostics=_diagnostics(pool, solution, options),
    )
    if anchors:
        from quac_cli.pipeline.wording.ties import with_ties

        result = with_ties(result, [tie.fit for tie in solution.ties], [anchor.remarks for anchor in anchors])
    return result, solution.sky and _in_terms_of(table, solution.sky, pool, found)


def _in_terms_of(table: GainOffset, sky: Sky, pool: Pool, found: Estimate) -> Sky:
    return sky._replace(shadows=_stored_effects(Effects(shadows=sky.shadows), pool, found, table.good).shadows)


def _stored_effects(effects: Effects, pool: Pool, found: Estimate, good: Flags) -> Effects:
    """The table measures their offsets from its own."""
    scale, origin = np.where(good, pool.first.calibration.scale, 1), np.where(good, pool.widen(found.offset), 0)
    if effects.shadows:
        effects = replace(effects, shadows=effects.shadows.as_reflectance(np.where(good, pool.widen(found.gain), 0)))
    return effects_as_stored(effects.rescaled(scale, origin))


def _diagnostics(pool: Pool, solution: Solution, options: Options) -> Diagnostics | None:
    if not options.report:
        return None
    from quac_cli.pipeline.diagnostics import diagnose

    return diagnose(pool, solution, options.method)


def _negative_share(pool: Pool, found: Estimate, corrected: Flags) -> float:
    """Of the sampled values, those of the stray pixels too."""
    bands = corrected[pool.good]
    strays = [member.in_good_bands(member.survey.strays) for member in pool.images]
    zero = np.where(bands, found.offset, -np.inf).astype(pool.sample.spectra.dtype)
    shares = [
        np.count_nonzero(pixels.spectra < zero) / max(len(pixels), 1) for pixels in (pool.sample, Pixels.join(strays))
    ]
    counts = sum(len(member.survey.sample) for member in pool.images), sum(map(len, strays))
    return float(np.average(shares, weights=counts) / bands.sum())


def _inputs(pool: Pool, options: Options) -> Inputs:
    profile = pool.first.survey.scene.profile
    library = load_library(Path(options.library) if options.library else None).at(pool.bands)
    return Inputs(pool, pool.bands, profile, library, find_channels(pool.bands, profile), _acquisition(pool))


def _acquisition(pool: Pool) -> Acquisition:
    meta, some_pixels = pool.first.meta, pool.first.survey.sample.spectra[:100, pool.good]
    applied = pool.first.calibration[pool.good]
    return Acquisition(
        units=meta.calibration.units if meta.calibration else None,
        factors=(float(applied.scale[0]), float(applied.offset[0])),
        sun_elevation=meta.sun_elevation and max(meta.sun_elevation, LOWEST_SUN),
        sun_source=meta.sun_source,
        geometry=meta.geometry,
        sun_distance=sun_distance(meta.date),
        eight_bits=meta.dtype.itemsize == 1 and meta.calibration is None,
        whole_numbers=bool((some_pixels % 1 == 0).all()),
        vendor_calibration=meta.vendor_calibration,
        marked_as_corrected=any(image.meta.surface_reflectance for image in pool.images),
    )


def _in_stored_values(found: Estimate, pool: Pool) -> GainOffset:
    """The estimate for all bands, in terms of the first cube's stored values."""
    scene, calibration = pool.first.survey.scene, pool.first.calibration
    gain, offset = pool.widen(found.gain), pool.widen(found.offset)
    good = np.isfinite(gain) & np.isfinite(offset) & (gain > 0)
    if not good.any():
        raise SceneError(f"{scene.meta.path} has no band with enough signal to correct.")
    scale = np.where(good, calibration.scale, 1)
    gain, offset = np.where(good, gain * scale, 0), np.where(good, (offset - calibration.offset) / scale, 0)
    effects = _stored_effects(pool.first.effects, pool, found, good)
    meta, gain, offset = scene.meta, as_stored(gain), as_stored(offset)
    return GainOffset(scene.bands, gain, offset, good, meta.calibration, meta.sun_elevation, effects, meta.georef)


def _band_warnings(scene: Scene, good: Flags) -> list[str]:
    dead = np.flatnonzero(scene.usable & ~good)
    if not len(dead):
        return []
    names = shortened([band_label(scene, band) for band in dead.tolist()])
    return [f"These bands are constant or without signal, so they are written as 0 and flagged bad: {names}."]


def band_label(scene: Scene, band: int) -> str:
    name = f"{scene.meta.band_names[band]}, " if scene.meta.band_names and scene.meta.band_names[band] else ""
    return f"band {band + 1} ({name}{scene.bands.centres[band]:.0f} nm)"
