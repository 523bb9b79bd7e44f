"""A made-up atmosphere for the tests. Its formulas are simpler than the engine's and unlike them.

Its gases are not the engine's either: see gas_table/README.md. Only the solar irradiance is shared.
"""

from functools import cache
from pathlib import Path

import numpy as np

from quac_cli.engine.atmosphere.sunlight import Sunlight
from quac_cli.model.bands import Bands

FINE = np.arange(400.0, 2460, 10)
PATH_WATER = 0.5  # of the water vapour, the part that scattered light crosses: it turns back above the rest
SUN_KELVIN, SECOND_RADIATION_CONSTANT = 5800, 1.4388e7  # the second in nm K


@cache
def _gas_table():
    with np.load(Path(__file__).with_name("gas_table") / "gases.npz") as file:
        return {name: array.astype(float) for name, array in file.items()}


def _optical_depth(amounts, tabulated, depths):
    """Return the depths (amounts, wavelengths), by a power law between the tabulated amounts and beyond them."""
    logs, known = np.log(np.maximum(amounts, 1e-9)), np.log(tabulated)
    above = np.searchsorted(known, logs).clip(1, len(known) - 1)
    step = (logs - known[above - 1]) / (known[above] - known[above - 1])
    lower, upper = np.maximum(depths[[above - 1, above]], 1e-6)
    return lower * np.maximum(upper / lower, 1) ** step[:, None]


def gas_transmittance(bands, air_mass, water):
    """Return the transmittance (..., bands) of all gases. `water` (...) is in g/cm² along the light's path."""
    table = _gas_table()
    weights = bands.responses(table["nm"]) / (
        table["nm"] ** 5 * np.expm1(SECOND_RADIATION_CONSTANT / SUN_KELVIN / table["nm"])
    )
    waters, places = np.unique(water, return_inverse=True)
    dry = _optical_depth([air_mass], table["air_masses"], table["dry"])
    wet = _optical_depth(waters, table["slant_waters"], table["water"])
    return (np.exp(-dry - wet) @ weights.T / weights.sum(axis=1))[places.reshape(np.shape(water))]


def apparent(ground, nm, haze=0.15, water=3.0, elevation=55, air=1.0):
    """Return at-sensor reflectance. `haze` may be an image; `air` is the share of the atmosphere below the sensor."""
    cosine, haze = np.sin(np.radians(elevation)), np.asarray(haze)[..., None] * (nm / 550) ** -1.2
    rayleigh = 0.0088 * (nm / 1000) ** -4.05
    path = air * (0.31 * rayleigh + 0.06 * haze) / cosine
    transmittance = np.exp(-(0.45 * rayleigh + 0.2 * haze) * (1 / cosine + air))
    gas, path_gas = gas_transmittance(Bands(nm), 1 / cosine + air, np.multiply.outer([1, PATH_WATER], water))
    return path_gas * path + gas * transmittance * ground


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
