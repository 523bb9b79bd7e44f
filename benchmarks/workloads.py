"""Large images, made by mirroring the examples."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import rasterio
from anchors import COARSER, OLI_NM, OLI_WIDTHS, write_reference
from images import CORNER, EPSG, in_blocks, map_info
from spectral.io import envi

import quac_cli
from quac_cli.catalog.profiles import shipped_profile

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
AVIRIS_BANDS, STRIP_LINES, TILE = 220, 100, 512
SMALLEST_SIDE = 32
PIXEL_SIZE = 10  # m
VEIL_DIMMING = 0.25  # the share of the ground's signal that the thickest haze takes, at 500 nm


@dataclass(frozen=True)
class Workload:
    rows: int
    columns: int
    layout: str  # an ENVI interleave, or tif

    def scaled(self, factor: float) -> "Workload":
        rows, columns = (max(SMALLEST_SIDE, round(side * factor)) for side in (self.rows, self.columns))
        return replace(self, rows=rows, columns=columns)

    def write(self, folder: Path, weather: str = "clear") -> Path:
        """`weather` is clear, hazy, cloudy or humid."""
        path = folder / ("in.tif" if self.layout == "tif" else "in.hdr")
        (self._write_olinda if self.layout == "tif" else self._write_pines)(path, weather)
        return path

    def write_reference(self, source: Path) -> Path:
        """For an ENVI cube, which is given a place: six of its own bands, stretched to reflectance and made coarser."""
        with source.open("a", encoding="utf-8") as header:
            header.write(f"map info = {map_info(PIXEL_SIZE)}\n")
        cube = envi.open(source)
        nm = np.array(cube.bands.centers)
        bands = np.abs(np.subtract.outer(OLI_NM, nm)).argmin(axis=1)
        coarse = in_blocks(cube.open_memmap()[..., bands], COARSER).mean(axis=(1, 3))
        low, high = np.quantile(coarse, [0.001, 0.999], axis=(0, 1))
        size = COARSER * PIXEL_SIZE
        place = {"crs": EPSG, "transform": rasterio.Affine(size, 0, CORNER[0], 0, -size, CORNER[1])}
        reflectance = 0.02 + 0.3 * (coarse - low) / (high - low)
        return write_reference(source.with_name("reference.tif"), reflectance, nm[bands], OLI_WIDTHS, place)

    def _write_pines(self, path: Path, weather: str) -> None:
        """The water bands that the example lacks repeat their neighbours. Noise makes every pixel different."""
        example = envi.open(EXAMPLES / "indian_pines.hdr")
        (bands,) = (one for one in shipped_profile("aviris").tables if len(one.wavelengths_nm) == AVIRIS_BANDS)
        nm = np.array(bands.wavelengths_nm)
        scene = example.asarray()[..., np.abs(np.subtract.outer(nm, example.bands.centers)).argmin(axis=1)]
        header = {"wavelength": nm.tolist(), "wavelength units": "Nanometers"}
        shape, random = (self.rows, self.columns, AVIRIS_BANDS), np.random.default_rng(0)
        image = envi.create_image(str(path), header, shape=shape, dtype=np.int16, interleave=self.layout)
        cube = image.open_memmap(writable=True)
        for top in range(0, self.rows, STRIP_LINES):
            strip = self._strip(scene, nm, top, STRIP_LINES, weather).astype(np.int16)
            cube[top : top + STRIP_LINES] = strip + random.integers(8, size=strip.shape, dtype=np.int16)
        cube.flush()

    def _write_olinda(self, path: Path, weather: str) -> None:
        with rasterio.open(EXAMPLES / "olinda.tif") as example:
            scene, tags = np.moveaxis(example.read(), 0, 2), [example.tags(n, ns="IMAGERY") for n in example.indexes]
            profile = dict(example.profile, height=self.rows, width=self.columns)
        nm = np.array([1000 * float(band["CENTRAL_WAVELENGTH_UM"]) for band in tags])
        with rasterio.open(path, "w", **dict(profile, tiled=True, blockxsize=TILE, blockysize=TILE)) as image:
            for number, band in enumerate(tags, 1):
                image.update_tags(number, ns="IMAGERY", **band)
            for top in range(0, self.rows, TILE):
                strip = self._strip(scene, nm, top, TILE, weather).astype(np.uint8)
                image.write(np.moveaxis(strip, 2, 0), window=((top, top + len(strip)), (0, self.columns)))

    def _strip(self, scene: np.ndarray, nm: np.ndarray, top: int, lines: int, weather: str) -> np.ndarray:
        rows, columns = np.arange(top, min(top + lines, self.rows)), np.arange(self.columns)
        strip = scene[np.ix_(mirrored(rows, scene.shape[0]), mirrored(columns, scene.shape[1]))]
        if weather == "clear":
            return strip
        if weather == "cloudy":
            return _under_clouds(strip, _black_and_cloud(self.layout == "tif", tuple(nm)), rows, columns)
        if weather == "humid":
            return _under_vapour(strip, scene, nm, rows, columns)
        # One bank of haze, thickest in a corner, draws every value towards that of the brightest ground.
        thickness = np.outer(np.cos(np.pi / 2 * rows / self.rows), np.cos(np.pi / 2 * columns / self.columns))
        share = thickness[..., None].astype(np.float32) * (VEIL_DIMMING * (500 / nm) ** 1.3).astype(np.float32)
        return np.rint(strip + share * (scene.max(axis=(0, 1)).astype(np.float32) - strip))


@cache
def _black_and_cloud(is_olinda: bool, nm: tuple[float, ...]) -> np.ndarray:
    """The stored values of the reflectances 0 and 0.35, by the example's own correction."""
    found = quac_cli.fit_files(EXAMPLES / ("olinda.tif" if is_olinda else "indian_pines.hdr"))
    bands = np.abs(np.subtract.outer(nm, found.wavelengths_nm[found.good])).argmin(axis=1)
    gain, offset = found.gain[found.good][bands], found.offset[found.good][bands]
    return np.clip([offset, offset + 0.35 / gain], 0, 255 if is_olinda else 30000).astype(np.float32)


def _cloud_pattern(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """(rows, columns, 1), from 0 to 1: soft blobs over a tenth of the image. Unrelated waves never repeat."""
    random = np.random.default_rng(0)
    down, across, phases = random.normal(size=(3, 24, 1)) * np.array([0.05, 0.05, 10])[:, None, None]
    waves = (np.exp(1j * (down * rows + phases)).T @ np.exp(1j * across * columns)).real / np.sqrt(12)
    return np.clip((waves - 1.2) / 0.2, 0, 1).astype(np.float32)[..., None]


def _under_clouds(strip: np.ndarray, whites: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """`whites` are the values of black ground and of a cloud."""
    dark, cloud = whites
    shaded = strip + 0.8 * _cloud_pattern(rows - 30, columns - 40) * (dark - strip)
    return np.rint(shaded + _cloud_pattern(rows, columns) * (cloud - shaded))


def _under_vapour(
    strip: np.ndarray, scene: np.ndarray, nm: np.ndarray, rows: np.ndarray, columns: np.ndarray
) -> np.ndarray:
    depth = sum(np.exp(-(((nm - centre) / 30) ** 2)) for centre in (940, 1130)).astype(np.float32)
    excess = 0.2 * np.outer(np.sin(rows / 150), np.cos(columns / 100)).astype(np.float32)[..., None]
    dark = scene.min(axis=(0, 1))
    return np.rint(dark + (strip - dark) * np.exp(-depth * excess))


WORKLOADS = {
    "aviris": Workload(500, 500, "bil"),
    "aviris-bsq": Workload(500, 500, "bsq"),
    "aviris-bip": Workload(500, 500, "bip"),
    "flightline": Workload(5000, 500, "bil"),
    "flightline-long": Workload(20000, 500, "bil"),
    "landsat": Workload(7000, 8000, "tif"),
}


def mirrored(places: np.ndarray, size: int) -> np.ndarray:
    places = places % (2 * size)
    return np.minimum(places, 2 * size - 1 - places)
