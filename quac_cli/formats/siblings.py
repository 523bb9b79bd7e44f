"""Telling files by their names and first bytes, and finding those that belong together: a header and its data.

The suffixes here are those that readers need to find such files. `registry` says which format each stands for.
"""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from quac_cli.errors import InputError

DATA_SUFFIXES = (".img", ".dat", ".raw", ".bin", ".bsq", ".bil", ".bip")  # of an ENVI image's flat binary file
TIFF_SUFFIXES = (".tif", ".tiff")
RASTER_SUFFIXES = (*TIFF_SUFFIXES, ".geotiff", ".jp2", ".jpeg2000", ".ntf", ".nitf")
PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg")
ARCHIVE_SUFFIXES = (".zip", ".tar", ".tar.gz", ".tgz")

TIFF_MAGIC = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
RASTER_MAGIC = (*TIFF_MAGIC, b"\0\0\0\x0cjP  ", b"NITF0", b"NSIF0")
PICTURE_MAGIC = (b"\x89PNG", b"\xff\xd8\xff\xe0", b"\xff\xd8\xff\xe1")
MAGIC_BYTES = 16
HEAD_BYTES = 2**18  # our GeoTIFFs keep their tags before their pixels

_NOT_DATA = (".hdr", ".xml", ".json", ".txt", ".csv", ".html", ".png", ".jpg", ".sta", ".enp", ".ovr", ".log", ".gain")


class Listing(NamedTuple):
    """The names of what lies directly in a folder, sorted, without hidden files."""

    files: list[str]
    folders: list[str]


def list_folder(folder: Path) -> Listing:
    """List a folder, or say why that fails."""
    try:
        with os.scandir(folder) as scan:
            entries = [entry for entry in scan if not entry.name.startswith(".")]
        files = sorted(entry.name for entry in entries if entry.is_file())
        return Listing(files, sorted(entry.name for entry in entries if entry.is_dir()))
    except OSError as error:
        raise InputError(f"{folder} cannot be listed: {error.strerror or error}.") from None


def is_file(path: Path) -> bool:
    """Tell whether a regular file is there. Unlike Path.is_file, this does not raise on a name that is too long."""
    return os.path.isfile(path)  # noqa: PTH113


def is_folder(path: Path) -> bool:
    """Tell whether a folder is there, likewise without raising."""
    return os.path.isdir(path)  # noqa: PTH112


def magic(path: Path) -> bytes:
    """Return the first bytes of a file."""
    with path.open("rb") as file:
        return file.read(MAGIC_BYTES)


def head(path: Path) -> bytes:
    """Read a file's first bytes; none of a file that cannot be read, or of a pipe, which would block."""
    try:
        if not path.is_file():
            return b""
        with path.open("rb") as file:
            return file.read(HEAD_BYTES)
    except OSError:
        return b""


def is_tiff(path: Path) -> bool:
    """Tell whether a file begins as a TIFF does."""
    return magic(path).startswith(TIFF_MAGIC)


def existing(folder: Path, names: Iterable[str]) -> list[Path]:
    """Return those of the names that are files, in order and each once. Suffixes match in any letter case."""
    found: list[Path] = []
    for name in names:
        path = next(filter(is_file, (folder / spelling for spelling in _spellings(name))), None)
        if path and not any(path.samefile(other) for other in found):
            found.append(path)
    return found


def header_beside(data: Path, search: bool = False) -> Path | None:
    """Return the ENVI header of a data file, if it has one.

    `search` also tries every letter case of the whole name, which takes a listing of the folder.
    """
    name = data.stem if data.suffix.lower() == ".gz" else data.name
    names = [f"{data.name}.hdr", f"{name}.hdr", f"{Path(name).stem}.hdr"]
    found = existing(data.parent, names)
    if search and not found:
        found = [path for path in _entries(data.parent) if path.name.lower() in map(str.lower, names)]
    return found[0] if found else None


def data_beside(header: Path) -> list[Path]:
    """Return the flat binary files, under the usual names, that a header may describe."""
    names = [header.stem + suffix + packed for packed in ("", ".gz") for suffix in ("", *DATA_SUFFIXES)]
    found = existing(header.parent, names)
    if found and found[0].name == header.stem and found[0].suffix.lower() in DATA_SUFFIXES:
        return found[:1]
    return [path for path in found if not is_tiff(path) and _belongs_to(path, header)]


def find_data(header: Path, size: int) -> Path:
    """Return the one data file of a header that declares `size` bytes, or refuse the header."""
    found = data_beside(header)
    if not found:  # a camera's own suffix, or a name in another letter case
        stem = header.stem.lower()
        named = [path for path in _entries(header.parent) if stem in (path.stem.lower(), path.name.lower())]
        files = [path for path in named if path.suffix.lower() not in _NOT_DATA and path.is_file()]
        found = [path for path in files if path.suffix.lower() in DATA_SUFFIXES or path.stat().st_size == size]
    if not found:
        raise InputError(
            f"{header} has no data file beside it: there is no {header.stem}, with or without "
            f"{', '.join(DATA_SUFFIXES)}. If it has another suffix, name the data file instead."
        )
    fitting = [path for path in found if path.stat().st_size == size] or found
    if len(fitting) > 1:
        names = " and ".join(path.name for path in fitting)
        raise InputError(f"{header} could describe {names}. Name the data file instead of the header.")
    return fitting[0]


def tiff_beside(header: Path) -> Path | None:
    """Return the TIFF that shares a header's stem, if there is one."""
    found = existing(header.parent, [header.stem + suffix for suffix in ("", *TIFF_SUFFIXES)])
    return next((path for path in found if is_tiff(path)), None)


def _spellings(name: str) -> Iterable[str]:
    """Return a name with its suffix as it is, in capitals, and capitalised."""
    stem, dot, suffix = name.rpartition(".")
    return dict.fromkeys((name, f"{stem}.{suffix.upper()}", f"{stem}.{suffix.title()}")) if dot else (name,)


def _entries(folder: Path) -> list[Path]:
    """Return all that lies in a folder; nothing if it cannot be listed."""
    try:
        return sorted(folder.iterdir())
    except OSError:
        return []


def _belongs_to(data: Path, header: Path) -> bool:
    """Tell whether a data file may be this header's, which it is not if it has another of its own."""
    return all(own.samefile(header) for own in existing(data.parent, [f"{data.name}.hdr"]))
