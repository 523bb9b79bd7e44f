"""Where an image with an ESRI header lies: its grid and its coordinate system."""

import math
import re
from dataclasses import replace
from pathlib import Path

from quac_cli.errors import InputError
from quac_cli.formats.cube import Metadata
from quac_cli.formats.envi.esri import FILE_TYPE, keywords
from quac_cli.formats.envi.map_info import pixel_size
from quac_cli.formats.siblings import existing
from quac_cli.model.georef import Georef
from quac_cli.model.text import is_number, parse_number, read_text

Transform = tuple[float, float, float, float, float, float]


def with_place(meta: Metadata, header: Path, data: Path) -> Metadata:
    """Add the grid from the header or a world file, and the coordinate system from a .prj file."""
    suffixes = (f"{data.suffix[:2]}{data.suffix[-1:]}w", f"{data.suffix}w", ".wld")
    worlds = existing(data.parent, [data.stem + suffix for suffix in suffixes])
    projections = existing(data.parent, [f"{data.stem}.prj"])
    transform = _grid(keywords(read_text(header)), meta.lines) or (_world_grid(worlds[0]) if worlds else None)
    meta = replace(meta, format=FILE_TYPE, files=(*meta.files, *worlds, *projections), georef=Georef(transform))
    return _with_projection(meta, projections[0]) if transform and projections else meta


def _grid(keys: dict[str, str], lines: int) -> Transform | None:
    """ULXMAP and ULYMAP are the centre of the first pixel."""
    given = {key: parse_number(value) for key, value in keys.items() if is_number(value)}
    width, height = (given.get(key, given.get("cellsize", 1.0)) for key in ("xdim", "ydim"))
    if {"ulxmap", "ulymap"} <= given.keys():
        left, top = given["ulxmap"] - width / 2, given["ulymap"] + height / 2
    elif {"xllcorner", "yllcorner"} <= given.keys():
        left, top = given["xllcorner"], given["yllcorner"] + lines * height
    elif {"xllcenter", "yllcenter"} <= given.keys():
        left, top = given["xllcenter"] - width / 2, given["yllcenter"] + (lines - 0.5) * height
    else:
        return None
    return _if_valid((width, 0.0, left, 0.0, -height, top))


def _world_grid(path: Path) -> Transform | None:
    cells = read_text(path).split()
    if len(cells) != 6 or not all(map(is_number, cells)):
        raise InputError(f"{path} is not a world file, which holds six numbers. Mend it or remove it.")
    a, d, b, e, x, y = map(parse_number, cells)
    return _if_valid((a, b, x - (a + b) / 2, d, e, y - (d + e) / 2))


def _if_valid(grid: Transform) -> Transform | None:
    return grid if all(map(math.isfinite, grid)) and grid[0] * grid[4] != grid[1] * grid[3] else None


def _with_projection(meta: Metadata, path: Path) -> Metadata:
    from rasterio.crs import CRS

    from quac_cli.formats.envi.projections import from_envi

    text = " ".join(re.sub("[{}]", "", read_text(path)).split())
    wkt = from_envi({"map info": "{Arbitrary, 1, 1, 0, 0, 1, 1}", "coordinate system string": f"{{{text}}}"})
    if not wkt:
        warning = f"The coordinate system in {path.name} is not understood, so the output has none."
        return replace(meta, warnings=(*meta.warnings, warning))
    georef = replace(meta.georef, wkt=wkt)
    return replace(meta, georef=georef, pixel_size=pixel_size(CRS.from_wkt(wkt), georef))
