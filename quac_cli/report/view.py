"""A correction's numbers, as the quantities that the page shows."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from quac_cli.model import choices
from quac_cli.model.arrays import Array, Floats, Indices
from quac_cli.model.calibration import Calibration
from quac_cli.model.gain_offset import GainOffset
from quac_cli.pipeline.diagnostics import Diagnostics

QUANTITIES = {
    choices.WATTS: ("Radiance", "W/m²/sr/µm"),
    choices.MICROWATTS: ("Radiance", "µW/cm²/sr/nm"),
    choices.REFLECTANCE: ("Reflectance", "top of atmosphere"),
    choices.REFLECTANCE_SIN_SUN: ("Reflectance", "top of atmosphere, × sine of the sun's elevation"),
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
    def quantity(self) -> tuple[str, str]:
        """The name and the unit of `declared` values."""
        scaled = (self.calibration.scale != 1).any() or self.calibration.offset.any()
        return QUANTITIES.get(self.calibration.units or "", ("Input", "scaled value" if scaled else "stored value"))

    def declared(self, stored: Array) -> Floats:
        """Spectra by the input's calibration, if it has one."""
        return np.asarray(stored * self.calibration.scale + self.calibration.offset)

    def reflectance(self, cleared: Floats) -> Floats:
        """Of stored spectra that hold no variable haze."""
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

    def before(self, bands: list[int]) -> Floats:
        """The input on the scale of reflectance, with its haze left in: gain × (stored − the value of no light)."""
        unlit = -self.calibration.offset[bands] / self.calibration.scale[bands]
        return self._blanked(self.table.gain[bands] * (self._stored(bands) - unlit))

    def after(self, bands: list[int]) -> Floats:
        signal: Floats = self._stored(bands) - self.table.offset[bands]
        if haze := self.table.haze:
            haze = replace(haze, offset=haze.offset[bands], dimming=haze.dimming[bands])
            signal = haze.cleared(signal, self.haze(bands))
        return self._blanked(self.table.gain[bands] * signal)

    def haze(self, bands: list[int]) -> Floats:
        """h, in one layer for all these bands or in one for each."""
        assert self.table.haze
        layers, grid = self.table.haze.map, self.found.picture
        if layers.cells.shape[-1] > 1:
            layers = replace(layers, cells=layers.cells[..., bands])
        return layers.on_grid(grid.rows, grid.columns)

    def mean_spectra(self, pixels: Indices) -> tuple[Floats, Floats]:
        """The declared values and the reflectance of pixels of the picture, given by their flat index."""
        grid, haze = self.found.picture, self.table.haze
        rows, columns = np.unravel_index(pixels, self.found.valid.shape)
        stored = np.where(self.table.good, grid.values[rows, columns], np.nan).astype(float)
        signal: Floats = stored - self.table.offset
        if haze:
            signal = haze.cleared(signal, haze.map.at(np.stack([grid.rows[rows], grid.columns[columns]], axis=1)))
        return self.declared(stored.mean(axis=0)), self.table.gain * signal.mean(axis=0)

    def _stored(self, bands: list[int]) -> Floats:
        return self._blanked(self.found.picture.values[..., bands]).astype(float)

    def _blanked(self, picture: Array) -> Floats:
        return np.where(self.found.valid[..., None] & np.isfinite(picture), picture, 0)
