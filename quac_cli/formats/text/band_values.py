"""A file of scale factors or offsets, one for each band, for --src-scale and --src-offset."""

import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from quac_cli.errors import InputError
from quac_cli.formats.metadata.band_order import (
    SHORTEST_NM,
    Labels,
    band_order,
    counts_rows,
    label_number,
    order_by_names,
    order_warnings,
    titled_labels,
)
from quac_cli.model.message import MessageLog
from quac_cli.text_files import columns_of, is_number, parse_number, read_rows, split_titles

TITLES = {"scale": r"scale|gain|mult", "offset": r"offset|bias|add"}


def read_band_values(
    path: Path,
    kind: str,
    names: Sequence[str] | None = None,
    sensor_names: Sequence[str] = (),
    log: MessageLog | None = None,
) -> list[float]:
    """Read one line or column of numbers, or the column that is titled for this `kind`: scale or offset.

    Rows with band numbers or names are put in the order of the image, whose bands have these `names`
    or, by their wavelengths, these `sensor_names`.
    Where that order could be wrong, a warning is added to the `log`.
    """
    titles, body = split_titles(read_rows(path), _holds_values)
    titles = [title.lower() for title in titles]
    if {"gain", "offset", "good"} <= set(titles):
        raise InputError(f"{path} is a gain and offset table of quac, not a calibration. Use it with `quac apply`.")
    try:
        cells, labels = _find_values(titles, body, kind)
        fits_sensor = len(sensor_names) == len(cells) and order_by_names(labels, sensor_names)
        if fits_sensor and not order_by_names(labels, names):
            names = sensor_names
        if log is not None:
            log += order_warnings(path.name, labels, names)
        return [parse_number(cells[row]) for row in band_order(labels, names) or range(len(cells))]
    except ValueError as error:
        raise InputError(
            f"{path}: {error}. Give one number a line, or a table with a column titled '{kind}'."
        ) from None


def _holds_values(row: list[str]) -> bool:
    """Tell whether a row's first or last cell begins as a number does: a mistyped one must not pass for a title."""
    return any(re.match(r"[-+.]?\d", cell) for cell in (row[0], row[-1]))


def _find_values(titles: list[str], body: list[list[str]], kind: str) -> tuple[list[str], list[Labels]]:
    """Return the cells of the values as they are listed, and the columns that number or name the bands."""
    if not body:
        raise ValueError("it holds no numbers")
    is_titled = any(re.search(pattern, title) for title in titles for pattern in TITLES.values())
    columns = columns_of(body, least=len(titles) if is_titled else 0)
    if is_titled and len(titles) == len(columns):
        return _from_titled(titles, columns, kind)
    if len(columns) == 2 and set(columns[0]) <= {"0", "-0"} and all(map(str.isdigit, columns[1])):
        return [",".join(row) for row in body], []  # decimal commas
    if len(body) == 1:
        return body[0], [titles] if len(titles) == len(columns) else []
    if len(columns) == 1 or (len(columns) == 2 and _are_wavelengths(columns[0])):
        return columns[-1], []
    if len(columns) == 2 and (_are_labels(columns[0]) or titled_labels(titles[:1], columns)):
        return columns[1], [columns[0]]
    raise ValueError(f"it is not clear which of its {len(columns)} columns holds the {kind}")


def _from_titled(titles: list[str], columns: list[list[str]], kind: str) -> tuple[list[str], list[Labels]]:
    """Return the one column that is titled for this kind of value, and the columns of labels."""
    found = [column for column, title in enumerate(titles) if re.search(TITLES[kind], title)]
    if len(found) != 1:
        raise ValueError(f"{'several columns are' if found else 'no column is'} titled for the {kind}")
    labels = titled_labels(titles, columns)
    if not labels and found != [0] and _are_labels(columns[0]):
        labels = [columns[0]]
    return columns[found[0]], labels


def _are_labels(column: list[str]) -> bool:
    """Tell whether a column holds the bands' names, or numbers that count the rows."""
    if all(map(is_number, column)):
        return counts_rows(column)
    return all(re.match(r"[^\W\d]", cell) or label_number(cell) for cell in column)


def _are_wavelengths(column: list[str]) -> bool:
    """Tell whether a column holds ascending wavelengths in nm."""
    if not all(map(is_number, column)):
        return False
    values = [parse_number(cell) for cell in column]
    return values[0] >= SHORTEST_NM and all(first < second for first, second in pairwise(values))
