"""A toy correction that reads a DEM with a halo: each band is brighter in proportion to the rise towards the south."""

from dataclasses import dataclass, replace

import numpy as np

from quac_cli.corrections.interface import Column, LocalCorrection
from quac_cli.engine.solve import EffectEstimator, LocalResult
from quac_cli.model.effects import Effect, undo_offset_and_dimming
from quac_cli.model.option import WRITING, Group, InputFile, Option


def rise(location):
    def derive(heights):
        return np.nan_to_num(np.roll(heights, -1, axis=0) - np.roll(heights, 1, axis=0))[..., None]

    return location.on_raster("heights", derive, halo=1)


@dataclass(frozen=True, eq=False)
class Relief(Effect):
    name = "relief"
    per_metre: np.ndarray

    @property
    def terms(self):
        return (self.per_metre,)

    def amount(self, pixels):
        return rise(pixels.location)

    def undo(self, values, amount, *terms):
        undo_offset_and_dimming(values, amount, *terms)

    def rescaled(self, scale, origin):
        return replace(self, per_metre=self.per_metre / scale)

    def in_bands(self, bands):
        return replace(self, per_metre=self.per_metre[bands])


class ReliefEstimator(EffectEstimator):
    def remove(self, inputs, uniform):
        sample = inputs.scene_set.sample
        metres = rise(inputs.scene_set.scenes[0].locate(sample.places))[:, 0]
        slope, _ = np.polyfit(metres, sample.spectra, 1)
        return LocalResult(inputs.cleared_of(Relief(inputs.scene_set.widen(slope))))


class ReliefCorrection(LocalCorrection):
    name = "relief"
    order = 40
    heights = Option(InputFile("FILE"), Group.UNEVEN, WRITING | {"fit"}, "A DEM.", by_place=True, one_scene=True)
    columns = (Column("relief_per_metre", "per_metre"),)
    rasters = ("heights",)

    def formula(self):
        return Relief

    def estimator(self, method, settings):
        return ReliefEstimator()


CORRECTION = ReliefCorrection()
