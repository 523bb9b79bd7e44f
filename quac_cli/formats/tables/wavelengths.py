"""`--wavelengths`: band centres typed on the command line or saved in a file."""

import os
import re
from itertools import dropwhile
from pathlib import Path

import numpy as np

from quac_cli.errors import InputError
from quac_cli.formats.envi.header import numbers, parse_header
from quac_cli.formats.limits import MAX_BANDS
from quac_cli.formats.units import MICROMETRES_BELOW, in_nanometres
from quac_cli.model.bands import Bands
from quac_cli.model.text import is_number, parse_number, plain, read_text, split_rows

PLAUSIBLE_NM = (100.0, 100_000.0)

Columns = tuple[list[float], list[float] | None]  # centres and widths

_UNIT = re.compile(r"(?<=\d) ?(nm|[uµμ]m)\b", re.IGNORECASE)
_WIDTH_TITLE = re.compile(r"fwhm|width|breite|largeur|^bw\b")
_CENTRE_TITLES = (
    re.compile(r"cent(er|re|ral)|\bcwl?\b"),
    re.compile(r"wave|wellenl|longueur|longitud|lambda|λ|\bw[vl]l?\b"),
)


def parse_wavelengths(argument: str) -> Bands:
    """Centres as `483,560,662`, or the name of a table or an ENVI header that has them."""
    is_list = re.fullmatch(r"[-+\d\s.,;eE{}\[\]()]*", plain(_UNIT.sub("", argument)))
    is_file = os.path.exists(argument) or not (is_list or "," in argument)  # noqa: PTH110 (a list may be a long name)
    source = argument if is_file else "--wavelengths"
    try:
        return _checked(*(_from_file(Path(argument)) if is_file else (_from_list(argument), None)))
    except ValueError as error:
        raise InputError(f"{source}: {error}. Give centres such as 483,560,662, or a file with a row a band.") from None


def _from_list(text: str) -> list[float]:
    text = _UNIT.sub("", text)
    return numbers(text, len(text.split()) if re.search(r"\d,\d+,?\s+\d+,\d", text) and "." not in text else None)


def _from_file(path: Path) -> Columns:
    text = read_text(path)
    if text.lstrip()[:4].upper() == "ENVI" and "=" in text:
        header = parse_header(text, str(path))
        return numbers(header.get("wavelength", "")), numbers(header.get("fwhm", "")) or None
    text = _UNIT.sub("", text)
    if text.lstrip().startswith(("{", "[")):
        return _from_list(text), None
    rows = split_rows(text, str(path))
    body = list(dropwhile(lambda row: not (_is_data(row) or _is_misspelt(row)), rows))
    titles = rows[len(rows) - len(body) - 1] if len(rows) > len(body) else []
    while body and not _is_data(body[-1]) and not any(re.match(r"[-+.]?\d", cell) for cell in body[-1]):
        body.pop()  # a footer
    if not body:
        return [], None
    if _has_decimal_commas(text, titles, body):
        return [parse_number(",".join(row)) for row in body], None
    labelled = len(body) == 2 and _WIDTH_TITLE.search(body[1][0].lower())
    if len(body) == 1 or labelled or (len(body[0]) > 4 and _is_run_of_centres(body[0])):
        return _from_lines(body)
    return _from_columns([title.lower().replace("_", " ") for title in titles], body)


def _is_data(row: list[str]) -> bool:
    """A title may hold a number, as in `Landsat 8 bands`, but holds more words."""
    count = sum(map(is_number, row))
    return (
        any(_could_be_centre(cell) for cell in row) and (is_number(row[0]) or is_number(row[-1]) or count > 1)
    ) or count == len(row)


def _is_misspelt(row: list[str]) -> bool:
    """A number with a slip in it must be reported, not skipped as a title."""
    return bool(re.fullmatch(r"\d[\d.,]*[^\d\s-]?[\d.,]*", row[0]))


def _could_be_centre(cell: str) -> bool:
    return is_number(cell) and (parse_number(cell) >= MICROMETRES_BELOW or not cell.isdigit())


def _has_decimal_commas(text: str, titles: list[str], body: list[list[str]]) -> bool:
    """Whether rows such as `483,5` are one number each, where they could be a centre and a width."""
    if not all(len(row) <= 2 and "".join(row).isdigit() for row in body) or not re.search(r"\d,\d", text):
        return False
    if titles and len(titles) > 1 and re.search(re.escape(titles[0]) + r'"?\s*,', text):
        return False
    pairs = [(int(row[0]), row[-1]) for row in body if len(row) == 2]
    if len(pairs) < len(body) or any(second.startswith("0") for _, second in pairs):
        return True
    if (
        len(pairs) > 1
        and all(first == pairs[0][0] + index for index, (first, _) in enumerate(pairs))
        and pairs[0][0] < 100
    ):
        return False  # band numbers and centres
    widths = [int(second) for _, second in pairs]
    erratic = len(pairs) > 20 and np.median(np.abs(np.diff(widths))) > 0.2 * np.median(widths)
    one_title = len(titles) == 1 and len(titles[0].split()) <= 2 and _CENTRE_TITLES[1].search(titles[0].lower())
    return bool(one_title or erratic) or any(int(second) > first / 2 for first, second in pairs)


def _is_run_of_centres(row: list[str]) -> bool:
    values = [parse_number(cell) for cell in row[1:] if is_number(cell)]
    return len(values) == len(row) - 1 and all(map(_could_be_centre, row[1:])) and 0 < max(values) < 10 * min(values)


def _from_lines(body: list[list[str]]) -> Columns:
    """Centres along a line: wrapped onto further lines, or with the widths on a second one."""
    lines = [[parse_number(cell) for cell in (row if is_number(row[0]) else row[1:])] for row in body]
    if len(lines) == 2 and len(lines[0]) == len(lines[1]) and _are_widths(lines[1], lines[0]):
        return lines[0], lines[1]
    return [value for line in lines for value in line], None


def _are_widths(values: list[float], centres: list[float]) -> bool:
    in_nm = [centre * 1000 if centre < MICROMETRES_BELOW < 100 * min(values) else centre for centre in centres]
    return all(value < 0.7 * centre for value, centre in zip(values, in_nm, strict=True))


def _from_columns(titles: list[str], body: list[list[str]]) -> Columns:
    size = max(map(len, body))
    columns = [[row[index] if index < len(row) else "" for row in body] for index in range(size)]
    if len(titles) >= size:
        width = next((index for index, title in enumerate(titles[:size]) if _WIDTH_TITLE.search(title)), None)
        for pattern in _CENTRE_TITLES:
            named = [index for index, title in enumerate(titles[:size]) if index != width and pattern.search(title)]
            if len(named) == 1:
                return _values(columns[named[0]]), None if width is None else _values(columns[width], "0")
    numeric = [column for column in columns if 2 * sum(map(is_number, column)) > len(column)]
    if len(numeric) > 1 and _is_index(numeric[0]):
        numeric = numeric[1:]
    elif len(numeric) > 2 and _is_index(numeric[-1]):
        numeric = numeric[:-1]
    if len(numeric) == 1:
        return _values(numeric[0]), None
    if len(numeric) == 2 and _are_widths(widths := _values(numeric[1], "0"), centres := _values(numeric[0])):
        return centres, widths
    raise ValueError("its columns are not a centre and a width; title them 'wavelength' and 'fwhm'")


def _is_index(column: list[str]) -> bool:
    """Whole numbers that begin too low for nanometres. Bands may be left out, and one may be called 8A."""
    if not all(re.fullmatch(r"\d+(\.0*|[aA])?", cell) or re.fullmatch(r"\d\.\d+e\+\d+", cell) for cell in column):
        return False
    values = [float(cell.rstrip("aA")) for cell in column]
    return min(values) < MICROMETRES_BELOW and all(value.is_integer() for value in values)


def _values(column: list[str], blank: str = "") -> list[float]:
    if not blank and "" in column:
        raise ValueError(f"band {column.index('') + 1} has no wavelength")
    return [parse_number(cell or blank) for cell in column]


def _checked(centres: list[float], widths: list[float] | None) -> Bands:
    if not 0 < len(centres) <= MAX_BANDS:
        raise ValueError(f"there are {len(centres) or 'no'} wavelengths")
    if widths and len(widths) != len(centres):
        raise ValueError(f"there are {len(widths)} widths for {len(centres)} wavelengths")
    if wrong := [value for value in centres if not 0 < value < np.inf] + [value for value in widths or () if value < 0]:
        raise ValueError(f"{wrong[0]:g} cannot be a wavelength or a width")
    bands = in_nanometres(np.array(centres), np.array(widths) if widths else None)
    if bands is None:
        raise ValueError("these are band numbers, not wavelengths")
    if not bands.within(*PLAUSIBLE_NM).all():
        raise ValueError(f"{min(centres):g} and {max(centres):g} are not both wavelengths in nm, or both in µm")
    return bands
