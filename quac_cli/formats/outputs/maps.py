"""The maps that go with a table, as small GeoTIFFs. Stored formats: later releases must read them."""

from __future__ import annotations

import warnings
import zlib
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from quac_cli.corrections import MAP_FILES
from quac_cli.corrections.interface import MapFile
from quac_cli.errors import InputError
from quac_cli.model.effects import Effects
from quac_cli.model.georef import Georef
from quac_cli.model.tile_map import TileMap, cell_counts

if TYPE_CHECKING:
    from affine import Affine

VERSION = "1"
TABLE_SUFFIX = "_gain_offset"


def map_files(effects: Effects) -> list[MapFile]:
    """Return the kinds of map that these effects have."""
    return [MAP_FILES[name] for name in effects.maps]


def map_path(table: Path, kind: MapFile) -> Path:
    """Return where a table's map lies: OUT_haze.tif, say, beside OUT_gain_offset.csv or OUT.csv."""
    return table.with_name(table.stem.removesuffix(TABLE_SUFFIX) + kind.ending)


def checksum(tiles: TileMap) -> str:
    """Return the checksum that ties a table to its own map.

    It starts with a letter, so that a spreadsheet keeps it as text.
    """
    return f"h{zlib.crc32(np.ascontiguousarray(tiles.cells, '<f4').data):08x}"


def write_map(path: Path, kind: MapFile, tiles: TileMap, georef: Georef) -> None:
    """Write a map, placed on the ground by the georeferencing of its image."""
    import rasterio

    from quac_cli.formats.geo.crs import crs_of

    cells = tiles.cells if kind.border else tiles.cells[1:-1, 1:-1]
    placed = {}
    if georef.transform:
        placed = {"crs": crs_of(georef), "transform": _regrid(georef.affine, tiles.tile, -kind.border * tiles.tile)}
    with warnings.catch_warnings(), rasterio.MemoryFile() as memory:
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        shape = dict(zip(("height", "width", "count"), cells.shape, strict=True))
        with memory.open(driver="GTiff", dtype="float32", compress="deflate", zlevel=1, **shape, **placed) as raster:
            # Tags before pixels, so that they lie in the file's first bytes, where a batch looks for them.
            raster.update_tags(**{kind.tag: VERSION}, TILE=tiles.tile, LINES=tiles.lines, SAMPLES=tiles.samples)
            for band, description in enumerate(kind.layers, 1):
                raster.set_band_description(band, description)
            raster.write(cells.transpose(2, 0, 1))
        path.write_bytes(memory.read())  # by way of memory, so that a full disk is an error


def read_map(path: Path, kind: MapFile) -> tuple[TileMap, Georef]:
    """Read a map, and the georeferencing of the image that it belongs to."""
    import rasterio

    from quac_cli.formats.gdal import gdal_name

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(gdal_name(str(path.absolute())), driver="GTiff") as raster:
                tags = raster.tags()
                if tags[kind.tag] != VERSION:
                    raise InputError(f"{path} was made by a later quac. Upgrade quac to use it.")
                tile, lines, samples = (int(tags[key]) for key in ("TILE", "LINES", "SAMPLES"))
                if tuple(side - 2 * kind.border for side in raster.shape) != cell_counts(lines, samples, tile):
                    raise InputError(f"{path} has been cropped or resampled. Use the {kind.title} as quac wrote it.")
                cells, transform, crs = raster.read(out_dtype="float32"), raster.transform, raster.crs
    except (rasterio.errors.RasterioError, KeyError, ValueError, ZeroDivisionError):
        raise InputError(f"{path} is not a {kind.title} that quac wrote.") from None
    to_image = tuple(_regrid(transform, 1 / tile, kind.border))[:6]
    georef = Georef() if transform.is_identity else Georef(to_image, crs.to_wkt() if crs else None)
    cells = np.ascontiguousarray(cells.transpose(1, 2, 0))
    return (TileMap if kind.border else TileMap.bordered)(cells, tile, lines, samples), georef


def _regrid(transform: Affine, size: float, corner: float) -> Affine:
    """Return the transform of cells of this size whose corner is at (corner, corner); both in the old grid's cells."""
    return transform @ transform.translation(corner, corner) @ transform.scale(size)
