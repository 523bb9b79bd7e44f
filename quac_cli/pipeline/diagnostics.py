"""What the report shows beside the result."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from quac_cli.engine.estimate import Approximation, Steps
from quac_cli.engine.methods import METHODS
from quac_cli.engine.published.endmembers import passes_filters
from quac_cli.engine.published.filters import bright_filter, index_filter
from quac_cli.engine.solve import Solution
from quac_cli.formats.cube import Metadata
from quac_cli.model.arrays import Flags, Floats
from quac_cli.model.spectra import Pixels
from quac_cli.pipeline.grid import Grid
from quac_cli.pipeline.heap import release_freed_memory
from quac_cli.pipeline.pool import Pool
from quac_cli.pipeline.survey import FEWEST_PIXELS

PASSING_SHARE = 0.98  # of the chunk endmembers, if the filters were in force: rounding may tip a few over a threshold


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """Spectra are in the first cube's stored values and in all its bands, with NaN in the bands that took no part.

    The spectra of `steps` are cleared of haze, water vapour and shadows already; the picture is not.
    """

    inputs: tuple[Metadata, ...]
    picture: Grid  # of the first cube, evenly thinned
    valid: Flags  # the picture's pixels with data
    removed: dict[str, Flags]  # by the screen's name: the picture's pixels that it keeps from the endmembers
    steps: Steps  # an endmember of another cube than the first has a negative row
    too_bright: Flags  # the chunk endmembers that the bright filter removed
    filtered: bool  # False where the index filters left too few pixels and were set aside
    vegetation_nm: tuple[float, ...]  # the bands of the vegetation filter, if there is one


def diagnose(pool: Pool, solution: Solution, method: str) -> Diagnostics:
    release_freed_memory()
    survey, steps, channels = pool.first.survey, solution.estimate.steps, solution.inputs.channels
    picture = survey.picture or survey.grid
    valid = picture.valid(survey.fill)
    used = valid & picture.allowed
    pixels = pool.first.in_good_bands(picture.pixels(used))
    screens = METHODS[method]().screens(pool.bands, pixels) if len(pixels) >= FEWEST_PIXELS else {}
    for index in channels.all_filters:  # a profile may give two filters one name
        screens[index.name] = index_filter(pixels.spectra, steps.approximate, index) | screens.get(index.name, False)
    removed = {"mask": valid & ~used} if survey.scene.mask else {}
    for name, flags in screens.items():
        removed.setdefault(name, np.zeros_like(used))[used] = flags
    inputs = tuple(image.meta for image in pool.images)
    candidates, pair = steps.chunk_endmembers.spectra, channels.vegetation
    return Diagnostics(
        inputs,
        picture,
        valid,
        removed,
        _in_stored_values(steps, pool),
        too_bright=~bright_filter(steps.approximate(candidates)),
        filtered=bool(passes_filters(candidates, steps.approximate, channels).mean() >= PASSING_SHARE),
        vegetation_nm=tuple(pool.bands.centres[[pair.first, pair.second]].tolist()) if pair else (),
    )


def _in_stored_values(steps: Steps, pool: Pool) -> Steps:
    calibration = pool.first.calibration[pool.good]

    def wide(values: Floats) -> Floats:
        spread = np.full((*values.shape[:-1], len(pool.good)), np.nan)
        spread[..., pool.good] = values
        return spread

    def stored(values: Floats) -> Floats:
        return wide((values - calibration.offset) / calibration.scale)

    approximate = Approximation(stored(steps.approximate.offset), wide(steps.approximate.scale * calibration.scale))
    chunks, final = (Pixels(stored(one.spectra), one.places) for one in (steps.chunk_endmembers, steps.endmembers))
    return Steps(approximate, chunks, final, None if steps.vegetation is None else stored(steps.vegetation))
