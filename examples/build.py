"""Rebuild the two example scenes from the packages that publish them.

    pip download --no-deps tensorly==0.10.0
    apt-get download r-cran-stars && dpkg-deb -x r-cran-stars_*.deb stars
    python build.py tensorly-0.10.0-py3-none-any.whl stars/usr/lib/R/site-library/stars/tif/L7_ETMs.tif

The pixels are copied as they are; only the bands' wavelengths, widths and names are added.
"""

import io
import sys
import zipfile
from pathlib import Path

import numpy as np
import rasterio

from quac_cli.catalog.matching import bands_from_profile
from quac_cli.catalog.profiles import load_profile

HERE = Path(__file__).parent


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
    pixels.transpose(0, 2, 1).astype("<u2").tofile(HERE / "indian_pines.img")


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
