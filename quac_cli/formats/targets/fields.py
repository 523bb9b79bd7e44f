"""A target's name, size and reflectance, as a table's cells or GeoJSON's properties give them."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import NoReturn

from quac_cli.errors import InputError
from quac_cli.formats.targets.spectra import read_spectrum
from quac_cli.model.target import Spectrum
from quac_cli.model.text import is_number, parse_number, plain

DEFAULT_SIZE = 3


class Fields:
    """One target's values as text, by their keys in lower case. Errors name the file and the target."""

    def __init__(self, path: Path, values: Mapping[str, str], place: int) -> None:
        self._path, self._values = path, {key: value.strip() for key, value in values.items() if value.strip()}
        self.name = " ".join(self._values.get("name", f"target {place}").split())[:80]

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def fail(self, problem: str) -> NoReturn:
        raise InputError(f"{self._path}, target '{self.name}': {problem}")

    def number(self, key: str) -> float:
        text = self._text(key)
        if not (is_number(text) and math.isfinite(parse_number(text))):
            self.fail(f"its {key} is {text[:40]!r}, which is not a number.")
        return parse_number(text)

    def size(self) -> int:
        size = self.number("size") if "size" in self else DEFAULT_SIZE
        if size < 1 or size % 1:
            self.fail(f"its size is {size:g}, and must be a whole number of pixels, 1 or more.")
        return int(size)

    def reflectance(self) -> float | Spectrum:
        text = self._text("reflectance")
        figure = plain(text).removesuffix("%")
        if not is_number(figure):
            return self._spectrum(text)
        value = parse_number(figure) / (100 if text.endswith("%") else 1)
        if not 0 <= value <= 1:
            self.fail(f"its reflectance is {text}, and must be from 0 to 1. Write 48 per cent as 0.48 or as 48%.")
        return value

    def _spectrum(self, text: str) -> Spectrum:
        """`file#name` picks one of several spectra. A path may have been written on Windows."""
        whole = self._path.parent / text.replace("\\", "/")
        file, mark, name = text.replace("\\", "/").rpartition("#")
        named = bool(mark) and not os.path.isfile(whole)  # noqa: PTH113 (Path.is_file raises on a name that is too long)
        if not os.path.isfile(path := self._path.parent / file if named else whole):  # noqa: PTH113
            self.fail(f"its reflectance, {text[:80]!r}, is neither a number nor a file in {self._path.parent}.")
        try:
            return read_spectrum(path, name if named else self.name, named)
        except InputError as error:
            self.fail(str(error))

    def _text(self, key: str) -> str:
        if key not in self:
            self.fail(f"it has no {key}.")
        return self._values[key]
