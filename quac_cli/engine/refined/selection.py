"""The paper's endmember search, on the sample."""

from __future__ import annotations

import numpy as np

from quac_cli.engine.estimate import Steps
from quac_cli.engine.published import endmembers, filters
from quac_cli.engine.published.approximate import Approximation, dark_to_bright_stretch
from quac_cli.engine.published.channels import Channels
from quac_cli.engine.refined.cover import Cover
from quac_cli.engine.refined.scene import Sample
from quac_cli.model.arrays import Flags, Floats, Indices
from quac_cli.model.spectra import Pixels

SEARCHED_PIXELS = 5000
LAND_LEVEL = 0.25  # where the stretch puts the land's mean


def sample_steps(sample: Sample, cover: Cover, channels: Channels, places: Indices) -> Steps:
    """In standard values. The stretch rests on the land's mean, which is steadier than its brightest pixel."""
    land = np.maximum(sample.mean(cover.land) - sample.dark, 1e-6)
    approximate = dark_to_bright_stretch(sample.dark, sample.dark + land / LAND_LEVEL)
    kept = np.flatnonzero(_searched(sample.standard, cover, approximate, channels))
    kept = kept[np.linspace(0, len(kept) - 1, min(len(kept), SEARCHED_PIXELS)).astype(np.intp)]
    kept = kept[endmembers.all_chunk_endmembers(approximate.channels(sample.standard, channels.selection)[kept])]
    candidates = Pixels(sample.standard[kept], places[kept])
    vegetation = sample.mean(cover.greenest) if cover.vegetated > 0.5 else None
    return Steps(approximate, candidates, endmembers.final_endmembers(candidates, approximate, channels), vegetation)


def _searched(spectra: Floats, cover: Cover, approximate: Approximation, channels: Channels) -> Flags:
    kept = cover.land & endmembers.passes_filters(spectra, approximate, channels)
    return kept if kept.sum() >= filters.FEWEST_ENDMEMBERS else cover.land
