"""Reading a raster on the web. GDAL stays off the network: it reads our copy, or through a Python file of ours."""

import contextvars
import io
import os
import weakref
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from typing import TypeVar

from quac_cli.formats.cube import Block, Cube, CubeView
from quac_cli.formats.gdal import open_through
from quac_cli.formats.geotiff.reader import VirtualRaster
from quac_cli.formats.remote.web_file import WebFile
from quac_cli.formats.siblings import TIFF_MAGIC
from quac_cli.model.window import Window

T = TypeVar("T")

FILE_NAME = "download.tif"  # for GDAL, which never sees the address


def open_web_raster(file: WebFile, for_pixels: bool) -> Cube:
    """Open a TIFF by ranges, if it is tiled or only its metadata is wanted. Fetch any other raster whole.

    A window of a file in strips would take a request for every few lines.
    """
    if not file.is_whole and file.read(0, 4) in TIFF_MAGIC:
        cube = RangedRaster(file)
        if not for_pixels or cube.tile[1] < cube.meta.samples:
            return cube
        cube.close()
    return VirtualRaster(str(file.whole()), file.url, str(file.url), file)


class RangedRaster(CubeView):
    """A TIFF of which only the bytes that GDAL reads are fetched."""

    def __init__(self, file: WebFile) -> None:
        self._file = file
        self._failures: list[BaseException] = []
        self._opened, self._registered = ExitStack(), ExitStack()
        # rasterio keeps its openers in context variables, which another thread would not see.
        self._context = contextvars.copy_context()
        # GDAL's list of openers has no lock, and a worker may call `close` while others use it. So ours leaves later.
        weakref.finalize(self, self._context.run, _close_all, self._opened, self._registered)
        try:
            super().__init__(self._in_gdal(self._context, self._open))
        except BaseException:
            self.close()
            raise

    def read(self, window: Window) -> Block:
        return self._in_gdal(self._context.copy(), lambda: self._cube.read(window))

    def close(self) -> None:
        self._context.copy().run(self._opened.close)
        self._failures.clear()  # their tracebacks would keep this cube alive

    def _open(self) -> Cube:
        """Make the file known to GDAL, and open it as any other raster."""
        url = self._file.url
        first = open_through(partial(_open_handle, self._file, self._failures), FILE_NAME, url)
        self._registered.callback(first.close)
        return self._opened.enter_context(VirtualRaster(first.name, url, str(url), self._file))

    def _in_gdal(self, context: contextvars.Context, work: Callable[[], T]) -> T:
        """Do work in which GDAL calls our handles, and raise what went wrong in them, even if GDAL carried on.

        An exception cannot pass through GDAL. So the work has a thread of its own, which Ctrl-C does not interrupt.
        """
        with ThreadPoolExecutor(1) as thread:
            done = thread.submit(context.run, work)
            try:
                done.exception()
            except KeyboardInterrupt as interrupt:
                self._failures.append(interrupt)  # so that nothing more is fetched
                raise
        if self._failures:
            raise self._failures[0]
        return done.result()


class _Handle(io.RawIOBase):
    """A position in a file on the web. After a failure, which it adds to `failures`, the file seems to end."""

    def __init__(self, file: WebFile, failures: list[BaseException]) -> None:
        self._file = file
        self._failures = failures
        self._position = 0

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: self._file.size}[whence]
        return self._position

    def read(self, size: int = -1) -> bytes:
        try:
            data = b"" if self._failures else self._file.read(self._position, self._file.size if size < 0 else size)
        except Exception as error:
            self._failures.append(error)
            return b""
        self._position += len(data)
        return data


def _open_handle(file: WebFile, failures: list[BaseException], path: str, mode: str = "rb") -> _Handle:
    """Give GDAL the image, and none of the files that it looks for beside it."""
    if path != FILE_NAME:
        raise FileNotFoundError(path)
    return _Handle(file, failures)


def _close_all(*stacks: ExitStack) -> None:
    for stack in stacks:
        stack.close()
