"""Scenes under clouds and under uneven water vapour, with what is true of them."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scenes import LANDSAT, landscape
from skies import at_sensor

WATTS = {"units": "W/m2/sr/um", "sun_elevation": 55}
WATT_FLAGS = ("--units", "W/m2/sr/um", "--sun-elevation", 55)
SPECTROMETER = np.r_[np.arange(420.0, 1330, 15), np.arange(1500.0, 1790, 40), np.arange(2050.0, 2400, 50)]
# Row, column and radius as fractions of the side, and the height. The last lies outside the image.
CLOUDS = ((0.5, 0.2, 0.06, 1), (0.15, 0.5, 0.05, 1.3), (0.45, 0.6, 0.07, 0.8), (0.72, 0.4, 0.05, 1.1),
          (0.7, 0.72, 0.04, 1), (0.25, 0.75, 0.035, 0.9), (0.8, 0.1, 0.04, 1.2), (-0.07, 0.7, 0.05, 1.2))  # fmt: skip


class Cloudy(NamedTuple):
    stored: np.ndarray
    ground: np.ndarray
    cloud: np.ndarray  # from 0 to 1
    shade: np.ndarray

    @property
    def shaded(self):
        return (self.shade == 1) & (self.cloud == 0)

    @property
    def sunlit(self):
        return (self.shade == 0) & (self.cloud == 0)

    @property
    def lake(self):
        return (self.ground[..., -1] < 0.007) & (self.ground[..., 0] < 0.03) & self.sunlit


def _blob(side, row, column, radius):
    rows, columns = np.mgrid[:side, :side] / side
    angle = np.arctan2(rows - row, columns - column)
    outline = radius * (1 + 0.25 * np.sin(3 * angle + 40 * radius) + 0.15 * np.sin(5 * angle))
    return np.clip((outline - np.hypot(rows - row, columns - column)) * side / 3, 0, 1)


@cache
def cloudy(nm=tuple(LANDSAT), side=200, step=(0.11, 0.09), **atmosphere):
    nm = np.array(nm)
    ground = landscape(nm, side, side, patch=3)
    cloud = np.max([_blob(side, row, column, radius) for row, column, radius, _ in CLOUDS], axis=0)
    cast = [_blob(side, row + step[0] * high, column + step[1] * high, radius) for row, column, radius, high in CLOUDS]
    shade = np.max(cast, axis=0)
    lit = ground * (1 - shade[..., None] * (0.85 - 0.3 * (nm / 480) ** -2))
    return Cloudy(at_sensor(lit + cloud[..., None] * (0.55 - lit), nm, **atmosphere), ground, cloud, shade)


def humid(ground, nm=SPECTROMETER):
    """Return the radiance, and the water vapour along the light's path in g/cm², which varies from column to column."""
    water = 3.5 + 1.5 * np.sin(np.arange(ground.shape[1]) / ground.shape[1] * 7)
    return at_sensor(ground, nm, water=water), water
