"""From open scenes to one frozen result."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from quac_cli.arrays import Flags
from quac_cli.calibration import Calibration
from quac_cli.correction import Correction
from quac_cli.engine.channels import find_channels
from quac_cli.engine.estimate import Estimate
from quac_cli.errors import SceneError
from quac_cli.gain_offset import GainOffset, as_stored
from quac_cli.library import load_library
from quac_cli.options import Options
from quac_cli.pipeline.blocks import Workers
from quac_cli.pipeline.pool import Pool, pooled
from quac_cli.pipeline.published import estimate_published
from quac_cli.pipeline.scene import Scene
from quac_cli.pipeline.survey import Survey

SMALL_SCENE_PIXELS = 1000
LISTED_BANDS = 12


def estimate(surveys: Sequence[Survey], options: Options, workers: Workers) -> Correction:
    scene = surveys[0].scene
    count = scene.meta.count
    calibration = scene.meta.calibration or Calibration(np.ones(count), np.zeros(count))
    pool = pooled(surveys, [calibration])
    library = load_library(Path(options.library) if options.library else None).at(pool.bands)
    channels = find_channels(pool.bands, scene.profile)
    found, notes = estimate_published(pool, channels, library, calibration.units, workers)
    table = _in_stored_values(found, pool)
    warnings = [*scene.meta.warnings, *_band_warnings(scene, table.good)]
    if len(pool.sample) < SMALL_SCENE_PIXELS:
        warnings.append(f"Only {len(pool.sample)} pixels have data: too few for a reliable estimate.")
    notes = [*scene.meta.notes, *surveys[0].notes, *notes]
    return Correction(table, scene.profile.name, options.method, found.level, tuple(notes), tuple(warnings))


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
