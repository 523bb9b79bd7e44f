"""What all files of named arrays have in common."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from quac_cli.errors import InputError
from quac_cli.model.arrays import Array, Floats

MOST_SMALL_VALUES = 1 << 20  # of a variable that is read whole, such as the wavelengths
SHORTEST_NM = 300

Index = tuple[slice, ...]


@dataclass(frozen=True, eq=False)
class Variable:
    name: str  # with its groups, as in location/lat
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[Index], Array]  # from any thread
    attributes: Mapping[str, Any] = field(default_factory=dict)
    dimensions: tuple[str, ...] = ()  # their names, where the file has any

    @property
    def leaf(self) -> str:
        return self.name.rpartition("/")[2]

    @property
    def size(self) -> int:
        return int(np.prod(self.shape, dtype=float))

    @property
    def is_numeric(self) -> bool:
        return self.dtype.kind in "iuf"

    def numbers(self) -> Floats:
        """All of a small one, in a row."""
        if not self.is_numeric or self.size > MOST_SMALL_VALUES:
            return np.zeros(0)
        return np.asarray(self.read((slice(None),) * len(self.shape)), float).ravel()


@dataclass(frozen=True, eq=False)
class Container:
    path: Path
    format: str
    variables: Mapping[str, Variable]
    attributes: Mapping[str, Any] = field(default_factory=dict)
    close: Callable[[], None] = lambda: None
    elsewhere: tuple[str, ...] = ()  # the names of what lies in other files, and is not followed

    def fail(self, problem: str) -> NoReturn:
        raise InputError(f"{self.path}: {problem}.")

    def lies_elsewhere(self, name: str) -> bool:
        """Whether it, or a group above it, is in another file."""
        return any(f"{name}/".startswith(f"{link}/") for link in self.elsewhere)

    def require(self, name: str, dimensions: int | None = None) -> Variable:
        if self.lies_elsewhere(name):
            self.fail(f"its {name} is an external link to another file, which quac does not follow")
        if name not in self.variables:
            self.fail(f"it has no {name}, so it is incomplete, or not what its name says")
        found = self.variables[name]
        if dimensions is not None and (len(found.shape) != dimensions or not found.is_numeric):
            self.fail(f"its {name} must hold numbers in {dimensions} dimensions, but has the shape {found.shape}")
        return found


def text(attributes: Mapping[str, Any], *keys: str) -> str:
    """The first of these attributes that is there; empty if none is."""
    value = next((np.ravel(attributes[key]) for key in keys if key in attributes), ())
    return " ".join(one.decode(errors="replace") if isinstance(one, bytes) else str(one) for one in value).strip("\0 ")


def numbers(attributes: Mapping[str, Any], *keys: str) -> Floats:
    """Likewise, whether they are stored as numbers or as text."""
    try:
        value = next((np.ravel(attributes[key]) for key in keys if key in attributes), np.zeros(0))
        return np.array(
            value if value.dtype.kind in "iuf" else text(attributes, *keys).replace(",", " ").split(), float
        )
    except ValueError:
        return np.zeros(0)


def number(attributes: Mapping[str, Any], *keys: str) -> float | None:
    return next(iter(numbers(attributes, *keys).tolist()), None)


def are_band_numbers(values: Floats) -> bool:
    """Whole numbers that are too small for nanometres."""
    return bool(values.min() < SHORTEST_NM and not (values % 1).any())


def value_keys(attributes: Mapping[str, Any], count: int) -> dict[str, str]:
    """The unit, the scale and the offset, in ENVI's words."""
    keys = {"data units": units} if (units := text(attributes, "units")) else {}
    scale, offset = number(attributes, "scale_factor"), number(attributes, "add_offset")
    if scale is not None or offset is not None:
        keys["data gain values"] = ", ".join([f"{scale or 1:.9g}"] * count)
        keys["data offset values"] = ", ".join([f"{offset or 0:.9g}"] * count)
    return keys


@contextmanager
def explained(path: object) -> Iterator[None]:
    """The libraries raise errors of every kind on a damaged file."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        words = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"{path} cannot be read; it may be truncated or damaged ({words}).") from None
