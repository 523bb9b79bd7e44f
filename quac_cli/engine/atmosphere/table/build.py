"""Rebuild atmosphere.npy: the solar spectrum and the gases' optical depths. See README.md beside it."""

import io
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pvlib
from numpy.typing import NDArray

NM = np.r_[350:680:2.5, 680:1000:1.25, 1000:2601:2.5]  # finest where the oxygen and the first water bands lie
FINE_STEP = 0.05  # nm, at which each step is averaged
GROUNDS_KM = (0.0, 3.0)
PRESSURES = (1.0, 0.692)  # on those grounds, as a fraction of that at sea level
AIR_MASSES = (1.5, 4.0)
# Columns of water vapour in g/cm², each in the standard atmosphere that is about as moist: warm air absorbs otherwise.
PROFILES = {0.05: "afglsw", 0.3: "afglsw", 0.8: "afglmw", 1.5: "afglus", 2.8: "afglms", 4.2: "afglt", 7.0: "afglt"}
DRY_PROFILE = "afglus"
OZONE_DOBSON, CO2_PPM, CH4_PPM = 300, 410, 1.85  # the last two of about 2019
OPAQUE = 1e-12
# Colliding oxygen molecules absorb in a smooth band that REPTRAN lacks. Its centre and FWHM in nm, and its optical
# depth above sea level, are read from AVIRIS, AVIRIS-NG and EMIT spectra.
OXYGEN_PAIRS = (1267, 26, 0.04)


def sunlight(nm: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the ASTM G173 extraterrestrial irradiance in W/m2/um."""
    spectrum = pvlib.spectrum.get_reference_spectra()["extraterrestrial"]
    return np.asarray(1000 * np.interp(nm, spectrum.index, spectrum))


def in_steps(fine_nm: NDArray[np.float64], values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Average finely sampled values over each step of the table."""
    step = np.searchsorted((NM[1:] + NM[:-1]) / 2, fine_nm)
    return np.asarray(np.bincount(step, values) / np.bincount(step))


def optical_depth(profile: str, ground_km: float, air_mass: float, water: float, ozone: float) -> NDArray[np.float64]:
    """Run libRadtran without scattering, and return the optical depth along the sun's beam in each step."""
    program = Path(shutil.which("uvspec") or "uvspec").resolve()
    data = program.parents[1] / "share" / "libRadtran" / "data"
    zenith = np.degrees(np.arccos(1 / air_mass))
    settings = f"""data_files_path {data}
        atmosphere_file {data}/atmmod/{profile}.dat
        source solar
        mol_abs_param reptran coarse
        wavelength {NM[0] - 5} {NM[-1] + 15}
        no_scattering
        rte_solver twostr
        sza {zenith}
        altitude {ground_km}
        mol_modify H2O {10 * water} MM
        mol_modify O3 {ozone} DU
        mixing_ratio CO2 {CO2_PPM}
        mixing_ratio CH4 {CH4_PPM}
        output_quantity transmittance
        output_user lambda edir
        quiet"""
    with tempfile.TemporaryDirectory() as folder:  # it leaves a file behind
        done = subprocess.run([program], input=settings, cwd=folder, capture_output=True, text=True, check=True)
    nm, on_level_ground = np.loadtxt(io.StringIO(done.stdout)).T
    fine = np.arange(NM[0] - 1.25, NM[-1] + 1.25, FINE_STEP)
    nearest = np.searchsorted((nm[1:] + nm[:-1]) / 2, fine)  # each value is the mean over an interval of 15 cm⁻¹
    return np.asarray(-np.log(np.clip(in_steps(fine, air_mass * on_level_ground[nearest]), OPAQUE, 1)))


def water_depths(ground_km: float, air_mass: float) -> list[NDArray[np.float64]]:
    """Return what each column of water vapour adds to the optical depth, with its continuum."""
    dry = {profile: optical_depth(profile, ground_km, air_mass, 0, 0) for profile in set(PROFILES.values())}
    return [optical_depth(name, ground_km, air_mass, water, 0) - dry[name] for water, name in PROFILES.items()]


def oxygen_pairs() -> NDArray[np.float64]:
    """Return the optical depths (grounds, air masses, wavelengths) of that band. They grow as the pressure squared."""
    centre, width, depth = OXYGEN_PAIRS
    band = depth * 2 ** -((2 * (NM - centre) / width) ** 2)
    return np.asarray(np.outer(np.square(PRESSURES), AIR_MASSES)[..., None] * band)


def tables() -> dict[str, NDArray[np.float64]]:
    """Return the named arrays. Those of the gases are (grounds, air masses, ..., wavelengths)."""
    fine = np.arange(NM[0] - 1.25, NM[-1] + 1.25, FINE_STEP)
    mixed = np.array([[optical_depth(DRY_PROFILE, km, mass, 0, 0) for mass in AIR_MASSES] for km in GROUNDS_KM])
    with_ozone = optical_depth(DRY_PROFILE, 0, AIR_MASSES[0], 0, OZONE_DOBSON)
    return {
        "nm": NM,
        "sun": in_steps(fine, sunlight(fine)),
        "pressures": np.array(PRESSURES),
        "air_masses": np.array(AIR_MASSES),
        "columns": np.array(list(PROFILES)),
        "ozone": (with_ozone - mixed[0, 0]) / AIR_MASSES[0],
        "mixed": mixed + oxygen_pairs(),
        "water": np.array([[water_depths(km, mass) for mass in AIR_MASSES] for km in GROUNDS_KM]),
    }


if __name__ == "__main__":
    arrays = tables()
    record = np.zeros((), [(name, "<f4", array.shape) for name, array in arrays.items()])
    for name, array in arrays.items():
        record[name] = np.maximum(array, 0)
    np.save(Path(__file__).with_name("atmosphere.npy"), record)
