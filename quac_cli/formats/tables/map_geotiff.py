"""The maps that go with a table, as small GeoTIFFs. Stored formats: later releases must read them."""

from __future__ import annotations

import warnings
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from quac_cli.errors import InputError
from quac_cli.model.effects import Effects
from quac_cli.model.georef import Georef
from quac_cli.model.options import Options
from quac_cli.model.tile_map import TileMap, cell_counts

VERSION = "1"
TABLE_SUFFIX = "_gain_offset"


class MapKind(NamedTuple):
    effect: str  # its field of `Effects`
    key: str  # the table's column of checksums, and the key in the JSON
    ending: str  # of the file's name
    border: int = 0  # cells around the image, that the file keeps
    layers: tuple[str, ...] = ()  # their descriptions; empty where their number varies

    @property
    def title(self) -> str:
        return self.key.replace("_", " ")

    @property
    def tag(self) -> str:
        return f"QUAC_{self.key.upper()}"

    def beside(self, table: Path) -> Path:
        """Such as OUT_haze.tif beside OUT_gain_offset.csv, or beside OUT.csv."""
        return table.with_name(table.stem.removesuffix(TABLE_SUFFIX) + self.ending)


HAZE = MapKind("haze", "haze_map", "_haze.tif", border=1)
VAPOUR = MapKind("vapour", "water_vapour_map", "_water_vapour.tif", layers=("water vapour, g/cm2",))
SHADOWS = MapKind("shadows", "shadow_map", "_shadows.tif", layers=("sunlit brightness", "least shade", "most shade"))
MAP_KINDS = (HAZE, VAPOUR, SHADOWS)


def maps_of(effects: Effects) -> list[MapKind]:
    return [kind for kind in MAP_KINDS if getattr(effects, kind.effect)]


def maps_asked_for(options: Options) -> list[MapKind]:
    return [kind for kind in MAP_KINDS if kind.effect in options.effects]


def titles(kinds: Sequence[MapKind]) -> str:
    return " and ".join(kind.title for kind in kinds)


def checksum(tiles: TileMap) -> str:
    """Ties a table to its own map. It starts with a letter, so that a spreadsheet keeps it as text."""
    return f"h{zlib.crc32(np.ascontiguousarray(tiles.cells, '<f4').data):08x}"


def _regrid(transform: tuple[float, ...], size: float, corner: float) -> tuple[float, ...]:
    """The transform of cells of this size whose corner is at (corner, corner); both in the old grid's cells."""
    a, b, c, d, e, f = transform
    return a * size, b * size, c + (a + b) * corner, d * size, e * size, f + (d + e) * corner


def write_map(path: Path, kind: MapKind, tiles: TileMap, georef: Georef) -> None:
    import rasterio
    from rasterio.transform import Affine

    from quac_cli.formats.envi.projections import crs_of

    cells = tiles.cells if kind.border else tiles.cells[1:-1, 1:-1]
    grid = georef.transform and _regrid(georef.transform, tiles.tile, -kind.border * tiles.tile)
    placed = {"crs": crs_of(georef), "transform": Affine(*grid)} if grid else {}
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


def read_map(path: Path, kind: MapKind) -> tuple[TileMap, Georef]:
    """The map, and the georeferencing of the image that it belongs to."""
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
    to_image = _regrid(tuple(transform)[:6], 1 / tile, kind.border)
    georef = Georef() if transform.is_identity else Georef(to_image, crs.to_wkt() if crs else None)
    cells = np.ascontiguousarray(cells.transpose(1, 2, 0))
    return (TileMap if kind.border else TileMap.bordered)(cells, tile, lines, samples), georef
