"""A TIFF with a page for each band, as cameras, ImageJ and tifffile write it."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from rasterio.enums import ColorInterp

from quac_cli.errors import InputError
from quac_cli.formats import limits
from quac_cli.formats.cube import Cube, Metadata
from quac_cli.formats.envi.raw import Layout
from quac_cli.formats.gdal import Dataset, gdal_name, open_dataset, reading
from quac_cli.formats.geotiff.reader import RasterCube
from quac_cli.formats.scratch import Scratch
from quac_cli.model.arrays import Array
from quac_cli.model.window import Window

UNPACKED_BYTES = 2**24  # at a time
DOMAINS = (None, "IMAGERY", "ENVI")


def open_raster(path: Path) -> Cube:
    """Any image of GDAL's. Where it has several pages of one band each, those are its bands."""
    cube = RasterCube(path)
    if cube.pages < 2:
        return cube
    if cube.meta.count == 1:
        cube.close()
        return PagedCube(path)
    warning = f"The file has {cube.pages} pages, and the first has {cube.meta.count} bands. Only that page is read."
    cube.meta = replace(cube.meta, warnings=(*cube.meta.warnings, warning))
    return cube


class _Page(NamedTuple):
    number: int  # from 1
    size: tuple[int, int]
    dtypes: tuple[str, ...]
    name: str | None
    scale: float
    offset: float
    unit: str | None
    tags: dict[str | None, dict[str, str]]  # by domain

    @staticmethod
    def of(number: int, page: Dataset) -> "_Page":
        tags = {domain: page.tags(ns=domain) | page.tags(1, ns=domain) for domain in DOMAINS}
        calibration = page.scales[0], page.offsets[0], page.units[0]
        return _Page(number, page.shape, page.dtypes, page.descriptions[0], *calibration, tags)


class _Stacked:
    """The pages as one dataset: each band is a page, and all else is the first page's."""

    def __init__(self, first: Dataset, pages: list[_Page]) -> None:
        self._first, self.count, self.indexes = first, len(pages), range(1, len(pages) + 1)
        _, _, _, self.descriptions, self.scales, self.offsets, self.units, self._tags = zip(*pages, strict=True)
        self.colorinterp = [ColorInterp.undefined] * len(pages)

    def tags(self, band: int = 0, ns: str | None = None) -> dict[str, str]:
        """A tag that several pages have is each band's own, and one that only the first has is the image's."""
        if not band:
            return dict(self._first.tags(ns=ns))
        own, shared = self._tags[band - 1][ns], self._first.tags(ns=ns)
        return {key: value for key, value in own.items() if key not in shared or key in self._tags[-1][ns]}

    def __getattr__(self, name: str) -> Any:
        return getattr(self._first, name)


class PagedCube(RasterCube):
    """The first read unpacks the pages into a temporary file: GDAL would need an open file for each."""

    def __init__(self, path: Path) -> None:
        self._path, self._lock = path, threading.Lock()
        self._unpacked: Scratch | None = None
        super().__init__(path)
        meta, self.compressed, self._alpha = self.meta, False, None
        self._layout = Layout(meta.lines, meta.samples, meta.count, meta.dtype, "bsq")
        self._tile = (1, meta.samples)

    def _describe(self, dataset: Dataset, path: Path, file: Path | None) -> Metadata:
        limits.check_shape(path, dataset.height, dataset.width, self.pages)
        numbers = [int(name.split(":")[1]) for name in _page_names(dataset)]
        pages = [self._described(number) for number in numbers]
        bands = [page for page in pages if not _is_thumbnail(page, pages[0])]
        _check_alike(path, bands)
        self._numbers = [page.number for page in bands]
        meta = super()._describe(_Stacked(dataset, bands), path, file)
        limits.check_compression(path, meta.lines * meta.samples * meta.count, 0, path.stat().st_size)
        left_out = f" {len(pages) - len(bands)} smaller page(s) are left out." if len(bands) < len(pages) else ""
        note = f"The file's {len(bands)} page(s) of full size are read as its bands.{left_out}"
        return replace(meta, interleave="bsq", notes=(*meta.notes, note))

    def _described(self, number: int) -> _Page:
        with self._open_page(number) as page:
            return _Page.of(number, page)

    @contextmanager
    def _open_page(self, number: int) -> Iterator[Dataset]:
        with ExitStack() as stack:
            source = self.source
            if gdal_name(source) != source:  # GDAL opens no page by way of an encoded name
                source = f"/dev/fd/{stack.enter_context(self._path.open('rb')).fileno()}"
            stack.enter_context(reading(self._path))
            yield stack.enter_context(open_dataset(f"GTIFF_DIR:{number}:{source}", self._path, ["GTiff"]))

    def read(self, window: Window) -> Array:
        with self._lock:
            self._unpacked = self._unpacked or self._unpack()
            return self._layout.read(self._unpacked.file, window)

    def _unpack(self) -> Scratch:
        meta, unpacked = self.meta, Scratch(self._path)
        unpacked.require(self._layout.size)
        rows = max(1, UNPACKED_BYTES // (meta.samples * meta.dtype.itemsize))
        for number in self._numbers:
            with self._open_page(number) as page:
                for top in range(0, meta.lines, rows):
                    unpacked.append(page.read(1, window=((top, min(top + rows, meta.lines)), (0, meta.samples))).data)
        return unpacked

    def close(self) -> None:
        super().close()
        with self._lock:
            if self._unpacked:
                self._unpacked.close()
            self._unpacked = None


def _page_names(dataset: Dataset) -> list[str]:
    return [name for key, name in dataset.tags(ns="SUBDATASETS").items() if key.endswith("_NAME")]


def _is_thumbnail(page: _Page, first: _Page) -> bool:
    return page.size[0] < first.size[0] and page.size[1] < first.size[1]


def _check_alike(path: Path, pages: list[_Page]) -> None:
    def kind(page: _Page) -> str:
        return f"{len(page.dtypes)} band(s) of {page.size[1]} × {page.size[0]} {page.dtypes[0]} pixels"

    for page in pages:
        if kind(page) != kind(pages[0]):
            raise InputError(
                f"The pages of {path} cannot be the bands of one image: the first has {kind(pages[0])}, and page "
                f"{page.number} has {kind(page)}. Save the bands alone, all in one size and type."
            )
