"""Rebuild scattering.npy: what air and aerosol do to light, by 6S. See README.md beside it."""

from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import product
from os import cpu_count
from pathlib import Path
from typing import NamedTuple

import numpy as np
import Py6S

Models = Py6S.AeroProfile
AEROSOLS = {
    "continental": Models.PredefinedType(Models.Continental),
    "rural": Models.User(water=0.7, dust=0.3),  # by volume, as in Shettle and Fenn (1979)
    "maritime": Models.PredefinedType(Models.Maritime),
    "smoke": Models.PredefinedType(Models.BiomassBurning),
    "dust": Models.PredefinedType(Models.Desert),
    "urban": Models.PredefinedType(Models.Urban),
}
NM = (380, 460, 560, 850, 1400, 2200)  # between 6S's own wavelengths, where it is quickest
AOTS = (0.15, 0.7, 2.0)
SUN_ZENITHS = (0, 30, 55, 75)
VIEW_ZENITHS = SUN_ZENITHS[:3]
AZIMUTHS = (0, 90, 180)  # between the directions to the sun and to the sensor
SCATTERING_ANGLES = (50, 70, 90, 105, 120, 130, 140, 147, 154, 160, 165, 170, 175, 180)


class Case(NamedTuple):
    """The inputs of one run of 6S."""

    aerosol: str | None  # None for clear air
    aot: float
    nm: float
    sun_zenith: float = 0
    view_zenith: float = 0
    azimuth: float = 0

    def canonical(self) -> "Case":
        """Return the one case that stands for all with the same result.

        Sun and sensor may change places, and with one of them overhead the azimuth means nothing.
        """
        low, high = sorted((self.sun_zenith, self.view_zenith))
        return self._replace(sun_zenith=low, view_zenith=high, azimuth=self.azimuth if low else 0)


@cache
def run_6s(case: Case) -> Py6S.Outputs:
    """Run 6S without gases, for ground at sea level and a sensor in orbit."""
    model = Py6S.SixS()
    model.atmos_profile = Py6S.AtmosProfile.PredefinedType(Py6S.AtmosProfile.NoGaseousAbsorption)
    model.aero_profile = AEROSOLS[case.aerosol] if case.aerosol else Models.PredefinedType(Models.NoAerosols)
    model.aot550 = case.aot
    model.geometry = Py6S.Geometry.User()
    model.geometry.solar_z, model.geometry.solar_a = case.sun_zenith, 0
    model.geometry.view_z, model.geometry.view_a = case.view_zenith, case.azimuth
    model.altitudes.set_sensor_satellite_level()
    model.altitudes.set_target_sea_level()
    model.wavelength = Py6S.Wavelength(case.nm / 1000)
    model.run()
    return model.outputs


def over(quantity: str, part: str, cases: list[Case], *shape: int) -> np.ndarray:
    """Run the cases, and return one figure of 6S's output for each, in this shape."""
    with ThreadPoolExecutor(cpu_count()) as pool:
        list(pool.map(run_6s, dict.fromkeys(case.canonical() for case in cases)))
    return np.reshape([getattr(getattr(run_6s(case.canonical()), quantity), part) for case in cases], shape)


def radiative_terms(prefix: str, airs: list[Case], *shape: int) -> dict[str, np.ndarray]:
    """Tabulate the path reflectance, the transmittance along each zenith angle, and the spherical albedo."""
    geometries = list(product(SUN_ZENITHS, VIEW_ZENITHS, AZIMUTHS))
    viewed = [Case(*air[:3], *geometry) for air in airs for geometry in geometries]
    crossed = [air._replace(view_zenith=zenith) for air in airs for zenith in SUN_ZENITHS]
    angles = len(SUN_ZENITHS), len(VIEW_ZENITHS), len(AZIMUTHS)
    return {
        f"{prefix}path": over("reflectance_I", "total", viewed, *shape, *angles),
        f"{prefix}transmittance": over("transmittance_total_scattering", "upward", crossed, *shape, angles[0]),
        f"{prefix}spherical_albedo": over("spherical_albedo", "total", airs, *shape),
    }


def aerosol_optics() -> dict[str, np.ndarray]:
    """Tabulate the optical thickness per unit of that at 550 nm, the single-scattering albedo and the phase."""
    shape = len(AEROSOLS), len(NM)
    thick = [Case(aerosol, AOTS[-1], nm) for aerosol, nm in product(AEROSOLS, NM)]
    turned = [at_angle(air._replace(aot=AOTS[0]), angle) for air in thick for angle in SCATTERING_ANGLES]
    return {
        "extinction": over("optical_depth_total", "aerosol", thick, *shape) / AOTS[-1],
        "single_scattering_albedo": over("single_scattering_albedo", "aerosol", thick, *shape),
        "phase": over("phase_function_I", "aerosol", turned, *shape, len(SCATTERING_ANGLES)),
    }


def at_angle(air: Case, scattering_angle: float) -> Case:
    """Return the case with a sun and a view that give this scattering angle."""
    turn = 180 - scattering_angle
    if turn < 90:
        return air._replace(view_zenith=turn)
    return air._replace(sun_zenith=turn / 2, view_zenith=turn / 2, azimuth=180)


def build() -> dict[str, np.ndarray]:
    """Return all the table's arrays, by their names."""
    clear = [Case(None, 0, nm) for nm in NM]
    hazy = [Case(*air) for air in product(AEROSOLS, AOTS, NM)]
    axes = {"nm": NM, "aot": AOTS, "sun_zenith": SUN_ZENITHS, "view_zenith": VIEW_ZENITHS}
    return {
        **{name: np.array(values, float) for name, values in axes.items()},
        "scattering_angle": np.array(SCATTERING_ANGLES, float),
        "rayleigh_thickness": over("optical_depth_total", "rayleigh", clear, len(NM)),
        **radiative_terms("clear_", clear, len(NM)),
        **aerosol_optics(),
        **radiative_terms("", hazy, len(AEROSOLS), len(AOTS), len(NM)),
    }


if __name__ == "__main__":
    arrays = build()
    fields = [("aerosol", "<U12", (len(AEROSOLS),)), *((name, "<f4", one.shape) for name, one in arrays.items())]
    np.save(Path(__file__).with_name("scattering.npy"), np.array((list(AEROSOLS), *arrays.values()), fields))
