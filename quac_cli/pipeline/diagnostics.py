"""What the report shows beside the result."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from quac_cli.engine.atmosphere.sunlight import ToaScaling
from quac_cli.engine.channels import BandFilter, Channels
from quac_cli.engine.estimate import Approximation, Steps
from quac_cli.engine.published.endmembers import bright_filter, index_filter, passes_filters
from quac_cli.engine.refined.cover import CLOUD, SATURATED, cover_screens
from quac_cli.engine.solve import Solution
from quac_cli.formats.metadata import Metadata
from quac_cli.machine import release_freed_memory
from quac_cli.model.arrays import Floats, Mask
from quac_cli.model.bands import Bands
from quac_cli.model.calibration import Calibration
from quac_cli.model.choices import REFINED
from quac_cli.model.effects import Location
from quac_cli.model.spectra import Pixels
from quac_cli.pipeline.sampling import Lattice
from quac_cli.pipeline.scene_set import SceneSet
from quac_cli.pipeline.survey import FEWEST_PIXELS

PASSING_SHARE = 0.98  # of the chunk endmembers, if the filters were in force: rounding may tip a few over a threshold


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """What the report shows of an estimate.

    Spectra are in the first cube's stored values and in all its bands, with NaN in the bands that took no part.

    The spectra of `steps` are cleared of the local effects already; the picture is not.
    """

    inputs: tuple[Metadata, ...]
    picture: Lattice  # of the first cube, evenly thinned
    location: Location  # of the picture's pixels
    valid: Mask  # the picture's pixels with data
    cloud: Mask  # of those, the ones that are cloud, snow, glint or saturated
    # By a filter's title: the picture's pixels that it is the first to keep from the endmembers.
    removed: dict[str, Mask]
    steps: Steps  # an endmember of another cube than the first has a negative row
    too_bright: Mask  # the chunk endmembers that the bright filter removed
    filtered: bool  # False where the index filters left too few pixels and were set aside
    vegetation_nm: tuple[float, ...]  # the bands of the vegetation filter, if there is one
    toa: Calibration | None  # from stored values to top-of-atmosphere reflectance, where that is known
    toa_is_inferred: bool
    sun_elevation: float | None  # as that rests on it, even if it is a guess


def diagnose(scene_set: SceneSet, solution: Solution, method: str) -> Diagnostics:
    """Gather the report's pictures and spectra, and run the engine's filters on the picture to show their work."""
    release_freed_memory()
    survey, steps, channels = scene_set.first.survey, solution.estimate.steps, solution.inputs.channels
    picture = survey.picture or survey.lattice
    valid = picture.valid(survey.fill)
    used = valid & picture.allowed
    pixels = scene_set.first.in_good_bands(picture.pixels(used))
    covers = cover_screens(scene_set.bands, pixels) if len(pixels) >= FEWEST_PIXELS else {}
    screens = dict(covers) if method == REFINED else {}  # the published method has only the paper's filters
    for index in channels.all_filters:
        title = _title(index, channels, scene_set.bands)
        screens[title] = index_filter(pixels.spectra, steps.approximate, index) | screens.get(title, False)
    removed = {"mask": valid & ~used} if survey.scene.mask else {}
    left = used.copy()
    for title, flags in screens.items():
        removed[title] = left & _spread(flags, used)
        left &= ~removed[title]
    inputs = tuple(image.meta for image in scene_set.scenes)
    candidates, pair = steps.chunk_endmembers.spectra, channels.vegetation
    return Diagnostics(
        inputs,
        picture,
        Location.of_grid(picture.rows, picture.columns, survey.scene.rasters),
        valid,
        _spread(covers.get(CLOUD, False) | covers.get(SATURATED, False), used),
        removed,
        _in_stored_values(steps, scene_set),
        too_bright=~bright_filter(steps.approximate(candidates)),
        filtered=bool(passes_filters(candidates, steps.approximate, channels).mean() >= PASSING_SHARE),
        vegetation_nm=tuple(scene_set.bands.centres[[pair.first, pair.second]].tolist()) if pair else (),
        toa=_toa_of_stored_values(solution.toa.scaling, scene_set) if solution.toa else None,
        toa_is_inferred=bool(solution.toa and solution.toa.is_inferred),
        sun_elevation=solution.toa.sun_elevation if solution.toa else None,
    )


def _title(index: BandFilter, channels: Channels, bands: Bands) -> str:
    """Name a filter by what it tests. One that is meant for "thick mud" catches other things too."""
    if index is channels.vegetation:
        return "vegetation"
    return f"brighter at {bands.centres[index.first]:.0f} than at {bands.centres[index.second]:.0f} nm"


def _spread(flags: Mask | bool, among: Mask) -> Mask:
    """Put a mask of some of the picture's pixels back in its place."""
    picture = np.zeros_like(among)
    picture[among] = flags
    return picture


def _toa_of_stored_values(toa: ToaScaling, scene_set: SceneSet) -> Calibration:
    """Return the line from the first scene's stored values to top-of-atmosphere reflectance."""
    own, scale, offset = scene_set.first.calibration, scene_set.widen(toa.scale), scene_set.widen(toa.offset)
    return Calibration(scale * own.scale, scale * own.offset + offset)


def _in_stored_values(steps: Steps, scene_set: SceneSet) -> Steps:
    """Turn the steps' spectra into the first scene's stored values, in all its bands."""
    calibration = scene_set.first.calibration[scene_set.good]

    def wide(values: Floats) -> Floats:
        spread = np.full((*values.shape[:-1], len(scene_set.good)), np.nan)
        spread[..., scene_set.good] = values
        return spread

    def stored(values: Floats) -> Floats:
        return wide((values - calibration.offset) / calibration.scale)

    approximate = Approximation(stored(steps.approximate.offset), wide(steps.approximate.scale * calibration.scale))
    chunks, final = (Pixels(stored(one.spectra), one.places) for one in (steps.chunk_endmembers, steps.endmembers))
    return Steps(approximate, chunks, final, None if steps.vegetation is None else stored(steps.vegetation))
