"""An EMIT granule, and the same cube in ENVI."""

from pathlib import Path

import h5py
import numpy as np
from rasterio.crs import CRS
from spectral.io import envi
from workloads import EXAMPLES, STRIP_LINES, mirrored

from quac_cli.catalog.profiles import shipped_profile

LINES, SAMPLES = 1280, 1242
TURN, STEP = np.radians(35), 0.00054  # of the swath on the map, and of the map's cells in degrees
LATITUDE = 36


def write_granule(folder: Path, scale: float) -> tuple[Path, Path]:
    """The NetCDF file, and the ENVI header. Indian Pines is repeated over the swath."""
    lines, samples = (max(32, round(side * scale)) for side in (LINES, SAMPLES))
    example, table = envi.open(EXAMPLES / "indian_pines.hdr"), shipped_profile("emit").tables[0]
    nm = np.array(table.wavelengths_nm)
    scene = example.asarray()[..., np.abs(np.subtract.outer(nm, example.bands.centers)).argmin(axis=1)]
    scene = ((scene - 1000.0) / 500).astype(np.float32)
    keys = {"wavelength": nm.tolist(), "data ignore value": -9999, "data units": "uW/cm2/sr/nm"}
    header, granule = folder / "in.hdr", folder / "EMIT_L1B_RAD_001_20220827T060753_2223904_013.nc"
    twin = envi.create_image(str(header), keys, shape=(lines, samples, len(nm)), dtype=np.float32, interleave="bip")
    with h5py.File(granule, "w") as file:
        cubes = twin.open_memmap(writable=True), file.create_dataset("radiance", twin.shape, "f4")
        for top in range(0, lines, STRIP_LINES):
            rows = np.arange(top, min(top + STRIP_LINES, lines))
            strip = scene[np.ix_(mirrored(rows, scene.shape[0]), mirrored(np.arange(samples), scene.shape[1]))]
            for cube in cubes:
                cube[top : top + STRIP_LINES] = strip
        file["sensor_band_parameters/wavelengths"], file["sensor_band_parameters/fwhm"] = nm, table.fwhm_nm
        file["location/glt_y"], file["location/glt_x"] = _lookup_table(lines, samples)
        file.attrs.update(geotransform=[61, STEP, 0, LATITUDE, 0, -STEP], spatial_ref=CRS.from_epsg(4326).to_wkt())
    return granule, header


def _lookup_table(lines: int, samples: int) -> np.ndarray:
    """A cell is as high as a pixel, and narrower by the cosine of the latitude."""
    cos, sin, narrowing = np.cos(TURN), np.sin(TURN), np.cos(np.radians(LATITUDE))
    height, width = int(lines * cos + samples * sin), int((lines * sin + samples * cos) / narrowing)
    down, across = np.mgrid[:height, :width] - np.array([height, width])[:, None, None] / 2
    line = np.floor(cos * down - sin * across * narrowing + lines / 2) + 1
    sample = np.floor(sin * down + cos * across * narrowing + samples / 2) + 1
    return (np.array([line, sample]) * ((line >= 1) & (line <= lines) & (sample >= 1) & (sample <= samples))).astype(
        "i4"
    )
