"""Opening a cube for a correction that was made before."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from quac_cli.catalog.profiles import load_profile
from quac_cli.engine.fill import Fill
from quac_cli.errors import InputError
from quac_cli.formats.cube import Metadata
from quac_cli.formats.reading import open_cube
from quac_cli.formats.tables.map_geotiff import maps_of
from quac_cli.model.arrays import Array
from quac_cli.model.gain_offset import GainOffset
from quac_cli.model.options import Options
from quac_cli.model.text import shortened
from quac_cli.pipeline.blocks import Workers
from quac_cli.pipeline.conversion import table_for
from quac_cli.pipeline.grid import read_grids, sample_lines
from quac_cli.pipeline.result import Result
from quac_cli.pipeline.scene import Scene, describe_values, for_sampling, same_grid
from quac_cli.pipeline.survey import grid_fill

MEDIAN_PIXELS = 2000
PLAUSIBLE = (-0.02, 1.3)  # the median reflectance of a band, from clear water to sunlit snow
IMPLAUSIBLE_SHARE = 0.15  # of the bands: the edges of an absorption can be anything


@contextmanager
def open_for_table(source: Path, given: GainOffset, owner: str, options: Options) -> Iterator[tuple[Scene, Result]]:
    """The scene, and the correction in its stored values. The table supplies wavelengths to a cube without any."""
    with open_cube(source, options) as opened:
        cube, mapped = for_sampling(opened, bool(given.effects))
        meta, profile = describe_values(cube.meta, options)
        table, notes, warnings = table_for(given, owner, meta, profile)
        warnings += _check_grid(table, owner, meta)
        if meta.wavelengths is None or meta.nominal_wavelengths:
            meta = replace(meta, wavelengths=table.bands.centres, fwhm=table.bands.fwhm)
        if meta.surface_reflectance:
            warnings.append("The input is already surface reflectance.")
        sensor, notes, warnings = profile.name if profile else None, [*meta.notes, *notes], [*meta.warnings, *warnings]
        result = Result(table, sensor=sensor, notes=tuple(notes), warnings=tuple(warnings))
        yield Scene(cube, meta, table.bands, profile or load_profile("generic"), mapped=mapped), result


def look_over(scene: Scene, result: Result, workers: Workers) -> tuple[Fill, Result]:
    """The fill, found just as an estimate finds it; and the correction with what a sample of the pixels shows."""
    (grid,) = read_grids(scene, [sample_lines(scene.meta)], workers)
    table = result.table
    fill, notes = grid_fill(grid, scene.meta, scene.usable | table.good)
    pixels = grid.values[grid.valid(fill)]
    warnings = _misfits(pixels, table, fill) if len(pixels) else ["The input seems to hold no pixel with data."]
    return fill, result._replace(notes=(*result.notes, *notes), warnings=(*result.warnings, *warnings))


def _misfits(pixels: Array, table: GainOffset, fill: Fill) -> list[str]:
    """Signs that the table was not made for values like these."""
    live = table.good & fill.watched & (pixels.max(axis=0) > pixels.min(axis=0))
    dead, warnings = np.flatnonzero(table.good & ~live) + 1, []
    if len(dead):
        warnings.append(
            f"These bands are good in the table, but constant or without data in the input: "
            f"band {shortened(dead.tolist())}."
        )
    few = pixels[:: len(pixels) // MEDIAN_PIXELS + 1][:, live]
    typical = table.gain[live] * (np.sort(few, axis=0)[len(few) // 2] - table.offset[live])
    for wrong, how in ((typical < PLAUSIBLE[0], "well below 0"), (typical > PLAUSIBLE[1], "well above 1")):
        if wrong.sum() > IMPLAUSIBLE_SHARE * len(typical):
            warnings.append(
                f"Most pixels come out {how} in {wrong.sum()} of {len(typical)} bands: the table was probably made "
                "for other units or another atmosphere. Check --units, --src-scale and --src-nodata."
            )
    return warnings


def _check_grid(table: GainOffset, owner: str, meta: Metadata) -> list[str]:
    """Refuse another grid than that of the table's maps; warn where that cannot be told."""
    if not table.effects:
        return []
    from quac_cli.formats.envi.projections import other_system

    name, (lines, samples) = maps_of(table.effects)[0].title, table.effects.image_size
    ours, theirs = table.georef.transform, meta.georef.transform
    if (lines, samples) != (meta.lines, meta.samples):
        raise InputError(
            f"The {name} of {owner} is for another grid: {samples} × {lines} pixels, "
            f"where {meta.path} has {meta.samples} × {meta.lines}."
        )
    if ours and theirs and (not same_grid(ours, theirs) or other_system(table.georef, meta.georef)):
        raise InputError(f"The {name} of {owner} is for another grid than that of {meta.path}: they lie apart.")
    if bool(ours) != bool(theirs):
        return [f"Only one of the {name} and the input is georeferenced; they were taken to cover the same ground."]
    return []
