"""The default compression, by ISA-L: it deflates about twice as fast as GDAL's quickest level, to the same size."""

from collections.abc import Iterator, Mapping
from importlib.util import find_spec

import numpy as np

from quac_cli.model.arrays import Array

LEVEL = 3  # below it, the bytes vary from run to run
NO_EFFECT_ON_TILES = {"BLOCKXSIZE", "BLOCKYSIZE", "INTERLEAVE", "BIGTIFF"}


def is_default_compression(given: Mapping[str, str]) -> bool:
    """Whether the user's creation options leave it as it is. ISA-L is not built for every processor."""
    return {key.strip().upper() for key in given} <= NO_EFFECT_ON_TILES and find_spec("isal") is not None


def deflate_tiles(pixels: Array, tile: tuple[int, int], by_pixel: bool) -> tuple[bytes, Array, Array]:
    """The compressed tiles of pixels (rows, columns, bands) in a TIFF's order, and the offset and size of each."""
    from isal import isal_zlib

    predict = _float_differences if pixels.dtype.kind == "f" else _differences  # as `creation_options` declares
    blocks = [isal_zlib.compress(predict(one).data, LEVEL) for one in _tiles(pixels, tile, by_pixel)]
    sizes = np.array([len(block) for block in blocks])
    return b"".join(blocks), np.cumsum(sizes) - sizes, sizes


def _tiles(pixels: Array, tile: tuple[int, int], by_pixel: bool) -> Iterator[Array]:
    """Each is (rows, columns, samples of a pixel). Those at the edge are filled up with zeros."""
    rows, columns = tile
    for plane in [pixels] if by_pixel else np.moveaxis(pixels, 2, 0)[..., None]:
        for top in range(0, plane.shape[0], rows):
            for left in range(0, plane.shape[1], columns):
                part = plane[top : top + rows, left : left + columns]
                lacking = [(0, rows - part.shape[0]), (0, columns - part.shape[1]), (0, 0)]
                yield part if part.shape[:2] == tile else np.pad(part, lacking)


def _differences(tile: Array) -> Array:
    """TIFF's predictor 2: each sample less the one to its left."""
    result = np.empty(tile.shape, tile.dtype)
    result[:, 0] = tile[:, 0]
    np.subtract(tile[:, 1:], tile[:, :-1], out=result[:, 1:])
    return result


def _float_differences(tile: Array) -> Array:
    """TIFF's predictor 3: a row's bytes, sorted from the most significant to the least, and then as predictor 2."""
    rows, _, samples = tile.shape
    octets = tile.astype(tile.dtype.newbyteorder(">"), order="C").view(np.uint8).reshape(rows, -1, tile.itemsize)
    return _differences(octets.swapaxes(1, 2).reshape(rows, -1, samples))
