"""An input's name: a path, or an address on the web that can stand wherever a path does."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    _Path = Path
else:
    _Path = type(Path())  # before Python 3.12, only the system's own kind can be subclassed


class Url(_Path):
    """It is shown without its query and its password, which may be secrets."""

    address: str

    def __str__(self) -> str:
        return re.sub(r"^(https?):[/\\]", r"\1://", super().__str__())


def is_url(text: str) -> bool:
    """Of any scheme."""
    return bool(re.match(r"[A-Za-z][\w+.-]+://", text))


def as_source(given: str | os.PathLike[str]) -> Path:
    if isinstance(given, Path):
        return given
    if not is_url(text := os.fspath(given)):
        return Path(text)
    url = Url(re.sub(r"(?<=://)[^/]*@", "", re.split(r"[?#]", text)[0], count=1))
    url.address = text
    return url
