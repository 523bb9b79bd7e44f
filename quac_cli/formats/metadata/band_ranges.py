"""Bands given by their edges, as in 450-520."""

import re
from collections.abc import Sequence

from quac_cli.text_files import parse_number, plain

WIDEST_RATIO = 4  # of a band's edges; a panchromatic band has less

# Patterns are compiled on first use, since few files have ranges.
_RANGE = r"(\d*\.\d+|\d{3,})-(\d*\.\d+|\d{3,})"
_RANGE_MARKS = ("-", "–", "−", "—", "to", "..")
_LOOSE_RANGES = [
    rf"(?<![-\w.{comma}])({edge}) *(?:-|—|to|\.\.) *({edge})(?![-\d.{comma}])"
    for edge, comma in ((r"\d+,\d+", ","), (r"\d*\.?\d+", ""))
]


def tidy_ranges(text: str) -> str:
    """Rewrite each range as one word with decimal points, so that no separator splits it."""
    text = text.replace("–", "-").replace("−", "-")
    for pattern in _LOOSE_RANGES:
        text = re.sub(pattern, _tidy, text)
    return text


def is_range(cell: str) -> bool:
    """Tell whether a cell is a range as `tidy_ranges` leaves it."""
    return bool(re.fullmatch(_RANGE, plain(cell)))


def centres_and_widths(cells: Sequence[str]) -> tuple[list[float], list[float]]:
    """Return the cells' centres and widths. A cell of one number has a width of 0. Raises ValueError."""
    edges = [_edges(cell) for cell in cells]
    return [(low + high) / 2 for low, high in edges], [high - low for low, high in edges]


def listed_ranges(text: str) -> tuple[list[float], list[float]] | None:
    """Return the centres and widths of a list that holds ranges; None for any other text. Raises ValueError."""
    if not any(mark in text for mark in _RANGE_MARKS):
        return None
    cells = re.findall(r"""[^\s,;{}\[\]()"']+""", tidy_ranges(text))
    return centres_and_widths(cells) if any(map(is_range, cells)) else None


def _tidy(found: re.Match[str]) -> str:
    """Rewrite two numbers as a range, if they can be the edges of a band."""
    low, high = map(parse_number, found.groups())
    is_band = low < high <= WIDEST_RATIO * low and (low >= 100 or not (found[1] + found[2]).isdigit())
    return f"{low}-{high}" if is_band else found[0]


def _edges(cell: str) -> tuple[float, float]:
    """Return a band's lower and upper edge. Raises ValueError."""
    if not (found := re.fullmatch(_RANGE, plain(cell))):
        return parse_number(cell), parse_number(cell)
    low, high = float(found[1]), float(found[2])
    if not low <= high <= WIDEST_RATIO * low:
        raise ValueError(f"{cell!r} cannot be the lower and the upper edge of a band")
    return low, high
