"""Rebuild atmosphere.npy: the solar spectrum and the gases' optical depths. See README.md beside it."""

from pathlib import Path

import numpy as np
import pvlib
import Py6S

STEP = 2.5  # nm, the resolution of 6S
GRID = np.arange(350, 2600 + STEP, STEP)
SUN_ZENITH = 70.5288  # two-way air mass 4 for a nadir view, and 1 on the way up
OZONE = 0.3  # atm cm
WATER_COLUMNS = (0.1, 0.7, 5.0)  # g/cm2; air masses 1 and 4 make them the slant columns 0.1, 0.4, 0.7, 2.8, 5, 20
MIXED_GASES = ("oxygen", "co2", "no2", "ch4", "co")


def sunlight() -> np.ndarray:
    """Return the ASTM G173 extraterrestrial irradiance in W/m2/um, averaged over each step."""
    spectrum = pvlib.spectrum.get_reference_spectra()["extraterrestrial"]
    offsets = np.linspace(-STEP / 2, STEP / 2, 11)
    return np.asarray(1000 * np.interp(GRID[:, None] + offsets, spectrum.index, spectrum).mean(axis=1))


def run_6s(nm: float, water: float) -> Py6S.Outputs:
    """Run 6S without aerosol at one wavelength, for a column of water in g/cm2."""
    model = Py6S.SixS()
    model.atmos_profile = Py6S.AtmosProfile.UserWaterAndOzone(water, OZONE)
    model.aero_profile = Py6S.AeroProfile.PredefinedType(Py6S.AeroProfile.NoAerosols)
    model.aot550 = 0
    model.geometry = Py6S.Geometry.User()
    model.geometry.solar_z, model.geometry.view_z = SUN_ZENITH, 0
    model.altitudes.set_sensor_satellite_level()
    model.altitudes.set_target_sea_level()
    model.wavelength = Py6S.Wavelength(nm / 1000)
    model.run()
    return model.outputs


def optical_depths(nm: float) -> np.ndarray:
    """Return the optical depths of ozone, of the mixed gases at two air masses, and of water at six slant columns."""
    runs = [run_6s(nm, water) for water in WATER_COLUMNS]
    mixed = [getattr(runs[0], f"transmittance_{gas}") for gas in MIXED_GASES]
    water = [run.transmittance_water for run in runs]
    transmittances = [
        runs[0].transmittance_ozone.upward,
        np.prod([gas.upward for gas in mixed]),
        np.prod([gas.total for gas in mixed]),
        *(value for path in water for value in (path.upward, path.total)),
    ]
    return np.asarray(-np.log(np.clip(transmittances, 1e-5, 1)))


if __name__ == "__main__":
    table = np.column_stack([GRID, sunlight(), [optical_depths(nm) for nm in GRID]])
    np.save(Path(__file__).with_name("atmosphere.npy"), table.T.astype("<f4"))
