"""A made-up atmosphere for the tests. Its formulas are simpler than the engine's and unlike them."""

import numpy as np

from quac_cli.engine.atmosphere.sunlight import Sunlight
from quac_cli.model.bands import Bands

FINE = np.arange(400.0, 2460, 10)


def apparent(ground, nm, haze=0.15, water=3.0, elevation=55, air=1.0):
    """Return at-sensor reflectance. `haze` may be an image; `air` is the share of the atmosphere below the sensor."""
    cosine, haze = np.sin(np.radians(elevation)), np.asarray(haze)[..., None] * (nm / 550) ** -1.2
    rayleigh = 0.0088 * (nm / 1000) ** -4.05
    path = air * (0.31 * rayleigh + 0.06 * haze) / cosine
    transmittance = np.exp(-(0.45 * rayleigh + 0.2 * haze) * (1 / cosine + air))
    return Sunlight(Bands(nm)).transmittance(1 / cosine + air, 1 / cosine + air, water) * (
        path + transmittance * ground
    )


def at_sensor(ground, nm, elevation=55, **atmosphere):
    """Return the radiance in W/m2/sr/um."""
    sun = Sunlight(Bands(nm)).irradiance * np.sin(np.radians(elevation)) / np.pi
    return (sun * apparent(ground, nm, elevation=elevation, **atmosphere)).astype(np.float32)


def scrambled(values, seed=0):
    random = np.random.default_rng(seed)
    count = values.shape[-1]
    return values * np.exp(random.uniform(-1.2, 1.2, count)) * 1000 / values.mean(axis=(0, 1)) + random.uniform(
        50, 2000, count
    )


def error(correction, stored, truth, where=...):
    estimate, truth = correction.apply(stored)[where][..., correction.good], truth[where][..., correction.good]
    return np.abs(estimate - truth).sum() / truth.sum()
