"""A sensor's measured spectral responses: the table that a profile names, and which of a file's bands they are."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from quac_cli.errors import InputError
from quac_cli.model.profile import BandTable, Response
from quac_cli.model.text import is_number, parse_number, read_rows

LONGEST_MICROMETRES = 20.0  # a table whose wavelengths are all below this is in µm
NOISE = 0.05  # of the peak: measurements go this far below zero
SAME_CENTRE = 0.25  # of the band's width
SAME_WIDTH = 1.5  # the largest ratio of the widths


def read_responses(table: BandTable) -> dict[int, Response]:
    """By the band's place in the table. The file has a column of wavelengths, and one for each band by its name."""
    path = Path(table.responses)
    titles, *rows = _from_titles(read_rows(path), path)
    first, places = _columns(titles, table, path)
    numbers = sorted((_numbers(row, len(titles), path) for row in rows), key=lambda row: row[first])
    columns = list(zip(*numbers, strict=True))
    nm = tuple(1000 * value for value in columns[first]) if columns[first][-1] < LONGEST_MICROMETRES else columns[first]
    if any(lower == upper for lower, upper in pairwise(nm)):
        raise InputError(f"{path} has a wavelength twice in the column {titles[first][:40]!r}.")
    return {place: _checked(Response(nm, columns[column]), table, place, path) for place, column in places.items()}


def _from_titles(rows: list[list[str]], path: Path) -> list[list[str]]:
    """The row of titles, and the rows of numbers below it."""
    first = next((place for place, row in enumerate(rows) if is_number(row[0])), 0)
    if not first or len(rows[first - 1]) < 2 or len(rows) < first + 2:
        raise InputError(f"{path} must have a row of titles (wavelength, then band names), and rows of numbers below.")
    return rows[first - 1 :]


def _numbers(row: Sequence[str], count: int, path: Path) -> list[float]:
    """An empty cell is no response."""
    try:
        values = [parse_number(cell or "0") for cell in row]
    except ValueError as error:
        raise InputError(f"{path}: {error}.") from None
    if len(values) > count or not all(map(math.isfinite, values)):
        raise InputError(f"{path}: the row for {row[0]} must have {count} finite numbers, one for each title.")
    return values + [0.0] * (count - len(values))


def _columns(titles: Sequence[str], table: BandTable, path: Path) -> tuple[int, dict[int, int]]:
    """The wavelengths' column, which is the one without a band's name; and each band's, by its place in the table."""
    names = [name.casefold() for name in table.band_names]
    others = [column for column, title in enumerate(titles) if title.casefold() not in names]
    if len(others) != 1:
        problem = f"the column {titles[others[1]][:40]!r} is none of the profile's band_names" if others else None
        raise InputError(f"{path}: {problem or 'no column holds the wavelengths'}.")
    places = {names.index(title.casefold()): column for column, title in enumerate(titles) if column not in others}
    if len(places) < len(titles) - 1:
        raise InputError(f"{path} has two columns for one band.")
    return others[0], places


def _checked(response: Response, table: BandTable, place: int, path: Path) -> Response:
    """Without the noise below zero. A column under the wrong name would give the wrong sunlight and gases."""
    name, centre, peak = table.band_names[place], table.wavelengths_nm[place], max(response.values)
    if peak <= 0 or min(response.values) < -NOISE * peak:
        raise InputError(f"{path}: the response of {name} is negative, or zero throughout.")
    strong = [nm for nm, value in zip(response.nm, response.values, strict=True) if value >= peak / 10]
    if not strong[0] <= centre <= strong[-1]:
        raise InputError(
            f"{path}: {name} responds from {strong[0]:g} to {strong[-1]:g} nm, "
            f"but the profile has its centre at {centre:g} nm."
        )
    return Response(response.nm, tuple(max(value, 0) for value in response.values))


def responses_of(
    centres: Sequence[float], widths: Sequence[float], tables: Sequence[BandTable]
) -> tuple[Response | None, ...]:
    """For each of a file's bands, the measured response if there is one. The nearest table says which instrument."""
    if not any(table.responses for table in tables):
        return ()
    known = [nm for nm in centres if math.isfinite(nm)]
    table = min(tables, key=lambda one: sum(min(abs(nm - own) for own in one.wavelengths_nm) for nm in known))
    measured = read_responses(table) if table.responses else {}
    return tuple(
        next((response for place, response in measured.items() if _is_band(centre, width, table, place)), None)
        for centre, width in zip(centres, widths, strict=True)
    )


def _is_band(centre: float, width: float, table: BandTable, place: int) -> bool:
    own = table.fwhm_nm[place] if table.fwhm_nm else width
    return abs(centre - table.wavelengths_nm[place]) <= SAME_CENTRE * own and 1 / SAME_WIDTH < width / own < SAME_WIDTH
