"""An estimate: the gains and offsets that either method finds, and the steps that led to them."""

from typing import NamedTuple

import numpy as np

from quac_cli.model.arrays import Array, Floats, Indices
from quac_cli.model.findings import AtmosphereFound, Declaration, RefinedScale
from quac_cli.model.message import Message
from quac_cli.model.spectra import Pixels


class Approximation(NamedTuple):
    """A rough correction for choosing pixels: approximate reflectance = (value − offset) × scale."""

    offset: Floats
    scale: Floats

    def __call__(self, spectra: Array) -> Floats:
        """Return the approximate reflectance of spectra (..., bands)."""
        return np.asarray((spectra - self.offset) * self.scale)

    def channel(self, spectra: Array, band: int) -> Floats:
        """Return the approximate reflectance (...) in one band."""
        return np.asarray((spectra[..., band] - np.float32(self.offset[band])) * np.float32(self.scale[band]))

    def channels(self, spectra: Array, bands: Indices) -> Floats:
        """Return the approximate reflectance (..., these bands)."""
        return np.stack([self.channel(spectra, band) for band in bands], axis=-1)


class Steps(NamedTuple):
    """The stages of Fig. 10 of Bernstein et al. (2012), in the values that the method was given."""

    approximate: Approximation
    chunk_endmembers: Pixels
    endmembers: Pixels
    vegetation: Floats | None  # the mean spectrum of pure vegetation


class Estimate(NamedTuple):
    """One gain and one offset for each good band: reflectance = gain × (value − offset)."""

    gain: Floats
    offset: Floats
    level: Message  # what set the absolute scale
    steps: Steps
    messages: tuple[Message, ...] = ()
    scale: RefinedScale | None = None  # None for the published method
    declaration: Declaration | None = None  # the scaling and the sun's elevation, where it rests on them
    atmosphere: AtmosphereFound | None = None
    polish: Floats | None = None  # the factor that polishing put into each gain, where an atmosphere was fitted
    wavelength_shift: float | None = None  # nm: the true band centres less the declared ones
