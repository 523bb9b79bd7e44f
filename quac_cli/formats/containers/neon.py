"""The HDF5 products of NEON's airborne spectrometers, whose Scale_Factor divides where CF's multiplies."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from quac_cli.formats.containers.variables import PACKING_KEYS, Container, Index, Variable, number
from quac_cli.formats.cube import NODATA
from quac_cli.model.arrays import Array

WHOLE, DECIMALS, REFLECTANCE = "RadianceIntegerPart", "RadianceDecimalPart", "Reflectance_Data"


def with_plain_cube(file: Container) -> Container:
    """Return a NEON product with its cube as an ordinary variable. Any other file passes as it is."""
    for one in file.variables.values():
        if one.leaf in (WHOLE, REFLECTANCE) and len(one.shape) == 3:
            cube = _radiance(file, one) if one.leaf == WHOLE else _reflectance(one)
            return replace(file, variables={**file.variables, cube.name: cube}, usual_cube=cube.name)
    return file


def _reflectance(stored: Variable) -> Variable:
    """Return the reflectance with its scale as CF states it."""
    divisor = number(stored.attributes, "Scale_Factor")
    return replace(stored, attributes={"scale_factor": 1 / divisor, **stored.attributes}) if divisor else stored


def _radiance(file: Container, whole: Variable) -> Variable:
    """Return the sum of the radiance's whole and decimal parts. Fill is where both have their no-data values."""
    group = whole.name.removesuffix(WHOLE)
    parts = [file.require(group + name, 3) for name in (WHOLE, DECIMALS)]
    divisor = number(file.attributes_around(parts[1]), "Scale_Factor", "Scale") or 0
    if parts[0].shape != parts[1].shape or not divisor > 0:
        file.fail(f"NEON's radiance is the sum of two parts, but its {DECIMALS} has another size or no Scale_Factor")
    fills = [number(part.attributes, "Data_Ignore_Value") for part in parts]

    def read(index: Index) -> Array:
        stored = [part.read(index) for part in parts]
        values = stored[0].astype(np.float32) + stored[1].astype(np.float32) / np.float32(divisor)
        if filled := [part == fill for part, fill in zip(stored, fills, strict=True) if fill is not None]:
            values[np.logical_and.reduce(filled)] = NODATA
        return values

    attributes = {key: value for key, value in whole.attributes.items() if key not in PACKING_KEYS}
    attributes["_FillValue"] = NODATA
    return replace(whole, name=f"{group}Radiance", dtype=np.dtype(np.float32), read=read, attributes=attributes)
