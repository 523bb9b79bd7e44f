"""A downloaded .zip, .tar or .tar.gz. No member's name is ever used as a path on disk."""

import errno
import os
import tarfile
import time
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import lru_cache, partial
from itertools import count
from pathlib import Path, PurePosixPath
from typing import IO

from quac_cli.errors import InputError
from quac_cli.formats.cube import Cube
from quac_cli.formats.cube.caches import TemporaryFile
from quac_cli.formats.deliveries.bundle import Bundle
from quac_cli.formats.envi.reader import open_archived, read_layout
from quac_cli.formats.metadata.envi_header import HEADER_LIMIT, parse_header
from quac_cli.formats.siblings import DATA_SUFFIXES, RASTER_SUFFIXES, Listing
from quac_cli.text_files import decode

PIECE_BYTES = 2**20
GZIP_WINDOW = 16 + zlib.MAX_WBITS
MAX_MEMBERS = 100_000
KEPT_TEXT_BYTES = 2**25  # of a .tar.gz, where going back to a member means unpacking all before it
TEXT_ENDINGS = (".txt", ".xml", ".imd", ".hdr", ".spc", "gain")
ARCHIVE_ERRORS = (OSError, EOFError, RuntimeError, UnicodeError, zlib.error, tarfile.TarError, zipfile.BadZipFile)

_LATER_SECONDS = count(int(time.time()))

Member = tarfile.TarInfo | zipfile.ZipInfo


def open_archive(path: Path, for_pixels: bool = False) -> Bundle:
    """Open an archive. A .tar.gz can only be read from its start, so for its pixels it is unpacked once."""
    if for_pixels:
        return Archive(path, unpack=True)
    status = path.stat()
    return _cached(path, path.absolute(), status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=2)
def _cached(path: Path, *state: object) -> Bundle:
    """Open an archive, or reuse it while `state` is the same. Listing a .tar.gz unpacks it, and a search asks often."""
    return Archive(path)


class Archive(Bundle):
    """A bundle that is a .zip, .tar or .tar.gz file."""

    def __init__(self, root: Path, unpack: bool = False) -> None:
        super().__init__(root)
        self._unpacked: TemporaryFile | None = None
        self._members: dict[str, Member] = {}
        self._texts: dict[str, bytes] = {}
        with self._explained():
            with root.open("rb") as file:
                start = file.read(2)
            self._gzipped = start == b"\x1f\x8b"
            if self._gzipped and unpack:
                self._unpack()
            if start == b"PK":
                self._list_zip()
            else:
                self._list_tar()
        self._listings = _listings(self._members)

    def listing(self, folder: str) -> Listing:
        return self._listings.get(folder, Listing([], []))

    def on_disk(self, names: Iterable[str]) -> tuple[Path, ...]:
        return (self.root,)

    def read_text(self, name: str, limit: int) -> str:
        if self._size(name) > limit:
            raise InputError(f"{self.label(name)} is larger than {limit >> 20} MiB, the limit for this kind of file.")
        if name in self._texts:
            return decode(self._texts[name])
        with self._explained(), self._open_member(name) as file:
            return decode(file.read(limit))

    def open_stored(self, name: str) -> Cube:
        return self._open_raster(name) if name.lower().endswith(RASTER_SUFFIXES) else self._open_envi(name)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """Turn the errors of reading the archive into ours."""
        try:
            yield
        except ARCHIVE_ERRORS as error:
            raise InputError(f"{self.root} cannot be read{_why_unread(error)}") from None

    def _unpack(self) -> None:
        """Inflate a .tar.gz into a temporary .tar."""
        self._unpacked = TemporaryFile(self.root, named=True)
        self._unpacked.require(self.root.stat().st_size)
        self._unpacked.fill_from(_inflated(self.root))
        # Temporary files reuse their paths, and GDAL keeps an archive's listing until that path's time has advanced.
        os.utime(self._unpacked.path, (later := next(_LATER_SECONDS), later))
        self._gzipped = False

    @property
    def _file(self) -> Path:
        """The file that holds the members: the archive itself, or its unpacked copy."""
        return self._unpacked.path if self._unpacked else self.root.absolute()

    def _list_zip(self) -> None:
        with zipfile.ZipFile(self.root) as archive:
            for member in archive.infolist():
                self._add(member.filename, member, not member.is_dir())

    def _open_tar(self) -> tarfile.TarFile:
        return tarfile.open(self.root, "r:gz") if self._gzipped else tarfile.open(self._file, "r:")

    def _list_tar(self) -> None:
        """Enter the members of a tar. Of a gzipped one, also keep the texts that may be metadata."""
        room = KEPT_TEXT_BYTES if self._gzipped else 0
        with self._open_tar() as archive:
            for member in archive:
                name = self._add(member.name, member, member.isreg() and not member.issparse())
                if name and name.lower().endswith(TEXT_ENDINGS) and member.size < room:
                    self._texts[name] = _extract(archive, member).read()
                    room -= member.size

    def _add(self, stored: str, member: Member, is_file: bool) -> str | None:
        """Enter a member and return its name in the bundle; None for a folder, a link, or a hidden or unsafe name."""
        if len(self._members) >= MAX_MEMBERS:
            raise InputError(f"{self.root} holds more than {MAX_MEMBERS:,} files, the limit for a delivery.")
        parts = [part for part in stored.replace("\\", "/").split("/", 32) if part != "."]
        if not is_file or any(not part or part.startswith(".") or "/" in part for part in parts):
            return None
        self._members["/".join(parts)] = member
        return "/".join(parts)

    def _size(self, name: str) -> int:
        member = self._members[name]
        return member.file_size if isinstance(member, zipfile.ZipInfo) else member.size

    @contextmanager
    def _open_member(self, name: str) -> Iterator[IO[bytes]]:
        member = self._members[name]
        if isinstance(member, zipfile.ZipInfo):
            with zipfile.ZipFile(self.root) as zipped, zipped.open(member) as file:
                yield file
        else:
            with self._open_tar() as archive:
                yield _extract(archive, member)

    def _open_raster(self, name: str) -> Cube:
        """Let GDAL read a member where it lies in the archive."""
        from quac_cli.formats.geotiff.reader import VirtualRaster

        open_at = partial(VirtualRaster, path=self.root, label=self.label(name), holder=self)
        path = str(self._file)
        member = self._members[name]
        if isinstance(member, zipfile.ZipInfo):
            return open_at(f"/vsizip/{path}/{name}")
        # GDAL's own tar reader misses long names, but it alone finds the RPCs beside a file.
        if any(self.find("", f"{name.rpartition('.')[0]}.{suffix}") for suffix in ("rpb", "tfw")):
            with suppress(InputError):
                return open_at(f"/vsitar/{{{path}}}/{name}")
        tar = f"/vsigzip/{path}" if self._gzipped else path
        return open_at(f"/vsisubfile/{member.offset_data}_{max(member.size, 1)},{tar}")

    def _open_envi(self, name: str) -> Cube:
        """Open the ENVI image of which this member is the header or the data."""
        path = PurePosixPath(name)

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
        if self._size(data) < layout.size:
            raise InputError(f"{self.label(data)} is truncated: it has {self._size(data):,} bytes of {layout.size:,}.")
        return open_archived(self.root, header, layout, partial(self._seekable, data), self._explained)

    def _seekable(self, name: str, opened: ExitStack) -> IO[bytes]:
        """Open a member of a plain tar where it lies, and unpack any other into a temporary file."""
        member = opened.enter_context(self._open_member(name))
        if not isinstance(member, zipfile.ZipExtFile) and not self._gzipped:
            return member
        unpacked = opened.enter_context(closing(TemporaryFile(self.label(name))))
        unpacked.require(self._size(name))
        unpacked.fill_from(iter(partial(member.read, PIECE_BYTES), b""))
        return unpacked.file


def _listings(names: Iterable[str]) -> dict[str, Listing]:
    """Return what lies in each folder that the members' names imply."""
    files: defaultdict[str, set[str]] = defaultdict(set)
    folders: defaultdict[str, set[str]] = defaultdict(set)
    for name in names:
        *parents, file = name.split("/")
        files["/".join(parents)].add(file)
        for depth, folder in enumerate(parents):
            folders["/".join(parents[:depth])].add(folder)
    return {folder: Listing(sorted(files[folder]), sorted(folders[folder])) for folder in files.keys() | folders.keys()}


def _inflated(path: Path) -> Iterator[bytes]:
    """Yield the content of a gzip file. The gzip module reads in pieces so small that it takes half as long again."""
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
    """Explain why an archive cannot be read. Damage is named only when nothing else explains the failure."""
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
