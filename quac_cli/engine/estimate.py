"""What either method finds."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from quac_cli.model.arrays import Array, Floats, Indices
from quac_cli.model.findings import AtmosphereFound, Finding, Settings
from quac_cli.model.spectra import Pixels


class Approximation(NamedTuple):
    """Approximate reflectance = (value − offset) × scale."""

    offset: Floats
    scale: Floats

    def __call__(self, spectra: Array) -> Floats:
        return np.asarray((spectra - self.offset) * self.scale)

    def channel(self, spectra: Array, band: int) -> Floats:
        return np.asarray((spectra[..., band] - np.float32(self.offset[band])) * np.float32(self.scale[band]))

    def channels(self, spectra: Array, bands: Indices) -> Floats:
        return np.stack([self.channel(spectra, band) for band in bands], axis=-1)


class Steps(NamedTuple):
    """The stages of the paper's Fig. 10, in the values that the method was given."""

    approximate: Approximation
    chunk_endmembers: Pixels
    endmembers: Pixels
    vegetation: Floats | None  # the mean spectrum of pure vegetation


class Estimate(NamedTuple):
    """Reflectance = gain × (value − offset)."""

    gain: Floats
    offset: Floats
    scale: Finding  # what set the absolute scale
    steps: Steps
    notes: tuple[Finding, ...] = ()
    settings: Settings | None = None  # the scaling and the sun's elevation, where it rests on them
    atmosphere: AtmosphereFound | None = None
