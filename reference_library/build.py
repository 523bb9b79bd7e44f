"""Rebuild reference.sli and reference.hdr from the wheel of earthlib 1.1.0.

    pip download --no-deps earthlib==1.1.0
    python build.py earthlib-1.1.0-py3-none-any.whl

Spectra are chosen, never altered: the values are earthlib's own.
"""

import csv
import io
import sys
import zipfile
from pathlib import Path

import numpy as np

from quac_cli.model.arrays import Floats, Mask

WAVELENGTHS = np.r_[400:1351:10, 1460:1791:10, 1960:2451:10].astype(float)  # earthlib's grid, nm
LABORATORY = "icraf-isric-soil-database"

# How many spectra each of earthlib's classes gives. It holds 4,168 laboratory soils and 353 shingles; a scene does not.
QUOTAS = {
    "bare soil": 14,
    "bare dirt": 6,
    "bare sand": 14,
    "bare gravel": 10,
    "laboratory soil": 6,
    "burned char": 4,
    "npv bark": 2,
    "npv wood": 4,
    "built asphalt": 6,
    "built bridge": 6,
    "built comp_shingle": 18,
    "built concrete_tile": 8,
    "built driveway": 6,
    "built gravel": 6,
    "built manhole": 2,
    "built metal": 10,
    "built other": 6,
    "built paint": 28,
    "built parking_lot": 6,
    "built road": 16,
    "built sidewalk": 20,
    "built tile": 8,
    "built wood_shingle": 6,
}

# Flaws are measured against a spectrum's mean reflectance, or against DARK if it is darker.
DARK = 0.2
LARGEST_STEP = 0.04  # where the spectrometer's detectors join
LARGEST_NOISE = 0.02  # root mean square, beside the water absorptions and at the long end
LARGEST_NDVI = 0.17  # what the vegetation filter removes from a scene has no place in the reference


def read_earthlib(wheel: Path) -> tuple[Floats, list[dict[str, str]]]:
    with zipfile.ZipFile(wheel) as archive:
        rows = list(csv.DictReader(io.StringIO(archive.read("earthlib/data/spectra.csv").decode())))
        spectra = np.frombuffer(archive.read("earthlib/data/spectra.sli"), "<f4")
    return spectra.reshape(len(rows), len(WAVELENGTHS)).astype(float), rows


def material(row: dict[str, str]) -> str:
    if row["LEVEL_4"] != "measured":
        return "simulated"
    return "laboratory soil" if row["SOURCE"] == LABORATORY else f"{row['LEVEL_2']} {row['LEVEL_3']}"


def is_clean(spectra: Floats) -> Mask:
    """Physical values, no step between detectors, no noisy edges and no green leaves."""

    def between(low: int, high: int) -> Floats:
        return spectra[:, (low <= WAVELENGTHS) & (high >= WAVELENGTHS)]

    slopes = np.diff(between(940, 1040))
    step = np.abs(slopes - np.median(slopes, axis=1, keepdims=True)).max(axis=1)
    edges = ((1300, 1350), (1740, 1790), (1960, 2020), (2380, 2450))
    noise = np.max([np.sqrt(np.mean(np.diff(between(*edge), 2) ** 2, axis=1) / 6) for edge in edges], axis=0)
    red, infrared = between(650, 650)[:, 0], between(850, 850)[:, 0]
    physical = (spectra > 0).all(axis=1) & (spectra < 1).all(axis=1)
    leafless = infrared - red < LARGEST_NDVI * (infrared + red)
    level = np.maximum(spectra.mean(axis=1), DARK)
    return np.asarray(physical & leafless & (step < LARGEST_STEP * level) & (noise < LARGEST_NOISE * level))


def most_diverse(spectra: Floats, count: int) -> list[int]:
    """The most typical spectrum, then each time the one farthest from all that are chosen."""
    chosen = [int(np.linalg.norm(spectra - np.median(spectra, axis=0), axis=1).argmin())]
    distance = np.full(len(spectra), np.inf)
    while len(chosen) < min(count, len(spectra)):
        distance = np.minimum(distance, np.linalg.norm(spectra - spectra[chosen[-1]], axis=1))
        chosen.append(int(distance.argmax()))
    return sorted(chosen)


def choose(spectra: Floats, rows: list[dict[str, str]]) -> list[int]:
    materials, clean = np.array([material(row) for row in rows]), is_clean(spectra)
    chosen: list[int] = []
    for name, quota in QUOTAS.items():
        candidates = np.flatnonzero(clean & (materials == name))
        chosen += candidates[most_diverse(spectra[candidates], quota)].tolist()
    return chosen


def write(folder: Path, spectra: Floats, names: list[str]) -> None:
    header = [
        "ENVI",
        "description = {Measured non-vegetation reflectance spectra, chosen from earthlib 1.1.0. See README.md.}",
        "file type = ENVI Spectral Library",
        f"samples = {len(WAVELENGTHS)}",
        f"lines = {len(names)}",
        "bands = 1",
        "header offset = 0",
        "data type = 4",
        "interleave = bsq",
        "byte order = 0",
        "wavelength units = Nanometers",
        "reflectance scale factor = 1",
        "wavelength = {" + ", ".join(f"{nm:g}" for nm in WAVELENGTHS) + "}",
        "spectra names = {\n " + ",\n ".join(names) + "}",
    ]
    (folder / "reference.hdr").write_bytes("\n".join([*header, ""]).encode())
    spectra.astype("<f4").tofile(folder / "reference.sli")


def main(wheel: Path) -> None:
    spectra, rows = read_earthlib(wheel)
    chosen = choose(spectra, rows)
    write(Path(__file__).parent, spectra[chosen], [f"{material(rows[i])}: {rows[i]['NAME']}" for i in chosen])


if __name__ == "__main__":
    main(Path(sys.argv[1]))
