"""The formula of uneven water vapour, and its picture."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from quac_cli.model.arrays import Floats, Indices
from quac_cli.model.effects import Effect, EffectPicture, LocatedValues, PictureGrid
from quac_cli.model.tile_map import TileMap

WATER_POWER = 0.6  # in a band of many lines, the optical depth grows as this power of the column


@dataclass(frozen=True, eq=False)
class WaterVapour(Effect):
    """Under a column W, the part of a value above `offset` is dimmed by exp(−depth x), with x = (W / column)^p − 1.

    The map holds W, and p is `WATER_POWER`. Both columns are in g/cm².
    """

    name = "water_vapour"

    map: TileMap
    offset: Floats
    depth: Floats
    column: float

    @property
    def terms(self) -> tuple[Floats, ...]:
        return self.offset, self.depth / np.sqrt(8)

    def amount(self, pixels: LocatedValues) -> Floats:
        """Return x, each pixel's excess of water vapour over the scene's mean."""
        columns = pixels.location.on_map(self.map)
        return np.asarray((columns / np.float32(self.column)) ** np.float32(WATER_POWER) - 1)

    def undo(self, values: Floats, amount: Floats, *terms: Floats) -> None:
        """Compute offset + (value − offset) (1 + t/2 + t²/8)², with t = depth x, in place.

        That factor is exp(t) to about 1 % wherever light gets through, and far quicker. It is ((t/√8 + √½)² + ½)².
        """
        offset, slope = terms
        factor = np.multiply(amount, slope, out=np.empty_like(values, np.float32))
        for addend in (0.5**0.5, 0.5):
            factor += addend
            np.square(factor, out=factor)
        values -= offset
        values *= factor
        values += offset

    def rescaled(self, scale: Floats, origin: Floats) -> WaterVapour:
        return replace(self, offset=(self.offset - origin) / scale)

    def in_bands(self, bands: Indices) -> WaterVapour:
        return replace(self, offset=self.offset[bands], depth=self.depth[bands])

    def picture(self, grid: PictureGrid) -> EffectPicture:
        columns = grid.pixels.location.on_map(self.map)[..., 0]
        return EffectPicture("vapour", "Water vapour", columns, "The vertical column, in g/cm².")
