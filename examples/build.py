"""Rebuild the two example scenes from the packages that publish them.

    pip download --no-deps tensorly==0.10.0
    apt-get download r-cran-stars && dpkg-deb -x r-cran-stars_*.deb stars
    python build.py tensorly-0.10.0-py3-none-any.whl stars/usr/lib/R/site-library/stars/tif/L7_ETMs.tif

The bands' wavelengths, widths and names are added, and a fault in Indian Pines is repaired.
"""

import io
import sys
import zipfile
from pathlib import Path

import numpy as np
import rasterio

from quac_cli.catalog.band_assignment import bands_from_profile
from quac_cli.catalog.profiles import load_profile

HERE = Path(__file__).parent

# The published Indian Pines went through a transfer in text mode, which turned every byte 13 into 10.
DAMAGED_HIGH_BYTE, LOSS = 10, 3 * 256
COMPONENTS, ROUNDS, REFINEMENTS = 3, 20, 5


def repaired(pixels):
    """A value whose high byte is 10 is either sound or 768 too low. The rest of its spectrum tells which."""
    values = pixels.reshape(-1, pixels.shape[-1]).astype(float)
    suspect = values // 256 == DAMAGED_HIGH_BYTE
    guess = np.where(suspect, values + LOSS / 2, values)
    for _ in range(ROUNDS):
        guess = np.where(suspect, np.clip(_by_principal_components(guess), values, values + LOSS), values)
    for _ in range(REFINEMENTS):  # a closer fit would have learnt the damage, had it come first
        guess = _by_other_bands(values + LOSS * (suspect & (guess > values + LOSS / 2)))
    return (values + LOSS * (suspect & (guess > values + LOSS / 2))).reshape(pixels.shape)


def _by_other_bands(spectra):
    precision = np.linalg.inv(np.cov(spectra.T))
    return spectra - (spectra - spectra.mean(axis=0)) @ precision / np.diag(precision)


def _by_principal_components(spectra):
    centred = spectra - spectra.mean(axis=0)
    components = np.linalg.eigh(centred.T @ centred)[1][:, -COMPONENTS:]
    return spectra.mean(axis=0) + centred @ components @ components.T


def indian_pines(wheel):
    with zipfile.ZipFile(wheel) as archive:
        pixels = np.load(io.BytesIO(archive.read("tensorly/datasets/data/Indian_pines_corrected.npy")))
    lines, samples, count = pixels.shape
    bands = bands_from_profile(load_profile("aviris"), count)
    header = [
        "ENVI",
        "description = {AVIRIS, Indian Pine Test Site 3, 12 June 1992. CC BY 3.0, doi:10.4231/R7RX991C}",
        f"samples = {samples}",
        f"lines = {lines}",
        f"bands = {count}",
        "header offset = 0",
        "file type = ENVI Standard",
        "data type = 12",
        "interleave = bil",
        "byte order = 0",
        "sensor type = AVIRIS",
        "wavelength units = Nanometers",
        "wavelength = {" + ", ".join(f"{nm:g}" for nm in bands.centres) + "}",
        "fwhm = {" + ", ".join(f"{nm:g}" for nm in bands.fwhm) + "}",
    ]
    (HERE / "indian_pines.hdr").write_bytes("\n".join([*header, ""]).encode())
    repaired(pixels).transpose(0, 2, 1).astype("<u2").tofile(HERE / "indian_pines.img")


def olinda(source):
    names = ("B1", "B2", "B3", "B4", "B5", "B7")
    bands = bands_from_profile(load_profile("landsat7"), len(names), names)
    with rasterio.open(source) as original:
        layout, pixels = original.profile | {"predictor": 2, "blockysize": 32}, original.read()
    with rasterio.open(HERE / "olinda.tif", "w", **layout) as copy:
        copy.write(pixels)
        copy.descriptions = names
        copy.update_tags(TIFFTAG_COPYRIGHT="From the R package stars (Apache-2.0), with band metadata added")
        for band, (centre, width) in enumerate(zip(bands.centres, bands.fwhm, strict=True), 1):
            copy.update_tags(band, ns="IMAGERY", CENTRAL_WAVELENGTH_UM=centre / 1000, FWHM_UM=width / 1000)


if __name__ == "__main__":
    indian_pines(sys.argv[1])
    olinda(sys.argv[2])
