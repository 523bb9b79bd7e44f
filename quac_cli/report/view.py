"""A correction's numbers, as the quantities that the page shows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quac_cli.engine.numerics.grid_filters import grown
from quac_cli.model import choices
from quac_cli.model.arrays import Array, Floats, Indices, Mask
from quac_cli.model.calibration import Calibration
from quac_cli.model.effects import Effect, Effects, LocatedValues, Location
from quac_cli.model.gain_offset import GainOffset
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
    """A table and its diagnostics. A picture is (rows, columns, chosen bands), and 0 where there is no data."""

    table: GainOffset
    found: Diagnostics

    @cached_property
    def calibration(self) -> Calibration:
        """The input's declared calibration, with a scale of 1 where it has none."""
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
        """Return stored spectra by the input's calibration, if it has one."""
        return np.asarray(stored * self.calibration.scale + self.calibration.offset)

    def reflectance(self, cleared: Floats) -> Floats:
        """Return the reflectance of stored spectra that are cleared of all that varies across the scene."""
        return np.asarray(self.table.gain * (cleared - self.table.offset))

    def nearest(self, nm: float, tolerance: float) -> int | None:
        """Return the good band whose centre is nearest, if it is near enough."""
        distance = np.where(self.table.good, np.abs(self.table.bands.centres - nm), np.inf)
        return int(distance.argmin()) if distance.min() <= tolerance else None

    @cached_property
    def ascending(self) -> Indices:
        """The good bands, by wavelength."""
        good = np.flatnonzero(self.table.good)
        return good[np.argsort(self.table.bands.centres[good], kind="stable")]

    @cached_property
    def clear_ground(self) -> Mask:
        """The pixels away from cloud, snow and glint; all with data where few would be left."""
        valid = self.found.valid
        clear = valid & ~grown(self.found.cloud, max(1, round(CLOUD_FRINGE * valid.size**0.5)))
        return clear if clear.sum() > LEAST_CLEAR_SHARE * valid.sum() else valid

    def before(self, bands: list[int]) -> Floats:
        """Return the picture's top-of-atmosphere reflectance; without a calibration, its declared values."""
        known = self._before
        return self._blanked(known.scale[bands] * self._stored(bands) + known.offset[bands])

    def after(self, bands: list[int]) -> Floats:
        """Return the picture's surface reflectance."""
        signal: Floats = self._stored(bands) - self.table.offset[bands]
        signal = self.table.effects.in_bands(np.array(bands)).cleared(signal, self.found.location)
        for effect, amount in self._amounts_from_other_bands:
            effect.undo(signal, amount, *(term[bands] for term in effect.terms))
        return self._blanked(self.table.gain[bands] * signal)

    def located(self, earlier: Effects) -> LocatedValues:
        """Return the picture's pixels as an effect sees them that comes after these."""
        return LocatedValues(self.found.picture.values, self.found.location, earlier, self.table.offset)

    @cached_property
    def _amounts_from_other_bands(self) -> list[tuple[Effect, Floats]]:
        """The effects that `Effects.in_bands` leaves out, with their amounts in the picture."""
        effects = [
            (effect, earlier) for effect, earlier in self.table.effects.with_earlier() if len(effect.needed_bands)
        ]
        amounts = [(effect, effect.amount(self.located(earlier))) for effect, earlier in effects]
        return [(effect, amount) for effect, amount in amounts if amount is not None]

    def mean_spectra(self, pixels: Indices) -> tuple[Floats, Floats]:
        """Return the mean spectra before and after, of pixels of the picture that are given by their flat index."""
        grid = self.found.picture
        rows, columns = np.unravel_index(pixels, self.found.valid.shape)
        stored, places = grid.values[rows, columns], np.stack([grid.rows[rows], grid.columns[columns]], axis=1)
        stored = np.where(self.table.good, stored, np.nan).astype(float)
        signal = self.table.effects.cleared(
            stored - self.table.offset, Location.of_places(places, self.found.location.rasters)
        )
        known = self._before
        return known.scale * stored.mean(axis=0) + known.offset, self.table.gain * signal.mean(axis=0)

    def _stored(self, bands: list[int]) -> Floats:
        return self._blanked(self.found.picture.values[..., bands]).astype(float)

    def _blanked(self, picture: Array) -> Floats:
        return np.where(self.found.valid[..., None] & np.isfinite(picture), picture, 0)
