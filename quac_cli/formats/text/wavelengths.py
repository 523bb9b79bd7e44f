"""The band centres and widths of --wavelengths: typed as a list, or saved as a table, an ENVI header or a STAC item.

A table may be laid out in any way that people do it. Below the public function, a fault is a ValueError.
"""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from quac_cli.errors import InputError
from quac_cli.formats.cube.limits import MAX_BANDS
from quac_cli.formats.metadata.band_order import (
    SHORTEST_NM,
    Labels,
    band_order,
    counts_rows,
    order_by_names,
    order_warnings,
    titled_labels,
)
from quac_cli.formats.metadata.band_ranges import centres_and_widths, is_range, listed_ranges, tidy_ranges
from quac_cli.formats.metadata.envi_header import items, numbers, parse_header
from quac_cli.formats.metadata.units import MICROMETRES_BELOW, in_nanometres
from quac_cli.formats.stac.bands import NO_BANDS, stac_wavelengths
from quac_cli.model.bands import MOST_MULTISPECTRAL_BANDS, Bands
from quac_cli.model.message import MessageLog
from quac_cli.text_files import columns_of, is_number, parse_number, plain, read_text, split_rows, split_titles

PLAUSIBLE_NM = (100.0, 100_000.0)
WIDEST_BAND = 0.7  # of its centre

WAVELENGTH_TITLE = r"wave|wellenl|longueur|longitud|lambda|λ|\bw[vl]l?\b"
_CENTRE_TITLE = r"cent(er|re|ral)|\bcwl?\b"
_WIDTH_TITLE = r"fwhm|width|breite|largeur|^bw\b"
_LOWER_EDGE_TITLE = r"\b(min(imum)?|low(er)?|start|from|begin)\b"
_UPPER_EDGE_TITLE = r"\b(max(imum)?|high(er)?|upper|end|stop|to)\b"
_UNIT = r"(?i)(?<=\d) ?(nm|[uµμ]m)\b"
_YEAR = r"(19[89]|20[0-3])\d(\.0)?"


class _ListedBands(NamedTuple):
    """Centres and widths as they were read: unchecked, and in any unit."""

    centres: list[float]
    widths: list[float] | None = None

    def in_order(self, order: list[int] | None) -> "_ListedBands":
        """Return these rows of the list; all of it where there is no order, or the widths do not pair up."""
        if not order or (self.widths and len(self.widths) != len(self.centres)):
            return self
        widths = [self.widths[row] for row in order] if self.widths else None
        return _ListedBands([self.centres[row] for row in order], widths)


def parse_wavelengths(
    argument: str, image: str = "", names: Sequence[str] | None = None, log: MessageLog | None = None
) -> Bands:
    """Read centres such as `483,560,662`, or the table, ENVI header or STAC item that the argument names.

    Rows with band numbers or names are put in the order of the image, which has this file name and these band names.
    Where that order could be wrong, a warning is added to the `log`.
    """
    is_list = "," in argument or re.fullmatch(r"[-+\d\s.,;eE{}\[\]()]*", plain(_without_units(argument)))
    is_file = os.path.exists(argument) or not is_list  # noqa: PTH110 - Path.exists raises on a long list
    try:
        if is_file:
            return _checked(_from_file(Path(argument), image, names, [] if log is None else log))
        return _checked(_from_list(argument))
    except ValueError as error:
        source = argument if is_file else "--wavelengths"
        raise InputError(
            f"{source}: {error}. Give centres such as 483,560,662, or a file with a row for each band."
        ) from None


def _checked(listed: _ListedBands) -> Bands:
    """Check the centres and widths, and convert them to nm."""
    centres, widths = listed
    if not 0 < len(centres) <= MAX_BANDS:
        raise ValueError(f"there are {len(centres) or 'no'} wavelengths")
    if widths and len(widths) != len(centres):
        raise ValueError(f"there are {len(widths)} widths for {len(centres)} wavelengths")
    wrong = [centre for centre in centres if not 0 < centre < np.inf]
    wrong += [width for width in widths or () if width < 0]
    if wrong:
        raise ValueError(f"{wrong[0]:g} cannot be a wavelength or a width")
    bands = in_nanometres(np.array(centres), np.array(widths) if widths else None)
    if bands is None:
        raise ValueError("these are band numbers, not wavelengths")
    if not bands.within(*PLAUSIBLE_NM).all():
        raise ValueError(f"{min(centres):g} and {max(centres):g} are not both wavelengths in nm, or both in µm")
    return bands


def _from_file(path: Path, image: str, names: Sequence[str] | None, log: MessageLog) -> _ListedBands:
    """Read a file by what its text looks like, and put its bands in the image's order."""
    text = read_text(path)
    if text.lstrip()[:4].upper() == "ENVI" and "=" in text:
        return _from_header(text, str(path), names)
    if re.match(r'\s*(\[\s*)?\{\s*"[^"]*"\s*:', text):
        return _from_stac(text, image, names, log)
    if text.lstrip().startswith(("{", "[")):
        return _from_list(text)
    listed, labels = _from_table(tidy_ranges(_without_units(text)), str(path))
    log += order_warnings(path.name, labels, names, listed.centres)
    return listed.in_order(band_order(labels, names, listed.centres))


def _from_list(text: str) -> _ListedBands:
    """Read a plain list of centres, or of ranges such as 450-520."""
    text = _without_units(text)
    if ranges := listed_ranges(text):
        return _ListedBands(*ranges)
    has_decimal_commas = re.search(r"\d,\d+,?\s+\d+,\d", text) and "." not in text
    return _ListedBands(numbers(text, len(text.split()) if has_decimal_commas else None))


def _from_header(text: str, source: str, names: Sequence[str] | None) -> _ListedBands:
    """Read the bands of an ENVI header, in the image's order where both have the same band names."""
    header = parse_header(text, source)
    wavelengths = header.get("wavelength", "")
    centres, spans = listed_ranges(wavelengths) or (numbers(wavelengths), None)
    labels = items(header.get("band names", ""))
    order = order_by_names([labels], names) if len(labels) == len(centres) else None
    return _ListedBands(centres, numbers(header.get("fwhm", "")) or spans).in_order(order)


def _from_stac(text: str, image: str, names: Sequence[str] | None, log: MessageLog) -> _ListedBands:
    """Read the bands that a STAC item lists for the image."""
    import json

    try:
        item = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"it is not valid JSON ({error})") from None
    centres, widths = stac_wavelengths(item, image, names, log)
    if not centres:
        raise ValueError(NO_BANDS)
    if 0 in centres:
        raise ValueError(f"band {centres.index(0) + 1} has no wavelength")
    return _ListedBands(centres, widths)


def _from_table(text: str, source: str) -> tuple[_ListedBands, list[Labels]]:
    """Read a table's bands as they are listed, and the columns that number or name them."""
    titles, body = split_titles(split_rows(text, source), lambda row: _is_data(row) or _is_mistyped(row))
    while body and _is_footer(body[-1]):
        body.pop()
    if not body:
        return _ListedBands([]), []
    if _has_decimal_commas(text, titles, body):
        return _ListedBands([parse_number(",".join(row)) for row in body]), []
    if _runs_along_lines(body):
        listed = _from_lines(body)
        count = len(listed.centres)
        return listed, [titles[-count:]] if len(titles) in (count, count + 1) else []
    columns = columns_of(body)
    if len(titles) < len(columns):
        titles = []
    titles = [title.lower().replace("_", " ") for title in titles[: len(columns)]]
    return _from_titled(titles, columns) or _from_untitled(columns), _label_columns(titles, columns)


def _from_lines(body: list[list[str]]) -> _ListedBands:
    """Read centres that run along a line: wrapped onto further lines, or with the widths on a second one."""
    cells = [row if is_number(row[0]) or is_range(row[0]) else row[1:] for row in body]
    if len(cells) == 1 and any(map(is_range, cells[0])):
        return _ListedBands(*centres_and_widths(cells[0]))
    lines = [[parse_number(cell) for cell in row] for row in cells]
    if len(lines) == 2 and len(lines[0]) == len(lines[1]) and _are_widths(lines[1], lines[0]):
        return _ListedBands(*lines)
    return _ListedBands([value for line in lines for value in line])


def _from_titled(titles: list[str], columns: list[list[str]]) -> _ListedBands | None:
    """Read the columns by their titles, or from a column of ranges. Stated centres and widths come before edges."""
    from_edges, edge_columns = _from_edges(titles, columns)
    width_column = next((one for one in _titled(_WIDTH_TITLE, titles) if one not in edge_columns), None)
    if width_column is not None:
        widths: list[float] | None = _parse_widths(columns[width_column])
    else:
        widths = from_edges.widths if from_edges else None
    for pattern in (_CENTRE_TITLE, WAVELENGTH_TITLE):
        found = [column for column in _titled(pattern, titles) if column not in (*edge_columns, width_column)]
        if len(found) == 1:
            return _ListedBands(_parse_centres(columns[found[0]]), widths)
    return _ListedBands(from_edges.centres, widths) if from_edges else None


def _from_edges(titles: list[str], columns: list[list[str]]) -> tuple[_ListedBands | None, list[int]]:
    """Read the bands from a column of ranges, or from columns of lower and upper edges. Return those columns too."""
    of_ranges = [column for column, cells in enumerate(columns) if any(map(is_range, cells))]
    if len(of_ranges) > 1:
        raise ValueError(f"{len(of_ranges)} of its columns hold ranges; keep the one that is this image's")
    if of_ranges:
        return _ListedBands(*centres_and_widths(columns[of_ranges[0]])), of_ranges
    lower, upper = _titled(_LOWER_EDGE_TITLE, titles), _titled(_UPPER_EDGE_TITLE, titles)
    if len(lower) != 1 or len(upper) != 1 or lower == upper:
        return None, []
    lows, highs = columns[lower[0]], columns[upper[0]]
    if not all(map(_could_be_centre, lows + highs)):
        return None, []
    ranges = [f"{parse_number(low)}-{parse_number(high)}" for low, high in zip(lows, highs, strict=True)]
    try:
        return _ListedBands(*centres_and_widths(ranges)), lower + upper
    except ValueError:  # the least and the greatest of something else, such as radiance
        return None, []


def _from_untitled(columns: list[list[str]]) -> _ListedBands:
    """Read a column of centres, and perhaps one of widths. Words and band numbers beside them are passed over."""
    numeric = [column for column in columns if 2 * sum(map(is_number, column)) > len(column)]
    if len(numeric) > 1 and _are_band_numbers(numeric[0]):
        del numeric[0]
    elif len(numeric) > 2 and _are_band_numbers(numeric[-1]):
        del numeric[-1]
    if len(numeric) == 1:
        return _ListedBands(_parse_centres(numeric[0]))
    if len(numeric) == 2:
        widths = _parse_widths(numeric[1])
        centres = _parse_centres(numeric[0])
        if _are_widths(widths, centres):
            return _ListedBands(centres, widths)
    raise ValueError("its columns are not a centre and a width; title them 'wavelength' and 'fwhm'")


def _label_columns(titles: list[str], columns: list[list[str]]) -> list[Labels]:
    """Return the columns that number or name the bands, the most telling first."""
    varying = [column for column in columns if len(set(column)) > 1]
    words = [column for column in varying if all(map(_is_word, column))]
    if titled := titled_labels(titles, columns):
        return [*titled, *words]
    if len(columns) == 1:
        return []
    first_other = next((column for column in varying if column not in words), None)
    if first_other and _are_band_numbers(first_other):
        return [*words, first_other]
    return [*words, *filter(counts_rows, columns)]


def _titled(pattern: str, titles: list[str]) -> list[int]:
    """Return the columns whose titles hold the pattern."""
    return [column for column, title in enumerate(titles) if re.search(pattern, title)]


def _parse_centres(column: list[str]) -> list[float]:
    if "" in column:
        raise ValueError(f"band {column.index('') + 1} has no wavelength")
    return [parse_number(cell) for cell in column]


def _parse_widths(column: list[str]) -> list[float]:
    """Parse a column of widths, with 0 for one that is left empty."""
    return [parse_number(cell or "0") for cell in column]


def _without_units(text: str) -> str:
    return re.sub(_UNIT, "", text)


def _is_data(row: list[str]) -> bool:
    """Tell whether a row describes bands. A title may hold a number, as in `Landsat 8 bands`, but holds more words."""
    count = sum(map(is_number, row))
    has_centre = any(map(_could_be_centre, row)) and (is_number(row[0]) or is_number(row[-1]) or count > 1)
    return has_centre or count == len(row) or any(map(_could_be_band_range, row))


def _is_mistyped(row: list[str]) -> bool:
    """Tell whether a row begins with a mistyped number, which must be reported, and not skipped as a title."""
    return bool(re.fullmatch(r"\d[\d.,]*[^\d\s-]?[\d.,]*", row[0]))


def _is_footer(row: list[str]) -> bool:
    return not _is_data(row) and not any(re.match(r"[-+.]?\d", cell) for cell in row)


def _runs_along_lines(body: list[list[str]]) -> bool:
    """Tell whether the table has its bands side by side, and not one a row."""
    if len(body) == 1 or (len(body) == 2 and re.search(_WIDTH_TITLE, body[1][0].lower())):
        return True
    cells = body[0][1:]  # the first may be a title
    if len(cells) < 4 or not all(map(_could_be_centre, cells)):
        return False
    values = [parse_number(cell) for cell in cells]
    return 0 < max(values) < 10 * min(values)


def _has_decimal_commas(text: str, titles: list[str], body: list[list[str]]) -> bool:
    """Tell whether rows such as `483,5` are one number each, where they could be a centre and a width."""
    if not all(len(row) <= 2 and "".join(row).isdigit() for row in body) or not re.search(r"\d,\d", text):
        return False
    if len(titles) > 1 and re.search(re.escape(titles[0]) + r'"?\s*,', text):
        return False  # a comma separates the titles too
    pairs = [row for row in body if len(row) == 2]
    firsts = [int(first) for first, _ in pairs]
    if len(pairs) < len(body) or any(second.startswith("0") for _, second in pairs):
        return True
    seconds = [int(second) for _, second in pairs]
    if _are_numbered_centres(firsts, seconds):
        return False
    if len(titles) == 1 and len(titles[0].split()) <= 2 and re.search(WAVELENGTH_TITLE, titles[0].lower()):
        return True
    # A spectrometer's widths change smoothly, and no band is half as wide as its centre.
    if len(body) > MOST_MULTISPECTRAL_BANDS and np.median(np.abs(np.diff(seconds))) > 0.2 * np.median(seconds):
        return True
    return any(second > first / 2 for first, second in zip(firsts, seconds, strict=True))


def _are_numbered_centres(firsts: list[int], seconds: list[int]) -> bool:
    """Tell whether rows such as `3,662` are band numbers and centres. Micrometres repeat their whole part, or are 0."""
    if len(firsts) < 2 or len(set(firsts)) < len(firsts) or min(firsts) >= MICROMETRES_BELOW:
        return False
    without_gaps = max(firsts) - min(firsts) == len(firsts) - 1
    return without_gaps or (min(firsts) > 0 and min(seconds) >= SHORTEST_NM)


def _are_band_numbers(column: list[str]) -> bool:
    """Tell whether a column holds whole numbers that begin too low for nm. There may be gaps, and an 8A."""
    if not all(re.fullmatch(r"\d+(\.0*|[aA])?|\d\.\d+e\+\d+", cell) for cell in column):
        return False
    values = [float(cell.rstrip("aA")) for cell in column]
    return min(values) < MICROMETRES_BELOW and all(value.is_integer() for value in values)


def _are_widths(values: list[float], centres: list[float]) -> bool:
    """Tell whether values are small enough to be the widths of these centres. They may be in nm beside µm."""
    if 100 * min(values, default=0) > MICROMETRES_BELOW:
        centres = [1000 * centre if centre < MICROMETRES_BELOW else centre for centre in centres]
    return all(value < WIDEST_BAND * centre for value, centre in zip(values, centres, strict=True))


def _could_be_centre(cell: str) -> bool:
    """Tell whether a cell is a number other than a small whole one, which would count the bands."""
    return is_number(cell) and (parse_number(cell) >= MICROMETRES_BELOW or not cell.isdigit())


def _could_be_band_range(cell: str) -> bool:
    """Tell whether a cell is a range, but not one of years in a title."""
    return is_range(cell) and not re.fullmatch(f"{_YEAR}-{_YEAR}", cell)


def _is_word(cell: str) -> bool:
    return cell[:1].isalpha() and not is_number(cell)
