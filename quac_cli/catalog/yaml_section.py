"""A profile's YAML as people write it, read into values whose errors name the file and the key."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import NoReturn

from quac_cli.errors import InputError
from quac_cli.model.shipped import shipped_folder
from quac_cli.model.text import closest, parse_number, plain, read_text

VERSION = 1
SIZE_LIMIT = 2**20  # bytes
PARSED = "parsed.json"  # written into the wheel by sensors/build_hook.py
_UNIT_SIGNS = str.maketrans("µμ²", "uu2")

Parser = Callable[[str], float]


@lru_cache(1024)  # the catalog repeats a few keys a thousand times
def _key(text: str) -> str:
    return re.sub(r"[-\s]+", "_", plain(text).translate(_UNIT_SIGNS).casefold())


class Section:
    """A YAML mapping whose errors name the file and the key."""

    def __init__(self, path: Path, values: object, keys: tuple[str, ...], where: str = "") -> None:
        self.path, self.where = path, where
        if not isinstance(values, dict):
            subject = f"'{where.rstrip('.')}'" if where else "a sensor profile"
            raise InputError(f"{path}: {subject} must hold 'key: value' pairs ({', '.join(keys[:4])}, ...).")
        given = {_key(key): value for key, value in values.items()}
        self.values = {key: value for key, value in given.items() if value not in ("", "~", "null")}
        if "version" in keys and "version" in self:  # first: a later version's keys are unknown here
            self._check_version()
        for key in given:
            if key not in keys:
                close = closest(key, keys)
                advice = f"Did you mean '{close}'?" if close else f"The keys are {', '.join(keys)}."
                self.fail(key, f"is not a known key. {advice}")

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def _check_version(self) -> None:
        if self.number("version", 1, math.inf) > VERSION:
            self.fail("version", f"is {self.text('version')}, and this release reads {VERSION}. Upgrade quac.")

    def fail(self, key: str, problem: str) -> NoReturn:
        raise InputError(f"{self.path}: '{self.where}{key}' {problem}")

    def text(self, key: str) -> str:
        if key not in self:
            self.fail(key, "is missing.")
        if not isinstance(self.values[key], str):
            self.fail(key, "must be a single value.")
        return " ".join(self.values[key].split())

    def words(self, key: str, separator: str = r"\s*[,;]\s*") -> tuple[str, ...]:
        """A YAML list, or one text with separators."""
        value = self.values.get(key, [])
        if isinstance(value, str):
            return tuple(filter(None, re.split(separator, value.strip())))
        if not isinstance(value, list) or not all(isinstance(item, str) for item in value):
            self.fail(key, "must be a list of single values.")
        return tuple(item.strip() for item in value)

    def choice(self, key: str, allowed: Sequence[str]) -> str:
        """One of `allowed`, written in any letter case."""
        given = self.text(key)
        spellings = {_key(word): word for word in allowed}
        if _key(given) not in spellings:
            self.fail(key, f"is {given[:40]!r}, and must be one of {', '.join(allowed)}.")
        return spellings[_key(given)]

    def number(self, key: str, low: float, high: float) -> float:
        return self._checked(key, (self.text(key),), low, high, parse_number)[0]

    def numbers(self, key: str, low: float, high: float, parse: Parser = parse_number) -> tuple[float, ...]:
        value = self.values.get(key)
        if not isinstance(value, str):
            return self._checked(key, self.words(key), low, high, parse)
        value = re.sub(r" ?/ ?", "/", value)  # a fraction is one number
        # A comma is a decimal mark only where something else separates the numbers.
        decimal = ";" in value or (re.search(r"\d\s+\d", value) and "." not in value and not re.search(r",\s", value))
        return self._checked(key, tuple(value.replace(";" if decimal else ",", " ").split()), low, high, parse)

    def _checked(self, key: str, words: tuple[str, ...], low: float, high: float, parse: Parser) -> tuple[float, ...]:
        try:
            numbers = _numbers(words, parse)
        except ValueError as error:
            self.fail(key, f"must be numeric: {error}.")
        for number in numbers:
            if not low <= number <= high:
                advice = " Give nanometres, not micrometres." if key.endswith("_nm") and 0 < number < low else ""
                self.fail(key, f"holds {number:g}, which is outside {low:g} to {high:g}.{advice}")
        return numbers

    def sections(self, key: str, keys: tuple[str, ...]) -> list[Section]:
        value = self.values.get(key, [])
        items = value if isinstance(value, list) else [value]
        return [Section(self.path, item, keys, f"{key}[{place}].") for place, item in enumerate(items, 1)]


def _numbers(words: tuple[str, ...], parse: Parser) -> tuple[float, ...]:
    try:
        return tuple(map(float, words))  # every run reads thousands of these
    except ValueError:
        return tuple(map(parse, words))


def parse_fraction(word: str) -> float:
    """A number, or a quotient such as 1/30, which no decimal gives exactly."""
    numerator, slash, denominator = word.partition("/")
    divisor = parse_number(denominator) if slash else 1.0
    if not divisor:
        raise ValueError(f"{word[:40]!r} divides by zero")
    return parse_number(numerator) / divisor


def read_section(path: Path, keys: tuple[str, ...], shipped: bool = False) -> Section:
    text = read_text(path, SIZE_LIMIT).replace("\u00a0", " ").expandtabs(4)
    if text in _parsed_already():
        return Section(path, _parsed_already()[text], keys)
    from quac_cli.catalog.yaml_text import parse_yaml

    return Section(path, parse_yaml(text, path, _key, shipped), keys)


@cache
def _parsed_already() -> dict[str, object]:
    """Our profiles, by their whole text, so that an edited one is parsed anew. It spares every run the YAML parser."""
    file = shipped_folder("sensors") / PARSED
    return dict(json.loads(file.read_bytes())) if file.exists() else {}
