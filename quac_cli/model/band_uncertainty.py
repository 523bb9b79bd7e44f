"""The uncertainty of a correction in each band."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from quac_cli.model.arrays import Floats


class BandUncertainty(NamedTuple):
    """One standard deviation of the correction in each band: √((relative × ρ)² + absolute²)."""

    relative: Floats  # a fraction of the reflectance ρ
    absolute: Floats  # in reflectance, from 0 to 1

    @classmethod
    def total(cls, *parts: BandUncertainty) -> BandUncertainty:
        """Add up independent parts."""
        return cls(*np.sqrt(np.square(parts).sum(axis=0)))

    @classmethod
    def through(cls, reflectances: Floats, deviations: Floats) -> BandUncertainty:
        """Return the uncertainty that has these standard deviations (2, bands) at a dark and a bright reflectance.

        Where no two parts can give both, it is right for the one and larger for the other.
        """
        (dark, bright), (at_dark, at_bright) = np.square(reflectances), np.square(deviations)
        relative = np.clip((at_bright - at_dark) / (bright - dark), 0, at_bright / bright)
        return cls(np.sqrt(relative), np.sqrt(np.maximum(at_dark - relative * dark, 0)))

    def times(self, factor: Floats | float) -> BandUncertainty:
        """Return this multiple of the uncertainty."""
        return BandUncertainty(self.relative * factor, self.absolute * factor)

    def at(self, reflectance: Floats) -> Floats:
        """Return the standard deviation of a reflectance (..., bands)."""
        return np.asarray(np.hypot(self.relative * reflectance, self.absolute))
