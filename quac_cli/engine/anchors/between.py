"""The bands between and beyond a reference's, in a scene that has no calibration to give them their shape.

Each sampled pixel's whole spectrum is predicted from its reflectance in the reference's bands, as a mixture of canopy
and the library's materials would have it. A band's gain and offset then follow from its line against that prediction.
Only these two numbers are taken, so every pixel keeps its own features.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from quac_cli.engine.anchors.interface import Ground
from quac_cli.engine.refined.in_scene import CANOPY_REFLECTANCE
from quac_cli.engine.statistics import interpolated, log_student, spectral_correlation
from quac_cli.model.arrays import Floats

PIXELS = 1000
CANOPY_FRACTIONS = (0, 0.2, 0.4, 0.6, 0.8, 0.9, 1)
# Standard deviations, as fractions of the reflectance.
SMOOTH_DEVIATION, SMOOTH_LENGTH = 0.15, 0.8  # of what no mixture has; the length is in ln(wavelength)
FRACTION_DEVIATION = 0.1  # of the canopy's share, about each of CANOPY_FRACTIONS
RED_EDGE_DEVIATION, RED_EDGE_NM, RED_EDGE_WIDTH_NM = 0.3, 715, 25  # chlorophyll moves the edge
LEAF_WATER_DEVIATION = {
    900: 0, 970: 0.03, 1080: 0.01, 1200: 0.08, 1280: 0.06, 1450: 0.4, 1660: 0.15, 1950: 0.5, 2220: 0.3, 2500: 0.5,
}  # fmt: skip
REFERENCE_DEVIATION = 0.04  # of each of its bands
BRIGHTNESS_DEVIATION = 0.3  # what is left of it once a pixel is divided by its level
OWN_SHAPE_DEVIATION = 0.07  # how near a mixture must be to the scene's present estimate of the pixel
NOISE_FLOOR = 0.005  # reflectance
RATIO_RANGE = (0.1, 10)


class Between(NamedTuple):
    ratio: Floats  # for each band, by which the contrast must be multiplied
    dark: Floats  # the dark object's reflectance
    error: float  # the prediction's standard deviation, as a fraction of the mean reflectance


class _Prediction(NamedTuple):
    spectra: Floats  # (pixels, bands)
    variance: Floats
    log_likelihood: Floats  # (pixels,)


def between_bands(ground: Ground, weights: Floats) -> Between:
    """`ground` is right already in the broad bands that `weights` (bands, broad bands) give."""
    clear = np.flatnonzero(ground.sample.sound & ~ground.cover.cloud)
    clear = clear if len(clear) else np.flatnonzero(ground.sample.sound)
    pixels = ground.reflectance(ground.sample.values(ground.sample.z[clear[:: len(clear) // PIXELS + 1]]))
    predicted, variance = _predicted(ground, weights, pixels)

    share = 1 / (variance + NOISE_FLOOR**2)  # bare ground tells the most about a band on the red edge
    share /= share.sum(axis=0)
    own_mean, mean = ((share * one).sum(axis=0) for one in (pixels, predicted))
    own_spread, spread = ((share * one**2).sum(axis=0) for one in (pixels - own_mean, predicted - mean))
    ratio = np.clip(np.sqrt(spread / np.maximum(own_spread, 1e-14)), *RATIO_RANGE)
    error = np.sqrt(variance)[:, ground.known].sum() / max(np.abs(predicted[:, ground.known]).sum(), 1e-9)
    return Between(np.where(ground.known, ratio, 1), mean + ratio * (ground.dark - own_mean), float(error))


def _predicted(ground: Ground, weights: Floats, pixels: Floats) -> tuple[Floats, Floats]:
    """The mean and the variance over the mixtures, each by its probability for that pixel."""
    mixtures = _Mixtures(ground, weights)
    peak, total, first, second = np.full((len(pixels), 1), -np.inf), 0.0, 0.0, 0.0
    for fraction in CANOPY_FRACTIONS:  # summed as they come, so that only one is held
        found = mixtures.predict(fraction, pixels)
        earlier, peak = peak, np.maximum(peak, found.log_likelihood[:, None])
        kept, weight = np.exp(earlier - peak), np.exp(found.log_likelihood[:, None] - peak)
        total = total * kept + weight
        first = first * kept + weight * found.spectra
        second = second * kept + weight * (found.spectra**2 + found.variance)
    mean = np.asarray(first / total)
    return mean, np.maximum(second / total - mean**2, 0)


class _Mixtures:
    """Gaussian priors of a spectrum whose mean over the bands is about 1."""

    def __init__(self, ground: Ground, weights: Floats) -> None:
        nm = ground.bands.centres
        canopy = interpolated(nm, CANOPY_REFLECTANCE)
        library = ground.library / np.maximum(ground.library.mean(axis=1, keepdims=True), NOISE_FLOOR)
        self._canopy, self._soil = canopy / canopy.mean(), library.mean(axis=0)
        self._materials = (library - self._soil) / np.sqrt(len(library))
        red_edge = RED_EDGE_DEVIATION * np.exp(-(((nm - RED_EDGE_NM) / RED_EDGE_WIDTH_NM) ** 2))
        self._leaves = self._canopy * np.array([red_edge, interpolated(nm, LEAF_WATER_DEVIATION)])
        self._smooth = _smooth_modes(nm)
        self._weights, self._to_channels = weights, ground.sample.to_channels * ground.known[:, None]

    def predict(self, fraction: float, pixels: Floats) -> _Prediction:
        """The spectra given their broad bands, by Gaussian conditioning. A pixel may have any brightness."""
        mean = fraction * self._canopy + (1 - fraction) * self._soil
        shapes = self._modes(fraction, mean)
        modes, broad = np.vstack([shapes, mean]), pixels @ self._weights
        seen, broad_mean = modes @ self._weights, mean @ self._weights
        noise = np.diag((REFERENCE_DEVIATION * broad_mean) ** 2)
        to_bands = np.linalg.solve(seen.T @ seen + noise, seen.T @ modes)
        spectra = broad @ to_bands
        left = np.maximum((modes**2).sum(axis=0) - (to_bands * (seen.T @ modes)).sum(axis=0), 0)

        covariance = (seen[:-1].T @ seen[:-1] + noise) / np.outer(broad_mean, broad_mean) + BRIGHTNESS_DEVIATION**2
        log_likelihood = log_student(_log_shape(broad, broad_mean), covariance)
        own = _log_shape(pixels @ self._to_channels, mean @ self._to_channels)
        log_likelihood -= own.var(axis=1) / (2 * OWN_SHAPE_DEVIATION**2)
        return _Prediction(spectra, left / mean**2 * spectra**2, log_likelihood)

    def _modes(self, fraction: float, mean: Floats) -> Floats:
        """(modes, bands): the covariance is the sum of their outer products."""
        mixing = FRACTION_DEVIATION * (self._canopy - self._soil)
        return np.vstack([(1 - fraction) * self._materials, fraction * self._leaves, mixing, mean * self._smooth])


def _smooth_modes(nm: Floats) -> Floats:
    knots = np.geomspace(nm.min(), nm.max() + 1, 60)
    variances, modes = np.linalg.eigh(SMOOTH_DEVIATION**2 * spectral_correlation(knots, SMOOTH_LENGTH))
    return np.array([np.interp(nm, knots, mode) for mode in (modes * np.sqrt(np.maximum(variances, 0))).T])


def _log_shape(spectra: Floats, mean: Floats) -> Floats:
    """ln(spectrum / mean), with the spectrum brought to the mean's level."""
    spectra, mean = np.maximum(spectra, NOISE_FLOOR), np.maximum(mean, NOISE_FLOOR)
    return np.asarray(np.log(spectra / spectra.sum(axis=1, keepdims=True) * mean.sum() / mean))
