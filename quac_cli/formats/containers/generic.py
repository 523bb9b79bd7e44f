"""Any cube in a file of named arrays: which variable it is, which axis has its bands, and what the file says of it."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from quac_cli.formats.containers.band_variables import band_sets, matching, planes, stacked
from quac_cli.formats.containers.coordinates import runs_across
from quac_cli.formats.containers.labels import band_facts, has_bands, has_times, label_facts, wavelengths
from quac_cli.formats.containers.places import place_facts
from quac_cli.formats.containers.variables import Container, Index, Variable, VariableCube, without_single_step
from quac_cli.formats.cube import Cube, CubeView, OpenRequest
from quac_cli.formats.metadata.facts import describe
from quac_cli.messages import shortened
from quac_cli.messages.deliveries import last_axis_as_bands, shortest_axis_as_bands, variable_chosen
from quac_cli.model.arrays import Array
from quac_cli.model.message import MessageLog
from quac_cli.text_files import closest

SIDE_NAMES = (("nRow", "nCol"), ("H", "W"), ("lines", "samples"), ("rows", "cols"))  # beside a matrix of spectra


def open_any(file: Container, request: OpenRequest) -> Cube:
    """Open the variable that --variable names, or else the file's only cube."""
    name, axis = _name_and_axis(file, request.options.variable)
    name = name or file.usual_cube
    if bands := _single_bands(file, name):
        variable, axis = bands, 0
    else:
        variable = _named_cube(file, name) if name else _only_cube(file)
    log: MessageLog = []
    if axis is None:
        axis = _band_axis(file, variable, request.band_counts, log)
        if has_times(file, variable, axis):
            advice = f"If its steps are bands all the same, give --variable {variable.name}:{axis + 1}"
            file.fail(f"its {variable.name} is a time series of one band. Save all the bands of one date. {advice}")
    log.append(variable_chosen(variable.name, axis))
    rows, columns = (other for other in range(3) if other != axis)
    axes = (columns, rows, axis) if runs_across(file, variable, rows) else (rows, columns, axis)
    cube = VariableCube(variable, axes, file.path, file.format, file.close)
    facts = band_facts(file, variable, axis).filled_from(label_facts(file, variable, axis, log))
    facts = facts.filled_from(place_facts(file, variable, axes, log))
    meta = replace(cube.meta, heeded_flags=frozenset({"variable"}))
    return CubeView(cube, describe(meta.with_messages(*log), facts))


def holds_cube(file: Container) -> bool:
    """Tell whether a file holds a cube, or may hold one by way of a link."""
    return bool(_cubes(file) or band_sets(file) or file.elsewhere)


def _name_and_axis(file: Container, wanted: str | None) -> tuple[str | None, int | None]:
    """Split --variable into a name and the band axis from 0: NAME:3 says that the third axis has the bands."""
    found = re.fullmatch(r"(.*):([123])", wanted or "")
    return (found[1], int(found[2]) - 1) if found and wanted not in file.variables else (wanted, None)


def _single_bands(file: Container, name: str | None) -> Variable | None:
    """Stack the variables that --variable lists or gives a pattern for, or else those that stand in for a cube."""
    if name and name.strip("/") not in file.variables and re.search("[,*]", name):
        parts = [part.strip() for part in name.split(",") if part.strip()] or [name]
        found = [matching(file, part.strip("/")) if "*" in part else [_named(file, part)] for part in parts]
        return stacked(file, name, [band for bands in found for band in bands])
    sets = {} if name or _cubes(file) else band_sets(file)
    if len(sets) > 1:
        advice = f"Choose one, as with --variable '{next(iter(sets))}', or list the bands there with commas"
        file.fail(f"it has a variable for each band, in several sets: {shortened(list(sets))}. {advice}")
    return stacked(file, *sets.popitem()) if sets else None


def _named_cube(file: Container, name: str) -> Variable:
    """Return the variable of this name, or refuse it if it is no cube."""
    variable = _named(file, name)
    problem = f"{name} has the shape {variable.shape}, and a cube has three dimensions of numbers"
    return _as_cube(file, variable) or file.fail(problem)


def _named(file: Container, name: str) -> Variable:
    """Return the variable with this whole name, or else the only one with this as the last part of its name."""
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
    """Return the variables that could be an image. One of a single row counts only if it has bands, and is alone."""
    found = [cube for one in file.variables.values() if (cube := _as_cube(file, one))]
    return [one for one in found if min(one.shape) > 1] or [one for one in found if _is_spectral(file, one)]


def _is_spectral(file: Container, cube: Variable) -> bool:
    """Tell whether the file says that a variable has several bands."""
    long_axes = (axis for axis, size in enumerate(cube.shape) if size > 1)
    return any(has_bands(file, cube, axis) or wavelengths(file, cube, axis) for axis in long_axes)


def _listed(cubes: list[Variable]) -> str:
    """List variables with their shapes, for an error."""
    return shortened([f"{one.name} ({' × '.join(map(str, one.shape))})" for one in cubes])


def _only_cube(file: Container) -> Variable:
    """Return the file's one cube, or refuse a file with none or several."""
    cubes = _cubes(file)
    if len(cubes) > 1:
        file.fail(f"it holds several cubes: {_listed(cubes)}. Choose one with --variable")
    if not cubes and file.elsewhere:
        file.require(file.elsewhere[0])
    if not cubes:
        file.fail(_why_no_cube(file))
    return cubes[0]


def _why_no_cube(file: Container) -> str:
    """Say what a file holds in place of a cube, and how to go on."""
    arrays = [one for one in file.variables.values() if one.is_numeric]
    bands = planes(file)
    if series := [one for one in arrays if len(one.shape) > 3]:
        return f"its {_listed(series)} has too many dimensions. Save one time step, as with xarray's isel(time=0)"
    if len(bands) < 2 and (thin := [one for one in arrays if len(one.shape) == 3]):
        advice = f"If it is a cube all the same, give --variable {thin[0].name}"
        return f"its {_listed(thin)} has a single row, column or band. {advice}"
    problem = f"it holds no array of three dimensions, only {_listed(list(file.variables.values())) or 'nothing'}"
    if len(bands) < 2:
        return problem
    return f"{problem}. If each band is a variable, list them all, as in --variable {bands[0].leaf},{bands[1].leaf}"


def _as_cube(file: Container, variable: Variable) -> Variable | None:
    """Return a variable in three dimensions, if it can be a cube.

    A single time step is dropped, and MATLAB's matrix of spectra is folded.
    """
    if not variable.is_numeric:
        return None
    variable = without_single_step(variable, 3)
    if len(variable.shape) == 2 and file.format == "MATLAB":
        return _folded(file, variable)
    return variable if len(variable.shape) == 3 else None


def _folded(file: Container, matrix: Variable) -> Variable | None:
    """Fold a matrix of spectra, if the file gives the image's sides. Its pixels run down the image's columns."""
    sides = next((names for names in SIDE_NAMES if all(name in file.variables for name in names)), ())
    sizes = [int(value) for name in sides for value in np.nan_to_num(file.variables[name].numbers())]
    if len(sizes) != 2 or min(sizes) < 1 or sizes[0] * sizes[1] not in matrix.shape:
        return None
    rows, columns = sizes
    by_band = matrix.shape[1] == rows * columns
    count = matrix.shape[0] if by_band else matrix.shape[1]

    def read(index: Index) -> Array:
        left, right, _ = index[1].indices(columns)
        pixels = slice(left * rows, right * rows)
        part = matrix.read((slice(None), pixels)).T if by_band else matrix.read((pixels, slice(None)))
        return part.reshape(right - left, rows, -1).swapaxes(0, 1)[index[0], :, index[2]]

    return replace(matrix, shape=(rows, columns, count), read=read, dimensions=("y", "x", "band"))


def _band_axis(file: Container, cube: Variable, band_counts: Callable[[], Collection[int]], log: MessageLog) -> int:
    """Return the axis of the bands.

    The first of these that singles one out decides: its name, the file's wavelengths, the user's, and custom.
    """
    named = [axis for axis in range(3) if has_bands(file, cube, axis)]
    listed = [axis for axis in range(3) if wavelengths(file, cube, axis)]
    given = listed or [axis for axis, size in enumerate(cube.shape) if size in band_counts()]
    for candidates in (named, given):
        if len(candidates) == 1:
            return candidates[0]
    if file.format == "MATLAB" and (not given or 2 in given):  # every public benchmark has them last
        looks_usual = cube.shape[2] == min(cube.shape) or cube.shape[0] == cube.shape[1]
        if given or not looks_usual:
            log.append(last_axis_as_bands(cube.name))
        return 2
    shortest, second, _ = sorted(cube.shape)
    if not given and 2 * shortest < second:
        log.append(shortest_axis_as_bands(cube.name))
        return cube.shape.index(shortest)
    advice = f"Say which it is with --variable {cube.name}:1, :2 or :3"
    return file.fail(f"the band axis of {_listed([cube])} is ambiguous. {advice}")
