"""Gain and offset for calibrated values: the sun sets the absolute scale; the scene gives the aerosol and the water."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from quac_cli.engine.atmosphere import gases
from quac_cli.engine.atmosphere.grid import Atmospheres
from quac_cli.engine.atmosphere.scattering import AIR_SCALE_HEIGHT_KM, scattering, toa_line
from quac_cli.engine.refined.cover import Cover
from quac_cli.engine.refined.likelihood import LEAST_GAS_TRANSMITTANCE, Observation
from quac_cli.engine.refined.toa import ToaScaling
from quac_cli.model.arrays import Floats
from quac_cli.model.findings import AtmosphereFound

OZONE_HEIGHT_POWER = 4  # ozone lies above most of the air: its fraction below the sensor is the air's to this power
KEPT_ATMOSPHERES = 200  # the most probable; the rest add nothing to the mean


class CalibratedFit(NamedTuple):
    gain: Floats
    offset: Floats
    atmosphere: AtmosphereFound
    aerosol_uncertainty: float  # of the reflectance, as a fraction, from what the dark object leaves open
    slant_water: float  # g/cm² along the light's path, where the bands show it; else 0


class _AirMasses(NamedTuple):
    """Each gas along the light's path, over its vertical column; for the mixed gases, over that at sea level."""

    ozone: float
    mixed: float
    water: float
    usual_slant_water: float  # g/cm²


def calibrated_fit(
    seen: Observation, cover: Cover, scaling: ToaScaling, atmospheres: Atmospheres, posterior: Floats
) -> CalibratedFit:
    """Eqs. 18 and 20: the line of Eq. 11, averaged over the atmospheres by their posterior probability."""
    sample = seen.sample
    atmospheres, posterior = _most_probable(atmospheres, posterior)
    terms = scattering(atmospheres.tabulated, sample.bands.centres)
    cos_sun = posterior @ atmospheres.cos_sun_zenith
    path = posterior @ terms.path
    dark_toa = scaling.reflectance(sample.dark_value, cos_sun)
    mean_toa = scaling.reflectance(sample.mean_value, cos_sun)
    bare_toa = scaling.reflectance(_featureless_ground(seen, cover), cos_sun)

    air = _air_masses(atmospheres, posterior)
    gas, path_gas, water_vapour = _gases(seen, air, bare_toa, path)

    intercepts, slopes = toa_line(terms, mean_toa / gas)
    intercept = _mean_intercept(posterior @ intercepts, path, (gas, path_gas), dark_toa)
    slope = _mean_slope(slopes, posterior, gas)
    slope /= gases.polish(sample.bands, (bare_toa - intercept) / slope, gas)

    divisor = scaling.sun_divisor(cos_sun)
    mean_reflectances = (mean_toa / gas - intercepts) / slopes @ sample.to_channels
    return CalibratedFit(
        gain=scaling.scale / divisor / slope,
        offset=(intercept * divisor - scaling.offset) / scaling.scale,
        atmosphere=AtmosphereFound(float(posterior @ atmospheres.aot550[:, 0]), water_vapour),
        aerosol_uncertainty=_relative_deviation(mean_reflectances, posterior),
        slant_water=(water_vapour or 0) * air.water,
    )


def _most_probable(atmospheres: Atmospheres, posterior: Floats) -> tuple[Atmospheres, Floats]:
    kept = np.argsort(-posterior, kind="stable")[:KEPT_ATMOSPHERES]
    return atmospheres.select(kept), posterior[kept] / posterior[kept].sum()


def _mean_intercept(intercept: Floats, path: Floats, transmittances: tuple[Floats, Floats], dark_toa: Floats) -> Floats:
    """Eq. 18: min(⟨path⟩ T_gas(0.4 W) + ⟨intercept − path⟩ T_gas(W), ρ_toa of the dark object)."""
    gas, path_gas = transmittances
    adjacency = intercept - path
    return np.asarray(np.minimum(path * path_gas + adjacency * gas, dark_toa))


def _mean_slope(slopes: Floats, posterior: Floats, gas: Floats) -> Floats:
    """Eq. 18: exp⟨ln slope⟩ T_gas(W)."""
    return np.asarray(np.exp(posterior @ np.log(slopes)) * gas)


def _featureless_ground(seen: Observation, cover: Cover) -> Floats:
    """In the image's values: halfway between all land and the barest, which has few spectral features of its own."""
    return seen.sample.values(seen.sample.mean_z(np.array([cover.land, cover.barest])).mean(axis=0))


def _air_masses(atmospheres: Atmospheres, posterior: Floats) -> _AirMasses:
    """1 / cos θ_sun on the way down, and the fraction below the sensor over cos θ_view on the way up."""

    def mean(column: Floats) -> float:
        return float(posterior @ column[:, 0])

    down, up = 1 / atmospheres.cos_sun_zenith, 1 / atmospheres.cos_view_zenith
    water = down + up * atmospheres.aerosol_below_sensor  # water vapour lies about as low as aerosol
    usual_column = gases.USUAL_WATER * atmospheres.pressure ** (AIR_SCALE_HEIGHT_KM / gases.WATER_SCALE_HEIGHT_KM)
    return _AirMasses(
        ozone=mean(down + up * atmospheres.air_below_sensor**OZONE_HEIGHT_POWER),
        mixed=mean(atmospheres.pressure * (down + up * atmospheres.air_below_sensor)),
        water=mean(water),
        usual_slant_water=mean(usual_column * water),
    )


def _gases(seen: Observation, air: _AirMasses, ground_toa: Floats, path: Floats) -> tuple[Floats, Floats, float | None]:
    """The transmittance for the ground's light and for the path's; and the column of water, where the bands show it."""
    bands, path = seen.sample.bands, np.clip(ground_toa - 2 * gases.FAINTEST_BAND, 0, path)  # some ground is left
    water = gases.slant_water_vapour(seen.sunlight, bands, air.mixed, ground_toa, path, air.usual_slant_water)
    gas, path_gas = seen.sunlight.transmittance(air.ozone, air.mixed, water * np.array([1, gases.PATH_WATER_FRACTION]))
    is_measured = gases.shows_water(seen.typical_gas_transmittance, bands, ground_toa - path)
    return np.maximum(gas, LEAST_GAS_TRANSMITTANCE), path_gas, water / air.water if is_measured else None


def _relative_deviation(reflectances: Floats, posterior: Floats) -> float:
    """Σ standard deviation / Σ |mean| of reflectances (atmospheres, channels)."""
    mean = posterior @ reflectances
    deviation = np.sqrt(posterior @ (reflectances - mean) ** 2)
    return float(deviation.sum() / max(np.abs(mean).sum(), 1e-9))
