"""Whole runs, from files to files."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from quac_cli.correction import Correction
from quac_cli.engine.fill import Fill
from quac_cli.errors import InputError
from quac_cli.formats.cube import Cube, OutputSpec
from quac_cli.formats.envi.library import load_library
from quac_cli.formats.staging import Staging
from quac_cli.formats.tables.gain_offset_csv import (
    check_table_name,
    commit_table,
    read_table,
    table_files,
    table_path,
    write_table,
)
from quac_cli.formats.tables.haze_geotiff import haze_path
from quac_cli.formats.writing import open_writer, output_files
from quac_cli.model.options import Options
from quac_cli.model.version import __version__
from quac_cli.pipeline.apply import write_corrected
from quac_cli.pipeline.blocks import Progress, Workers, no_progress
from quac_cli.pipeline.estimate import estimate
from quac_cli.pipeline.reuse import look_over, open_for_table
from quac_cli.pipeline.scene import Scene, open_scene
from quac_cli.pipeline.survey import survey

Tags = Mapping[str, str] | None  # more keys for the output's provenance


def correct_file(
    source: Path, target: Path, options: Options, progress: Progress = no_progress, tags: Tags = None
) -> Correction:
    workers, table = Workers(options.thread_count, progress), table_path(target)
    finals = [*_side_files(table, options), *output_files(target)]
    with open_scene(source, options) as scene, _staging(finals, [scene], options) as staging:
        surveyed = survey(scene, workers, picture=options.report is not None)
        correction = estimate([surveyed], options, workers)
        correction = _write_cube(scene, surveyed.fill, correction, target, staging, options, workers, tags)
        _finish(correction, table, staging, options)
    return correction


def fit_files(
    sources: Sequence[Path | Cube],
    table: Path | None,
    options: Options,
    progress: Progress = no_progress,
    mask: Cube | None = None,
) -> Correction:
    """One estimate from all the cubes. Without `table`, only a report is written, if one is asked for."""
    if table is not None:
        check_table_name(table)
    if not sources:
        raise InputError("There is no cube to fit.")
    if len(sources) > 1 and (options.haze == "variable" or options.mask):
        raise InputError(
            f"{'--mask' if options.mask else '--haze variable'} belongs to one grid: fit one cube at a time."
        )
    workers = Workers(options.thread_count, progress)
    with ExitStack() as stack:
        scenes = [stack.enter_context(open_scene(source, options)) for source in sources]
        scenes = [scene._replace(mask=mask) for scene in scenes] if mask else scenes
        staging = stack.enter_context(_staging(_side_files(table, options), scenes, options))
        pictured = scenes[0] if options.report else None
        correction = estimate([survey(scene, workers, scene is pictured) for scene in scenes], options, workers)
        _finish(correction, table, staging, options)
    return correction


def apply_file(
    source: Path,
    table: Path | Correction,
    target: Path,
    options: Options,
    progress: Progress = no_progress,
    tags: Tags = None,
) -> Correction:
    """The table as it was applied is written beside the output, unless that is where the given one lies."""
    workers, beside, images = Workers(options.thread_count, progress), table_path(target), output_files(target)
    given = table._table if isinstance(table, Correction) else read_table(table)
    read = table_files(table, given.haze is not None) if isinstance(table, Path) else []
    places = set(map(os.path.realpath, read))
    copied = [path for path in table_files(beside, given.haze is not None) if os.path.realpath(path) not in places]
    with (
        open_for_table(source, given, str(table) if read else "the table", options) as (scene, correction),
        _staging([*copied, *images], [scene], options, read) as staging,
    ):
        fill, correction = look_over(scene, correction, workers)
        correction = _write_cube(scene, fill, correction, target, staging, options, workers, tags)
        if beside in copied:
            write_table(beside, correction._table, staging, with_map=haze_path(beside) in copied)
        commit_table(beside, staging)
    return correction


def outputs(target: Path, correction: Correction, options: Options) -> dict[str, Path]:
    """What `correct_file` or `apply_file` wrote, by its JSON key."""
    return {"output": target} | side_outputs(table_path(target), correction, options.report)


def side_outputs(table: Path, correction: Correction, report: str | Path | None) -> dict[str, Path]:
    haze = {"haze_map": haze_path(table)} if correction._table.haze else {}
    return {"table": table} | haze | ({"report": Path(report)} if report else {})


def _side_files(table: Path | None, options: Options) -> list[Path]:
    report = [Path(options.report)] if options.report else []
    return report + (table_files(table, options.haze == "variable") if table else [])


def _staging(finals: Sequence[Path], scenes: Sequence[Scene], options: Options, read: Sequence[Path] = ()) -> Staging:
    named = [Path(one) for one in (options.wavelengths, options.sensor) if isinstance(one, str | Path)]
    library = load_library(Path(options.library)).files if options.library else ()
    inputs = [*(path for scene in scenes for path in scene.files), *filter(os.path.isfile, named), *library, *read]
    return Staging(finals, inputs, options.overwrite)


def _finish(correction: Correction, table: Path | None, staging: Staging, options: Options) -> None:
    """Write the table and the report, and give all outputs their names."""
    if table:
        write_table(table, correction._table, staging)
    if options.report:
        from quac_cli.report.page import render_report

        staging.path(Path(options.report)).write_text(render_report(correction), encoding="utf-8", errors="replace")
    if table:
        commit_table(table, staging)
    else:
        staging.commit()


def _write_cube(
    scene: Scene,
    fill: Fill,
    correction: Correction,
    target: Path,
    staging: Staging,
    options: Options,
    workers: Workers,
    tags: Tags,
) -> Correction:
    dtype, provenance = np.dtype(options.dtype), _provenance(correction, scene.files) | dict(tags or {})
    spec = OutputSpec(scene.meta, dtype, correction.good, provenance, dict(options.creation_options), workers.threads)
    with closing(open_writer(target, spec, staging)) as writer:
        write_corrected(scene.cube, correction._table, fill, dtype, writer, workers)
    return replace(correction, warnings=(*correction.warnings, *writer.warnings))


def _provenance(correction: Correction, inputs: Sequence[Path]) -> dict[str, str]:
    warnings = " ".join(correction.warnings)
    for path in sorted(inputs, key=lambda path: -len(str(path))):  # the bytes must not depend on where they lie
        warnings = warnings.replace(str(path), path.name)
    made = {
        "version": __version__,
        "method": correction.method or "table",
        "sensor": correction.sensor,
        "verdict": correction.verdict,
        "reasons": " ".join(correction.reasons),
        "warnings": warnings,
    }
    return {f"quac {key}": value for key, value in made.items() if value}
