"""Cutting an image into blocks, and working on them in threads."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import NamedTuple

from quac_cli.engine.inputs import Done, Task
from quac_cli.formats.cube import Cube
from quac_cli.formats.metadata import Metadata
from quac_cli.model.window import Window

Progress = Callable[[str, float], None]  # a stage's name and the share of it that is done

BLOCK_VALUES = 1 << 20
LARGEST_BLOCK_VALUES = 1 << 25  # aligning to two tilings at once may not make a block larger than this
PIECE_BYTES = 32 * 2**20
HELD_BYTES = 128 * 2**20  # of the tiles or blocks that all threads hold together


def no_progress(stage: str, share: float) -> None:
    """Show nothing, which is the default."""


class Workers(NamedTuple):
    """How many threads may work, and who hears of their progress."""

    threads: int = 1
    progress: Progress = no_progress

    def reading(self, cubes: Iterable[Cube]) -> Workers:
        """Return fewer threads, where each would hold a large tile of one of these cubes."""
        return self.holding(max(cube.tile_bytes for cube in cubes))

    def holding(self, size: int) -> Workers:
        """Return no more threads than can each hold this many bytes."""
        return self._replace(threads=max(1, min(self.threads, HELD_BYTES // max(size, 1))))

    def map(self, stage: str, work: Callable[[Task], Done], tasks: Sequence[Task]) -> Generator[Done, None, None]:
        """Work through the tasks, and yield the results in their order.

        Closing the generator stops the threads and waits for them.
        """
        pool = ThreadPoolExecutor(self.threads) if self.threads > 1 and len(tasks) > 1 else None
        try:
            for done, result in enumerate(self._ahead(pool, work, tasks) if pool else map(work, tasks), 1):
                self.progress(stage, done / len(tasks))
                yield result
        finally:
            if pool:
                pool.shutdown(cancel_futures=True)

    def _ahead(self, pool: Executor, work: Callable[[Task], Done], tasks: Sequence[Task]) -> Iterator[Done]:
        """Yield the results, with only a few tasks in flight so that memory stays bounded."""
        pending: deque[Future[Done]] = deque()
        for task in tasks:
            pending.append(pool.submit(work, task))
            if len(pending) > self.threads + 1:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def windows(meta: Metadata, read: tuple[int, int], written: tuple[int, int] = (1, 1)) -> list[Window]:
    """Cut an image into windows that are aligned to the written tiles, and if possible to the read ones."""
    rows, columns = _aligned(meta, read, written)
    if rows * columns * meta.count > LARGEST_BLOCK_VALUES:
        if read[0] > 1:
            return _tile_by_tile(meta, read, written)
        columns = written[1] if written[1] > 1 else min(read[1], meta.samples)
        rows = written[0] * max(1, LARGEST_BLOCK_VALUES // (written[0] * columns * meta.count))
    # A band-sequential block is a read for every band, so it must be larger to be worth them.
    values = BLOCK_VALUES * (min(1 + meta.count // 32, 6) if meta.interleave == "bsq" and read[0] == 1 else 1)
    columns = min(meta.samples, columns * max(1, values // (rows * columns * meta.count)))
    rows *= max(1, values // (rows * columns * meta.count))
    return cut(Window(0, meta.lines, 0, meta.samples), rows, columns)


def _tile_by_tile(meta: Metadata, read: tuple[int, int], written: tuple[int, int]) -> list[Window]:
    """Cut tiles that are too large for one block into pieces. A reader keeps the tile that it decoded last."""
    height, width = (math.ceil(size / step) * step for size, step in zip(read, written, strict=True))
    pixels = PIECE_BYTES // (meta.count * meta.dtype.itemsize)
    columns = min(width, written[1] * max(1, pixels // math.prod(written)))
    rows = written[0] * max(1, pixels // (written[0] * columns))
    tiles = cut(Window(0, meta.lines, 0, meta.samples), height, width)
    return [piece for tile in tiles for piece in cut(tile, rows, columns)]


def cut(window: Window, rows: int, columns: int) -> list[Window]:
    """Cut a window into parts of at most this size, from the top left."""
    return [
        Window(top, min(top + rows, window.bottom), left, min(left + columns, window.right))
        for top in range(window.top, window.bottom, rows)
        for left in range(window.left, window.right, columns)
    ]


def _aligned(meta: Metadata, read: tuple[int, int], written: tuple[int, int]) -> tuple[int, int]:
    """Return the smallest block of whole tiles. Plain lines can be read from any column, which tiles cannot."""
    rows = min(math.lcm(read[0], written[0]), meta.lines)
    tiled = [columns for columns in (read[1] if read[0] > 1 else 1, written[1]) if columns > 1]
    return rows, min(math.lcm(*tiled), meta.samples) if tiled else meta.samples


def strips(window: Window, bands: int, values: int) -> list[Window]:
    """Cut a window from top to bottom into strips of about this many values."""
    rows = max(1, values // (window.shape[1] * bands))
    return [window.rows(top, min(top + rows, window.bottom)) for top in range(window.top, window.bottom, rows)]
