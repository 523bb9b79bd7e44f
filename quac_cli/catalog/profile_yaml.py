"""The YAML form of a sensor profile, read and checked. docs/sensors.md describes it."""

from __future__ import annotations

import dataclasses
import difflib
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

import yaml

from quac_cli.errors import InputError
from quac_cli.model.profile import BandTable, IndexFilter, Profile
from quac_cli.model.text import parse_number, plain, read_text

VERSION = 1
SIZE_LIMIT = 2**20  # bytes
TABLE_KEYS = ("wavelengths_nm", "fwhm_nm", "band_names", "panchromatic", "stacks", "label")
FILTER_KEYS = ("name", "first_nm", "second_nm", "threshold")
KEYS = (
    *("version", "name", "description", "aliases", "extends"),
    *("solar_temperature", "selection_nm", "vegetation", "filters", "range_nm", "other_tables"),
    *TABLE_KEYS,
)
CHANNEL_NM = (350.0, 2600.0)
BAND_NM = (100.0, 20000.0)  # thermal bands are listed too


class _TextLoader(yaml.BaseLoader):
    """Every scalar stays text, so no tag runs code and a band called `no` or `010` keeps its name."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key.value, str):
                if _key(key.value) in seen:
                    raise yaml.MarkedYAMLError(problem=f"'{key.value}' is given twice", problem_mark=key.start_mark)
                seen.add(_key(key.value))
        return super().construct_mapping(node, deep)


def _key(text: str) -> str:
    return re.sub(r"[-\s]+", "_", plain(text).casefold())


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
                close = difflib.get_close_matches(key, keys, 1)
                advice = f"Did you mean '{close[0]}'?" if close else f"The keys are {', '.join(keys)}."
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

    def number(self, key: str, low: float, high: float) -> float:
        return self._checked(key, (self.text(key),), low, high)[0]

    def numbers(self, key: str, low: float, high: float) -> tuple[float, ...]:
        value = self.values.get(key)
        if not isinstance(value, str):
            return self._checked(key, self.words(key), low, high)
        # A comma is a decimal mark only where something else separates the numbers.
        decimal = ";" in value or (re.search(r"\d\s+\d", value) and "." not in value and not re.search(r",\s", value))
        return self._checked(key, tuple(value.replace(";" if decimal else ",", " ").split()), low, high)

    def _checked(self, key: str, words: tuple[str, ...], low: float, high: float) -> tuple[float, ...]:
        try:
            numbers = _numbers(words)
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


def _numbers(words: tuple[str, ...]) -> tuple[float, ...]:
    try:
        return tuple(map(float, words))  # every run reads thousands of these
    except ValueError:
        return tuple(map(parse_number, words))


def read_section(path: Path, shipped: bool = False) -> Section:
    # The C parser is ten times as fast, but cannot report a repeated key or survive endless nesting.
    loader = getattr(yaml, "CBaseLoader", _TextLoader) if shipped else _TextLoader
    text = read_text(path, SIZE_LIMIT).replace("\u00a0", " ").expandtabs(4)
    try:
        return Section(path, yaml.load(text, loader), KEYS)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line}: not valid YAML: {error.problem}.") from None
    except (yaml.YAMLError, RecursionError):
        raise InputError(f"{path} is not a YAML sensor profile.") from None


def build_profile(section: Section, base: Profile) -> Profile:
    """The profile that `section` describes, with `base`'s settings and bands where it is silent."""
    readers: dict[str, Callable[[str], Any]] = {
        "solar_temperature": lambda key: section.number(key, 1000, 10000),
        "selection_nm": lambda key: section.numbers(key, *CHANNEL_NM),
        "vegetation": lambda key: _filters(section, key),
        "filters": lambda key: _filters(section, key),
        "range_nm": lambda key: _range(section, key),
    }
    return dataclasses.replace(
        base,
        name=section.text("name"),
        description=section.text("description") if "description" in section else "",
        aliases=section.words("aliases"),
        extends=base.name if "extends" in section else "",
        source=str(section.path),
        tables=_tables(section, base),
        **{key: read(key) for key, read in readers.items() if key in section},
    )


def _filters(section: Section, key: str) -> tuple[IndexFilter, ...]:
    filters = []
    for item in section.sections(key, FILTER_KEYS):
        first, second = item.number("first_nm", *CHANNEL_NM), item.number("second_nm", *CHANNEL_NM)
        if first == second:
            item.fail("second_nm", "must differ from first_nm.")
        name = item.text("name") if "name" in item else f"{first:g}/{second:g} nm"
        filters.append(IndexFilter(name, first, second, item.number("threshold", -1, 1)))
    return tuple(filters)


def _range(section: Section, key: str) -> tuple[float, ...]:
    ends = section.numbers(key, *BAND_NM)
    if ends and (len(ends) != 2 or ends[0] >= ends[1]):
        section.fail(key, "must be two wavelengths, the lower first.")
    return ends


def _tables(section: Section, base: Profile) -> tuple[BandTable, ...]:
    main = (_table(section),) if any(key in section for key in TABLE_KEYS) else base.tables
    return main + tuple(map(_table, section.sections("other_tables", TABLE_KEYS)))


def _table(section: Section) -> BandTable:
    centres = section.numbers("wavelengths_nm", *BAND_NM)
    if not centres:
        section.fail("wavelengths_nm", "is missing or empty.")
    widths, names = section.numbers("fwhm_nm", 0.1, 5000), section.words("band_names")
    if len(widths) == 1:
        widths *= len(centres)
    for key, values in (("fwhm_nm", widths), ("band_names", names)):
        if values and len(values) != len(centres):
            section.fail(key, f"has {len(values)} values, and wavelengths_nm has {len(centres)}.")
    if len({name.casefold() for name in names}) < len(names):
        section.fail("band_names", "holds a name twice.")
    table = BandTable(centres, widths, names, label=section.text("label") if "label" in section else "")
    stacks = section.values.get("stacks", [])
    return dataclasses.replace(
        table,
        panchromatic=_selection(section, "panchromatic", section.values.get("panchromatic", []), table),
        stacks=tuple(
            _selection(section, "stacks", one, table) for one in (stacks if isinstance(stacks, list) else [stacks])
        ),
    )


def _selection(section: Section, key: str, value: object, table: BandTable) -> tuple[int, ...]:
    """Bands, from 0, given as names, numbers from 1, or ranges of numbers."""
    names, count = [name.casefold() for name in table.band_names], len(table.wavelengths_nm)
    chosen: list[int] = []
    for word in Section(section.path, {key: value}, (key,), section.where).words(key):
        numbers = re.fullmatch(r"(\d{1,6})(?:\s*-\s*(\d{1,6}))?", plain(word))
        if word.casefold() in names:
            chosen.append(names.index(word.casefold()))
        elif numbers and 1 <= int(numbers[1]) <= int(numbers[2] or numbers[1]) <= count:
            chosen += range(int(numbers[1]) - 1, int(numbers[2] or numbers[1]))
        else:
            section.fail(key, f"holds {word!r}, which is neither in band_names nor a band number from 1 to {count}.")
    if len(set(chosen)) < len(chosen):
        section.fail(key, "holds a band twice.")
    return tuple(chosen)
