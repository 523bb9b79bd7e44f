"""A target's spectrum: a text table, a spectrometer's text export, or an ENVI spectral library."""

from __future__ import annotations

import csv
import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from quac_cli.errors import InputError
from quac_cli.formats.metadata.units import in_nanometres
from quac_cli.formats.text.library import BRIGHTEST, MARGIN_NM, read_spectra
from quac_cli.formats.text.wavelengths import WAVELENGTH_TITLE
from quac_cli.messages import shortened
from quac_cli.model import ranks
from quac_cli.model.arrays import Floats
from quac_cli.model.empirical_line import Spectrum
from quac_cli.model.profile import REFLECTIVE_NM
from quac_cli.text_files import columns_of, is_number, parse_number, plain, read_text, split_rows

LIBRARY_SUFFIXES = (".sli", ".hdr", ".lib", ".spl")

UNIT_TITLE = r"^[^a-z]*(nm|[uµμ]m)[^a-z]*$"
REFLECTANCE_TITLE = r"refle|réfle"
OTHER_TITLE = r"\b(std\w*|sd|dev\w*|err\w*|uncert\w*|sigma|fwhm|min|max|index|chan\w*|band|id|no)\b|^\W*$"
LIGHT_TITLE = r"\b(ir)?rad(iance)?\b|\bdn\b|\bcounts?\b|intensity"
PERCENT_TITLE = r"%|per ?cent|\bpct\b"

NO_VALUE = r"(?i)[-+]?(nan|na|n/a|#n/a|inf|null|none|)"
NUMBER = r"[-+]?[.,]?\d[\d.,．]*(e[-+]?\d+)?"
ROW = rf"""(?i)[\s,;|"'=]*{NUMBER}["']?([\s,;|]|$)"""  # a line that begins with a number
FULL_ROW = rf"""{ROW}[\s,;|"'=]*({NUMBER}|nan)"""
SVC_TITLES = ["wavelength", "reference radiance", "target radiance", "reflectance %"]  # a .sig file names none


class _SpectrumTable(NamedTuple):
    """The numeric columns of a text file of spectra."""

    titles: list[str]
    values: Floats  # (rows, columns), with NaN for no value


class SpectrumReader:
    """Reads the spectra of one list of targets. A file is parsed once, however many of them name it."""

    def __init__(self) -> None:
        self._library = cache(read_spectra)
        self._table = cache(_read_table)

    def read(self, path: Path, name: str, named: bool) -> Spectrum:
        """Read the only spectrum in a file, or of several the one called `name`.

        With `named`, the user asked for it by that name, so it must have it.
        """
        if path.suffix.lower() not in LIBRARY_SUFFIXES:
            return _from_table(self._table(path), name, named, path)
        library = self._library(path)
        place = _choose_spectrum(library.names, range(len(library.names)), name, named, path)
        return _measured_part(library.wavelengths, library.spectra[place], library.files)


def _from_table(columns: _SpectrumTable, name: str, named: bool, path: Path) -> Spectrum:
    """Return one spectrum of a table, as fractions by nm."""
    wavelengths = _wavelength_column(columns)
    place = _choose_spectrum(columns.titles, _reflectance_columns(columns, wavelengths, path), name, named, path)
    if (bands := in_nanometres(columns.values[:, wavelengths])) is None:
        raise InputError(f"The first column of {path} holds no wavelengths.")
    values = columns.values[:, place]
    return _measured_part(bands.centres, values / _divisor(values, columns.titles[place], path), (path,))


def _wavelength_column(columns: _SpectrumTable) -> int:
    """Return the first column that is titled as wavelengths or by their unit alone; failing that, the first of all."""
    pattern = f"{WAVELENGTH_TITLE}|{UNIT_TITLE}"
    return next((place for place, title in enumerate(columns.titles) if _title_holds(pattern, title)), 0)


def _reflectance_columns(columns: _SpectrumTable, wavelengths: int, path: Path) -> list[int]:
    """Return the columns that may hold reflectance, by their titles."""
    titles = {place: title for place, title in enumerate(columns.titles) if place != wavelengths}
    titles = {place: title for place, title in titles.items() if not _title_holds(OTHER_TITLE, title)} or titles
    stated = [place for place, title in titles.items() if _title_holds(REFLECTANCE_TITLE, title)]
    found = stated or [place for place, title in titles.items() if not _title_holds(LIGHT_TITLE, title)]
    if not found:
        raise InputError(f"{path} holds {shortened(list(titles.values()), 3)}, and no reflectance. Export that.")
    return found


def _choose_spectrum(names: Sequence[str], candidates: Sequence[int], wanted: str, named: bool, path: Path) -> int:
    """Return the index of the spectrum that is `wanted`, or of the only candidate."""
    places = range(len(names)) if named else candidates
    matches = [place for place in places if names[place].strip().casefold() == wanted.strip().casefold()]
    if len(matches) == 1:
        return matches[0]
    if len(candidates) == 1 and not named:
        return candidates[0]
    listed = [names[place] for place in candidates]
    problem = f"no single spectrum called '{wanted}'" if named else f"{len(listed)} spectra"
    raise InputError(f"{path} holds {problem}. Choose one of {shortened(listed, 6)}, as in {path.name}#{listed[0]}.")


def _divisor(values: Floats, title: str, path: Path) -> float:
    """Return 1 for fractions and 100 for per cent, by the median: the water bands of a field spectrum are wild."""
    known = values[np.isfinite(values) & (values > 0)]
    typical = float(ranks.median(known)) if len(known) else 0
    unit = 100 if _title_holds(PERCENT_TITLE, title) or typical > BRIGHTEST else 1
    if not 0 < typical / unit <= BRIGHTEST:
        raise InputError(f"The values of {path} are about {typical:.4g}, which is no reflectance as 0–1 or per cent.")
    return unit


def _measured_part(nm: Floats, values: Floats, files: tuple[Path, ...]) -> Spectrum:
    """Return a spectrum by wavelength, without the flags, zeros and noise where a spectrometer saw nothing."""
    is_reflective = (nm > REFLECTIVE_NM[0] - MARGIN_NM) & (nm < REFLECTIVE_NM[1])
    kept = np.flatnonzero(is_reflective & (values > 0) & (values <= BRIGHTEST))
    if not len(kept):
        raise InputError(f"{files[0]} has no reflectance between {REFLECTIVE_NM[0]:g} and {REFLECTIVE_NM[1]:g} nm.")
    kept = kept[np.argsort(nm[kept], kind="stable")]
    return Spectrum(nm[kept], values[kept], files)


def _title_holds(pattern: str, title: str) -> bool:
    """Tell whether a column's title holds the pattern."""
    return bool(re.search(pattern, title.lower().replace("_", " ")))


def _read_table(path: Path) -> _SpectrumTable:
    """Read the columns of numbers in a table or a spectrometer's text export, with their titles."""
    text = read_text(path)
    lines = [line for line in text.split("\n") if line.strip(' \t,;"')]
    start = _first_row(lines)
    # ViewSpec copies the empty fields of the binary header into its export, so NULs may stand above the rows.
    if "\0" in text and (len(lines) - start < 2 or any("\0" in line for line in lines[start:])):
        raise InputError(f"{path} is not a text file. Export the spectrum as text, or as an ENVI spectral library.")
    header = [line.replace("\0", "") for line in lines[:start] if line.strip("\0 \t")]
    rows = split_rows("\n".join(line for line in lines[start:] if re.match(ROW, plain(line))), str(path))
    cells = columns_of(rows)
    count = len(cells)
    # A column of remarks is passed over.
    kept = [place for place in range(count) if any(is_number(cell.removesuffix("%")) for cell in cells[place])]
    if len(kept) < 2:
        raise InputError(f"{path} needs two columns of numbers: wavelength and reflectance.")
    if count > 2 and all(cell.isdecimal() for row in rows for cell in row) and "," in lines[start]:
        raise InputError(f"{path} seems to use commas both between columns and as decimal marks. Use ; between them.")
    titles = _find_titles(header, count)
    in_percent = [any(cell.endswith("%") for cell in column) for column in cells]
    marked = [f"{titles[place]} %" if in_percent[place] else titles[place] for place in kept]
    values = [[_parse_cell(cell, path) for cell in cells[place]] for place in kept]
    return _SpectrumTable(marked, np.array(values).T)


def _first_row(lines: list[str]) -> int:
    """Find the first of two rows of numbers on end: a header may hold a date or a count on a line of its own."""
    full = [bool(re.match(FULL_ROW, plain(line))) for line in lines]
    return next((place for place in range(len(lines)) if all(full[place : place + 2])), len(lines))


def _parse_cell(cell: str, path: Path) -> float:
    """Parse a cell, which may end in a per cent sign or stand for no value."""
    text = cell.removesuffix("%")
    if re.fullmatch(NO_VALUE, text):
        return np.nan
    if not is_number(text):
        raise InputError(f"{path}: {cell[:40]!r} is not a number.")
    return parse_number(text)


def _find_titles(above: list[str], count: int) -> list[str]:
    """Find the titles of `count` columns in the lines above the numbers, or else number the columns."""
    last = above[-1].lstrip("#").strip(" ") if above else ""
    if last.lower().startswith("data=") and count == len(SVC_TITLES):
        return SVC_TITLES
    of_envi_plot = [found[1] for line in above if (found := re.match(r"Column \d+: (.*?)(~~\d+)?\s*$", line))]
    by_delimiters = [next(csv.reader([last.replace("\t\t", "\t")], delimiter=mark), []) for mark in "\t;,|"]
    by_wide_gaps = re.split(r"\s{2,}", last)
    by_spaces = re.split(r"\s+(?![(\[%])", last)  # a unit stays with its word
    for titles in (of_envi_plot, *by_delimiters, by_wide_gaps, by_spaces):
        for trimmed in (titles, [title for title in titles if title.strip()]):
            if len(trimmed) == count:
                return [title.strip() for title in trimmed]
    return [f"column {place + 1}" for place in range(count)]
