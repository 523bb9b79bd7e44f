"""MATLAB up to version 7, and NetCDF-3, by SciPy's readers."""

from __future__ import annotations

import threading
import warnings
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat, netcdf_file, whosmat

from quac_cli.formats.containers.variables import Container, Index, Variable, explained
from quac_cli.model.arrays import Array

MATLAB_TYPES = {
    "double": "f8",
    "single": "f4",
    **{f"{u}int{bits}": f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)},
}


def open_matlab(path: Path) -> Container:
    """Open a MATLAB file from before version 7.3, which is HDF5."""
    with explained(path), path.open("rb") as file:
        listed = [(name, shape, MATLAB_TYPES[kind]) for name, shape, kind in whosmat(file) if kind in MATLAB_TYPES]
    return Container(
        path, "MATLAB", {name: _matlab_variable(path, name, shape, dtype) for name, shape, dtype in listed}
    )


def _matlab_variable(path: Path, name: str, shape: tuple[int, ...], dtype: str) -> Variable:
    """Return a variable that is loaded whole on its first read, since the format allows nothing else."""
    lock = threading.Lock()

    @cache
    def whole() -> Array:
        with explained(path), path.open("rb") as file:
            values = np.asarray(loadmat(file, variable_names=[name])[name])
            if values.dtype.kind == "c":
                raise ValueError(f"{name} holds complex numbers")
        return values

    def read(index: Index) -> Array:
        with lock:
            return whole()[index]

    return Variable(name, shape, np.dtype(dtype), read)


def open_netcdf3(path: Path) -> Container:
    """Open a NetCDF-3 file as a memory map."""
    with explained(path), warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        file = netcdf_file(path, mmap=True)

    def variable(name: str) -> Variable:
        def read(index: Index) -> Array:
            return np.array(file.variables[name].data[index])

        one = file.variables[name]
        return Variable(name, one.shape, one.data.dtype, read, _attributes(one), one.dimensions)

    return Container(path, "NetCDF", {name: variable(name) for name in file.variables}, _attributes(file), file.close)


def _attributes(holder: Any) -> dict[str, Any]:
    """Return the attributes of a file or a variable. SciPy has no public list of them; xarray reads this one too."""
    return dict(holder._attributes)
