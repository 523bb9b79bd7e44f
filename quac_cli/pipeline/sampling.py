"""Reading evenly spread pixels of a cube: the same ones for every format and interleave."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from quac_cli.acquisition.scene import Scene
from quac_cli.engine.apply import memory_order
from quac_cli.engine.screening.fill import Fill
from quac_cli.formats.cube import Cube
from quac_cli.formats.metadata import Metadata
from quac_cli.model.arrays import Array, Indices, Mask
from quac_cli.model.spectra import Pixels
from quac_cli.model.window import Window
from quac_cli.pipeline.blocks import Workers, windows

SAMPLE_VALUES = 2_400_000
SAMPLE_PIXELS = (10_000, 100_000)  # the least and the most
MOST_SAMPLE_VALUES = 12_000_000  # so that memory stays bounded with thousands of bands
PICTURE_VALUES, PICTURE_SIDE = 16_000_000, 700
LATTICE_TASK_VALUES = 1 << 22

Lines = tuple[Indices, Indices]  # rows and columns, ascending


class Lattice(NamedTuple):
    """Stored values (rows, columns, bands) where chosen rows and columns of the image cross."""

    values: Array
    rows: Indices
    columns: Indices
    has_data: Mask  # by the cube's alpha or mask band
    allowed: Mask  # by the user's mask

    @property
    def spacing(self) -> tuple[float, float]:
        """The distance in pixels between its rows, and between its columns."""
        down, across = ((np.ptp(lines) + 1) / len(lines) for lines in (self.rows, self.columns))
        return float(down), float(across)

    def valid(self, fill: Fill) -> Mask:
        """Return the pixels that are neither fill nor marked as empty."""
        valid = fill.valid(self.values)
        return self.has_data if valid is None else valid & self.has_data

    def pixels(self, kept: Mask) -> Pixels:
        """Return the chosen pixels with their places in the image."""
        rows, columns = np.nonzero(kept)
        return Pixels(self.values[rows, columns], np.stack([self.rows[rows], self.columns[columns]], axis=1))


def sample_size(meta: Metadata) -> int:
    """Return how many pixels to sample: fewer where there are many bands."""
    return min(int(np.clip(SAMPLE_VALUES // meta.count, *SAMPLE_PIXELS)), MOST_SAMPLE_VALUES // meta.count)


def whole_image(meta: Metadata) -> Window:
    return Window(0, meta.lines, 0, meta.samples)


def sample_lines(meta: Metadata, box: Window | None = None) -> Lines:
    """Choose the rows and columns of the sample, in this box or the whole image.

    There are fewer rows than a square lattice would have, since a row costs a read and a column does not.
    """
    box = box or whole_image(meta)
    size, (height, width) = sample_size(meta), box.shape
    columns = min(width, math.ceil(2 * math.sqrt(size * width / height)))
    rows = min(height, math.ceil(size / columns))
    columns = min(width, math.ceil(size / rows))
    return box.top + _spread(height, rows), box.left + _spread(width, columns)


def picture_lines(meta: Metadata) -> Lines:
    """Choose the rows and columns of the report's pictures."""
    pixels = min(PICTURE_VALUES / meta.count, PICTURE_SIDE**2)
    step = max(1, math.sqrt(meta.lines * meta.samples / pixels), max(meta.lines, meta.samples) / (3 * PICTURE_SIDE))
    return _spread(meta.lines, math.ceil(meta.lines / step)), _spread(meta.samples, math.ceil(meta.samples / step))


def _spread(length: int, count: int) -> Indices:
    return np.linspace(0, length - 1, count).round().astype(np.intp)


def read_lattices(scene: Scene, wanted: Sequence[Lines], workers: Workers) -> list[Lattice]:
    """Read the pixels where each set of lines cross, all in one pass."""
    meta, lattices = scene.meta, []
    for rows, columns in wanted:
        shape = len(rows), len(columns)
        values = np.empty((*shape, meta.count), meta.dtype)
        lattices.append(Lattice(values, rows, columns, np.ones(shape, bool), np.ones(shape, bool)))

    def gather(window: Window) -> None:
        sources = *scene.cube.read(window), scene.read_mask(window)
        for lattice in lattices:
            there, here = crossing((lattice.rows, lattice.columns), window)
            for target, source in zip((lattice.values, lattice.has_data, lattice.allowed), sources, strict=True):
                if source is not None:
                    target[there] = source[here]

    visit(scene.cube, np.concatenate([rows for rows, _ in wanted]), gather, "Surveying", workers)
    return lattices


def crossing(lines: Lines, window: Window) -> tuple[tuple[slice, slice], tuple[Indices, ...]]:
    """Return the part of a lattice that lies in a window, as an index into the lattice and one into the window."""
    rows, columns = lines
    down, across = slice(*np.searchsorted(rows, window[:2])), slice(*np.searchsorted(columns, window[2:]))
    return (down, across), np.ix_(rows[down] - window.top, columns[across] - window.left)


def visit(cube: Cube, rows: Indices, work: Callable[[Window], None], stage: str, workers: Workers) -> None:
    """Call `work` on windows that cover these rows, and as few others as is cheap."""
    meta, wanted = cube.meta, np.zeros(cube.meta.lines, bool)
    wanted[rows] = True
    # A line of a band-sequential file is a read for every band, so there it pays only to skip many.
    if cube.tile[0] == 1 and wanted.mean() < (0.25 if meta.interleave == "bsq" else 0.5):
        tasks = [Window(row, row + 1, 0, meta.samples) for row in np.flatnonzero(wanted).tolist()]
        workers = Workers(1, workers.progress)  # single lines are too little work to hand to threads
    else:
        tasks = [window for window in windows(meta, cube.tile) if wanted[window.top : window.bottom].any()]
    for _ in workers.map(stage, work, tasks):
        pass


def visit_lattice(
    cube: Cube,
    lines: Lines,
    bands: Indices,
    work: Callable[[tuple[slice, slice], Array, Mask], None],
    stage: str,
    workers: Workers,
) -> None:
    """Call `work` on each part of a dense lattice, with its index, its stored values and the cube's own mask."""
    meta = cube.meta
    if cube.tile[0] == 1 and meta.interleave != "bsq":  # single lines are cheap, and several make a task
        single = [Window(row, row + 1, 0, meta.samples) for row in lines[0].tolist()]
        step = max(1, LATTICE_TASK_VALUES // (meta.samples * meta.count))
        tasks = [single[start : start + step] for start in range(0, len(single), step)]
    else:
        tasks = [[window] for window in windows(meta, cube.tile)]

    def read(window: Window) -> tuple[Array, Mask]:
        here, (values, has_data) = crossing(lines, window)[1], cube.read(window)
        stored = _picked(values, (*here, bands))
        return stored, np.ones(stored.shape[:2], bool) if has_data is None else has_data[here]

    def gather(task: list[Window]) -> None:
        there, here = crossing(lines, task[0]._replace(bottom=task[-1].bottom))
        if all(index.size for index in here):
            stored, has_data = zip(*map(read, task), strict=True)
            work(there, np.concatenate(stored), np.concatenate(has_data))

    for _ in workers.map(stage, gather, tasks):
        pass


def _picked(block: Array, indices: tuple[Indices, ...]) -> Array:
    """Pick some rows, columns and bands.

    It goes axis by axis in the order of the memory, which is far quicker than all at once.
    """
    axes = memory_order(block)
    picked = block.transpose(axes)
    for place, axis in enumerate(axes):
        if not np.array_equal(index := indices[axis].ravel(), np.arange(picked.shape[place])):
            picked = picked.take(index, axis=place)
    return picked.transpose(np.argsort(axes))
