"""Text files and tables as people, Windows and spreadsheets save them."""

import codecs
import csv
import io
import re
import stat
from collections.abc import Iterable, Sequence
from pathlib import Path

from quac_cli.errors import InputError

TEXT_LIMIT = 16 * 2**20  # bytes; the longest real header or table is under a hundredth of this

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_LOOKALIKES = str.maketrans(
    dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u2212\u2012\u2013", "-")
    | dict.fromkeys("\u200b\u200e\u200f\ufeff", "")
)
_PLAIN = re.compile(r"[-+]?((\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?|nan|inf|infinity)", re.IGNORECASE)
_WITH_COMMA = re.compile(r"[-+]?\d*,\d+(e[-+]?\d+)?", re.IGNORECASE)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?P<group>[ ,.'’])\d{3}((?P=group)\d{3})*((?!(?P=group))[.,]\d+)?")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234: a thousand and more, or one and a bit


def decode(data: bytes) -> str:
    """Text in whichever encoding the bytes show, with "\\n" between lines."""
    text = _decode(data).lstrip("\ufeff").rstrip("\0\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    start = data[:512].rstrip(b"\0")
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) // 4:  # UTF-16 of mostly Latin text has a zero in every other byte
        return data.decode("utf-16-be" if even > odd else "utf-16-le", "replace")
    if data.isascii():
        return data.decode()
    # Each byte that is not UTF-8 is taken as Windows-1252, so a file edited in both keeps all its letters.
    return data.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252)


def read_text(path: Path, limit: int = TEXT_LIMIT) -> str:
    """The decoded content of a file of at most `limit` bytes."""
    try:
        if stat.S_ISDIR(path.stat().st_mode):
            raise InputError(f"{path} is a folder, not a file.")
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}.") from None
    if len(data) > limit:
        raise InputError(f"{path} is larger than {limit / 2**20:.3g} MiB, the limit for this kind of text file.")
    return decode(data)


def plain(text: str) -> str:
    """Trimmed text with ordinary spaces and minus signs in place of their typographic doubles."""
    return (text if text.isascii() else text.translate(_LOOKALIKES)).strip()


def parse_number(cell: str) -> float:
    """A number with a decimal point or comma, and perhaps grouped thousands. Raises ValueError otherwise."""
    text = plain(cell)
    if _PLAIN.fullmatch(text):
        return float(text)
    if _WITH_COMMA.fullmatch(text):
        return float(text.replace(",", "."))
    if grouped := _GROUPED.fullmatch(text):
        return float(text.replace(grouped["group"], "").replace(",", "."))
    raise ValueError(f"{cell[:40]!r} is not a number")


def is_number(cell: str) -> bool:
    try:
        parse_number(cell)
    except ValueError:
        return False
    return True


def read_rows(path: Path) -> list[list[str]]:
    """The trimmed cells of a table's rows, ready for `parse_number`. Blank rows and # comments are left out."""
    return split_rows(read_text(path), str(path))


def split_rows(text: str, source: str) -> list[list[str]]:
    if "\0" in text:
        raise InputError(f"{source} is not a text file. Save it as CSV.")
    lines = [line for line in text.translate(_LOOKALIKES).split("\n") if line.strip() and line.lstrip()[0] != "#"]
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?[,;\s]*', lines[0], re.IGNORECASE)):
        delimiter, lines = declared[1], lines[1:]
    else:
        delimiter = _delimiter(lines)
    if delimiter == " ":
        lines = [" ".join(line.split()) for line in lines]
    try:
        table = csv.reader(io.StringIO("\n".join(lines)), delimiter=delimiter, skipinitialspace=True)
        rows = [[_cell(cell) for cell in row] for row in table]
    except (csv.Error, ValueError) as error:
        raise InputError(f"{source} cannot be read as a table: {error}.") from None
    return _settle_decimal_mark(_without_margins(rows), delimiter, source)


def _delimiter(lines: list[str]) -> str:
    """The separator of the rows that hold numbers: titles and footers have punctuation of their own."""
    unquoted = [re.sub(r'"[^"]*"', "0", line) for line in lines]
    rows = [line for line in unquoted if sum(map(str.isdigit, line)) > sum(map(str.isalpha, line))] or unquoted
    for mark in ";\t|":
        inside = sum(mark in line.strip(f"{mark} ") for line in rows)
        # Trailing separators alone are an empty column, unless commas with decimal points do the separating.
        trailing = sum(mark in line and not ("," in line and "." in line) for line in rows)
        padding = mark == "\t" and any(re.search(r",\s*\t|\t\s*,", line) for line in rows)
        if 2 * max(inside, trailing if mark == ";" else 0) > len(rows) and not padding:
            return mark
    spaced = sum(bool(re.search(r"\d\s+[-+.\d]", line)) and not re.search(r",\s|\s,|,\S*,", line) for line in rows)
    return "," if any("," in line for line in rows) and 2 * spaced <= len(rows) else " "


def _cell(cell: str) -> str:
    """Without the wrappers that keep a spreadsheet from reformatting a number."""
    text = cell.strip()
    bare = text.removeprefix("=").strip("\"'")
    return bare if bare != text and is_number(bare) else text


def _without_margins(rows: list[list[str]]) -> list[list[str]]:
    """Spreadsheets pad a table with empty rows and columns."""
    rows = [row for row in rows if any(row)]
    margin = min((next(index for index, cell in enumerate(row) if cell) for row in rows), default=0)
    return [row[margin : max(index for index, cell in enumerate(row) if cell) + 1] for row in rows]


def _settle_decimal_mark(rows: list[list[str]], delimiter: str, source: str) -> list[list[str]]:
    """Read cells such as 1,234 and 1.234 by the decimal mark that the file's other numbers use."""
    numbers = [cell for row in rows for cell in row if is_number(cell)]
    doubtful = {cell for cell in numbers if _EITHER_WAY.fullmatch(cell)}
    marks = {found[1] for cell in numbers if cell not in doubtful and (found := re.search(r"([.,])[^.,]*$", cell))}
    with_comma = sorted(cell for cell in doubtful if "," in cell)
    if len(marks) != 1:
        if with_comma and (delimiter == "," or marks or len(with_comma) < len(doubtful)):
            raise InputError(
                f"{source}: the comma in {with_comma[0]!r} may mark decimals or thousands. "
                "Write the numbers with a decimal point and no thousands separator."
            )
        return rows
    group = "." if marks == {","} else ","
    return [[cell.replace(group, "") if cell in doubtful else cell for cell in row] for row in rows]


def safe_cell(text: str) -> str:
    """Text that a spreadsheet shows as it is, and never evaluates."""
    # A spreadsheet that splits at semicolons or tabs starts a new cell there, whatever we quote.
    return re.sub(r"(^|[;\t\r\n])(?=[\s\"]*[-=+@＝＋－＠])", r"\1'", text)


def shortened(names: Sequence[object], most: int = 12) -> str:
    """A list for a message: "a, b, c and 7 more"."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(str, names[:most])) + more


def closest(word: str, known: Iterable[str]) -> str | None:
    """The known word that was probably meant."""
    import difflib

    return next(iter(difflib.get_close_matches(word, list(known), 1)), None)
