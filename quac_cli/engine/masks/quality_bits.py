"""The quality layer's bits in a block of pixels."""

from __future__ import annotations

import numpy as np

from quac_cli.engine.masks.clouds import CloudMasks
from quac_cli.engine.masks.colours import looks_of
from quac_cli.engine.masks.shadow_map import SHADED
from quac_cli.model.arrays import Array, Floats, Mask
from quac_cli.model.effects import LocatedValues, Location, Rasters
from quac_cli.model.gain_offset import GainOffset
from quac_cli.model.quality import BITS
from quac_cli.model.window import Window


class QualityBits:
    """The maker of the quality layer's bits, block by block.

    `masks` has its shadows in the table's terms. `saturation` is each band's highest stored value, and infinite where
    that is unknown.
    """

    def __init__(self, table: GainOffset, masks: CloudMasks, saturation: Floats, rasters: Rasters) -> None:
        self._table, self._masks = table, masks
        self._rasters = rasters
        self._saturation = np.where(table.good, saturation, np.inf)

    @property
    def undecided(self) -> list[str]:
        """The names of the bits that the scene's bands cannot decide."""
        has = self._masks.palette.has
        shows_cloud = has("blue", "red") or has("green", "red") or has("nir", "swir")
        decided = {
            "saturated": np.isfinite(self._saturation).any(),
            "cloud": shows_cloud,
            "cloud_shadow": shows_cloud,
            "water": has("nir"),
            "snow": has("green", "nir", "swir"),
        }
        return [name for name, is_decided in decided.items() if not is_decided]

    def bits(self, window: Window, stored: Array, corrected: Array, unit: float, nodata: float) -> Array:
        """Return the bits of each pixel of a window.

        `corrected` is reflectance × `unit`. A pixel that lacks a corrected band has the bit of fill alone.
        """
        lowest = corrected.min(axis=-1)
        is_fill = lowest == nodata
        bits = np.zeros(window.shape, np.uint8)
        if not is_fill.all():
            found = {
                "saturated": self._saturated(stored),
                "outside_0_1": (lowest < 0) | (corrected.max(axis=-1) > unit),
            }
            for name, mask in (found | self._cover(window, stored, corrected, unit)).items():
                bits |= mask * np.uint8(BITS[name])
        return np.where(is_fill, np.uint8(BITS["fill"]), bits)

    def _saturated(self, stored: Array) -> Mask:
        """Return a mask of the pixels that reach the saturation of some band."""
        if stored.max() < self._saturation.min():  # the usual case, and quick to check
            return np.zeros(stored.shape[:2], bool)
        if stored.dtype.kind == "f":
            return np.asarray((stored >= self._saturation.astype(stored.dtype)).any(axis=-1))
        highest_sound = np.minimum(np.ceil(self._saturation) - 1, min(np.iinfo(stored.dtype).max, 2**53))
        return np.asarray((stored > highest_sound.astype(stored.dtype)).any(axis=-1))

    def _colours(self, corrected: Array, unit: float) -> Array:
        """Return the pixels' colours, in the reflectance in which the masks were found."""
        palette = self._masks.palette
        if self._masks.from_result is None:
            return palette.mixed(corrected, palette.bands) / np.float32(unit)
        slope, intercept = self._masks.from_result
        return palette.mixed(corrected[..., palette.bands] * np.float32(slope / unit) + np.float32(intercept))

    def _cover(self, window: Window, stored: Array, corrected: Array, unit: float) -> dict[str, Mask]:
        """Return masks of cloud, shadow, water and snow by their bits' names. A pixel is in one at most."""
        masks = self._masks
        if not masks.palette.names:
            return {}
        with np.errstate(all="ignore"):  # fill may hold anything
            looks = looks_of(masks.palette.named(self._colours(corrected, unit)))
        rows = np.arange(window.top, window.bottom) // masks.tile
        columns = np.arange(window.left, window.right) // masks.tile
        cloud = looks.pale & masks.cloud.take(rows, axis=0).take(columns, axis=1)
        location = Location.of_window(window, self._rasters)
        pixels = LocatedValues(stored, location, self._table.effects, self._table.offset)
        shade = masks.shadows.shade_of(pixels) if masks.shadows else None
        shadow = np.zeros_like(cloud) if shade is None else (shade >= SHADED) & ~cloud
        is_plain = ~(cloud | shadow)
        return {
            "cloud": cloud,
            "cloud_shadow": shadow,
            "water": (looks.water | looks.black) & is_plain,
            "snow": looks.snow & is_plain,
        }
