"""What a folder of bands, a VRT and a STAC item share: bands from several files as one cube."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from quac_cli.errors import InputError
from quac_cli.formats.composite import Joined, lies_elsewhere
from quac_cli.formats.cube import Cube, Metadata
from quac_cli.formats.envi.describe import describe
from quac_cli.formats.envi.projections import other_system
from quac_cli.formats.kept import kept

MOST_PIXEL_RATIO = 12


class Band(NamedTuple):
    cube: Cube
    place: int  # in that cube
    name: str


def stacked(
    path: Path, kind: str, bands: Sequence[Band], header: dict[str, str], size: tuple[int, int] | None = None
) -> Cube:
    """On the grid of this size, or else on the one that most files have. `header` adds to what the files say."""
    parts = list({id(band.cube): band.cube for band in bands}.values())
    sizes = [(part.meta.lines, part.meta.samples) for part in parts]
    grid = sizes.index(size if size in sizes else max(sizes, key=lambda one: (Counter(sizes)[one], one)))
    for part in parts:
        _check_fit(path, part.meta, parts[grid].meta)
    starts = dict(zip(map(id, parts), np.cumsum([0, *(part.meta.count for part in parts)]).tolist(), strict=False))
    cube = Joined([kept(part) for part in parts], [starts[id(band.cube)] + band.place for band in bands], grid)
    meta = replace(cube.meta, path=path, files=(path, *cube.meta.files), format=kind)
    names = tuple(band.name or f"Band {number}" for number, band in enumerate(bands, 1))
    meta = describe(replace(meta, band_names=names), _shared(bands) | header)
    if len({str(part.meta.nodata) for part in parts}) > 1 and "data ignore value" not in header:
        meta = meta.warned(f"The files differ in their no-data value; {meta.nodata} was used. --src-nodata sets it.")
    cube.meta = replace(
        meta, surface_reflectance=meta.surface_reflectance or any(part.meta.surface_reflectance for part in parts)
    )
    return cube


def _check_fit(path: Path, part: Metadata, grid: Metadata) -> None:
    ratios = np.array([part.lines / grid.lines, part.samples / grid.samples])
    is_placed = bool(part.georef.transform and grid.georef.transform)
    is_sized = (np.maximum(ratios, 1 / ratios) <= MOST_PIXEL_RATIO).all() if is_placed else (ratios == 1).all()
    if not is_sized or lies_elsewhere(part, grid) or other_system(part.georef, grid.georef):
        raise InputError(
            f"{path}: {part.path.name} ({part.samples} × {part.lines} pixels) does not cover the same ground as "
            f"{grid.path.name} ({grid.samples} × {grid.lines}), so they are not bands of one image."
        )


def _shared(bands: Sequence[Band]) -> dict[str, str]:
    """What every file says of its own band, in ENVI's words."""
    metas, header = [band.cube.meta for band in bands], {}
    lists = {
        "wavelength": [meta.wavelengths if not meta.nominal_wavelengths else None for meta in metas],
        "fwhm": [meta.fwhm for meta in metas],
    }
    calibrations = [meta.calibration for meta in metas if meta.calibration]
    if len(calibrations) == len(metas) and len({one.units for one in calibrations}) == 1:
        lists |= {
            "data gain values": [one.scale for one in calibrations],
            "data offset values": [one.offset for one in calibrations],
        }
        header["data units"] = {"reflectance": "TOA reflectance"}.get(units := calibrations[0].units or "", units)
    for key, values in lists.items():
        if all(one is not None for one in values):
            header[key] = listed([one[band.place] for one, band in zip(values, bands, strict=True) if one is not None])
    header["bbl"] = listed([band.place not in band.cube.meta.bad_bands for band in bands])
    header["acquisition time"] = next((str(meta.time or meta.date) for meta in metas if meta.date), "")
    header["sun elevation"] = next((str(meta.sun_elevation) for meta in metas if meta.sun_elevation), "")
    return {key: value for key, value in header.items() if value}


def listed(values: Sequence[float]) -> str:
    return ", ".join(repr(float(np.nan_to_num(value))) for value in values)
