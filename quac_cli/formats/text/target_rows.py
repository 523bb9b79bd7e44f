"""Which rows of a table are targets: not its titles, its comments, its totals or its footer."""

import re
import statistics
from collections.abc import Callable
from pathlib import Path

from quac_cli.errors import InputError
from quac_cli.formats.text.target_spectra import PERCENT_TITLE
from quac_cli.messages.lists import rows_are_no_targets, rows_taken_for_comments, rows_taken_for_totals
from quac_cli.model.empirical_line import IMAGE_SYSTEM, PIXELS
from quac_cli.model.message import MessageLog
from quac_cli.text_files import is_comment, is_number, is_summary_label, parse_number, plain, split_rows

SYNONYMS = {
    "line": "row",
    "col": "column",
    "sample": "column",
    "easting": "x",
    "northing": "y",
    "spectrum": "reflectance",
    "reflectanc": "reflectance",  # a shapefile cuts names at ten letters, and layers often come from one
}
PLACES = {PIXELS: ("row", "column"), IMAGE_SYSTEM: ("x", "y")}
PLACE_KEYS = (*PLACES[PIXELS], *PLACES[IMAGE_SYSTEM])
NUMBER_KEYS = ("size", "reflectance", *PLACE_KEYS)
KEYS = ("name", *NUMBER_KEYS)
EXTREMES = {"min": min, "minimum": min, "max": max, "maximum": max}  # a dark and a bright panel may be called so
STATISTICS = (sum, len, statistics.fmean, statistics.median, statistics.stdev, statistics.pstdev)
MORE_TOTALS = ("yhteensä", "totaal", "totalt", "razem", "celkem", "toplam")  # in other languages
ARITHMETIC_ERROR = 1e-8  # of float64 in coordinates of millions of metres
LARGEST_NUMBER = 1e12  # far beyond any coordinate on Earth

Row = list[str]
Cells = dict[str, str]
Statistic = Callable[[list[float]], float]


def target_rows(text: str, path: Path, log: MessageLog) -> tuple[list[str], list[Row]]:
    """Return the columns' keys and the targets' rows. Any other row that could be meant as one is named in the log."""
    title_line, *lines = _from_titles_on(text, path)
    names = _names_with_a_hash(title_line, lines, path, log)
    titles, *rows = split_rows(
        "\n".join([title_line, *lines]), str(path), lambda line: is_comment(line) and plain(line) not in names
    )
    keys = _keys(titles)
    if twice := [key for key in KEYS if keys.count(key) > 1]:
        raise InputError(f"{path} has two columns for the {twice[0]}.")
    if not _has_needed_keys(set(keys)):
        raise _no_titles(path)
    rows = [row for row in rows if row != titles]
    units = rows.pop(0) if rows and _gives_units(dict(zip(keys, rows[0], strict=False))) else []
    rows = _without_summaries(keys, rows, path, log)
    column = keys.index("reflectance")
    if re.search(PERCENT_TITLE, " ".join([titles[column], *units[column : column + 1]]).lower()):
        _mark_percentages(rows, column)
    return keys, rows


def key_of(title: str) -> str:
    """Return the key that a column's title or a property's name stands for, without any unit."""
    word = re.sub(r"\s*([(\[%].*|in %)", "", plain(title)).lower()
    return SYNONYMS.get(word, word)


def _keys(titles: Row) -> list[str]:
    """Return the columns' keys. Beside an exact title, one that adds to it, as "reflectance %err" does, is no key."""
    words = [plain(title).lower() for title in titles]
    exact = {SYNONYMS.get(word, word) for word in words}
    return [SYNONYMS.get(word, word) if key_of(word) in exact else key_of(word) for word in words]


def _from_titles_on(text: str, path: Path) -> list[str]:
    """Return the lines from that of the titles on."""
    lines = text.split("\n")
    for place, line in enumerate(lines):
        words = set(map(key_of, re.findall(r"[^\W\d_]+", line)))
        if _has_needed_keys(words):
            return [line.lstrip("# "), *lines[place + 1 :]]
    raise _no_titles(path)


def _has_needed_keys(keys: set[str]) -> bool:
    """Tell whether titles give the reflectance, and a place in one of the two ways."""
    return "reflectance" in keys and any(keys.issuperset(pair) for pair in PLACES.values())


def _no_titles(path: Path) -> InputError:
    return InputError(
        f"{path} needs a row of titles: name,row,column,size,reflectance, or with x,y in place of row,column. "
        "--targets also takes GeoJSON."
    )


def _names_with_a_hash(title_line: str, lines: list[str], path: Path, log: MessageLog) -> set[str]:
    """Return the lines whose # begins a target's name, and log those where it sets a target aside.

    It begins a name such as #1 or "#2 grey" in a whole row, unless another target begins with a digit.
    """
    hashed = {line: cells for line in lines if is_comment(line) and (cells := _as_target(title_line, line))}
    names = {
        plain(line)
        for line, cells in hashed.items()
        if re.match(r"#\d+[\s,;|]", plain(line)) and next(iter(cells)) not in NUMBER_KEYS and _is_whole(cells)
    }
    if names and any(re.match(r'[\s"]*\d', line) and _as_target(title_line, line) for line in lines):
        names = set()
    if set_aside := [next(iter(cells.values())) for line, cells in hashed.items() if plain(line) not in names]:
        if not names and all(is_comment(line) or not line.strip() for line in lines):
            raise InputError(
                f"{path} holds no targets, since rows that begin with # are comments. "
                "Remove the #, or put quotes round the names."
            )
        log.append(rows_taken_for_comments(path.name, set_aside))
    return names


def _as_target(title_line: str, line: str) -> Cells | None:
    """Return the cells of a line, even of a comment, by their keys, if it has numbers where a target does."""
    if not re.search(r"\d", line):
        return None
    closed_up = re.sub(r"# +", "#", line, count=1)  # spaces may be the delimiter
    try:
        rows = split_rows(f"{title_line}\n{closed_up}", "", lambda line: False)
    except InputError:
        return None
    cells = dict(zip(_keys(rows[0]), rows[-1], strict=False))
    return cells if sum(is_number(cells.get(key, "")) for key in NUMBER_KEYS) >= 2 else None


def _is_whole(cells: Cells) -> bool:
    """Tell whether a row has all that a target needs: a place and a reflectance."""
    has_place = any(all(is_number(cells.get(key, "")) for key in pair) for pair in PLACES.values())
    return has_place and bool(cells.get("reflectance"))


def _gives_units(cells: Cells) -> bool:
    """Tell whether the row under the titles gives their units, or is a rule of dashes."""
    place = "".join(cells.get(key, "") for key in PLACE_KEYS)
    if re.search(r"\d", place) or re.search(r"\w", cells.get("name", "")):
        return False
    return bool(re.fullmatch(rf"(?i)\W*({PERCENT_TITLE}|fraction|0\W+1|)\W*", cells.get("reflectance", "")))


def _mark_percentages(rows: list[Row], column: int) -> None:
    """Put % after the bare numbers of a column that is titled so, unless they are all fractions in spite of it."""
    bare = [row for row in rows if column < len(row) and is_number(row[column])]
    if any(parse_number(row[column]) > 1 for row in bare):
        for row in bare:
            row[column] += "%"


def _without_summaries(keys: list[str], rows: list[Row], path: Path, log: MessageLog) -> list[Row]:
    """Leave out the totals and means below any target, and the remarks below the last one."""
    cells = [dict(zip(keys, row, strict=False)) for row in rows]
    last = max((place for place, one in enumerate(cells) if not _is_remark(one)), default=len(rows))
    kept: list[int] = []
    group: list[int] = []  # the targets since the last total, which a subtotal covers
    remarks: list[str] = []
    totals: list[str] = []
    for place, row in enumerate(rows):
        label = next(filter(None, row))
        above = ([cells[one] for one in some] for some in (kept, group))
        if place > last or any(_is_summary(label, cells[place], targets) for targets in above):
            (totals if _is_whole(cells[place]) else remarks).append(label)
            group = []
        else:
            kept.append(place)
            group.append(place)
    if remarks:
        log.append(rows_are_no_targets(path.name, remarks))
    if totals:
        log.append(rows_taken_for_totals(path.name, totals))
    return [rows[place] for place in kept]


def _is_remark(cells: Cells) -> bool:
    """Tell whether a row has neither a reflectance nor a whole place."""
    numbers = sum(is_number(cells.get(key, "")) for key in PLACE_KEYS)
    return numbers < 2 and not cells.get("reflectance")


def _is_summary(label: str, cells: Cells, above: list[Cells]) -> bool:
    """Tell whether a row sums up the targets above it. Its label alone is enough only if it cannot be a target."""
    if not above:
        return False
    name = cells.get("name", "")
    if (is_summary_label(label) or is_summary_label(name)) and not _can_be_target(cells):
        return True
    if len(above) < 2:
        return False
    if extreme := EXTREMES.get(label.lower().rstrip(".:")):
        return _follows_from(cells, above, extreme)
    if any(is_summary_label(word) or word in MORE_TOTALS for word in _phrases(label, name)):
        return _follows_from(cells, above, *STATISTICS)
    if name:
        return False
    if all(one.get("name") for one in above):
        return _follows_from(cells, above, sum, statistics.fmean)
    # Nameless panels in a row may have places that add up by chance, but not their sizes too.
    return all(one.get("size") for one in (cells, *above)) and _follows_from(cells, above, sum)


def _phrases(*labels: str) -> list[str]:
    """Return the labels, and each of their words in lower case."""
    return [*labels, *re.findall(r"[^\W\d_]+", " ".join(labels).lower())]


def _can_be_target(cells: Cells) -> bool:
    """Tell whether a row is whole, and any size that it gives is a count of pixels."""
    size = cells.get("size") or "1"
    return _is_whole(cells) and is_number(size) and parse_number(size) >= 1 and parse_number(size).is_integer()


def _follows_from(cells: Cells, above: list[Cells], *candidates: Statistic) -> bool:
    """Tell whether each number of a row is one of these statistics of its column, to the digits that it shows."""
    keys = [key for key in NUMBER_KEYS if all(_is_measure(one.get(key, "")) for one in (cells, *above))]
    for key in keys:
        column = [parse_number(one[key]) for one in above]
        decimals = len(cells[key].partition(".")[2])
        rounding = 0.5 * 10.0**-decimals + ARITHMETIC_ERROR
        if all(abs(parse_number(cells[key]) - statistic(column)) > rounding for statistic in candidates):
            return False
    return len(keys) >= 2 or (bool(keys) and not _is_whole(cells))


def _is_measure(cell: str) -> bool:
    """Tell whether a cell holds a number of a size that a place can have, so that its statistics are finite."""
    return is_number(cell) and abs(parse_number(cell)) < LARGEST_NUMBER
