"""A cube that is kept as one variable for each band, as ACOLITE, SeaDAS, SNAP and xarray's Datasets have it."""

from __future__ import annotations

import re
from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np

from quac_cli.formats.containers.variables import (
    PACKING_KEYS,
    WAVELENGTH_NAME,
    WIDTH_NAME,
    Container,
    Index,
    Variable,
    numbers,
    text,
    unit_of,
    unpacked,
    without_single_step,
)
from quac_cli.formats.metadata.name_hints import PLAUSIBLE_NM
from quac_cli.messages import shortened
from quac_cli.model.arrays import Array


def planes(file: Container) -> list[Variable]:
    """Return the variables that could each be one band."""
    found = (without_single_step(one, 2) for one in file.variables.values() if one.is_numeric)
    return [one for one in found if len(one.shape) == 2 and min(one.shape) > 1]


def band_sets(file: Container) -> dict[str, list[Variable]]:
    """Return the sets of planes that have wavelengths, the largest first, each under what --variable takes for it.

    A plane that is left over is a set by itself, so that no band is dropped in silence.
    """
    alike: dict[object, list[Variable]] = {}
    for plane in filter(_wavelength, planes(file)):
        key = (_group(plane), plane.shape, plane.dimensions, unit_of(plane.attributes))
        alike.setdefault(key, []).append(plane)
    sets: dict[str, list[Variable]] = {}
    for bands in map(_in_order, alike.values()):
        listed = ",".join(one.name for one in bands) if _are_named_freely(bands) else None
        for plane in bands:
            sets.setdefault(listed or _pattern(plane), []).append(plane)
    largest_first = sorted(sets, key=lambda name: -len(sets[name]))
    found = {name: _in_order(sets[name]) for name in largest_first if not _are_years(sets[name])}
    return found if any(len(bands) > 1 for bands in found.values()) else {}


def _group(plane: Variable) -> str:
    """Return what comes before a plane's last name."""
    return plane.name.removesuffix(plane.leaf)


def _pattern(plane: Variable) -> str:
    """Return a plane's name with * for its numbers, such as rhot_*."""
    return _group(plane) + re.sub(r"\d+(\.\d+|[aA]$)?", "*", plane.leaf)


def _are_named_freely(bands: list[Variable]) -> bool:
    """Tell whether planes state distinct wavelengths under names of no one pattern, such as red and swir16.

    Names such as rhot_443 and rhot_482 begin with their quantity, so a plane with another beginning is not of them.
    """
    stated = {_stated(one, WAVELENGTH_NAME) for one in bands} - {0}
    quantities = [_pattern(one) for one in bands if _named_wavelength(one)]
    has_series = len(set(quantities)) < len(quantities)
    return len(stated) == len(bands) and len(set(map(_pattern, bands))) > 1 and not has_series


def _are_years(bands: list[Variable]) -> bool:
    """Tell whether planes state no wavelengths, and all their names end in what could be a year."""
    return all(re.search(r"_(19|20)\d\d$", one.leaf) and not _stated(one, WAVELENGTH_NAME) for one in bands)


def matching(file: Container, pattern: str) -> list[Variable]:
    """Return the planes whose names fit a pattern with *, or refuse the file if there are none."""
    found = [one for one in planes(file) if fnmatchcase(one.name, pattern) or fnmatchcase(one.leaf, pattern)]
    return _in_order(found) or file.fail(f"no variable of two dimensions has a name like {pattern}")


def stacked(file: Container, name: str, bands: list[Variable]) -> Variable:
    """Return planes as one variable (bands, rows, columns) of this name, or refuse those that do not go together."""
    bands = [without_single_step(one, 2) for one in bands]
    first = bands[0]
    if len(first.shape) != 2 or any((one.shape, one.dimensions) != (first.shape, first.dimensions) for one in bands):
        shapes = shortened([f"{one.leaf} {one.shape}" for one in bands])
        file.fail(f"bands must lie on one grid of two dimensions, unlike {shapes}. List some that do in --variable")
    if not all(one.is_numeric for one in bands) or len({unit_of(one.attributes) for one in bands}) > 1:
        file.fail(f"the variables {name} do not all hold numbers in one unit. List some that do in --variable")
    if len({(one.dtype, *(text(one.attributes, key) for key in PACKING_KEYS)) for one in bands}) > 1:
        bands = [unpacked(one) for one in bands]

    def read(index: Index) -> Array:
        return np.stack([one.read(index[1:]) for one in bands[index[0]]])

    return replace(
        bands[0],
        name=name if "/" in name else _group(first) + name,
        shape=(len(bands), *first.shape),
        read=read,
        attributes=_joined_attributes(bands),
        dimensions=("", *first.dimensions) if first.dimensions else (),
    )


def _joined_attributes(bands: list[Variable]) -> dict[str, object]:
    """Return the first band's attributes, with lists of all the bands' names, wavelengths and widths."""
    joined = {**bands[0].attributes, "band_names": [one.leaf for one in bands]}
    centres, widths = [_wavelength(one) for one in bands], [_stated(one, WIDTH_NAME) for one in bands]
    if _are_years(bands):
        return joined
    return joined | {key: values for key, values in (("wavelength", centres), ("fwhm", widths)) if all(values)}


def _in_order(bands: list[Variable]) -> list[Variable]:
    """Sort planes by their wavelengths, or else by the numbers in their names."""
    return sorted(bands, key=lambda one: (_wavelength(one), re.sub(r"\d+", lambda n: n[0].zfill(9), one.name)))


def _wavelength(plane: Variable) -> float:
    """Return the wavelength in a plane's attributes, or else at the end of its name; 0 if it has none."""
    return _stated(plane, WAVELENGTH_NAME) or _named_wavelength(plane)


def _named_wavelength(plane: Variable) -> float:
    """Return the wavelength at the end of a plane's name; 0 if there is none."""
    ending = re.search(r"_(\d{3,4})(nm)?$", plane.leaf)
    named = float(ending[1]) if ending else 0
    return named if named >= PLAUSIBLE_NM[0] else 0


def _stated(plane: Variable, name: re.Pattern[str]) -> float:
    """Return the one number in an attribute of such a name; 0 if there is none."""
    lists = (numbers(plane.attributes, key) for key in filter(name.fullmatch, plane.attributes))
    return next((float(values[0]) for values in lists if len(values) == 1), 0)
