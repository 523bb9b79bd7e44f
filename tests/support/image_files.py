"""Small images for the tests of quac_cli.formats, written without its help."""

from contextlib import closing

import numpy as np
import rasterio

from quac_cli.formats.cube import OutputSpec
from quac_cli.formats.images import open_image
from quac_cli.formats.outputs.images import open_writer, output_files
from quac_cli.formats.outputs.staging import Staging
from quac_cli.model.window import Window

CODES = {"u1": 1, "i2": 2, "i4": 3, "f4": 4, "f8": 5, "u2": 12, "u4": 13, "i8": 14, "u8": 15}
ORDER = {"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}
UTM = {"crs": "EPSG:32633", "transform": rasterio.Affine(30, 0, 400000, 0, -30, 5800000)}


def pixels(lines=5, samples=7, bands=3, dtype="i2"):
    return np.random.default_rng(0).integers(1, 250, (lines, samples, bands)).astype(dtype)


def envi(folder, extra="", values=None, interleave="bsq", order=0, offset=0, data="in.img", header="in.hdr"):
    values = pixels() if values is None else values
    stored = values.transpose(ORDER[interleave]).astype(values.dtype.newbyteorder("<>"[order]))
    (folder / data).write_bytes(b"x" * offset + stored.tobytes())
    lines, samples, bands = values.shape
    text = (
        f"ENVI\nsamples = {samples}\nlines = {lines}\nbands = {bands}\ndata type = {CODES[values.dtype.str[1:]]}\n"
        f"interleave = {interleave}\nbyte order = {order}\nheader offset = {offset}\n{extra}\n"
    )
    (folder / header).write_text(text, encoding="utf-8")
    return folder / header


def tiff(folder, values=None, edit=None, name="in.tif", driver="GTiff", **profile):
    values = pixels() if values is None else values
    lines, samples, bands = values.shape
    with rasterio.open(folder / name, "w", driver, samples, lines, bands, dtype=values.dtype, **profile) as dataset:
        dataset.write(values.transpose(2, 0, 1))
        if edit:
            edit(dataset)
    return folder / name


def meta_of(path):
    with open_image(path) as cube:
        return cube.meta


def codes(messages):
    return [message.code for message in messages]


def whole(meta):
    return Window(0, meta.lines, 0, meta.samples)


def read_all(path):
    with open_image(path) as cube:
        return cube.read(whole(cube.meta)).values


def spec_for(meta, /, dtype="i2", **changes):
    return OutputSpec(meta, np.dtype(dtype), np.ones(meta.count, bool), {"quac version": "1"})._replace(**changes)


def convert(source, target, dtype="i2", **changes):
    """Write the source's values to the target, two tiles by two at a time. Returns the writer's warnings."""
    with open_image(source) as cube, Staging(output_files(target), cube.meta.files, overwrite=True) as staging:
        meta = cube.meta
        with closing(open_writer(target, spec_for(meta, dtype, **changes), staging)) as writer:
            rows, columns = (2 * size for size in writer.tile)
            for top in range(0, meta.lines, rows):
                for left in range(0, meta.samples, columns):
                    window = Window(top, min(top + rows, meta.lines), left, min(left + columns, meta.samples))
                    writer.write(window, cube.read(window).values.astype(dtype))
            writer.finish()
        staging.commit()
    return writer.messages
