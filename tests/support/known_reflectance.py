"""A mapped scene of known reflectance, and references for it in other grids and bands."""

import json

import numpy as np
import rasterio
from rasterio.transform import Affine
from scenes import LANDSAT, landscape, run, write_envi
from skies import at_sensor, scrambled

WEST, NORTH, METRES = 500000, 5300000, 10
UTM = "EPSG:32611"
WIDTHS = np.array([70.0, 80, 60, 130, 200, 260])


def map_info(west=WEST, metres=METRES):
    return ["UTM", 1, 1, west, NORTH, metres, metres, 11, "North", "WGS-84"]


def ground(nm=LANDSAT, seed=0, rows=120, columns=150):
    return landscape(nm, rows, columns, seed, patch=7)


def camera(folder, truth, nm=LANDSAT, name="in.hdr", **keys):
    """Write what an uncalibrated camera stores of this ground."""
    return write_envi(folder / name, scrambled(at_sensor(truth, nm)), nm, **{"map_info": map_info()} | keys)


def coarser(values, side=3):
    rows, columns = values.shape[0] // side, values.shape[1] // side
    return values[: rows * side, : columns * side].reshape(rows, side, columns, side, -1).mean(axis=(1, 3))


def geotiff(path, values, nm=LANDSAT, metres=3 * METRES, west=WEST, names=None, scale=None, **profile):
    values = values.astype("f4") if values.dtype == float else values
    rows, columns, count = values.shape
    profile = {"crs": UTM, "transform": Affine(metres, 0, west, 0, -metres, NORTH)} | profile
    with rasterio.open(path, "w", "GTiff", columns, rows, count, dtype=values.dtype, **profile) as file:
        file.write(values.transpose(2, 0, 1))
        for band, centre in enumerate(() if nm is None else nm, 1):
            file.update_tags(band, wavelength=centre, fwhm=np.interp(centre, LANDSAT, WIDTHS), wavelength_units="nm")
        if names:
            file.descriptions = names
        if scale:
            file.scales, file.offsets = [scale[0]] * count, [scale[1]] * count
    return path


def compared(image, truth, *flags):
    done = run("compare", image, truth, "--json", *flags)
    assert done.exit_code == 0, done.stderr
    return json.loads(done.stdout)


def refusal(*arguments):
    done = run(*arguments)
    assert done.exit_code == 1, done.stderr
    return done.stderr
