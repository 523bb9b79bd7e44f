"""Writing a GeoTIFF.

GDAL makes the tags and, unless the compression is the default, the blocks, all in memory; we put them in the file.
Left to itself, GDAL stores blocks in whatever order its cache drops them, and may not report a full disk.
"""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
import rasterio.shutil
from rasterio.io import MemoryFile

from quac_cli.errors import OutputError
from quac_cli.formats.cube import OutputSpec, Writer, cannot_write
from quac_cli.formats.gdal import GDAL_ERRORS, Dataset, offline, reason
from quac_cli.formats.geotiff.blocks import block_tables, deflate_tiles, is_default_compression
from quac_cli.formats.geotiff.creation_options import as_flags, complaints, creation_options, options_without_effect
from quac_cli.formats.geotiff.skeleton import skeleton
from quac_cli.model.arrays import Array
from quac_cli.model.message import MessageLog
from quac_cli.model.window import Window

JOB_BYTES = 4 * 2**20  # of pixels compressed in one go
QUEUE_BYTES = 64 * 2**20

Encoded = tuple[bytes, Array, Array]  # bytes, and the offsets and sizes of the blocks among them


class GeoTiffWriter(Writer):
    """A GeoTIFF output. Its blocks are compressed by several threads, and stored in the order of the windows."""

    ordered = True

    def __init__(self, name: Path, path: Path, spec: OutputSpec) -> None:
        """Prepare the file at `path`, whose final name is `name`."""
        self._name = name
        self._spec = spec
        self._options = creation_options(spec)
        self._is_default = is_default_compression(spec.creation_options)
        self._prepare()
        meta = spec.meta
        grid = (-1, -(-meta.lines // self.tile[0]), -(-meta.samples // self.tile[1]))  # planes, rows, columns
        self._offsets, self._sizes = (table.reshape(grid) for table in block_tables(self._skeleton))
        self._jobs: deque[tuple[Window, Future[Encoded]]] = deque()
        self._pool = ThreadPoolExecutor(spec.threads)
        try:
            self._file = path.open("wb", buffering=2**20)
            self._file.seek(len(self._skeleton))  # the start stays blank, and no TIFF, until all is written
        except OSError as error:
            raise cannot_write(name, error) from None

    def write(self, window: Window, pixels: Array) -> None:
        self._check_aligned(window, pixels)
        block_bytes = self.tile[0] * self.tile[1] * self._spec.meta.count * self._spec.dtype.itemsize
        blocks = max(1, JOB_BYTES // block_bytes)
        waiting = min(2 * self._spec.threads, QUEUE_BYTES // (blocks * block_bytes))
        try:
            with offline():
                for part in _jobs_in(window, self.tile, blocks):
                    self._jobs.append((part, self._submit(pixels[part.moved(-window.top, -window.left).slices])))
                    self._store(leave=waiting)
        except GDAL_ERRORS as error:
            raise OutputError(f"{self._name} cannot be written: {reason(error)}.") from None

    def finish(self) -> None:
        self._store(leave=0)
        if not self._sizes.all():
            raise OutputError(f"{self._name} is not whole: {np.sum(self._sizes == 0):,} blocks were never written.")
        try:
            self._file.seek(0)
            self._file.write(self._skeleton)
            self._file.close()
        except OSError as error:
            raise cannot_write(self._name, error) from None

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)
        self._jobs.clear()
        with suppress(OSError):
            self._file.close()

    def _prepare(self) -> None:
        """Build the tags and compress a trial pixel, so that a wrong option fails before any work."""
        given = as_flags(self._spec)
        log: MessageLog = []
        try:
            with complaints() as heard, offline():
                self._encode(self._in_memory(np.zeros((1, 1, self._spec.meta.count))))
            if not (given and heard):
                self._skeleton, self.tile = skeleton(self._spec, self._options, log)
        except GDAL_ERRORS as error:
            heard.append(reason(error))
        else:
            heard = heard if given else []
        if heard:
            how = f" with {given}" if given else ""
            raise OutputError(f"{self._name} cannot be written{how}: {heard[0]}.")
        self.messages = (*log, *options_without_effect(self._spec))
        self._options |= {"BLOCKYSIZE": str(self.tile[0]), "BIGTIFF": "IF_SAFER", "SPARSE_OK": "NO"}

    def _check_aligned(self, window: Window, pixels: Array) -> None:
        """Raise ValueError unless the pixels fill the window, and that is whole blocks."""
        meta = self._spec.meta
        rows, columns = self.tile
        edges = zip(window, (rows, rows, columns, columns), (0, meta.lines, 0, meta.samples), strict=True)
        if any(edge % step and edge != end for edge, step, end in edges) or pixels.shape != (*window.shape, meta.count):
            raise ValueError(f"pixels of shape {pixels.shape} in {window} are not whole blocks of {self.tile}")

    def _submit(self, pixels: Array) -> Future[Encoded]:
        """Start compressing a copy of the pixels, since the caller may reuse them."""
        if not self._is_default:
            return self._pool.submit(self._encode, self._in_memory(pixels))
        by_pixel = self._options["INTERLEAVE"] == "PIXEL"
        return self._pool.submit(deflate_tiles, pixels.astype(self._spec.dtype), self.tile, by_pixel)

    def _in_memory(self, pixels: Array) -> Dataset:
        """Copy pixels into a dataset of GDAL's."""
        rows, columns, count = pixels.shape
        dataset = rasterio.open("", "w+", "MEM", columns, rows, count, dtype=self._spec.dtype.name)
        dataset.write(pixels.astype(self._spec.dtype, copy=False).transpose(2, 0, 1))
        return dataset

    def _encode(self, dataset: Dataset) -> Encoded:
        """Let GDAL compress a dataset's blocks, in a TIFF in memory."""
        with offline(GDAL_PAM_ENABLED="NO"), dataset, MemoryFile() as file:
            rasterio.shutil.copy(dataset, file.name, driver="GTiff", **self._options)
            tiff = bytes(file.getbuffer())
        return tiff, *block_tables(tiff)

    def _store(self, leave: int) -> None:
        """Append finished blocks row by row, each with all its planes, until only `leave` jobs wait."""
        while len(self._jobs) > leave:
            window, job = self._jobs.popleft()
            try:
                self._append(window, *job.result())
            except GDAL_ERRORS as error:
                raise OutputError(f"{self._name} cannot be written: {reason(error)}.") from None
            except OSError as error:
                raise cannot_write(self._name, error) from None

    def _append(self, window: Window, tiff: bytes, offsets: Array, sizes: Array) -> None:
        """Write a job's blocks at the end of the file, and enter them in the tables."""
        rows = slice(window.top // self.tile[0], -(-window.bottom // self.tile[0]))
        columns = slice(window.left // self.tile[1], -(-window.right // self.tile[1]))
        our_offsets = self._offsets[:, rows, columns].transpose(1, 2, 0)
        our_sizes = self._sizes[:, rows, columns].transpose(1, 2, 0)
        offsets, sizes = (table.reshape(len(self._sizes), -1).T.ravel().astype(np.int64) for table in (offsets, sizes))
        ends = self._file.tell() + np.cumsum(sizes)
        if ends[-1] > np.iinfo(self._offsets.dtype).max or sizes.max() > np.iinfo(self._sizes.dtype).max:
            raise OutputError(f"{self._name} is too large for a classic TIFF. Use --co BIGTIFF=YES.")
        data = memoryview(tiff)
        for offset, size in zip(offsets.tolist(), sizes.tolist(), strict=True):
            self._file.write(data[offset : offset + size])
        our_offsets[:] = (ends - sizes).reshape(our_offsets.shape)
        our_sizes[:] = sizes.reshape(our_sizes.shape)


def _jobs_in(window: Window, tile: tuple[int, int], blocks: int) -> Iterator[Window]:
    """Cut a window, row by row, into parts of up to so many blocks."""
    width = blocks * tile[1]
    height = tile[0] * max(1, width // window.shape[1])
    for top in range(window.top, window.bottom, height):
        for left in range(window.left, window.right, width):
            yield Window(top, min(top + height, window.bottom), left, min(left + width, window.right))
