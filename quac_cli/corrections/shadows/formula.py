"""The formula of cloud shadows, and their picture."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from quac_cli.engine.masks.shadow_map import ShadowMap
from quac_cli.errors import InputError
from quac_cli.model.arrays import Floats, Indices, Mask
from quac_cli.model.effects import Effect, EffectPicture, LocatedValues, PictureGrid, undo_offset_and_dimming

WEIGHT_TOLERANCE = 0.1


class Shadows(ShadowMap, Effect):
    """In shade s, from 0 to 1, the part of a value above `offset` is weaker by dimming × s.

    Its fields are those of the `ShadowMap`, which the quality layer uses too.
    """

    name = "shadows"
    why_bands_are_needed = "tell how deep each shadow is"

    @property
    def terms(self) -> tuple[Floats, ...]:
        return self.offset * self.dimming, self.dimming

    def amount(self, pixels: LocatedValues) -> Floats | None:
        shade = self.shade_of(pixels)
        return None if shade is None else shade[..., None]

    def undo(self, values: Floats, amount: Floats, *terms: Floats) -> None:
        undo_offset_and_dimming(values, amount, *terms)

    def in_bands(self, bands: Indices) -> None:
        return None

    @property
    def needed_bands(self) -> Indices:
        return np.flatnonzero(self.weight)

    def check_stored(self, gain: Floats, good: Mask, table: Path, map_file: Path | None) -> None:
        if len(needed := np.flatnonzero((self.weight != 0) & ~good)):
            raise InputError(f"{table}: band {needed[0] + 1} tells how deep each shadow is, so it must stay good.")
        if abs(self.weight_sum(gain) - 1) > WEIGHT_TOLERANCE or self.dimming.max() >= 1:
            raise InputError(
                f"{table}: shadow_weight ÷ gain must add up to 1, and shadow_dimming stay below 1. "
                "Was it saved with too few digits?"
            )

    def picture(self, grid: PictureGrid) -> EffectPicture | None:
        if (shade := self.shade_of(grid.pixels)) is None:
            return None
        return EffectPicture("shade", "Shade", shade, "The shade that was taken out; 1 is a full shadow.")
