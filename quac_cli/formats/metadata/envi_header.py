"""The text of an ENVI header: tolerant to read, strict to write."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from quac_cli.errors import InputError
from quac_cli.text_files import is_number, parse_number, plain, read_text

HEADER_LIMIT = 4 * 2**20  # bytes
LINE_WIDTH = 100  # of the lists that we write: GDAL drops a line of over 10,000 characters
LONGEST_LINE = 2000  # of other text, in characters of up to four bytes
LONGEST_ITEM = 1000  # of a list that we write

Header = Mapping[str, str]  # keys as `normal_key` leaves them; values without their outer braces

_LAYOUT_KEYS = ("samples", "lines", "bands", "data type", "interleave", "byte order", "header offset")
_ENTRY = re.compile(r"^([^=\n{}]*)=([^\S\n]*\n?[^\S\n]*\{)?", re.MULTILINE)
_UNSAFE_IN_ITEM = str.maketrans("{},=", "();:")


class ParsedHeader(dict[str, str]):
    """A Header that also has its entries as they were written, with the keys' spelling and the braces."""

    def __init__(self) -> None:
        super().__init__()
        self.as_written: dict[str, str] = {}


def normal_key(key: str) -> str:
    """Return a key in lower case, with single spaces between its words."""
    return " ".join(plain(key).lower().replace("_", " ").split())


def read_header(path: Path) -> ParsedHeader:
    """Read an ENVI header's file."""
    return parse_header(read_text(path, HEADER_LIMIT), str(path))


def parse_header(text: str, source: str) -> ParsedHeader:
    """Parse an ENVI header's text. `source` is what errors call it."""
    lines = [line for line in text.split("\n") if not line.lstrip().startswith(";")]
    text = "\n".join(" ".join(line.split()) for line in lines) + "\n"
    closers = _closing_braces(text)
    header = ParsedHeader()
    position = 0
    while entry := _ENTRY.search(text, position):
        key, start = normal_key(entry[1]), entry.end()
        is_braced = bool(entry[2])
        position = text.find("}" if is_braced else "\n", start)
        if is_braced:
            position = closers.get(start - 1, position)
        if position < 0:
            raise InputError(f"{source}: the brace after {key[:40]!r} is never closed; the header may be cut short.")
        value = text[start:position].strip()
        if key in _LAYOUT_KEYS and header.get(key, value).lower() != value.lower():
            raise InputError(f"{source} gives {key!r} twice, as {header[key][:20]!r} and {value[:20]!r}. Remove one.")
        header[key] = value
        header.as_written[entry[1].strip()] = f"{{{value}}}" if is_braced else value
    if not text.lstrip().upper().startswith("ENVI") and not {"samples", "lines", "bands"} <= header.keys():
        raise InputError(f"{source} is not an ENVI header: it does not begin with the word ENVI.")
    return header


def items(value: str) -> list[str]:
    """Split a list into its members. It may end in a comma."""
    members = [" ".join(member.split()) for member in value.split(",")]
    return members if members[-1] else members[:-1]


def numbers(value: str, expected: int | None = None) -> list[float]:
    """Parse a list of numbers. `expected` tells decimal commas from separating ones. Raises ValueError."""
    text = plain(value).replace('"', "").replace("'", "").strip("{}[]() \n")
    spaced = [cell for cell in re.split(r";|,?\s+,?", text.rstrip(",")) if cell]
    if (len(spaced) == expected or ";" in text) and all(is_number(cell) for cell in spaced):
        cells = spaced
    else:
        cells = text.replace(",", " ").split()
    return [parse_number(cell) for cell in cells]


def number(header: Header, key: str) -> float | None:
    """Return the number under a key; None where the key is absent or holds a placeholder."""
    return single_number(header.get(key, ""))


def single_number(value: str) -> float | None:
    """Return the number in a value, which may stand in quotes or before a comment; None if there is none."""
    text = value.partition(";")[0].strip("\"' ")
    return parse_number(text) if is_number(text) else None


def braced(members: Iterable[str]) -> str:
    """Format a list for a header. No member can end the list or add another to it."""
    lines = [""]
    for member in members:
        safe = _one_line(member.translate(_UNSAFE_IN_ITEM)).lstrip("; ")[:LONGEST_ITEM] or "-"
        if lines[-1] and len(lines[-1]) + len(safe) > LINE_WIDTH:
            lines.append("")
        lines[-1] += f" {safe},"
    body = "\n".join(lines).removesuffix(",")
    return f"{{\n{body}}}" if len(lines) > 1 else f"{{{body.lstrip()}}}"


def free_text(value: str) -> str:
    """Format any text as a header's value, so that it cannot end early or start another entry."""
    text = _one_line(value)
    in_braces = text.startswith("{") and text.endswith("}")
    text = (text[1:-1] if in_braces else text).replace("{", "(").replace("}", ")")
    if len(text) > LONGEST_LINE:
        import textwrap

        lines = textwrap.wrap(text, LONGEST_LINE, break_on_hyphens=False)
        return "{" + "\n ".join(line.lstrip("; ") for line in lines) + "}"  # a semicolon would start a comment
    return f"{{{text}}}" if in_braces else text


def format_header(entries: Mapping[str, str]) -> str:
    """Return a header's text. Each value must be a single line or stand in braces."""
    return "ENVI\n" + "".join(f"{key} = {value}\n" for key, value in entries.items())


def printable(text: str) -> str:
    """Return the text with a space in place of each control character."""
    return text if text.isprintable() else "".join(letter if letter.isprintable() else " " for letter in text)


def _one_line(text: str) -> str:
    return " ".join(printable(text).split())


def _closing_braces(text: str) -> dict[int, int]:
    """Return the place of each opening brace's partner, where it has one: descriptions nest them."""
    opened, closers = [], {}
    for brace in re.finditer(r"[{}]", text):
        if brace[0] == "{":
            opened.append(brace.start())
        elif opened:
            closers[opened.pop()] = brace.start()
    return closers
