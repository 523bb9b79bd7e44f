"""Where files lie: an input's path or address on the web, and the data that comes with quac."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    _Path = Path
else:
    _Path = type(Path())  # before Python 3.12, only the system's own kind can be subclassed

_PACKAGE = Path(__file__).parents[1]
# A user and password. Where no port follows the colon, it is a password that holds a bare /, ? or #.
_LOGIN = r"[^/?#]*@|[^/?#:\[]*:(?!\d*(?:[/?#]|$))[^@]*@"


class Url(_Path):
    """An address on the web, as a path. It is shown without its query and its password, which may be secrets."""

    address = ""  # in full, to fetch it by; a path that is derived from this one has none

    def __str__(self) -> str:
        return re.sub(r"^([\w+.-]+):[/\\]+", r"\1://", super().__str__())

    def __eq__(self, other: object) -> bool:
        """Compare the whole addresses, since a query may be all that tells two images apart."""
        return isinstance(other, Url) and (self.address, str(self)) == (other.address, str(other))

    def __hash__(self) -> int:
        return hash(self.address)


def is_url(text: str) -> bool:
    """Tell whether text begins as an address does, with any scheme."""
    return "://" in text and bool(re.match(r"\s*[A-Za-z][\w+.-]+://", text))


def as_source(given: str | os.PathLike[str]) -> Path:
    """Return the name of an input as a path, which is a `Url` where the name is an address."""
    if isinstance(given, Path):
        return given
    text = os.fspath(given)
    if not is_url(text):
        return Path(text)
    without_password = re.sub(rf"^([^/]*//)(?:{_LOGIN})", r"\1", text.strip())
    url = Url(re.split(r"[?#]", without_password)[0])
    url.address = text.strip()
    return url


def identity(path: Path) -> str:
    """Return what all names of one file share: its real path, or its whole address."""
    return path.address if isinstance(path, Url) and path.address else os.path.realpath(path)


def without_secrets(text: str) -> str:
    """Take the password and the query out of any address that a text quotes, even one that was made a path."""
    text = re.sub(r"(?i)(https?:/+)[^/\s]*@", r"\1", text)
    return re.sub(r"""(?i)(https?:/[^\s?]*)\?\S*?(?=['").,:]*(?:\s|$))""", r"\1", text)


def shipped_folder(name: str) -> Path:
    """Return a folder from the top of the repository: inside the package in a wheel, and beside it in a checkout."""
    installed = _PACKAGE / "data" / name
    return installed if installed.is_dir() else _PACKAGE.parent / name
