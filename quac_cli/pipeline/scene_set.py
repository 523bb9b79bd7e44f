"""One or more surveyed scenes as the engine reads them: in common values and common good bands.

`engine/inputs.py` says what each method of the two classes gives the engine.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from quac_cli.acquisition.scene import Scene
from quac_cli.catalog.band_shapes import with_responses
from quac_cli.engine.inputs import Done, Task
from quac_cli.errors import SceneError
from quac_cli.formats.metadata import Metadata
from quac_cli.machine import release_freed_memory
from quac_cli.model.arrays import Array, Floats, Indices, Mask
from quac_cli.model.bands import Bands
from quac_cli.model.calibration import Calibration
from quac_cli.model.effects import Effect, Effects, Location, Rasters
from quac_cli.model.message import MessageLog
from quac_cli.model.spectra import Pixels
from quac_cli.model.tile_map import tile_centres
from quac_cli.model.window import Window
from quac_cli.pipeline.blocks import Workers, strips
from quac_cli.pipeline.sampling import Lines, crossing, sample_size, visit, visit_lattice, whole_image
from quac_cli.pipeline.survey import Survey

LEAST_BSQ_STRIP_VALUES = 1 << 21  # a band-sequential strip is a read for every band
TILED_STRIP_VALUES = 1 << 23  # a strip of a tiled file decodes all the tiles that it touches

# Both in whole samples. A set draws two, and a cube's share of them only falls as more cubes come.
MOST_HELD, KEPT = 5, 2.5


Convert = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class CalibratedScene:
    """One surveyed scene, read in the values that all scenes of its set share."""

    survey: Survey
    workers: Workers
    good: Mask  # of the set
    calibration: Calibration  # from this cube's stored values to the set's values
    top: int = 0  # its first row in the set: 0 for the first cube, and the others are stacked above it
    effects: Effects = field(default_factory=Effects)  # in the set's values; they are taken out of all that is read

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
        return self.survey.lattice.rows, self.survey.lattice.columns

    @cached_property
    def _rasters(self) -> Rasters:
        return self.survey.scene.rasters

    def values(self, stored: Array) -> Array:
        """Turn stored values (..., bands) into the set's values."""
        if (self.calibration.scale == 1).all() and not self.calibration.offset.any():
            return stored
        dtype = np.result_type(stored.dtype, np.float32)
        with np.errstate(all="ignore"):  # fill may hold anything
            return np.asarray(stored * self.calibration.scale.astype(dtype) + self.calibration.offset.astype(dtype))

    def read(self, window: Window) -> tuple[Array, Mask | None]:
        """Read the set's values in all bands, and the pixels that may take part in the estimate (None for all)."""
        stored, valid = self.survey.read(window)
        return self.effects.cleared(self.values(stored), Location.of_window(window, self._rasters)), valid

    def strips(self, window: Window, values: int) -> list[Window]:
        if self.survey.scene.cube.tile[0] > 1:
            values = TILED_STRIP_VALUES
        elif self.meta.interleave == "bsq":
            values = max(values, LEAST_BSQ_STRIP_VALUES)
        return strips(window, self.meta.count, values)

    def read_crossings(self, stage: str, lines: Lines, bands: Indices, convert: Convert) -> Floats:
        rows, columns = lines
        result = np.full((len(rows), len(columns), len(bands)), np.nan, np.float32)
        calibration, effects = self.calibration[bands], self.effects.in_bands(bands)

        def gather(window: Window) -> None:
            stored, valid = self.survey.read(window)
            there, here = crossing(lines, window)
            chosen = stored[here[0][..., None], here[1][..., None], bands]
            with np.errstate(all="ignore"):  # fill may hold anything
                location = Location.of_grid(rows[there[0]], columns[there[1]], self._rasters)
                converted = convert(effects.cleared(chosen * calibration.scale + calibration.offset, location))
                result[there] = converted if valid is None else np.where(valid[here][..., None], converted, np.nan)

        visit(self.survey.scene.cube, rows[rows < self.meta.lines], gather, stage, self.workers)
        return result

    def read_tiles(self, stage: str, tile: int, bands: Indices, convert: Convert) -> Floats:
        rows, columns = tile_centres(self.meta.lines, self.meta.samples, tile)
        layers = convert(np.ones((1, 1, len(bands)))).shape[-1]
        result = np.empty((layers, len(rows), len(columns)), np.float32).transpose(1, 2, 0)
        calibration, effects = self.calibration[bands], self.effects.in_bands(bands)
        fill = self.survey.fill.in_bands(bands)

        def gather(there: tuple[slice, slice], stored: Array, has_data: Mask) -> None:
            with np.errstate(all="ignore"):  # fill may hold anything
                values = stored * calibration.scale + calibration.offset
                location = Location.of_grid(rows[there[0]], columns[there[1]], self._rasters)
                result[there] = convert(effects.cleared(values, location))
            valid = fill.valid(stored)
            result[there][~(has_data if valid is None else has_data & valid)] = np.nan

        visit_lattice(self.survey.scene.cube, (rows, columns), bands, gather, stage, self.workers)
        release_freed_memory()  # of the threads, so that the work on the grid does not come on top of it
        return result

    def footprint(self) -> Lines:
        """Find each line's first and last column with data. A scene whose sample met no fill is taken as whole."""
        survey, meta, box = self.survey, self.meta, self.box
        if survey.lattice.valid(survey.fill).all():
            inside = (np.arange(meta.lines) >= box.top) & (np.arange(meta.lines) < box.bottom)
            return np.where(inside, box.left, meta.samples), np.where(inside, box.right - 1, -1)
        tasks = self.strips(whole_image(meta), LEAST_BSQ_STRIP_VALUES)
        first, last = np.hstack(list(self.workers.map("Finding the edges", self._span, tasks)))
        return first, last

    def _span(self, window: Window) -> Indices:
        """Return the first and the last column with data in each line of a window."""
        valid = self.survey.read(window)[1]
        valid = np.ones(window.shape, bool) if valid is None else valid
        ends = [valid.argmax(axis=1), self.meta.samples - 1 - valid[:, ::-1].argmax(axis=1)]
        return np.where(valid.any(axis=1), ends, [[self.meta.samples], [-1]])

    def sample(self, size: int) -> Pixels:
        """Return at most this many of the surveyed pixels, as `in_good_bands` gives them."""
        return self.in_good_bands(self.survey.sample.spread(size))

    def in_good_bands(self, stored: Pixels) -> Pixels:
        """Turn stored pixels into the set's values in its good bands, in single precision where that is exact."""
        values = self.effects.cleared(self.values(stored.spectra), self.locate(stored.places))
        values = np.compress(self.good, values, axis=1)
        single = values.astype(np.float32, copy=False)
        exact = values.dtype.itemsize <= 2 or single is values or np.array_equal(single, values)
        return Pixels(single if exact else values.astype(float), self.on_first_grid(stored.places))

    def locate(self, places: Indices) -> Location:
        return Location.of_places(places, self._rasters)

    def on_first_grid(self, places: Indices) -> Indices:
        return np.asarray(places + np.array([self.top, 0]))


class SceneSet:
    """The scenes of one estimate."""

    def __init__(self, scenes: Sequence[CalibratedScene], bands: Bands) -> None:
        self.scenes = scenes
        self.bands = bands  # the good ones, with their responses

    @property
    def first(self) -> CalibratedScene:
        """The scene whose stored values the table is written for."""
        return self.scenes[0]

    @property
    def good(self) -> Mask:
        return self.first.good

    @property
    def stored_alike(self) -> bool:
        """Whether all scenes have the same calibration."""
        own = self.first.calibration
        return all(
            np.allclose([one.calibration.scale, one.calibration.offset], [own.scale, own.offset], atol=0)
            for one in self.scenes
        )

    @cached_property
    def shares(self) -> Floats:
        """Each scene's fraction of the area with data."""
        areas = np.array([area_with_data(scene.survey) for scene in self.scenes])
        return np.asarray(areas / areas.sum())

    def widen(self, values: Floats) -> Floats:
        """Spread values of the good bands over all bands, with 0 between."""
        wide = np.zeros(len(self.good))
        wide[self.good] = values
        return wide

    def map(self, stage: str, work: Callable[[Task], Done], tasks: Sequence[Task]) -> Iterator[Done]:
        return self.first.workers.map(stage, work, tasks)

    def cleared_of(self, effect: Effect) -> SceneSet:
        return SceneSet([replace(self.first, effects=self.first.effects.followed_by(effect))], self.bands)

    @cached_property
    def sample(self) -> Pixels:
        """Pixels of all scenes, in the good bands. Each scene counts by its area with data."""
        if len(self.scenes) == 1:
            return self.first.sample(len(self.first.survey.sample))
        size = 2 * max(_sampled(scene.survey) for scene in self.scenes)
        sizes = np.ceil(size * self.shares).astype(int)
        return Pixels.join([scene.sample(count) for scene, count in zip(self.scenes, sizes, strict=True)])


def scene_set_of(surveys: Sequence[Survey], workers: Workers, log: MessageLog) -> SceneSet:
    """Bring surveyed scenes to common values, which are the first one's calibrated values."""
    first, count = surveys[0].scene, surveys[0].scene.meta.count
    own = first.meta.calibration or Calibration(np.ones(count), np.zeros(count))
    others = [_in_values_of(first, own, survey.scene, log) for survey in surveys[1:]]
    good = np.all([survey.good for survey in surveys], axis=0)
    if not good.any():
        raise SceneError("The cubes have no good band in common.")
    scenes = [CalibratedScene(surveys[0], workers, good, own)]
    for survey, calibration in zip(surveys[1:], others, strict=True):
        scenes.append(CalibratedScene(survey, workers, good, calibration, top=scenes[-1].top - survey.scene.meta.lines))
    return SceneSet(scenes, with_responses(first.bands, first.profile)[good])


def _in_values_of(first: Scene, own: Calibration, other: Scene, log: MessageLog) -> Calibration:
    """Return the line from another scene's stored values to those that `own` makes of the first one's."""
    from quac_cli.acquisition.conversion import StoredValues, check_bands, conversion_to

    wanted = StoredValues(str(first.meta.path), first.bands, first.meta.calibration, first.meta.sun_elevation)
    check_bands(wanted.bands, wanted.owner, other.meta)
    into = conversion_to(wanted, other.meta, first.profile, log)
    return Calibration(into.scale * own.scale, into.offset * own.scale + own.offset) if into else own


def thinned_surveys(surveys: Iterable[Survey]) -> list[Survey]:
    """Gather the surveys of any number of scenes in the memory of a few samples.

    Whenever the samples have grown too many, each is thinned by its scene's share of the area so far.
    """
    held: list[Survey] = []
    count = 0
    for survey in surveys:
        held.append(_without_lattice(survey) if held else survey)
        count += len(survey.sample)
        size = sample_size(survey.scene.meta)
        if count > MOST_HELD * size + len(held):
            density = KEPT * size / sum(map(area_with_data, held))
            held = [_thinned(one, math.ceil(density * area_with_data(one))) for one in held]
            count = sum(len(one.sample) for one in held)
    return held


def _sampled(survey: Survey) -> int:
    """Return the size of the sample before any thinning."""
    return round(len(survey.sample) * survey.thinning)


def area_with_data(survey: Survey) -> float:
    """Estimate the number of pixels with data."""
    return _sampled(survey) * max(1, math.prod(survey.box.shape) / survey.lattice.allowed.size)


def _thinned(survey: Survey, size: int) -> Survey:
    if size >= len(survey.sample):
        return survey
    step = len(survey.sample) / size
    outliers = survey.outliers.spread(round(len(survey.outliers) / step))
    return survey._replace(sample=survey.sample.spread(size), outliers=outliers, thinning=survey.thinning * step)


def _without_lattice(survey: Survey) -> Survey:
    """Drop a lattice's values. Only the first scene's are looked at again; of the others, the shape is enough."""
    lattice = survey.lattice
    flags = np.broadcast_to(True, lattice.allowed.shape)
    return survey._replace(lattice=lattice._replace(values=np.empty((*flags.shape, 0)), has_data=flags, allowed=flags))
