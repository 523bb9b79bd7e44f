"""A TIFF with a page for each band, as cameras, ImageJ and tifffile write it."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, NamedTuple

from rasterio.enums import ColorInterp

from quac_cli.errors import InputError
from quac_cli.formats.cube import Cube, CubeView, limits
from quac_cli.formats.cube.caches import TemporaryFile
from quac_cli.formats.cube.flat import FlatLayout, PackedFlatFile
from quac_cli.formats.gdal import Dataset, gdal_name, open_dataset, reading
from quac_cli.formats.geotiff.reader import RasterCube, SidecarReader
from quac_cli.formats.geotiff.tags import DOMAINS
from quac_cli.formats.metadata import Metadata
from quac_cli.messages.files import first_page_only, pages_as_bands
from quac_cli.model.arrays import Array
from quac_cli.model.window import Window

UNPACKED_BYTES = 2**24  # at a time


class _Page(NamedTuple):
    """What one page says of itself."""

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
        """Read the facts of an open page."""
        tags = {domain: page.tags(ns=domain) | page.tags(1, ns=domain) for domain in DOMAINS}
        calibration = page.scales[0], page.offsets[0], page.units[0]
        return _Page(number, page.shape, page.dtypes, page.descriptions[0], *calibration, tags)


class _PagesAsDataset:
    """The pages, made to look like one of rasterio's datasets: each is a band, and all else is the first page's."""

    def __init__(self, first: Dataset, pages: list[_Page]) -> None:
        self._first = first
        self._tags = [page.tags for page in pages]
        self.count = len(pages)
        self.indexes = range(1, len(pages) + 1)
        self.descriptions = [page.name for page in pages]
        self.scales = [page.scale for page in pages]
        self.offsets = [page.offset for page in pages]
        self.units = [page.unit for page in pages]
        self.colorinterp = [ColorInterp.undefined] * len(pages)

    def tags(self, band: int = 0, ns: str | None = None) -> dict[str, str]:
        """Return a band's tags, or for 0 the image's. One that only the first page has is the image's."""
        if not band:
            return dict(self._first.tags(ns=ns))
        own, shared = self._tags[band - 1][ns], self._first.tags(ns=ns)
        return {key: value for key, value in own.items() if key not in shared or key in self._tags[-1][ns]}

    def __getattr__(self, name: str) -> Any:
        return getattr(self._first, name)


class PagedCube(RasterCube):
    """A TIFF whose pages are its bands. The first read unpacks them, since GDAL would need an open file for each."""

    def __init__(self, path: Path, sidecars: SidecarReader) -> None:
        self._path = path
        self._pixels: PackedFlatFile | None = None
        super().__init__(path, sidecars=sidecars)
        meta = self.meta
        self.compressed = False
        self._alpha = None
        self._tile = (1, meta.samples)
        self._layout = FlatLayout(meta.lines, meta.samples, meta.count, meta.dtype, "bsq")
        self._pixels = PackedFlatFile(self._unpack, self._layout)

    def close(self) -> None:
        super().close()
        if self._pixels:
            self._pixels.close()

    def _describe(self, dataset: Dataset, path: Path, file: Path | None) -> Metadata:
        """Return the metadata of the pages of full size, and note which they are."""
        limits.check_shape(path, dataset.height, dataset.width, self.pages)
        numbers = [int(name.split(":")[1]) for name in _page_names(dataset)]
        pages = [self._read_page(number) for number in numbers]
        bands = [page for page in pages if not _is_thumbnail(page, pages[0])]
        _check_alike(path, bands)
        self._numbers = [page.number for page in bands]
        meta = super()._describe(_PagesAsDataset(dataset, bands), path, file)
        limits.check_compression(path, meta.lines * meta.samples * meta.count, 0, path.stat().st_size)
        return replace(meta, interleave="bsq").with_messages(pages_as_bands(len(bands), len(pages) - len(bands)))

    def _read_page(self, number: int) -> _Page:
        with self._open_page(number) as page:
            return _Page.of(number, page)

    @contextmanager
    def _open_page(self, number: int) -> Iterator[Dataset]:
        """Open one page, counted from 1, as a dataset."""
        with ExitStack() as stack:
            source = self.source
            if gdal_name(source) != source:  # GDAL opens no page by way of an encoded name
                source = f"/dev/fd/{stack.enter_context(self._path.open('rb')).fileno()}"
            stack.enter_context(reading(self._path))
            yield stack.enter_context(open_dataset(f"GTIFF_DIR:{number}:{source}", self._path, ["GTiff"]))

    def _decode(self, window: Window) -> Array:
        assert self._pixels is not None
        return self._pixels.read(window)

    def _unpack(self, opened: ExitStack) -> IO[bytes]:
        """Copy the pages, one after the other, into a temporary file."""
        meta = self.meta
        unpacked = opened.enter_context(closing(TemporaryFile(self._path)))
        unpacked.require(self._layout.size)
        rows = max(1, UNPACKED_BYTES // (meta.samples * meta.dtype.itemsize))
        for number in self._numbers:
            with self._open_page(number) as page:
                for top in range(0, meta.lines, rows):
                    unpacked.append(page.read(1, window=((top, min(top + rows, meta.lines)), (0, meta.samples))).data)
        return unpacked.file


def open_raster(path: Path, sidecars: SidecarReader) -> Cube:
    """Open any image of GDAL's. Where it has several pages of one band each, those are its bands."""
    cube = RasterCube(path, sidecars=sidecars)
    if cube.pages < 2:
        return cube
    if cube.meta.count == 1:
        cube.close()
        return PagedCube(path, sidecars)
    return CubeView(cube, cube.meta.with_messages(first_page_only(cube.pages, cube.meta.count)))


def _page_names(dataset: Dataset) -> list[str]:
    """Return GDAL's names for the pages, as in GTIFF_DIR:2:file.tif."""
    return [name for key, name in dataset.tags(ns="SUBDATASETS").items() if key.endswith("_NAME")]


def _is_thumbnail(page: _Page, first: _Page) -> bool:
    """Tell whether a page is smaller than the first along both axes."""
    return page.size[0] < first.size[0] and page.size[1] < first.size[1]


def _check_alike(path: Path, pages: list[_Page]) -> None:
    """Refuse pages that differ in their size, their type or their number of bands."""

    def kind(page: _Page) -> str:
        return f"{len(page.dtypes)} band(s) of {page.size[1]} × {page.size[0]} {page.dtypes[0]} pixels"

    for page in pages:
        if kind(page) != kind(pages[0]):
            raise InputError(
                f"The pages of {path} cannot be the bands of one image: the first has {kind(pages[0])}, and page "
                f"{page.number} has {kind(page)}. Save the bands alone, all in one size and type."
            )
