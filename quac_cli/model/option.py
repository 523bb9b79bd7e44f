"""How an option is declared, and the kinds of value that one can take. `quac_cli.options` is the table of them.

Plain Python, so that `--help` needs no NumPy.
"""

from __future__ import annotations

import datetime
import math
import os
import re
from collections.abc import Mapping, Sequence
from enum import Enum
from numbers import Real
from pathlib import Path
from typing import Any, Generic, TypeAlias, TypeVar, overload

from quac_cli.errors import InputError
from quac_cli.model.choices import flag_of
from quac_cli.model.geometry import ASSUMED_UTC
from quac_cli.model.paths import Url, as_source

T = TypeVar("T")
GivenNumbers: TypeAlias = str | Path | Sequence[float] | None  # as typed, in a file, or from Python

YEARS = range(1900, 2200)

# The commands that take an option, by what it is for.
DESCRIBING = frozenset({"correct", "fit", "apply", "batch", "info"})
VIEWING = DESCRIBING - {"apply"}  # `batch --gain-offset` warns that it has no use for these
ESTIMATING = frozenset({"correct", "fit", "batch"})  # `batch --gain-offset` refuses these
WRITING = frozenset({"correct", "apply", "batch"})
RUNNING = frozenset({"correct", "fit", "apply", "batch", "compare"})


class Group(Enum):
    """The headings of `--help`, in their order."""

    BATCH = "The batch"
    BANDS = "Bands and sensor"
    CALIBRATION = "Calibration and fill"
    GEOMETRY = "Sun, view and ground"
    ESTIMATE = "The estimate"
    KNOWN_REFLECTANCE = "Known reflectance"
    UNEVEN = "An uneven atmosphere"
    OUTPUTS = "Outputs"
    RUNNING = "Running"


class Kind(Generic[T]):
    """What an option's value may be. `commands/flags.py` gives each kind its type on the command line."""

    default: Any = None
    metavar: str | None = None  # what stands for the value in `--help`
    may_name_input = False

    def checked(self, name: str, value: Any) -> T:
        """Return the value in the form that the run uses, or raise `InputError`. Only a `Mode` is given None."""
        raise NotImplementedError


class Option(Generic[T]):
    """A flag of the command line, and the keyword of the Python API that has its name.

    Args:
        kind: What its value may be.
        group: Its heading in `--help`.
        commands: The commands that take it.
        help: Its text in `--help` and in the manual.
        flag: Its flag, where that is not its name with hyphens.
        alias: Another spelling of its name.
        only_with: The name of an option without which it has no effect, and is refused.
        for_arrays: Whether `quac_cli.fit` takes it, which is given an array and no file.
        changes_image: Whether it changes the output image, so that a batch finds one with another value out of date.
        by_place: Whether the estimate must be made on the output's grid, where a product has two.
        one_scene: Whether it belongs to one grid, so that a pooled fit refuses it.
        refined_only: Whether the published method refuses it.
    """

    name: str

    def __init__(
        self,
        kind: Kind[T],
        group: Group,
        commands: frozenset[str],
        help: str,
        *,
        flag: str | None = None,
        alias: str | None = None,
        only_with: str | None = None,
        for_arrays: bool = True,
        changes_image: bool = True,
        by_place: bool = False,
        one_scene: bool = False,
        refined_only: bool = False,
    ) -> None:
        self.kind = kind
        self.group = group
        self.commands = commands
        self.help = help
        self._flag = flag
        self.alias = alias
        self.only_with = only_with
        self.for_arrays = for_arrays
        self.changes_image = changes_image
        self.by_place = by_place
        self.one_scene = one_scene
        self.refined_only = refined_only

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    @overload
    def __get__(self, options: None, owner: type) -> Option[T]: ...
    @overload
    def __get__(self, options: object, owner: type) -> T: ...
    def __get__(self, options: object, owner: type) -> Any:
        """Give the default for an instance that was given no value, and the option itself for the class."""
        return self if options is None else self.kind.default

    @property
    def flag(self) -> str:
        return self._flag or flag_of(self.name)

    @property
    def is_for_estimate(self) -> bool:
        """Whether it says how to estimate, and neither describes the input nor shapes the output."""
        return self.commands.isdisjoint({"apply", "info"})

    @property
    def flag_to_switch_on(self) -> str:
        """The flag as a message names it: with its value, where there is one choice beside the default."""
        if isinstance(self.kind, Mode) and len(self.kind.values) == 2:
            return f"{self.flag} {self.kind.values[1]}"
        return self.flag

    def checked(self, value: Any) -> T:
        """Return the value in the form that the run uses, or raise `InputError`."""
        if value is None and not isinstance(self.kind, Mode):
            return self.kind.default  # type: ignore[no-any-return]
        return self.kind.checked(self.name, value)

    def is_default(self, value: object) -> bool:
        """Tell whether a checked value is the default. An array cannot simply be compared with it."""
        default = self.kind.default
        return value is None if default is None else bool(value == default)


class Switch(Kind[bool]):
    """On or off, and off by default."""

    default = False

    def checked(self, name: str, value: Any) -> bool:
        if _number(value) is None:
            raise InputError(f"{name} must be True or False, not {value!r}.")
        return bool(value)


class Choice(Kind[T | None]):
    """One of a few values, or none."""

    def __init__(self, values: Sequence[T], metavar: str | None = None) -> None:
        self.values = tuple(values)
        self.metavar = metavar

    def checked(self, name: str, value: Any) -> T:
        return _one_of(self.values, name, value)


class Mode(Kind[str]):
    """One of a few words, of which the first is the default."""

    def __init__(self, *values: str) -> None:
        self.values = values
        self.default = values[0]

    def checked(self, name: str, value: Any) -> str:
        return _one_of(self.values, name, value)


class DataType(Mode):
    """The name of a NumPy type. Python may give the type itself."""

    def checked(self, name: str, value: Any) -> str:
        spelt = value.__name__ if isinstance(value, type) else getattr(value, "name", value)
        return super().checked(name, spelt)


class Number(Kind[float | None]):
    """Any number, or one within limits: the lowest, the highest and their unit.

    With `in_usage`, the command line takes a number beyond the limits for wrong usage, and not for bad input.
    """

    def __init__(self, metavar: str, limits: tuple[float, float, str] | None = None, in_usage: bool = False) -> None:
        self.metavar = metavar
        self.limits = limits
        self.in_usage = in_usage

    def checked(self, name: str, value: Any) -> float:
        number = _number(value)
        if self.limits is None:
            if number is None:
                raise InputError(f"{name} must be a number, not {value!r}.")
            return number
        low, high, unit = self.limits
        if number is None or not low <= number <= high:
            shown = repr(value) if number is None else number
            raise InputError(f"The {name.replace('_', ' ')} must be in {unit}, from {low} to {high}, not {shown}.")
        return number


class Amount(Number):
    """A physical amount from 0 to the most that occurs. `subject` and `advice` word a refusal."""

    def __init__(self, most: float, subject: str, advice: str) -> None:
        super().__init__("VALUE")
        self.most = most
        self._subject = subject
        self._advice = advice

    def checked(self, name: str, value: Any) -> float:
        number = super().checked(name, value)
        if isinstance(value, bool) or not 0 <= number <= self.most:
            advice = f" {self._advice}" if number > self.most else ""
            raise InputError(f"{self._subject} must be from 0 to {self.most:g}, not {value}.{advice}")
        return float(number)


class ModeOrAmount(Mode):
    """A mode, or in its place an amount. An amount leaves the mode at its default."""

    def __init__(self, *values: str, amount: Amount) -> None:
        super().__init__(*values)
        self.amount = amount
        self.metavar = "|".join([*values, "VALUE"])

    def checked(self, name: str, value: Any) -> Any:
        if _number(value) is not None:
            return self.amount.checked(name, value)
        if _is_array(value) or value not in self.values:
            raise InputError(f"{name} must be one of {', '.join(self.values)}, or a number, not {value!r}.")
        return value


class Count(Kind[int | None]):
    """A whole number from `least` on. `subject` and `unit` word a refusal; `in_usage` is as for `Number`."""

    def __init__(self, metavar: str, least: int, subject: str, unit: str = "", in_usage: bool = False) -> None:
        self.metavar = metavar
        self.least = least
        self.in_usage = in_usage
        self._subject = subject
        self._unit = unit

    def checked(self, name: str, value: Any) -> int:
        number = _number(value)
        if number is None or not float(number).is_integer():
            raise InputError(f"{name} must be a whole number, not {value!r}.")
        if number < self.least:
            least = f"{self.least} {self._unit}".strip()
            raise InputError(f"{self._subject} must be at least {least}, not {value}.")
        return int(number)


class Text(Kind[str | None]):
    """Any text. An empty one, as from a shell variable that is not set, counts as none."""

    def __init__(self, metavar: str) -> None:
        self.metavar = metavar

    def checked(self, name: str, value: Any) -> str | None:
        if not isinstance(value, str | os.PathLike):
            raise InputError(f"{name} must be text, not {value!r}.")
        return str(value) or None


class Time(Kind[str | datetime.date | None]):
    """A date or a time, as `read_time` takes it."""

    metavar = "ISO8601"

    def checked(self, name: str, value: Any) -> Any:
        read_time(value)
        return value


class File(Kind[Path | None]):
    """The path of a file. Unless it is an `InputFile`, the run writes it."""

    def __init__(self, metavar: str) -> None:
        self.metavar = metavar

    def checked(self, name: str, value: Any) -> Path | None:
        return Path(given) if (given := _local_name_or_path(name, value)) else None


class InputFile(File):
    """The path of a file to read."""

    may_name_input = True


class FileOrUrl(InputFile):
    """The path or the address of a file to read."""

    def checked(self, name: str, value: Any) -> Path | None:
        return as_source(given) if (given := _name_or_path(name, value)) else None


class NameOrFile(Kind[str | Path | None]):
    """A name that quac knows, or the path of a file to read."""

    may_name_input = True

    def __init__(self, metavar: str) -> None:
        self.metavar = metavar

    def checked(self, name: str, value: Any) -> str | Path:
        return _local_name_or_path(name, value)


class BandList(Kind[GivenNumbers]):
    """Numbers for the bands: from Python, in a file, or as text that is read when the bands are known."""

    may_name_input = True

    def __init__(self, metavar: str = "LIST|FILE") -> None:
        self.metavar = metavar

    def checked(self, name: str, value: Any) -> GivenNumbers:
        if isinstance(value, str | os.PathLike):
            return _local_name_or_path(name, value)
        return _numbers(name, value)


class Factors(BandList):
    """A scale or an offset for each band. The command line reads it at once, with repeats such as 0.025x70."""


class Bounds(Kind[tuple[float, ...] | None]):
    """West, south, east and north."""

    metavar = "W S E N"

    def checked(self, name: str, value: Any) -> tuple[float, ...]:
        bounds = _numbers(name, value)
        are_four_numbers = len(bounds) == 4 and all(map(math.isfinite, bounds))
        if not (are_four_numbers and bounds[0] < bounds[2] and bounds[1] < bounds[3]):
            raise InputError(
                f"--bounds takes west, south, east and north, with west < east and south < north, not {bounds}. "
                "Across 180° of longitude, count on: 180.5 for -179.5."
            )
        return bounds


class KeyValues(Kind[Mapping[str, str]]):
    """Settings by their names. The command line repeats the flag for each."""

    metavar = "KEY=VALUE"

    def __init__(self) -> None:
        self.default = {}

    def checked(self, name: str, value: Any) -> dict[str, str]:
        if value and not isinstance(value, Mapping):
            raise InputError(f"{name} must be a dictionary, not {value!r}.")
        return {key: str(setting) for key, setting in dict(value or {}).items()}


def read_time(given: object) -> tuple[datetime.date | None, datetime.datetime | None]:
    """Return the date that `--time` gives, and the time where it gives that too; both in UTC. Midnight pads a date."""
    if given is None:
        return None, None
    text = str(given).strip().upper()
    try:
        time = datetime.datetime.fromisoformat(text)
    except ValueError:
        time = None
    if time is None or time.year not in YEARS or not re.fullmatch(r"\d{4}-?\d\d-?\d\d([T ].+)?", text):
        raise InputError(
            f"--time must be a date as in 2020-07-14, or a time as in 2020-07-14T10:30:00Z, not {str(given)!r}."
        )
    if time.time() == datetime.time():
        return time.date(), None
    time = time.astimezone(datetime.UTC) if time.tzinfo else time.replace(tzinfo=ASSUMED_UTC)
    return time.date(), time


def refuse_url(given: str | Path, subject: str) -> None:
    """Refuse an address where only a path will do. `subject` is the flag or the argument that was given it."""
    if isinstance(url := as_source(given), Url):
        raise InputError(
            f"{subject} takes a path on this computer, not a URL such as {url}. If it is to be read, download it first."
        )


def _is_array(value: object) -> bool:
    return bool(getattr(value, "shape", ()))


def _one_of(values: Sequence[T], name: str, value: Any) -> T:
    if _is_array(value) or value not in values:
        raise InputError(f"{name} must be one of {', '.join(map(str, values))}, not {value!r}.")
    return values[values.index(value)]


def _number(value: Any) -> float | None:
    """Return a single number, or None for anything else. A whole number stays one, since a float may round it."""
    if isinstance(value, Real):
        return value  # type: ignore[return-value]
    try:
        return None if isinstance(value, str | bytes) else float(value)
    except (TypeError, ValueError):
        return None


def _numbers(name: str, value: Any) -> tuple[float, ...]:
    import numpy as np

    try:
        return tuple(np.array(value, float).ravel().tolist())
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold real numbers.") from None


def _name_or_path(name: str, value: Any) -> str | Path:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"quac takes a path for {name}, not {type(value).__name__}.")
    return value if isinstance(value, str) else as_source(value)


def _local_name_or_path(name: str, value: Any) -> str | Path:
    given = _name_or_path(name, value)
    refuse_url(given, flag_of(name))
    return given
