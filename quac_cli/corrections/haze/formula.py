"""The formula of uneven haze, and its picture."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from quac_cli.errors import InputError
from quac_cli.model.arrays import Floats, Indices, Mask
from quac_cli.model.effects import Effect, EffectPicture, LocatedValues, PictureGrid, undo_offset_and_dimming
from quac_cli.model.tile_map import TileMap


@dataclass(frozen=True, eq=False)
class Haze(Effect):
    """Under haze h, a value is offset × h higher and its signal weaker by dimming × h.

    The map holds h, in one layer for all bands or in one for each.
    """

    name = "haze"

    map: TileMap
    offset: Floats
    dimming: Floats

    @property
    def terms(self) -> tuple[Floats, ...]:
        return (self.offset, self.dimming) if self.dimming.any() else (self.offset,)

    def amount(self, pixels: LocatedValues) -> Floats:
        return pixels.location.on_map(self.map)

    def undo(self, values: Floats, amount: Floats, *terms: Floats) -> None:
        undo_offset_and_dimming(values, amount, *terms)

    def rescaled(self, scale: Floats, origin: Floats) -> Haze:
        return replace(self, offset=(self.offset - self.dimming * origin) / scale)

    def in_bands(self, bands: Indices) -> Haze:
        cells = self.map.cells if self.map.cells.shape[2] == 1 else self.map.cells[..., bands]
        return Haze(replace(self.map, cells=cells), self.offset[bands], self.dimming[bands])

    def check_stored(self, gain: Floats, good: Mask, table: Path, map_file: Path | None) -> None:
        if (layers := self.map.cells.shape[2]) not in (1, len(good)):
            raise InputError(f"{map_file} is for {layers} bands, but {table} has {len(good)}.")

    def picture(self, grid: PictureGrid) -> EffectPicture:
        """Show the reflectance that the haze adds to black ground, which means the same for both methods."""
        band = grid.blue
        added = grid.gain[band] * self.offset[band] * self.in_bands(np.array([band])).amount(grid.pixels)[..., 0]
        caption = f"Reflectance that haze added at {grid.centres[band]:.0f} nm, over the clearest part."
        return EffectPicture("haze", "Haze", added - added[grid.valid].min(), caption, "with variable haze")
