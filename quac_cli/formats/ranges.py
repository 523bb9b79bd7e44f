"""Bands given by their edges, as in 450-520."""

import re
from collections.abc import Sequence

from quac_cli.model.text import parse_number, plain

WIDEST_RATIO = 4  # of a band's edges; a panchromatic band has less

_RANGE = re.compile(r"(\d*\.\d+|\d{3,})-(\d*\.\d+|\d{3,})")
_LOOSE = [
    re.compile(rf"(?<![-\w.{comma}])({edge}) *(?:-|—|to|\.\.) *({edge})(?![-\d.{comma}])")
    for edge, comma in ((r"\d+,\d+", ","), (r"\d*\.?\d+", ""))
]


def tidy_ranges(text: str) -> str:
    """Each range as one word with decimal points, so that no separator splits it."""
    text = text.replace("–", "-").replace("−", "-")
    for pattern in _LOOSE:
        text = pattern.sub(_tidy, text)
    return text


def _tidy(found: re.Match[str]) -> str:
    low, high = map(parse_number, found.groups())
    is_band = low < high <= WIDEST_RATIO * low and (low >= 100 or not (found[1] + found[2]).isdigit())
    return f"{low}-{high}" if is_band else found[0]


def is_range(cell: str) -> bool:
    return bool(_RANGE.fullmatch(plain(cell)))


def centres_and_widths(cells: Sequence[str]) -> tuple[list[float], list[float]]:
    """A cell that is one number is a centre, with a width of 0. Raises ValueError."""
    edges = [_edges(cell) for cell in cells]
    return [(low + high) / 2 for low, high in edges], [high - low for low, high in edges]


def _edges(cell: str) -> tuple[float, float]:
    if not (found := _RANGE.fullmatch(plain(cell))):
        return parse_number(cell), parse_number(cell)
    low, high = float(found[1]), float(found[2])
    if not low <= high <= WIDEST_RATIO * low:
        raise ValueError(f"{cell!r} cannot be the lower and the upper edge of a band")
    return low, high


def listed_ranges(text: str) -> tuple[list[float], list[float]] | None:
    """The centres and widths of a list that holds ranges; None for any other text."""
    cells = re.findall(r"""[^\s,;{}\[\]()"']+""", tidy_ranges(text))
    return centres_and_widths(cells) if any(map(is_range, cells)) else None
