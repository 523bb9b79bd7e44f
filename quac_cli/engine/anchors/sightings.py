"""A target as the scene shows it, and the faults that its own pixels betray."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from quac_cli.engine.anchors.interface import Ground
from quac_cli.model import ranks
from quac_cli.model.arrays import Array, Floats
from quac_cli.model.bands import Bands
from quac_cli.model.target import Spectrum
from quac_cli.model.ties import Problem

RESOLVING_POINTS = 5  # with fewer points within a band, a spectrum is taken to be in such bands already
WIDEST_GAP_STEPS = 4
FEWEST_FLAT = 4  # pixels with the very same value
COMMON_DEPTHS = (10, 12, 14, 16)  # bits
MIXED_SHARE, MIXED_FLOOR = 0.15, 0.005  # the standard deviation of a pure target's brightness stays below their sum


class Sighting(NamedTuple):
    name: str
    known: Floats  # its reflectance in the good bands, with NaN where its spectrum has none
    values: Floats | None = None  # (pixels, bands)
    around: Floats | None = None  # the same, but with the neighbours of a very small target
    problem: Problem | None = None  # one that rules it out


def in_bands(reflectance: float | Spectrum, bands: Bands) -> Floats:
    if not isinstance(reflectance, Spectrum):
        return np.full(len(bands), reflectance)
    nm, values, widths = reflectance.nm, reflectance.reflectance, bands.widths
    result = np.interp(bands.centres, nm, values)
    first, last = (np.searchsorted(nm, bands.centres + side * widths / 2) for side in (-1, 1))
    if (resolved := last - first >= RESOLVING_POINTS).any():
        grid = np.arange(nm[0], nm[-1] + 1)
        shaped = Bands(bands.centres, widths, bands.shape, bands.measured)[resolved]
        result[resolved] = shaped.resample(grid, np.interp(grid, nm, values))
    return np.where((last > first) | _is_bridged(nm, bands.centres), result, np.nan)


def _is_bridged(nm: Floats, centres: Floats) -> Array:
    """Between two points that are about as near as the spectrum's others."""
    if len(nm) < 2:
        return np.zeros(len(centres), bool)
    steps = np.diff(nm)
    gaps = np.r_[np.inf, steps, np.inf][np.searchsorted(nm, centres)]
    return np.asarray(gaps <= (WIDEST_GAP_STEPS * ranks.median(steps) if len(nm) > 20 else np.ptp(nm)))


def is_saturated(stored: Array, elsewhere: Array, saturation: float | None) -> bool:
    """Of a target's stored values (pixels, bands), and a sample of the rest of the scene."""
    top, theirs = stored.max(axis=0), elsewhere.max(axis=0) if len(elsewhere) else stored.min(axis=0)
    limit = saturation or (np.iinfo(stored.dtype).max if stored.dtype.kind in "iu" else np.inf)
    at_top, is_highest = (stored == top).sum(axis=0), top >= theirs
    # Cameras store 12 bits in 16, as they are or shifted up.
    full_scales = [(2**depth - 1) << shift for depth in COMMON_DEPTHS for shift in (0, 16 - depth)] + [255]
    full_scales += [254, 65534]  # where the highest value stands for no data
    if (top >= limit).any() or (is_highest & np.isin(top, full_scales) & (at_top >= min(2, len(stored)))).any():
        return True
    flat = is_highest & (at_top == len(stored)) & (len(stored) >= FEWEST_FLAT)
    if not flat.any() or stored.dtype.itemsize == 1:  # so few levels are flat by nature
        return False
    shared_by_bands = len(ranks.distinct(top[flat])) < flat.sum() == np.sum(top == top.max())
    return bool((at_top < len(stored)).any() or shared_by_bands or (theirs == top)[flat].any())


def unevenness(ground: Ground, sighting: Sighting) -> float:
    """The spread of its pixels' brightness, in units of what a pure target may have."""
    assert sighting.around is not None
    spectra = ground.reflectance(sighting.around)[:, ground.known]
    channels = spectra @ ground.sample.to_channels[ground.known]
    return float(channels.std(axis=0).mean() / (MIXED_SHARE * np.abs(channels.mean()) + MIXED_FLOOR))
