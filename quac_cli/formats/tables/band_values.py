"""A file of scale factors or offsets, one for each band, for --src-scale and --src-offset."""

import re
from collections.abc import Sequence
from itertools import dropwhile, pairwise
from pathlib import Path

from quac_cli.errors import InputError
from quac_cli.formats.tables.band_order import (
    SHORTEST_NM,
    Labels,
    band_number,
    band_order,
    counts_rows,
    order_by_names,
    order_warnings,
    titled_labels,
)
from quac_cli.model.text import is_number, parse_number, read_rows

TITLES = {"scale": re.compile(r"scale|gain|mult"), "offset": re.compile(r"offset|bias|add")}


def read_band_values(
    path: Path,
    kind: str,
    names: Sequence[str] | None = None,
    sensor_names: Sequence[str] = (),
    warnings: list[str] | None = None,
) -> list[float]:
    """One line or column of numbers, or the column that is titled for this `kind`: scale or offset.

    Rows with band numbers or names are put in the order of the image, whose bands have these `names`
    or, by their wavelengths, these `sensor_names`.
    Where that order could be wrong, a sentence is added to `warnings`.
    """
    rows = read_rows(path)
    body = list(dropwhile(_is_title, rows))
    titles = [title.lower() for title in rows[len(rows) - len(body) - 1]] if len(rows) > len(body) else []
    if {"gain", "offset", "good"} <= set(titles):
        raise InputError(f"{path} is a gain and offset table of quac, not a calibration. Use it with `quac apply`.")
    try:
        cells, labels = _cells(titles, body, kind)
        if (
            len(sensor_names) == len(cells)
            and not order_by_names(labels, names)
            and order_by_names(labels, sensor_names)
        ):
            names = sensor_names
        if warnings is not None:
            warnings += order_warnings(path.name, labels, names)
        return [parse_number(cells[row]) for row in band_order(labels, names) or range(len(cells))]
    except ValueError as error:
        raise InputError(
            f"{path}: {error}. Give one number a line, or a table with a column titled '{kind}'."
        ) from None


def _is_title(row: list[str]) -> bool:
    """A number with a slip in it must be reported, not skipped as a title."""
    return not (re.match(r"[-+.]?\d", row[0]) or (len(row) > 1 and re.match(r"[-+.]?\d", row[-1])))


def _cells(titles: list[str], body: list[list[str]], kind: str) -> tuple[list[str], list[Labels]]:
    """The values as they are listed, and whatever numbers or names the bands."""
    if not body:
        raise ValueError("it holds no numbers")
    titled = any(pattern.search(title) for title in titles for pattern in TITLES.values())
    width = max(*map(len, body), len(titles) if titled else 0)
    columns = [[row[index] if index < len(row) else "" for row in body] for index in range(width)]
    if len(titles) == width:
        named = [column for title, column in zip(titles, columns, strict=True) if TITLES[kind].search(title)]
        if len(named) == 1:
            first = [column for column in columns[:1] if column is not named[0] and _labels_bands(column)]
            return named[0], titled_labels(titles, columns) or [*first]
        if titled:
            raise ValueError(f"{'several columns are' if named else 'no column is'} titled for the {kind}")
    if width == 2 and set(columns[0]) <= {"0", "-0"} and all(map(str.isdigit, columns[1])):
        return [",".join(row) for row in body], []  # decimal commas
    if len(body) == 1:
        return body[0], [titles] if len(titles) == width else []
    if width == 1 or (width == 2 and _are_wavelengths(columns[0])):
        return columns[-1], []
    if width == 2 and (_labels_bands(columns[0]) or titled_labels(titles[:1], columns)):
        return columns[1], [columns[0]]
    raise ValueError(f"it is not clear which of its {width} columns holds the {kind}")


def _labels_bands(column: list[str]) -> bool:
    """Names, or numbers that count the rows."""
    if all(map(is_number, column)):
        return counts_rows(column)
    return all(re.match(r"[^\W\d]", cell) or band_number(cell) for cell in column)


def _are_wavelengths(column: list[str]) -> bool:
    """Ascending, and in nm."""
    if not all(map(is_number, column)):
        return False
    values = [parse_number(cell) for cell in column]
    return values[0] >= SHORTEST_NM and all(first < second for first, second in pairwise(values))
