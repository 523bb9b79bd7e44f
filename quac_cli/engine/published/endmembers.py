"""The endmember search that both methods use: the filters, the chunks' endmembers, the final ones and the reference.

Endmembers are the purest spectra of a set. They are found by the sequential maximum angle convex cone (SMACC) of
Gruninger et al. (2004), after filters have discarded abundant, strongly featured or too bright spectra.
Equation and figure numbers are those of Bernstein et al. (2012).
"""

import numpy as np

from quac_cli.engine.channels import BandFilter, Channels
from quac_cli.engine.estimate import Approximation
from quac_cli.errors import SceneError
from quac_cli.model import ranks
from quac_cli.model.arrays import Array, Floats, Indices, Mask
from quac_cli.model.spectra import Pixels

CHUNKS = 50
CHUNK_ENDMEMBERS = 20
FINAL_ENDMEMBERS = 50
PIECE_PIXELS = 1 << 16  # a larger chunk is searched in pieces, so that memory does not grow with the scene

ROUNDING = 1e-4  # a relative residual or a coefficient below this is float32 noise

# The filters.
PURE_VEGETATION_NDVI = 0.7
BRIGHT_LIMIT = 2.25  # × each channel's median over the chunk endmembers
FEWEST_ENDMEMBERS = 10  # the paper's least for a useful correction


def dark_to_bright_stretch(dark: Floats, bright: Floats) -> Approximation:
    """Return the approximation that takes each band from 0 at `dark` to 1 at `bright`.

    It is that of Bernstein et al. (2008), and serves for values that are not radiance.
    """
    return Approximation(dark, 1 / (bright - dark))


def index_filter(spectra: Array, approximate: Approximation, pair: BandFilter) -> Mask:
    """Return a mask of the pixels that a vegetation, mud or sawtooth filter discards."""
    return _normalised_difference(spectra, approximate, pair) > pair.threshold


def passes_filters(spectra: Array, approximate: Approximation, channels: Channels) -> Mask:
    """Return a mask of the pixels that no index filter discards."""
    kept = np.ones(spectra.shape[:-1], bool)
    for pair in channels.all_filters:
        kept &= ~index_filter(spectra, approximate, pair)
    return kept


def pure_vegetation(spectra: Array, approximate: Approximation, channels: Channels) -> Mask:
    """Return a mask of the pixels for the vegetation normalisation: none, without bands at the red edge."""
    if channels.vegetation is None or not channels.red_edge:
        return np.zeros(spectra.shape[:-1], bool)
    return _normalised_difference(spectra, approximate, channels.vegetation) > PURE_VEGETATION_NDVI


def bright_filter(endmembers: Floats) -> Mask:
    """Return a mask of the offset-free endmembers to keep, which leaves out glints and saturated pixels."""
    median = ranks.quantile(endmembers, 0.5)
    excess = (endmembers / np.where(median > 0, median, np.inf)).max(axis=1)
    least = np.sort(excess)[:FEWEST_ENDMEMBERS][-1]
    return np.asarray(excess <= max(BRIGHT_LIMIT, least))


def chunk_endmembers(selected: Floats) -> Indices:
    """Find the endmembers of one chunk, given as approximate reflectance (pixels, selection channels)."""
    if len(selected) <= PIECE_PIXELS:
        return smacc(selected, CHUNK_ENDMEMBERS)
    starts = range(0, len(selected), PIECE_PIXELS)
    found = np.concatenate([start + chunk_endmembers(selected[start : start + PIECE_PIXELS]) for start in starts])
    return found[smacc(selected[found], CHUNK_ENDMEMBERS)]


def all_chunk_endmembers(selected: Floats) -> Indices:
    """Cut a small set of pixels into chunks, and find the endmembers of all chunks at once."""
    size = -(-len(selected) // CHUNKS)
    if size <= CHUNK_ENDMEMBERS:
        return np.arange(len(selected))
    padded = np.pad(selected, [(0, size * CHUNKS - len(selected)), (0, 0)])
    found = smacc_chunks(padded.reshape(CHUNKS, size, -1), CHUNK_ENDMEMBERS)
    return np.asarray((found + size * np.arange(CHUNKS)[:, None])[found >= 0])


def final_endmembers(candidates: Pixels, approximate: Approximation, channels: Channels) -> Pixels:
    """Find the endmembers among those chunk endmembers that pass the bright filter."""
    if not len(candidates):
        raise SceneError(
            "The scene is almost constant: it holds no image to correct. If that is fill, give --src-nodata."
        )
    reflectance = approximate(candidates.spectra)
    kept = np.flatnonzero(bright_filter(reflectance))
    found = kept[smacc(reflectance[kept][:, channels.selection], FINAL_ENDMEMBERS)]
    return candidates[found if len(found) else kept]


def reference_spectrum(library: Floats, channels: Channels, count: int = FINAL_ENDMEMBERS) -> Floats:
    """Return the mean of the library's endmembers, chosen as the scene's are and in the same number.

    The library passes the bright filter too. Otherwise a scene made of its own spectra would come out too bright.
    """
    library = library[bright_filter(library)]
    return np.asarray(library[smacc(library[:, channels.selection], count)].mean(axis=0))


def smacc(spectra: Floats, count: int) -> Indices:
    """Return the indices of up to `count` distinct endmembers of spectra (pixels, channels), in the order found."""
    found: Indices = smacc_chunks(spectra[None], count)[0]
    return found[found >= 0]


def smacc_chunks(chunks: Floats, count: int) -> Indices:
    """Return endmember indices (chunks, count) for chunks (chunks, pixels, channels).

    An index is −1 once its chunk has run out. All-zero pixels are never chosen, so they serve as padding.
    """
    found = np.full((len(chunks), count), -1, np.intp)
    if not chunks.size:
        return found
    residuals = np.array(chunks.transpose(0, 2, 1), np.float32, order="C")
    coefficients = np.empty((count, *chunks.shape[:2]), np.float32)
    each = np.arange(len(chunks))
    noise = ROUNDING**2 * _squared_lengths(residuals).max(axis=1)
    for step in range(count):
        lengths = _squared_lengths(residuals)
        extreme = lengths.argmax(axis=1)
        alive = lengths[each, extreme] > noise
        if not alive.any():
            break
        found[alive, step] = extreme[alive]
        coefficients[step] = _project(residuals, coefficients[:step], extreme, alive)
    for chunk in np.flatnonzero(found[:, -1] < 0):
        _add_farthest(chunks[chunk], found[chunk], noise[chunk])
    return found


def _squared_lengths(residuals: Floats) -> Floats:
    """Return the squared length (chunks, pixels) of residuals (chunks, channels, pixels)."""
    return np.asarray(np.einsum("kcn,kcn->kn", residuals, residuals))


def _project(residuals: Floats, earlier: Floats, extreme: Indices, alive: Mask) -> Floats:
    """Take the new endmember out of every residual, as far as all coefficients stay non-negative.

    The residuals and the `earlier` endmembers' coefficients are changed in place. The new one's coefficients are
    returned.
    """
    each = np.arange(len(extreme))
    direction = residuals[each, :, extreme]
    dual = direction * (alive / np.maximum((direction**2).sum(axis=1), np.float32(1e-30)))[:, None]
    amount: Floats = np.einsum("kc,kcn->kn", dual, residuals)
    shares = earlier[:, each, extreme]  # of each earlier endmember in the new one
    binding = np.flatnonzero((shares > ROUNDING).any(axis=1))
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        shares = np.where(shares > ROUNDING, shares, np.float32(0))[..., None]
        for k in binding:
            np.fmin(amount, earlier[k] / shares[k], out=amount)  # 0/0 sets no limit
    np.maximum(amount, 0, out=amount)
    for k in binding:
        earlier[k] -= shares[k] * amount
        np.abs(earlier[k], out=earlier[k])  # a limit met exactly may round to just below zero
    residuals -= direction[:, :, None] * amount[:, None, :]
    residuals[each, :, extreme] = 0
    return amount


def _add_farthest(spectra: Floats, found: Indices, noise: float) -> None:
    """Complete `found` with the pixels farthest from those chosen, once the cone explains every pixel.

    A repeat is never added.
    """
    distance = (spectra**2).sum(axis=1)
    for step, pixel in enumerate(found):
        if pixel < 0:
            pixel = distance.argmax()
            if distance[pixel] <= noise:
                return
            found[step] = pixel
        distance = np.minimum(distance, ((spectra - spectra[pixel]) ** 2).sum(axis=1))


def _normalised_difference(spectra: Array, approximate: Approximation, pair: BandFilter) -> Floats:
    """Return the NDVI (Eq. 4) or the NDMI (Eq. 5). Values below the offset count as zero."""
    first, second = (np.maximum(approximate.channel(spectra, band), 0) for band in (pair.first, pair.second))
    return np.asarray((first - second) / np.maximum(first + second, np.float32(1e-9)))
