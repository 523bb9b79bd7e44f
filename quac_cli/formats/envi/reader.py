"""Reading an ENVI image: on disk, gzipped, or within an archive."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from quac_cli.errors import InputError
from quac_cli.formats.cube import Block, Cube, limits
from quac_cli.formats.cube.caches import TemporaryFile
from quac_cli.formats.cube.flat import AXES, DATA_TYPES, FlatFile, FlatLayout, PackedFlatFile
from quac_cli.formats.metadata import Metadata
from quac_cli.formats.metadata.envi_header import HEADER_LIMIT, Header, ParsedHeader, number, parse_header
from quac_cli.formats.metadata.envi_keys import facts_in_keys
from quac_cli.formats.metadata.facts import describe
from quac_cli.formats.metadata.name_hints import alpha_bands
from quac_cli.formats.metadata.output_keys import own_description, own_tags
from quac_cli.formats.siblings import existing, find_data, magic
from quac_cli.messages.files import data_file_too_long, no_byte_order, no_interleave
from quac_cli.model.message import Message
from quac_cli.model.window import Window
from quac_cli.text_files import read_text

GZIP_MAGIC = b"\x1f\x8b\x08"
UNPACKED_BYTES = 2**20  # at a time

Explainer = Callable[[], AbstractContextManager[None]]  # gives a context that turns a read's errors into InputError


class EnviCube(Cube):
    """The pixels of a flat binary file. A band that is named alpha is their mask."""

    def __init__(self, meta: Metadata, pixels: FlatFile | PackedFlatFile, explained: Explainer) -> None:
        self.meta = meta
        self._pixels = pixels
        self._explained = explained
        self._alpha = min(alpha_bands(meta.band_names), default=None)

    def read(self, window: Window) -> Block:
        with self._explained():
            values = self._pixels.read(window)
        return Block(values, None if self._alpha is None else values[..., self._alpha] > 0)

    def close(self) -> None:
        self._pixels.close()


def read_image_header(path: Path) -> ParsedHeader:
    """Read an ENVI header, or an ESRI one under ENVI's keys."""
    text = read_text(path, HEADER_LIMIT)
    if not text.lstrip().upper().startswith("ENVI"):
        from quac_cli.formats.envi import esri

        if header := esri.translated(text, path):
            return header
    return parse_header(text, str(path))


def open_envi(header_path: Path, header: ParsedHeader, data: Path | None = None) -> Cube:
    """Open the image that a header describes. `data` is its data file, if that is what the user named."""
    layout = read_layout(header_path, header)
    path = data or header_path
    data = data or find_data(header_path, layout.size)
    stored = data.stat().st_size
    packed = magic(data).startswith(GZIP_MAGIC) and (stored != layout.size or bool(number(header, "file compression")))
    if stored * (limits.MAX_DEFLATION if packed else 1) < layout.size:
        raise InputError(
            f"{data} is truncated, or its header is wrong: it has {stored:,} bytes, and {header_path.name} declares "
            f"{layout.size:,} ({layout.samples} × {layout.lines} × {layout.bands} of {layout.dtype.name})."
        )
    meta = replace(
        _bare_metadata(path, layout),
        files=(header_path, data, *existing(data.parent, [f"{data.name}.aux.xml"])),
        description=own_description([header.get("description", "")]),
        tags=own_tags(header.as_written),
        messages=tuple(_layout_doubts(header, layout, surplus=0 if packed else stored - layout.size)),
    )
    if header.get("file type") == "ESRI":
        from quac_cli.formats.envi import esri

        meta = esri.with_place(meta, header_path, data)
    pixels = PackedFlatFile(partial(_gunzip, data, layout.size), layout) if packed else FlatFile(data, layout)
    return EnviCube(describe(meta, facts_in_keys(header, meta.count)), pixels, partial(_explained, data))


def open_archived(
    archive: Path, header: Header, layout: FlatLayout, unpack: Callable[[ExitStack], IO[bytes]], explained: Explainer
) -> Cube:
    """Open an image that lies in an archive. `unpack` gives its data file, as `PackedFlatFile` takes it."""
    meta = describe(_bare_metadata(archive, layout), facts_in_keys(header, layout.bands))
    return EnviCube(meta, PackedFlatFile(unpack, layout), explained)


def read_layout(path: Path, header: Header) -> FlatLayout:
    """Return the layout of the data file that the header at `path` describes, or refuse it."""
    kind = header.get("file type", "").lower()
    if "spectral library" in kind or "meta file" in kind:
        raise InputError(f"{path} is an {header['file type'][:40]}, not an image.")
    if any(header.get(f"{kind} frame offsets", "").strip("0, \n") for kind in ("major", "minor")):
        raise InputError(f"{path} has frame offsets, which quac does not read. Save it as a standard ENVI file.")
    lines, samples, bands, code = (_integer(path, header, key) for key in ("lines", "samples", "bands", "data type"))
    limits.check_shape(path, lines, samples, bands)
    if code not in DATA_TYPES:
        raise InputError(
            f"{path}: data type {code} is {'complex' if code in (6, 9) else 'unknown'}; quac reads real numbers."
        )
    order = _integer(path, header, "byte order", 0)
    if order > 1:
        raise InputError(f"{path}: 'byte order' is {order}; it must be 0 (little-endian) or 1 (big-endian).")
    interleave = header.get("interleave", "").partition(";")[0].strip("\"' ").lower() or "bsq"
    if interleave not in AXES:
        raise InputError(f"{path}: 'interleave' is {interleave[:20]!r}; it must be bsq, bil or bip.")
    dtype = np.dtype("<>"[order] + DATA_TYPES[code])
    limits.check_block(path, samples * bands * dtype.itemsize)
    return FlatLayout(lines, samples, bands, dtype, interleave, _integer(path, header, "header offset", 0))


def _integer(path: Path, header: Header, key: str, default: int | None = None) -> int:
    """Return the whole number under a key. Without a default it must be there."""
    if not header.get(key):
        if default is None:
            raise InputError(f"{path} does not give {key!r}, which an ENVI header must.")
        return default
    value = number(header, key)
    if value is None or value < 0 or not value.is_integer():
        raise InputError(f"{path}: {key!r} is {header[key][:20]!r}; it must be a whole number, and not negative.")
    return int(value)


def _bare_metadata(path: Path, layout: FlatLayout) -> Metadata:
    """Return the metadata that the layout alone gives."""
    dtype = layout.dtype.newbyteorder("=")
    return Metadata(path, (path,), "ENVI", layout.lines, layout.samples, layout.bands, dtype, layout.interleave)


def _layout_doubts(header: Header, layout: FlatLayout, surplus: int) -> Iterator[Message]:
    """Yield what was assumed of the layout, and a warning if the data file has a surplus of bytes."""
    if not header.get("byte order") and layout.dtype.itemsize > 1:
        yield no_byte_order()
    if not header.get("interleave") and layout.bands > 1:
        yield no_interleave()
    if surplus:
        yield data_file_too_long(surplus)


@contextmanager
def _explained(data: Path) -> Iterator[None]:
    """Turn the errors of reading a data file into ours."""
    try:
        yield
    except EOFError:
        raise InputError(f"{data} is truncated: it ends before its last pixel.") from None
    except OSError as error:
        raise InputError(f"{data} cannot be read: {error.strerror or error}.") from None


def _gunzip(data: Path, size: int, opened: ExitStack) -> IO[bytes]:
    """Unpack a gzipped data file into a temporary one. Raises EOFError if it has fewer bytes than `size`."""
    import gzip
    import zlib

    unpacked = opened.enter_context(closing(TemporaryFile(data)))
    with gzip.open(data) as packed:
        try:
            # Reading past the last pixel makes gzip test its checksum.
            while unpacked.file.tell() <= size and (piece := packed.read(UNPACKED_BYTES)):
                unpacked.append(piece)
        except (zlib.error, gzip.BadGzipFile) as error:
            raise InputError(f"{data} is a damaged gzip file: {error}.") from None
    if unpacked.file.tell() < size:
        raise EOFError
    return unpacked.file
