"""The files that belong together: a header, its data, and their sidecars."""

import os
from collections.abc import Iterable
from pathlib import Path

from quac_cli.errors import InputError

DATA_SUFFIXES = (".img", ".dat", ".raw", ".bin", ".bsq", ".bil", ".bip")
TIFF_SUFFIXES = (".tif", ".tiff")
CONTAINER_SUFFIXES = (".nc", ".nc4", ".h5", ".he5", ".hdf5", ".hdf", ".mat")
_TIFF_MAGIC = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_NOT_DATA = (".hdr", ".xml", ".json", ".txt", ".csv", ".html", ".png", ".jpg", ".sta", ".enp", ".ovr", ".log", ".gain")


def existing(folder: Path, names: Iterable[str]) -> list[Path]:
    """Those of the names that are files, in order and each once. Suffixes match in any letter case."""
    found: list[Path] = []
    for name in names:
        stem, dot, suffix = name.rpartition(".")
        for spelling in dict.fromkeys(
            (name, stem + dot + suffix.upper(), stem + dot + suffix.title()) if dot else (name,)
        ):
            path = folder / spelling
            if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
                found += [] if any(path.samefile(other) for other in found) else [path]
                break
    return found


def _listed(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except OSError:
        return []


def header_beside(data: Path, search: bool = False) -> Path | None:
    """`search` also tries every letter case of the whole name, which takes a listing of the folder."""
    name = data.stem if data.suffix.lower() == ".gz" else data.name
    names = [f"{data.name}.hdr", f"{name}.hdr", f"{Path(name).stem}.hdr"]
    found = existing(data.parent, names)
    if search and not found:
        found = [path for path in _listed(data.parent) if path.name.lower() in map(str.lower, names)]
    return found[0] if found else None


def data_beside(header: Path) -> list[Path]:
    """The flat binary files, under the usual names, that a header may describe."""
    names = [header.stem + suffix + packed for packed in ("", ".gz") for suffix in ("", *DATA_SUFFIXES)]
    found = existing(header.parent, names)
    if found and found[0].name == header.stem and found[0].suffix.lower() in DATA_SUFFIXES:
        return found[:1]
    return [path for path in found if not is_tiff(path) and _belongs(path, header)]


def _belongs(data: Path, header: Path) -> bool:
    """False if the data file has a header of its own."""
    return all(own.samefile(header) for own in existing(data.parent, [f"{data.name}.hdr"]))


def find_data(header: Path, size: int) -> Path:
    """The one data file of a header that declares `size` bytes."""
    found = data_beside(header)
    if not found:  # a camera's own suffix, or a name in another letter case
        stem = header.stem.lower()
        named = [path for path in _listed(header.parent) if stem in (path.stem.lower(), path.name.lower())]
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
    found = existing(header.parent, [header.stem + suffix for suffix in ("", *TIFF_SUFFIXES)])
    return next((path for path in found if is_tiff(path)), None)


def magic(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(16)


def is_tiff(path: Path) -> bool:
    return magic(path).startswith(_TIFF_MAGIC)
