"""Sets of spectra: pixels of an image, and a reference library."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from quac_cli.model.arrays import Array, Floats, Indices
from quac_cli.model.bands import Bands


@dataclass(frozen=True, eq=False)
class Pixels:
    """Spectra (pixels, bands) and where they lie (pixels, 2) as row and column."""

    spectra: Floats
    places: Indices

    def __len__(self) -> int:
        return len(self.spectra)

    def __getitem__(self, kept: Array | slice) -> Pixels:
        return Pixels(self.spectra[kept], self.places[kept])

    def spread(self, size: int) -> Pixels:
        """At most this many, at even steps."""
        return self if size >= len(self) else self[np.linspace(0, len(self) - 1, size).astype(np.intp)]

    @staticmethod
    def join(parts: Sequence[Pixels]) -> Pixels:
        return Pixels(np.concatenate([p.spectra for p in parts]), np.concatenate([p.places for p in parts]))


@dataclass(frozen=True, eq=False)
class Library:
    wavelengths: Floats  # nm, ascending
    spectra: Floats  # (spectra, wavelengths), reflectance 0–1, gaps bridged
    names: tuple[str, ...]
    files: tuple[Path, ...] = ()  # no output may replace one

    def at(self, bands: Bands) -> Floats:
        """The spectra (spectra, bands) as these bands see them. Beyond the library's range its end values hold."""
        return bands.resample(self.wavelengths, self.spectra)
