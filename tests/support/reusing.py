"""Short ways to fit, to apply, and to be refused."""

import json

import numpy as np
import rasterio
from rasterio.transform import Affine
from scenes import LANDSAT, landscape, radiance, read, run, write_envi

WATTS = {"data_units": "W/m2/sr/um"}


def light(nm=LANDSAT, seed=0, **size):
    return radiance(landscape(nm, seed=seed, **size), nm)


def cube(path, pixels=None, nm=LANDSAT, **keys):
    path.parent.mkdir(parents=True, exist_ok=True)
    return write_envi(path, light() if pixels is None else pixels, nm, **keys)


def calibrated(path, values, scale, offset, dtype="<f4", **keys):
    """Store the values by a calibration that the header declares."""
    scale, offset = (np.full(values.shape[-1], terms, float) for terms in (scale, offset))
    keys = WATTS | {"data_gain_values": scale.tolist(), "data_offset_values": offset.tolist()} | keys
    return cube(path, (values - offset) / scale, dtype=dtype, **keys)


def geotiff(path, pixels, nm=LANDSAT, left=600000, crs="EPSG:32632", **options):
    rows, columns, count = pixels.shape
    place = {"crs": crs, "transform": Affine(30, 0, left, 0, -30, 5400000)}
    with rasterio.open(path, "w", "GTiff", columns, rows, count, dtype=pixels.dtype, **place, **options) as raster:
        raster.write(pixels.transpose(2, 0, 1))
        for band, centre in enumerate(nm, 1):
            raster.update_tags(band, wavelength=centre, wavelength_units="Nanometers")
    return path


def hazy(rows=160, columns=176):
    """Return radiance under haze that thickens from left to right."""
    veil = np.linspace(0, 0.09, columns)[:, None] * (LANDSAT / 483) ** -1.2
    return radiance(landscape(LANDSAT, rows, columns, patch=2) * (1 - veil) + veil, LANDSAT).astype(np.float32)


def done(*arguments):
    result = run(*arguments, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def refusal(*arguments, status=1):
    result = run(*arguments)
    assert result.exit_code == status, result.stderr
    return result.stderr


def fitted(*sources, flags=()):
    table = sources[0].with_name("table.csv")
    done("fit", *sources, table, "--overwrite", *flags)
    return table


def applied(source, table, *flags):
    """Apply a table, and return the reflectance and the summary."""
    target = table.with_name("applied.hdr")
    summary = done("apply", source, table, target, "--dtype", "float32", "--overwrite", *flags)
    return read(target), summary


def snapshot(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}
