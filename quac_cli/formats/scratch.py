"""Room in the temporary folder for what is costly to decode twice."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from quac_cli.errors import InputError

OWN_FILES = Path("/proc/self/fd")


class Scratch:
    """A temporary file. It has no name where the system allows, so that not even a killed run leaves it behind."""

    def __init__(self, owner: object, named: bool = False) -> None:
        """`owner` is what messages call its content. With `named`, GDAL can open it at `path`."""
        self._owner, name = owner, None
        with self._writing():
            if named and not OWN_FILES.is_dir():
                descriptor, name = tempfile.mkstemp(prefix="quac-")
                self.file: IO[bytes] = os.fdopen(descriptor, "w+b")
            else:
                self.file = tempfile.TemporaryFile()  # noqa: SIM115
        self.path = Path(name) if name else OWN_FILES / str(self.file.fileno())
        self._discard = weakref.finalize(self, _discard, self.file, name)

    def close(self) -> None:
        self._discard()

    def append(self, data: bytes | memoryview) -> int:
        """Returns where the data begins."""
        with self._writing():
            start = self.file.seek(0, os.SEEK_END)
            self.file.write(data)
            self.file.flush()
        return start

    def fill_from(self, pieces: Iterable[bytes]) -> None:
        """Each piece is written while the next is made. The source's own errors pass unchanged."""
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(1) as writer:
            written = writer.submit(self.append, b"")
            for piece in pieces:
                written.result()
                written = writer.submit(self.append, piece)
            written.result()

    def require(self, size: int) -> None:
        """Fail before the work, where the size is known."""
        with self._writing():
            free = shutil.disk_usage(tempfile.gettempdir()).free
        if free < size:
            raise self._no_room(f"it needs {size / 2**20:,.0f} MiB, and {free / 2**20:,.0f} MiB are free")

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise self._no_room(error.strerror or str(error)) from None

    def _no_room(self, cause: str) -> InputError:
        return InputError(
            f"{self._owner} cannot be unpacked in the temporary folder {tempfile.tempdir or ''} ({cause}). "
            "Free some space there, or set TMPDIR to a folder with room for it."
        )


def _discard(file: IO[bytes], name: str | None) -> None:
    with suppress(OSError):  # closing writes what a full folder refused before
        file.close()
    if name:
        with suppress(OSError):
            Path(name).unlink()
