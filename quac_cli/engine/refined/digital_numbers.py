"""The likelihood of digital numbers (DN), which have no calibration.

It is of the same figures as in `likelihood.py`.
"""

from __future__ import annotations

import numpy as np

from quac_cli.engine.atmosphere.grid import typical_atmosphere
from quac_cli.engine.atmosphere.scattering import scattering
from quac_cli.engine.refined.dark_object import DARK_REFLECTANCE, LINEAR_BELOW_MARGINS
from quac_cli.engine.refined.likelihood import LOG_SCALE_RANGE, WATER_CONTRAST, WATER_SCENE_PRIOR, Observation
from quac_cli.engine.statistics import log_student, log_sum, probabilities, soft_log, spectral_correlation
from quac_cli.model import choices
from quac_cli.model.arrays import Floats

# DN with any gain and offset in each band. Deviations are of logarithms.
TYPICAL_DN_CONTRAST = 200.0
DN_CONTRAST_DEVIATION = 2.0  # shared by all channels
TYPICAL_DN_DARK_ASINH = 1.7  # asinh(dark-object signal / contrast), whose shared deviation is 1
DN_CHANNEL_DEVIATION = 0.8

# A camera's DN: gains that are smooth in wavelength, and one dark current for all bands.
CAMERA_PRIOR, RESAMPLED_CAMERA_PRIOR = 0.5, 0.05  # among DN that are whole numbers, and that are not
CAMERA_CORRELATION_LENGTH = 0.5  # in ln(wavelength)
BALANCED_GAIN_DEVIATIONS = (0.5, 0.2)  # smooth, and each channel's own, where the gains undo the sun's colour
RAW_GAIN_DEVIATIONS = (1.0, 0.2)  # the same for the raw response to radiance
RAW_PRIOR, SATELLITE_RAW_PRIOR = 0.5, 0.15  # a satellite's operator seldom hands out the raw response
CAMERA_DARK_DEVIATIONS = (0.7, 0.15)
CAMERA_DARK_MARGIN = 0.1  # in units of the contrast
DARK_CURRENT_PRIOR = {0.0: 0.7, 0.5: 0.1, 0.8: 0.1, 0.95: 0.05, 1.0: 0.05}  # by its part of the lowest dark signal


def dn_log_likelihood(seen: Observation, whole_numbers: bool) -> tuple[float, float]:
    """Eq. 23: DN are either arbitrary in each band or those of a camera.

    Also returns the probability that the camera saw open water, whose contrast is faint beside the path radiance.
    """
    sample = seen.sample
    contrast_dn = np.maximum(sample.mean_deviation * -sample.dark_z @ sample.to_channels, 1e-30)
    dark_dn = sample.dark_value @ sample.to_channels
    arbitrary = _arbitrary_dn_log_likelihood(contrast_dn, dark_dn / contrast_dn)
    land, water = (
        _camera_gain_log_likelihood(seen, contrast_dn / contrast)
        + _camera_dark_log_likelihood(sample.channel_nm, contrast, contrast_dn, dark_dn)
        for contrast in (seen.in_scene.contrast, np.full(len(contrast_dn), WATER_CONTRAST))
    )
    camera = CAMERA_PRIOR if whole_numbers else RESAMPLED_CAMERA_PRIOR
    parts = np.array([arbitrary, land, water]) + np.log([1 - camera, camera, camera * WATER_SCENE_PRIOR])
    return log_sum(parts), float(probabilities(parts)[-1])


def _arbitrary_dn_log_likelihood(contrast_dn: Floats, dark_per_contrast: Floats) -> float:
    """ln(contrast) and asinh(dark-object signal / contrast) are broad Student variables."""
    own = DN_CHANNEL_DEVIATION**2 * np.eye(len(contrast_dn))
    of_contrast = log_student(np.log(contrast_dn / TYPICAL_DN_CONTRAST), DN_CONTRAST_DEVIATION**2 + own)
    of_dark_object = log_student(np.arcsinh(dark_per_contrast) - TYPICAL_DN_DARK_ASINH, 1 + own)
    log_jacobian = -np.log1p(dark_per_contrast**2).sum() / 2
    return float(of_contrast + of_dark_object + log_jacobian)


def _camera_gain_log_likelihood(seen: Observation, dn_per_reflectance: Floats) -> float:
    """The gains are white-balanced, or raw."""
    nm = seen.sample.channel_nm
    any_scale = LOG_SCALE_RANGE**2 / (2 * np.pi)  # a variance whose density is that of the whole range
    dn_per_radiance = dn_per_reflectance / (seen.sunlight.irradiance @ seen.sample.to_channels)
    parts = [
        log_student(np.log(gain) - np.log(gain).mean(), any_scale + _camera_covariance(nm, *deviations))
        for gain, deviations in ((dn_per_reflectance, BALANCED_GAIN_DEVIATIONS), (dn_per_radiance, RAW_GAIN_DEVIATIONS))
    ]
    raw = SATELLITE_RAW_PRIOR if seen.platform == choices.SATELLITE else RAW_PRIOR
    return log_sum(np.array(parts) + np.log([1 - raw, raw]))


def _camera_dark_log_likelihood(nm: Floats, contrast: Floats, contrast_dn: Floats, dark_dn: Floats) -> float:
    """Above the dark current, the dark object holds the path radiance of a usual sky."""
    terms = scattering(typical_atmosphere().tabulated, nm)
    expected = (terms.path / terms.direct + DARK_REFLECTANCE) / contrast + CAMERA_DARK_MARGIN
    dark_currents = max(dark_dn.min(), 0) * np.array(list(DARK_CURRENT_PRIOR))[:, None]
    raised = (dark_dn - dark_currents) / contrast_dn + CAMERA_DARK_MARGIN
    logarithm, log_slope = soft_log(raised, CAMERA_DARK_MARGIN / LINEAR_BELOW_MARGINS)
    density = log_student(logarithm - np.log(expected), _camera_covariance(nm, *CAMERA_DARK_DEVIATIONS))
    return log_sum(np.log(list(DARK_CURRENT_PRIOR.values())) + density + log_slope.sum(axis=1))


def _camera_covariance(nm: Floats, smooth_deviation: float, own_deviation: float) -> Floats:
    smooth = smooth_deviation**2 * spectral_correlation(nm, CAMERA_CORRELATION_LENGTH)
    return np.asarray(smooth + own_deviation**2 * np.eye(len(nm)))
