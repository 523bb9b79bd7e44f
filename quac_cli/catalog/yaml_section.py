"""YAML as people write it, read into values whose errors name the file and the key.

Every scalar is read as text, so no tag runs code, and a band called `no` or `010` keeps its name.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NoReturn

import yaml

from quac_cli.errors import InputError
from quac_cli.text_files import closest, parse_number, plain, read_text

VERSION = 1  # of the profiles' format
SIZE_LIMIT = 2**20  # bytes
NO_VALUE = ("", "~", "null")
_UNIT_SIGNS = str.maketrans("µμ²", "uu2")

Parser = Callable[[str], float]


class Section:
    """A YAML mapping that may hold the given keys. `where` is its place in the file, as in `filters[1].`."""

    def __init__(self, path: Path, values: object, keys: tuple[str, ...], where: str = "") -> None:
        self.path = path
        self.where = where
        if not isinstance(values, dict):
            subject = f"'{where.rstrip('.')}'" if where else "a sensor profile"
            raise InputError(f"{path}: {subject} must hold 'key: value' pairs ({', '.join(keys[:4])}, ...).")
        given = {_normalised(key): value for key, value in values.items()}
        self.values = {key: value for key, value in given.items() if value not in NO_VALUE}
        if "version" in keys and "version" in self:  # first: a later version's keys are unknown here
            self._check_version()
        for key in given:
            if key not in keys:
                close = closest(key, keys)
                advice = f"Did you mean '{close}'?" if close else f"The keys are {', '.join(keys)}."
                self.fail(key, f"is not a known key. {advice}")

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def fail(self, key: str, problem: str) -> NoReturn:
        """Raise an error that names the file and the key. `problem` is the rest of the sentence."""
        raise InputError(f"{self.path}: '{self.where}{key}' {problem}")

    def text(self, key: str) -> str:
        """Read a single value that must be present, as one line."""
        if key not in self:
            self.fail(key, "is missing.")
        if not isinstance(self.values[key], str):
            self.fail(key, "must be a single value.")
        return " ".join(self.values[key].split())

    def words(self, key: str) -> tuple[str, ...]:
        """Read a YAML list, or one text with commas or semicolons. A missing key gives none."""
        value = self.values.get(key, [])
        if isinstance(value, str):
            return tuple(filter(None, re.split(r"\s*[,;]\s*", value.strip())))
        if not isinstance(value, list) or not all(isinstance(item, str) for item in value):
            self.fail(key, "must be a list of single values.")
        return tuple(item.strip() for item in value)

    def choice(self, key: str, allowed: Sequence[str]) -> str:
        """Read one of the allowed words, written in any letter case."""
        given = self.text(key)
        spellings = {_normalised(word): word for word in allowed}
        if _normalised(given) not in spellings:
            self.fail(key, f"is {given[:40]!r}, and must be one of {', '.join(allowed)}.")
        return spellings[_normalised(given)]

    def number(self, key: str, low: float, high: float) -> float:
        """Read a number that must be present, and lie from `low` to `high`."""
        return self._parsed(key, [self.text(key)], low, high, parse_number)[0]

    def numbers(self, key: str, low: float, high: float, parse: Parser = parse_number) -> tuple[float, ...]:
        """Read a YAML list or one text of numbers, each from `low` to `high`. A missing key gives none."""
        value = self.values.get(key)
        words = _split_numbers(value) if isinstance(value, str) else self.words(key)
        return self._parsed(key, words, low, high, parse)

    def sections(self, key: str, keys: tuple[str, ...]) -> list[Section]:
        """Read a list of mappings, or a single one, which may hold these keys. A missing key gives none."""
        items = self.items(key)
        return [Section(self.path, item, keys, f"{key}[{number}].") for number, item in enumerate(items, 1)]

    def items(self, key: str) -> list[object]:
        """Return a list's items unread. A single value counts as a list of one."""
        value = self.values.get(key, [])
        return value if isinstance(value, list) else [value]

    def _check_version(self) -> None:
        if self.number("version", 1, math.inf) > VERSION:
            self.fail("version", f"is {self.text('version')}, and this release reads {VERSION}. Upgrade quac.")

    def _parsed(self, key: str, words: Sequence[str], low: float, high: float, parse: Parser) -> tuple[float, ...]:
        """Parse a key's words as numbers, and check their range."""
        try:
            numbers = _to_numbers(words, parse)
        except ValueError as error:
            self.fail(key, f"must be numeric: {error}.")
        for number in numbers:
            if not low <= number <= high:
                advice = " Give nanometres, not micrometres." if key.endswith("_nm") and 0 < number < low else ""
                self.fail(key, f"holds {number:g}, which is outside {low:g} to {high:g}.{advice}")
        return numbers


def read_section(path: Path, keys: tuple[str, ...], shipped: bool = False) -> Section:
    """Read a YAML file that may hold these keys. One that is `shipped` with quac is trusted to a quicker parser."""
    text = read_text(path, SIZE_LIMIT).replace("\u00a0", " ").expandtabs(4)
    # The C parser is ten times as fast, but cannot report a repeated key or survive endless nesting.
    loader = getattr(yaml, "CBaseLoader", _CheckingLoader) if shipped else _CheckingLoader
    try:
        values = yaml.load(text, loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line}: not valid YAML: {error.problem}.") from None
    except (yaml.YAMLError, RecursionError):
        raise InputError(f"{path} is not a YAML sensor profile.") from None
    return Section(path, values, keys)


def parse_fraction(word: str) -> float:
    """Parse a number, or a quotient such as 1/30, which no decimal gives exactly."""
    numerator, slash, denominator = word.partition("/")
    divisor = parse_number(denominator) if slash else 1.0
    if not divisor:
        raise ValueError(f"{word[:40]!r} divides by zero")
    return parse_number(numerator) / divisor


class _CheckingLoader(yaml.BaseLoader):
    """A loader that refuses a key that is given twice, in any spelling."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key.value, str):
                if _normalised(key.value) in seen:
                    raise yaml.MarkedYAMLError(problem=f"'{key.value}' is given twice", problem_mark=key.start_mark)
                seen.add(_normalised(key.value))
        return super().construct_mapping(node, deep)


@lru_cache(1024)  # the catalog repeats a few keys a thousand times
def _normalised(word: str) -> str:
    """Spell a key or a choice in lower case, with underscores between its words and ASCII signs in its units."""
    return re.sub(r"[-\s]+", "_", plain(word).translate(_UNIT_SIGNS).casefold())


def _split_numbers(text: str) -> list[str]:
    """Split a text of numbers into words. A comma is a decimal mark only where something else separates them."""
    text = re.sub(r" ?/ ?", "/", text)  # a fraction is one number
    spaces_separate = re.search(r"\d\s+\d", text) and "." not in text and not re.search(r",\s", text)
    separator = ";" if ";" in text or spaces_separate else ","
    return text.replace(separator, " ").split()


def _to_numbers(words: Sequence[str], parse: Parser) -> tuple[float, ...]:
    """Convert words to numbers. Those that Python does not read by itself go to `parse`."""
    try:
        return tuple(map(float, words))
    except ValueError:
        return tuple(map(parse, words))
