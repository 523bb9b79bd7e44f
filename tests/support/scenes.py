"""Small made-up scenes with known reflectance, and plain ways to write, correct and read them."""

import json
from dataclasses import dataclass

import numpy as np
import rasterio
from click.testing import CliRunner

from quac_cli.commands.main import quac
from quac_cli.engine.published.fit import blackbody
from quac_cli.formats.text.library import load_library
from quac_cli.model.bands import Bands

HYPER = np.arange(410.0, 2450, 30)
LANDSAT = np.array([483.0, 560, 662, 835, 1648, 2206])
ENVI_TYPES = {"u1": 1, "i2": 2, "i4": 3, "f4": 4, "f8": 5, "u2": 12, "u4": 13, "i8": 14, "u8": 15}
AXES = {"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}


def leaves(nm):
    knots = [400, 490, 550, 670, 690, 750, 850, 1100, 1290, 1450, 1650, 1800, 1950, 2200, 2500]
    return np.interp(
        nm, knots, [0.025, 0.03, 0.06, 0.03, 0.04, 0.3, 0.35, 0.37, 0.33, 0.08, 0.17, 0.15, 0.03, 0.08, 0.03]
    )


def library_ground(nm, rows=60, patches=40, seed=0):
    """Return runs of eight pixels, each of one library spectrum; a few runs are black."""
    random = np.random.default_rng(seed)
    spectra = load_library().at(Bands(nm))
    ground = spectra[random.integers(len(spectra), size=(rows, patches))]
    ground[rows // 2, 3:6] = 0
    return ground.repeat(8, axis=1)


def landscape(nm, rows=96, columns=120, seed=0, patch=4):
    """Return fields of soil and vegetation in patches, and a lake."""
    random = np.random.default_rng(seed)
    shape = (-(-rows // patch), -(-columns // patch))
    spectra = load_library().at(Bands(nm))
    soil = 0.75 * spectra[random.integers(len(spectra), size=(*shape, 3))].mean(axis=2)
    cover = random.beta(0.7, 0.6, (*shape, 1))
    ground = (cover * leaves(nm) + (1 - cover) * soil) * random.uniform(0.75, 1.15, (*shape, 1))
    ground[2 : 2 + shape[0] // 5, 2 : 2 + shape[1] // 5] = np.interp(
        nm, [450, 560, 700, 900], [0.02, 0.03, 0.015, 0.005]
    )
    ground = ground.repeat(patch, axis=0).repeat(patch, axis=1)[:rows, :columns]
    return ground * random.normal(1, 0.02, (rows, columns, 1)) + random.normal(0, 0.0005, ground.shape)


def radiance(ground, nm):
    """Return radiance under a grey sun and a blue haze: one gain and one offset per band, in roughly W/m2/sr/um."""
    return 450 * blackbody(nm, 5700) * (0.85 * ground + 0.05 * (nm / 500) ** -3.5)


def write_envi(path, pixels, nm, dtype="<f4", interleave="bil", offset=0, **keys):
    dtype = np.dtype(dtype)
    stored = (np.rint(pixels) if dtype.kind != "f" else pixels).astype(dtype)
    path.with_suffix(".img").write_bytes(bytes(offset) + stored.transpose(AXES[interleave]).tobytes())
    rows, columns, count = pixels.shape
    fields = {"samples": columns, "lines": rows, "bands": count, "header offset": offset, "interleave": interleave}
    fields |= {"data type": ENVI_TYPES[dtype.str[1:]], "byte order": int(dtype.str[0] == ">")}
    if nm is not None:
        fields |= {"wavelength units": "Nanometers", "wavelength": list(nm)}
    fields |= {key.replace("_", " "): value for key, value in keys.items()}
    lines = (f"{k} = {{{', '.join(map(str, v))}}}" if isinstance(v, list) else f"{k} = {v}" for k, v in fields.items())
    path.write_text("ENVI\n" + "\n".join(lines) + "\n", encoding="utf-8")
    return path


def read(path):
    with rasterio.open(path.with_suffix(".img") if path.suffix == ".hdr" else path) as raster:
        return raster.read().transpose(1, 2, 0)


def run(*arguments):
    return CliRunner().invoke(quac, [str(argument) for argument in arguments], catch_exceptions=False)


@dataclass
class Corrected:
    pixels: np.ndarray
    summary: dict
    table: np.ndarray

    @property
    def good(self):
        return self.table["good"].astype(bool)

    def error(self, truth, where=...):
        truth, pixels = truth[where][..., self.good], self.pixels[where][..., self.good]
        return np.abs(pixels - truth).sum() / truth.sum()


def correct(source, *flags, name="out.hdr", dtype="float32"):
    target = source.with_name(name)
    done = run("correct", source, target, "--json", "--overwrite", "--dtype", dtype, *flags)
    assert done.exit_code == 0, done.stderr
    table = np.genfromtxt(target.with_name(f"{target.stem}_gain_offset.csv"), delimiter=",", names=True)
    return Corrected(read(target), json.loads(done.stdout), table)


def correct_pixels(folder, pixels, nm, *flags, **keys):
    return correct(write_envi(folder / "in.hdr", pixels, nm, **keys), *flags)
