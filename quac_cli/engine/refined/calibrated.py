"""Gain and offset for calibrated values: the sun sets the absolute scale, and the scene tells the aerosol and water.

The dark object weighs the atmospheres first. `with_dark_targets` adds the evidence of dense dark vegetation and of
clear water, and `calibrated_fit` averages the correction over the atmospheres. Reflectances are of the surface, unless
they are named TOA. Equation numbers are those of docs/explanation/refined.md.
"""

from typing import NamedTuple

import numpy as np

from quac_cli.engine.atmosphere.grid import Atmospheres
from quac_cli.engine.atmosphere.polishing import polish, unpolished
from quac_cli.engine.atmosphere.scattering import scattering, toa_line
from quac_cli.engine.atmosphere.spread import Spread, spread_of
from quac_cli.engine.atmosphere.sunlight import ToaScaling
from quac_cli.engine.numerics.statistics import interpolated, log_student, probabilities, spectral_correlation
from quac_cli.engine.refined.cover import Cover
from quac_cli.engine.refined.gas_fit import GasFit, gas_fit
from quac_cli.engine.refined.hypotheses import Hypothesis
from quac_cli.engine.refined.likelihood import (
    AtmosphereGrid,
    Observation,
    SurfaceReflectance,
    dark_object_log_density,
)
from quac_cli.engine.refined.sample import Sample
from quac_cli.model import ranks
from quac_cli.model.arrays import Floats, Indices, Mask
from quac_cli.model.findings import AtmosphereFound
from quac_cli.model.spectral_regions import BLUE_NM, GREEN_NM, RED_EDGE_NM, RED_NM, VISIBLE_END_NM

KEPT_ATMOSPHERES = 200  # the most probable; the rest add nothing to the mean
DEEPEST_NOISE = 0.014  # reflectance: three steps of an eight-bit infrared band under a low sun

# The channels in which dark targets are sought: each one's wavelength, and the tolerance.
COLOURS_NM = ((BLUE_NM, 40), (GREEN_NM, 40), (RED_NM, 50), (850, 100), (2200, 150))
FEWEST_TARGET_PIXELS = 30  # of a target: the relations below hold for the mean of many

# Dense dark vegetation (Kaufman et al. 1997).
LEAST_VEGETATION_FRACTION = 0.01  # of the sample
LEAST_NDVI, LEAST_LEAF_REFLECTANCE, BRIGHTEST_AT_2200 = 0.6, 0.15, 0.14
LEAST_GREEN_PEAK = 0.006  # above blue and red, where there is no infrared band
BRIGHTEST_RED = 0.04  # likewise, above the dark object
VEGETATION_QUANTILES = (0.1, 0.5)  # of its brightness: without its shadows, and without what is mixed with soil
VISIBLE_TO_2200 = {485: 0.44, 560: 0.77, 660: 0.53}  # by nm
USUAL_AT_2200 = 0.06  # where no band measures it
VEGETATION_DEVIATION, VEGETATION_CORRELATION_LENGTH = 0.007, 1.2  # the length is in ln(wavelength)
VEGETATION_OWN_DEVIATION = {
    440: 0.006,
    485: 0.004,
    560: 0.007,
    660: 0.004,
}  # by nm: the part that no two channels share
MISSING_BAND_WIDENING = 1.5  # of the deviation, without a band at 2200 nm; again without one in the near infrared

# Clear water.
LEAST_WATER_FRACTION = 0.05  # of the sample: a pond or a river is mixed with its banks, and lit by them
BRIGHTEST_WATER = 0.04  # in the infrared
WATER_QUANTILE = 0.3  # the darkest part: away from the shore, and the least turbid
CLEAR_WATER_REFLECTANCE = 0.001  # the skylight that its surface mirrors
SEDIMENT_TO_RED = {780: 0.3, 1100: 0.1, 1600: 0.0}  # by nm: sediment shows in the near infrared too
SEDIMENT_DEVIATION = 2.0  # as a multiple of that
USUAL_WATER_RED = 0.02  # where no band measures it
GLINT_DEVIATION, WATER_OWN_DEVIATION = 0.003, 0.002
ADJACENCY_DEVIATION = 0.5  # of the light that the surroundings add


class CalibratedFit(NamedTuple):
    """The gain and offset that a calibration gives, and the atmosphere that they correct for."""

    gain: Floats
    offset: Floats
    atmosphere: AtmosphereFound
    spread: Spread  # of the line in each band, over the atmospheres
    aerosol_uncertainty: float  # of the reflectance, as a fraction, from what the dark object leaves open
    gases: GasFit
    polish: Floats  # the factor that polishing put into each band's gain
    gas_deviation: Floats  # of ln gain in each band, from what the gases leave


class _ColourChannels(NamedTuple):
    """The sample's channel for each colour, or None where it has none."""

    blue: int | None
    green: int | None
    red: int | None
    near_infrared: int | None
    at_2200: int | None


def with_dark_targets(observation: Observation, cover: Cover, hypothesis: Hypothesis) -> Hypothesis:
    """Add the evidence of dense dark vegetation and of clear water to a hypothesis's posterior.

    They are sought in the reflectance that the dark object alone gave.
    """
    sample, grid, surface = observation.sample, hypothesis.grid, hypothesis.surface
    if grid is None:
        return hypothesis
    channels = _ColourChannels(*(sample.channel_near(nm, tolerance) for nm, tolerance in COLOURS_NM))
    signal, clear = _signal(sample), sample.sound & ~cover.cloud
    dark_object = hypothesis.posterior @ surface.dark_object
    reflectance = dark_object[:, None] + (hypothesis.posterior @ surface.contrast)[:, None] * signal

    def mean_of(target: Mask) -> Floats:
        return np.asarray(surface.dark_object + surface.contrast * signal[:, target].mean(axis=1))

    log_likelihood = _dark_log_likelihood(sample.channel_nm, surface, grid.terms.path)
    if (water := _clear_water(reflectance, clear, sample.channel_nm, channels)) is not None:
        log_likelihood = _water_log_likelihood(sample.channel_nm, mean_of(water), channels, grid, hypothesis)
    if (vegetation := _dense_vegetation(reflectance, clear, dark_object, channels)) is not None:
        log_likelihood = log_likelihood + _vegetation_log_likelihood(sample.channel_nm, mean_of(vegetation), channels)
    return hypothesis._replace(posterior=probabilities(grid.log_prior + log_likelihood))


def calibrated_fit(
    observation: Observation,
    cover: Cover,
    scaling: ToaScaling,
    atmospheres: Atmospheres,
    posterior: Floats,
    polishes: bool = True,
) -> CalibratedFit:
    """Average the line of Eq. 11 over the atmospheres by their posterior, and add the gases (Eqs. 18, 20)."""
    sample = observation.sample
    atmospheres, posterior = _most_probable(atmospheres, posterior)
    terms = scattering(atmospheres.tabulated, sample.bands.centres)
    cos_sun = posterior @ atmospheres.cos_sun_zenith
    path = posterior @ terms.path
    dark_toa = scaling.reflectance(sample.dark_value, cos_sun)
    mean_toa = scaling.reflectance(sample.mean_value, cos_sun)
    bare_toa = scaling.reflectance(_featureless_ground(observation, cover), cos_sun)

    gases = gas_fit(observation, atmospheres, posterior, bare_toa, path)
    gas = gases.transmittance

    intercepts, slopes = toa_line(terms, mean_toa / gas)
    intercept = _mean_intercept(posterior @ intercepts, path, (gas, gases.of_path), dark_toa)
    slope = _mean_slope(slopes, posterior, gas)
    if polishes:
        ground, canopy = (bare_toa - intercept) / slope, observation.in_scene.materials.canopy
        polished = polish(sample.bands, ground, gases.probed, canopy)
    else:
        polished = unpolished(sample.bands, gases.probed)
    slope /= polished.factor

    divisor = scaling.sun_divisor(cos_sun)
    mean_reflectances = (mean_toa / gas - intercepts) / slopes @ sample.to_channels
    return CalibratedFit(
        gain=scaling.scale / divisor / slope,
        offset=(intercept * divisor - scaling.offset) / scaling.scale,
        atmosphere=AtmosphereFound(float(posterior @ atmospheres.aot550[:, 0]), gases.water_vapour),
        spread=spread_of(terms, intercepts, slopes, posterior),
        aerosol_uncertainty=_relative_deviation(mean_reflectances, posterior),
        gases=gases,
        polish=polished.factor,
        gas_deviation=polished.deviation,
    )


def _most_probable(atmospheres: Atmospheres, posterior: Floats) -> tuple[Atmospheres, Floats]:
    """Keep the most probable atmospheres, with their probabilities scaled to sum to one."""
    kept = np.argsort(-posterior, kind="stable")[:KEPT_ATMOSPHERES]
    return atmospheres.select(kept), posterior[kept] / posterior[kept].sum()


def _mean_intercept(intercept: Floats, path: Floats, transmittances: tuple[Floats, Floats], dark_toa: Floats) -> Floats:
    """Return the intercept of Eq. 18, which never exceeds the dark object's ρ_toa.

    Noise may take that a little below zero, which is no reason to brighten every pixel.

    intercept = ⟨path⟩ T_gas(of the path's light) + ⟨intercept − path⟩ T_gas(of the ground's light)
    """
    gas, path_gas = transmittances
    adjacency = intercept - path
    noise = np.clip(-dark_toa, 0, DEEPEST_NOISE)
    return np.asarray(np.minimum(path * path_gas + adjacency * gas, dark_toa + noise))


def _mean_slope(slopes: Floats, posterior: Floats, gas: Floats) -> Floats:
    """Return the slope of Eq. 18: exp⟨ln slope⟩ T_gas(W)."""
    return np.asarray(np.exp(posterior @ np.log(slopes)) * gas)


def _featureless_ground(observation: Observation, cover: Cover) -> Floats:
    """Return the values halfway between all land and the barest, which have few spectral features."""
    return observation.sample.values(observation.sample.mean_z(np.array([cover.land, cover.barest])).mean(axis=0))


def _relative_deviation(reflectances: Floats, posterior: Floats) -> float:
    """Return Σ standard deviation / Σ |mean| of reflectances (atmospheres, channels)."""
    mean = posterior @ reflectances
    deviation = np.sqrt(posterior @ (reflectances - mean) ** 2)
    return float(deviation.sum() / max(np.abs(mean).sum(), 1e-9))


def _signal(sample: Sample) -> Floats:
    """Return the sample (channels, pixels) above the dark object, in units of the contrast."""
    dark_z = (sample.dark_z @ sample.to_channels)[:, None]
    return np.asarray((sample.channel_z - dark_z) / np.maximum(-dark_z, 1e-6))


def _dense_vegetation(reflectance: Floats, clear: Mask, dark_object: Floats, channels: _ColourChannels) -> Mask | None:
    """Find dense dark vegetation by its NDVI, or in a colour picture as what is dark and green.

    Return a mask of its most telling pixels, or None if there is too little.
    """
    blue, green, red, near_infrared, at_2200 = (None if one is None else reflectance[one] for one in channels)
    if red is not None and near_infrared is not None:
        dense = (near_infrared > LEAST_LEAF_REFLECTANCE) & (near_infrared - red > LEAST_NDVI * (near_infrared + red))
    elif red is not None and green is not None and blue is not None:
        dense = (green - np.maximum(red, blue) > LEAST_GREEN_PEAK) & (red - dark_object[channels.red] < BRIGHTEST_RED)
    else:
        return None
    dense &= clear if at_2200 is None else clear & (at_2200 < BRIGHTEST_AT_2200)
    if dense.sum() < max(FEWEST_TARGET_PIXELS, LEAST_VEGETATION_FRACTION * len(dense)):
        return None
    return _between_quantiles(red if at_2200 is None else at_2200, dense, VEGETATION_QUANTILES)


def _vegetation_log_likelihood(nm: Floats, reflectance: Floats, channels: _ColourChannels) -> Floats:
    """Score each atmosphere by how well the vegetation obeys ρ_visible = k ρ_2200 (Eq. 28).

    Aerosol hardly touches 2200 nm.
    """
    visible = np.flatnonzero(nm < VISIBLE_END_NM)
    at_2200 = USUAL_AT_2200 if channels.at_2200 is None else reflectance[:, [channels.at_2200]]
    missing = (channels.at_2200, channels.near_infrared).count(None)
    deviation = VEGETATION_DEVIATION * MISSING_BAND_WIDENING**missing
    shared = deviation**2 * spectral_correlation(nm[visible], VEGETATION_CORRELATION_LENGTH)
    own = np.diag(interpolated(nm[visible], VEGETATION_OWN_DEVIATION) ** 2)
    return log_student(reflectance[:, visible] - interpolated(nm[visible], VISIBLE_TO_2200) * at_2200, shared + own)


def _clear_water(reflectance: Floats, clear: Mask, nm: Floats, channels: _ColourChannels) -> Mask | None:
    """Find the darkest part of the clear water, or return None if there is too little.

    Water is dark in all the infrared, and no brighter there than in the green, as shaded plants would be.
    """
    infrared = reflectance[_infrared(nm)]
    if not len(infrared):
        return None
    water = clear & (infrared.max(axis=0) < BRIGHTEST_WATER)
    if channels.green is not None:
        water &= infrared[0] < reflectance[channels.green]
    if water.sum() < max(FEWEST_TARGET_PIXELS, LEAST_WATER_FRACTION * len(water)):
        return None
    return _between_quantiles(infrared.mean(axis=0), water, (0, WATER_QUANTILE))


def _water_log_likelihood(
    nm: Floats, reflectance: Floats, channels: _ColourChannels, grid: AtmosphereGrid, hypothesis: Hypothesis
) -> Floats:
    """Score each atmosphere by how black it leaves the water in the infrared (Eq. 29).

    The water is the dark object there, so the dark object itself counts only in the visible.
    """
    infrared, surface = _infrared(nm), hypothesis.surface
    red = USUAL_WATER_RED if channels.red is None else float(hypothesis.posterior @ reflectance[:, channels.red])
    sediment = max(red, 0) * interpolated(nm[infrared], SEDIMENT_TO_RED)
    from_around = hypothesis.posterior @ (grid.terms.diffuse * (surface.dark_object + surface.contrast))
    adjacency = ADJACENCY_DEVIATION * from_around[infrared]
    covariance = GLINT_DEVIATION**2 + WATER_OWN_DEVIATION**2 * np.eye(len(infrared))
    covariance += SEDIMENT_DEVIATION**2 * np.outer(sediment, sediment) + np.outer(adjacency, adjacency)
    of_water = log_student(reflectance[:, infrared] - CLEAR_WATER_REFLECTANCE - sediment, covariance)
    return of_water + _dark_log_likelihood(nm[: infrared[0]], surface, grid.terms.path)


def _dark_log_likelihood(nm: Floats, surface: SurfaceReflectance, path: Floats) -> Floats:
    """Score each atmosphere by the dark object in the first channels, those at `nm` (Eq. 13).

    What is negative in the infrared under every atmosphere is noise. It is taken as black, or it would suggest that
    the visible is negative too, and so a thicker haze.
    """
    dark_object, contrast, path = (values[:, : len(nm)] for values in (surface.dark_object, surface.contrast, path))
    noise = np.maximum(-dark_object.max(axis=0), 0) * (nm > RED_EDGE_NM[1])
    log_density = dark_object_log_density(nm, dark_object + noise, contrast, path)
    return np.asarray(log_density + np.log(surface.contrast).sum(axis=1))


def _infrared(nm: Floats) -> Indices:
    """Return the indices of the channels beyond the red edge."""
    return np.flatnonzero(nm > RED_EDGE_NM[1])


def _between_quantiles(values: Floats, among: Mask, quantiles: tuple[float, float]) -> Mask:
    """Return those of some pixels whose values lie between these two quantiles of them."""
    low, high = ranks.quantile(values[among], quantiles)
    return np.asarray(among & (values >= low) & (values <= high))
