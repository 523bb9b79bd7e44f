"""Images in memory, and their way through quac as ENVI files."""

import sys
import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import rasterio

import quac_cli

NODATA = -9999
FAILED = "failed"
EPSG, CORNER = "EPSG:32633", (500000, 4400000)  # where a scene is put that needs a place


def map_info(pixel_size: float) -> str:
    return f"{{UTM, 1, 1, {CORNER[0]}, {CORNER[1]}, {pixel_size}, {pixel_size}, 33, North, WGS-84, units=Meters}}"


@dataclass(frozen=True)
class Image:
    """Pixels, and all that quac is told of them."""

    pixels: np.ndarray  # (rows, columns, bands)
    valid: np.ndarray
    nm: np.ndarray
    fwhm: np.ndarray
    pixel_size: float  # m
    date: str | None
    units: str | None
    sun_elevation: float | None
    geometry: dict = field(default_factory=dict)  # more keywords of the API

    @property
    def options(self) -> dict:
        sun_elevation = round(self.sun_elevation, 2) if self.sun_elevation else None
        return {"units": self.units, "sun_elevation": sun_elevation, **self.geometry}

    def averaged(self, side: int) -> "Image":
        """As a sensor with larger pixels would see it. A block that touches fill is fill."""
        pixels, valid = in_blocks(self.pixels, side).mean(axis=(1, 3)), in_blocks(self.valid, side).all(axis=(1, 3))
        return replace(self, pixels=pixels, valid=valid, pixel_size=self.pixel_size * side)

    def write(self, header: Path, mapped: bool = False) -> None:
        values = np.where(self.valid[..., None], self.pixels, NODATA).astype("<f4")
        header.with_suffix(".img").write_bytes(values.swapaxes(1, 2).tobytes())
        lines = [
            "ENVI",
            *(f"{key} = {size}" for key, size in zip(("lines", "samples", "bands"), values.shape, strict=True)),
            *("header offset = 0", "data type = 4", "byte order = 0", "interleave = bil"),
            f"data ignore value = {NODATA}",
            f"pixel size = {{{self.pixel_size}, {self.pixel_size}, units=Meters}}",
            "wavelength units = Nanometers",
            f"wavelength = {{{', '.join(map('{:.2f}'.format, self.nm))}}}",
            f"fwhm = {{{', '.join(map('{:.2f}'.format, self.fwhm))}}}",
            *([f"acquisition time = {self.date}"] if self.date else []),
            *([f"map info = {map_info(self.pixel_size)}"] if mapped else []),
        ]
        header.write_text("\n".join(lines) + "\n", encoding="utf-8")

    def corrected(self, **options: object) -> tuple[np.ndarray | None, dict]:
        with TemporaryDirectory() as folder:
            self.write(Path(folder, "in.hdr"), mapped="reference" in options)
            return correct_file(Path(folder, "in.hdr"), **self.options, **options)


def correct_file(source: Path, **options: object) -> tuple[np.ndarray | None, dict]:
    """The reflectance, and the verdict, the error bound in % and the bands' uncertainty; or None and FAILED."""
    with TemporaryDirectory() as folder:
        try:
            done = quac_cli.correct(source, Path(folder, "out.hdr"), dtype="float32", **options)
        except quac_cli.QuacError as error:
            print(error, file=sys.stderr)
            return None, {"verdict": FAILED, "bound": None, "uncertainty": None}
        told = {"verdict": done.verdict, "bound": 100 * done.error_bound}
        uncertainty = np.array([done.uncertainty_relative, done.uncertainty_absolute])
        return read_pixels(Path(folder, "out.img")), told | {"uncertainty": uncertainty}


def read_pixels(path: Path) -> np.ndarray:
    """(rows, columns, bands) with NaN for no data, read by GDAL and so independently of quac."""
    quiet = warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning)
    with quiet, rasterio.open(path) as dataset:
        return np.moveaxis(dataset.read(masked=True, out_dtype="float32").filled(np.nan), 0, 2)


def in_blocks(array: np.ndarray, side: int) -> np.ndarray:
    """The whole blocks, as (block rows, side, block columns, side, ...)."""
    down, across = array.shape[0] // side, array.shape[1] // side
    return array[: down * side, : across * side].reshape(down, side, across, side, *array.shape[2:])
