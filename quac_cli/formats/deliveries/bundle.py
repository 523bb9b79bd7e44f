"""The files of a delivery, in a folder or in an archive. Names are relative, with "/" between their parts."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from quac_cli.errors import InputError
from quac_cli.formats.cube import Cube
from quac_cli.formats.images import open_image
from quac_cli.formats.kept import kept
from quac_cli.model.text import read_text

ARCHIVE_SUFFIXES = (".zip", ".tar", ".tar.gz", ".tgz")
RASTER_SUFFIXES = (".tif", ".tiff", ".geotiff", ".jp2", ".jpeg2000", ".ntf", ".nitf")


class Listing(NamedTuple):
    files: list[str]
    folders: list[str]


def is_archive(path: Path) -> bool:
    return path.name.lower().endswith(ARCHIVE_SUFFIXES) and os.path.isfile(path)  # noqa: PTH113


def join(folder: str, name: str) -> str:
    return f"{folder}/{name}" if folder else name


class Bundle(ABC):
    def __init__(self, root: Path) -> None:
        self.root = root

    @abstractmethod
    def listing(self, folder: str) -> Listing:
        """What lies directly in a folder, sorted, without hidden files."""

    @abstractmethod
    def read_text(self, name: str, limit: int) -> str:
        """A text file of at most `limit` bytes."""

    @abstractmethod
    def open_stored(self, name: str) -> Cube:
        """An image as it describes itself, decoded anew at every read."""

    @abstractmethod
    def on_disk(self, names: Iterable[str]) -> tuple[Path, ...]:
        """The files that hold these."""

    def open_image(self, name: str) -> Cube:
        """An image as it describes itself."""
        return kept(self.open_stored(name))

    def label(self, name: str) -> str:
        return str(self.root / name)

    def find(self, folder: str, name: str) -> str | None:
        """A name from the metadata, in any letter case. It is matched with listings, so it cannot lead outside."""
        parts = [part for part in name.replace("\\", "/").split("/") if part not in ("", ".")]
        for place, part in enumerate(parts, 1):
            listing = self.listing(folder)
            names = listing.files if place == len(parts) else listing.folders
            found = part if part in names else next((one for one in names if one.lower() == part.lower()), None)
            if found is None:
                return None
            folder = join(folder, found)
        return folder if parts else None

    def walk(self, folder: str, depth: int = 5) -> list[str]:
        files, folders = self.listing(folder)
        below = [name for one in folders if depth for name in self.walk(join(folder, one), depth - 1)]
        return [join(folder, name) for name in files] + below


class Folder(Bundle):
    def __init__(self, root: Path) -> None:
        super().__init__(root)
        self._listings: dict[str, Listing] = {}

    def listing(self, folder: str) -> Listing:
        if folder not in self._listings:
            try:
                with os.scandir(self.root / folder) as scan:
                    entries = [entry for entry in scan if not entry.name.startswith(".")]
                files = sorted(entry.name for entry in entries if entry.is_file())
                self._listings[folder] = Listing(files, sorted(entry.name for entry in entries if entry.is_dir()))
            except OSError as error:
                raise InputError(f"{self.label(folder)} cannot be listed: {error.strerror or error}.") from None
        return self._listings[folder]

    def read_text(self, name: str, limit: int) -> str:
        return read_text(self.root / name, limit)

    def open_stored(self, name: str) -> Cube:
        return open_image(self.root / name)

    def on_disk(self, names: Iterable[str]) -> tuple[Path, ...]:
        return tuple(self.root / name for name in names)
