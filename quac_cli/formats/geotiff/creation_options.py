"""GeoTIFF creation options: ours, then the user's, checked by GDAL."""

import logging
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from quac_cli.errors import OutputError
from quac_cli.formats.cube import OutputSpec

CLASSIC_LIMIT = 2**32  # bytes
LARGEST_BLOCK_BYTES = 2**29
WORST_GROWTH = 1.5  # LZW on noise

_PREDICTED = ("DEFLATE", "LZW", "ZSTD")
NO = ("NO", "FALSE", "OFF", "0")
_REFUSED = {
    "NBITS": "would cut the values short",
    "PIXELTYPE": "would change the values' type",
    "TFW": "asks for a second file",
    "RPB": "asks for a second file",
    "RPCTXT": "asks for a second file",
    "PROFILE": "would leave out the wavelengths and the scale",
    "STREAMABLE_OUTPUT": "is for pipes",
    "COPY_SRC_OVERVIEWS": "has no overviews to copy",
}
_IDLE = {"NUM_THREADS": "--threads sets the number of threads", "SPARSE_OK": "quac writes every block"}


def _given(spec: OutputSpec) -> dict[str, str]:
    return {key.strip().upper(): value.strip().upper() for key, value in spec.creation_options.items()}


def idle_options(spec: OutputSpec) -> list[str]:
    return [f"--co {key} has no effect: {cause}." for key, cause in _IDLE.items() if key in _given(spec)]


def creation_options(spec: OutputSpec) -> dict[str, str]:
    meta = spec.meta
    given = _given(spec)
    for key, value in given.items():
        if key in _REFUSED and value not in (*NO, "GDALGEOTIFF"):
            raise OutputError(f"--co {key}={value} {_REFUSED[key]}. Leave it out.")
    # A tile with all its bands is the least that is held in memory, so more bands get smaller tiles.
    side = 256 if meta.count <= 32 else 128 if meta.count <= 128 else 64
    options = {"TILED": "YES", "COMPRESS": "DEFLATE", "INTERLEAVE": "PIXEL" if meta.interleave == "bip" else "BAND"}
    options |= {"PHOTOMETRIC": "MINISBLACK"} | given
    if options["TILED"] not in NO:
        options = {"BLOCKXSIZE": str(side), "BLOCKYSIZE": str(side)} | options
    if options["COMPRESS"] in _PREDICTED:
        options.setdefault("PREDICTOR", "3" if spec.dtype.kind == "f" else "2")
    if options["COMPRESS"] == "DEFLATE":
        options.setdefault("ZLEVEL", "1")
    block = _block(spec, options)
    if options.get("BIGTIFF", "IF_SAFER") in ("IF_SAFER", "IF_NEEDED"):
        options["BIGTIFF"] = "YES" if _largest_size(spec, block) >= CLASSIC_LIMIT else "NO"
    if not re.fullmatch(r"\d+|ALL_CPUS", options.pop("NUM_THREADS", "1")):  # --threads decides
        raise OutputError(f"--co NUM_THREADS={given['NUM_THREADS']} is not a number. Use --threads instead.")
    return options


def _largest_size(spec: OutputSpec, block: tuple[int, int]) -> float:
    padded = (spec.meta.lines + block[0]) * (spec.meta.samples + block[1])
    return WORST_GROWTH * padded * spec.meta.count * spec.dtype.itemsize


def _block(spec: OutputSpec, options: dict[str, str]) -> tuple[int, int]:
    """Rows and columns, as far as the options set them. GDAL judges whether they are well formed."""
    sides = [options.get(f"BLOCK{axis}SIZE", "") for axis in "YX"]
    rows, columns = (int(side[:20]) if side.isdecimal() else 1 for side in sides)
    if options["TILED"] in NO:
        rows, columns = min(rows, spec.meta.lines), spec.meta.samples
    if rows > 1 and rows * columns * spec.meta.count * spec.dtype.itemsize > LARGEST_BLOCK_BYTES:
        asked = " ".join(f"--co {key}={value}" for key, value in spec.creation_options.items())
        raise OutputError(f"{asked} makes blocks of over {LARGEST_BLOCK_BYTES >> 20} MiB. Choose smaller ones.")
    return rows, columns


class _Complaints(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []
        self._thread = threading.get_ident()

    def emit(self, record: logging.LogRecord) -> None:
        if record.thread == self._thread:
            self.messages.append(re.sub(r"^CPLE_\w+( in |:)", "", record.getMessage()).rstrip("."))


@contextmanager
def complaints() -> Iterator[list[str]]:
    """GDAL only warns of an option that it does not know, and rasterio only logs the warning."""
    logger, handler = logging.getLogger("rasterio"), _Complaints()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(min(logger.getEffectiveLevel(), logging.WARNING))
    try:
        yield handler.messages
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
