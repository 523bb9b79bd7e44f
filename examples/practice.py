"""Write the tutorials' practice files into the folder `practice`: python examples/practice.py

They are made from the two example scenes. The Landsat metadata and the whole drone flight are simulated.
"""

import shutil
import tarfile
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio import Affine
from scipy.ndimage import zoom

import quac_cli

EXAMPLES = Path(__file__).parent

SCENE = "LE07_L1TP_214065_20010715_20200917_02_T1"
RADIANCE_FACTORS = {  # by band: Landsat 7's scale factor and offset, with band 4 at low gain
    1: (0.7787, -6.979),
    2: (0.7988, -7.199),
    3: (0.6217, -5.622),
    4: (0.9693, -6.069),
    5: (0.1262, -1.126),
    7: (0.0439, -0.394),
}
SCENE_KEYS = {
    "SPACECRAFT_ID": '"LANDSAT_7"',
    "SENSOR_ID": '"ETM"',
    "PROCESSING_LEVEL": '"L1TP"',
    "DATE_ACQUIRED": "2001-07-15",
    "SCENE_CENTER_TIME": '"12:20:00Z"',
    "SUN_ELEVATION": 47.4,
    "SUN_AZIMUTH": 45.7,
}

CAMERA_NM = (475, 560, 668, 717, 842)
CAMERA_GAINS = (210_000, 150_000, 170_000, 90_000, 60_000)  # digital numbers for a reflectance of 1
DARK_CURRENT, NOISE = 4000, 60  # digital numbers
SATELLITE_NM = (492, 560, 665, 833)
ENLARGEMENT = 4  # of Indian Pines, whose fields then stand for small plots
PIXEL_M, WEST, NORTH, UTM_16N = 0.5, 500_000, 4_480_000, "EPSG:32616"
STRIPS = {"strip1": (0, 240), "strip2": (170, 410), "strip3": (340, 580)}  # the first and the last column
PANELS = {"bright panel": (300, 60, 0.25), "dark panel": (300, 80, 0.05)}  # row, column and reflectance
PANEL_REACH = 4  # pixels from its centre
REFERENCE_STEP = 10  # the drone's pixels in one of the reference's


def write(path: Path, bands: NDArray[Any], nm: tuple[int, ...] = (), **place: Any) -> None:
    count, height, width = bands.shape
    with rasterio.open(path, "w", "GTiff", width, height, count, dtype=bands.dtype, **place) as image:
        image.write(bands)
        for band, centre in enumerate(nm, 1):
            image.update_tags(band, wavelength=centre)


def landsat_files(folder: Path) -> None:
    """Olinda twice: as a bare stack, and packed as the USGS packs a Level-1 product."""
    with rasterio.open(EXAMPLES / "olinda.tif") as source:
        bands, place = source.read(), {"crs": source.crs, "transform": source.transform}
    write(folder / "stack.tif", bands, **place)
    with TemporaryDirectory() as temporary, tarfile.open(folder / f"{SCENE}.tar", "w") as archive:
        for number, band in zip(RADIANCE_FACTORS, bands, strict=True):
            write(Path(temporary, f"{SCENE}_B{number}.TIF"), band[None], **place)
        Path(temporary, f"{SCENE}_MTL.txt").write_text(landsat_metadata())
        for path in sorted(Path(temporary).iterdir()):
            archive.add(path, path.name)


def landsat_metadata() -> str:
    keys = dict(SCENE_KEYS)
    for number, (scale, offset) in RADIANCE_FACTORS.items():
        keys[f"FILE_NAME_BAND_{number}"] = f'"{SCENE}_B{number}.TIF"'
        keys[f"RADIANCE_MULT_BAND_{number}"] = scale
        keys[f"RADIANCE_ADD_BAND_{number}"] = offset
    lines = "".join(f"  {key} = {value}\n" for key, value in keys.items())
    return f"GROUP = LANDSAT_METADATA_FILE\n{lines}END_GROUP = LANDSAT_METADATA_FILE\nEND\n"


def farmland(*band_sets: tuple[int, ...]) -> list[NDArray[np.float32]]:
    """The reflectance of Indian Pines in each set of bands, enlarged."""
    correction = quac_cli.fit_files(EXAMPLES / "indian_pines.hdr")
    stored = np.fromfile(EXAMPLES / "indian_pines.img", "<u2").reshape(145, 200, 145)
    reflectance = correction.apply(np.moveaxis(stored, 1, -1))

    def band(nm: int) -> NDArray[np.float32]:
        near = np.abs(correction.wavelengths_nm - nm) < 12
        return zoom(reflectance[..., near].mean(axis=-1), ENLARGEMENT, order=1)

    return [np.stack([band(nm) for nm in centres]) for centres in band_sets]


def drone_flight(folder: Path) -> None:
    """Three overlapping strips in a camera's digital numbers, two panels in the first, and a coarse reference."""
    ground, from_orbit = farmland(CAMERA_NM, SATELLITE_NM)
    rows = ["name,x,y,size,reflectance"]
    for name, (row, column, reflectance) in PANELS.items():
        ground[:, row - PANEL_REACH : row + PANEL_REACH + 1, column - PANEL_REACH : column + PANEL_REACH + 1] = (
            reflectance
        )
        rows.append(f"{name},{WEST + (column + 0.5) * PIXEL_M},{NORTH - (row + 0.5) * PIXEL_M},5,{reflectance}")
    (folder / "panels.csv").write_text("\n".join(rows) + "\n")

    (folder / "flight").mkdir(exist_ok=True)
    random = np.random.default_rng(0)
    for name, (first, last) in STRIPS.items():
        signal = ground[..., first:last] * np.array(CAMERA_GAINS)[:, None, None]
        numbers = random.normal(DARK_CURRENT + signal, NOISE).clip(0, 65535).astype("uint16")
        grid = Affine(PIXEL_M, 0, WEST + first * PIXEL_M, 0, -PIXEL_M, NORTH)
        write(folder / "flight" / f"{name}.tif", numbers, crs=UTM_16N, transform=grid)

    cells, size = len(ground[0]) // REFERENCE_STEP, REFERENCE_STEP * PIXEL_M
    coarse = from_orbit.reshape(-1, cells, REFERENCE_STEP, cells, REFERENCE_STEP).mean(axis=(2, 4))
    write(folder / "reference.tif", coarse, SATELLITE_NM, crs=UTM_16N, transform=Affine(size, 0, WEST, 0, -size, NORTH))


if __name__ == "__main__":
    practice = Path("practice")
    practice.mkdir(exist_ok=True)
    landsat_files(practice)
    drone_flight(practice)
    for name in ("indian_pines.hdr", "indian_pines.img"):
        shutil.copyfile(EXAMPLES / name, practice / name)
    print(f"The practice files are in {practice.resolve()}.")
