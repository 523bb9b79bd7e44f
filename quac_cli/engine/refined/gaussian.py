"""The little statistics that the refined method needs."""

import math

import numpy as np

from quac_cli.model.arrays import Floats

DEGREES_OF_FREEDOM = 5  # heavy tails: an odd scene must not outvote everything else


def spectral_correlation(nm: Floats, length: float) -> Floats:
    """Correlation that fades with the distance between two wavelengths; `length` is in their logarithm."""
    distance = np.sqrt(3) * np.abs(np.log(nm)[:, None] - np.log(nm)) / length
    return np.asarray((1 + distance) * np.exp(-distance))


def log_student(residuals: Floats, covariance: Floats) -> Floats:
    """Log density of the multivariate Student distribution at residuals (..., n)."""
    size, freedom = len(covariance), DEGREES_OF_FREEDOM
    distance = ((residuals @ np.linalg.inv(covariance)) * residuals).sum(axis=-1)
    constant = math.lgamma((freedom + size) / 2) - math.lgamma(freedom / 2) - size / 2 * math.log(freedom * math.pi)
    return np.asarray(
        constant - np.linalg.slogdet(covariance)[1] / 2 - (freedom + size) / 2 * np.log1p(distance / freedom)
    )


def normalised(log_weights: Floats) -> tuple[Floats, float]:
    """Weights that sum to one, and the logarithm of the sum that they had."""
    weights = np.exp(np.maximum(log_weights - log_weights.max(), -60))
    return weights / weights.sum(), float(log_weights.max() + np.log(weights.sum()))
