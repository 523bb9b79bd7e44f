"""Any cube in a file of named arrays: which variable it is, which axis has its bands, and what the file says of it."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from quac_cli.formats.containers.cube import VariableCube
from quac_cli.formats.containers.places import control_points, coordinate_grid
from quac_cli.formats.containers.variables import (
    Container,
    Index,
    Variable,
    are_band_numbers,
    numbers,
    text,
    value_keys,
)
from quac_cli.formats.cube import Cube
from quac_cli.formats.envi.describe import describe
from quac_cli.formats.units import BAND_DIMENSION, COLUMN_DIMENSION, WAVELENGTH_NAME, WIDTH_NAME, in_nanometres
from quac_cli.model.arrays import Array, Floats
from quac_cli.model.text import closest, shortened

SIDE_NAMES = (("nRow", "nCol"), ("H", "W"), ("lines", "samples"), ("rows", "cols"))  # beside a matrix of spectra
LISTS = {"fwhm": WIDTH_NAME, "bbl": re.compile(r"(?i)bbl|good_wavelengths"), "band names": re.compile(r"Se?lectBands")}
ORDINALS = ("first", "second", "third")


def open_any(file: Container, wanted: str | None, band_counts: Callable[[], Collection[int]]) -> Cube:
    name, axis = _name_and_axis(file, wanted)
    cube = _as_cube(file, _named(file, name)) if name else _only_cube(file)
    if cube is None:
        file.fail(f"{name} has the shape {_named(file, name or '').shape}, and a cube has three dimensions of numbers")
    axis, warnings = (axis, ()) if axis is not None else _band_axis(file, cube, band_counts)
    rows, columns = (other for other in range(3) if other != axis)
    is_turned = cube.dimensions and COLUMN_DIMENSION.fullmatch(cube.dimensions[rows])
    axes = (columns, rows, axis) if is_turned else (rows, columns, axis)
    opened = VariableCube(cube, axes, file.path, file.format, file.close)
    meta, leaves = opened.meta, {one.leaf.lower(): one for one in file.variables.values()}
    latitude, longitude = (
        leaves.get(short) or leaves.get(long) for short, long in (("lat", "latitude"), ("lon", "longitude"))
    )
    georef = coordinate_grid(file, cube, axes) or control_points(latitude, longitude, (meta.lines, meta.samples))
    note = f"The cube is the variable {cube.name}, with the bands on its {ORDINALS[axis]} axis."
    meta = replace(meta, georef=georef, notes=(note,), warnings=warnings)
    opened.meta = describe(meta, _as_header(file, cube, meta.count))
    return opened


def _name_and_axis(file: Container, wanted: str | None) -> tuple[str | None, int | None]:
    """NAME:3 also says that the third axis has the bands."""
    found = re.fullmatch(r"(.*):([123])", wanted or "")
    return (found[1], int(found[2]) - 1) if found and wanted not in file.variables else (wanted, None)


def holds_cube(file: Container) -> bool:
    return bool(_cubes(file) or file.elsewhere)


def _named(file: Container, name: str) -> Variable:
    """By its whole name, or by the last part of it."""
    name = name.strip("/")
    fitting = [one for one in file.variables.values() if one.leaf == name]
    if name in file.variables or file.lies_elsewhere(name):
        return file.require(name)
    if len(fitting) != 1:
        near = closest(name, file.variables)
        known = f"Did you mean {near}" if near and not fitting else f"Its cubes are: {_listed(_cubes(file)) or 'none'}"
        file.fail(f"{'several variables are' if fitting else 'no variable is'} called {name}. {known}")
    return fitting[0]


def _cubes(file: Container) -> list[Variable]:
    found = (_as_cube(file, one) for one in file.variables.values())
    return [one for one in found if one and min(one.shape) > 1]


def _listed(cubes: list[Variable]) -> str:
    return shortened([f"{one.name} ({' × '.join(map(str, one.shape))})" for one in cubes])


def _only_cube(file: Container) -> Variable:
    cubes = _cubes(file)
    if len(cubes) > 1:
        file.fail(f"it holds several cubes: {_listed(cubes)}. Choose one with --variable")
    if not cubes and file.elsewhere:
        file.require(file.elsewhere[0])
    if not cubes:
        others = _listed(list(file.variables.values())) or "nothing"
        file.fail(f"it holds no array of three dimensions, only {others}. Stack single bands with gdal_translate")
    return cubes[0]


def _as_cube(file: Container, variable: Variable) -> Variable | None:
    """With three dimensions: a single time step is dropped, and MATLAB's matrix of spectra folded."""
    if not variable.is_numeric:
        return None
    if len(variable.shape) == 4 and variable.shape[0] == 1:

        def first(index: Index) -> Array:
            return np.asarray(variable.read((slice(0, 1), *index))[0])

        return replace(variable, shape=variable.shape[1:], read=first, dimensions=variable.dimensions[1:])
    if len(variable.shape) == 2 and file.format == "MATLAB":
        return _folded(file, variable)
    return variable if len(variable.shape) == 3 else None


def _folded(file: Container, matrix: Variable) -> Variable | None:
    """Its pixels run down the columns of the image."""
    sides = next((names for names in SIDE_NAMES if all(name in file.variables for name in names)), ())
    sizes = [int(value) for name in sides for value in np.nan_to_num(file.variables[name].numbers())]
    if len(sizes) != 2 or min(sizes) < 1 or sizes[0] * sizes[1] not in matrix.shape:
        return None
    (rows, columns), by_band = sizes, matrix.shape[1] == sizes[0] * sizes[1]

    def read(index: Index) -> Array:
        left, right, _ = index[1].indices(columns)
        pixels = slice(left * rows, right * rows)
        part = matrix.read((slice(None), pixels)).T if by_band else matrix.read((pixels, slice(None)))
        return part.reshape(right - left, rows, -1).swapaxes(0, 1)[index[0], :, index[2]]

    return replace(matrix, shape=(rows, columns, matrix.shape[not by_band]), read=read, dimensions=("y", "x", "band"))


def _band_axis(
    file: Container, cube: Variable, band_counts: Callable[[], Collection[int]]
) -> tuple[int, tuple[str, ...]]:
    """By the first of these that singles one out: its name, the file's wavelengths, the user's, and custom."""
    named = [axis for axis, name in enumerate(cube.dimensions) if BAND_DIMENSION.fullmatch(name)]
    listed = [axis for axis, size in enumerate(cube.shape) if _wavelengths(file, cube, size) is not None]
    given = listed or [axis for axis, size in enumerate(cube.shape) if size in band_counts()]
    if len(named) == 1 or len(given) == 1:
        return (named if len(named) == 1 else given)[0], ()
    advice = f"--variable {cube.name}:1, :2 or :3"
    if file.format == "MATLAB" and (not given or 2 in given):  # every public benchmark has them last
        doubt = f"Several axes of {cube.name} could be its bands, and the last was taken. If it is not, give {advice}."
        return 2, (doubt,) * bool(given or not (cube.shape[2] == min(cube.shape) or cube.shape[0] == cube.shape[1]))
    shortest, second, _ = sorted(cube.shape)
    if not given and 2 * shortest < second:
        doubt = f"The shortest axis of {cube.name} was taken for its bands. If it is not, give {advice}."
        return cube.shape.index(shortest), (doubt,)
    return file.fail(f"the band axis of {_listed([cube])} is ambiguous. Say which it is with {advice}")


def _per_band(file: Container, cube: Variable, name: re.Pattern[str], count: int) -> list[tuple[Floats, str]]:
    """Lists of this name and length with their units: the cube's attributes first, then the nearest variables."""
    group = cube.name.removesuffix(cube.leaf)
    variables = [one for one in file.variables.values() if name.fullmatch(one.leaf) and one.size == count]
    variables.sort(key=lambda one: not one.name.startswith(group))
    found = [(numbers(cube.attributes, key), "") for key in filter(name.fullmatch, cube.attributes)]
    found += [(one.numbers(), text(one.attributes, "units", "Units")) for one in variables]
    found += [(numbers(file.attributes, key), "") for key in filter(name.fullmatch, file.attributes)]
    return [(values, units) for values, units in found if len(values) == count]


def _wavelengths(file: Container, cube: Variable, count: int) -> tuple[Floats, str] | None:
    lists = [*_per_band(file, cube, WAVELENGTH_NAME, count), *_per_band(file, cube, BAND_DIMENSION, count)]
    return next((one for one in lists if in_nanometres(one[0]) and not are_band_numbers(one[0])), None)


def _as_header(file: Container, cube: Variable, count: int) -> dict[str, str]:
    """What the file says, in ENVI's words."""
    lists = {key: found[0][0] for key, name in LISTS.items() if (found := _per_band(file, cube, name, count))}
    header = value_keys(cube.attributes, count) | {"acquisition time": text(file.attributes, "time_coverage_start")}
    if centres := _wavelengths(file, cube, count):
        lists["wavelength"], header["wavelength units"] = centres
    header |= {key: ", ".join(f"{value:.9g}" for value in values.tolist()) for key, values in lists.items()}
    return {key: value for key, value in header.items() if value}
