"""A coarse picture of the first scene, made from the sample, in which to look for faults that follow position."""

from typing import NamedTuple, Self

import numpy as np

from quac_cli.engine.refined.fit import RefinedFit
from quac_cli.model.arrays import Floats, Indices, Mask

MOST_LINES, FEWEST_LINES = 64, 24  # rows, and columns; with fewer, one field may pass for a fault
FAINTEST_LIGHT = 0.005  # reflectance: below it, a logarithm shows only noise
UNKNOWN_PATH = 0.02  # reflectance: what is put back under the ground where no calibration tells the light's zero


class Overview(NamedTuple):
    """Layers (channels, rows, columns), with NaN for fill and faulty pixels."""

    reflectance: Floats
    light: Floats  # the reflectance with the path's: what a lens or a scaling acts on
    cloud: Mask  # (rows, columns)

    @property
    def gain(self) -> Floats:
        """The reflectance per unit of light, in each channel."""
        known = np.isfinite(self.light[0])
        return np.asarray(self.reflectance[:, known].std(axis=1) / np.maximum(self.light[:, known].std(axis=1), 1e-9))

    def transposed(self) -> Self:
        """Return the picture with its rows as columns."""
        return type(self)(self.reflectance.swapaxes(1, 2), self.light.swapaxes(1, 2), self.cloud.T)


def overview(fit: RefinedFit, reflectance: Floats) -> Overview | None:
    """Lay some of the sample's reflectance (channels, pixels) out as it lies, or return None if it is too small."""
    own = np.flatnonzero(fit.places[:, 0] >= 0)
    rows, columns = (_thinned(fit.places[own, axis]) for axis in (0, 1))
    shape = rows.max(initial=0) + 1, columns.max(initial=0) + 1
    kept = (rows >= 0) & (columns >= 0) & fit.sample.sound[own]
    if min(shape) < FEWEST_LINES or kept.sum() < FEWEST_LINES**2:
        return None
    pixels, rows, columns = own[kept], rows[kept], columns[kept]
    layers, cloud = np.full((2, len(reflectance), *shape), np.nan, np.float32), np.zeros(shape, bool)
    layers[:, :, rows, columns] = reflectance[:, pixels], _light(fit, reflectance, pixels)
    cloud[rows, columns] = fit.cover.cloud[pixels]
    return Overview(layers[0], layers[1], cloud)


def _thinned(lines: Indices) -> Indices:
    """Count evenly spread ones among these rows or columns from 0, and give the others −1."""
    counts = np.bincount(lines)
    present = np.flatnonzero(counts)
    chosen = present[:: max(1, -(-len(present) // MOST_LINES))]
    numbers = np.full(len(counts), -1)
    numbers[chosen] = np.arange(len(chosen))
    return numbers[lines]


def _light(fit: RefinedFit, reflectance: Floats, pixels: Indices) -> Floats:
    """Return these pixels' top-of-atmosphere reflectance (channels, pixels), or a stand-in without a calibration."""
    if fit.hypothesis is None:
        return np.asarray(np.maximum(reflectance[:, pixels] + UNKNOWN_PATH, FAINTEST_LIGHT))
    sample, scaling = fit.sample, fit.hypothesis.scaling
    cos_sun = np.sin(np.radians(fit.hypothesis.sun_elevation or 90))
    mean = scaling.reflectance(sample.mean_value, cos_sun) @ sample.to_channels
    slope = scaling.scale * sample.mean_deviation / scaling.sun_divisor(cos_sun) @ sample.to_channels
    return np.asarray(np.maximum(mean[:, None] + slope[:, None] * sample.channel_z[:, pixels], FAINTEST_LIGHT))
