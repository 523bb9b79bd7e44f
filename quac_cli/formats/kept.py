"""A compressed cube whose blocks are decoded once, and then kept in a temporary file for the later passes."""

import threading
from itertools import product

import numpy as np

from quac_cli.formats.cube import Cube
from quac_cli.formats.scratch import Scratch
from quac_cli.model.arrays import Array, Flags
from quac_cli.model.window import Window

CHUNK_VALUES = 1 << 18  # the least that is decoded in one call, where the tiles are smaller


def kept(cube: Cube) -> Cube:
    return KeptCube(cube) if cube.compressed else cube


class KeptCube(Cube):
    """A chunk is a few whole tiles. The first thread that needs it decodes it, and any other waits for that."""

    def __init__(self, cube: Cube) -> None:
        self._cube, self.meta = cube, cube.meta
        self._shape = _chunk_shape(cube)
        self._count = len(self._chunks(Window(0, self.meta.lines, 0, self.meta.samples)))
        self._starts: dict[Window, int | None] = {}  # in the file; None for a chunk of zeros, as in a scene's corners
        self._decoding: dict[Window, threading.Lock] = {}
        self._scratch: Scratch | None = None
        self._file_lock = threading.Lock()

    @property
    def tile(self) -> tuple[int, int]:
        """Strips can be cut anywhere once they are kept, so only tiles are joined into chunks."""
        return self._cube.tile if self._shape[1] == self.meta.samples else self._shape

    def read(self, window: Window) -> Array:
        pixels = np.empty((self.meta.count, *window.shape), self.meta.dtype)
        for chunk in self._chunks(window):
            top, bottom = max(chunk.top, window.top), min(chunk.bottom, window.bottom)
            left, right = max(chunk.left, window.left), min(chunk.right, window.right)
            rows = self._rows(chunk, top - chunk.top, bottom - chunk.top)
            part = pixels[:, top - window.top : bottom - window.top, left - window.left : right - window.left]
            part[...] = rows[..., left - chunk.left : right - chunk.left].swapaxes(0, 1)
        return pixels.transpose(1, 2, 0)

    def _chunks(self, window: Window) -> list[Window]:
        height, width = self._shape
        tops = range(window.top // height * height, window.bottom, height)
        lefts = range(window.left // width * width, window.right, width)
        return [
            Window(top, min(top + height, self.meta.lines), left, min(left + width, self.meta.samples))
            for top, left in product(tops, lefts)
        ]

    def _rows(self, chunk: Window, first: int, last: int) -> Array:
        """Some rows of a chunk, as (rows, bands, columns). It is kept so, since then any rows are one read."""
        with self._decoding.setdefault(chunk, threading.Lock()):
            if chunk not in self._starts:
                return self._decode(chunk)[first:last]
        shape, start = (last - first, self.meta.count, chunk.shape[1]), self._starts[chunk]
        if start is None:
            return np.broadcast_to(self.meta.dtype.type(0), shape)
        rows = np.empty(shape, self.meta.dtype)
        with self._file_lock:
            assert self._scratch is not None
            self._scratch.file.seek(start + first * rows[0].nbytes)
            self._scratch.file.readinto(rows.data)  # type: ignore[attr-defined]
        return rows

    def _decode(self, chunk: Window) -> Array:
        whole = np.ascontiguousarray(self._cube.read(chunk).swapaxes(1, 2))
        is_empty = not (whole[0].any() or whole.any())  # the first row mostly settles it
        with self._file_lock:
            self._scratch = self._scratch or Scratch(self.meta.path)
            self._starts[chunk] = None if is_empty else self._scratch.append(whole.data)
            if len(self._starts) == self._count and not self._has_mask():
                self._cube.close()  # its decoders and its cached tiles hold much memory
        return whole

    def _has_mask(self) -> bool:
        return self.read_valid(Window(0, 1, 0, 1)) is not None

    def read_valid(self, window: Window) -> Flags | None:
        return self._cube.read_valid(window)

    def close(self) -> None:
        self._cube.close()
        with self._file_lock:
            if self._scratch:
                self._scratch.close()


def _chunk_shape(cube: Cube) -> tuple[int, int]:
    rows, columns = cube.tile
    columns = min(cube.meta.samples, columns * max(1, CHUNK_VALUES // (rows * columns * cube.meta.count)))
    return rows * max(1, CHUNK_VALUES // (rows * columns * cube.meta.count)), columns
