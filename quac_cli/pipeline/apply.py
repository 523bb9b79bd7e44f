"""`quac apply`: correct a scene by a table that was made before."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from quac_cli.acquisition.conversion import table_for
from quac_cli.acquisition.scene import Scene, describe, grid_to_sample, open_ancillary
from quac_cli.catalog.profiles import GENERIC, load_profile
from quac_cli.engine.screening.fill import Fill
from quac_cli.errors import InputError
from quac_cli.formats.geo.grids import same_grid
from quac_cli.formats.metadata import Metadata
from quac_cli.formats.outputs.maps import map_files, map_path
from quac_cli.formats.outputs.side_files import check_table
from quac_cli.formats.outputs.table import read_table, table_files, table_path
from quac_cli.formats.registry import open_cube
from quac_cli.messages import tables as words
from quac_cli.model.arrays import Array
from quac_cli.model.gain_offset import GainOffset
from quac_cli.model.message import MessageLog, Messages
from quac_cli.options import Options
from quac_cli.pipeline.blocks import Progress, Workers, no_progress
from quac_cli.pipeline.output_grid import output_grid
from quac_cli.pipeline.outputs import Outputs, Tags, image_files, provenance
from quac_cli.pipeline.result import Result
from quac_cli.pipeline.sampling import read_lattices, sample_lines
from quac_cli.pipeline.survey import lattice_fill

MEDIAN_PIXELS = 2000
PLAUSIBLE = (-0.02, 1.3)  # the median reflectance of a band, from clear water to sunlit snow
IMPLAUSIBLE_SHARE = 0.15  # of the bands: the edges of an absorption can be anything


def apply_file(
    source: Path,
    stored: Path | GainOffset,
    target: Path,
    options: Options,
    progress: Progress = no_progress,
    tags: Tags = None,
) -> Result:
    """Write the reflectance of `source` to `target`, by a table or the file that holds one.

    The table as it was applied is written beside the output, unless that is where the given one lies.
    """
    log: MessageLog = []
    images, beside = image_files(target, options), table_path(target)
    given = read_table(stored) if isinstance(stored, Path) else stored
    read = table_files(stored, map_files(given.effects)) if isinstance(stored, Path) else []
    copies = _copies(beside, given, read)
    with (
        _open_for_table(source, given, str(stored) if read else "the table", options, log) as (scene, sensor, table),
        Outputs([*copies, *images], [scene], options, log, tags, also_read=read) as outputs,
    ):
        workers = Workers(options.thread_count, progress).reading([scene.cube])
        grid = output_grid(scene, options.bounds)
        fill = _look_over(scene, table, workers, log)
        if beside in copies:
            outputs.check_shared_table(target, table)
        outputs.write_image(target, grid, table, fill, provenance(scene, sensor, None, log), workers)
        outputs.write_table(beside, table, only=copies)
        outputs.commit(beside)
    return Result(table, sensor, None, Messages(log), outputs.written)


def _copies(beside: Path, table: GainOffset, read: list[Path]) -> list[Path]:
    """Return the files of the table that goes beside the output, but for those that are the very ones read."""
    maps, places = map_files(table.effects), set(map(os.path.realpath, read))
    copies = [path for path in table_files(beside, maps) if os.path.realpath(path) not in places]
    check_table(beside, [kind for kind in maps if map_path(beside, kind) in copies])
    return copies


@contextmanager
def _open_for_table(
    source: Path, given: GainOffset, owner: str, options: Options, log: MessageLog
) -> Iterator[tuple[Scene, str | None, GainOffset]]:
    """Open a scene, and give its sensor if that is known, and the table in terms of its stored values.

    The table supplies wavelengths to a cube without any.
    """
    with open_cube(source, options) as opened:
        cube, mapped = grid_to_sample(opened, options.goes_by_place or bool(given.effects.maps))
        meta, profile, messages = describe(cube.meta, options, for_estimate=False)
        log += messages
        table = table_for(given, owner, meta, profile, log)
        _check_grid(table, owner, meta, log)
        if meta.wavelengths is None or meta.nominal_wavelengths:
            meta = replace(meta, wavelengths=table.bands.centres, fwhm=table.bands.fwhm)
        if meta.surface_reflectance:
            log.append(words.already_corrected())
        with open_ancillary(meta, options) as ancillary:
            scene = Scene(cube, meta, table.bands, profile or load_profile(GENERIC), messages, ancillary, mapped)
            yield scene, profile.name if profile else None, table


def _check_grid(table: GainOffset, owner: str, meta: Metadata, log: MessageLog) -> None:
    """Refuse another grid than that of the table's maps, and warn where that cannot be told."""
    if (size := table.effects.image_size) is None:
        return
    title, (lines, samples) = map_files(table.effects)[0].title, size
    if (lines, samples) != (meta.lines, meta.samples):
        raise InputError(
            f"The {title} of {owner} is for another grid: {samples} × {lines} pixels, "
            f"where {meta.path} has {meta.samples} × {meta.lines}."
        )
    if not same_grid(table.georef, meta.georef):
        raise InputError(f"The {title} of {owner} is for another grid than that of {meta.path}: they lie apart.")
    if bool(table.georef.transform) != bool(meta.georef.transform):
        log.append(words.georeferenced_on_one_side(title))


def _look_over(scene: Scene, table: GainOffset, workers: Workers, log: MessageLog) -> Fill:
    """Find the fill, just as an estimate finds it, and check the table against a sample of the pixels."""
    (lattice,) = read_lattices(scene, [sample_lines(scene.meta)], workers)
    fill = lattice_fill(lattice, scene.meta, scene.usable | table.good, log)
    if len(pixels := lattice.values[lattice.valid(fill)]):
        _check_fit(pixels, table, fill, log)
    else:
        log.append(words.no_valid_pixels())
    return fill


def _check_fit(pixels: Array, table: GainOffset, fill: Fill, log: MessageLog) -> None:
    """Warn of signs that the table was not made for values like these."""
    live = table.good & fill.watched & (pixels.max(axis=0) > pixels.min(axis=0))
    if len(dead := np.flatnonzero(table.good & ~live)):
        log.append(words.dead_bands_in_input((dead + 1).tolist()))
    few = pixels[:: len(pixels) // MEDIAN_PIXELS + 1][:, live]
    typical = table.gain[live] * (np.sort(few, axis=0)[len(few) // 2] - table.offset[live])
    for is_too_bright, wrong in ((False, typical < PLAUSIBLE[0]), (True, typical > PLAUSIBLE[1])):
        if wrong.sum() > IMPLAUSIBLE_SHARE * len(typical):
            log.append(words.table_misfit(is_too_bright, int(wrong.sum()), len(typical)))
