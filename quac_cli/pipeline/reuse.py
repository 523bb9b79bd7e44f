"""Opening a cube for a correction that was made before."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from quac_cli.catalog import load_profile
from quac_cli.correction import Correction
from quac_cli.errors import InputError
from quac_cli.formats.cube import Metadata
from quac_cli.formats.reading import open_cube
from quac_cli.gain_offset import GainOffset
from quac_cli.options import Options
from quac_cli.pipeline.conversion import table_for
from quac_cli.pipeline.scene import Scene, describe, same_grid


@contextmanager
def open_for_table(source: Path, given: Correction, owner: str, options: Options) -> Iterator[tuple[Scene, Correction]]:
    """The scene, and the correction in its stored values. The table supplies wavelengths to a cube without any."""
    with open_cube(source, options.resolution) as cube:
        meta, profile = describe(cube.meta, options)
        table, warnings = table_for(given._table, owner, meta)
        _check_grid(table, owner, meta)
        if meta.wavelengths is None:
            meta = replace(meta, wavelengths=table.bands.centres, fwhm=table.bands.fwhm)
        if meta.surface_reflectance:
            warnings.append(f"{meta.path.name} is already surface reflectance.")
        sensor, notes = profile.name if profile else None, meta.notes
        correction = replace(given, _table=table, sensor=sensor, notes=notes, warnings=(*meta.warnings, *warnings))
        yield Scene(cube, meta, table.bands, profile or load_profile("generic")), correction


def _check_grid(table: GainOffset, owner: str, meta: Metadata) -> None:
    if table.haze is None:
        return
    cells, ours, theirs = table.haze.map, table.georef.transform, meta.georef.transform
    if (cells.lines, cells.samples) != (meta.lines, meta.samples):
        raise InputError(
            f"The haze map of {owner} is for another grid: {cells.samples} × {cells.lines} pixels, "
            f"where {meta.path} has {meta.samples} × {meta.lines}."
        )
    if ours and theirs and not same_grid(ours, theirs):
        raise InputError(f"The haze map of {owner} is for another grid than that of {meta.path}: they lie apart.")
