"""The dark-object signal, and what the reflectance of a scene's darkest surface usually is."""

from __future__ import annotations

import numpy as np

from quac_cli.engine.statistics import log_student, soft_log, spectral_correlation, squared_distance
from quac_cli.model import ranks
from quac_cli.model.arrays import Flags, Floats

DARK_RANKS = (0.0003, 0.0015)  # as fractions of the pixels: past stray ones, and within the darkest surface

DARK_REFLECTANCE = 0.015  # of the darkest surface in a scene without contrast
DARK_REFLECTANCE_PER_CONTRAST = 0.2
NOISE_MARGIN = 0.007  # reflectance: noise may take the darkest surface a little below zero
PATH_ERROR = 0.06  # of the table and the solar spectrum, as a fraction of the path reflectance
LINEAR_BELOW_MARGINS = 3  # below this part of the margin, the logarithm is continued as a straight line
LOG_DEVIATION_NM = (450, 660, 850)
LOG_DEVIATION = (0.5, 0.65, 1.0)  # of the darkest surface's reflectance at those wavelengths
DARK_CORRELATION_LENGTH = 0.9  # in ln(wavelength)
INDEPENDENT_LOG_DEVIATION = 0.12  # the part that no two channels share, in the blue


def dark_object_signal(z: Floats, channel_z: Floats, candidates: Flags) -> Floats:
    """The lower envelope of each channel's darkest pixels. Being medians, these are not dragged down by noise."""
    first, last = (int(rank * candidates.sum()) for rank in DARK_RANKS)
    spectra = []
    for channel in channel_z:
        values = np.where(candidates, channel, np.inf)
        low, high = np.partition(values, (first, last))[[first, last]]
        spectra.append(ranks.quantile(z[(values >= low) & (values <= high)], 0.5))
    return np.asarray(np.min(spectra, axis=0), float)


def dark_object_log_density(nm: Floats, reflectance: Floats, contrast: Floats, path: Floats) -> Floats:
    """Eq. 13: ln p(ρ_dark) for each atmosphere, from arrays (atmospheres, channels).

    ln(ρ_dark + m) is Student-distributed about ln(0.015 + 0.2 contrast + m), with the margin m = 0.01 + 0.06 path.
    """
    residuals, log_slope = _residuals(reflectance, contrast, NOISE_MARGIN + PATH_ERROR * path)
    return np.asarray(log_student(residuals, _covariance(nm)) + log_slope.sum(axis=-1))


def dark_object_distance(nm: Floats, reflectance: Floats, contrast: Floats, path: Floats) -> Floats:
    """The squared Mahalanobis distance of Eq. 13, with twice the margin: a small negative reflectance is no misfit."""
    residuals, _ = _residuals(reflectance, contrast, 2 * NOISE_MARGIN + PATH_ERROR * path)
    return squared_distance(residuals, _covariance(nm))


def _residuals(reflectance: Floats, contrast: Floats, margin: Floats) -> tuple[Floats, Floats]:
    """ln(ρ_dark + m) less its expected value; and the logarithm of its slope."""
    logarithm, log_slope = soft_log(reflectance + margin, margin / LINEAR_BELOW_MARGINS)
    expected = np.log(DARK_REFLECTANCE + DARK_REFLECTANCE_PER_CONTRAST * np.minimum(contrast, 1) + margin)
    return logarithm - expected, log_slope


def _covariance(nm: Floats) -> Floats:
    deviation = np.interp(nm, LOG_DEVIATION_NM, LOG_DEVIATION)
    shared = np.outer(deviation, deviation) * spectral_correlation(nm, DARK_CORRELATION_LENGTH)
    return np.asarray(shared + np.diag((INDEPENDENT_LOG_DEVIATION * deviation / LOG_DEVIATION[0]) ** 2))
