"""`--wavelengths`: band centres typed on the command line or saved in a file."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from quac_cli.errors import InputError
from quac_cli.formats.envi.header import items, numbers, parse_header
from quac_cli.formats.limits import MAX_BANDS
from quac_cli.formats.ranges import listed_ranges, tidy_ranges
from quac_cli.formats.tables.band_order import band_order, order_by_names, order_warnings
from quac_cli.formats.tables.stac_bands import NO_BANDS, stac_wavelengths
from quac_cli.formats.tables.wavelength_table import Columns, read_table
from quac_cli.formats.units import in_nanometres
from quac_cli.model.bands import Bands
from quac_cli.model.text import plain, read_text

PLAUSIBLE_NM = (100.0, 100_000.0)

_UNIT = re.compile(r"(?<=\d) ?(nm|[uµμ]m)\b", re.IGNORECASE)


def parse_wavelengths(
    argument: str, image: str = "", names: Sequence[str] | None = None, warnings: list[str] | None = None
) -> Bands:
    """Centres as `483,560,662`, or the name of a table, an ENVI header or a STAC item that has them.

    Rows with band numbers or names are put in the order of the image, which has this file name and these band names.
    Where that order could be wrong, a sentence is added to `warnings`.
    """
    is_list = re.fullmatch(r"[-+\d\s.,;eE{}\[\]()]*", plain(_UNIT.sub("", argument)))
    is_file = os.path.exists(argument) or not (is_list or "," in argument)  # noqa: PTH110 (a list may be a long name)
    source = argument if is_file else "--wavelengths"
    warnings = [] if warnings is None else warnings
    try:
        return _checked(*(_from_file(Path(argument), image, names, warnings) if is_file else _from_list(argument)))
    except ValueError as error:
        raise InputError(
            f"{source}: {error}. Give centres such as 483,560,662, or a file with a row for each band."
        ) from None


def _from_list(text: str) -> Columns:
    text = _UNIT.sub("", text)
    expected = len(text.split()) if re.search(r"\d,\d+,?\s+\d+,\d", text) and "." not in text else None
    return listed_ranges(text) or (numbers(text, expected), None)


def _from_file(path: Path, image: str, names: Sequence[str] | None, warnings: list[str]) -> Columns:
    text = read_text(path)
    if text.lstrip()[:4].upper() == "ENVI" and "=" in text:
        return _from_header(text, str(path), names)
    if re.match(r'\s*(\[\s*)?\{\s*"[^"]*"\s*:', text):
        return _from_json(text, image, names, warnings)
    if text.lstrip().startswith(("{", "[")):
        return _from_list(text)
    columns, labels = read_table(tidy_ranges(_UNIT.sub("", text)), str(path))
    warnings += order_warnings(path.name, labels, names, columns[0])
    return _in_order(columns, band_order(labels, names, columns[0]))


def _from_header(text: str, source: str, names: Sequence[str] | None) -> Columns:
    header = parse_header(text, source)
    listed, labels = header.get("wavelength", ""), items(header.get("band names", ""))
    centres, spans = listed_ranges(listed) or (numbers(listed), None)
    order = order_by_names([labels], names) if len(labels) == len(centres) else None
    return _in_order((centres, numbers(header.get("fwhm", "")) or spans), order)


def _from_json(text: str, image: str, names: Sequence[str] | None, warnings: list[str]) -> Columns:
    import json

    try:
        item = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"it is not valid JSON ({error})") from None
    centres, widths = stac_wavelengths(item, image, names, warnings)
    if not centres:
        raise ValueError(NO_BANDS)
    if 0 in centres:
        raise ValueError(f"band {centres.index(0) + 1} has no wavelength")
    return centres, widths


def _in_order(columns: Columns, order: list[int] | None) -> Columns:
    centres, widths = columns
    if not order or (widths and len(widths) != len(centres)):
        return columns
    return [centres[row] for row in order], widths and [widths[row] for row in order]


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
