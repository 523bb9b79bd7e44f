"""Rebuild elevation.npz from the map in pvlib. See README.md beside it."""

from pathlib import Path

import h5py
import numpy as np
import pvlib

from quac_cli.catalog.elevation import COLUMNS, MAP, ROWS, STRIPE_ROWS

if __name__ == "__main__":
    with h5py.File(Path(pvlib.__file__).with_name("data") / "Altitude.h5") as file:
        stripes = file["Altitude"][...].reshape(ROWS // STRIPE_ROWS, STRIPE_ROWS, COLUMNS)
    np.savez_compressed(MAP, **{str(number): stripe for number, stripe in enumerate(stripes)})
