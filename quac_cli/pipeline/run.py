"""Whole runs, from files to files."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from quac_cli.engine.fill import Fill
from quac_cli.errors import InputError
from quac_cli.formats.cube import Cube, NoWriter, OutputSpec
from quac_cli.formats.envi.library import load_library
from quac_cli.formats.reading import open_cube
from quac_cli.formats.shared_table import check_shared_table
from quac_cli.formats.shelf import Shelf
from quac_cli.formats.side_files import check_quality, check_report, check_table
from quac_cli.formats.staging import Staging
from quac_cli.formats.tables.gain_offset_csv import (
    commit_table,
    read_table,
    table_files,
    table_path,
    write_table,
)
from quac_cli.formats.tables.map_geotiff import maps_asked_for, maps_of
from quac_cli.formats.writing import check_cog, open_writer, output_files
from quac_cli.model.figures import in_one_line
from quac_cli.model.gain_offset import GainOffset
from quac_cli.model.options import Options
from quac_cli.model.version import __version__
from quac_cli.pipeline.anchors import open_anchors
from quac_cli.pipeline.apply import write_corrected
from quac_cli.pipeline.blocks import Progress, Workers, no_progress
from quac_cli.pipeline.estimate import estimate
from quac_cli.pipeline.frame import Frame, frame_of
from quac_cli.pipeline.result import Result
from quac_cli.pipeline.reuse import look_over, open_for_table
from quac_cli.pipeline.scene import Scene, open_scene
from quac_cli.pipeline.survey import Survey, survey
from quac_cli.pipeline.thinning import gathered

if TYPE_CHECKING:
    from quac_cli.engine.sky.survey import Sky
    from quac_cli.pipeline.anchors import OpenAnchor
    from quac_cli.pipeline.quality import QualityLayer

Tags = Mapping[str, str] | None  # more keys for the output's provenance
Render = Callable[[Result], str]  # makes the report's page; needed where the options ask for one


def correct_file(
    source: Path,
    target: Path,
    options: Options,
    progress: Progress = no_progress,
    tags: Tags = None,
    render: Render | None = None,
) -> Result:
    workers, images, table = Workers(options.thread_count, progress), _images(target, options), table_path(target)
    finals = [*_side_files(table, options), *images]
    with (
        open_scene(source, options) as scene,
        open_anchors([scene], options) as anchors,
        _staging(finals, [scene, *anchors], options) as staging,
    ):
        workers, frame = workers.reading([scene.cube]), frame_of(scene, options)
        surveyed = survey(scene, workers, picture=options.report is not None)
        result, sky = estimate([surveyed], anchors, options, workers)
        result = _sharing_table(result, target)
        with _quality_layer(surveyed, frame, result, sky, staging, options, tags) as layer:
            result = _write_cube(scene, frame, surveyed.fill, result, target, staging, options, workers, tags, layer)
        scene.cube.close()  # GDAL's cache is then free for the report
        return _finish(_recorded(result, "correct", (source, target), options), table, staging, options, render)


def fit_files(
    sources: Sequence[Path | Cube],
    table: Path | None,
    options: Options,
    progress: Progress = no_progress,
    mask: Cube | None = None,
    render: Render | None = None,
) -> Result:
    """One estimate from all the cubes. Without `table`, only a report is written, if one is asked for."""
    finals = _side_files(table, options)
    if not sources:
        raise InputError("There is no cube to fit.")
    on_one_grid = [*["--mask"] * bool(options.mask), *options.effects.values(), *["--quality"] * bool(options.quality)]
    if len(sources) > 1 and on_one_grid:
        raise InputError(f"{on_one_grid[0]} belongs to one grid: fit one cube at a time.")
    workers = Workers(options.thread_count, progress)
    sampling = options if options.goes_by_place else replace(options, grid="sensor")
    with ExitStack() as stack:
        shelf = stack.enter_context(closing(Shelf(lambda path: open_cube(path, sampling))))
        cubes = (shelf.add(source) if isinstance(source, Path) else source for source in sources)
        scenes = [stack.enter_context(open_scene(cube, options)) for cube in cubes]
        scenes = [scene._replace(mask=mask) for scene in scenes] if mask else scenes
        anchors = stack.enter_context(open_anchors(scenes, options))
        staging = stack.enter_context(_staging(finals, [*scenes, *anchors], options))
        workers = workers.reading(scene.cube for scene in scenes)
        pictured = scenes[0] if options.report else None
        surveys = gathered(survey(scene, workers, scene is pictured) for scene in scenes)
        result, sky = estimate(surveys, anchors, options, workers)
        frame = frame_of(scenes[0], options)
        with _quality_layer(surveys[0], frame, result, sky, staging, options) as layer:
            if layer:
                dtype = np.dtype(options.dtype)
                write_corrected(frame, result.table, surveys[0].fill, dtype, NoWriter(), workers, layer)
                result = layer.finished(result)
        named = [*(one if isinstance(one, Path) else "AN_ARRAY_FROM_PYTHON" for one in sources), table or "OUT.csv"]
        return _finish(_recorded(result, "fit", named, options), table, staging, options, render)


def apply_file(
    source: Path,
    table: Path | GainOffset,
    target: Path,
    options: Options,
    progress: Progress = no_progress,
    tags: Tags = None,
) -> Result:
    """The table as it was applied is written beside the output, unless that is where the given one lies."""
    workers, images, beside = Workers(options.thread_count, progress), _images(target, options), table_path(target)
    given = read_table(table) if isinstance(table, Path) else table
    maps = maps_of(given.effects)
    read = table_files(table, maps) if isinstance(table, Path) else []
    places = set(map(os.path.realpath, read))
    copied = [path for path in table_files(beside, maps) if os.path.realpath(path) not in places]
    copied_maps = [kind for kind in maps if kind.beside(beside) in copied]
    check_table(beside, copied_maps)
    with (
        open_for_table(source, given, str(table) if read else "the table", options) as (scene, result),
        _staging([*copied, *images], [scene], options, read) as staging,
    ):
        workers, frame = workers.reading([scene.cube]), frame_of(scene, options)
        fill, result = look_over(scene, result, workers)
        result = _sharing_table(result, target) if beside in copied else result
        result = _write_cube(scene, frame, fill, result, target, staging, options, workers, tags)
        if beside in copied:
            write_table(beside, result.table, staging, copied_maps)
        commit_table(beside, staging)
    return result._replace(outputs={**result.outputs, **table_outputs(beside, result.table)})


def _images(target: Path, options: Options) -> tuple[Path, ...]:
    files = output_files(target)
    if options.cog:
        check_cog(target)
    return files


def _side_files(table: Path | None, options: Options) -> list[Path]:
    """Their paths, once it is sure that none would take the place of a file of another kind."""
    files, maps = [], maps_asked_for(options)
    if options.report:
        check_report(Path(options.report))
        files.append(Path(options.report))
    if options.quality:
        check_quality(Path(options.quality))
        files.append(Path(options.quality))
    if table:
        check_table(table, maps)
        files += table_files(table, maps)
    return files


def _quality_layer(
    surveyed: Survey,
    frame: Frame,
    result: Result,
    sky: Sky | None,
    staging: Staging,
    options: Options,
    tags: Tags = None,
) -> AbstractContextManager[QualityLayer | None]:
    if sky is None or not options.quality:
        return nullcontext()
    from quac_cli.pipeline.quality import QualityLayer

    return closing(QualityLayer(surveyed, frame, result.table, sky, Path(options.quality), staging, tags or {}))


def _sharing_table(result: Result, target: Path) -> Result:
    return result._replace(warnings=(*result.warnings, *check_shared_table(target, result.table)))


def _staging(
    finals: Sequence[Path], opened: Sequence[Scene | OpenAnchor], options: Options, read: Sequence[Path] = ()
) -> Staging:
    given = options.wavelengths, options.sensor, options.src_scale, options.src_offset, options.reference_bands
    named = [Path(one) for one in given if isinstance(one, str | Path)]
    library = load_library(Path(options.library)).files if options.library else ()
    inputs = [*(path for one in opened for path in one.files), *filter(os.path.isfile, named), *library, *read]
    return Staging(finals, inputs, options.overwrite)


def _recorded(result: Result, command: str, paths: Sequence[Path | str], options: Options) -> Result:
    if not options.report:
        return result
    from quac_cli.pipeline.record import record_of

    return result._replace(record=record_of(command, paths, options))


def _finish(result: Result, table: Path | None, staging: Staging, options: Options, render: Render | None) -> Result:
    """Write the table and the report, and give all outputs their names."""
    outputs = dict(result.outputs)
    if table:
        write_table(table, result.table, staging)
        outputs |= table_outputs(table, result.table)
    if options.report and render:
        outputs["report"] = Path(options.report)
        staging.path(outputs["report"]).write_text(render(result), encoding="utf-8", errors="replace")
    if table:
        commit_table(table, staging)
    else:
        staging.commit()
    return result._replace(outputs=outputs)


def table_outputs(path: Path, table: GainOffset) -> dict[str, Path]:
    return {"table": path} | {kind.key: kind.beside(path) for kind in maps_of(table.effects)}


def _write_cube(
    scene: Scene,
    frame: Frame,
    fill: Fill,
    result: Result,
    target: Path,
    staging: Staging,
    options: Options,
    workers: Workers,
    tags: Tags,
    layer: QualityLayer | None = None,
) -> Result:
    dtype, provenance = np.dtype(options.dtype), _provenance(result, scene.files) | dict(tags or {})
    spec = OutputSpec(
        frame.meta,
        dtype,
        result.table.good,
        provenance,
        dict(options.creation_options),
        options.thread_count,
        options.cog,
    )
    with closing(open_writer(target, spec, staging)) as writer:
        write_corrected(frame, result.table, fill, dtype, writer, workers, layer)
    result = result._replace(
        warnings=(*result.warnings, *writer.warnings), notes=(*result.notes, *frame.notes), outputs={"output": target}
    )
    return layer.finished(result) if layer else result


def _provenance(result: Result, inputs: Sequence[Path]) -> dict[str, str]:
    warnings = in_one_line(result.warnings)
    for path in sorted(inputs, key=lambda path: -len(str(path))):  # the bytes must not depend on where they lie
        warnings = warnings.replace(str(path), path.name)
    made = {
        "version": __version__,
        "method": result.method or "table",
        "sensor": result.sensor,
        "verdict": result.verdict,
        "error bound": result.error_bound and f"{result.error_bound:g}",
        "reasons": in_one_line(result.reasons),
        "warnings": warnings,
    }
    return {f"quac {key}": value for key, value in made.items() if value}
