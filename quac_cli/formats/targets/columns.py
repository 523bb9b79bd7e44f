"""The columns of numbers in a text file, under whatever an instrument or a program wrote above them."""

import csv
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from quac_cli.errors import InputError
from quac_cli.model.arrays import Floats
from quac_cli.model.text import is_number, parse_number, plain, read_text, split_rows

NO_VALUE = r"(?i)[-+]?(nan|na|n/a|#n/a|inf|null|none|)"
NUMBER = r"[-+]?[.,]?\d[\d.,]*(e[-+]?\d+)?"
ROW = rf"""(?i)[\s,;|"'=]*{NUMBER}["']?([\s,;|]|$)"""  # a line that begins with a number
FULL_ROW = rf"""{ROW}[\s,;|"'=]*({NUMBER}|nan)"""
SVC_TITLES = ["wavelength", "reference radiance", "target radiance", "reflectance %"]  # a .sig file names none


class Columns(NamedTuple):
    titles: list[str]
    values: Floats  # (rows, columns), with NaN for no value


def read_columns(path: Path) -> Columns:
    text = read_text(path)
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Export the spectrum as text, or as an ENVI spectral library.")
    lines = [line for line in text.split("\n") if line.strip(' \t,;"')]
    start = _start(lines)
    rows = split_rows("\n".join(line for line in lines[start:] if re.match(ROW, plain(line))), str(path))
    count = max(map(len, rows), default=0)
    cells = list(zip(*(row + [""] * (count - len(row)) for row in rows), strict=True))
    # A column of remarks is passed over.
    kept = [place for place in range(count) if any(is_number(cell.removesuffix("%")) for cell in cells[place])]
    if len(kept) < 2:
        raise InputError(f"{path} needs two columns of numbers: wavelength and reflectance.")
    if count > 2 and all(cell.isdecimal() for row in rows for cell in row) and "," in lines[start]:
        raise InputError(f"{path} seems to use commas both between columns and as decimal marks. Use ; between them.")
    titles = _titles(lines[:start], count)
    marked = [titles[place] + " %" * any(cell.endswith("%") for cell in cells[place]) for place in kept]
    return Columns(marked, np.array([[_number(cell, path) for cell in cells[place]] for place in kept]).T)


def _start(lines: list[str]) -> int:
    """The first of two full rows on end: a header may hold a date or a count on a line of its own."""
    full = [bool(re.match(FULL_ROW, plain(line))) for line in lines]
    return next((place for place in range(len(lines)) if all(full[place : place + 2])), len(lines))


def _number(cell: str, path: Path) -> float:
    text = cell.removesuffix("%")
    if re.fullmatch(NO_VALUE, text):
        return np.nan
    if not is_number(text):
        raise InputError(f"{path}: {cell[:40]!r} is not a number.")
    return parse_number(text)


def _titles(above: list[str], count: int) -> list[str]:
    """As ENVI's plots list them, else from the line above the numbers, else their places."""
    listed = [found[1] for line in above if (found := re.match(r"Column \d+: (.*?)(~~\d+)?\s*$", line))]
    last = above[-1].lstrip("#").strip(" ") if above else ""
    if last.lower().startswith("data=") and count == len(SVC_TITLES):
        return SVC_TITLES
    splits = (next(csv.reader([last.replace("\t\t", "\t")], delimiter=mark), []) for mark in "\t;,|")
    for titles in (listed, *splits, re.split(r"\s{2,}", last), re.split(r"\s+(?![(\[%])", last)):
        for trimmed in (titles, [title for title in titles if title.strip()]):
            if len(trimmed) == count:
                return [title.strip() for title in trimmed]
    return [f"column {place + 1}" for place in range(count)]
