"""The quality layer's bits in a block of pixels."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from quac_cli.engine.sky.colours import looks_of
from quac_cli.engine.sky.survey import Sky
from quac_cli.model.arrays import Array, Flags, Floats
from quac_cli.model.effects import SHADED, on_grid
from quac_cli.model.gain_offset import GainOffset
from quac_cli.model.quality import BITS
from quac_cli.model.window import Window


class BitFinder:
    """`sky` has its shadows in the table's terms. `saturation` is infinite in the bands where it is unknown."""

    def __init__(self, table: GainOffset, sky: Sky, saturation: Floats) -> None:
        self._table, self._sky = table, sky
        self._effects = replace(table.effects, shadows=sky.shadows)
        self._saturation = np.where(table.good, saturation, np.inf)

    @property
    def undecided(self) -> list[str]:
        has = self._sky.palette.has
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
        """`corrected` is reflectance × `unit`. A pixel that lacks a corrected band has the bit of fill alone."""
        lowest = corrected.min(axis=-1)
        is_fill = lowest == nodata
        bits = np.zeros(window.shape, np.uint8)
        if not is_fill.all():
            found = {
                "saturated": self._saturated(stored),
                "outside_0_1": (lowest < 0) | (corrected.max(axis=-1) > unit),
            }
            for name, flags in (found | self._cover(window, stored, corrected, unit)).items():
                bits |= flags * np.uint8(BITS[name])
        return np.where(is_fill, np.uint8(BITS["fill"]), bits)

    def _saturated(self, stored: Array) -> Flags:
        if stored.max() < self._saturation.min():  # the usual case, and quickly seen
            return np.zeros(stored.shape[:2], bool)
        if stored.dtype.kind == "f":
            return np.asarray((stored >= self._saturation.astype(stored.dtype)).any(axis=-1))
        highest_sound = np.minimum(np.ceil(self._saturation) - 1, min(np.iinfo(stored.dtype).max, 2**53))
        return np.asarray((stored > highest_sound.astype(stored.dtype)).any(axis=-1))

    def _colours(self, corrected: Array, unit: float) -> Array:
        palette = self._sky.palette
        if self._sky.from_result is None:
            return palette.mixed(corrected, palette.bands) / np.float32(unit)
        slope, intercept = self._sky.from_result
        return palette.mixed(corrected[..., palette.bands] * np.float32(slope / unit) + np.float32(intercept))

    def _cover(self, window: Window, stored: Array, corrected: Array, unit: float) -> dict[str, Flags]:
        """Each pixel has one of these at most."""
        sky, rows, columns = self._sky, np.arange(*window[:2]), np.arange(*window[2:])
        if not sky.palette.names:
            return {}
        with np.errstate(all="ignore"):  # fill may hold anything
            looks = looks_of(sky.palette.named(self._colours(corrected, unit)))
        cloud = looks.pale & sky.cloud.take(rows // sky.tile, axis=0).take(columns // sky.tile, axis=1)
        shade = self._effects.shade(stored, on_grid(rows, columns), self._table.offset)
        shadow = np.zeros_like(cloud) if shade is None else (shade >= SHADED) & ~cloud
        is_plain = ~(cloud | shadow)
        return {
            "cloud": cloud,
            "cloud_shadow": shadow,
            "water": (looks.water | looks.black) & is_plain,
            "snow": looks.snow & is_plain,
        }
