"""The files of a delivery, in a folder or in an archive. Names are relative, with "/" between their parts."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from pathlib import Path

from quac_cli.formats.cube import Cube
from quac_cli.formats.cube.caches import decoded_once
from quac_cli.formats.images import open_image
from quac_cli.formats.siblings import ARCHIVE_SUFFIXES, Listing, is_file, list_folder
from quac_cli.text_files import read_text


def is_archive(path: Path) -> bool:
    """Tell whether a path is a file with the name of an archive."""
    return path.name.lower().endswith(ARCHIVE_SUFFIXES) and is_file(path)


def join(folder: str, name: str) -> str:
    """Return the name, within a bundle, of a file in one of its folders. The top folder's name is empty."""
    return f"{folder}/{name}" if folder else name


class Bundle(ABC):
    """A tree of files that holds deliveries: a folder on disk, or an archive."""

    def __init__(self, root: Path) -> None:
        self.root = root

    @abstractmethod
    def listing(self, folder: str) -> Listing:
        """List what lies directly in a folder."""

    @abstractmethod
    def read_text(self, name: str, limit: int) -> str:
        """Read a text file of at most `limit` bytes."""

    @abstractmethod
    def open_stored(self, name: str) -> Cube:
        """Open an image as it describes itself, to be decoded anew at every read."""

    @abstractmethod
    def on_disk(self, names: Iterable[str]) -> tuple[Path, ...]:
        """Return the files on disk that hold these."""

    def open_image(self, name: str) -> Cube:
        """Open an image as it describes itself, to be decoded only once."""
        return decoded_once(self.open_stored(name))

    def label(self, name: str) -> str:
        """Return what messages call a file."""
        return str(self.root / name)

    def find(self, folder: str, name: str) -> str | None:
        """Return the file that the metadata names, in any letter case; None if it is not there.

        The name is matched with listings, so it cannot lead outside the bundle.
        """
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
        """Return the files in a folder and in those below it."""
        files, folders = self.listing(folder)
        below = [name for one in folders if depth for name in self.walk(join(folder, one), depth - 1)]
        return [join(folder, name) for name in files] + below


class Folder(Bundle):
    """A bundle that is a folder on disk."""

    def __init__(self, root: Path) -> None:
        super().__init__(root)
        self._listings: dict[str, Listing] = {}

    def listing(self, folder: str) -> Listing:
        if folder not in self._listings:
            self._listings[folder] = list_folder(self.root / folder)
        return self._listings[folder]

    def read_text(self, name: str, limit: int) -> str:
        return read_text(self.root / name, limit)

    def open_stored(self, name: str) -> Cube:
        return open_image(self.root / name)

    def on_disk(self, names: Iterable[str]) -> tuple[Path, ...]:
        return tuple(self.root / name for name in names)
