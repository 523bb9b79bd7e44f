"""A TIFF's blocks, which are its tiles or strips: compressing them, and the tables of where they lie.

The default compression is ISA-L's, which deflates faster than GDAL's quickest level to about the same size.
"""

import struct
from collections.abc import Iterator, Mapping
from importlib.util import find_spec
from typing import Any

import numpy as np

from quac_cli.model.arrays import Array

LEVEL = 3  # below it, the bytes vary from run to run
NO_EFFECT_ON_TILES = {"BLOCKXSIZE", "BLOCKYSIZE", "INTERLEAVE", "BIGTIFF"}

_OFFSET_TAGS, _SIZE_TAGS = (273, 324), (279, 325)  # of strips, of tiles
_INTEGERS = {3: "u2", 4: "u4", 16: "u8"}
_BIGTIFF_VERSION = 43


def is_default_compression(given: Mapping[str, str]) -> bool:
    """Tell whether the user's creation options leave the compression to ISA-L, and this processor has it."""
    return {key.strip().upper() for key in given} <= NO_EFFECT_ON_TILES and find_spec("isal") is not None


def deflate_tiles(pixels: Array, tile: tuple[int, int], by_pixel: bool) -> tuple[bytes, Array, Array]:
    """Compress pixels (rows, columns, bands) in a TIFF's order of tiles. Also return each tile's offset and size."""
    from isal import isal_zlib

    predict = _float_differences if pixels.dtype.kind == "f" else _differences  # as `creation_options` declares
    blocks = [isal_zlib.compress(predict(one).data, LEVEL) for one in _tiles(pixels, tile, by_pixel)]
    sizes = np.array([len(block) for block in blocks])
    return b"".join(blocks), np.cumsum(sizes) - sizes, sizes


def block_tables(tiff: Any) -> tuple[Array, Array]:
    """Return the offsets and sizes of the first image's blocks, as views into the buffer `tiff`, which GDAL wrote."""
    order = "<" if bytes(tiff[:2]) == b"II" else ">"
    big = struct.unpack_from(f"{order}H", tiff, 2)[0] == _BIGTIFF_VERSION
    word, counter = (f"{order}Q", f"{order}Q") if big else (f"{order}I", f"{order}H")
    width = struct.calcsize(word)
    directory = struct.unpack_from(word, tiff, width)[0]
    tables = {}
    for index in range(struct.unpack_from(counter, tiff, directory)[0]):
        entry = directory + struct.calcsize(counter) + index * (4 + 2 * width)
        tag, kind, count = struct.unpack_from(f"{order}HH{word[1]}", tiff, entry)
        if tag in (*_OFFSET_TAGS, *_SIZE_TAGS):
            dtype, place = np.dtype(order + _INTEGERS[kind]), entry + 4 + width
            if count * dtype.itemsize > width:  # too long to stand in the entry itself
                place = struct.unpack_from(word, tiff, place)[0]
            tables[tag in _SIZE_TAGS] = np.frombuffer(tiff, dtype, count, place)
    return tables[False], tables[True]


def _tiles(pixels: Array, tile: tuple[int, int], by_pixel: bool) -> Iterator[Array]:
    """Yield each tile as (rows, columns, samples of a pixel). Those at the edge are filled up with zeros."""
    rows, columns = tile
    for plane in [pixels] if by_pixel else np.moveaxis(pixels, 2, 0)[..., None]:
        for top in range(0, plane.shape[0], rows):
            for left in range(0, plane.shape[1], columns):
                part = plane[top : top + rows, left : left + columns]
                lacking = [(0, rows - part.shape[0]), (0, columns - part.shape[1]), (0, 0)]
                yield part if part.shape[:2] == tile else np.pad(part, lacking)


def _differences(tile: Array) -> Array:
    """Apply TIFF's predictor 2: each sample less the one to its left."""
    result = np.empty(tile.shape, tile.dtype)
    result[:, 0] = tile[:, 0]
    np.subtract(tile[:, 1:], tile[:, :-1], out=result[:, 1:])
    return result


def _float_differences(tile: Array) -> Array:
    """Apply TIFF's predictor 3: a row's bytes, from the most significant to the least, and then predictor 2."""
    rows, _, samples = tile.shape
    octets = tile.astype(tile.dtype.newbyteorder(">"), order="C").view(np.uint8).reshape(rows, -1, tile.itemsize)
    return _differences(octets.swapaxes(1, 2).reshape(rows, -1, samples))
