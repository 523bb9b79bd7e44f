"""The gases of one scene: their amounts along the light's path, and their transmittance in the bands as they truly lie.

Equation numbers are those of docs/explanation/refined.md.
"""

from typing import NamedTuple

import numpy as np

from quac_cli.engine.atmosphere import gases
from quac_cli.engine.atmosphere.gases import Absorptions, LightPath
from quac_cli.engine.atmosphere.grid import Atmospheres
from quac_cli.engine.atmosphere.polishing import PROBES_NM
from quac_cli.engine.atmosphere.scattering import AIR_SCALE_HEIGHT_KM
from quac_cli.engine.atmosphere.sunlight import Broadening
from quac_cli.engine.atmosphere.weather import LOG_WATER_DEVIATION, WATER_SCALE_HEIGHT_KM
from quac_cli.engine.refined.likelihood import LEAST_GAS_TRANSMITTANCE, Observation
from quac_cli.model.arrays import Floats

OZONE_HEIGHT_POWER = 4  # ozone lies above most of the air: its fraction below the sensor is the air's to this power
USUAL_GROUND, BRIGHT_GROUND = 0.3, 0.08  # reflectance, in the near infrared


class GasFit(NamedTuple):
    """What the gases do to each band."""

    probed: Floats  # (probes, bands): the transmittance for the ground's light, at the true centres and beside them
    of_path: Floats  # the transmittance for the light that the air scatters
    slant_water: float  # g/cm² along the light's path
    water_vapour: float | None  # the vertical column, where the bands show it
    is_bright: bool  # the ground that they were read from outshines the path, so that the column is sure
    wavelength_shift: float | None  # nm: the true band centres less the declared ones, where the bands show it

    @property
    def transmittance(self) -> Floats:
        """The transmittance for the ground's light."""
        return np.asarray(self.probed[len(self.probed) // 2])


def gas_fit(observation: Observation, atmospheres: Atmospheres, posterior: Floats, toa: Floats, path: Floats) -> GasFit:
    """Find the water vapour and the band centres' shift in the TOA reflectance of some ground (Eq. 17).

    Each is sought with the other held: the water first, and once more when the shift is known.
    """
    sunlight, bands, weather = observation.sunlight, observation.sample.bands, observation.weather
    ozone, mixed, broadening = light_path = _light_path(atmospheres, posterior)
    usual_column = float(posterior @ weather.expected_water(atmospheres.cos_sun_zenith, atmospheres.ground_km)[:, 0])
    prior = usual_column * broadening.water_air_mass, weather.water_log_deviation
    path = np.clip(toa - 2 * gases.FAINTEST_BAND, 0, path)  # so that some ground is left

    def transmittance(water: float, shifts: Floats) -> Floats:
        gas = sunlight.shifted_transmittance(ozone, mixed, water, broadening, shifts)
        return np.maximum(gas, LEAST_GAS_TRANSMITTANCE)

    water, shift = gases.slant_water_vapour(sunlight, bands, light_path, toa, path, prior), None
    if is_measured := gases.shows_water(observation.typical_gas_transmittance, bands, toa - path):
        ground = toa - path * transmittance(gases.PATH_WATER_FRACTION * water, np.zeros(1))[0]
        if shift := gases.wavelength_shift(sunlight, bands, light_path, water, ground):
            as_declared = np.divide(*transmittance(water, np.array([0, shift])))
            water = gases.slant_water_vapour(sunlight, bands, light_path, toa * as_declared, path * as_declared, prior)
    shifts = (shift or 0) + PROBES_NM
    of_path = transmittance(gases.PATH_WATER_FRACTION * water, np.array([shift or 0]))[0]
    is_bright = bool((toa - path)[bands.within(*gases.WATER_RETRIEVAL_NM)].max(initial=0) > BRIGHT_GROUND)
    column = min(water / broadening.water_air_mass, gases.WETTEST_COLUMN) if is_measured else None
    return GasFit(transmittance(water, shifts), of_path, water, column, is_bright, shift)


def uncalibrated_transmittance(observation: Observation) -> Floats:
    """Return the gases' transmittance where no calibration tells it: by the bands' contrast, if that shows them."""
    if observation.absorptions is not Absorptions.IN_PLACE:
        return observation.typical_gas_transmittance
    sunlight, sample, usual = observation.sunlight, observation.sample, LightPath()
    contrast = USUAL_GROUND * sample.mean_deviation / sample.mean_deviation.mean()
    prior = gases.TYPICAL_SLANT_WATER, LOG_WATER_DEVIATION
    water = gases.slant_water_vapour(sunlight, sample.bands, usual, contrast, prior=prior)
    return sunlight.transmittance(usual.ozone, usual.mixed, water)


def _light_path(atmospheres: Atmospheres, posterior: Floats) -> LightPath:
    """Return the gases along the light's path, averaged over the atmospheres.

    Each air mass is 1 / cos θ_sun on the way down, plus the fraction below the sensor over cos θ_view on the way up.
    """

    def mean(column: Floats) -> float:
        return float(posterior @ column[:, 0])

    down, up = 1 / atmospheres.cos_sun_zenith, 1 / atmospheres.cos_view_zenith
    air_up = up * atmospheres.air_below_sensor
    water_up = up * atmospheres.aerosol_below_sensor  # water vapour lies about as low as aerosol
    # The gas below an aircraft lies at a higher mean pressure than the whole column does (Curtis and Godson).
    denser_air = air_up * (1 - atmospheres.air_below_sensor) / (down + air_up)
    denser_water = water_up * (1 - atmospheres.aerosol_below_sensor) / (down + water_up)
    broadening = Broadening(
        mixed_pressure=mean(atmospheres.pressure * (1 + denser_air)),
        water_pressure=mean(atmospheres.pressure * (1 + denser_water * WATER_SCALE_HEIGHT_KM / AIR_SCALE_HEIGHT_KM)),
        water_air_mass=mean(down + water_up),
    )
    ozone = mean(down + up * atmospheres.air_below_sensor**OZONE_HEIGHT_POWER)
    return LightPath(ozone, mean(atmospheres.pressure * (down + air_up)), broadening)
