"""The solar spectrum and the gases' absorption, as a band set sees them."""

from __future__ import annotations

import copy
import datetime
from functools import cache
from pathlib import Path

import numpy as np

from quac_cli.model.arrays import Floats, Indices
from quac_cli.model.bands import Bands

ECCENTRICITY, PERIHELION_DAY = 0.01672, 4
NEGLIGIBLE_WEIGHT = 1e-12
MIXED_AIR_MASSES = (1.0, 4.0)  # at which the table has the well-mixed gases' optical depths
WATER_COLUMNS = np.array([0.1, 0.4, 0.7, 2.8, 5.0, 20.0])  # g/cm2 along the path, likewise


@cache
def _table() -> Floats:
    return np.asarray(np.load(Path(__file__).with_name("table") / "atmosphere.npy"), float)


def sun_distance(date: datetime.date | None) -> float:
    """In astronomical units; 1 on an unknown date, which is 3 % off in irradiance at most."""
    if date is None:
        return 1.0
    return float(1 - ECCENTRICITY * np.cos(2 * np.pi * (date.timetuple().tm_yday - PERIHELION_DAY) / 365.25))


class Sunlight:
    """Transmittances are averaged over each band, weighted by the sunlight in it."""

    def __init__(self, bands: Bands) -> None:
        table = _table()
        weights = bands.responses(table[0])
        weights *= table[1]  # in place, since it is large where there are thousands of bands
        self.irradiance: Floats = weights.sum(axis=1)  # W/m2/um at 1 AU
        self._weights = np.divide(weights, self.irradiance[:, None], out=weights)
        self._ozone, self._mixed, self._water = table[2], table[3:5], table[5:]

    def __getitem__(self, kept: Indices) -> Sunlight:
        """For some of the bands, which is quicker: only the wavelengths that they respond to are kept."""
        part, weights = copy.copy(self), self._weights[kept]
        seen = weights.max(axis=0, initial=0) > NEGLIGIBLE_WEIGHT
        part.irradiance, part._weights = self.irradiance[kept], weights[:, seen]
        part._ozone, part._mixed, part._water = (one[..., seen] for one in (self._ozone, self._mixed, self._water))
        return part

    def transmittance(self, ozone: float, air: float, water: Floats | float) -> Floats:
        """(..., bands) for air masses of ozone and of the mixed gases, and water columns (...) along the path."""
        depth = ozone * self._ozone + _curve_of_growth(air, np.array(MIXED_AIR_MASSES), self._mixed)
        return np.asarray(np.exp(-depth - _curve_of_growth(water, WATER_COLUMNS, self._water)) @ self._weights.T)


def _curve_of_growth(amount: Floats | float, amounts: Floats, depths: Floats) -> Floats:
    """Optical depth is a power law of the amount between the tabulated amounts, and beyond them."""
    place = np.log(np.maximum(amount, 1e-9))
    knots, logs = np.log(amounts), np.log(np.maximum(depths, 1e-6))
    lower = np.clip(np.searchsorted(knots, place) - 1, 0, len(knots) - 2)
    power = np.clip((logs[lower + 1] - logs[lower]) / (knots[lower + 1] - knots[lower])[..., None], 0.3, 1.2)
    return np.asarray(np.exp(logs[lower] + power * (place - knots[lower])[..., None]))
