"""What a file or a labelled array says of a cube: its bands' wavelengths and names, its units and its time."""

from __future__ import annotations

import re

from quac_cli.formats.containers.acquisition import acquisition, is_time
from quac_cli.formats.containers.variables import (
    BAND_DIMENSION,
    WAVELENGTH_NAME,
    WIDTH_NAME,
    Container,
    Variable,
    are_band_numbers,
    numbers,
    rounded,
    text,
    texts,
    unit_of,
    unpacked,
    value_facts,
)
from quac_cli.formats.metadata.facts import Facts
from quac_cli.formats.metadata.units import in_nanometres
from quac_cli.model.arrays import Floats
from quac_cli.model.message import MessageLog

GOOD_BANDS_NAME = re.compile(r"(?i)bbl|good_wavelengths")
BAND_NUMBERS_NAME = re.compile(r"Se?lectBands")  # in benchmarks: which of the sensor's bands were kept
BAND_NAMES = r"(?i)(band|channel)s?([ _]?(name|label|id)s?)?"


def band_facts(file: Container, cube: Variable, axis: int) -> Facts:
    """Return the lists of numbers that the file has for the bands along this axis."""

    def first_list(name: re.Pattern[str]) -> Floats | None:
        found = _per_band(file, cube, name, cube.shape[axis])
        return rounded(found[0][0]) if found else None

    band_numbers = first_list(BAND_NUMBERS_NAME)
    facts = Facts(
        fwhm=first_list(WIDTH_NAME),
        good=first_list(GOOD_BANDS_NAME),
        band_names=None if band_numbers is None else tuple(f"{number:.9g}" for number in band_numbers),
    )
    listed = wavelengths(file, cube, axis)
    return facts._replace(wavelengths=rounded(listed[0]), wavelength_unit=listed[1]) if listed else facts


def label_facts(file: Container, cube: Variable, axis: int, log: MessageLog) -> Facts:
    """Return the names of the bands along this axis, the units and the scale of the values, and the time."""
    facts = value_facts(cube.attributes)._replace(band_names=band_names(file, cube, axis))
    return facts.filled_from(acquisition(file, cube, log))


def has_bands(file: Container, cube: Variable, axis: int) -> bool:
    """Tell whether an axis is called that of the bands, or has a coordinate of wavelengths or of names."""
    if cube.dimensions and BAND_DIMENSION.fullmatch(cube.dimensions[axis]):
        return True
    coordinate = file.coordinate(cube, axis)
    return bool(coordinate and (_is_spectral(coordinate) or coordinate.texts()))


def has_times(file: Container, cube: Variable, axis: int) -> bool:
    """Tell whether an axis has a time coordinate."""
    coordinate = file.coordinate(cube, axis)
    return bool(coordinate and is_time(coordinate))


def wavelengths(file: Container, cube: Variable, axis: int) -> tuple[Floats, str] | None:
    """Return the first list of true wavelengths that fits an axis, with its unit. The axis's own comes first."""
    own = file.coordinate(cube, axis)
    lists = [(unpacked(own).numbers(), unit_of(own.attributes))] if own and own.is_numeric and _is_spectral(own) else []
    for name in (WAVELENGTH_NAME, BAND_DIMENSION):
        lists += _per_band(file, cube, name, cube.shape[axis])
    return next((one for one in lists if in_nanometres(one[0]) and not are_band_numbers(one[0])), None)


def _is_spectral(coordinate: Variable) -> bool:
    """Tell whether a coordinate is said to hold wavelengths."""
    names = (coordinate.leaf, text(coordinate.attributes, "standard_name"), text(coordinate.attributes, "long_name"))
    return bool(WAVELENGTH_NAME.fullmatch(coordinate.leaf) or re.search("(?i)wave_?length", " ".join(names)))


def _per_band(file: Container, cube: Variable, name: re.Pattern[str], count: int) -> list[tuple[Floats, str]]:
    """Return the lists of this name and length, each with its unit.

    The cube's attributes come first, then the variables from the nearest on, and the file's attributes.
    """
    variables = [one for one in file.nearest(cube, name) if one.size == count and one.is_numeric]
    found = [(numbers(cube.attributes, key), "") for key in filter(name.fullmatch, cube.attributes)]
    found += [(unpacked(one).numbers(), unit_of(one.attributes)) for one in variables]
    found += [(numbers(file.attributes, key), "") for key in filter(name.fullmatch, file.attributes)]
    return [(values, units) for values, units in found if len(values) == count]


def band_names(file: Container, cube: Variable, axis: int) -> tuple[str, ...] | None:
    """Return the first list with a name for each band. rioxarray keeps a GeoTIFF's in long_name."""
    own = file.coordinate(cube, axis)
    lists = [one.texts() for one in [*([own] if own else []), *file.nearest(cube, BAND_NAMES)]]
    around = file.attributes_around(cube)
    for stated in (texts(around[key]) for key in around if re.fullmatch(BAND_NAMES, key)):
        lists.append(tuple(re.split(r"\s*,\s*", stated[0].strip("{} "))) if len(stated) == 1 else stated)
    lists.append(_selected(texts(cube.attributes.get("long_name", ())), own))
    return next((names for names in lists if len(names) == cube.shape[axis]), None)


def _selected(names: tuple[str, ...], coordinate: Variable | None) -> tuple[str, ...]:
    """Return the names of the bands that a coordinate numbers from 1, or all if it holds anything else.

    xarray leaves attributes as they are when bands are selected or reordered.
    """
    chosen = coordinate.numbers().tolist() if coordinate else []
    if chosen and len(set(chosen)) == len(chosen) and set(chosen) <= set(range(1, len(names) + 1)):
        return tuple(names[int(number) - 1] for number in chosen)
    return names
