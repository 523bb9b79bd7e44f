"""What is kept so that nothing is opened or decoded twice: temporary files, handles, decoded tiles and open cubes."""

import os
import threading
import weakref
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import product
from pathlib import Path
from typing import IO, Any, Generic, Protocol, TypeVar

import numpy as np

from quac_cli.errors import InputError
from quac_cli.formats.cube import Block, Cube, CubeView
from quac_cli.formats.metadata import Metadata
from quac_cli.model.arrays import Array, Mask
from quac_cli.model.window import Window

OWN_FILES = Path("/proc/self/fd")
CHUNK_VALUES = 1 << 18  # the least that is decoded in one call, where the tiles are smaller
MOST_OPEN = 3  # cubes at once: a delivery has a handle for each band and thread


class Closable(Protocol):
    """Anything that holds a file."""

    def close(self) -> None: ...


Handle = TypeVar("Handle", bound=Closable)


class TemporaryFile:
    """A temporary file. It has no name where the system allows, so that not even a killed run leaves it behind."""

    def __init__(self, owner: object, named: bool = False) -> None:
        """Create the file. `owner` is what errors call its content. With `named`, GDAL can open it at `path`."""
        import tempfile

        self._owner = owner
        name = None
        with self._writing():
            if named and not OWN_FILES.is_dir():
                descriptor, name = tempfile.mkstemp(prefix="quac-")
                self.file: IO[bytes] = os.fdopen(descriptor, "w+b")
            else:
                self.file = tempfile.TemporaryFile()  # noqa: SIM115
        self.path = Path(name) if name else OWN_FILES / str(self.file.fileno())
        self._discard = weakref.finalize(self, _discard, self.file, name)

    def close(self) -> None:
        self._discard()

    def append(self, data: bytes | memoryview) -> int:
        """Write the data at the end, and return where it begins."""
        with self._writing():
            start = self.file.seek(0, os.SEEK_END)
            self.file.write(data)
            self.file.flush()
        return start

    def write_at(self, start: int, data: bytes) -> None:
        """Write the data at a place, which may lie past the end. Most systems give the gap no room on the disk."""
        with self._writing():
            self.file.seek(start)
            self.file.write(data)
            self.file.flush()

    def fill_from(self, pieces: Iterable[bytes]) -> None:
        """Append the pieces, each while the next is made. The source's own errors pass unchanged."""
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(1) as writer:
            written = writer.submit(self.append, b"")
            for piece in pieces:
                written.result()
                written = writer.submit(self.append, piece)
            written.result()

    def require(self, size: int) -> None:
        """Fail before the work if the temporary folder has no room for so many bytes."""
        import shutil
        import tempfile

        with self._writing():
            free = shutil.disk_usage(tempfile.gettempdir()).free
        if free < size:
            raise self._no_room(f"it needs {size / 2**20:,.0f} MiB, and {free / 2**20:,.0f} MiB are free")

    @contextmanager
    def _writing(self) -> Iterator[None]:
        """Turn the system's errors into one that names the temporary folder."""
        try:
            yield
        except OSError as error:
            raise self._no_room(error.strerror or str(error)) from None

    def _no_room(self, cause: str) -> InputError:
        import tempfile

        return InputError(
            f"{self._owner} cannot be unpacked in the temporary folder {tempfile.tempdir or ''} ({cause}). "
            "Free some space there, or set TMPDIR to a folder with room for it."
        )


class HandlePool(Generic[Handle]):
    """Handles of one file, no more than are ever in use together. It needs no lock: append and pop are atomic."""

    def __init__(self, opener: Callable[[], Handle]) -> None:
        self._opener = opener
        self._idle: list[Handle] = []
        self._closed = False

    @contextmanager
    def borrow(self) -> Iterator[Handle]:
        """Lend a handle that no other thread is using."""
        try:
            handle = self._idle.pop()
        except IndexError:
            handle = self._opener()
        try:
            yield handle
        finally:
            self._idle.append(handle)
            if self._closed:
                self.close()

    def close(self) -> None:
        """Close the handles. One that is still in use is closed when it comes back."""
        self._closed = True
        while True:
            try:
                handle = self._idle.pop()
            except IndexError:
                return
            handle.close()


class DecodedTileCache(CubeView):
    """A compressed cube whose values and mask are decoded once, and then kept in a temporary file.

    The unit is a chunk of a few whole tiles. The first thread that needs one decodes it, and any other waits for that.
    A chunk is kept as (rows, bands, columns), since then any of its rows are one read.
    """

    def __init__(self, cube: Cube) -> None:
        super().__init__(cube)
        self.compressed = False
        self.tile_bytes = 0
        self._shape = _chunk_shape(cube)
        self._count = len(self._chunks(Window(0, self.meta.lines, 0, self.meta.samples)))
        # Where each chunk begins in the file; None for one of zeros, as in a scene's corners.
        self._value_starts: dict[Window, int | None] = {}
        self._mask_starts: dict[Window, int | None] = {}
        self._chunk_locks: dict[Window, threading.Lock] = {}
        self._temporary: TemporaryFile | None = None
        self._file_lock = threading.Lock()

    @property
    def tile(self) -> tuple[int, int]:
        """The chunk for a tiled cube. Strips keep their size, since they can be cut anywhere once they are kept."""
        return self._cube.tile if self._shape[1] == self.meta.samples else self._shape

    def read(self, window: Window) -> Block:
        values = np.empty((self.meta.count, *window.shape), self.meta.dtype).transpose(1, 2, 0)
        valid: Mask | None = None
        for chunk in self._chunks(window):
            if shared := window.within(chunk):
                rows, columns = shared.moved(-chunk.top, -chunk.left).slices
                target = shared.moved(-window.top, -window.left).slices
                block = self._read_rows(chunk, rows)
                values[target] = block.values[:, columns]
                if block.valid is not None:
                    valid = np.ones(window.shape, bool) if valid is None else valid
                    valid[target] = block.valid[:, columns]
        return Block(values, valid)

    def close(self) -> None:
        super().close()
        with self._file_lock:
            if self._temporary:
                self._temporary.close()

    def _chunks(self, window: Window) -> list[Window]:
        """Return the chunks that a window touches."""
        height, width = self._shape
        tops = range(window.top // height * height, window.bottom, height)
        lefts = range(window.left // width * width, window.right, width)
        return [
            Window(top, min(top + height, self.meta.lines), left, min(left + width, self.meta.samples))
            for top, left in product(tops, lefts)
        ]

    def _read_rows(self, chunk: Window, rows: slice) -> Block:
        """Return some rows of a chunk, decoding it if this is its first use."""
        with self._chunk_locks.setdefault(chunk, threading.Lock()):
            if chunk not in self._value_starts:
                values, valid = self._decode(chunk)
                return Block(values[rows], None if valid is None else valid[rows])
        width = chunk.shape[1]
        values = self._load(self._value_starts[chunk], rows, (self.meta.count, width), self.meta.dtype).swapaxes(1, 2)
        if chunk not in self._mask_starts:
            return Block(values)
        return Block(values, self._load(self._mask_starts[chunk], rows, (width,), np.dtype(bool)))

    def _decode(self, chunk: Window) -> Block:
        """Read a chunk from the compressed cube, and keep it."""
        values, valid = self._cube.read(chunk)
        by_line = np.ascontiguousarray(values.swapaxes(1, 2))
        if valid is not None:
            self._mask_starts[chunk] = self._store(np.ascontiguousarray(valid))
        self._value_starts[chunk] = self._store(by_line)
        with self._file_lock:
            if len(self._value_starts) == self._count:
                self._cube.close()  # its decoders and its cached tiles hold much memory
        return Block(by_line.swapaxes(1, 2), valid)

    def _store(self, array: Array) -> int | None:
        """Append an array to the file, and return where it begins. One of zeros is not written."""
        if not (array[0].any() or array.any()):  # the first row mostly settles it
            return None
        with self._file_lock:
            self._temporary = self._temporary or TemporaryFile(self.meta.path)
            return self._temporary.append(array.data)

    def _load(self, start: int | None, rows: slice, row_shape: tuple[int, ...], dtype: np.dtype[Any]) -> Array:
        """Read some rows of the array that was stored at `start`."""
        shape = (rows.stop - rows.start, *row_shape)
        if start is None:
            return np.broadcast_to(dtype.type(0), shape)
        array = np.empty(shape, dtype)
        with self._file_lock:
            assert self._temporary is not None
            self._temporary.file.seek(start + rows.start * array[0].nbytes)
            self._temporary.file.readinto(array.data)  # type: ignore[attr-defined]
        return array


class OpenDatasetCache:
    """Any number of cubes, of which only those that were used last are open. The others are opened again on demand."""

    def __init__(self, opener: Callable[[Path], Cube]) -> None:
        self._opener = opener
        self._open: dict[Path, Cube] = {}  # the one that was used last comes last
        self._readers: Counter[Path] = Counter()
        self._lock = threading.Lock()

    def add(self, path: Path) -> Cube:
        """Return a cube that reads this input by way of the cache."""
        return ReopenedCube(self, path)

    @contextmanager
    def borrow(self, path: Path) -> Iterator[Cube]:
        """Lend the open cube of this input, and close those that have long been idle."""
        with self._lock:
            cube = self._open.pop(path) if path in self._open else self._opener(path)
            self._open[path] = cube
            self._readers[path] += 1
            for older in list(self._open)[:-MOST_OPEN]:
                if not self._readers[older]:
                    self._open.pop(older).close()
        try:
            yield cube
        finally:
            with self._lock:
                self._readers[path] -= 1

    def close(self) -> None:
        while self._open:
            self._open.popitem()[1].close()


class ReopenedCube(Cube):
    """A cube that holds no file itself, and borrows the open one for each read."""

    def __init__(self, cache: OpenDatasetCache, path: Path) -> None:
        self._cache = cache
        self._path = path
        with cache.borrow(path) as cube:
            self.meta = cube.meta
            self.tile_bytes = cube.tile_bytes
            self._tile = cube.tile

    @property
    def tile(self) -> tuple[int, int]:
        return self._tile

    def read(self, window: Window) -> Block:
        with self._cache.borrow(self._path) as cube:
            if _shape_and_type(cube.meta) != _shape_and_type(self.meta):
                raise InputError(f"{self._path} changed while it was being read. Run the command again.")
            return cube.read(window)


def decoded_once(cube: Cube) -> Cube:
    """Return the cube behind a cache of decoded tiles if it is compressed, and otherwise as it is."""
    return DecodedTileCache(cube) if cube.compressed else cube


def _discard(file: IO[bytes], name: str | None) -> None:
    """Close a temporary file, and remove it if it has a name."""
    with suppress(OSError):  # closing writes what a full folder refused before
        file.close()
    if name:
        with suppress(OSError):
            Path(name).unlink()


def _chunk_shape(cube: Cube) -> tuple[int, int]:
    """Return the rows and columns of a chunk: whole tiles, joined first across and then down."""
    rows, columns = cube.tile
    columns = min(cube.meta.samples, columns * max(1, CHUNK_VALUES // (rows * columns * cube.meta.count)))
    return rows * max(1, CHUNK_VALUES // (rows * columns * cube.meta.count)), columns


def _shape_and_type(meta: Metadata) -> tuple[object, ...]:
    return meta.lines, meta.samples, meta.count, meta.dtype
