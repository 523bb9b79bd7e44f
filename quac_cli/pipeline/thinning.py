"""Surveys of any number of cubes, in the memory of a few samples."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from quac_cli.pipeline.grid import sample_size
from quac_cli.pipeline.survey import Survey

# Both in whole samples. A pool draws two, and a cube's share of them only falls as more cubes come.
MOST_HELD, KEPT = 5, 2.5


def gathered(surveys: Iterable[Survey]) -> list[Survey]:
    """Whenever the samples have grown too many, each is thinned by its cube's share of the area so far."""
    held: list[Survey] = []
    count = 0
    for survey in surveys:
        held.append(_without_grid(survey) if held else survey)
        count += len(survey.sample)
        size = sample_size(survey.scene.meta)
        if count > MOST_HELD * size + len(held):
            density = KEPT * size / sum(map(area, held))
            held = [_thinned(one, math.ceil(density * area(one))) for one in held]
            count = sum(len(one.sample) for one in held)
    return held


def sampled(survey: Survey) -> int:
    """The size of the sample before any thinning."""
    return round(len(survey.sample) * survey.thinning)


def area(survey: Survey) -> float:
    """In pixels with data."""
    return sampled(survey) * max(1, math.prod(survey.box.shape) / survey.grid.allowed.size)


def _thinned(survey: Survey, size: int) -> Survey:
    if size >= len(survey.sample):
        return survey
    step = len(survey.sample) / size
    strays = survey.strays.spread(round(len(survey.strays) / step))
    return survey._replace(sample=survey.sample.spread(size), strays=strays, thinning=survey.thinning * step)


def _without_grid(survey: Survey) -> Survey:
    """Only the first cube's grid is looked at again. Of the others, the shape is enough."""
    grid = survey.grid
    flags = np.broadcast_to(True, grid.allowed.shape)
    return survey._replace(grid=grid._replace(values=np.empty((*flags.shape, 0)), has_data=flags, allowed=flags))
