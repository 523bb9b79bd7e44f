"""What all files of named arrays have in common: variables, their attributes, and a variable as a cube."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from quac_cli.errors import InputError
from quac_cli.formats.cube import Block, Cube, limits
from quac_cli.formats.metadata import Metadata
from quac_cli.formats.metadata.facts import Facts, read_units
from quac_cli.model.arrays import Array, Floats
from quac_cli.model.window import Window

MOST_SMALL_VALUES = 1 << 20  # of a variable that is read whole, such as the wavelengths
SHORTEST_NM = 300
FLOAT32_DIGITS = 9
INTERLEAVES = ("bsq", "bil", "bip")  # by the place of the band axis

# How such files call things.
WAVELENGTH_NAME = re.compile(r"(?i)(central_|center_|centre_|band_)?(wave_?lengths?|wl|wvl|lambda)(_nm|_um)?")
WIDTH_NAME = re.compile(r"(?i)fwhm|band_?widths?")
BAND_DIMENSION = re.compile(r"(?i)n?_?(bands?|channels?|spectral|wave_?lengths?|wl|wvl)")
FILL_KEYS = ("_FillValue", "missing_value", "Data_Ignore_Value", "nodata")
PACKING_KEYS = ("scale_factor", "add_offset", "_Unsigned", *FILL_KEYS)

Index = tuple[slice, ...]


class NotUnderstoodError(Exception):
    """A file states a place that cannot be used. The text is the cause, for a warning."""


@dataclass(frozen=True, eq=False)
class Variable:
    """One named array of a file, which is read only on demand."""

    name: str  # with its groups, as in location/lat
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[Index], Array]  # from any thread
    attributes: Mapping[str, Any] = field(default_factory=dict)
    dimensions: tuple[str, ...] = ()  # their names, where the file has any
    chunks: tuple[int, ...] = ()  # their sizes, where each read computes whole chunks
    coordinates: tuple[str, ...] = ()  # the names of those that neither its dimensions nor its attributes give

    @property
    def leaf(self) -> str:
        """Its name without its groups."""
        return self.name.rpartition("/")[2]

    @property
    def size(self) -> int:
        return int(np.prod(self.shape, dtype=float))

    @property
    def is_numeric(self) -> bool:
        return self.dtype.kind in "iuf"

    def numbers(self) -> Floats:
        """Read all of a small variable, in one row. One that is large or holds no numbers gives none."""
        if not self.is_numeric or self.size > MOST_SMALL_VALUES:
            return np.zeros(0)
        return np.asarray(self.read((slice(None),) * len(self.shape)), float).ravel()

    def texts(self) -> tuple[str, ...]:
        """Read all of a small variable of text. One that is large or holds no text gives none."""
        if self.dtype.kind not in "OSUM" or self.size > MOST_SMALL_VALUES:
            return ()
        values = np.asarray(self.read((slice(None),) * len(self.shape)))
        if values.dtype == "S1" and values.ndim and values.size:  # NetCDF-3 spells a text along the last axis
            values = np.array([row.tobytes() for row in values.reshape(-1, values.shape[-1])])
        return texts(values)


@dataclass(frozen=True, eq=False)
class Container:
    """An open file of named arrays."""

    path: Path
    format: str
    variables: Mapping[str, Variable]
    attributes: Mapping[str, Any] = field(default_factory=dict)
    close: Callable[[], None] = lambda: None
    elsewhere: tuple[str, ...] = ()  # the names of what lies in other files, and is not followed
    groups: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # the attributes of each, by its name
    usual_cube: str | None = None  # the variable that is meant where the user names none

    def fail(self, problem: str) -> NoReturn:
        """Refuse the file."""
        raise InputError(f"{self.path}: {problem}.")

    def nearest(self, cube: Variable, leaf: str | re.Pattern[str]) -> list[Variable]:
        """Return the variables whose last name fits a pattern. Those that share most groups with the cube lead."""

        def distance(one: Variable) -> tuple[int, int]:
            shared = posixpath.commonprefix([one.name.split("/")[:-1], cube.name.split("/")[:-1]])
            return -len(shared), one.name.count("/")

        return sorted((one for one in self.variables.values() if re.fullmatch(leaf, one.leaf)), key=distance)

    def coordinate(self, cube: Variable, axis: int) -> Variable | None:
        """Return the variable that has the name and the length of one of a cube's dimensions."""
        named = self.nearest(cube, re.escape(cube.dimensions[axis])) if cube.dimensions else []
        fitting = (one for one in named if one.shape[:1] == (cube.shape[axis],))
        return next((one for one in fitting if one.size == cube.shape[axis] or not one.is_numeric), None)

    def attributes_around(self, variable: Variable) -> dict[str, Any]:
        """Return a variable's attributes, and where it has none of a name, those of its groups and of the file."""
        found = dict(self.attributes)
        for group in sorted(name for name in self.groups if variable.name.startswith(f"{name}/")):
            found |= self.groups[group]
        return {**found, **variable.attributes}

    def lies_elsewhere(self, name: str) -> bool:
        """Tell whether a variable, or a group above it, is in another file."""
        return any(f"{name}/".startswith(f"{link}/") for link in self.elsewhere)

    def require(self, name: str, dimensions: int | None = None) -> Variable:
        """Return a variable, or refuse the file. With `dimensions`, it must hold numbers in so many."""
        if self.lies_elsewhere(name):
            self.fail(f"its {name} is an external link to another file, which quac does not follow")
        if name not in self.variables:
            self.fail(f"it has no {name}, so it is incomplete, or not what its name says")
        found = self.variables[name]
        if dimensions is not None and (len(found.shape) != dimensions or not found.is_numeric):
            self.fail(f"its {name} must hold numbers in {dimensions} dimensions, but has the shape {found.shape}")
        return found


class VariableCube(Cube):
    """A variable as a cube. One of two dimensions is a single band."""

    def __init__(
        self,
        variable: Variable,
        axes: tuple[int, ...],
        path: Path,
        kind: str,
        release: Callable[[], None] | None = None,
    ) -> None:
        """Take the variable's `axes` as the rows, the columns and the bands. `release` is called on closing."""
        self._variable = variable
        self._axes = axes
        self._release = release
        lines, samples = variable.shape[axes[0]], variable.shape[axes[1]]
        count = variable.shape[axes[2]] if len(axes) > 2 else 1
        limits.check_shape(path, lines, samples, count)
        dtype, nodata = _type_and_fill(variable)
        dtype = np.promote_types(dtype, np.float32) if dtype.kind == "f" else dtype
        interleave = INTERLEAVES[axes[2]] if len(axes) > 2 else "bsq"
        self.meta = Metadata(path, (path,), kind, lines, samples, count, dtype, interleave, nodata=nodata)

    @property
    def tile(self) -> tuple[int, int]:
        if chunks := self._variable.chunks:
            return chunks[self._axes[0]], chunks[self._axes[1]]
        return super().tile

    def read(self, window: Window) -> Block:
        index = [slice(None)] * len(self._axes)
        index[self._axes[0]], index[self._axes[1]] = window.slices
        values = np.asarray(self._variable.read(tuple(index)), self.meta.dtype).transpose(self._axes)
        return Block(values if values.ndim == 3 else values[..., None])

    def close(self) -> None:
        if self._release:
            self._release()


def unpacked(variable: Variable) -> Variable:
    """Return a variable of numbers with its scale and offset applied, and NaN for its fill."""
    dtype, fill = _type_and_fill(variable)
    scale, offset = number(variable.attributes, "scale_factor") or 1, number(variable.attributes, "add_offset") or 0

    def read(index: Index) -> Array:
        stored = np.asarray(variable.read(index)).astype(dtype)
        with np.errstate(over="ignore", invalid="ignore"):  # the fill is compared in the stored type
            return np.where(stored == fill, np.nan, stored.astype(float) * scale + offset)

    attributes = {key: value for key, value in variable.attributes.items() if key not in PACKING_KEYS}
    return (
        replace(variable, dtype=np.dtype(float), read=read, attributes=attributes) if variable.is_numeric else variable
    )


def without_single_step(variable: Variable, dimensions: int) -> Variable:
    """Return a variable in so many dimensions, if all that it has besides is a first axis of one time step."""
    if len(variable.shape) != dimensions + 1 or variable.shape[0] != 1:
        return variable

    def first(index: Index) -> Array:
        return np.asarray(variable.read((slice(0, 1), *index))[0])

    step, others = variable.dimensions[:1], variable.dimensions[1:]
    return replace(variable, shape=variable.shape[1:], read=first, dimensions=others, coordinates=step)


def _type_and_fill(variable: Variable) -> tuple[np.dtype[Any], float | None]:
    """Return the type that a variable's values are meant to have, and its no-data value in that type."""
    dtype, fill = variable.dtype.newbyteorder("="), number(variable.attributes, *FILL_KEYS)
    if dtype.kind == "i" and text(variable.attributes, "_Unsigned").lower() == "true":  # NetCDF-3 has no such types
        return np.dtype(f"u{dtype.itemsize}"), fill and fill % 2 ** (8 * dtype.itemsize)
    return dtype, fill


def _flat(values: Any) -> Array:
    """Return an attribute's values in one row; none if they are lists of different lengths."""
    try:
        return np.ravel(values)
    except ValueError:
        return np.zeros(0)


def texts(values: Any) -> tuple[str, ...]:
    """Return the texts in an array or an attribute; none if it holds anything else. Dates count as text."""
    array = _flat(values)
    items = (array.astype(str) if array.dtype.kind == "M" else array).tolist()
    decoded = [one.decode(errors="replace") if isinstance(one, bytes) else one for one in items]
    return tuple(one.strip("\0 ") for one in decoded) if all(isinstance(one, str) for one in decoded) else ()


def unit_of(attributes: Mapping[str, Any]) -> str:
    """Return the unit in a variable's attributes, however the key is spelt."""
    return text(attributes, "units", *(key for key in attributes if re.fullmatch("(?i)(data[ _])?units?", str(key))))


def text(attributes: Mapping[str, Any], *keys: str) -> str:
    """Return the first of these attributes that is there, as text; empty if none is."""
    value = next((_flat(attributes[key]) for key in keys if key in attributes), ())
    return " ".join(one.decode(errors="replace") if isinstance(one, bytes) else str(one) for one in value).strip("\0 ")


def numbers(attributes: Mapping[str, Any], *keys: str) -> Floats:
    """Return the numbers in the first of these attributes that is there, even if they are stored as text."""
    try:
        value = next((np.ravel(attributes[key]) for key in keys if key in attributes), np.zeros(0))
        if value.dtype.kind in "iuf":
            return np.array(value, float)
        return np.array(text(attributes, *keys).replace(",", " ").split(), float)
    except ValueError:
        return np.zeros(0)


def number(attributes: Mapping[str, Any], *keys: str) -> float | None:
    """Return the first number in the first of these attributes that is there."""
    return next(iter(numbers(attributes, *keys).tolist()), None)


def are_band_numbers(values: Floats) -> bool:
    """Tell whether the values are whole numbers that are too small for nanometres."""
    return bool(values.min() < SHORTEST_NM and not (values % 1).any())


def rounded(values: Floats) -> Floats:
    """Round to the significant digits of a float32, which most files store. Any further ones are noise."""
    return np.array([float(f"{value:.{FLOAT32_DIGITS}g}") for value in values.tolist()])


def value_facts(attributes: Mapping[str, Any]) -> Facts:
    """Return the unit, the scale and the offset in a variable's attributes, by the CF convention."""
    facts = Facts(units=read_units(unit_of(attributes)))
    scale, offset = number(attributes, "scale_factor"), number(attributes, "add_offset")
    if scale is None and offset is None:
        return facts
    return facts._replace(scale=rounded(np.array([scale or 1])), offset=rounded(np.array([offset or 0])))


@contextmanager
def explained(path: object) -> Iterator[None]:
    """Turn any error into one that calls the file damaged: the libraries raise every kind on such a file."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        words = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"{path} cannot be read; it may be truncated or damaged ({words}).") from None
