"""ENVI images: a text header beside a flat binary file, which may be gzipped."""

import threading
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np

from quac_cli.errors import InputError
from quac_cli.formats import limits
from quac_cli.formats.cube import Cube, Metadata
from quac_cli.formats.envi import esri
from quac_cli.formats.envi.describe import describe
from quac_cli.formats.envi.esri_place import with_place
from quac_cli.formats.envi.header import Entries, Header, number
from quac_cli.formats.envi.name_hints import alpha_bands
from quac_cli.formats.envi.own_tags import own_description, own_tags
from quac_cli.formats.envi.raw import AXES, DATA_TYPES, Layout
from quac_cli.formats.handles import HandlePool
from quac_cli.formats.scratch import Scratch
from quac_cli.formats.siblings import existing, find_data, magic
from quac_cli.model.arrays import Array, Flags
from quac_cli.model.window import Window

GZIP_MAGIC = b"\x1f\x8b\x08"
UNPACK_CHUNK = 2**20


class EnviCube(Cube):
    """Read with plain system calls: pages of a memory map would count as the program's own memory."""

    def __init__(self, meta: Metadata, data: Path, layout: Layout) -> None:
        self.meta, self._data, self._layout = meta, data, layout
        self._files: HandlePool[IO[bytes]] = HandlePool(lambda: data.open("rb", buffering=0))
        self._alpha = sorted(alpha_bands(meta.band_names) & meta.auxiliary_bands)

    def read(self, window: Window) -> Array:
        try:
            return self._read(window)
        except EOFError:
            raise InputError(f"{self._data} is truncated: it ends before its last pixel.") from None
        except OSError as error:
            raise InputError(f"{self._data} cannot be read: {error.strerror or error}.") from None

    def _read(self, window: Window) -> Array:
        with self._files.borrow() as file:
            return self._layout.read(file, window)

    def read_valid(self, window: Window) -> Flags | None:
        return self.read(window)[..., self._alpha[0]] > 0 if self._alpha else None

    def close(self) -> None:
        self._files.close()


class GzipCube(EnviCube):
    """A gzip stream cannot be read out of order, so the first read unpacks it into a nameless temporary file."""

    def __init__(self, meta: Metadata, data: Path, layout: Layout) -> None:
        super().__init__(meta, data, layout)
        self._lock = threading.Lock()
        self._unpacked: Scratch | None = None

    def _read(self, window: Window) -> Array:
        with self._lock:
            self._unpacked = self._unpacked or self._unpack()
            return self._layout.read(self._unpacked.file, window)

    def _unpack(self) -> Scratch:
        import gzip
        import zlib

        unpacked = Scratch(self._data)
        with gzip.open(self._data) as packed:
            try:
                # Reading past the last pixel makes gzip test its checksum.
                while unpacked.file.tell() <= self._layout.size and (chunk := packed.read(UNPACK_CHUNK)):
                    unpacked.append(chunk)
            except (zlib.error, gzip.BadGzipFile) as error:
                raise InputError(f"{self._data} is a damaged gzip file: {error}.") from None
        if unpacked.file.tell() < self._layout.size:
            raise EOFError
        return unpacked

    def close(self) -> None:
        with self._lock:
            if self._unpacked:
                self._unpacked.close()
            self._unpacked = None


def open_envi(header_path: Path, header: Entries, data: Path | None = None) -> EnviCube:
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
    meta = Metadata(
        path=path,
        files=(header_path, data, *existing(data.parent, [f"{data.name}.aux.xml"])),
        format="ENVI",
        lines=layout.lines,
        samples=layout.samples,
        count=layout.bands,
        dtype=layout.dtype.newbyteorder("="),
        interleave=layout.interleave,
        description=own_description([header.get("description", "")]),
        tags=own_tags(header.as_written),
    )
    meta = _with_assumptions(meta, header, 0 if packed else stored - layout.size)
    if header.get("file type") == esri.FILE_TYPE:
        meta = with_place(meta, header_path, data)
    return (GzipCube if packed else EnviCube)(describe(meta, header), data, layout)


def read_layout(path: Path, header: Header) -> Layout:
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
    return Layout(lines, samples, bands, dtype, interleave, _integer(path, header, "header offset", 0))


def _integer(path: Path, header: Header, key: str, default: int | None = None) -> int:
    if not header.get(key):
        if default is None:
            raise InputError(f"{path} does not give {key!r}, which an ENVI header must.")
        return default
    value = number(header, key)
    if value is None or value < 0 or not value.is_integer():
        raise InputError(f"{path}: {key!r} is {header[key][:20]!r}; it must be a whole number, and not negative.")
    return int(value)


def _with_assumptions(meta: Metadata, header: Header, surplus: int) -> Metadata:
    notes, warnings = [], []
    if not header.get("byte order") and meta.dtype.itemsize > 1:
        notes.append("The header gives no byte order; little-endian is assumed.")
    if not header.get("interleave") and meta.count > 1:
        warnings.append("The header gives no interleave; BSQ is assumed. Add 'interleave = bil' or 'bip' if it is not.")
    if surplus:
        warnings.append(
            f"The data file is {surplus:,} bytes longer than its header declares. "
            "Check the header's samples, lines, bands, data type and header offset."
        )
    return replace(meta, notes=tuple(notes), warnings=tuple(warnings))
