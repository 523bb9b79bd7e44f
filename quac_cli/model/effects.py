"""What varies across an image, and is taken out of its values before one gain and one offset apply.

Each effect has a map, which gives an amount for every pixel, and terms, which say how each band responds to it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from quac_cli.model.arrays import Array, Flags, Floats, Indices
from quac_cli.model.tile_map import TileMap

WATER_POWER = 0.6  # in a band of many lines, the optical depth grows as this power of the column
SHADED = 0.25  # from this shade on, a pixel counts as shadow

Where: TypeAlias = Callable[[TileMap], Floats]  # a map's layers (..., layers) at the pixels in hand


@dataclass(frozen=True, eq=False)
class Haze:
    """Under haze h, a value is offset × h higher and its signal weaker by dimming × h.

    The map has one layer for all bands, or one for each.
    """

    map: TileMap
    offset: Floats
    dimming: Floats

    @property
    def terms(self) -> tuple[Floats, ...]:
        return (self.offset, self.dimming) if self.dimming.any() else (self.offset,)

    @staticmethod
    def undo(values: Floats, h: Floats, offset: Floats, dimming: Floats | None = None) -> None:
        """(value − offset h) / (1 − dimming h), in place."""
        term = np.multiply(h, offset, out=np.empty_like(values, np.float32))
        values -= term
        if dimming is not None:
            np.multiply(h, dimming, out=term)
            values /= np.subtract(1, term, out=term)

    def in_bands(self, bands: Indices) -> Haze:
        cells = self.map.cells if self.map.cells.shape[2] == 1 else self.map.cells[..., bands]
        return Haze(replace(self.map, cells=cells), self.offset[bands], self.dimming[bands])

    def rescaled(self, scale: Floats, origin: Floats) -> Haze:
        return replace(self, offset=(self.offset - self.dimming * origin) / scale)


@dataclass(frozen=True, eq=False)
class Vapour:
    """Under a column W, the part of a value above `offset` is dimmed by exp(−depth x), with x = (W / column)^0.6 − 1.

    The map holds W. Both columns are in g/cm².
    """

    map: TileMap
    offset: Floats
    depth: Floats
    column: float

    @property
    def terms(self) -> tuple[Floats, ...]:
        return self.offset, self.depth / np.sqrt(8)

    def excess(self, columns: Floats) -> Floats:
        """x."""
        return np.asarray((columns / np.float32(self.column)) ** np.float32(WATER_POWER) - 1)

    @staticmethod
    def undo(values: Floats, excess: Floats, offset: Floats, slope: Floats) -> None:
        """offset + (value − offset) (1 + t/2 + t²/8)², with t = depth x; in place.

        That is exp(t) to about 1 % wherever light gets through, and far quicker. It is ((t/√8 + √½)² + ½)².
        """
        factor = np.multiply(excess, slope, out=np.empty_like(values, np.float32))
        for addend in (0.5**0.5, 0.5):
            factor += addend
            np.square(factor, out=factor)
        values -= offset
        values *= factor
        values += offset

    def in_bands(self, bands: Indices) -> Vapour:
        return replace(self, offset=self.offset[bands], depth=self.depth[bands])

    def rescaled(self, scale: Floats, origin: Floats) -> Vapour:
        return replace(self, offset=(self.offset - origin) / scale)


@dataclass(frozen=True, eq=False)
class Shadows:
    """In shade s, from 0 to 1, the part of a value above `offset` is weaker by dimming × s.

    The map is too coarse for a shadow's edge. So it holds the brightness of sunlit ground, and the least and the most
    shade; between these, each pixel's own brightness, Σ weight × (value − offset), decides.
    """

    map: TileMap
    offset: Floats
    dimming: Floats
    weight: Floats
    contrast: float  # the fraction of that brightness that full shade takes

    @property
    def terms(self) -> tuple[Floats, ...]:
        return self.offset * self.dimming, self.dimming

    undo = staticmethod(Haze.undo)

    def shade(self, layers: Floats, brightness: Floats) -> Floats:
        sunlit, least, most = np.moveaxis(layers, -1, 0)
        with np.errstate(all="ignore"):  # away from shadows, the map is 0
            own = (1 - brightness / sunlit) / np.float32(self.contrast)
        return np.asarray(np.fmin(np.fmax(own, least), most))

    def rescaled(self, scale: Floats, origin: Floats) -> Shadows:
        return replace(self, offset=(self.offset - origin) / scale, weight=self.weight * scale)

    def weight_sum(self, gain: Floats) -> float:
        """Σ weight / gain, which is 1 where the brightness is a mean of reflectances."""
        return float((self.weight[gain != 0] / gain[gain != 0]).sum())

    def as_reflectance(self, gain: Floats) -> Shadows:
        """With that sum made 1, by which a table's weights are known to be whole."""
        factor = 1 / self.weight_sum(gain)
        cells = self.map.cells * np.array([factor, 1, 1], np.float32)
        return replace(self, map=replace(self.map, cells=cells), weight=self.weight * factor)


Effect: TypeAlias = Haze | Vapour | Shadows


class Amount(NamedTuple):
    effect: Effect
    values: Floats  # (..., 1), or (..., bands)


@dataclass(frozen=True, eq=False)
class Effects:
    """In the order in which they are taken out: from the sensor down to the ground. All maps are of one image."""

    haze: Haze | None = None
    vapour: Vapour | None = None
    shadows: Shadows | None = None

    def __iter__(self) -> Iterator[Effect]:
        return (effect for effect in (self.haze, self.vapour, self.shadows) if effect)

    def __bool__(self) -> bool:
        return any(self)

    @property
    def image_size(self) -> tuple[int, int]:
        """Lines and samples."""
        first = next(iter(self)).map
        return first.lines, first.samples

    def rescaled(self, scale: Floats, origin: Floats) -> Effects:
        """For other values, v' = (v − origin) / scale."""
        return Effects(**{name: one.rescaled(scale, origin) for name, one in vars(self).items() if one})

    def above_ground(self, bands: Indices) -> Effects:
        """Haze and water vapour, which can be taken out of some bands without the others."""
        return Effects(self.haze and self.haze.in_bands(bands), self.vapour and self.vapour.in_bands(bands))

    def amounts(
        self, values: Array, where: Where, origin: Floats | None = None, missing: Flags | None = None
    ) -> list[Amount]:
        """How much of each the pixels (..., bands) hold. The terms are measured from `origin`."""
        found = [Amount(self.haze, where(self.haze.map))] if self.haze else []
        if self.vapour:
            found.append(Amount(self.vapour, self.vapour.excess(where(self.vapour.map))))
        if self.shadows and (shade := self.shade(values, where, origin, missing)) is not None:
            found.append(Amount(self.shadows, shade[..., None]))
        return found

    def shade(
        self, values: Array, where: Where, origin: Floats | None = None, missing: Flags | None = None
    ) -> Floats | None:
        """None where all of the pixels are sunlit. One that lacks a band of its brightness gets the least shade."""
        if not (self.shadows and (layers := where(self.shadows.map))[..., -1].any()):
            return None
        brightness = self._brightness(self.shadows, values, where, origin)
        if missing is not None:
            brightness[missing[..., self.shadows.weight != 0].any(axis=-1)] = np.nan
        return self.shadows.shade(layers, brightness)

    def _brightness(self, shadows: Shadows, values: Array, where: Where, origin: Floats | None) -> Floats:
        """Band by band, so that a pixel's sum does not depend on the block that it is in."""
        bands = np.flatnonzero(shadows.weight)
        brightness = np.zeros(values.shape[:-1], np.float32)
        with np.errstate(all="ignore"):  # fill may hold anything
            some = values[..., bands].astype(np.result_type(values.dtype, np.float32), copy=False)
            if origin is not None:
                some -= origin[bands].astype(some.dtype)
            some = self.above_ground(bands).cleared(some, where)
            for plane, band in zip(np.moveaxis(some, -1, 0), bands, strict=True):
                brightness += (plane - np.float32(shadows.offset[band])) * np.float32(shadows.weight[band])
        return brightness

    def cleared(self, values: Array, where: Where) -> Floats:
        """Values (..., bands) as they would be without the effects."""
        if not self:
            return values
        with np.errstate(all="ignore"):  # fill may hold anything
            result = values.astype(np.result_type(values.dtype, np.float32))
            for effect, amount in self.amounts(values, where):
                effect.undo(result, amount, *(term.astype(np.float32) for term in effect.terms))
        return result


def on_grid(rows: Indices, columns: Indices) -> Where:
    return lambda tiles: tiles.on_grid(rows, columns)


def at(places: Indices) -> Where:
    return lambda tiles: tiles.at(places)
