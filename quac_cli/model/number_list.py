"""The lists of numbers that --src-scale and --src-offset take. Plain Python, so that `--help` needs no NumPy."""

import re
from collections.abc import Iterable
from itertools import groupby

SHORTEST_RUN = 4  # of equal numbers, to be written as NUMBERxCOUNT


def parse_list(text: str) -> tuple[float, ...]:
    """Numbers with commas or spaces between them; 0.025x70 stands for seventy of 0.025. Raises ValueError."""
    numbers: list[float] = []
    for cell in text.replace(",", " ").split():
        run = re.fullmatch(r"(.+)x([1-9]\d{0,4})", cell)
        numbers += [float(run[1])] * int(run[2]) if run else [float(cell)]
    return tuple(numbers)


def write_list(values: Iterable[float]) -> str:
    """One number if all are equal, and otherwise as short as `parse_list` allows."""
    runs = [(text, len(list(run))) for text, run in groupby(f"{value + 0.0:.8g}" for value in values)]
    if len(runs) == 1:
        return runs[0][0]
    return ",".join(f"{text}x{count}" if count >= SHORTEST_RUN else ",".join([text] * count) for text, count in runs)
