"""The columns of numbers in a text file, under whatever an instrument or a program wrote above them."""

import csv
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from quac_cli.errors import InputError
from quac_cli.model.arrays import Floats
from quac_cli.model.text import is_number, parse_number, plain, read_text, split_rows

NO_VALUE = r"(?i)(?<![a-z])(nan|na|n/a|#n/a|inf|null|none)(?![a-z])"
NUMBERS = r"""[-+\s.,;|"'=%\d]*\d([-+\s.,;|"'=%\d]|(?<=\d)[eE])*"""
SVC_TITLES = ["wavelength", "reference radiance", "target radiance", "reflectance %"]  # a .sig file names none


class Columns(NamedTuple):
    titles: list[str]
    values: Floats  # (rows, columns), with NaN for no value


def read_columns(path: Path) -> Columns:
    text = read_text(path)
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Export the spectrum as text, or as an ENVI spectral library.")
    lines = [line for line in text.split("\n") if line.strip(' \t,;"')]
    numeric = [bool(re.fullmatch(NUMBERS, re.sub(NO_VALUE, "", plain(line)))) for line in lines]
    start = _start(lines, numeric)
    rows = split_rows(
        "\n".join(line for line, kept in zip(lines[start:], numeric[start:], strict=True) if kept), str(path)
    )
    count = max(map(len, rows), default=0)
    if count < 2:
        raise InputError(f"{path} needs two columns of numbers: wavelength and reflectance.")
    _check_rows(lines[start:], numeric[start:], rows, path)
    values = np.array([[_number(cell, path) for cell in row] + [np.nan] * (count - len(row)) for row in rows])
    titles = _titles(lines[:start], count)
    in_percent = [any(row[place].endswith("%") for row in rows if place < len(row)) for place in range(count)]
    return Columns([title + " %" * percent for title, percent in zip(titles, in_percent, strict=True)], values)


def _start(lines: list[str], numeric: list[bool]) -> int:
    """The first of two lines of numbers in a row: a header may hold a date or a count on a line of its own."""
    several = [
        kept and len(re.findall(r"\d[\s,;|\"]+[-+.\d\"nN=]", line)) > 0
        for line, kept in zip(lines, numeric, strict=True)
    ]
    pairs = (place for place in range(len(lines)) if all(several[place : place + 2]))
    return next(pairs, len(lines))


def _check_rows(lines: list[str], numeric: list[bool], rows: list[list[str]], path: Path) -> None:
    """A mistyped row, or decimal commas in a file that commas separate, would change the spectrum unseen."""
    last = max(place for place, kept in enumerate(numeric) if kept)
    for line, kept in zip(lines[:last], numeric, strict=False):
        if not kept and re.match(r"[\s\"]*\d", line):
            raise InputError(f"{path}: the row {line.strip()[:60]!r} holds something that is not a number.")
    if len(rows[0]) > 2 and all(cell.isdecimal() for row in rows for cell in row) and "," in lines[0]:
        raise InputError(f"{path} seems to use commas both between columns and as decimal marks. Use ; between them.")


def _number(cell: str, path: Path) -> float:
    text = cell.removesuffix("%")
    if not text or re.fullmatch(rf"(?i)[-+]?{NO_VALUE.removeprefix('(?i)')}", text):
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
