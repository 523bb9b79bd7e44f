"""The tables in which a TIFF lists where its tiles or strips lie."""

import struct
from typing import Any

import numpy as np

from quac_cli.model.arrays import Array

_OFFSET_TAGS, _SIZE_TAGS = (273, 324), (279, 325)  # of strips, of tiles
_INTEGERS = {3: "u2", 4: "u4", 16: "u8"}


def block_tables(tiff: Any) -> tuple[Array, Array]:
    """The offsets and sizes of the first image's blocks, as views into the buffer `tiff`, which GDAL wrote."""
    order = "<" if bytes(tiff[:2]) == b"II" else ">"
    big = struct.unpack_from(f"{order}H", tiff, 2)[0] == 43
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
