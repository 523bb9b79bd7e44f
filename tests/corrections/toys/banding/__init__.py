"""A toy correction with a profile by column: every other column reads too high by one amount in each band."""

from dataclasses import dataclass, replace

import numpy as np

from quac_cli.corrections.interface import Column, LocalCorrection
from quac_cli.engine.solve import EffectEstimator, LocalResult
from quac_cli.model.effects import Effect, EffectPicture, undo_offset_and_dimming
from quac_cli.model.message import note
from quac_cli.model.option import ESTIMATING, Group, Mode, Option


@note("banding-removed")
def banding_removed(step):
    return f"The odd columns were lowered by about {step:.0f}."


@dataclass(frozen=True, eq=False)
class Banding(Effect):
    name = "banding"
    step: np.ndarray

    @property
    def terms(self):
        return (self.step,)

    def amount(self, pixels):
        return (pixels.location.columns % 2).astype(np.float32)[..., None]

    def undo(self, values, amount, *terms):
        undo_offset_and_dimming(values, amount, *terms)

    def rescaled(self, scale, origin):
        return replace(self, step=self.step / scale)

    def in_bands(self, bands):
        return replace(self, step=self.step[bands])

    def picture(self, grid):
        odd = np.broadcast_to(self.amount(grid.pixels)[..., 0], grid.valid.shape)
        return EffectPicture("banding", "Banding", odd, "The columns that were lowered.")


class BandingEstimator(EffectEstimator):
    def remove(self, inputs, uniform):
        sample = inputs.scene_set.sample
        odd = sample.places[:, 1] % 2 == 1
        step = sample.spectra[odd].mean(axis=0) - sample.spectra[~odd].mean(axis=0)
        cleared = inputs.cleared_of(Banding(inputs.scene_set.widen(step)))
        return LocalResult(cleared, (banding_removed(step.mean()),))


class BandingCorrection(LocalCorrection):
    name = "banding"
    order = 5
    banding = Option(Mode("keep", "correct"), Group.UNEVEN, ESTIMATING, "Even out the columns.", one_scene=True)
    columns = (Column("banding_step", "step"),)

    def formula(self):
        return Banding

    def estimator(self, method, settings):
        return BandingEstimator()


CORRECTION = BandingCorrection()
