"""Carrying an adjustment to the bands between and beyond those in which the reflectance is known.

A smooth correction is drawn through the known bands, which is enough where a calibration gives the others their
shape. Without one, each sampled pixel's whole spectrum is predicted from the known bands, as a
mixture of canopy and the library's materials would have it. A band's gain and offset then follow from its line against
that prediction. Only these two numbers are taken, so every pixel keeps its own features.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from quac_cli.engine.empirical_line.scene_estimate import SceneEstimate
from quac_cli.engine.numerics.statistics import interpolated, linear_weights, log_student, spectral_correlation
from quac_cli.engine.refined.in_scene import CANOPY_REFLECTANCE
from quac_cli.model.arrays import Floats

CORRECTION_LENGTH = 0.5  # in ln(wavelength): how far a smooth correction reaches from a known band
TOUCH_UP_LENGTH = 0.15  # likewise, of the second correction, after the bands between were predicted
CORRECTION_NOISE = 0.003  # by which the correction may miss a known band
KNOTS = 400  # with more bands than this, a smooth curve is drawn through so many points

PREDICTED_PIXELS = 1000
MIXED_CANOPY_FRACTIONS = (0, 0.2, 0.4, 0.6, 0.8, 0.9, 1)
# Standard deviations, as fractions of the reflectance.
UNMIXED_DEVIATION, UNMIXED_LENGTH = 0.15, 0.8  # of what no mixture has; the length is in ln(wavelength)
FRACTION_DEVIATION = 0.1  # of the canopy's share, about each of MIXED_CANOPY_FRACTIONS
EDGE_SHIFT_DEVIATION, EDGE_SHIFT_NM, EDGE_SHIFT_WIDTH_NM = 0.3, 715, 25  # where chlorophyll moves the red edge
LEAF_WATER_DEVIATION = {
    900: 0, 970: 0.03, 1080: 0.01, 1200: 0.08, 1280: 0.06, 1450: 0.4, 1660: 0.15, 1950: 0.5, 2220: 0.3, 2500: 0.5,
}  # fmt: skip
REFERENCE_DEVIATION = 0.04  # of each of its bands
LEVEL_DEVIATION = 0.3  # what is left of it once a pixel is divided by its level
OWN_SHAPE_DEVIATION = 0.07  # how near a mixture must be to the scene's present estimate of the pixel
NOISE_FLOOR = 0.005  # reflectance
RATIO_RANGE = (0.1, 10)


class _BandChanges(NamedTuple):
    """What the prediction asks of each band."""

    ratio: Floats  # for each band, by which the contrast must be multiplied
    dark: Floats  # the dark object's reflectance
    error: float  # the prediction's standard deviation, as a fraction of the mean reflectance


class _Prediction(NamedTuple):
    """The pixels' spectra as one mixture predicts them, and how probable that mixture is for each."""

    spectra: Floats  # (pixels, bands)
    variance: Floats
    log_likelihood: Floats  # (pixels,)


class _Mixtures:
    """Mixtures of canopy and the library's materials, as Gaussian priors of a spectrum whose mean is about 1."""

    def __init__(self, estimate: SceneEstimate, weights: Floats) -> None:
        nm = estimate.nm
        canopy = interpolated(nm, CANOPY_REFLECTANCE)
        library = estimate.library / np.maximum(estimate.library.mean(axis=1, keepdims=True), NOISE_FLOOR)
        self._canopy, self._soil = canopy / canopy.mean(), library.mean(axis=0)
        self._materials = (library - self._soil) / np.sqrt(len(library))
        red_edge = EDGE_SHIFT_DEVIATION * np.exp(-(((nm - EDGE_SHIFT_NM) / EDGE_SHIFT_WIDTH_NM) ** 2))
        self._leaves = self._canopy * np.array([red_edge, interpolated(nm, LEAF_WATER_DEVIATION)])
        self._smooth = _smooth_modes(nm)
        self._weights, self._to_channels = weights, estimate.sample.to_channels * estimate.known[:, None]

    def predict(self, fraction: float, pixels: Floats) -> _Prediction:
        """Predict the spectra from their broad bands by Gaussian conditioning, for this fraction of canopy.

        A pixel may have any brightness.
        """
        mean = fraction * self._canopy + (1 - fraction) * self._soil
        shapes = self._modes(fraction, mean)
        modes, broad = np.vstack([shapes, mean]), pixels @ self._weights
        in_known, broad_mean = modes @ self._weights, mean @ self._weights
        noise = np.diag((REFERENCE_DEVIATION * broad_mean) ** 2)
        to_bands = np.linalg.solve(in_known.T @ in_known + noise, in_known.T @ modes)
        spectra = broad @ to_bands
        left = np.maximum((modes**2).sum(axis=0) - (to_bands * (in_known.T @ modes)).sum(axis=0), 0)

        of_shapes = in_known[:-1].T @ in_known[:-1] + noise
        covariance = of_shapes / np.outer(broad_mean, broad_mean) + LEVEL_DEVIATION**2
        log_likelihood = log_student(_log_shape(broad, broad_mean), covariance)
        own = _log_shape(pixels @ self._to_channels, mean @ self._to_channels)
        log_likelihood -= own.var(axis=1) / (2 * OWN_SHAPE_DEVIATION**2)
        return _Prediction(spectra, left / mean**2 * spectra**2, log_likelihood)

    def _modes(self, fraction: float, mean: Floats) -> Floats:
        """Return the ways (modes, bands) in which a mixture varies. Their outer products sum to its covariance."""
        mixing = FRACTION_DEVIATION * (self._canopy - self._soil)
        return np.vstack([(1 - fraction) * self._materials, fraction * self._leaves, mixing, mean * self._smooth])


def carried(estimate: SceneEstimate, weights: Floats, contrast: Floats, dark: Floats) -> tuple[SceneEstimate, float]:
    """Change an estimate in all its bands, so that it has this contrast and this dark object in some broad ones.

    `weights` is (bands, broad bands). Also return the error that is left in the others, as a fraction.
    """
    adjusted = _bent(estimate, weights, contrast, dark, CORRECTION_LENGTH)
    if not estimate.from_scene:
        return adjusted, estimate.error * _share_beyond(estimate, weights)
    between = _between_bands(adjusted, weights)
    adjusted = _bent(adjusted.changed(between.ratio, between.dark), weights, contrast, dark, TOUCH_UP_LENGTH)
    return adjusted, between.error


def _bent(estimate: SceneEstimate, weights: Floats, contrast: Floats, dark: Floats, length: float) -> SceneEstimate:
    """Change an estimate smoothly, so that it has this contrast and this dark object in the broad bands."""
    for _ in range(2):  # the mean of the logarithms over a band is not quite the logarithm of the mean
        shares = estimate.contrast[:, None] * weights
        wanted = np.log(contrast / shares.sum(axis=0))
        ratio = np.exp(smooth_through(estimate.nm, shares / shares.sum(axis=0), wanted, CORRECTION_NOISE, length))
        scaled = estimate.dark * (ratio if estimate.from_scene else 1)
        rise = smooth_through(estimate.nm, weights, dark - scaled @ weights, CORRECTION_NOISE, length)
        estimate = estimate.changed(ratio, scaled + rise)
    return estimate


def _share_beyond(estimate: SceneEstimate, weights: Floats) -> float:
    """Return the share of the reflectance that lies too far from every broad band to be mended by them."""
    nm, land = estimate.nm, np.abs(estimate.dark + estimate.contrast)
    distance = np.abs(np.log(nm[:, None] / (nm @ weights))).min(axis=1)
    return float(land @ np.minimum(distance / CORRECTION_LENGTH, 1) / land.sum())


def smooth_through(nm: Floats, weights: Floats, values: Floats, noise: Floats | float, length: float) -> Floats:
    """Return the smoothest curve over these bands for which curve @ weights = values, to within the noise.

    It is the mean of a Gaussian process of unit variance about an unknown level, to which it returns far from the
    values. `length` is its correlation length in ln(wavelength).
    """
    knots = nm if len(nm) <= KNOTS else np.linspace(nm.min(), nm.max(), KNOTS)
    basis = np.eye(len(nm)) if knots is nm else linear_weights(knots, nm)
    covariance, in_known = 1 + spectral_correlation(knots, length), weights.T @ basis
    precise = in_known.T / np.square(noise)
    # In this form the matrix is knots × knots, however many values there are.
    at_knots = np.linalg.solve(np.eye(len(knots)) + covariance @ precise @ in_known, covariance @ precise @ values)
    return np.asarray(basis @ at_knots)


def _between_bands(estimate: SceneEstimate, weights: Floats) -> _BandChanges:
    """Find how each band must change to fit the spectra that the known bands predict.

    `estimate` is right already in the broad bands that `weights` (bands, broad bands) give.
    """
    clear = np.flatnonzero(estimate.sample.sound & ~estimate.cover.cloud)
    clear = clear if len(clear) else np.flatnonzero(estimate.sample.sound)
    pixels = estimate.reflectance(
        estimate.sample.values(estimate.sample.z[clear[:: len(clear) // PREDICTED_PIXELS + 1]])
    )
    predicted, variance = _predicted(estimate, weights, pixels)

    share = 1 / (variance + NOISE_FLOOR**2)  # bare ground tells the most about a band on the red edge
    share /= share.sum(axis=0)
    own_mean, mean = ((share * one).sum(axis=0) for one in (pixels, predicted))
    own_spread, spread = ((share * one**2).sum(axis=0) for one in (pixels - own_mean, predicted - mean))
    ratio = np.clip(np.sqrt(spread / np.maximum(own_spread, 1e-14)), *RATIO_RANGE)
    is_predicted = estimate.known & ~(weights == 1).any(axis=1)  # the others are known themselves
    error = np.sqrt(variance)[:, is_predicted].sum() / max(np.abs(predicted[:, estimate.known]).sum(), 1e-9)
    return _BandChanges(np.where(estimate.known, ratio, 1), mean + ratio * (estimate.dark - own_mean), float(error))


def _predicted(estimate: SceneEstimate, weights: Floats, pixels: Floats) -> tuple[Floats, Floats]:
    """Return the mean and the variance of the pixels' spectra over the mixtures, each by its probability."""
    mixtures = _Mixtures(estimate, weights)
    peak = np.full((len(pixels), 1), -np.inf)  # the largest log likelihood so far, by which all sums are scaled
    total = first = second = 0.0  # the sums of the weights, and of the two moments
    for fraction in MIXED_CANOPY_FRACTIONS:  # summed as they come, so that only one is held
        found = mixtures.predict(fraction, pixels)
        earlier, peak = peak, np.maximum(peak, found.log_likelihood[:, None])
        kept, weight = np.exp(earlier - peak), np.exp(found.log_likelihood[:, None] - peak)
        total = total * kept + weight
        first = first * kept + weight * found.spectra
        second = second * kept + weight * (found.spectra**2 + found.variance)
    mean = np.asarray(first / total)
    return mean, np.maximum(second / total - mean**2, 0)


def _smooth_modes(nm: Floats) -> Floats:
    """Return the modes (modes, bands) of a variation that is smooth in wavelength."""
    knots = np.geomspace(nm.min(), nm.max() + 1, 60)
    variances, modes = np.linalg.eigh(UNMIXED_DEVIATION**2 * spectral_correlation(knots, UNMIXED_LENGTH))
    return np.array([np.interp(nm, knots, mode) for mode in (modes * np.sqrt(np.maximum(variances, 0))).T])


def _log_shape(spectra: Floats, mean: Floats) -> Floats:
    """Return ln(spectrum / mean), with the spectrum brought to the mean's level."""
    spectra, mean = np.maximum(spectra, NOISE_FLOOR), np.maximum(mean, NOISE_FLOOR)
    return np.asarray(np.log(spectra / spectra.sum(axis=1, keepdims=True) * mean.sum() / mean))
