"""The endmember search of Bernstein et al. (2012), on the sample."""

from __future__ import annotations

import numpy as np

from quac_cli.engine.channels import Channels
from quac_cli.engine.estimate import Approximation, Steps
from quac_cli.engine.published import endmembers, filters
from quac_cli.engine.published.approximate import dark_to_bright_stretch
from quac_cli.engine.refined.cover import Cover
from quac_cli.engine.refined.sample import Sample
from quac_cli.model.arrays import Floats, Indices
from quac_cli.model.spectra import Pixels

SEARCHED_PIXELS = 5000
STRETCHED_LAND_MEAN = 0.25  # approximate reflectance
LIKELY_VEGETATION = 0.5  # probability


def search_sample(sample: Sample, cover: Cover, channels: Channels, places: Indices) -> Steps:
    """The steps, as z-scores. The stretch rests on the land's mean, which is steadier than its brightest pixel."""
    land_signal = np.maximum(sample.mean_z(cover.land) - sample.dark_z, 1e-6)
    approximate = dark_to_bright_stretch(sample.dark_z, sample.dark_z + land_signal / STRETCHED_LAND_MEAN)
    searched = _searched_pixels(sample.z, cover, approximate, channels)
    chosen = searched[endmembers.all_chunk_endmembers(approximate.channels(sample.z, channels.selection)[searched])]
    candidates = Pixels(sample.z[chosen], places[chosen])
    vegetation = sample.mean_z(cover.greenest) if cover.vegetation_probability > LIKELY_VEGETATION else None
    return Steps(approximate, candidates, endmembers.final_endmembers(candidates, approximate, channels), vegetation)


def _searched_pixels(z: Floats, cover: Cover, approximate: Approximation, channels: Channels) -> Indices:
    """Land that passes the filters, or all land where too little does; evenly thinned."""
    passing = cover.land & endmembers.passes_filters(z, approximate, channels)
    pixels = np.flatnonzero(passing if passing.sum() >= filters.FEWEST_ENDMEMBERS else cover.land)
    return pixels[np.linspace(0, len(pixels) - 1, min(len(pixels), SEARCHED_PIXELS)).astype(np.intp)]


def in_image_values(steps: Steps, sample: Sample) -> Steps:
    """From z-scores back to the image's values."""

    def converted(pixels: Pixels) -> Pixels:
        return Pixels(sample.values(pixels.spectra), pixels.places)

    offset, scale = steps.approximate
    approximate = Approximation(sample.values(offset), scale / sample.mean_deviation)
    vegetation = None if steps.vegetation is None else sample.values(steps.vegetation)
    return Steps(approximate, converted(steps.chunk_endmembers), converted(steps.endmembers), vegetation)
