"""The least that a correction can cost in NumPy on one thread: a pass for the minima, and a pass to scale and write.

For a delivery it is one pass on every core: decode each band once, and write as many pixels as quac does, deflated.

python floor.py ARCHIVE OUT.tif
python floor.py IN.tif OUT.tif
python floor.py IN.hdr OUT.hdr COLUMNS BANDS
"""

import sys
from pathlib import Path

import numpy as np

LINES = 4  # a block of so many stays in the cache
GAIN = np.float32(1.1)
BYTE_GAIN = np.float32(31.7)  # spreads 8 bits over the range of reflectance × 10000, which is harder to compress


def raw(source: Path, target: Path, columns: int, bands: int) -> None:
    """Any interleave of int16 is taken for BIL, which moves as many bytes."""
    buffer, scaled = np.empty((LINES, bands, columns), np.int16), np.empty((LINES, bands, columns), np.float32)

    def blocks():
        with source.open("rb") as file:
            while size := file.readinto(buffer):
                yield buffer[: size // buffer[0].nbytes]

    darkest = np.min([block.min(axis=(0, 2)) for block in blocks()], axis=0)[:, None]
    with target.open("wb") as file:
        for block in blocks():
            values = np.subtract(block, darkest, out=scaled[: len(block)], dtype=np.float32)
            values *= GAIN
            file.write(values.astype(np.int16))


def geotiff(source: Path, target: Path) -> None:
    import rasterio

    with rasterio.open(source) as image:
        tiles = [window for _, window in image.block_windows()]
        darkest = np.min([image.read(window=tile).min(axis=(1, 2), keepdims=True) for tile in tiles], axis=0)
        with rasterio.open(target, "w", **dict(image.profile, dtype="int16", predictor=2, zlevel=1)) as result:
            for tile in tiles:
                result.write((BYTE_GAIN * (image.read(window=tile) - darkest)).astype(np.int16), window=tile)


def delivery(archive: Path, target: Path) -> None:
    """Reads the band files that lie unpacked beside the archive. A .tar.gz is inflated once, as it must be."""
    import gzip
    from concurrent.futures import ThreadPoolExecutor

    import rasterio

    def decoded(path: Path) -> np.ndarray:
        with rasterio.open(path) as image:
            return image.read(1).view(np.int16)

    if archive.suffix == ".gz":
        with gzip.open(archive) as packed:
            while packed.read(2**20):
                pass
    with ThreadPoolExecutor() as pool:
        bands = list(pool.map(decoded, sorted(path for path in archive.parent.rglob("*_B*") if path.is_file())))
    side = sorted(map(len, bands))[len(bands) // 2]  # Sentinel-2's 20 m
    layout = {"tiled": True, "interleave": "band", "compress": "deflate", "predictor": 2, "zlevel": 1}
    with rasterio.open(
        target, "w", "GTiff", side, side, len(bands), dtype="int16", num_threads="all_cpus", **layout
    ) as out:
        for number, band in enumerate(bands, 1):
            lines = np.arange(side) * len(band) // side
            out.write(band if len(band) == side else band[lines][:, lines], number)


if __name__ == "__main__":
    source, target = map(Path, sys.argv[1:3])
    if source.suffix == ".tif":
        geotiff(source, target)
    elif source.suffix != ".hdr":
        delivery(source, target)
    else:
        raw(source.with_suffix(".img"), target.with_suffix(".img"), *map(int, sys.argv[3:]))
