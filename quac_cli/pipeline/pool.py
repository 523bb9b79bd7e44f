"""One or more surveyed cubes, seen as one scene in common values and common good bands."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quac_cli.arrays import Array, Flags, Floats
from quac_cli.bands import Bands
from quac_cli.calibration import Calibration
from quac_cli.engine.endmembers import Pixels
from quac_cli.formats.cube import Window
from quac_cli.pipeline.survey import Survey


@dataclass(frozen=True, eq=False)
class Member:
    survey: Survey
    good: Flags  # of the pool
    calibration: Calibration  # from this cube's stored values to the pool's values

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
        return self.values(stored), valid

    def sample(self, size: int) -> Pixels:
        sample = self.survey.sample
        if size < len(sample):
            sample = sample[np.linspace(0, len(sample) - 1, size).astype(np.intp)]
        values = np.compress(self.good, self.values(sample.spectra), axis=1)
        single = values.astype(np.float32, copy=False)
        exact = values.dtype.itemsize <= 2 or single is values or np.array_equal(single, values)
        return Pixels(single if exact else values.astype(float), sample.places)


@dataclass(frozen=True, eq=False)
class Pool:
    members: Sequence[Member]

    @property
    def first(self) -> Member:
        """The cube whose stored values the table is written for."""
        return self.members[0]

    @property
    def good(self) -> Flags:
        return self.first.good

    @cached_property
    def bands(self) -> Bands:
        """The good bands, with the widths that they have among all bands."""
        bands = self.first.survey.scene.bands
        return Bands(bands.centres, bands.widths)[self.good]

    def widen(self, values: Floats) -> Floats:
        """Values of the good bands, spread over all bands with 0 between."""
        wide = np.zeros(len(self.good))
        wide[self.good] = values
        return wide

    @cached_property
    def sample(self) -> Pixels:
        """In the good bands. Each cube counts by its area with data."""
        if len(self.members) == 1:
            return self.first.sample(len(self.first.survey.sample))
        areas = np.array([_area(member.survey) for member in self.members])
        size = max(len(member.survey.sample) for member in self.members)
        sizes = np.ceil(min(2 * size, areas.sum()) * areas / areas.sum()).astype(int)
        return Pixels.join([member.sample(count) for member, count in zip(self.members, sizes, strict=True)])


def _area(survey: Survey) -> float:
    meta = survey.scene.meta
    return max(len(survey.sample), meta.lines * meta.samples * len(survey.sample) / survey.grid.allowed.size)


def pooled(surveys: Sequence[Survey], calibrations: Sequence[Calibration]) -> Pool:
    good = np.all([survey.good for survey in surveys], axis=0)
    return Pool([Member(s, good, calibration) for s, calibration in zip(surveys, calibrations, strict=True)])
