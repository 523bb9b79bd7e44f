"""How deep in a cloud's shadow each pixel lies."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from quac_cli.model.arrays import Floats
from quac_cli.model.effects import LocatedValues
from quac_cli.model.tile_map import TileMap

SHADED = 0.25  # from this shade on, a pixel counts as shadow


@dataclass(frozen=True, eq=False)
class ShadowMap:
    """The cloud shadows of a scene, which give each pixel a shade from 0 to 1.

    The map is too coarse for a shadow's edge. So it holds the brightness of sunlit ground, and the least and the most
    shade; between these, each pixel's own brightness, Σ weight × (value − offset), decides.
    """

    map: TileMap
    offset: Floats
    dimming: Floats  # the fraction of each band's signal that full shade takes
    weight: Floats
    contrast: float  # likewise, of that brightness

    def shade_of(self, pixels: LocatedValues) -> Floats | None:
        """Return each pixel's shade, or None where all are sunlit.

        A pixel that lacks a band of its brightness gets the least shade.
        """
        layers = pixels.location.on_map(self.map)
        if not layers[..., -1].any():
            return None
        brightness = self._brightness(pixels)
        if pixels.missing is not None:
            brightness[pixels.missing[..., self.weight != 0].any(axis=-1)] = np.nan
        return self.shade(layers, brightness)

    def shade(self, layers: Floats, brightness: Floats) -> Floats:
        """Return the shade of pixels that have these layers of the map and this brightness."""
        sunlit, least, most = np.moveaxis(layers, -1, 0)
        with np.errstate(all="ignore"):  # away from shadows, the map is 0
            own = (1 - brightness / sunlit) / np.float32(self.contrast)
        return np.asarray(np.fmin(np.fmax(own, least), most))

    def rescaled(self, scale: Floats, origin: Floats) -> Self:
        """Return the shadows for other values, v' = (v − origin) / scale."""
        return replace(self, offset=(self.offset - origin) / scale, weight=self.weight * scale)

    def weight_sum(self, gain: Floats) -> float:
        """Return Σ weight / gain, which is 1 where the brightness is a mean of reflectances."""
        return float((self.weight[gain != 0] / gain[gain != 0]).sum())

    def normalised(self, gain: Floats) -> Self:
        """Return the same shadows with that sum made 1, by which a table's weights are known to be whole."""
        factor = 1 / self.weight_sum(gain)
        cells = self.map.cells * np.array([factor, 1, 1], np.float32)
        return replace(self, map=replace(self.map, cells=cells), weight=self.weight * factor)

    def _brightness(self, pixels: LocatedValues) -> Floats:
        """Sum the brightness band by band, so that a pixel's sum does not depend on the block that it is in."""
        bands, values = np.flatnonzero(self.weight), pixels.values
        brightness = np.zeros(values.shape[:-1], np.float32)
        with np.errstate(all="ignore"):  # fill may hold anything
            some = values[..., bands].astype(np.result_type(values.dtype, np.float32), copy=False)
            if pixels.origin is not None:
                some -= pixels.origin[bands].astype(some.dtype)
            some = pixels.earlier.in_bands(bands).cleared(some, pixels.location)
            for plane, band in zip(np.moveaxis(some, -1, 0), bands, strict=True):
                brightness += (plane - np.float32(self.offset[band])) * np.float32(self.weight[band])
        return brightness
