"""The text of an ENVI header: tolerant to read, strict to write."""

import re
import textwrap
from collections.abc import Iterable, Mapping
from pathlib import Path

from quac_cli.errors import InputError
from quac_cli.formats.envi import esri
from quac_cli.model.text import is_number, parse_number, plain, read_text

HEADER_LIMIT = 4 * 2**20  # bytes
LINE_WIDTH = 100  # of the lists that we write: GDAL drops a line of over 10,000 characters
LONGEST_LINE = 2000  # of other text, in characters of up to four bytes

Header = Mapping[str, str]  # keys as `normal_key` leaves them; values without their outer braces

_LAYOUT_KEYS = ("samples", "lines", "bands", "data type", "interleave", "byte order", "header offset")
_ENTRY = re.compile(r"^([^=\n{}]*)=([^\S\n]*\n?[^\S\n]*\{)?", re.MULTILINE)
_UNSAFE_IN_ITEM = str.maketrans("{},=", "();:")


class Entries(dict[str, str]):
    """A Header that also has its entries as they were written, with the keys' spelling and the braces."""

    def __init__(self) -> None:
        super().__init__()
        self.as_written: dict[str, str] = {}


def normal_key(key: str) -> str:
    return " ".join(plain(key).lower().replace("_", " ").split())


def read_header(path: Path) -> Entries:
    """An ENVI header, or an ESRI one under ENVI's keys."""
    text = read_text(path, HEADER_LIMIT)
    if not esri.is_esri(text):
        return parse_header(text, str(path))
    header = Entries()
    header.update(esri.as_envi(text, path))
    return header


def parse_header(text: str, source: str) -> Entries:
    text = "\n".join(" ".join(line.split()) for line in text.split("\n") if not line.lstrip().startswith(";")) + "\n"
    closers = _closing_braces(text)
    header = Entries()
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
        header.as_written[entry[1].strip()] = f"{{{value}}}" if entry[2] else value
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


def free_text(value: str) -> str:
    """Any text as a header's value: it cannot end early, or start another entry."""
    text = " ".join("".join(letter if letter.isprintable() else " " for letter in value).split())
    in_braces = text.startswith("{") and text.endswith("}")
    text = (text[1:-1] if in_braces else text).replace("{", "(").replace("}", ")")
    if len(text) > LONGEST_LINE:
        lines = textwrap.wrap(text, LONGEST_LINE, break_on_hyphens=False)
        return "{" + "\n ".join(line.lstrip("; ") for line in lines) + "}"  # a semicolon would start a comment
    return f"{{{text}}}" if in_braces else text


def format_header(entries: Mapping[str, str]) -> str:
    """Each value is a single line or stands in braces."""
    return "ENVI\n" + "".join(f"{key} = {value}\n" for key, value in entries.items())
