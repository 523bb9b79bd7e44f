"""What the values may be, and the likelihood of each: TOA values, surface reflectance, or digital numbers (DN)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from quac_cli.engine.atmosphere import gases
from quac_cli.engine.atmosphere.grid import MEDIAN_AOT, ORBIT_KM, Atmospheres
from quac_cli.engine.atmosphere.scattering import scattering
from quac_cli.engine.refined.dark_object import DARK_REFLECTANCE
from quac_cli.engine.refined.likelihood import (
    TYPICAL_SUN_ELEVATION,
    Observation,
    agreement_log_likelihood,
    brightness_log_likelihood,
    contrast_ratio,
    smoothness_log_likelihood,
    surface_as_given,
    surface_under,
)
from quac_cli.engine.refined.toa import ToaScaling
from quac_cli.engine.statistics import log_student, log_sum, probabilities, spectral_correlation
from quac_cli.model.arrays import Floats

UNKNOWN_UNIT_FACTORS = np.exp(np.linspace(-1.2, 0.6, 9))  # about the scale of the in-scene estimate
LOG_SCALE_RANGE = 14.0  # stored values range over six powers of ten

DRY_SLANT_WATER = 0.15  # g/cm²: with less, the water vapour has been taken out already
WATER_LOG_ODDS = 12.0

# DN with any gain and offset in each band. Deviations are of logarithms.
TYPICAL_DN_CONTRAST = 200.0
DN_CONTRAST_DEVIATION = 2.0  # shared by all channels
TYPICAL_DN_DARK_ASINH = 1.7  # asinh(dark-object signal / contrast), whose shared deviation is 1
DN_CHANNEL_DEVIATION = 0.8

# A camera's DN: similar gains, and no offset.
CAMERA_CORRELATION_LENGTH = 0.5  # in ln(wavelength)
CAMERA_GAIN_DEVIATIONS = (0.5, 0.2)  # smooth in wavelength, and each channel's own
CAMERA_DARK_DEVIATIONS = (0.7, 0.15)
CAMERA_DARK_MARGIN = 0.1  # in units of the contrast
CAMERA_ATMOSPHERE = Atmospheres(*np.array([[MEDIAN_AOT], [1], [0.1], [ORBIT_KM], [0.75]]))


class Hypothesis(NamedTuple):
    """The values have this scaling, and were seen through one of these atmospheres."""

    scaling: ToaScaling
    log_likelihood: float
    atmospheres: Atmospheres | None = None  # None: the values are surface reflectance
    posterior: Floats | None = None  # the probability of each atmosphere


def through_atmosphere(seen: Observation, scaling: ToaScaling, sun_elevation: float | None) -> Hypothesis:
    """Eq. 16: the likelihood, summed over the grid of atmospheres."""
    grid = seen.grid(sun_elevation, scaling)
    surface = surface_under(seen, scaling, grid)
    log_posterior = grid.log_prior + surface.dark_log_likelihood
    log_likelihood = log_sum(log_posterior + agreement_log_likelihood(seen, surface))
    log_likelihood += smoothness_log_likelihood(seen, scaling)
    # The posterior leaves the agreement out: an unusually bright or dark scene must not bend the aerosol.
    return Hypothesis(scaling, log_likelihood, grid.atmospheres, probabilities(log_posterior))


def with_one_sun(seen: Observation, hypothesis: Hypothesis) -> Hypothesis:
    """Where the sun's elevation is unknown: at its posterior mean, by the dark object and the land's brightness."""
    if seen.sun_elevation or hypothesis.atmospheres is None or np.ptp(hypothesis.atmospheres.cos_sun_zenith) == 0:
        return hypothesis
    grid = seen.grid(None, hypothesis.scaling)
    surface = surface_under(seen, hypothesis.scaling, grid)
    posterior = probabilities(grid.log_prior + surface.dark_log_likelihood + brightness_log_likelihood(seen, surface))
    sun_elevation = np.degrees(np.arcsin(posterior @ grid.atmospheres.cos_sun_zenith[:, 0]))
    return through_atmosphere(seen, hypothesis.scaling, float(sun_elevation))


def in_unknown_unit(seen: Observation, scaling: ToaScaling) -> Hypothesis:
    """Radiance times an unknown number: the solar irradiance gives the colour, and the scene the absolute scale."""
    sun_elevation = seen.sun_elevation or TYPICAL_SUN_ELEVATION
    factors = UNKNOWN_UNIT_FACTORS / contrast_ratio(seen, scaling)
    grid = seen.grid(sun_elevation, scaling)
    surfaces = [surface_under(seen, scaling.times(factor), grid) for factor in factors]
    by_dark_object = np.array([grid.log_prior + surface.dark_log_likelihood for surface in surfaces])
    agreement = np.array([agreement_log_likelihood(seen, surface) for surface in surfaces])
    brightness = np.array([brightness_log_likelihood(seen, surface) for surface in surfaces])

    factor_posterior = probabilities(by_dark_object + brightness).sum(axis=1)
    best = through_atmosphere(seen, scaling.times(np.exp(factor_posterior @ np.log(factors))), sun_elevation)
    factor_prior = np.log(factors[1] / factors[0]) / LOG_SCALE_RANGE
    log_likelihood = log_sum(by_dark_object + agreement) + np.log(factor_prior)
    return best._replace(log_likelihood=log_likelihood + smoothness_log_likelihood(seen, scaling))


def without_atmosphere(seen: Observation, scaling: ToaScaling) -> Hypothesis:
    """Surface reflectance has no path reflectance under its dark object, and no water-vapour absorptions."""
    surface = surface_as_given(seen, scaling)
    log_likelihood = (surface.dark_log_likelihood + agreement_log_likelihood(seen, surface))[0]
    log_likelihood += _dryness_log_odds(seen, scaling)
    return Hypothesis(scaling, float(log_likelihood + smoothness_log_likelihood(seen, scaling)))


def _dryness_log_odds(seen: Observation, scaling: ToaScaling) -> float:
    mean_reflectance = scaling.reflectance(seen.sample.mean_value)
    water = gases.slant_water_vapour(seen.sunlight, seen.sample.bands, gases.TYPICAL_AIR_MASS, mean_reflectance)
    if water is None:
        return 0.0
    return WATER_LOG_ODDS if water < DRY_SLANT_WATER else -WATER_LOG_ODDS


def dn_log_likelihood(seen: Observation) -> float:
    """DN are, as likely as not, arbitrary in each band or those of a camera."""
    sample = seen.sample
    contrast_dn = np.maximum(sample.mean_deviation * -sample.dark_z @ sample.to_channels, 1e-30)
    dark_per_contrast = sample.dark_value @ sample.to_channels / contrast_dn
    arbitrary = _arbitrary_dn_log_likelihood(contrast_dn, dark_per_contrast)
    camera = _camera_dn_log_likelihood(seen, contrast_dn, dark_per_contrast)
    return float(np.logaddexp(arbitrary, camera) - np.log(2))


def _arbitrary_dn_log_likelihood(contrast_dn: Floats, dark_per_contrast: Floats) -> float:
    own = DN_CHANNEL_DEVIATION**2 * np.eye(len(contrast_dn))
    of_contrast = log_student(np.log(contrast_dn / TYPICAL_DN_CONTRAST), DN_CONTRAST_DEVIATION**2 + own)
    of_dark_object = log_student(np.arcsinh(dark_per_contrast) - TYPICAL_DN_DARK_ASINH, 1 + own)
    log_jacobian = -np.log1p(dark_per_contrast**2).sum() / 2
    return float(of_contrast + of_dark_object + log_jacobian)


def _camera_dn_log_likelihood(seen: Observation, contrast_dn: Floats, dark_per_contrast: Floats) -> float:
    nm = seen.sample.channel_nm
    log_gain = np.log(contrast_dn / seen.in_scene.contrast)
    any_scale = LOG_SCALE_RANGE**2 / (2 * np.pi)  # a variance whose density is that of the whole range
    of_gain = log_student(log_gain - log_gain.mean(), any_scale + _camera_covariance(nm, *CAMERA_GAIN_DEVIATIONS))

    terms = scattering(CAMERA_ATMOSPHERE, nm)
    expected = (terms.path / terms.direct + DARK_REFLECTANCE) / seen.in_scene.contrast + CAMERA_DARK_MARGIN
    raised = np.maximum(dark_per_contrast + CAMERA_DARK_MARGIN, 1e-3)
    of_dark_object = log_student(np.log(raised / expected), _camera_covariance(nm, *CAMERA_DARK_DEVIATIONS))
    return float(of_gain + of_dark_object - np.log(raised).sum())


def _camera_covariance(nm: Floats, smooth_deviation: float, own_deviation: float) -> Floats:
    smooth = smooth_deviation**2 * spectral_correlation(nm, CAMERA_CORRELATION_LENGTH)
    return np.asarray(smooth + own_deviation**2 * np.eye(len(nm)))
