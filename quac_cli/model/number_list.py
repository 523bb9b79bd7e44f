"""The lists of numbers that --src-scale and --src-offset take. Plain Python, so that `--help` needs no NumPy."""

import re
from collections.abc import Iterable
from itertools import groupby

SHORTEST_RUN = 4  # of equal numbers, to be written as NUMBERxCOUNT


def parse_list(text: str) -> tuple[float, ...]:
    """Parse numbers with commas or spaces between them; 0.025x70 stands for seventy of 0.025. Raises ValueError."""
    numbers: list[float] = []
    for cell in text.replace(",", " ").split():
        if run := re.fullmatch(r"(.+)x([1-9]\d{0,4})", cell):
            numbers += [float(run[1])] * int(run[2])
        else:
            numbers.append(float(cell))
    return tuple(numbers)


def write_list(values: Iterable[float]) -> str:
    """Write numbers as briefly as `parse_list` allows. Where all are equal, one stands for them."""
    texts = [f"{value + 0.0:.8g}" for value in values]  # adding 0 turns −0 into 0
    if len(set(texts)) == 1:
        return texts[0]
    cells = []
    for text, equals in groupby(texts):
        run = list(equals)
        cells += [f"{text}x{len(run)}"] if len(run) >= SHORTEST_RUN else run
    return ",".join(cells)
