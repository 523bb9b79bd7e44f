"""The engine's statistics and interpolation, written out because importing SciPy would slow every start."""

import math

import numpy as np

from quac_cli.model.arrays import Floats, Indices

DEGREES_OF_FREEDOM = 5  # of every Student distribution: with heavy tails, one odd figure cannot outvote the rest
LOWEST_LOG_WEIGHT = -60  # keeps clear of subnormal numbers, which are slow
MOST_JOINT_BANDS = 1000  # in a matrix of bands × bands


def combs(bands: Indices, nm: Floats) -> list[Indices]:
    """Deal these bands, in order of wavelength, into as few sets as keep a matrix of bands × bands small.

    Each set spans the whole range, as a spectrometer with wider spacing would.
    """
    ordered, count = bands[np.argsort(nm[bands])], max(1, math.ceil(len(bands) / MOST_JOINT_BANDS))
    return [ordered[first::count] for first in range(count)]


def spectral_correlation(nm: Floats, length: float) -> Floats:
    """Return the Matérn 3/2 correlation of every two wavelengths.

    K = (1 + d) exp(−d), with d = √3 |ln λ₁ − ln λ₂| / length.
    """
    distance = np.sqrt(3) * np.abs(np.log(nm)[:, None] - np.log(nm)) / length
    return np.asarray((1 + distance) * np.exp(-distance))


def interpolated(at: Floats | float, points: dict[int, float]) -> Floats:
    """Interpolate linearly between these points, such as a spectrum by its wavelengths."""
    return np.asarray(np.interp(at, list(points), list(points.values())))


def linear_weights(nodes: Floats, at: Floats) -> Floats:
    """Return the weights (at, nodes) that interpolate linearly between these ascending nodes.

    Beyond the nodes, the nearest end holds.
    """
    place = np.interp(at, nodes, np.arange(len(nodes)))
    return np.asarray(np.maximum(1 - np.abs(place[:, None] - np.arange(len(nodes))), 0))


def interpolation_weights(nodes: Floats, at: Floats | float) -> Floats:
    """Return Lagrange's weights (..., nodes) for a cubic through the four nearest of these ascending nodes."""
    at = np.asarray(at, float)
    count = min(len(nodes), 4)
    first = np.clip(np.searchsorted(nodes, at) - count // 2, 0, len(nodes) - count)[..., None]
    order = np.arange(len(nodes))
    used = (order >= first) & (order < first + count)
    same = np.eye(len(nodes), dtype=bool)
    factors = (at[..., None, None] - nodes) / (nodes[:, None] - nodes + same)
    return np.asarray(np.where(used[..., None, :] & ~same, factors, 1).prod(axis=-1) * used)


def squared_distance(residuals: Floats, covariance: Floats) -> Floats:
    """Return rᵀ Σ⁻¹ r, the squared Mahalanobis distance of residuals (..., n)."""
    return np.asarray(((residuals @ np.linalg.inv(covariance)) * residuals).sum(axis=-1))


def log_student(residuals: Floats, covariance: Floats) -> Floats:
    """Return ln t(r; Σ), the log density of the multivariate Student distribution at residuals (..., n)."""
    size = len(covariance)
    freedom = DEGREES_OF_FREEDOM
    distance = squared_distance(residuals, covariance)
    constant = math.lgamma((freedom + size) / 2) - math.lgamma(freedom / 2) - size / 2 * math.log(freedom * math.pi)
    log_volume = np.linalg.slogdet(covariance)[1] / 2
    return np.asarray(constant - log_volume - (freedom + size) / 2 * np.log1p(distance / freedom))


def log_student_kernel(deviations: Floats) -> Floats:
    """Return the log density of one Student variable, in units of its scale, less that at its peak."""
    return np.asarray(-(DEGREES_OF_FREEDOM + 1) / 2 * np.log1p(deviations**2 / DEGREES_OF_FREEDOM))


def probabilities(log_weights: Floats) -> Floats:
    """Turn the logarithms of weights into probabilities that sum to one."""
    weights = _scaled_weights(log_weights)
    return np.asarray(weights / weights.sum())


def log_sum(log_weights: Floats) -> float:
    """Return ln Σ exp(x), without overflow."""
    return float(log_weights.max() + np.log(_scaled_weights(log_weights).sum()))


def soft_log(values: Floats, knee: Floats | float) -> tuple[Floats, Floats]:
    """Return ln(values), continued as a straight line below the knee, and the logarithm of its slope."""
    raised = np.maximum(values, knee)
    logarithm = np.log(raised)
    return logarithm + (values - raised) / raised, -logarithm


def ramp(value: float, zero: float, one: float) -> float:
    """Return 0 for a value up to `zero`, 1 from `one` on, and a straight line between."""
    return float(np.clip((value - zero) / (one - zero), 0, 1))


def _scaled_weights(log_weights: Floats) -> Floats:
    """Return exp(x), divided by its largest value."""
    return np.asarray(np.exp(np.maximum(log_weights - log_weights.max(), LOWEST_LOG_WEIGHT)))
