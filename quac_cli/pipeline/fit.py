"""`quac fit`: one estimate from one or several scenes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path

from quac_cli.acquisition.scene import Scene, open_scene
from quac_cli.errors import InputError
from quac_cli.formats.cube import Cube
from quac_cli.formats.cube.caches import OpenDatasetCache
from quac_cli.formats.registry import Downloads, open_cube
from quac_cli.model.message import MessageLog, Messages
from quac_cli.model.option import refuse_url
from quac_cli.options import Options
from quac_cli.pipeline.blocks import Progress, Workers, no_progress
from quac_cli.pipeline.estimate import estimate_correction, open_known_reflectance
from quac_cli.pipeline.last_pass import write_quality_alone
from quac_cli.pipeline.output_grid import output_grid
from quac_cli.pipeline.outputs import Outputs, Render, side_files
from quac_cli.pipeline.result import Result
from quac_cli.pipeline.scene_set import thinned_surveys
from quac_cli.pipeline.survey import survey_scene


def fit_scenes(
    sources: Sequence[Path | Cube],
    table: Path | None,
    options: Options,
    progress: Progress = no_progress,
    mask: Cube | None = None,
    render: Render | None = None,
) -> Result:
    """Make one estimate from all the scenes, and write it to `table` if that is given.

    `mask` is one that is open already, as an array from Python is.
    """
    log: MessageLog = []
    refuse_url(table or "", "OUT.csv")
    files = side_files(table, options)
    _check_count(len(sources), options)
    with (
        _open_scenes(sources, mask, options) as scenes,
        open_known_reflectance(scenes, options) as known,
        Outputs(files, [*scenes, *known], options, log) as outputs,
    ):
        workers = Workers(options.thread_count, progress).reading(scene.cube for scene in scenes)
        pictured = scenes[0] if options.report else None
        surveys = thinned_surveys(survey_scene(scene, workers, with_picture=scene is pictured) for scene in scenes)
        found = estimate_correction(surveys, known, options, workers, log)
        grid = output_grid(scenes[0], bounds=None)
        with outputs.quality_layer(surveys[0], grid, found) as layer:
            if layer:
                write_quality_alone(grid, found.table, surveys[0].fill, workers, layer)
        if table:
            outputs.write_table(table, found.table)
        result = Result(found.table, scenes[0].profile.name, found.assessment, Messages(log), {}, outputs.quality)
        names = [one if isinstance(one, Path) else "AN_ARRAY_FROM_PYTHON" for one in sources]
        outputs.write_report(render, result, found.diagnostics, "fit", [*names, table or "OUT.csv"])
        outputs.commit(table)
    return result._replace(outputs=outputs.written)


def _check_count(count: int, options: Options) -> None:
    if not count:
        raise InputError("There is no cube to fit.")
    for option in options.given:
        if count > 1 and option.one_scene and options.is_switched_on(option):
            raise InputError(f"{option.flag_to_switch_on} belongs to one grid: fit one cube at a time.")


@contextmanager
def _open_scenes(sources: Sequence[Path | Cube], mask: Cube | None, options: Options) -> Iterator[list[Scene]]:
    """Open any number of scenes, of which only a few hold their files open at a time."""
    reading = options if options.goes_by_place else options.replace(grid="sensor")
    opener = partial(open_cube, options=reading, downloads=Downloads())
    with ExitStack() as stack:
        cache = stack.enter_context(closing(OpenDatasetCache(opener)))
        cubes = (cache.add(source) if isinstance(source, Path) else source for source in sources)
        scenes = [stack.enter_context(open_scene(cube, options)) for cube in cubes]
        yield [scene._replace(ancillary={**scene.ancillary, "mask": mask}) for scene in scenes] if mask else scenes
