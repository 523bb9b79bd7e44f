"""Reading GeoTIFF, JPEG 2000 and the other images that GDAL decodes for us."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from rasterio.enums import ColorInterp, Interleaving, MaskFlags

from quac_cli.errors import InputError
from quac_cli.formats.cube import Block, Cube, CubeView, limits, valid_in_both
from quac_cli.formats.cube.caches import HandlePool
from quac_cli.formats.gdal import Dataset, open_dataset, reading
from quac_cli.formats.geo.crs import pixel_size
from quac_cli.formats.geotiff.tags import band_facts, text_keys, with_own_tags
from quac_cli.formats.metadata import Metadata
from quac_cli.formats.metadata.envi_header import Header
from quac_cli.formats.metadata.envi_keys import facts_in_keys
from quac_cli.formats.metadata.facts import Facts, describe
from quac_cli.formats.metadata.name_hints import alpha_bands
from quac_cli.formats.siblings import existing
from quac_cli.model.arrays import Array, Mask
from quac_cli.model.georef import RPC_LENGTH, RPC_POLYNOMIALS, RPC_SCALARS, ControlPoint, Georef
from quac_cli.model.window import Window

ALPHA_PROBE = 256  # rows and columns

# From an image's metadata and its own text keys, to the same with what the files beside it say.
SidecarReader = Callable[[Metadata, Header], tuple[Metadata, Facts]]


class RasterCube(Cube):
    """An image that GDAL reads. Its mask is its alpha band, and its mask band or .msk file."""

    def __init__(self, source: Path | str, path: Path | None = None, sidecars: SidecarReader | None = None) -> None:
        """Open a file, or any GDAL path such as /vsizip/...; `path` is then the archive that holds it."""
        file = source if isinstance(source, Path) else None
        self.source = str(file.absolute()) if file else str(source)
        self._name = name = str(source)
        self._sidecars = sidecars
        self._datasets: HandlePool[Dataset] = HandlePool(partial(open_dataset, self.source, name))
        self._masks: HandlePool[Dataset] | None = None
        self._alpha: int | None = None
        try:
            with reading(name), open_dataset(self.source, name, sidecars=True) as dataset:
                self._tile = _checked_tile(dataset, name, file)
                self.tile_bytes = math.prod(self._tile) * dataset.count * np.dtype(dataset.dtypes[0]).itemsize
                is_tiff = dataset.driver == "GTiff"
                self.compressed = not is_tiff or dataset.compression is not None or self.source.startswith("/vsizip/")
                self.pages = len(dataset.tags(ns="SUBDATASETS")) // 2 if is_tiff else 0
                self.meta = self._describe(dataset, path or Path(source), file)
                self._find_mask(file)
        except BaseException:
            self.close()
            raise

    @property
    def tile(self) -> tuple[int, int]:
        return self._tile

    def read(self, window: Window) -> Block:
        with reading(self._name):
            values, valid = self._decode(window), self._read_mask_band(window)
        return Block(values, valid_in_both(valid, None if self._alpha is None else values[..., self._alpha] > 0))

    def close(self) -> None:
        self._datasets.close()
        if self._masks:
            self._masks.close()

    def _decode(self, window: Window) -> Array:
        """Read the values band after band in memory, whatever the file's interleave: that is how GDAL caches them."""
        with self._datasets.borrow() as dataset:
            return np.asarray(dataset.read(window=_ranges(window))).transpose(1, 2, 0)

    def _read_mask_band(self, window: Window) -> Mask | None:
        if self._masks is None:
            return None
        with self._masks.borrow() as dataset:
            read = dataset.read_masks if self._masks is self._datasets else dataset.read
            return np.asarray(read(1, window=_ranges(window)) > 0)

    def _describe(self, dataset: Dataset, path: Path, file: Path | None) -> Metadata:
        """Return the image's metadata, and find its alpha band."""
        georef = _georef(dataset)
        names = tuple(name or f"Band {band}" for band, name in enumerate(dataset.descriptions, 1))
        meta = Metadata(
            path=path,
            files=(path, *(_read_by_gdal(file) if file else ())),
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
        meta = with_own_tags(meta, dataset)
        keys = text_keys(dataset)
        meta, facts = self._sidecars(meta, keys) if self._sidecars else (meta, facts_in_keys(keys, meta.count))
        tagged = [band for band, colour in enumerate(dataset.colorinterp) if colour is ColorInterp.alpha]
        alpha = frozenset(filter(self._looks_like_alpha, tagged)) or alpha_bands(names)
        self._alpha = min(alpha, default=None)
        return describe(replace(meta, auxiliary_bands=alpha), band_facts(dataset).filled_from(facts))

    def _looks_like_alpha(self, band: int) -> bool:
        """Tell whether most of a band's values near the centre are 0 or its highest.

        GDAL tags the last of any four 8-bit bands as alpha, and it is often the near infrared.
        """
        with self._datasets.borrow() as dataset:
            spans = [(max(0, size - ALPHA_PROBE) // 2, min(size, (size + ALPHA_PROBE) // 2)) for size in dataset.shape]
            values = dataset.read(band + 1, window=tuple(spans))
        seen = values[values > 0]
        return bool(not seen.size or np.mean(seen == seen.max()) > 0.5)

    def _find_mask(self, file: Path | None) -> None:
        """Find the image's mask band, within its file or in a .msk file beside it."""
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


class VirtualRaster(CubeView):
    """A raster that GDAL knows only by a virtual or a temporary path. Errors name it as the user knows it."""

    def __init__(self, source: str, path: Path, label: str, holder: object) -> None:
        """Open the GDAL path `source`, which is part of the input at `path`, and call it `label`.

        `holder` is kept until the cube is closed, since its temporary file lasts only as long as it does.
        """
        self._source = source
        self._label = label
        self._holder = holder
        with self._relabelled():
            super().__init__(RasterCube(source, path))

    def read(self, window: Window) -> Block:
        with self._relabelled():
            return super().read(window)

    def close(self) -> None:
        super().close()
        self._holder = None

    @contextmanager
    def _relabelled(self) -> Iterator[None]:
        """Put the label in place of the source in any error, which may quote GDAL's own words."""
        try:
            yield
        except InputError as error:
            raise InputError(str(error).replace(self._source, self._label)) from None


def _read_by_gdal(path: Path) -> list[Path]:
    """Return the files that GDAL reads along with an image."""
    names = [path.name + suffix for suffix in (".aux.xml", ".msk", ".ovr")]
    names += [path.stem + suffix for suffix in (".tfw", ".wld", ".j2w", ".rpb", "_rpc.txt", "_RPC.txt")]
    return existing(path.parent, names)


def _ranges(window: Window) -> tuple[tuple[int, int], tuple[int, int]]:
    """Return a window in the form that rasterio takes."""
    return (window.top, window.bottom), (window.left, window.right)


def _checked_tile(dataset: Dataset, name: str, file: Path | None) -> tuple[int, int]:
    """Return the rows and columns of a tile or strip, after refusing a file past the limits or of mixed types."""
    limits.check_shape(name, dataset.height, dataset.width, dataset.count)
    if len(set(dataset.dtypes)) > 1 or "complex" in dataset.dtypes[0]:
        raise InputError(
            f"{name} holds {' and '.join(sorted(set(dataset.dtypes)))}; quac reads real numbers of one type."
        )
    rows, columns = dataset.block_shapes[0]
    pixel = dataset.count * np.dtype(dataset.dtypes[0]).itemsize
    is_by_band = dataset.interleaving is Interleaving.band
    limits.check_block(name, rows * columns * (pixel // dataset.count if is_by_band else pixel))
    if file:
        stored = file.stat().st_size
        limits.check_compression(name, dataset.height * dataset.width * pixel, rows * columns * pixel, stored)
        if dataset.driver == "GTiff":
            _check_last_block(dataset, name, stored)
    return min(rows, dataset.height), min(columns, dataset.width)


def _check_last_block(dataset: Dataset, name: str, stored: int) -> None:
    """Refuse a TIFF that ends before its last block. An interrupted download shows here, before any work."""
    rows, columns = dataset.block_shapes[0]
    last = f"{(dataset.width - 1) // columns}_{(dataset.height - 1) // rows}"
    parts = [dataset.get_tag_item(f"BLOCK_{part}_{last}", "TIFF", dataset.count) for part in ("OFFSET", "SIZE")]
    end = sum(int(part or 0) for part in parts)
    if end > stored:
        raise InputError(f"{name} is truncated: it has {stored:,} bytes of at least {end:,}.")


def _georef(dataset: Dataset) -> Georef:
    """Return the image's grid, control points and RPCs."""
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
    """Parse GDAL's RPC tags; None unless they are whole."""
    try:
        values = [tags[key].split()[0] for key in RPC_SCALARS]  # a unit may follow the number
        values += [term for key in RPC_POLYNOMIALS for term in tags[key].split()]
        return tuple(map(float, values)) if len(values) == RPC_LENGTH else None
    except (LookupError, ValueError):
        return None
