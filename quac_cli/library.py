"""Reference reflectance spectra: ours, or the user's ENVI spectral library."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from quac_cli.arrays import Floats
from quac_cli.bands import Bands
from quac_cli.text import read_text

SHIPPED = Path(__file__).with_name("reference_library") / "reference.sli"


@dataclass(frozen=True, eq=False)
class Library:
    wavelengths: Floats  # nm, ascending
    spectra: Floats  # (spectra, wavelengths), reflectance 0–1, gaps bridged
    names: tuple[str, ...]

    def at(self, bands: Bands) -> Floats:
        """The spectra (spectra, bands) as these bands see them. Beyond the library's range its end values hold."""
        return bands.resample(self.wavelengths, self.spectra)


def load_library(path: Path | None = None) -> Library:
    lists = dict(re.findall(r"(?m)^([a-z ]+) = \{([^}]*)\}", read_text((path or SHIPPED).with_suffix(".hdr"))))
    nm = np.array(lists["wavelength"].split(","), dtype=float)
    spectra = np.fromfile(path or SHIPPED, "<f4").reshape(-1, len(nm))
    grid = np.arange(nm[0], nm[-1] + 1, 10)
    names = tuple(name.strip() for name in lists["spectra names"].split(","))
    return Library(grid, np.array([np.interp(grid, nm, one) for one in spectra]), names)
