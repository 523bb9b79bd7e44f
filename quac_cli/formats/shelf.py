"""Any number of cubes, of which only the last few that were read hold their files open."""

import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from quac_cli.errors import InputError
from quac_cli.formats.cube import Cube, Metadata
from quac_cli.model.arrays import Array, Flags
from quac_cli.model.window import Window

MOST_OPEN = 3  # a delivery has a handle for each band and thread


class Shelf:
    def __init__(self, opener: Callable[[Path], Cube]) -> None:
        self._opener = opener
        self._open: dict[Path, Cube] = {}  # the one that was used last comes last
        self._readers: Counter[Path] = Counter()
        self._lock = threading.Lock()

    def add(self, path: Path) -> Cube:
        return _Shelved(self, path)

    @contextmanager
    def borrow(self, path: Path) -> Iterator[Cube]:
        with self._lock:
            cube = self._open[path] = self._open.pop(path) if path in self._open else self._opener(path)
            self._readers[path] += 1
            for idle in [one for one in list(self._open)[:-MOST_OPEN] if not self._readers[one]]:
                self._open.pop(idle).close()
        try:
            yield cube
        finally:
            with self._lock:
                self._readers[path] -= 1

    def close(self) -> None:
        while self._open:
            self._open.popitem()[1].close()


class _Shelved(Cube):
    def __init__(self, shelf: Shelf, path: Path) -> None:
        self._shelf, self._path = shelf, path
        with shelf.borrow(path) as cube:
            self.meta, self._tile, self.tile_bytes = cube.meta, cube.tile, cube.tile_bytes

    @property
    def tile(self) -> tuple[int, int]:
        return self._tile

    def read(self, window: Window) -> Array:
        with self._shelf.borrow(self._path) as cube:
            if _layout(cube.meta) != _layout(self.meta):
                raise InputError(f"{self._path} changed while it was being read. Run the command again.")
            return cube.read(window)

    def read_valid(self, window: Window) -> Flags | None:
        with self._shelf.borrow(self._path) as cube:
            return cube.read_valid(window)


def _layout(meta: Metadata) -> tuple[object, ...]:
    return meta.lines, meta.samples, meta.count, meta.dtype
