"""From pixels to chunk endmembers, to the final endmembers, and the library's reference."""

from __future__ import annotations

import numpy as np

from quac_cli.engine.channels import Channels
from quac_cli.engine.estimate import Approximation
from quac_cli.engine.published.filters import bright_filter, index_filter
from quac_cli.engine.published.smacc import smacc, smacc_chunks
from quac_cli.errors import SceneError
from quac_cli.model.arrays import Array, Flags, Floats, Indices
from quac_cli.model.spectra import Pixels

CHUNKS = 50
CHUNK_ENDMEMBERS = 20
FINAL_ENDMEMBERS = 50
PIECE_PIXELS = 1 << 16  # a larger chunk is searched in pieces, so that memory does not grow with the scene


def passes_filters(spectra: Array, approximate: Approximation, channels: Channels) -> Flags:
    kept = np.ones(spectra.shape[:-1], bool)
    for pair in channels.all_filters:
        kept &= ~index_filter(spectra, approximate, pair)
    return kept


def chunk_endmembers(selected: Floats) -> Indices:
    """The endmembers of one chunk, given as approximate reflectance (pixels, selection channels)."""
    if len(selected) <= PIECE_PIXELS:
        return smacc(selected, CHUNK_ENDMEMBERS)
    starts = range(0, len(selected), PIECE_PIXELS)
    found = np.concatenate([start + chunk_endmembers(selected[start : start + PIECE_PIXELS]) for start in starts])
    return found[smacc(selected[found], CHUNK_ENDMEMBERS)]


def all_chunk_endmembers(selected: Floats) -> Indices:
    """The endmembers of all chunks of a small set of pixels, found together."""
    size = -(-len(selected) // CHUNKS)
    if size <= CHUNK_ENDMEMBERS:
        return np.arange(len(selected))
    padded = np.pad(selected, [(0, size * CHUNKS - len(selected)), (0, 0)])
    found = smacc_chunks(padded.reshape(CHUNKS, size, -1), CHUNK_ENDMEMBERS)
    return np.asarray((found + size * np.arange(CHUNKS)[:, None])[found >= 0])


def final_endmembers(candidates: Pixels, approximate: Approximation, channels: Channels) -> Pixels:
    """The endmembers of the chunk endmembers that pass the bright filter."""
    if not len(candidates):
        raise SceneError(
            "The scene is almost constant: it holds no image to correct. If that is fill, give --src-nodata."
        )
    reflectance = approximate(candidates.spectra)
    kept = np.flatnonzero(bright_filter(reflectance))
    found = kept[smacc(reflectance[kept][:, channels.selection], FINAL_ENDMEMBERS)]
    return candidates[found if len(found) else kept]


def reference_spectrum(library: Floats, channels: Channels, count: int = FINAL_ENDMEMBERS) -> Floats:
    """The mean of the library's endmembers, chosen on the same channels and in the same number as the scene's.

    The library passes the bright filter too. Otherwise a scene made of its own spectra would come out too bright.
    """
    library = library[bright_filter(library)]
    return np.asarray(library[smacc(library[:, channels.selection], count)].mean(axis=0))
