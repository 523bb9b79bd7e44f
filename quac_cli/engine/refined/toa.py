"""From an image's values to top-of-atmosphere (TOA) reflectance."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from quac_cli.model import choices
from quac_cli.model.arrays import Floats
from quac_cli.model.profile import Scaling


class ToaScaling(NamedTuple):
    """Per band: TOA reflectance = scale × value + offset, divided by cos(sun zenith) if it `needs_sun`."""

    scale: Floats
    offset: Floats
    needs_sun: bool

    def times(self, factor: float) -> ToaScaling:
        return ToaScaling(self.scale * factor, self.offset * factor, self.needs_sun)

    def sun_divisor(self, cos_sun_zenith: Floats | float) -> Floats | float:
        return cos_sun_zenith if self.needs_sun else 1.0

    def reflectance(self, values: Floats, cos_sun_zenith: Floats | float = 1.0) -> Floats:
        return np.asarray((self.scale * values + self.offset) / self.sun_divisor(cos_sun_zenith))


def per_band(scaling: Scaling, nm: Floats) -> tuple[Floats, Floats]:
    """The scale factor and the offset of the bands at these wavelengths."""
    part = np.searchsorted(scaling.edges_nm, nm)
    return np.take(scaling.scale, part, mode="clip"), np.take(scaling.offset, part, mode="clip")


def toa_scaling(scaling: Scaling, nm: Floats, irradiance: Floats, sun_distance: float) -> ToaScaling:
    """Eq. 12: ρ_toa = π L d² / (E cos θ), with L in W/m²/sr/µm, E in W/m²/µm and d in astronomical units."""
    scale, offset = per_band(scaling, nm)
    if scaling.units not in choices.WATTS_PER_UNIT:
        return ToaScaling(scale, offset, needs_sun=scaling.units == choices.REFLECTANCE_SIN_SUN)
    factor = choices.WATTS_PER_UNIT[scaling.units] * np.pi * sun_distance**2 / irradiance
    return ToaScaling(scale * factor, offset * factor, needs_sun=True)
