"""Sets of spectra: pixels of an image, and a spectral library."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Final, NamedTuple

import numpy as np

from quac_cli.model.arrays import Array, Floats, Indices
from quac_cli.model.bands import Bands


class Pixels:
    """Spectra (pixels, bands) and where they lie (pixels, 2) as row and column."""

    def __init__(self, spectra: Floats, places: Indices) -> None:
        self.spectra: Final = spectra
        self.places: Final = places

    def __len__(self) -> int:
        return len(self.spectra)

    def __getitem__(self, kept: Array | slice) -> Pixels:
        """Return the pixels that a mask, an array of indices or a slice selects."""
        return Pixels(self.spectra[kept], self.places[kept])

    def spread(self, size: int) -> Pixels:
        """Return at most `size` of the pixels, taken at even steps."""
        if size >= len(self):
            return self
        return self[np.linspace(0, len(self) - 1, size).astype(np.intp)]

    @staticmethod
    def join(parts: Sequence[Pixels]) -> Pixels:
        """Return the pixels of all the parts, in their order."""
        spectra = np.concatenate([part.spectra for part in parts])
        return Pixels(spectra, np.concatenate([part.places for part in parts]))


class Library(NamedTuple):
    """A spectral library: named reflectance spectra on one grid of wavelengths."""

    wavelengths: Floats  # nm, ascending
    spectra: Floats  # (spectra, wavelengths), reflectance 0–1
    names: tuple[str, ...]
    files: tuple[Path, ...] = ()  # that it was read from: no output may replace one

    def at(self, bands: Bands) -> Floats:
        """Resample the spectra to these bands, as (spectra, bands). Beyond the library's range its end values hold."""
        return bands.resample(self.wavelengths, self.spectra)
