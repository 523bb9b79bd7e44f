"""`quac correct`: estimate a correction from a scene, and write the scene's reflectance."""

from __future__ import annotations

from pathlib import Path

from quac_cli.acquisition.scene import open_scene
from quac_cli.formats.outputs.table import table_path
from quac_cli.model.message import MessageLog, Messages
from quac_cli.options import Options
from quac_cli.pipeline.blocks import Progress, Workers, no_progress
from quac_cli.pipeline.estimate import estimate_correction, open_known_reflectance
from quac_cli.pipeline.output_grid import output_grid
from quac_cli.pipeline.outputs import Outputs, Render, Tags, image_files, provenance, run_mark, side_files
from quac_cli.pipeline.result import Result
from quac_cli.pipeline.survey import survey_scene


def correct_file(
    source: Path,
    target: Path,
    options: Options,
    progress: Progress = no_progress,
    tags: Tags = None,
    render: Render | None = None,
) -> Result:
    """Write the reflectance of `source` to `target`, with its table and whatever else the options ask for."""
    log: MessageLog = []
    images, table = image_files(target, options), table_path(target)
    files = [*side_files(table, options), *images]
    with (
        open_scene(source, options) as scene,
        open_known_reflectance([scene], options) as known,
        Outputs(files, [scene, *known], options, log, tags) as outputs,
    ):
        workers = Workers(options.thread_count, progress).reading([scene.cube])
        grid = output_grid(scene, options.bounds)
        survey = survey_scene(scene, workers, with_picture=options.report is not None)
        found = estimate_correction([survey], known, options, workers, log)
        outputs.check_shared_table(target, found.table)
        with outputs.quality_layer(survey, grid, found) as layer:
            made = provenance(scene, scene.profile.name, found.assessment, log) | run_mark(survey, found.table)
            outputs.write_image(target, grid, found.table, survey.fill, made, workers, layer)
        scene.cube.close()  # GDAL's cache is then free for the report
        outputs.write_table(table, found.table)
        result = Result(found.table, scene.profile.name, found.assessment, Messages(log), {}, outputs.quality)
        outputs.write_report(render, result, found.diagnostics, "correct", (source, target))
        outputs.commit(table)
    return result._replace(outputs=outputs.written)
