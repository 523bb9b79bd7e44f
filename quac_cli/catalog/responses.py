"""The CSV file of a sensor's measured spectral responses. Needs no NumPy."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from quac_cli.errors import InputError
from quac_cli.model.profile import BandTable, SpectralResponse
from quac_cli.text_files import is_number, parse_number, read_rows

LONGEST_MICROMETRES = 20.0  # a table whose wavelengths are all below this is in µm
NOISE = 0.05  # of the peak: measurements go this far below zero


def read_responses(table: BandTable) -> dict[int, SpectralResponse]:
    """Read the responses of a table's bands, by their indices in it.

    The file has a column of wavelengths, and one for each band under its name.
    """
    path = Path(table.responses)
    titles, *rows = _from_titles_on(read_rows(path), path)
    nm_column, band_columns = _find_columns(titles, table, path)
    numbers = sorted((_parse_row(row, len(titles), path) for row in rows), key=lambda row: row[nm_column])
    columns = list(zip(*numbers, strict=True))
    nm = columns[nm_column]
    if nm[-1] < LONGEST_MICROMETRES:
        nm = tuple(1000 * value for value in nm)
    if any(lower == upper for lower, upper in pairwise(nm)):
        raise InputError(f"{path} has a wavelength twice in the column {titles[nm_column][:40]!r}.")
    return {band: _checked_response(nm, columns[column], table, band) for band, column in band_columns.items()}


def _from_titles_on(rows: list[list[str]], path: Path) -> list[list[str]]:
    """Return the row of titles, and the rows of numbers below it."""
    first = next((index for index, row in enumerate(rows) if is_number(row[0])), 0)
    if not first or len(rows[first - 1]) < 2 or len(rows) < first + 2:
        raise InputError(f"{path} must have a row of titles (wavelength, then band names), and rows of numbers below.")
    return rows[first - 1 :]


def _find_columns(titles: Sequence[str], table: BandTable, path: Path) -> tuple[int, dict[int, int]]:
    """Return the wavelengths' column, which is the one without a band's name, and the column of each band."""
    names = [name.casefold() for name in table.band_names]
    others = [column for column, title in enumerate(titles) if title.casefold() not in names]
    if not others:
        raise InputError(f"{path}: no column holds the wavelengths.")
    if len(others) > 1:
        raise InputError(f"{path}: the column {titles[others[1]][:40]!r} is none of the profile's band_names.")
    columns = {names.index(title.casefold()): column for column, title in enumerate(titles) if column not in others}
    if len(columns) < len(titles) - 1:
        raise InputError(f"{path} has two columns for one band.")
    return others[0], columns


def _parse_row(row: Sequence[str], count: int, path: Path) -> list[float]:
    """Parse a row into `count` numbers. An empty or missing cell is no response."""
    try:
        values = [parse_number(cell or "0") for cell in row]
    except ValueError as error:
        raise InputError(f"{path}: {error}.") from None
    if len(values) > count or not all(map(math.isfinite, values)):
        raise InputError(f"{path}: the row for {row[0]} must have {count} finite numbers, one for each title.")
    return values + [0.0] * (count - len(values))


def _checked_response(
    nm: tuple[float, ...], values: tuple[float, ...], table: BandTable, band: int
) -> SpectralResponse:
    """Check that a column can be this band's response, and return it without its noise below zero.

    A column under the wrong name would give the wrong sunlight and gases.
    """
    path, name = table.responses, table.band_names[band]
    peak = max(values)
    if peak <= 0 or min(values) < -NOISE * peak:
        raise InputError(f"{path}: the response of {name} is negative, or zero throughout.")
    strong = [wavelength for wavelength, value in zip(nm, values, strict=True) if value >= peak / 10]
    centre = table.wavelengths_nm[band]
    if not strong[0] <= centre <= strong[-1]:
        raise InputError(
            f"{path}: {name} responds from {strong[0]:g} to {strong[-1]:g} nm, "
            f"but the profile has its centre at {centre:g} nm."
        )
    return SpectralResponse(nm, tuple(max(value, 0) for value in values))
