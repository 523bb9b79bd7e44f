"""The text of an ENVI header: tolerant to read, strict to write."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from quac_cli.errors import InputError
from quac_cli.model.text import is_number, parse_number, plain, read_text

HEADER_LIMIT = 4 * 2**20  # bytes
LINE_WIDTH = 100  # of the lists that we write: GDAL drops a line of over 10,000 characters

Header = Mapping[str, str]  # keys as `normal_key` leaves them; values without their outer braces

_LAYOUT_KEYS = ("samples", "lines", "bands", "data type", "interleave", "byte order", "header offset")
_ENTRY = re.compile(r"^([^=\n{}]*)=([^\S\n]*\n?[^\S\n]*\{)?", re.MULTILINE)
_UNSAFE_IN_ITEM = str.maketrans("{},=", "();:")


def normal_key(key: str) -> str:
    return " ".join(plain(key).lower().replace("_", " ").split())


def read_header(path: Path) -> dict[str, str]:
    return parse_header(read_text(path, HEADER_LIMIT), str(path))


def parse_header(text: str, source: str) -> dict[str, str]:
    text = "\n".join(" ".join(line.split()) for line in text.split("\n") if not line.lstrip().startswith(";")) + "\n"
    closers = _closing_braces(text)
    header: dict[str, str] = {}
    position = 0
    while entry := _ENTRY.search(text, position):
        key, start = normal_key(entry[1]), entry.end()
        position = closers.get(start - 1, 0) or text.find("}", start) if entry[2] else text.find("\n", start)
        if position < 0:
            raise InputError(f"{source}: the brace after {key[:40]!r} is never closed; the header may be cut short.")
        value = text[start:position].strip()
        if key in _LAYOUT_KEYS and header.get(key, value).lower() != value.lower():
            raise InputError(f"{source} gives {key!r} twice, as {header[key][:20]!r} and {value[:20]!r}. Remove one.")
        header[key] = value
    if not text.lstrip().upper().startswith("ENVI") and not {"samples", "lines", "bands"} <= header.keys():
        raise InputError(f"{source} is not an ENVI header: it does not begin with the word ENVI.")
    return header


def _closing_braces(text: str) -> dict[int, int]:
    """For each opening brace that has a partner, where that is: descriptions nest them."""
    opened, closers = [], {}
    for brace in re.finditer(r"[{}]", text):
        if brace[0] == "{":
            opened.append(brace.start())
        elif opened:
            closers[opened.pop()] = brace.start()
    return closers


def items(value: str) -> list[str]:
    """The members of a list, which may end in a comma."""
    members = [" ".join(member.split()) for member in value.split(",")]
    return members if members[-1] else members[:-1]


def numbers(value: str, expected: int | None = None) -> list[float]:
    """A list of numbers. `expected` tells decimal commas from separating ones. Raises ValueError."""
    text = plain(value).replace('"', "").replace("'", "").strip("{}[]() \n")
    spaced = [cell for cell in re.split(r";|,?\s+,?", text.rstrip(",")) if cell]
    if (len(spaced) == expected or ";" in text) and all(is_number(cell) for cell in spaced):
        cells = spaced
    else:
        cells = text.replace(",", " ").split()
    return [parse_number(cell) for cell in cells]


def number(header: Header, key: str) -> float | None:
    """None where the key is absent or holds a placeholder."""
    text = header.get(key, "").partition(";")[0].strip("\"' ")
    return parse_number(text) if is_number(text) else None


def braced(members: Iterable[str]) -> str:
    """A list as it stands in a header. No member can end the list or add another to it."""
    lines = [""]
    for member in members:
        printable = "".join(letter if letter.isprintable() else " " for letter in member.translate(_UNSAFE_IN_ITEM))
        safe = " ".join(printable.split()).lstrip("; ")[:1000] or "-"
        if lines[-1] and len(lines[-1]) + len(safe) > LINE_WIDTH:
            lines.append("")
        lines[-1] += f" {safe},"
    body = "\n".join(lines).removesuffix(",")
    return f"{{\n{body}}}" if len(lines) > 1 else f"{{{body.lstrip()}}}"


def format_header(entries: Mapping[str, str]) -> str:
    """Each value is a single line or stands in braces."""
    return "ENVI\n" + "".join(f"{key} = {value}\n" for key, value in entries.items())
