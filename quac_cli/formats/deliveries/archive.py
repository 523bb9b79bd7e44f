"""A downloaded .zip, .tar or .tar.gz. No member's name is ever used as a path on disk."""

import errno
import os
import tarfile
import threading
import time
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache, partial
from itertools import count
from pathlib import Path, PurePosixPath
from typing import IO

from quac_cli.errors import InputError
from quac_cli.formats.composite import Renamed
from quac_cli.formats.cube import Cube, Metadata
from quac_cli.formats.deliveries.bundle import RASTER_SUFFIXES, Bundle, Listing
from quac_cli.formats.envi.describe import describe
from quac_cli.formats.envi.header import HEADER_LIMIT, parse_header
from quac_cli.formats.envi.raw import Layout
from quac_cli.formats.envi.reader import read_layout
from quac_cli.formats.scratch import Scratch
from quac_cli.formats.siblings import DATA_SUFFIXES
from quac_cli.model.arrays import Array
from quac_cli.model.text import decode
from quac_cli.model.window import Window

PIECE_BYTES = 2**20
GZIP_WINDOW = 16 + zlib.MAX_WBITS
MAX_MEMBERS = 100_000
KEPT_TEXT_BYTES = 2**25  # of a .tar.gz, where going back to a member means unpacking all before it
TEXT_ENDINGS = (".txt", ".xml", ".imd", ".hdr", ".spc", "gain")
ARCHIVE_ERRORS = (OSError, EOFError, RuntimeError, UnicodeError, zlib.error, tarfile.TarError, zipfile.BadZipFile)

_LATER_SECONDS = count(int(time.time()))

Member = tarfile.TarInfo | zipfile.ZipInfo


def open_archive(path: Path, for_pixels: bool = False) -> Bundle:
    """A .tar.gz can only be read from its start, so for its pixels it is unpacked once, into a temporary file."""
    if for_pixels:
        return Archive(path, unpack=True)
    status = path.stat()
    return _cached(path, path.absolute(), status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=2)
def _cached(path: Path, *state: object) -> Bundle:
    """Listing a .tar.gz unpacks all of it, and a search asks more than once."""
    return Archive(path)


class Archive(Bundle):
    def __init__(self, root: Path, unpack: bool = False) -> None:
        super().__init__(root)
        self._unpacked: Scratch | None = None
        self._members: dict[str, Member] = {}
        self._texts: dict[str, bytes] = {}
        with self.reading():
            with root.open("rb") as file:
                start = file.read(2)
            self._zipped, self.packed = start == b"PK", start == b"\x1f\x8b"
            if self.packed and unpack:
                self._unpack()
            self._list_zip() if self._zipped else self._list_tar()
        folders: defaultdict[str, tuple[set[str], set[str]]] = defaultdict(lambda: (set(), set()))
        for parts in (name.split("/") for name in self._members):
            for place, part in enumerate(parts):
                folders["/".join(parts[:place])][place + 1 < len(parts)].add(part)
        self._listings = {folder: Listing(*map(sorted, names)) for folder, names in folders.items()}

    @contextmanager
    def reading(self) -> Iterator[None]:
        try:
            yield
        except ARCHIVE_ERRORS as error:
            raise InputError(f"{self.root} cannot be read{_why_unread(error)}") from None

    def _unpack(self) -> None:
        self._unpacked = Scratch(self.root, named=True)
        self._unpacked.require(self.root.stat().st_size)
        self._unpacked.fill_from(_inflated(self.root))
        # Temporary files reuse their paths, and GDAL keeps an archive's listing until that path's time has advanced.
        os.utime(self._unpacked.path, (later := next(_LATER_SECONDS), later))
        self.packed = False

    @property
    def _file(self) -> Path:
        return self._unpacked.path if self._unpacked else self.root.absolute()

    def _list_zip(self) -> None:
        with zipfile.ZipFile(self.root) as archive:
            for member in archive.infolist():
                self._add(member.filename, member, not member.is_dir())

    def _open_tar(self) -> tarfile.TarFile:
        return tarfile.open(self.root, "r:gz") if self.packed else tarfile.open(self._file, "r:")

    def _list_tar(self) -> None:
        room = KEPT_TEXT_BYTES if self.packed else 0
        with self._open_tar() as archive:
            for member in archive:
                name = self._add(member.name, member, member.isreg() and not member.issparse())
                if name and name.lower().endswith(TEXT_ENDINGS) and member.size < room:
                    self._texts[name] = _extract(archive, member).read()
                    room -= member.size

    def _add(self, stored: str, member: Member, is_file: bool) -> str | None:
        if len(self._members) >= MAX_MEMBERS:
            raise InputError(f"{self.root} holds more than {MAX_MEMBERS:,} files, the limit for a delivery.")
        parts = [part for part in stored.replace("\\", "/").split("/", 32) if part != "."]
        if not is_file or any(not part or part.startswith(".") or "/" in part for part in parts):
            return None
        self._members["/".join(parts)] = member
        return "/".join(parts)

    def listing(self, folder: str) -> Listing:
        return self._listings.get(folder, Listing([], []))

    def on_disk(self, names: Iterable[str]) -> tuple[Path, ...]:
        return (self.root,)

    def size(self, name: str) -> int:
        member = self._members[name]
        return member.file_size if isinstance(member, zipfile.ZipInfo) else member.size

    @contextmanager
    def member(self, name: str) -> Iterator[IO[bytes]]:
        member = self._members[name]
        if isinstance(member, zipfile.ZipInfo):
            with zipfile.ZipFile(self.root) as zipped, zipped.open(member) as file:
                yield file
        else:
            with self._open_tar() as archive:
                yield _extract(archive, member)

    def read_text(self, name: str, limit: int) -> str:
        if self.size(name) > limit:
            raise InputError(f"{self.label(name)} is larger than {limit >> 20} MiB, the limit for this kind of file.")
        if name in self._texts:
            return decode(self._texts[name])
        with self.reading(), self.member(name) as file:
            return decode(file.read(limit))

    def open_stored(self, name: str) -> Cube:
        if not name.lower().endswith(RASTER_SUFFIXES):
            return self._open_envi(PurePosixPath(name))
        path, member = str(self._file), self._members[name]
        if isinstance(member, zipfile.ZipInfo):
            return ArchivedRaster(f"/vsizip/{path}/{name}", self, name)
        # GDAL's own tar reader misses long names, but it alone finds the RPCs beside a file.
        if any(self.find("", f"{name.rpartition('.')[0]}.{suffix}") for suffix in ("rpb", "tfw")):
            with suppress(InputError):
                return ArchivedRaster(f"/vsitar/{{{path}}}/{name}", self, name)
        source = f"/vsisubfile/{member.offset_data}_{max(member.size, 1)},{'/vsigzip/' * self.packed}{path}"
        return ArchivedRaster(source, self, name)

    def _open_envi(self, path: PurePosixPath) -> Cube:
        def first(*names: str) -> str:
            folder = str(path.parent).removeprefix(".")
            if not (found := next(filter(None, (self.find(folder, name) for name in names)), None)):
                raise InputError(f"{self.label(str(path))} has no {names[0]} beside it.")
            return found

        named = path.suffix.lower() == ".hdr"
        header_name = str(path) if named else first(f"{path.stem}.hdr", f"{path.name}.hdr")
        data = first(*(path.stem + suffix for suffix in ("", *DATA_SUFFIXES))) if named else str(path)
        header = parse_header(self.read_text(header_name, HEADER_LIMIT), self.label(header_name))
        layout = read_layout(self.root / header_name, header)
        if self.size(data) < layout.size:
            raise InputError(f"{self.label(data)} is truncated: it has {self.size(data):,} bytes of {layout.size:,}.")
        shape = layout.lines, layout.samples, layout.bands
        meta = Metadata(self.root, (self.root,), "ENVI", *shape, layout.dtype.newbyteorder("="), layout.interleave)
        return ArchivedEnvi(describe(meta, header), self, data, layout)


def _inflated(path: Path) -> Iterator[bytes]:
    """The gzip module reads in pieces so small that it takes half as long again."""
    stream = zlib.decompressobj(GZIP_WINDOW)
    with path.open("rb") as file:
        while packed := stream.unused_data or stream.unconsumed_tail or file.read(PIECE_BYTES):
            if stream.eof:
                if not packed.strip(b"\0"):  # padding
                    return
                stream = zlib.decompressobj(GZIP_WINDOW)  # a file may hold several streams, one after another
            yield stream.decompress(packed, 4 * PIECE_BYTES)
    yield stream.flush()
    if not stream.eof:
        raise EOFError("it ends too soon")


def _why_unread(error: Exception) -> str:
    """Damage is named only when nothing else explains the failure."""
    words = " ".join(str(error).split())[:200]
    if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):  # a damaged zip seeks to nowhere
        return f": {error.strerror}."
    if isinstance(error, RuntimeError):
        return f": it has a password, or a compression that quac lacks ({words}). Unpack it first."
    return f"; it may be truncated or damaged ({words})."


def _extract(archive: tarfile.TarFile, member: tarfile.TarInfo) -> IO[bytes]:
    file = archive.extractfile(member)
    assert file is not None  # only regular files are listed
    return file


class ArchivedRaster(Renamed):
    def __init__(self, source: str, archive: Archive, name: str) -> None:
        from quac_cli.formats.geotiff.reader import RasterCube

        self._archive = archive  # its temporary file lasts as long as it does
        super().__init__(lambda: RasterCube(source, archive.root), source, archive.label(name))
        self.compressed |= source.startswith("/vsizip/")


class ArchivedEnvi(Cube):
    """A member of a plain tar is read where it lies. Any other is unpacked into a nameless temporary file first."""

    def __init__(self, meta: Metadata, archive: Archive, name: str, layout: Layout) -> None:
        self.meta, self._archive, self._name, self._layout = meta, archive, name, layout
        self._lock, self._open = threading.Lock(), ExitStack()
        self._file: IO[bytes] | None = None

    def read(self, window: Window) -> Array:
        with self._lock, self._archive.reading():
            self._file = self._file or self._seekable()
            return self._layout.read(self._file, window)

    def _seekable(self) -> IO[bytes]:
        member = self._open.enter_context(self._archive.member(self._name))
        if not isinstance(member, zipfile.ZipExtFile) and not self._archive.packed:
            return member
        unpacked = Scratch(self._archive.label(self._name))
        self._open.callback(unpacked.close)
        unpacked.require(self._archive.size(self._name))
        unpacked.fill_from(iter(partial(member.read, PIECE_BYTES), b""))
        return unpacked.file

    def close(self) -> None:
        with self._lock:
            self._open.close()
            self._file = None
