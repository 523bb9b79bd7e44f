"""Rebuild gases.npz, the gases of the test scenes. It needs libRadtran's `uvspec` on the PATH; see README.md."""

import io
import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

NM = np.arange(350.0, 2551)
FINE_NM = np.arange(NM[0] - 0.45, NM[-1] + 0.5, 0.1)  # ten points in each step
AIR_MASSES = np.array([1.0, 2, 3, 5])
WATER_AIR_MASS = 2.0
SLANT_WATERS = np.array([0.2, 0.6, 1.5, 3, 5, 8, 14])  # g/cm² along the path
OPAQUE = 1e-9


def light_on_ground(air_mass, *more):
    """Return the direct and diffuse light on black ground, under a mid-latitude summer sky without aerosol."""
    program = Path(shutil.which("uvspec") or "uvspec").resolve()
    data = program.parents[1] / "share" / "libRadtran" / "data"
    settings = [
        f"data_files_path {data}",
        f"atmosphere_file {data}/atmmod/afglms.dat",
        "source solar",
        "mol_abs_param reptran coarse",
        f"wavelength {NM[0] - 5} {NM[-1] + 15}",
        "rte_solver disort",
        "number_of_streams 4",
        f"sza {np.degrees(np.arccos(1 / air_mass))}",
        "mixing_ratio CO2 400",
        "output_quantity transmittance",
        "output_user lambda eglo",
        "quiet",
        *more,
    ]
    with TemporaryDirectory() as scratch:  # it leaves a file where it runs
        text = "\n".join(settings)
        done = subprocess.run([program], input=text, capture_output=True, text=True, check=True, cwd=scratch)
    nm, light = np.loadtxt(io.StringIO(done.stdout)).T
    return np.interp(FINE_NM, nm, light).reshape(len(NM), -1).mean(axis=1)


def optical_depth(air_mass, slant_water):
    """Return −ln of the light with the gases over that without them."""
    absorbed = light_on_ground(air_mass, f"mol_modify H2O {10 * slant_water / air_mass} MM")
    return -np.log(np.clip(absorbed / light_on_ground(air_mass, "no_absorption mol"), OPAQUE, 1))


if __name__ == "__main__":
    dry = np.array([optical_depth(air_mass, 0) for air_mass in AIR_MASSES])
    wet = np.array([optical_depth(WATER_AIR_MASS, water) for water in SLANT_WATERS])
    water = np.maximum(wet - dry[AIR_MASSES == WATER_AIR_MASS], 0)
    depths = {"dry": dry.astype(np.float16), "water": water.astype(np.float16)}
    np.savez_compressed(
        Path(__file__).with_name("gases.npz"), nm=NM, air_masses=AIR_MASSES, slant_waters=SLANT_WATERS, **depths
    )
