"""Reading text files, numbers and tables as people, Windows and spreadsheets save them."""

import codecs
import io
import re
import stat
from collections.abc import Callable, Iterable
from pathlib import Path

from quac_cli.errors import InputError

TEXT_LIMIT = 16 * 2**20  # bytes; the longest real header or table is under a hundredth of this

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = str.maketrans(
    dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u2212\u2012\u2013", "-")
    | dict.fromkeys("\u200b\u200e\u200f\ufeff", "")
)
_FULL_WIDTH = str.maketrans("．，－＋", ".,-+")  # as East Asian keyboards type them; float() knows their digits

# Patterns that are compiled on first use, since most runs need none of them.
_DECIMAL_COMMA = r"(?i)[-+]?\d*,\d+(e[-+]?\d+)?"
_THOUSANDS = r"[-+]?[1-9]\d{0,2}(?P<group>[ ,.'’])\d{3}((?P=group)\d{3})*((?!(?P=group))[.,]\d+)?"
_DECIMAL_OR_THOUSANDS = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"  # 1,234: a thousand and more, or one and a bit
_SUMMARY = (
    r"(?i)((grand |sub-? ?)?tota(l[es]?|al|ux)|sum(me|a|s)?|somm[ae]|gesamt(summe|ergebnis)?|ergebnis|count|anzahl"
    r"|means?|averages?|avg|median|mittel(wert)?|durchschnitt|moyenne|promedio|gemiddelde"
    r"|sd|std|st(d|andard)?\.? ?dev(iation)?|合计|总计|平均|合計|итого|всего)[ .:]*(\(.*\))?"
)


def read_text(path: Path, limit: int = TEXT_LIMIT) -> str:
    """Read and decode a text file of at most `limit` bytes."""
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


def decode(data: bytes) -> str:
    """Decode text in whichever encoding the bytes show, and put a line feed alone between its lines."""
    text = _in_its_encoding(data).lstrip("\ufeff").rstrip("\0\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def plain(text: str) -> str:
    """Trim text, and put ordinary spaces and minus signs in place of their typographic doubles."""
    return (text if text.isascii() else text.translate(_LOOKALIKES)).strip()


def parse_number(cell: str) -> float:
    """Parse a number with a decimal point or comma, and perhaps grouped thousands. Raises ValueError otherwise."""
    text = cell.strip() if cell.isascii() else plain(cell).translate(_FULL_WIDTH)
    if "_" not in text:  # Python alone takes 1_2 for a number
        try:
            return float(text)
        except ValueError:
            pass
    if "," in text and re.fullmatch(_DECIMAL_COMMA, text):
        return float(text.replace(",", "."))
    if text[-1:].isdecimal() and (grouped := re.fullmatch(_THOUSANDS, text)):
        return float(text.replace(grouped["group"], "").replace(",", "."))
    raise ValueError(f"{cell[:40]!r} is not a number")


def is_number(cell: str) -> bool:
    """Tell whether `parse_number` can read a cell."""
    try:
        parse_number(cell)
    except ValueError:
        return False
    return True


def read_rows(path: Path) -> list[list[str]]:
    """Read a table from a file, as `split_rows` does from text."""
    return split_rows(read_text(path), str(path))


def is_comment(line: str) -> bool:
    """Tell whether a line begins with #."""
    return plain(line).startswith("#")


def is_summary_label(cell: str) -> bool:
    """Tell whether a cell labels a row of totals or means, as a spreadsheet adds below a table."""
    return bool(re.fullmatch(_SUMMARY, plain(cell)))


def split_rows(text: str, source: str, is_left_out: Callable[[str], bool] = is_comment) -> list[list[str]]:
    """Split a table into rows of trimmed cells, ready for `parse_number`.

    The delimiter is found from the text. Blank rows and # comments are left out. Errors name the `source`.
    """
    import csv

    if "\0" in text:
        raise InputError(f"{source} is not a text file. Save it as CSV.")
    lines = [line for line in text.translate(_LOOKALIKES).split("\n") if line.strip() and not is_left_out(line)]
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?[,;\s]*', lines[0], re.IGNORECASE)):
        delimiter = declared[1]
        del lines[0]
    else:
        delimiter = _find_delimiter(lines)
    if delimiter == " ":
        lines = [" ".join(line.split()) for line in lines]
    try:
        table = csv.reader(io.StringIO("\n".join(lines)), delimiter=delimiter, skipinitialspace=True)
        rows = [[_unwrapped(cell) for cell in row] for row in table]
    except (csv.Error, ValueError) as error:
        raise InputError(f"{source} cannot be read as a table: {error}.") from None
    return _settle_decimal_mark(_without_margins(rows), delimiter, source)


def split_titles(rows: list[list[str]], is_data: Callable[[list[str]], bool]) -> tuple[list[str], list[list[str]]]:
    """Return the row above the first row of data, empty if there is none, and the rows from there to any totals."""
    start = next((index for index, row in enumerate(rows) if is_data(row)), len(rows))
    end = len(rows)
    while end > start + 1 and is_summary_label(rows[end - 1][0]):
        end -= 1
    return rows[start - 1] if start else [], rows[start:end]


def columns_of(rows: list[list[str]], least: int = 0) -> list[list[str]]:
    """Turn rows into at least `least` columns. Short rows are filled up with empty cells."""
    count = max([least, *map(len, rows)])
    return [[row[column] if column < len(row) else "" for row in rows] for column in range(count)]


def safe_cell(text: str) -> str:
    """Escape text so that a spreadsheet shows it as it is, and never evaluates it."""
    # A spreadsheet that splits at semicolons or tabs starts a new cell there, whatever we quote.
    return re.sub(r"(^|[;\t\r\n])(?=[\s\"]*[-=+@＝＋－＠])", r"\1'", text)


def closest(word: str, known: Iterable[str]) -> str | None:
    """Return the known word that a misspelt one was probably meant to be, if there is one."""
    import difflib

    return next(iter(difflib.get_close_matches(word, list(known), 1)), None)


def _in_its_encoding(data: bytes) -> str:
    """Decode bytes by their byte order mark, or else as UTF-16, UTF-8 or Windows-1252, whichever they look like."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    start = data[:512].rstrip(b"\0")
    even_zeros, odd_zeros = start[::2].count(0), start[1::2].count(0)
    if abs(even_zeros - odd_zeros) > len(start) // 4:  # UTF-16 of mostly Latin text has a zero in every other byte
        return data.decode("utf-16-be" if even_zeros > odd_zeros else "utf-16-le", "replace")
    if data.isascii():
        return data.decode()
    # Each byte that is not UTF-8 is taken as Windows-1252, so a file edited in both keeps all its letters.
    letters = bytes(range(128, 256)).decode("cp1252", "replace")
    return data.decode("utf-8", "surrogateescape").translate(dict(enumerate(letters, 0xDC80)))


def _find_delimiter(lines: list[str]) -> str:
    """Return the delimiter of the rows that hold numbers: titles and footers have punctuation of their own."""
    unquoted = [re.sub(r'"[^"]*"', "0", line) for line in lines]
    rows = [line for line in unquoted if sum(map(str.isdigit, line)) > sum(map(str.isalpha, line))] or unquoted
    for mark in ";\t|":
        if _is_delimiter(mark, rows):
            return mark
    has_commas = any("," in line for line in rows)
    return "," if has_commas and 2 * sum(map(_is_split_by_spaces, rows)) <= len(rows) else " "


def _is_delimiter(mark: str, rows: list[str]) -> bool:
    """Tell whether a semicolon, a tab or a bar separates the cells of most rows."""
    if mark == "\t" and any(re.search(r",\s*\t|\t\s*,", line) for line in rows):
        return False  # the tabs only line up what commas separate
    count = sum(mark in line.strip(f"{mark} ") for line in rows)
    if mark == ";":
        # A trailing one alone is an empty column, unless commas with decimal points do the separating.
        count = max(count, sum(mark in line and not ("," in line and "." in line) for line in rows))
    return 2 * count > len(rows)


def _is_split_by_spaces(line: str) -> bool:
    """Tell whether a line has spaces between numbers, and no comma that could be more than a decimal mark."""
    return bool(re.search(r"\d\s+[-+.\d]", line)) and not re.search(r",\s|\s,|,\S*,", line)


def _unwrapped(cell: str) -> str:
    """Trim a cell, and remove the equals sign and quotes that keep a spreadsheet from reformatting a number."""
    text = cell.strip()
    bare = text.removeprefix("=").strip("\"'")
    return bare if bare != text and is_number(bare) else text


def _without_margins(rows: list[list[str]]) -> list[list[str]]:
    """Remove the empty rows and columns with which spreadsheets pad a table."""
    rows = [row for row in rows if any(row)]
    filled = [[column for column, cell in enumerate(row) if cell] for row in rows]
    left = min((columns[0] for columns in filled), default=0)
    return [row[left : columns[-1] + 1] for row, columns in zip(rows, filled, strict=True)]


def _settle_decimal_mark(rows: list[list[str]], delimiter: str, source: str) -> list[list[str]]:
    """Rewrite cells such as 1,234 and 1.234 by the decimal mark that the table's other numbers use."""
    numbers = {cell for row in rows for cell in row if is_number(cell)}
    doubtful = set(filter(re.compile(_DECIMAL_OR_THOUSANDS).fullmatch, numbers))
    decimal_marks = {found[1] for cell in numbers - doubtful if (found := re.search(r"([.,])[^.,]*$", cell))}
    if len(decimal_marks) == 1:
        thousands_mark = "." if decimal_marks == {","} else ","
        return [[cell.replace(thousands_mark, "") if cell in doubtful else cell for cell in row] for row in rows]
    with_comma = sorted(cell for cell in doubtful if "," in cell)
    if with_comma and (delimiter == "," or decimal_marks or len(with_comma) < len(doubtful)):
        raise InputError(
            f"{source}: the comma in {with_comma[0]!r} may mark decimals or thousands. "
            "Write the numbers with a decimal point and no thousands separator."
        )
    return rows
