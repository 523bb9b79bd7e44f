"""Whole runs, from files to files."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from quac_cli._version import __version__
from quac_cli.correction import Correction
from quac_cli.engine.fill import Fill
from quac_cli.errors import PoorVerdictError
from quac_cli.formats.cube import OutputSpec
from quac_cli.formats.staging import Staging
from quac_cli.formats.table import table_path, write_table
from quac_cli.formats.writing import open_writer, output_files
from quac_cli.options import Options
from quac_cli.pipeline.apply import write_corrected
from quac_cli.pipeline.blocks import Progress, Workers, no_progress
from quac_cli.pipeline.estimate import estimate
from quac_cli.pipeline.scene import Scene, open_scene
from quac_cli.pipeline.survey import survey


def correct_file(
    source: Path,
    target: Path,
    options: Options,
    progress: Progress = no_progress,
    tags: Mapping[str, str] | None = None,
) -> Correction:
    workers = Workers(options.thread_count, progress)
    finals = [table_path(target), *output_files(target)]
    with open_scene(source, options) as scene, Staging(finals, scene.files, options.overwrite) as staging:
        surveyed = survey(scene, workers)
        correction = estimate([surveyed], options, workers)
        _check_verdict(correction, source, options)
        write_table(staging.path(table_path(target)), correction._table)
        correction = _write_cube(scene, surveyed.fill, correction, target, staging, options, workers, tags)
        staging.commit()
    return correction


def _check_verdict(correction: Correction, source: Path, options: Options) -> None:
    if options.strict and correction.verdict == "poor":
        raise PoorVerdictError(f"{source}: the verdict is poor, so --strict wrote nothing. {correction.reasons[0]}")


def _write_cube(
    scene: Scene,
    fill: Fill,
    correction: Correction,
    target: Path,
    staging: Staging,
    options: Options,
    workers: Workers,
    tags: Mapping[str, str] | None,
) -> Correction:
    dtype = np.dtype(options.dtype)
    spec = OutputSpec(
        scene.meta,
        dtype,
        correction.good,
        _provenance(correction) | dict(tags or {}),
        dict(options.creation_options),
        workers.threads,
    )
    writer = open_writer(target, spec, staging)
    write_corrected(scene.cube, correction._table, fill, dtype, writer, workers)
    return replace(correction, warnings=(*correction.warnings, *writer.warnings))


def _provenance(correction: Correction) -> dict[str, str]:
    made = {
        "version": __version__,
        "method": correction.method,
        "sensor": correction.sensor,
        "verdict": correction.verdict,
        "reasons": " ".join(correction.reasons),
        "warnings": " ".join(correction.warnings),
    }
    return {f"quac {key}": value for key, value in made.items() if value}


def outputs(target: Path, correction: Correction, options: Options) -> dict[str, Path]:
    """What `correct_file` wrote, by its JSON key."""
    return {"output": target, "table": table_path(target)}
