"""From open scenes to one frozen result."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from quac_cli.catalog.scalings import conventions_for
from quac_cli.correction import Correction
from quac_cli.engine.atmosphere.sunlight import sun_distance
from quac_cli.engine.estimate import Estimate
from quac_cli.engine.published.channels import find_channels
from quac_cli.engine.refined.method import Known, Refined, refined_estimate
from quac_cli.engine.verdict import ALREADY_CORRECTED, POOR, SMALL_SCENE_PIXELS, scene_concerns, verdict
from quac_cli.errors import PoorVerdictError, SceneError
from quac_cli.formats.envi.library import load_library
from quac_cli.model.arrays import Flags
from quac_cli.model.gain_offset import GainOffset, as_stored
from quac_cli.model.haze_map import Haze
from quac_cli.model.options import LOWEST_SUN, Options
from quac_cli.pipeline.blocks import Workers
from quac_cli.pipeline.haze import handle_haze
from quac_cli.pipeline.pool import Pool, pooled
from quac_cli.pipeline.scene import Scene
from quac_cli.pipeline.survey import Survey

LISTED_BANDS = 12


def estimate(surveys: Sequence[Survey], options: Options, workers: Workers) -> Correction:
    pool, warnings = pooled(surveys)
    scene = surveys[0].scene
    library = load_library(Path(options.library) if options.library else None).at(pool.bands)
    channels, known = find_channels(pool.bands, scene.profile), _known(pool)
    refined = refined_estimate(pool.bands, channels, library, pool.sample, known)
    haze = handle_haze(pool, refined, options, workers)
    if haze.pool is not pool:
        pool = haze.pool
        refined = refined_estimate(pool.bands, channels, library, pool.sample, known, haze.clearest)
    found, notes = refined.estimate, _refined_notes(refined)
    if options.method == "published":  # the refined estimate still serves to judge it
        from quac_cli.pipeline.published import estimate_published

        found, notes = estimate_published(pool, channels, library, known.units, haze.zero, workers)
    table = _in_stored_values(found, pool)
    concerns = [*scene_concerns(refined, found), *haze.concerns]
    warnings += [*_warnings(pool, refined, table.good), *haze.warnings]
    if any(survey.scene.meta.surface_reflectance for survey in surveys) or refined.choice.already_corrected:
        concerns.insert(0, ALREADY_CORRECTED)
        warnings.append("The input is already surface reflectance.")
    grade, reasons = verdict(concerns)
    if options.strict and grade == POOR:
        raise PoorVerdictError(f"{scene.meta.path}: the verdict is poor, so --strict wrote nothing. {reasons[0]}")
    notes = [*scene.meta.notes, *(note for survey in surveys for note in survey.notes), *notes, *haze.notes]
    diagnostics = None
    if options.report:
        from quac_cli.pipeline.diagnostics import diagnose

        diagnostics = diagnose(pool, channels, found.steps, found is refined.estimate)
    return Correction(
        table,
        sensor=scene.profile.name,
        method=options.method,
        verdict=grade,
        reasons=reasons,
        level=found.level,
        notes=tuple(dict.fromkeys(notes)),
        warnings=tuple(dict.fromkeys(warnings)),
        _diagnostics=diagnostics,
    )


def _known(pool: Pool) -> Known:
    scene = pool.first.survey.scene
    meta, some = scene.meta, pool.first.survey.sample.spectra[:100, pool.good]
    whole = bool((some % 1 == 0).all())
    eight_bits = meta.dtype.itemsize == 1 and meta.calibration is None
    conventions = conventions_for(scene.profile.name, scene.profile.extends, eight_bits=eight_bits, whole=whole)
    units = meta.calibration.units if meta.calibration else None
    return Known(
        units, meta.sun_elevation and max(meta.sun_elevation, LOWEST_SUN), sun_distance(meta.date), conventions
    )


def _warnings(pool: Pool, refined: Refined, good: Flags) -> list[str]:
    scene = pool.first.survey.scene
    warnings = [warning for member in pool.members for warning in member.survey.scene.meta.warnings]
    warnings += [*_calibration_warnings(refined, scene), *_band_warnings(scene, good)]
    if len(pool.sample) < SMALL_SCENE_PIXELS:
        warnings.append(f"Only {len(pool.sample)} pixels have data: too few for a reliable estimate.")
    return warnings


def _refined_notes(refined: Refined) -> list[str]:
    notes = []
    if solar := refined.solar:
        water = f", and {solar.water:.1f} g/cm2 of water vapour along the light's path" if solar.water else ""
        notes.append(f"The scene shows haze of optical depth about {solar.haze:.2f}{water}.")
    if (share := refined.cover.cloud.mean()) >= 0.01:
        notes.append(f"{share:.0%} of the pixels stayed out of the estimate as cloud, snow, glint or saturation.")
    return notes


def _calibration_warnings(refined: Refined, scene: Scene) -> list[str]:
    choice, declared = refined.choice, scene.meta.calibration
    preferred = choice if choice.overruled else choice.rival
    if preferred is None or declared is None:
        return []
    likely = f"they look like {preferred.name}" if preferred.name else "they look like uncalibrated counts"
    outcome = "The declared units were set aside" if choice.overruled else "They were used as declared"
    return [
        f"The values are declared as {declared.units}, but {likely}: the units or the scale are probably wrong. "
        f"{outcome}; check --units and --src-scale."
    ]


def _in_stored_values(found: Estimate, pool: Pool) -> GainOffset:
    """The estimate for all bands, in terms of the first cube's stored values."""
    scene, calibration = pool.first.survey.scene, pool.first.calibration
    gain, offset = pool.widen(found.gain), pool.widen(found.offset)
    good = np.isfinite(gain) & np.isfinite(offset) & (gain > 0)
    if not good.any():
        raise SceneError(f"{scene.meta.path} has no band with enough signal to correct.")
    scale = np.where(good, calibration.scale, 1)
    gain, offset = np.where(good, gain * scale, 0), np.where(good, (offset - calibration.offset) / scale, 0)
    meta, haze = scene.meta, pool.first.haze
    if haze:  # the table measures the haze's offset from its own
        dimming = np.where(good, haze.dimming, 0)
        rise = np.where(good, (haze.offset - dimming * pool.widen(found.offset)) / scale, 0)
        haze = Haze(haze.map, as_stored(rise), as_stored(dimming))
    gain, offset = as_stored(gain), as_stored(offset)
    return GainOffset(scene.bands, gain, offset, good, meta.calibration, meta.sun_elevation, haze, meta.georef)


def _band_warnings(scene: Scene, good: Flags) -> list[str]:
    dead = np.flatnonzero(scene.usable & ~good)
    if not len(dead):
        return []
    names = ", ".join(band_label(scene, band) for band in dead[:LISTED_BANDS].tolist())
    more = f" and {len(dead) - LISTED_BANDS} more" if len(dead) > LISTED_BANDS else ""
    return [f"Constant or without signal, so written as 0 and flagged bad: {names}{more}."]


def band_label(scene: Scene, band: int) -> str:
    name = f"{scene.meta.band_names[band]}, " if scene.meta.band_names and scene.meta.band_names[band] else ""
    return f"band {band + 1} ({name}{scene.bands.centres[band]:.0f} nm)"
