"""One or more surveyed cubes, seen as one scene in common values and common good bands."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quac_cli.errors import SceneError
from quac_cli.formats.cube import Window
from quac_cli.model.arrays import Array, Flags, Floats, Indices
from quac_cli.model.bands import Bands
from quac_cli.model.calibration import Calibration
from quac_cli.model.haze_map import Haze
from quac_cli.model.spectra import Pixels
from quac_cli.pipeline.conversion import check_bands, to_stored_of
from quac_cli.pipeline.survey import Survey


@dataclass(frozen=True, eq=False)
class Member:
    survey: Survey
    good: Flags  # of the pool
    calibration: Calibration  # from this cube's stored values to the pool's values
    placed: bool = True  # its pixels' places are on the pool's grid
    haze: Haze | None = None  # in the pool's values; it is taken out of all that is read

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
        values = self.values(stored)
        if self.haze:
            values = self.haze.cleared(values, self.haze.map.on_grid(np.arange(*window[:2]), np.arange(*window[2:])))
        return values, valid

    def sample(self, size: int) -> Pixels:
        sample = self.survey.sample
        if size < len(sample):
            sample = sample[np.linspace(0, len(sample) - 1, size).astype(np.intp)]
        return self.in_good_bands(sample)

    def in_good_bands(self, stored: Pixels) -> Pixels:
        values = self.values(stored.spectra)
        if self.haze:
            values = self.haze.cleared(values, self.haze.map.at(stored.places))
        values = np.compress(self.good, values, axis=1)
        single = values.astype(np.float32, copy=False)
        exact = values.dtype.itemsize <= 2 or single is values or np.array_equal(single, values)
        return Pixels(single if exact else values.astype(float), self.on_first_grid(stored.places))

    def on_first_grid(self, places: Indices) -> Indices:
        return places if self.placed else np.full_like(places, -1)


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
        """The good bands, with the file's widths, else the sensor's, else a guess from the spacing of all bands."""
        scene = self.first.survey.scene
        bands, profile = scene.bands, scene.profile
        widths = bands.widths
        if bands.fwhm is None and profile.fwhm_nm:
            distance = np.abs(np.nan_to_num(bands.centres)[:, None] - profile.wavelengths_nm)
            own = np.array(profile.fwhm_nm)[distance.argmin(axis=1)]
            widths = np.where(distance.min(axis=1) <= own / 2, own, widths)
        return Bands(bands.centres, widths)[self.good]

    @cached_property
    def shares(self) -> Floats:
        """Of the area with data, for each cube."""
        areas = np.array([_area(member.survey) for member in self.members])
        return np.asarray(areas / areas.sum())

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
        size = 2 * max(len(member.survey.sample) for member in self.members)
        sizes = np.ceil(size * self.shares).astype(int)
        return Pixels.join([member.sample(count) for member, count in zip(self.members, sizes, strict=True)])


def _area(survey: Survey) -> float:
    return max(len(survey.sample), math.prod(survey.box.shape) * len(survey.sample) / survey.grid.allowed.size)


def pooled(surveys: Sequence[Survey]) -> tuple[Pool, list[str]]:
    """The pool's values are the first cube's calibrated ones. Also warnings on how the others were converted."""
    first, warnings = surveys[0].scene, []
    meta, owner = first.meta, str(first.meta.path)
    for survey in surveys[1:]:
        check_bands(first.bands, owner, survey.scene.meta)
    good = np.all([survey.good for survey in surveys], axis=0)
    if not good.any():
        raise SceneError("The cubes have no good band in common.")
    own = meta.calibration or Calibration(np.ones(meta.count), np.zeros(meta.count))
    members = [Member(surveys[0], good, own)]
    for survey in surveys[1:]:
        into, more = to_stored_of(meta.calibration, meta.sun_elevation, owner, first.bands, survey.scene.meta)
        calibration = Calibration(into.scale * own.scale, into.offset * own.scale + own.offset) if into else own
        members.append(Member(survey, good, calibration, placed=False))
        warnings += more
    return Pool(members), warnings
