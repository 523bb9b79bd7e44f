"""GeoTIFF creation options: ours, then the user's, checked by GDAL."""

import logging
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from quac_cli.errors import OutputError
from quac_cli.formats.cube import OutputSpec
from quac_cli.messages.files import creation_option_without_effect
from quac_cli.model.message import Message

CLASSIC_LIMIT = 2**32  # bytes
LARGEST_BLOCK_BYTES = 2**29
WORST_GROWTH = 1.5  # LZW on noise
# A tile with all its bands is the least that is held in memory, so more bands get smaller tiles.
TILE_SIDES = ((32, 256), (128, 128))  # up to so many bands, so many pixels
SMALLEST_TILE_SIDE = 64

PREDICTED = ("DEFLATE", "LZW", "ZSTD")  # the compressions that take a predictor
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
_WITHOUT_EFFECT = ("NUM_THREADS", "SPARSE_OK")


def given_options(spec: OutputSpec) -> dict[str, str]:
    """Return the user's creation options, in capitals."""
    return {key.strip().upper(): value.strip().upper() for key, value in spec.creation_options.items()}


def as_flags(spec: OutputSpec) -> str:
    """Return the user's creation options as they were typed, for errors."""
    return " ".join(f"--co {key}={value}" for key, value in spec.creation_options.items())


def options_without_effect(spec: OutputSpec) -> list[Message]:
    """Return a warning for each of the user's options that we overrule."""
    return [creation_option_without_effect(key) for key in _WITHOUT_EFFECT if key in given_options(spec)]


def creation_options(spec: OutputSpec) -> dict[str, str]:
    """Return the options for GDAL's GTiff driver. Those of the user's that would spoil the output are refused."""
    meta = spec.meta
    given = given_options(spec)
    for key, value in given.items():
        if key in _REFUSED and value not in (*NO, "GDALGEOTIFF"):
            raise OutputError(f"--co {key}={value} {_REFUSED[key]}. Leave it out.")
    side = next((side for most_bands, side in TILE_SIDES if meta.count <= most_bands), SMALLEST_TILE_SIDE)
    options = {"TILED": "YES", "COMPRESS": "DEFLATE", "INTERLEAVE": "PIXEL" if meta.interleave == "bip" else "BAND"}
    options |= {"PHOTOMETRIC": "MINISBLACK"} | given
    if options["TILED"] not in NO:
        options = {"BLOCKXSIZE": str(side), "BLOCKYSIZE": str(side)} | options
    if options["COMPRESS"] in PREDICTED:
        options.setdefault("PREDICTOR", "3" if spec.dtype.kind == "f" else "2")
    if options["COMPRESS"] == "DEFLATE":
        options.setdefault("ZLEVEL", "1")
    block = _block(spec, options)
    if options.get("BIGTIFF", "IF_SAFER") in ("IF_SAFER", "IF_NEEDED"):
        options["BIGTIFF"] = "YES" if _largest_size(spec, block) >= CLASSIC_LIMIT else "NO"
    if not re.fullmatch(r"\d+|ALL_CPUS", options.pop("NUM_THREADS", "1")):  # --threads decides
        raise OutputError(f"--co NUM_THREADS={given['NUM_THREADS']} is not a number. Use --threads instead.")
    return options


@contextmanager
def complaints() -> Iterator[list[str]]:
    """Collect GDAL's warnings in this thread: it only warns of an unknown option, and rasterio only logs that."""
    logger, handler = logging.getLogger("rasterio"), _Complaints()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(min(logger.getEffectiveLevel(), logging.WARNING))
    try:
        yield handler.messages
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def _largest_size(spec: OutputSpec, block: tuple[int, int]) -> float:
    """Return the most bytes that the file could take."""
    padded = (spec.meta.lines + block[0]) * (spec.meta.samples + block[1])
    return WORST_GROWTH * padded * spec.meta.count * spec.dtype.itemsize


def _block(spec: OutputSpec, options: dict[str, str]) -> tuple[int, int]:
    """Return a block's rows and columns, as far as the options set them. GDAL judges whether they are well formed."""
    sides = [options.get(f"BLOCK{axis}SIZE", "") for axis in "YX"]
    rows, columns = (int(side[:20]) if side.isdecimal() else 1 for side in sides)
    if options["TILED"] in NO:
        rows, columns = min(rows, spec.meta.lines), spec.meta.samples
    if rows > 1 and rows * columns * spec.meta.count * spec.dtype.itemsize > LARGEST_BLOCK_BYTES:
        raise OutputError(
            f"{as_flags(spec)} makes blocks of over {LARGEST_BLOCK_BYTES >> 20} MiB. Choose smaller ones."
        )
    return rows, columns


class _Complaints(logging.Handler):
    """A handler that keeps the warnings of the thread that made it."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []
        self._thread = threading.get_ident()

    def emit(self, record: logging.LogRecord) -> None:
        if record.thread == self._thread:
            self.messages.append(re.sub(r"^CPLE_\w+( in |:)", "", record.getMessage()).rstrip("."))
