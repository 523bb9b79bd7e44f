"""Gain and offset for calibrated values: the sun sets the level; the scene gives the haze and the water vapour."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from quac_cli.engine.atmosphere import gases
from quac_cli.engine.atmosphere.scattering import Air, Scattering, scattering
from quac_cli.engine.atmosphere.sunlight import Sunlight
from quac_cli.engine.refined.haze import dark_ground_likelihood
from quac_cli.engine.refined.scene import Sample
from quac_cli.model.arrays import Floats

TYPICAL_AIR_MASS = 2.2
PATH_WATER = 0.4  # the share of the water that scattered light passes, since it never reaches the ground
KEPT_STATES = 200


class Reading(NamedTuple):
    """One reading of the values: apparent reflectance = (scale × value + offset) ÷ cos(zenith), if `by_sun`."""

    scale: Floats
    offset: Floats
    by_sun: bool

    def times(self, factor: float) -> Reading:
        return Reading(self.scale * factor, self.offset * factor, self.by_sun)

    def apparent(self, values: Floats, sun: Floats) -> Floats:
        return np.asarray((self.scale * values + self.offset) / (sun if self.by_sun else np.ones_like(sun)))


class Ground(NamedTuple):
    """What each state of the air makes of the scene, (states, channels)."""

    dark: Floats
    contrast: Floats  # mean − dark
    likelihood: Floats  # (states,): log density of the dark level, measured in units of the contrast


class SolarFit(NamedTuple):
    gain: Floats
    offset: Floats
    haze: float
    water: float | None  # along the path, g/cm2, where the bands show it
    uncertainty: float  # of the reflectance, relative, from what the dark level leaves open


def ground_under(sample: Sample, reading: Reading, sun: Floats, terms: Scattering, gas: Floats) -> Ground:
    """`terms` are the states' at the sample's channels; `gas` is each band's typical transmittance."""
    clear = Reading(reading.scale / gas, reading.offset / gas, reading.by_sun)
    dark, mean = (
        clear.apparent(values, np.ones(1)) @ sample.weights / (sun if reading.by_sun else 1)
        for values in (sample.values(sample.dark), sample.centre)
    )
    intercept, slope = terms.line(mean)
    ground, contrast = (dark - intercept) / slope, np.maximum(mean - dark, 1e-6) / slope
    likelihood = dark_ground_likelihood(sample.nm, ground, contrast, terms.path)
    return Ground(ground, contrast, likelihood + np.log(contrast).sum(axis=-1))


def solar_fit(
    sample: Sample, sunlight: Sunlight, reading: Reading, air: Air, weights: Floats, smooth: Floats
) -> SolarFit:
    """The mean line over the states of the air. `smooth` is the spectrum of ground that has no features of its own."""
    kept = np.argsort(-weights, kind="stable")[:KEPT_STATES]
    air, weights = air[kept], weights[kept] / weights[kept].sum()
    terms = scattering(air, sample.bands.centres)
    sun, below = weights @ air.sun, float(weights @ air.air_below[:, 0])
    dark, mean, smooth = (reading.apparent(v, sun) for v in (sample.values(sample.dark), sample.centre, smooth))
    ozone, mixed = float(1 / sun[0] + below**4), float(1 / sun[0] + below)  # ozone lies above most of the air
    water, seen = gases.water_vapour(sunlight, sample.bands, mixed, smooth - np.minimum(weights @ terms.path, dark))
    gas, path_gas = sunlight.transmittance(ozone, mixed, np.array([water, PATH_WATER * water]))
    gas = np.maximum(gas, 1e-3)
    intercepts, slopes = terms.line(mean / gas)
    path = weights @ terms.path
    intercept = np.minimum(path * path_gas + (weights @ intercepts - path) * gas, dark)
    slope = np.exp(weights @ np.log(slopes)) * gas
    slope /= gases.polish(sample.bands, (smooth - intercept) / slope, gas)
    means = (mean / gas - intercepts) / slopes @ sample.weights
    centre = weights @ means
    uncertainty = np.sqrt(weights @ (means - centre) ** 2).sum() / max(np.abs(centre).sum(), 1e-9)
    divisor = sun if reading.by_sun else 1
    gain, offset = reading.scale / divisor / slope, (intercept * divisor - reading.offset) / reading.scale
    return SolarFit(gain, offset, float(weights @ air.haze[:, 0]), water if seen else None, float(uncertainty))
