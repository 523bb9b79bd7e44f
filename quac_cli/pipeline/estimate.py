"""From open scenes to one frozen result."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from quac_cli.arrays import Flags
from quac_cli.calibration import Calibration
from quac_cli.conventions import conventions_for
from quac_cli.correction import Correction
from quac_cli.engine.channels import find_channels
from quac_cli.engine.estimate import Estimate
from quac_cli.engine.refined.method import Known, Refined, refined_estimate
from quac_cli.engine.verdict import ALREADY_CORRECTED, SMALL_SCENE_PIXELS, scene_concerns, verdict
from quac_cli.errors import SceneError
from quac_cli.gain_offset import GainOffset, as_stored
from quac_cli.library import load_library
from quac_cli.options import Options
from quac_cli.pipeline.blocks import Workers
from quac_cli.pipeline.pool import Pool, pooled
from quac_cli.pipeline.published import estimate_published
from quac_cli.pipeline.scene import Scene
from quac_cli.pipeline.survey import Survey

LISTED_BANDS = 12
ORBIT_ECCENTRICITY, PERIHELION_DAY = 0.01672, 4


def estimate(surveys: Sequence[Survey], options: Options, workers: Workers) -> Correction:
    scene = surveys[0].scene
    count = scene.meta.count
    calibration = scene.meta.calibration or Calibration(np.ones(count), np.zeros(count))
    pool = pooled(surveys, [calibration])
    library = load_library(Path(options.library) if options.library else None).at(pool.bands)
    channels = find_channels(pool.bands, scene.profile)
    refined = refined_estimate(pool.bands, channels, library, pool.sample, _known(scene))
    found, notes = refined.estimate, _refined_notes(refined)
    if options.method == "published":  # the refined estimate still serves to judge it
        found, notes = estimate_published(pool, channels, library, calibration.units, workers)
    table = _in_stored_values(found, pool)
    concerns = list(scene_concerns(refined, found))
    warnings = [*scene.meta.warnings, *_calibration_warnings(refined, scene), *_band_warnings(scene, table.good)]
    if scene.meta.surface_reflectance or refined.choice.already_corrected:
        concerns.insert(0, ALREADY_CORRECTED)
        warnings.append(f"{scene.meta.path.name} is already surface reflectance.")
    if len(pool.sample) < SMALL_SCENE_PIXELS:
        warnings.append(f"Only {len(pool.sample)} pixels have data: too few for a reliable estimate.")
    grade, reasons = verdict(concerns)
    notes = [*scene.meta.notes, *surveys[0].notes, *notes]
    return Correction(
        table, scene.profile.name, options.method, grade, reasons, found.level, tuple(notes), tuple(warnings)
    )


def _known(scene: Scene) -> Known:
    meta = scene.meta
    distance = 1.0
    if meta.date:
        distance -= ORBIT_ECCENTRICITY * np.cos(2 * np.pi * (meta.date.timetuple().tm_yday - PERIHELION_DAY) / 365.25)
    eight_bits = meta.dtype.itemsize == 1 and meta.calibration is None
    conventions = conventions_for(scene.profile.name, scene.profile.extends, eight_bits=eight_bits)
    return Known(meta.calibration.units if meta.calibration else None, meta.sun_elevation, distance, conventions)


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
    meta = scene.meta
    return GainOffset(scene.bands, as_stored(gain), as_stored(offset), good, meta.calibration, meta.sun_elevation)


def _band_warnings(scene: Scene, good: Flags) -> list[str]:
    dead = np.flatnonzero(scene.usable & ~good)
    if not len(dead):
        return []
    names = ", ".join(band_label(scene, band) for band in dead[:LISTED_BANDS].tolist())
    more = f" and {len(dead) - LISTED_BANDS} more" if len(dead) > LISTED_BANDS else ""
    return [f"Constant or without data, so written as 0 and flagged bad: {names}{more}."]


def band_label(scene: Scene, band: int) -> str:
    name = f"{scene.meta.band_names[band]}, " if scene.meta.band_names and scene.meta.band_names[band] else ""
    return f"band {band + 1} ({name}{scene.bands.centres[band]:.0f} nm)"
