"""The usual ways of storing calibrated values in a file that does not say so."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from quac_cli.model.arrays import Floats
from quac_cli.model.choices import REFLECTANCE, WATTS

UNTILTED = "reflectance × sin(sun elevation)"  # Landsat's, before the sun's angle is divided out
RESAMPLED = 0.03  # the share of files delivered as integers that are later stored with fractions


@dataclass(frozen=True)
class Convention:
    """Value in `units` = stored × scale + offset. Several scales and offsets apply between the `edges` (nm)."""

    name: str
    units: str
    share: float  # roughly, of the files that declare nothing
    scale: tuple[float, ...]
    offset: tuple[float, ...] = (0.0,)
    edges: tuple[float, ...] = ()

    @property
    def integers(self) -> bool:
        """Whether only vendors use it, to store whole numbers."""
        return bool(self.edges) or (self.units != WATTS and self.scale[0] < 1e-3)

    def at(self, nm: Floats) -> tuple[Floats, Floats]:
        part = np.searchsorted(self.edges, nm)
        return np.take(self.scale, part, mode="clip"), np.take(self.offset, part, mode="clip")


GENERAL = (
    Convention("radiance in W/cm2/sr/um", WATTS, 0.002, (1e4,)),
    Convention("radiance in W/m2/sr/nm", WATTS, 0.02, (1e3,)),
    Convention("radiance in W/m2/sr/um ÷ 100", WATTS, 0.002, (100,)),
    Convention("radiance in uW/cm2/sr/nm", WATTS, 0.1, (10,)),
    Convention("radiance in W/m2/sr/um", WATTS, 0.1, (1,)),
    Convention("radiance in W/m2/sr/um × 10", WATTS, 0.05, (0.1,)),
    Convention("radiance in W/m2/sr/um × 100", WATTS, 0.07, (0.01,)),
    Convention("radiance in W/m2/sr/um × 1000", WATTS, 0.01, (1e-3,)),
    Convention("reflectance from 0 to 1", REFLECTANCE, 0.05, (1,)),
    Convention("reflectance in percent", REFLECTANCE, 0.002, (0.01,)),
    Convention("reflectance × 10", REFLECTANCE, 0.0005, (0.1,)),
    Convention("reflectance ÷ 10", REFLECTANCE, 0.0005, (10,)),
    Convention("reflectance × 10000", REFLECTANCE, 0.1, (1e-4,)),
)

_TM_EDGES = (525, 610, 730, 1200, 1900)
_ETM_HIGH = ((0.7787, 0.7988, 0.6217, 0.6398, 0.1262, 0.0439), (-6.979, -7.199, -5.622, -5.740, -1.126, -0.394))
_ETM_LOW = ((1.1807, 1.2098, 0.9425, 0.9693, 0.1912, 0.0665), (-7.381, -7.610, -5.943, -6.069, -1.191, -0.416))


def _etm(gains: str, share: float) -> Convention:
    """ETM+ sets each band to high or low gain, by the ground and the season."""
    scale, offset = (
        tuple((_ETM_HIGH if gain == "H" else _ETM_LOW)[part][band] for band, gain in enumerate(gains))
        for part in (0, 1)
    )
    return Convention(f"Landsat ETM+ counts with the gains {gains}", WATTS, share, scale, offset, _TM_EDGES)


_TM_AND_ETM = (
    Convention(
        "Landsat 5 TM counts",
        WATTS,
        0.2,
        (0.766, 1.448, 1.044, 0.876, 0.120, 0.066),
        (-2.286, -4.288, -2.214, -2.386, -0.490, -0.216),
        _TM_EDGES,
    ),
    _etm("HHHLHH", 0.1),
    _etm("HHHHHH", 0.07),
    _etm("LLLLLL", 0.05),
)
_OLI = (Convention("Landsat 8 or 9 counts", UNTILTED, 0.4, (2e-5,), (-0.1,)),)

BY_SENSOR = {
    "aviris": (
        Convention("AVIRIS radiance × 300, 600 and 1200", WATTS, 0.3, (1 / 30, 1 / 60, 1 / 120), edges=(1390, 1875)),
        Convention("AVIRIS radiance × 500 and 1000", WATTS, 0.2, (1 / 50, 1 / 100), edges=(1875,)),
        Convention("AVIRIS radiance × 500 + 1000", WATTS, 0.02, (1 / 50,), (-20,)),
    ),
    "hyperion": (Convention("Hyperion radiance × 40 and 80", WATTS, 0.5, (1 / 40, 1 / 80), edges=(928,)),),
    "sentinel2": (
        Convention("reflectance × 10000 + 1000", REFLECTANCE, 0.2, (1e-4,), (-0.1,)),
        Convention("reflectance + 0.1", REFLECTANCE, 0.01, (1,), (-0.1,)),
    ),
    **dict.fromkeys(("landsat4", "landsat5", "landsat7"), _TM_AND_ETM),
    **dict.fromkeys(("landsat8", "landsat9"), _OLI),
}


def conventions_for(*sensors: str, eight_bits: bool = False, whole: bool = True) -> tuple[Convention, ...]:
    """For a profile's name and that of the profile it extends, and for stored values that are `whole` numbers or not.

    Eight bits hold counts or a picture, never units.
    """
    own = next((BY_SENSOR[sensor] for sensor in sensors if sensor in BY_SENSOR), ())
    found = own if eight_bits else GENERAL + own
    return tuple(one if whole or not one.integers else replace(one, share=one.share * RESAMPLED) for one in found)


def any_unit_shapes(conventions: Sequence[Convention]) -> list[Convention]:
    """What may have been multiplied by an unknown number: plain radiance, or a sensor's stepped scaling of it."""
    stepped = [one for one in conventions if one.edges and not any(one.offset)]
    return [Convention("radiance", WATTS, 1, (1,)), *stepped] if GENERAL[0] in conventions else []
