"""A table of wavelengths, in whichever way a person has laid it out."""

import re
from contextlib import suppress
from itertools import dropwhile

import numpy as np

from quac_cli.formats.ranges import centres_and_widths, is_range
from quac_cli.formats.tables.band_order import SHORTEST_NM, Labels, counts_rows, titled_labels
from quac_cli.formats.units import MICROMETRES_BELOW
from quac_cli.model.text import is_number, parse_number, split_rows

Columns = tuple[list[float], list[float] | None]  # centres and widths

_WIDTH_TITLE = re.compile(r"fwhm|width|breite|largeur|^bw\b")
_EDGE_TITLES = (
    re.compile(r"\b(min(imum)?|low(er)?|start|from|begin)\b"),
    re.compile(r"\b(max(imum)?|high(er)?|upper|end|stop|to)\b"),
)
_CENTRE_TITLES = (
    re.compile(r"cent(er|re|ral)|\bcwl?\b"),
    re.compile(r"wave|wellenl|longueur|longitud|lambda|λ|\bw[vl]l?\b"),
)


def read_table(text: str, source: str) -> tuple[Columns, list[Labels]]:
    """The values as they are listed, and whatever numbers or names the bands."""
    rows = split_rows(text, source)
    body = list(dropwhile(lambda row: not (_is_data(row) or _is_misspelt(row)), rows))
    titles = rows[len(rows) - len(body) - 1] if len(rows) > len(body) else []
    while body and not _is_data(body[-1]) and not any(re.match(r"[-+.]?\d", cell) for cell in body[-1]):
        body.pop()  # a footer
    if not body:
        return ([], None), []
    if _has_decimal_commas(text, titles, body):
        return ([parse_number(",".join(row)) for row in body], None), []
    labelled = len(body) == 2 and _WIDTH_TITLE.search(body[1][0].lower())
    if len(body) == 1 or labelled or (len(body[0]) > 4 and _is_run_of_centres(body[0])):
        centres, widths = _from_lines(body)
        return (centres, widths), [titles[-len(centres) :]] if 0 <= len(titles) - len(centres) <= 1 else []
    columns = [[row[index] if index < len(row) else "" for row in body] for index in range(max(map(len, body)))]
    titles = [title.lower().replace("_", " ") for title in titles[: len(columns)]] * (len(titles) >= len(columns))
    return _from_titled(titles, columns) or _from_untitled(columns), _labels(titles, columns)


def _is_data(row: list[str]) -> bool:
    """A title may hold a number, as in `Landsat 8 bands`, but holds more words."""
    count = sum(map(is_number, row))
    has_centre = any(map(_could_be_centre, row)) and (is_number(row[0]) or is_number(row[-1]) or count > 1)
    return has_centre or count == len(row) or any(map(_could_be_band, row))


def _could_be_band(cell: str) -> bool:
    """A range, but not one of years in a title."""
    return is_range(cell) and not re.fullmatch(r"(19[89]|20[0-3])\d(\.0)?-(19[89]|20[0-3])\d(\.0)?", cell)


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
    if _are_numbered_centres([first for first, _ in pairs], [int(second) for _, second in pairs]):
        return False
    widths = [int(second) for _, second in pairs]
    erratic = len(pairs) > 20 and np.median(np.abs(np.diff(widths))) > 0.2 * np.median(widths)
    one_title = len(titles) == 1 and len(titles[0].split()) <= 2 and _CENTRE_TITLES[1].search(titles[0].lower())
    return bool(one_title or erratic) or any(int(second) > first / 2 for first, second in pairs)


def _are_numbered_centres(firsts: list[int], seconds: list[int]) -> bool:
    """Whether rows such as `3,662` are band numbers and centres. Micrometres repeat their whole part, or are 0."""
    if len(firsts) < 2 or len(set(firsts)) < len(firsts) or min(firsts) >= MICROMETRES_BELOW:
        return False
    without_gaps = max(firsts) - min(firsts) == len(firsts) - 1
    return without_gaps or (min(firsts) > 0 and min(seconds) >= SHORTEST_NM)


def _is_run_of_centres(row: list[str]) -> bool:
    values = [parse_number(cell) for cell in row[1:] if is_number(cell)]
    return len(values) == len(row) - 1 and all(map(_could_be_centre, row[1:])) and 0 < max(values) < 10 * min(values)


def _from_lines(body: list[list[str]]) -> Columns:
    """Centres along a line: wrapped onto further lines, or with the widths on a second one."""
    cells = [row if is_number(row[0]) or is_range(row[0]) else row[1:] for row in body]
    if len(cells) == 1 and any(map(is_range, cells[0])):
        return centres_and_widths(cells[0])
    lines = [[parse_number(cell) for cell in row] for row in cells]
    if len(lines) == 2 and len(lines[0]) == len(lines[1]) and _are_widths(lines[1], lines[0]):
        return lines[0], lines[1]
    return [value for line in lines for value in line], None


def _are_widths(values: list[float], centres: list[float]) -> bool:
    in_nm = [centre * 1000 if centre < MICROMETRES_BELOW < 100 * min(values) else centre for centre in centres]
    return all(value < 0.7 * centre for value, centre in zip(values, in_nm, strict=True))


def _labels(titles: list[str], columns: list[list[str]]) -> list[Labels]:
    """The columns that number or name the bands."""
    words = [column for column in columns if len(set(column)) > 1 and all(map(_is_word, column))]
    first = [column for column in columns if len(set(column)) > 1 and column not in words][:1]
    counters = [column for column in first if _is_index(column)] or list(filter(counts_rows, columns))
    titled = titled_labels(titles, columns)
    return [*titled, *words] if titled else [*words, *counters] if len(columns) > 1 else []


def _is_word(cell: str) -> bool:
    return cell[:1].isalpha() and not is_number(cell)


def _from_titled(titles: list[str], columns: list[list[str]]) -> Columns | None:
    """By the titles, or by a column of ranges. Stated centres and widths come before those of the edges."""
    spanned, edges = _from_edges(titles, columns)
    rest = {index: title for index, title in enumerate(titles) if index not in edges}
    width = next((index for index, title in rest.items() if _WIDTH_TITLE.search(title)), None)
    widths = (spanned and spanned[1]) if width is None else _values(columns[width], "0")
    for pattern in _CENTRE_TITLES:
        named = [index for index, title in rest.items() if index != width and pattern.search(title)]
        if len(named) == 1:
            return _values(columns[named[0]]), widths
    return (spanned[0], widths) if spanned else None


def _from_edges(titles: list[str], columns: list[list[str]]) -> tuple[Columns | None, list[int]]:
    """The bands from a column of ranges, or from columns of lower and upper edges; and those columns."""
    ranges = [index for index, column in enumerate(columns) if any(map(is_range, column))]
    if len(ranges) > 1:
        raise ValueError(f"{len(ranges)} of its columns hold ranges; keep the one that is this image's")
    if ranges:
        return centres_and_widths(columns[ranges[0]]), ranges
    found = [[index for index, title in enumerate(titles) if edge.search(title)] for edge in _EDGE_TITLES]
    if [len(indexes) for indexes in found] != [1, 1] or found[0] == found[1]:
        return None, []
    edges = found[0] + found[1]
    if not all(_could_be_centre(cell) for index in edges for cell in columns[index]):
        return None, []
    pairs = zip(*(_values(columns[index]) for index in edges), strict=True)
    with suppress(ValueError):  # the least and the greatest of something else, such as radiance
        return centres_and_widths([f"{low}-{high}" for low, high in pairs]), edges
    return None, []


def _from_untitled(columns: list[list[str]]) -> Columns:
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
