"""A correction's numbers, as the quantities that the page shows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quac_cli.engine.grids import grown
from quac_cli.model import choices
from quac_cli.model.arrays import Array, Flags, Floats, Indices
from quac_cli.model.calibration import Calibration
from quac_cli.model.effects import at, on_grid
from quac_cli.model.gain_offset import GainOffset
from quac_cli.model.tile_map import TileMap
from quac_cli.pipeline.diagnostics import Diagnostics

CLOUD_FRINGE = 0.01  # of the picture's side
LEAST_CLEAR_SHARE = 0.02
QUANTITIES = {
    choices.WATTS: ("Radiance", "W/m²/sr/µm"),
    choices.MICROWATTS: ("Radiance", "µW/cm²/sr/nm"),
    choices.REFLECTANCE: ("Reflectance", "top of atmosphere"),
    choices.REFLECTANCE_SIN_SUN: ("Reflectance", "TOA × sin(sun elevation)"),
}


@dataclass(frozen=True, eq=False)
class View:
    """Pictures are (rows, columns, chosen bands) on the diagnostics' grid, and 0 where there is no data."""

    table: GainOffset
    found: Diagnostics

    @cached_property
    def calibration(self) -> Calibration:
        count, good, own = len(self.table.good), self.table.good, self.table.calibration
        if own is None:
            return Calibration(np.ones(count), np.zeros(count))
        return Calibration(np.where(good, own.scale, 1), np.where(good, own.offset, 0), own.units)

    @property
    def _before(self) -> Calibration:
        return self.found.toa or self.calibration

    @property
    def quantity(self) -> tuple[str, str]:
        """The name and the unit of `declared` values."""
        scaled = (self.calibration.scale != 1).any() or self.calibration.offset.any()
        return QUANTITIES.get(self.calibration.units or "", ("Input", "scaled value" if scaled else "stored value"))

    def declared(self, stored: Array) -> Floats:
        """Spectra by the input's calibration, if it has one."""
        return np.asarray(stored * self.calibration.scale + self.calibration.offset)

    def reflectance(self, cleared: Floats) -> Floats:
        """Of stored spectra that are cleared of all that varies across the scene."""
        return np.asarray(self.table.gain * (cleared - self.table.offset))

    def nearest(self, nm: float, tolerance: float) -> int | None:
        """The good band whose centre is nearest, if it is near enough."""
        distance = np.where(self.table.good, np.abs(self.table.bands.centres - nm), np.inf)
        return int(distance.argmin()) if distance.min() <= tolerance else None

    @cached_property
    def ascending(self) -> Indices:
        """The good bands, by wavelength."""
        good = np.flatnonzero(self.table.good)
        return good[np.argsort(self.table.bands.centres[good], kind="stable")]

    @cached_property
    def clear_ground(self) -> Flags:
        """The pixels away from cloud, snow and glint; all with data where few would be left."""
        valid = self.found.valid
        clear = valid & ~grown(self.found.cloud, max(1, round(CLOUD_FRINGE * valid.size**0.5)))
        return clear if clear.sum() > LEAST_CLEAR_SHARE * valid.sum() else valid

    def before(self, bands: list[int]) -> Floats:
        """Top-of-atmosphere reflectance; without a calibration, the declared values."""
        known = self._before
        return self._blanked(known.scale[bands] * self._stored(bands) + known.offset[bands])

    def after(self, bands: list[int]) -> Floats:
        grid, effects = self.found.picture, self.table.effects
        signal: Floats = self._stored(bands) - self.table.offset[bands]
        signal = effects.above_ground(np.array(bands)).cleared(signal, on_grid(grid.rows, grid.columns))
        if effects.shadows and self.shade is not None:
            effects.shadows.undo(signal, self.shade[..., None], *(term[bands] for term in effects.shadows.terms))
        return self._blanked(self.table.gain[bands] * signal)

    @cached_property
    def shade(self) -> Floats | None:
        """Of the corrected shadows, from 0 to 1."""
        grid = self.found.picture
        return self.table.effects.shade(grid.values, on_grid(grid.rows, grid.columns), self.table.offset)

    def layers(self, tiles: TileMap) -> Floats:
        return tiles.on_grid(self.found.picture.rows, self.found.picture.columns)

    def mean_spectra(self, pixels: Indices) -> tuple[Floats, Floats]:
        """Before and after, of pixels of the picture that are given by their flat index."""
        grid = self.found.picture
        rows, columns = np.unravel_index(pixels, self.found.valid.shape)
        stored, places = grid.values[rows, columns], np.stack([grid.rows[rows], grid.columns[columns]], axis=1)
        stored = np.where(self.table.good, stored, np.nan).astype(float)
        signal = self.table.effects.cleared(stored - self.table.offset, at(places))
        known = self._before
        return known.scale * stored.mean(axis=0) + known.offset, self.table.gain * signal.mean(axis=0)

    def _stored(self, bands: list[int]) -> Floats:
        return self._blanked(self.found.picture.values[..., bands]).astype(float)

    def _blanked(self, picture: Array) -> Floats:
        return np.where(self.found.valid[..., None] & np.isfinite(picture), picture, 0)
