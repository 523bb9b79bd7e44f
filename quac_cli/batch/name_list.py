"""A text file that names a batch's inputs, one a line."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from quac_cli.errors import InputError
from quac_cli.model.paths import as_source
from quac_cli.text_files import decode, read_text

STDIN = Path("-")
LIST_BYTES = 64 * 2**20  # some hundred thousand names


def read_names(file: Path) -> list[Path]:
    """Read the inputs that a file or stdin lists. Blank lines are passed over."""
    if file == STDIN:
        origin, text = "The list on stdin", decode(sys.stdin.buffer.read() if sys.stdin else b"")
    else:
        origin, text = str(file), read_text(file, LIST_BYTES)
    if "\0" in text:
        raise InputError(f"{origin} is not a list of files. --files-from takes text, with one name a line.")
    lines = (line.strip().strip('"') for line in text.split("\n"))  # Explorer's "Copy as path" adds quotes
    if not (names := [as_source(_as_on_disk(line)) for line in lines if line]):
        raise InputError(f"{origin} names no file. --files-from takes one name a line.")
    return names


def _as_on_disk(name: str) -> str:
    """Return a name as the disk spells it: one that is not UTF-8 was decoded, but the disk may hold its bytes."""
    with suppress(UnicodeError):
        if not os.path.lexists(name) and os.path.lexists(raw := os.fsdecode(name.encode("cp1252"))):
            return raw
    return name
