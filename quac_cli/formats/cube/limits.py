"""Limits far above real use. A file past them is refused before anything large is allocated."""

from pathlib import Path

from quac_cli.errors import InputError

MAX_BANDS = 10_000
MAX_SAMPLES = 1_000_000
MAX_LINES = 100_000_000
MAX_BLOCK_BYTES = 2**31  # one line, strip or tile with all its bands
MAX_DEFLATION = 1032  # no gzip stream unpacks to more times its size
MAX_COMPRESSION = 10_000  # of an image larger than ANY_COMPRESSION_BYTES
ANY_COMPRESSION_BYTES = 2**33
ANY_BLOCK_BYTES = 2**28  # a block up to this size may come from a file of any size


def check_shape(source: Path | str, lines: int, samples: int, bands: int) -> None:
    """Refuse an image that is empty, or too large along any axis."""
    sizes = (("lines", lines, MAX_LINES), ("samples", samples, MAX_SAMPLES), ("bands", bands, MAX_BANDS))
    for name, size, limit in sizes:
        if not 1 <= size <= limit:
            raise InputError(f"{source} declares {size:,} {name}; quac takes from 1 to a limit of {limit:,}.")


def check_block(source: Path | str, size: int) -> None:
    """Refuse a file whose lines, strips or tiles have too many bytes each."""
    if size > MAX_BLOCK_BYTES:
        raise InputError(
            f"{source} is stored in blocks of {size / 2**30:.1f} GiB, past the limit of {MAX_BLOCK_BYTES >> 30} GiB. "
            "Rewrite it in tiles (gdal_translate -co TILED=YES)."
        )


def check_compression(source: Path | str, declared: int, block: int, stored: int) -> None:
    """Refuse a file that is far too small for its pixels, or for one block of them. All sizes are in bytes.

    A tiny file may declare any size, since its missing tiles read as zeros.
    """
    huge = declared > max(ANY_COMPRESSION_BYTES, MAX_COMPRESSION * stored)
    if huge or block > max(ANY_BLOCK_BYTES, MAX_DEFLATION * stored):
        raise InputError(
            f"{source} declares {declared:,} bytes of pixels in a file of {stored:,}, past the limit on compression. "
            "Either it is almost empty, or its header gives a wrong size."
        )
