"""What the values may be, and the likelihood of each: TOA values, surface reflectance, or digital numbers (DN).

All are likelihoods of the figures that likelihood.py names. Equation numbers are those of docs/explanation/refined.md.
"""

from typing import NamedTuple

import numpy as np

from quac_cli.engine.atmosphere import gases
from quac_cli.engine.atmosphere.grid import TYPICAL_SUN_ELEVATION, typical_atmosphere
from quac_cli.engine.atmosphere.scattering import Scattering, scattering
from quac_cli.engine.atmosphere.sunlight import ToaScaling
from quac_cli.engine.numerics.statistics import log_student, log_sum, probabilities, soft_log, spectral_correlation
from quac_cli.engine.refined.likelihood import (
    DARK_REFLECTANCE,
    LINEAR_BELOW_MARGINS,
    LOG_SCALE_RANGE,
    WATER_CONTRAST,
    WATER_SCENE_PRIOR,
    AtmosphereGrid,
    Observation,
    SurfaceReflectance,
    agreement_log_likelihood,
    brightness_log_likelihood,
    contrast_ratio,
    smoothness_log_likelihood,
    surface_as_given,
    surface_under,
    water_log_likelihood,
)
from quac_cli.model import choices
from quac_cli.model.arrays import Floats

UNKNOWN_UNIT_FACTORS = np.exp(np.linspace(-1.2, 0.6, 9))  # about the scale of the in-scene estimate

DRY_SLANT_WATER = 0.15  # g/cm²: with less, the water vapour has been taken out already
DRY_LOG_ODDS = 12.0  # for surface reflectance where it has, and against where it has not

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


class Hypothesis(NamedTuple):
    """The supposition that the values have this scaling, and that the light crossed one of these atmospheres."""

    scaling: ToaScaling
    log_likelihood: float
    surface: SurfaceReflectance  # that each atmosphere leaves
    posterior: Floats  # the probability of each atmosphere
    grid: AtmosphereGrid | None = None  # None: the values are surface reflectance
    sun_elevation: float | None = None  # degrees; None where the grid has several
    water_probability: float = 0.0  # that the scene is open water
    sun_log_deviation: float = 0.0  # of cos(sun zenith), where the sun's elevation was estimated


def through_atmosphere(observation: Observation, scaling: ToaScaling, sun_elevation: float | None) -> Hypothesis:
    """Take the values as TOA values of land or of water, and sum their likelihood over the grid (Eq. 16)."""
    grid = observation.grid(sun_elevation, scaling)
    surface = surface_under(observation, scaling, grid)
    log_posterior = grid.log_prior + surface.dark_log_likelihood
    as_land = log_sum(log_posterior + agreement_log_likelihood(observation, surface))
    as_land += smoothness_log_likelihood(observation, scaling)
    as_water = log_sum(log_posterior + water_log_likelihood(observation.sample.channel_nm, surface))
    log_likelihood = float(np.logaddexp(as_land, as_water))
    # The posterior leaves the agreement out: an unusually bright or dark scene must not bend the aerosol.
    posterior = probabilities(log_posterior)
    water_probability = np.exp(as_water - log_likelihood)
    return Hypothesis(scaling, log_likelihood, surface, posterior, grid, sun_elevation, water_probability)


def with_one_sun(observation: Observation, hypothesis: Hypothesis) -> Hypothesis:
    """Fix an unknown sun elevation at its posterior mean, by the dark object and the land's brightness."""
    grid, surface = hypothesis.grid, hypothesis.surface
    if grid is None or hypothesis.sun_elevation:
        return hypothesis
    brightness = (1 - hypothesis.water_probability) * brightness_log_likelihood(observation, surface)
    posterior = probabilities(grid.log_prior + surface.dark_log_likelihood + brightness)
    cos_sun = grid.atmospheres.cos_sun_zenith[:, 0]
    sun_elevation = round(float(np.degrees(np.arcsin(posterior @ cos_sun))), 1)  # as a flag can confirm it
    deviation = float(np.sqrt(posterior @ np.log(cos_sun / (posterior @ cos_sun)) ** 2))
    return through_atmosphere(observation, hypothesis.scaling, sun_elevation)._replace(sun_log_deviation=deviation)


def in_unknown_unit(observation: Observation, scaling: ToaScaling) -> tuple[Hypothesis, float]:
    """Take the values as radiance times an unknown number, and return that number too.

    The solar irradiance gives the colour, and the scene the absolute scale.
    """
    sun_elevation = observation.sun_elevation or TYPICAL_SUN_ELEVATION
    factors = UNKNOWN_UNIT_FACTORS / contrast_ratio(observation, scaling)
    grid = observation.grid(sun_elevation, scaling)
    surfaces = [surface_under(observation, scaling.times(factor), grid) for factor in factors]
    by_dark_object = np.array([grid.log_prior + surface.dark_log_likelihood for surface in surfaces])
    agreement = np.array([agreement_log_likelihood(observation, surface) for surface in surfaces])
    brightness = np.array([brightness_log_likelihood(observation, surface) for surface in surfaces])

    factor_posterior = probabilities(by_dark_object + brightness).sum(axis=1)
    factor = float(f"{np.exp(factor_posterior @ np.log(factors)):.4g}")  # as a flag can confirm it
    best = through_atmosphere(observation, scaling.times(factor), sun_elevation)
    factor_prior = np.log(factors[1] / factors[0]) / LOG_SCALE_RANGE
    log_likelihood = log_sum(by_dark_object + agreement) + np.log(factor_prior)
    return best._replace(log_likelihood=log_likelihood + smoothness_log_likelihood(observation, scaling)), factor


def without_atmosphere(observation: Observation, scaling: ToaScaling) -> Hypothesis:
    """Take the values as surface reflectance, which has no path reflectance and no absorptions of water vapour."""
    surface = surface_as_given(observation, scaling)
    log_likelihood = (surface.dark_log_likelihood + agreement_log_likelihood(observation, surface))[0]
    if (dry := is_dry(observation, scaling)) is not None:
        log_likelihood += DRY_LOG_ODDS if dry else -DRY_LOG_ODDS
    log_likelihood += smoothness_log_likelihood(observation, scaling)
    return Hypothesis(scaling, float(log_likelihood), surface, posterior=np.ones(1))


def is_dry(observation: Observation, scaling: ToaScaling) -> bool | None:
    """Tell whether the water vapour has been taken out already, or return None if no band would show it."""
    bands = observation.sample.bands
    mean_reflectance = scaling.reflectance(observation.sample.mean_value)
    if not gases.shows_water(observation.typical_gas_transmittance, bands, mean_reflectance):
        return None
    water = gases.slant_water_vapour(observation.sunlight, bands, gases.LightPath(), mean_reflectance)
    return water < DRY_SLANT_WATER


def dn_log_likelihood(observation: Observation, whole_numbers: bool) -> tuple[float, float]:
    """Return the log likelihood of DN, which are arbitrary in each band or those of a camera (Eq. 23).

    Also return the probability that the camera saw open water, whose contrast is faint beside the path radiance.
    """
    sample = observation.sample
    contrast_dn = np.maximum(sample.mean_deviation * -sample.dark_z @ sample.to_channels, 1e-30)
    dark_dn = sample.dark_value @ sample.to_channels
    arbitrary = _arbitrary_dn_log_likelihood(contrast_dn, dark_dn / contrast_dn)
    usual_air = scattering(typical_atmosphere().tabulated, sample.channel_nm)
    land, water = (
        _camera_gain_log_likelihood(observation, contrast_dn / contrast)
        + _camera_dark_log_likelihood(sample.channel_nm, usual_air, contrast, contrast_dn, dark_dn)
        for contrast in (observation.in_scene.contrast, np.full(len(contrast_dn), WATER_CONTRAST))
    )
    camera = CAMERA_PRIOR if whole_numbers else RESAMPLED_CAMERA_PRIOR
    parts = np.array([arbitrary, land, water]) + np.log([1 - camera, camera, camera * WATER_SCENE_PRIOR])
    return log_sum(parts), float(probabilities(parts)[-1])


def _arbitrary_dn_log_likelihood(contrast_dn: Floats, dark_per_contrast: Floats) -> float:
    """Score DN with any gain and offset in each band.

    ln(contrast) and asinh(dark-object signal / contrast) are then broad Student variables.
    """
    own = DN_CHANNEL_DEVIATION**2 * np.eye(len(contrast_dn))
    of_contrast = log_student(np.log(contrast_dn / TYPICAL_DN_CONTRAST), DN_CONTRAST_DEVIATION**2 + own)
    of_dark_object = log_student(np.arcsinh(dark_per_contrast) - TYPICAL_DN_DARK_ASINH, 1 + own)
    log_jacobian = -np.log1p(dark_per_contrast**2).sum() / 2
    return float(of_contrast + of_dark_object + log_jacobian)


def _camera_gain_log_likelihood(observation: Observation, dn_per_reflectance: Floats) -> float:
    """Score the gains as a camera's, which are either white-balanced or raw."""
    nm = observation.sample.channel_nm
    any_scale = LOG_SCALE_RANGE**2 / (2 * np.pi)  # a variance whose density is that of the whole range
    dn_per_radiance = dn_per_reflectance / (observation.sunlight.irradiance @ observation.sample.to_channels)
    parts = [
        log_student(np.log(gain) - np.log(gain).mean(), any_scale + _camera_covariance(nm, *deviations))
        for gain, deviations in ((dn_per_reflectance, BALANCED_GAIN_DEVIATIONS), (dn_per_radiance, RAW_GAIN_DEVIATIONS))
    ]
    raw = SATELLITE_RAW_PRIOR if observation.platform == choices.SATELLITE else RAW_PRIOR
    return log_sum(np.array(parts) + np.log([1 - raw, raw]))


def _camera_dark_log_likelihood(
    nm: Floats, terms: Scattering, contrast: Floats, contrast_dn: Floats, dark_dn: Floats
) -> float:
    """Score the dark object as a camera's: one dark current, plus the path radiance of these terms."""
    expected = (terms.path / terms.direct + DARK_REFLECTANCE) / contrast + CAMERA_DARK_MARGIN
    dark_currents = max(dark_dn.min(), 0) * np.array(list(DARK_CURRENT_PRIOR))[:, None]
    raised = (dark_dn - dark_currents) / contrast_dn + CAMERA_DARK_MARGIN
    logarithm, log_slope = soft_log(raised, CAMERA_DARK_MARGIN / LINEAR_BELOW_MARGINS)
    density = log_student(logarithm - np.log(expected), _camera_covariance(nm, *CAMERA_DARK_DEVIATIONS))
    return log_sum(np.log(list(DARK_CURRENT_PRIOR.values())) + density + log_slope.sum(axis=1))


def _camera_covariance(nm: Floats, smooth_deviation: float, own_deviation: float) -> Floats:
    """Return a covariance with a part that is smooth in wavelength, and each channel's own."""
    smooth = smooth_deviation**2 * spectral_correlation(nm, CAMERA_CORRELATION_LENGTH)
    return np.asarray(smooth + own_deviation**2 * np.eye(len(nm)))
