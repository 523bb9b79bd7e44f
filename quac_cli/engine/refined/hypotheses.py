"""What the values may be, and the likelihood of each: TOA values in some scaling, or surface reflectance."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from quac_cli.engine.atmosphere import gases
from quac_cli.engine.atmosphere.grid import TYPICAL_SUN_ELEVATION
from quac_cli.engine.refined.likelihood import (
    LOG_SCALE_RANGE,
    Grid,
    Observation,
    Surface,
    agreement_log_likelihood,
    brightness_log_likelihood,
    contrast_ratio,
    smoothness_log_likelihood,
    surface_as_given,
    surface_under,
    water_log_likelihood,
)
from quac_cli.engine.refined.toa import ToaScaling
from quac_cli.engine.statistics import log_sum, probabilities
from quac_cli.model.arrays import Floats

UNKNOWN_UNIT_FACTORS = np.exp(np.linspace(-1.2, 0.6, 9))  # about the scale of the in-scene estimate

DRY_SLANT_WATER = 0.15  # g/cm²: with less, the water vapour has been taken out already
WATER_LOG_ODDS = 12.0


class Hypothesis(NamedTuple):
    """The values have this scaling, and were seen through one of these atmospheres."""

    scaling: ToaScaling
    log_likelihood: float
    surface: Surface  # that each atmosphere leaves
    posterior: Floats  # the probability of each atmosphere
    grid: Grid | None = None  # None: the values are surface reflectance
    sun_elevation: float | None = None  # degrees; None where the grid has several
    water_probability: float = 0.0  # that the scene is open water
    sun_log_deviation: float = 0.0  # of cos(sun zenith), where the sun's elevation was estimated


def through_atmosphere(seen: Observation, scaling: ToaScaling, sun_elevation: float | None) -> Hypothesis:
    """Eq. 16: the likelihood of a scene of land or of water, summed over the grid of atmospheres."""
    grid = seen.grid(sun_elevation, scaling)
    surface = surface_under(seen, scaling, grid)
    log_posterior = grid.log_prior + surface.dark_log_likelihood
    as_land = log_sum(log_posterior + agreement_log_likelihood(seen, surface)) + smoothness_log_likelihood(
        seen, scaling
    )
    as_water = log_sum(log_posterior + water_log_likelihood(seen.sample.channel_nm, surface))
    log_likelihood = float(np.logaddexp(as_land, as_water))
    # The posterior leaves the agreement out: an unusually bright or dark scene must not bend the aerosol.
    posterior = probabilities(log_posterior)
    return Hypothesis(
        scaling, log_likelihood, surface, posterior, grid, sun_elevation, np.exp(as_water - log_likelihood)
    )


def with_one_sun(seen: Observation, hypothesis: Hypothesis) -> Hypothesis:
    """Where the sun's elevation is unknown: at its posterior mean, by the dark object and the land's brightness."""
    grid, surface = hypothesis.grid, hypothesis.surface
    if grid is None or hypothesis.sun_elevation:
        return hypothesis
    brightness = (1 - hypothesis.water_probability) * brightness_log_likelihood(seen, surface)
    posterior = probabilities(grid.log_prior + surface.dark_log_likelihood + brightness)
    cos_sun = grid.atmospheres.cos_sun_zenith[:, 0]
    sun_elevation = round(float(np.degrees(np.arcsin(posterior @ cos_sun))), 1)  # as a flag can confirm it
    deviation = float(np.sqrt(posterior @ np.log(cos_sun / (posterior @ cos_sun)) ** 2))
    return through_atmosphere(seen, hypothesis.scaling, sun_elevation)._replace(sun_log_deviation=deviation)


def in_unknown_unit(seen: Observation, scaling: ToaScaling) -> tuple[Hypothesis, float]:
    """Radiance times an unknown number: the solar irradiance gives the colour, and the scene the absolute scale.

    Also returns that number.
    """
    sun_elevation = seen.sun_elevation or TYPICAL_SUN_ELEVATION
    factors = UNKNOWN_UNIT_FACTORS / contrast_ratio(seen, scaling)
    grid = seen.grid(sun_elevation, scaling)
    surfaces = [surface_under(seen, scaling.times(factor), grid) for factor in factors]
    by_dark_object = np.array([grid.log_prior + surface.dark_log_likelihood for surface in surfaces])
    agreement = np.array([agreement_log_likelihood(seen, surface) for surface in surfaces])
    brightness = np.array([brightness_log_likelihood(seen, surface) for surface in surfaces])

    factor_posterior = probabilities(by_dark_object + brightness).sum(axis=1)
    factor = float(f"{np.exp(factor_posterior @ np.log(factors)):.4g}")  # as a flag can confirm it
    best = through_atmosphere(seen, scaling.times(factor), sun_elevation)
    factor_prior = np.log(factors[1] / factors[0]) / LOG_SCALE_RANGE
    log_likelihood = log_sum(by_dark_object + agreement) + np.log(factor_prior)
    return best._replace(log_likelihood=log_likelihood + smoothness_log_likelihood(seen, scaling)), factor


def without_atmosphere(seen: Observation, scaling: ToaScaling) -> Hypothesis:
    """Surface reflectance has no path reflectance under its dark object, and no water-vapour absorptions."""
    surface = surface_as_given(seen, scaling)
    log_likelihood = (surface.dark_log_likelihood + agreement_log_likelihood(seen, surface))[0]
    log_likelihood += {True: WATER_LOG_ODDS, False: -WATER_LOG_ODDS, None: 0}[is_dry(seen, scaling)]
    return Hypothesis(scaling, float(log_likelihood + smoothness_log_likelihood(seen, scaling)), surface, np.ones(1))


def is_dry(seen: Observation, scaling: ToaScaling) -> bool | None:
    """Whether the water vapour has been taken out already; None if no band would show it."""
    mean_reflectance = scaling.reflectance(seen.sample.mean_value)
    if not gases.shows_water(seen.typical_gas_transmittance, seen.sample.bands, mean_reflectance):
        return None
    water = gases.slant_water_vapour(seen.sunlight, seen.sample.bands, gases.TYPICAL_AIR_MASS, mean_reflectance)
    return water < DRY_SLANT_WATER
