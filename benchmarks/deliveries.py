"""Large deliveries, laid out and compressed as the agencies do it, from the mirrored Olinda example."""

import shutil
import tarfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import rasterio
from rasterio.transform import Affine
from workloads import EXAMPLES, mirrored

Delivery = Callable[[Path, float], Path]  # writes into a folder, at a scale, and returns the archive

LANDSAT_SIDE, LANDSAT_FOOTPRINT, LANDSAT_TILT = 7900, 0.42, 0.2
LANDSAT_BANDS = (0, 0, 1, 2, 3, 4, 5)  # the example's band that stands for each of OLI's
SENTINEL_SIDE_M = 54_900  # a quarter of a tile's area
SENTINEL_BANDS = {  # the example's band, and the pixel size in m
    "B01": (0, 60), "B02": (0, 10), "B03": (1, 10), "B04": (2, 10), "B05": (2, 20), "B06": (3, 20), "B07": (3, 20),
    "B08": (3, 10), "B8A": (3, 20), "B09": (3, 60), "B11": (4, 20), "B12": (5, 20),
}  # fmt: skip
SENTINEL_TILES = {10: 1024, 20: 640, 60: 192}
REFLECTANCE_PER_DN = (0.0018, 0.0018, 0.0016, 0.0037, 0.0023, 0.0022)  # about that of the example


def reflectance(band: int, side: int, step: int = 1) -> np.ndarray:
    """With noise, so that the repeats do not compress."""
    with rasterio.open(EXAMPLES / "olinda.tif") as example:
        values = (example.read(band + 1) * REFLECTANCE_PER_DN[band]).astype(np.float32)
    places = np.arange(side) * step
    noise = np.random.default_rng(band).random((side, side), np.float32) * 0.001
    return values[np.ix_(mirrored(places, len(values)), mirrored(places, values.shape[1]))] + noise


def write_band(path: Path, values: np.ndarray, metres: int, driver: str, **options: object) -> None:
    side, grid = len(values), Affine(metres, 0, 300_000, 0, -metres, 9_100_000)
    with rasterio.open(path, "w", driver, side, side, 1, "EPSG:32725", grid, "uint16", **options) as image:
        image.write(values.astype(np.uint16), 1)


def landsat(folder: Path, scale: float, suffix: str) -> Path:
    """Collection 2 is a tar of deflated tiles. Older scenes are a tar.gz of plain strips."""
    name, side = "LC08_L1TP_214066_20200604_20200824_02_T1", max(32, round(LANDSAT_SIDE * scale))
    down, across = (line / side - 0.5 for line in np.ogrid[:side, :side])
    inside = np.maximum(abs(down - LANDSAT_TILT * across), abs(across + LANDSAT_TILT * down)) < LANDSAT_FOOTPRINT
    layout = {"tiled": True, "compress": "deflate", "predictor": 2} if suffix == ".tar" else {}
    keys = ['PROCESSING_LEVEL = "L1TP"', 'SPACECRAFT_ID = "LANDSAT_8"', 'SENSOR_ID = "OLI_TIRS"', "SUN_ELEVATION = 55"]
    for number, band in enumerate(LANDSAT_BANDS, 1):
        path = folder / f"{name}_B{number}.TIF"
        write_band(path, (reflectance(band, side) * 0.82 + 0.1) / 2e-5 * inside, 30, "GTiff", **layout)
        keys += [f'FILE_NAME_BAND_{number} = "{path.name}"']
        keys += [f"REFLECTANCE_MULT_BAND_{number} = 2e-5", f"REFLECTANCE_ADD_BAND_{number} = -0.1"]
    lines = ["GROUP = LANDSAT_METADATA_FILE", *keys, "END_GROUP = LANDSAT_METADATA_FILE", "END"]
    (folder / f"{name}_MTL.txt").write_text("\n".join(lines))
    members, archive = sorted(folder.iterdir()), folder / (name + suffix)
    with tarfile.open(archive, "w") if suffix == ".tar" else tarfile.open(archive, "w:gz", compresslevel=1) as tar:
        for path in members:
            tar.add(path, path.name)
    return archive


def sentinel2(folder: Path, scale: float) -> Path:
    safe = folder / "S2A_MSIL1C_20200604T125311_N0209_R052_T25LBM_20200604T160000.SAFE"
    images, metres_across = safe / "GRANULE/L1C/IMG_DATA", max(32, round(SENTINEL_SIDE_M * scale / 60)) * 60
    images.mkdir(parents=True)
    for name, (band, metres) in SENTINEL_BANDS.items():
        values, tile = reflectance(band, metres_across // metres, metres // 10) * 1e4, SENTINEL_TILES[metres]
        options = {"quality": 100, "reversible": True, "resolutions": 5, "blockxsize": tile, "blockysize": tile}
        write_band(images / f"T25LBM_{name}.jp2", values, metres, "JP2OpenJPEG", **options)
    files = "".join(f"<IMAGE_FILE>GRANULE/L1C/IMG_DATA/T25LBM_{name}</IMAGE_FILE>" for name in SENTINEL_BANDS)
    facts = "<PRODUCT_TYPE>S2MSI1C</PRODUCT_TYPE><QUANTIFICATION_VALUE>10000</QUANTIFICATION_VALUE>"
    (safe / "MTD_MSIL1C.xml").write_text(f"<Level-1C_User_Product>{facts}{files}</Level-1C_User_Product>")
    (images.parent / "MTD_TL.xml").write_text("<T><Mean_Sun_Angle><ZENITH_ANGLE>35</ZENITH_ANGLE></Mean_Sun_Angle></T>")
    return Path(shutil.make_archive(str(safe.with_suffix("")), "zip", folder, safe.name))


DELIVERIES: dict[str, Delivery] = {
    "sentinel2-zip": sentinel2,
    "landsat-tar": partial(landsat, suffix=".tar"),
    "landsat-tgz": partial(landsat, suffix=".tar.gz"),
}
