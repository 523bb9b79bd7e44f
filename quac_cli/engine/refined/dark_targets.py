"""Evidence for the aerosol beside the dark object: dense dark vegetation, and clear water.

The equation numbers are those of docs/explanation/refined.md.
Reflectances are of the surface, in the sample's channels.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from quac_cli.engine.refined.cover import Cover
from quac_cli.engine.refined.dark_object import dark_object_log_density
from quac_cli.engine.refined.hypotheses import Hypothesis
from quac_cli.engine.refined.likelihood import Grid, Observation, Surface
from quac_cli.engine.refined.sample import Sample
from quac_cli.engine.statistics import interpolated, log_student, probabilities, spectral_correlation
from quac_cli.model import ranks
from quac_cli.model.arrays import Flags, Floats, Indices

# A channel's wavelength, and the tolerance.
COLOURS_NM = ((480, 40), (560, 40), (660, 50), (850, 100), (2200, 150))
VISIBLE_END_NM, INFRARED_START_NM = 700, 760
FEWEST_PIXELS = 30  # of a target: the relations below hold for the mean of many

# Dense dark vegetation (Kaufman et al. 1997).
LEAST_VEGETATION_FRACTION = 0.01  # of the sample
LEAST_NDVI, LEAST_LEAF_REFLECTANCE, BRIGHTEST_AT_2200 = 0.6, 0.15, 0.14
LEAST_GREEN_PEAK = 0.006  # above blue and red, where there is no infrared band
BRIGHTEST_RED = 0.04  # likewise, above the dark object
VEGETATION_QUANTILES = (0.1, 0.5)  # of its brightness: without its shadows, and without what is mixed with soil
VISIBLE_TO_2200 = {485: 0.44, 560: 0.77, 660: 0.53}  # by nm
USUAL_AT_2200 = 0.06  # where no band measures it
VEGETATION_DEVIATION, VEGETATION_CORRELATION_LENGTH = 0.007, 1.2  # the length is in ln(wavelength)
OWN_DEVIATION = {440: 0.006, 485: 0.004, 560: 0.007, 660: 0.004}  # by nm: the part that no two channels share
MISSING_BAND_WIDENING = 1.5  # of the deviation, without a band at 2200 nm; again without one in the near infrared

# Clear water.
LEAST_WATER_FRACTION = 0.05  # of the sample: a pond or a river is mixed with its banks, and lit by them
BRIGHTEST_WATER = 0.04  # in the infrared
WATER_QUANTILE = 0.3  # the darkest part: away from the shore, and the least turbid
WATER_REFLECTANCE = 0.001  # of the sky, in its surface
SEDIMENT_TO_RED = {780: 0.3, 1100: 0.1, 1600: 0.0}  # by nm: sediment shows in the near infrared too
SEDIMENT_DEVIATION = 2.0  # as a multiple of that
USUAL_WATER_RED = 0.02  # where no band measures it
GLINT_DEVIATION, WATER_OWN_DEVIATION = 0.003, 0.002
ADJACENCY_DEVIATION = 0.5  # of the light that the surroundings add


class _Channels(NamedTuple):
    blue: int | None
    green: int | None
    red: int | None
    near_infrared: int | None
    at_2200: int | None


def with_dark_targets(seen: Observation, cover: Cover, hypothesis: Hypothesis) -> Hypothesis:
    """The hypothesis with these in its posterior. They are found in the reflectance that the dark object gave."""
    sample, grid, surface = seen.sample, hypothesis.grid, hypothesis.surface
    if grid is None:
        return hypothesis
    channels = _Channels(*(sample.channel_near(nm, tolerance) for nm, tolerance in COLOURS_NM))
    signal, clear = _signal(sample), sample.sound & ~cover.cloud
    dark_object = hypothesis.posterior @ surface.dark_object
    reflectance = dark_object[:, None] + (hypothesis.posterior @ surface.contrast)[:, None] * signal

    def mean_of(target: Flags) -> Floats:
        return np.asarray(surface.dark_object + surface.contrast * signal[:, target].mean(axis=1))

    log_likelihood = surface.dark_log_likelihood
    if (water := _clear_water(reflectance, clear, sample.channel_nm, channels)) is not None:
        log_likelihood = _water_log_likelihood(sample.channel_nm, mean_of(water), channels, grid, hypothesis)
    if (vegetation := _dense_vegetation(reflectance, clear, dark_object, channels)) is not None:
        log_likelihood = log_likelihood + _vegetation_log_likelihood(sample.channel_nm, mean_of(vegetation), channels)
    return hypothesis._replace(posterior=probabilities(grid.log_prior + log_likelihood))


def _signal(sample: Sample) -> Floats:
    """(channels, pixels): above the dark object, in units of the contrast."""
    dark_z = (sample.dark_z @ sample.to_channels)[:, None]
    return np.asarray((sample.channel_z - dark_z) / np.maximum(-dark_z, 1e-6))


def _dense_vegetation(reflectance: Floats, clear: Flags, dark_object: Floats, channels: _Channels) -> Flags | None:
    """By its NDVI; in a colour picture, as what is dark and green."""
    blue, green, red, near_infrared, at_2200 = (None if one is None else reflectance[one] for one in channels)
    if red is not None and near_infrared is not None:
        dense = (near_infrared > LEAST_LEAF_REFLECTANCE) & (near_infrared - red > LEAST_NDVI * (near_infrared + red))
    elif red is not None and green is not None and blue is not None:
        dense = (green - np.maximum(red, blue) > LEAST_GREEN_PEAK) & (red - dark_object[channels.red] < BRIGHTEST_RED)
    else:
        return None
    dense &= clear if at_2200 is None else clear & (at_2200 < BRIGHTEST_AT_2200)
    if dense.sum() < max(FEWEST_PIXELS, LEAST_VEGETATION_FRACTION * len(dense)):
        return None
    return _between_quantiles(red if at_2200 is None else at_2200, dense, VEGETATION_QUANTILES)


def _vegetation_log_likelihood(nm: Floats, reflectance: Floats, channels: _Channels) -> Floats:
    """Eq. 28: ρ_visible = k ρ_2200, to about 0.01. Aerosol hardly touches 2200 nm."""
    visible = np.flatnonzero(nm < VISIBLE_END_NM)
    at_2200 = USUAL_AT_2200 if channels.at_2200 is None else reflectance[:, [channels.at_2200]]
    missing = (channels.at_2200, channels.near_infrared).count(None)
    deviation = VEGETATION_DEVIATION * MISSING_BAND_WIDENING**missing
    shared = deviation**2 * spectral_correlation(nm[visible], VEGETATION_CORRELATION_LENGTH)
    own = np.diag(interpolated(nm[visible], OWN_DEVIATION) ** 2)
    return log_student(reflectance[:, visible] - interpolated(nm[visible], VISIBLE_TO_2200) * at_2200, shared + own)


def _clear_water(reflectance: Floats, clear: Flags, nm: Floats, channels: _Channels) -> Flags | None:
    """Dark in all the infrared, and no brighter there than in the green, as shaded plants would be."""
    infrared = reflectance[_infrared(nm)]
    if not len(infrared):
        return None
    water = clear & (infrared.max(axis=0) < BRIGHTEST_WATER)
    if channels.green is not None:
        water &= infrared[0] < reflectance[channels.green]
    if water.sum() < max(FEWEST_PIXELS, LEAST_WATER_FRACTION * len(water)):
        return None
    return _between_quantiles(infrared.mean(axis=0), water, (0, WATER_QUANTILE))


def _water_log_likelihood(
    nm: Floats, reflectance: Floats, channels: _Channels, grid: Grid, hypothesis: Hypothesis
) -> Floats:
    """Eq. 29: ρ_infrared = 0.001 + k ρ_red. The water is the dark object there, which so counts only in the visible."""
    infrared, surface = _infrared(nm), hypothesis.surface
    red = USUAL_WATER_RED if channels.red is None else float(hypothesis.posterior @ reflectance[:, channels.red])
    sediment = max(red, 0) * interpolated(nm[infrared], SEDIMENT_TO_RED)
    from_around = hypothesis.posterior @ (grid.terms.diffuse * (surface.dark_object + surface.contrast))
    adjacency = ADJACENCY_DEVIATION * from_around[infrared]
    covariance = GLINT_DEVIATION**2 + WATER_OWN_DEVIATION**2 * np.eye(len(infrared))
    covariance += SEDIMENT_DEVIATION**2 * np.outer(sediment, sediment) + np.outer(adjacency, adjacency)
    of_water = log_student(reflectance[:, infrared] - WATER_REFLECTANCE - sediment, covariance)
    return of_water + _visible_dark_log_likelihood(nm[: infrared[0]], surface, grid.terms.path)


def _visible_dark_log_likelihood(nm: Floats, surface: Surface, path: Floats) -> Floats:
    """As `Surface.dark_log_likelihood`, with the density of the first channels alone: they ascend in wavelength."""
    parts = (values[:, : len(nm)] for values in (surface.dark_object, surface.contrast, path))
    return np.asarray(dark_object_log_density(nm, *parts) + np.log(surface.contrast).sum(axis=1))


def _infrared(nm: Floats) -> Indices:
    return np.flatnonzero(nm > INFRARED_START_NM)


def _between_quantiles(values: Floats, among: Flags, quantiles: tuple[float, float]) -> Flags:
    low, high = ranks.quantile(values[among], quantiles)
    return np.asarray(among & (values >= low) & (values <= high))
