"""The sequential maximum angle convex cone (SMACC; Gruninger et al. 2004), on many chunks at once."""

import numpy as np

from quac_cli.model.arrays import Flags, Floats, Indices

ROUNDING = 1e-4  # a relative residual or a coefficient below this is float32 noise


def smacc(spectra: Floats, count: int) -> Indices:
    """Indices of up to `count` distinct endmembers of `spectra` (pixels, channels), in the order found."""
    found: Indices = smacc_chunks(spectra[None], count)[0]
    return found[found >= 0]


def smacc_chunks(chunks: Floats, count: int) -> Indices:
    """Endmember indices (chunks, count) for `chunks` (chunks, pixels, channels); −1 once a chunk has run out.

    All-zero pixels are never chosen, so they serve as padding.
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
    return np.asarray(np.einsum("kcn,kcn->kn", residuals, residuals))


def _project(residuals: Floats, earlier: Floats, extreme: Indices, alive: Flags) -> Floats:
    """Remove the new endmember from every residual as far as all coefficients stay non-negative."""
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
    """The cone explains every pixel: go on with the pixels farthest from those chosen, never a repeat."""
    distance = (spectra**2).sum(axis=1)
    for step, pixel in enumerate(found):
        if pixel < 0:
            pixel = distance.argmax()
            if distance[pixel] <= noise:
                return
            found[step] = pixel
        distance = np.minimum(distance, ((spectra - spectra[pixel]) ** 2).sum(axis=1))
