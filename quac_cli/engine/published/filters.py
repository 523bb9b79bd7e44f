"""The filters that keep abundant, strongly featured or too bright spectra out of the endmembers."""

import numpy as np

from quac_cli.engine.channels import BandFilter, Channels
from quac_cli.engine.estimate import Approximation
from quac_cli.model import ranks
from quac_cli.model.arrays import Array, Flags, Floats

PURE_VEGETATION_NDVI = 0.7
BRIGHT_LIMIT = 2.25  # × each channel's median over the chunk endmembers
FEWEST_ENDMEMBERS = 10  # the paper's least for a useful correction


def normalised_difference(spectra: Array, approximate: Approximation, pair: BandFilter) -> Floats:
    """NDVI (Eq. 4) or NDMI (Eq. 5). Values below the offset count as zero."""
    first, second = (np.maximum(approximate.channel(spectra, band), 0) for band in (pair.first, pair.second))
    return np.asarray((first - second) / np.maximum(first + second, np.float32(1e-9)))


def index_filter(spectra: Array, approximate: Approximation, pair: BandFilter) -> Flags:
    """The pixels that a vegetation, mud or sawtooth filter discards."""
    return normalised_difference(spectra, approximate, pair) > pair.threshold


def pure_vegetation(spectra: Array, approximate: Approximation, channels: Channels) -> Flags:
    """The pixels of the vegetation normalisation, which needs the red edge."""
    if channels.vegetation is None or not channels.red_edge:
        return np.zeros(spectra.shape[:-1], bool)
    return normalised_difference(spectra, approximate, channels.vegetation) > PURE_VEGETATION_NDVI


def bright_filter(endmembers: Floats) -> Flags:
    """The offset-free endmembers to keep: glints and saturated pixels exceed the limit in some channel."""
    median = ranks.quantile(endmembers, 0.5)
    excess = (endmembers / np.where(median > 0, median, np.inf)).max(axis=1)
    least = np.sort(excess)[:FEWEST_ENDMEMBERS][-1]
    return np.asarray(excess <= max(BRIGHT_LIMIT, least))
