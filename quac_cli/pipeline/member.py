"""One surveyed cube, read in the values that all cubes of a pool share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from quac_cli.formats.cube import Metadata
from quac_cli.model.arrays import Array, Flags, Floats, Indices
from quac_cli.model.calibration import Calibration
from quac_cli.model.effects import Effects, at, on_grid
from quac_cli.model.spectra import Pixels
from quac_cli.model.tile_map import tile_centres
from quac_cli.model.window import Window
from quac_cli.pipeline.blocks import Workers, strips
from quac_cli.pipeline.grid import Lines, crossing, visit, visit_lattice, whole_image
from quac_cli.pipeline.heap import release_freed_memory
from quac_cli.pipeline.survey import Survey

LEAST_BSQ_STRIP_VALUES = 1 << 21  # a band-sequential strip is a read for every band
TILED_STRIP_VALUES = 1 << 23  # a strip of a tiled file decodes all the tiles that it touches

Convert = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Member:
    """The engine's `Image`."""

    survey: Survey
    workers: Workers
    good: Flags  # of the pool
    calibration: Calibration  # from this cube's stored values to the pool's values
    top: int = 0  # its first row in the pool: 0 for the first cube, and the others are stacked above it
    effects: Effects = field(default_factory=Effects)  # in the pool's values; they are taken out of all that is read

    @property
    def meta(self) -> Metadata:
        return self.survey.scene.meta

    @property
    def name(self) -> str:
        return str(self.meta.path)

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.meta.lines, self.meta.samples, self.meta.count

    @property
    def pixel_size(self) -> float | None:
        return self.meta.pixel_size

    @property
    def box(self) -> Window:
        return self.survey.box

    @property
    def sampled_lines(self) -> Lines:
        return self.survey.grid.rows, self.survey.grid.columns

    def values(self, stored: Array) -> Array:
        """Stored values (..., bands) as the pool's values."""
        if (self.calibration.scale == 1).all() and not self.calibration.offset.any():
            return stored
        dtype = np.result_type(stored.dtype, np.float32)
        with np.errstate(all="ignore"):  # fill may hold anything
            return np.asarray(stored * self.calibration.scale.astype(dtype) + self.calibration.offset.astype(dtype))

    def read(self, window: Window) -> tuple[Array, Flags | None]:
        """The pool's values in all bands, and the pixels that may take part in the estimate (None for all)."""
        stored, valid = self.survey.read(window)
        where = on_grid(np.arange(*window[:2]), np.arange(*window[2:]))
        return self.effects.cleared(self.values(stored), where), valid

    def strips(self, window: Window, values: int) -> list[Window]:
        if self.survey.scene.cube.tile[0] > 1:
            values = TILED_STRIP_VALUES
        elif self.meta.interleave == "bsq":
            values = max(values, LEAST_BSQ_STRIP_VALUES)
        return strips(window, self.meta.count, values)

    def read_crossings(self, stage: str, lines: Lines, bands: Indices, convert: Convert) -> Floats:
        rows, columns = lines
        result = np.full((len(rows), len(columns), len(bands)), np.nan, np.float32)
        calibration = self.calibration[bands]

        def gather(window: Window) -> None:
            stored, valid = self.survey.read(window)
            there, here = crossing(lines, window)
            chosen = stored[here[0][..., None], here[1][..., None], bands]
            with np.errstate(all="ignore"):  # fill may hold anything
                converted = convert(chosen * calibration.scale + calibration.offset)
                result[there] = converted if valid is None else np.where(valid[here][..., None], converted, np.nan)

        visit(self.survey.scene.cube, rows[rows < self.meta.lines], gather, stage, self.workers)
        return result

    def read_tiles(self, stage: str, tile: int, bands: Indices, convert: Convert) -> Floats:
        rows, columns = tile_centres(self.meta.lines, self.meta.samples, tile)
        layers = convert(np.ones((1, 1, len(bands)))).shape[-1]
        result = np.empty((layers, len(rows), len(columns)), np.float32).transpose(1, 2, 0)
        calibration, effects = self.calibration[bands], self.effects.above_ground(bands)
        fill = self.survey.fill.in_bands(bands)

        def gather(there: tuple[slice, slice], stored: Array, has_data: Flags) -> None:
            with np.errstate(all="ignore"):  # fill may hold anything
                values = stored * calibration.scale + calibration.offset
                result[there] = convert(effects.cleared(values, on_grid(rows[there[0]], columns[there[1]])))
            valid = fill.valid(stored)
            result[there][~(has_data if valid is None else has_data & valid)] = np.nan

        visit_lattice(self.survey.scene.cube, (rows, columns), bands, gather, stage, self.workers)
        release_freed_memory()  # of the threads, so that the work on the grid does not come on top of it
        return result

    def footprint(self) -> Lines:
        """A cube whose sample met no fill is taken to be whole."""
        survey, meta, box = self.survey, self.meta, self.box
        if survey.grid.valid(survey.fill).all():
            inside = (np.arange(meta.lines) >= box.top) & (np.arange(meta.lines) < box.bottom)
            return np.where(inside, box.left, meta.samples), np.where(inside, box.right - 1, -1)
        tasks = self.strips(whole_image(meta), LEAST_BSQ_STRIP_VALUES)
        first, last = np.hstack(list(self.workers.map("Finding the edges", self._span, tasks)))
        return first, last

    def _span(self, window: Window) -> Indices:
        valid = self.survey.read(window)[1]
        valid = np.ones(window.shape, bool) if valid is None else valid
        ends = [valid.argmax(axis=1), self.meta.samples - 1 - valid[:, ::-1].argmax(axis=1)]
        return np.where(valid.any(axis=1), ends, [[self.meta.samples], [-1]])

    def sample(self, size: int) -> Pixels:
        return self.in_good_bands(self.survey.sample.spread(size))

    def in_good_bands(self, stored: Pixels) -> Pixels:
        values = self.effects.cleared(self.values(stored.spectra), at(stored.places))
        values = np.compress(self.good, values, axis=1)
        single = values.astype(np.float32, copy=False)
        exact = values.dtype.itemsize <= 2 or single is values or np.array_equal(single, values)
        return Pixels(single if exact else values.astype(float), self.on_first_grid(stored.places))

    def on_first_grid(self, places: Indices) -> Indices:
        return np.asarray(places + np.array([self.top, 0]))
