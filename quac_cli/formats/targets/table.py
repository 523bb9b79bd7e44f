"""Targets as a table: name,row,column,size,reflectance, or with x,y in place of row,column."""

import re
from pathlib import Path

from quac_cli.errors import InputError
from quac_cli.formats.targets.fields import Fields
from quac_cli.model.target import IMAGE_SYSTEM, PIXELS, Target
from quac_cli.model.text import plain, split_rows

SYNONYMS = {"line": "row", "col": "column", "sample": "column", "easting": "x", "northing": "y"}
SYNONYMS |= {"spectrum": "reflectance"}
PLACES = {PIXELS: ("row", "column"), IMAGE_SYSTEM: ("x", "y")}
KEYS = ("name", "size", "reflectance", *PLACES[PIXELS], *PLACES[IMAGE_SYSTEM])


def table_targets(text: str, path: Path) -> list[Target]:
    """Rows above the titles are passed over, as are the titles where they come again."""
    rows = split_rows(_from_titles(text, path), str(path))
    keys = [_key(title) for title in rows[0]]
    if twice := [key for key in KEYS if keys.count(key) > 1]:
        raise InputError(f"{path} has two columns for the {twice[0]}.")
    if "reflectance" not in keys or not any(set(pair) <= set(keys) for pair in PLACES.values()):
        raise _no_titles(path)
    return [_target(path, keys, row, place) for place, row in enumerate(rows[1:], 1) if row != rows[0]]


def _from_titles(text: str, path: Path) -> str:
    lines = text.split("\n")
    for place, line in enumerate(lines):
        words = set(map(_key, re.findall(r"[^\W\d_]+", line)))
        if "reflectance" in words and any(set(pair) <= words for pair in PLACES.values()):
            return "\n".join([line.lstrip("# "), *lines[place + 1 :]])
    raise _no_titles(path)


def _no_titles(path: Path) -> InputError:
    return InputError(
        f"{path} needs a row of titles: name,row,column,size,reflectance, or with x,y in place of row,column. "
        "--targets also takes GeoJSON."
    )


def _key(title: str) -> str:
    """Without a unit in brackets."""
    word = re.sub(r"\s*[(\[].*", "", plain(title)).lower()
    return SYNONYMS.get(word, word)


def _target(path: Path, keys: list[str], row: list[str], place: int) -> Target:
    fields = Fields(path, dict(zip(keys, row, strict=False)), place)
    if len(row) > len(keys):
        fields.fail(f"its row has {len(row)} cells for {len(keys)} titles. Put quotes round a value with a comma.")
    given = [system for system, pair in PLACES.items() if any(key in fields for key in pair)]
    if len(given) != 1:
        fields.fail("give its place either as row and column, or as x and y.")
    first, second = map(fields.number, PLACES[given[0]])
    return Target(fields.name, fields.reflectance(), given[0], (first, second), fields.size())
