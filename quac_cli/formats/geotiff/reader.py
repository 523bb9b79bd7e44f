"""GeoTIFF, JPEG 2000 and the other images that GDAL reads for us."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from rasterio.enums import ColorInterp, Interleaving, MaskFlags

from quac_cli.errors import InputError
from quac_cli.formats import limits
from quac_cli.formats.cube import Cube, Metadata
from quac_cli.formats.envi import name_hints as band_names
from quac_cli.formats.envi.describe import describe
from quac_cli.formats.envi.map_info import pixel_size
from quac_cli.formats.gdal import DRIVERS, Dataset, open_dataset, reading
from quac_cli.formats.geotiff.tags import sidecar_files, tags_as_header, with_own_tags, with_sidecars
from quac_cli.formats.handles import HandlePool
from quac_cli.formats.siblings import existing
from quac_cli.model.arrays import Array, Flags
from quac_cli.model.georef import RPC_LENGTH, RPC_POLYNOMIALS, RPC_SCALARS, ControlPoint, Georef
from quac_cli.model.window import Window

ALPHA_PROBE = 256  # rows and columns


class RasterCube(Cube):
    """`source` is a file, or any GDAL path such as /vsizip/...; `path` is then the archive that holds it."""

    def __init__(self, source: Path | str, path: Path | None = None, drivers: Sequence[str] = DRIVERS) -> None:
        file = source if isinstance(source, Path) else None
        self.source = str(file.absolute()) if file else str(source)
        self._name = name = str(source)
        self._datasets: HandlePool[Dataset] = HandlePool(partial(open_dataset, self.source, name, drivers))
        self._masks: HandlePool[Dataset] | None = None
        self._alpha: int | None = None
        try:
            with reading(name), open_dataset(self.source, name, drivers, sidecars=True) as dataset:
                self._tile = _check_size(dataset, name, file)
                self.tile_bytes = math.prod(self._tile) * dataset.count * np.dtype(dataset.dtypes[0]).itemsize
                self.compressed = dataset.driver != "GTiff" or dataset.compression is not None
                self.pages = len(dataset.tags(ns="SUBDATASETS")) // 2 if dataset.driver == "GTiff" else 0
                self.meta = self._describe(dataset, path or Path(source), file)
                self._find_mask(file)
        except BaseException:
            self.close()
            raise

    @property
    def tile(self) -> tuple[int, int]:
        return self._tile

    def read(self, window: Window) -> Array:
        """Band after band in memory, whatever the file's interleave: that is how GDAL caches them."""
        with reading(self._name), self._datasets.borrow() as dataset:
            return np.asarray(dataset.read(window=_ranges(window))).transpose(1, 2, 0)

    def read_valid(self, window: Window) -> Flags | None:
        if self._alpha is None and self._masks is None:
            return None
        valid = np.ones(window.shape, bool)
        with reading(self._name):
            if self._alpha is not None:
                with self._datasets.borrow() as dataset:
                    valid &= dataset.read(self._alpha + 1, window=_ranges(window)) > 0
            if self._masks:
                with self._masks.borrow() as dataset:
                    read = dataset.read_masks if self._masks is self._datasets else dataset.read
                    valid &= read(1, window=_ranges(window)) > 0
        return valid

    def close(self) -> None:
        self._datasets.close()
        if self._masks:
            self._masks.close()

    def _describe(self, dataset: Dataset, path: Path, file: Path | None) -> Metadata:
        georef = _georef(dataset)
        names = tuple(name or f"Band {band}" for band, name in enumerate(dataset.descriptions, 1))
        meta = Metadata(
            path=path,
            files=(path, *(sidecar_files(file) if file else ())),
            format={"GTiff": "GeoTIFF", "JP2OpenJPEG": "JPEG 2000"}.get(dataset.driver, dataset.driver),
            lines=dataset.height,
            samples=dataset.width,
            count=dataset.count,
            dtype=np.dtype(dataset.dtypes[0]),
            interleave="bip" if dataset.interleaving is Interleaving.pixel and dataset.count > 1 else "bsq",
            band_names=names if any(dataset.descriptions) else None,
            nodata=dataset.nodata,
            pixel_size=pixel_size(dataset.crs, georef),
            georef=georef,
        )
        meta, header = with_own_tags(meta, dataset), tags_as_header(dataset)
        if file:
            meta, header = with_sidecars(meta, header, file)
        colours = [colour.name for colour in dataset.colorinterp]
        tagged = [band for band, colour in enumerate(dataset.colorinterp) if colour is ColorInterp.alpha]
        alpha = [band for band in tagged if self._looks_like_alpha(band)] or sorted(band_names.alpha_bands(names))
        self._alpha = alpha[0] if alpha else None
        return describe(replace(meta, auxiliary_bands=frozenset(alpha)), header, colours)

    def _looks_like_alpha(self, band: int) -> bool:
        """GDAL tags the last of any four 8-bit bands as alpha, and it is often the near infrared."""
        with self._datasets.borrow() as dataset:
            spans = [(max(0, size - ALPHA_PROBE) // 2, min(size, (size + ALPHA_PROBE) // 2)) for size in dataset.shape]
            values = dataset.read(band + 1, window=tuple(spans))
        seen = values[values > 0]
        return bool(not seen.size or np.mean(seen == seen.max()) > 0.5)

    def _find_mask(self, file: Path | None) -> None:
        with self._datasets.borrow() as dataset:
            if dataset.mask_flag_enums[0] == [MaskFlags.per_dataset]:
                self._masks = self._datasets
                return
        if file and (found := existing(file.parent, [f"{file.name}.msk"])):
            mask = found[0]
            self._masks = HandlePool(partial(open_dataset, str(mask.absolute()), mask, ["GTiff"]))
            with self._masks.borrow() as dataset:
                if dataset.shape != (self.meta.lines, self.meta.samples):
                    raise InputError(f"{mask} is not the size of {self._name}. Remove it if it is out of date.")


def _ranges(window: Window) -> tuple[tuple[int, int], tuple[int, int]]:
    return (window.top, window.bottom), (window.left, window.right)


def _check_size(dataset: Dataset, name: str, file: Path | None) -> tuple[int, int]:
    """Returns the rows and columns of a block."""
    limits.check_shape(name, dataset.height, dataset.width, dataset.count)
    if len(set(dataset.dtypes)) > 1 or "complex" in dataset.dtypes[0]:
        raise InputError(
            f"{name} holds {' and '.join(sorted(set(dataset.dtypes)))}; quac reads real numbers of one type."
        )
    rows, columns = dataset.block_shapes[0]
    pixel = dataset.count * np.dtype(dataset.dtypes[0]).itemsize
    limits.check_block(
        name, rows * columns * (pixel // dataset.count if dataset.interleaving is Interleaving.band else pixel)
    )
    if file:
        stored = file.stat().st_size
        limits.check_compression(name, dataset.height * dataset.width * pixel, rows * columns * pixel, stored)
        if dataset.driver == "GTiff":
            _check_last_block(dataset, name, stored)
    return min(rows, dataset.height), min(columns, dataset.width)


def _check_last_block(dataset: Dataset, name: str, stored: int) -> None:
    """An interrupted download shows here, before any work."""
    rows, columns = dataset.block_shapes[0]
    last = f"{(dataset.width - 1) // columns}_{(dataset.height - 1) // rows}"
    parts = [dataset.get_tag_item(f"BLOCK_{part}_{last}", "TIFF", dataset.count) for part in ("OFFSET", "SIZE")]
    end = sum(int(part or 0) for part in parts)
    if end > stored:
        raise InputError(f"{name} is truncated: it has {stored:,} bytes of at least {end:,}.")


def _georef(dataset: Dataset) -> Georef:
    transform = tuple(dataset.transform)[:6]
    placed = not dataset.transform.is_identity and all(map(math.isfinite, transform))
    points, crs = dataset.gcps
    return Georef(
        transform=transform if placed else None,
        wkt=dataset.crs.to_wkt() if dataset.crs else None,
        gcps=tuple(ControlPoint(point.row, point.col, point.x, point.y, point.z or 0.0) for point in points),
        gcp_crs=crs.to_wkt() if crs else None,
        rpcs=_rpcs(dataset.tags(ns="RPC")),
    )


def _rpcs(tags: dict[str, str]) -> tuple[float, ...] | None:
    try:
        values = [tags[key].split()[0] for key in RPC_SCALARS]  # a unit may follow the number
        values += [term for key in RPC_POLYNOMIALS for term in tags[key].split()]
        return tuple(map(float, values)) if len(values) == RPC_LENGTH else None
    except (LookupError, ValueError):
        return None
