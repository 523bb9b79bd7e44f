"""The haze map as a small GeoTIFF. A stored format: later releases must read it."""

from __future__ import annotations

import warnings
import zlib
from pathlib import Path

import numpy as np

from quac_cli.errors import InputError
from quac_cli.model.georef import Georef
from quac_cli.model.haze_map import HazeMap, cell_counts

VERSION = "1"
TABLE_SUFFIX = "_gain_offset"


def haze_path(table: Path) -> Path:
    """OUT_haze.tif beside OUT_gain_offset.csv, or beside OUT.csv."""
    return table.with_name(f"{table.stem.removesuffix(TABLE_SUFFIX)}_haze.tif")


def checksum(haze: HazeMap) -> str:
    """Ties a table to its own map. It starts with a letter, so that a spreadsheet keeps it as text."""
    return f"h{zlib.crc32(haze.cells.astype('<f4').tobytes()):08x}"


def _regrid(transform: tuple[float, ...], size: float, corner: float) -> tuple[float, ...]:
    """The transform of cells of this size whose corner is at (corner, corner); both in the old grid's cells."""
    a, b, c, d, e, f = transform
    return a * size, b * size, c + (a + b) * corner, d * size, e * size, f + (d + e) * corner


def write_haze_map(path: Path, haze: HazeMap, georef: Georef) -> None:
    import rasterio
    from rasterio.transform import Affine

    from quac_cli.formats.envi.projections import crs_of

    rows, columns, layers = haze.cells.shape
    grid = georef.transform and _regrid(georef.transform, haze.tile, -haze.tile)
    placed = {"crs": crs_of(georef), "transform": Affine(*grid)} if grid else {}
    with warnings.catch_warnings(), rasterio.MemoryFile() as memory:
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        shape = {"width": columns, "height": rows, "count": layers}
        with memory.open(driver="GTiff", dtype="float32", compress="deflate", **shape, **placed) as raster:
            # Tags before pixels, so that they lie in the file's first bytes, where a batch looks for them.
            raster.update_tags(QUAC_HAZE_MAP=VERSION, TILE=haze.tile, LINES=haze.lines, SAMPLES=haze.samples)
            raster.write(haze.cells.transpose(2, 0, 1))
        path.write_bytes(memory.read())  # by way of memory, so that a full disk is an error


def read_haze_map(path: Path) -> tuple[HazeMap, Georef]:
    """The map, and the georeferencing of the image that it belongs to."""
    import rasterio

    from quac_cli.formats.gdal import gdal_name

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(gdal_name(str(path.absolute())), driver="GTiff") as raster:
                tags = raster.tags()
                if tags["QUAC_HAZE_MAP"] != VERSION:
                    raise InputError(f"{path} was made by a later quac. Upgrade quac to use it.")
                tile, lines, samples = (int(tags[key]) for key in ("TILE", "LINES", "SAMPLES"))
                if (raster.height - 2, raster.width - 2) != cell_counts(lines, samples, tile):
                    raise InputError(f"{path} has been cropped or resampled. Use the haze map as quac wrote it.")
                cells, transform, crs = raster.read(out_dtype="float32"), raster.transform, raster.crs
    except (rasterio.errors.RasterioError, KeyError, ValueError, ZeroDivisionError):
        raise InputError(f"{path} is not a haze map that quac wrote.") from None
    to_image = _regrid(tuple(transform)[:6], 1 / tile, 1)
    georef = Georef() if transform.is_identity else Georef(to_image, crs.to_wkt() if crs else None)
    return HazeMap(np.ascontiguousarray(cells.transpose(1, 2, 0)), tile, lines, samples), georef
