"""PRISMA's HDF-EOS5 products: two spectrometers, each with its bands from long to short and some unused slots."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from quac_cli.formats.composite import Joined
from quac_cli.formats.containers.cube import VariableCube
from quac_cli.formats.containers.places import control_points
from quac_cli.formats.containers.variables import Container, number, numbers, text
from quac_cli.formats.cube import Cube, Metadata
from quac_cli.formats.deliveries.product import level2_error
from quac_cli.formats.times import read_moment
from quac_cli.model.arrays import Floats
from quac_cli.model.calibration import Calibration
from quac_cli.model.choices import WATTS
from quac_cli.model.geometry import stated_geometry
from quac_cli.model.georef import Georef

SWATH = re.compile(r"HDFEOS/SWATHS/PRS_(L1|L2[BCD])_HCO")
SPECTROMETERS = ("Vnir", "Swir")
PIXEL_M, TOP = 30.0, 65535


class Half(NamedTuple):
    cube: Cube
    centres: Floats  # 0 in an unused slot
    widths: Floats
    scale: float
    offset: float


def open_product(file: Container, variable: str | None, corrected: bool) -> Cube | None:
    """None for another kind of file, or where the user wants one variable."""
    swath = next(filter(None, map(SWATH.match, (*file.variables, *file.elsewhere))), None)
    if variable or not (swath or file.path.name.upper().startswith("PRS_L")):
        return None
    group, level = (swath[0], swath[1]) if swath else ("HDFEOS/SWATHS/PRS_L1_HCO", "L1")
    if level != "L1" and not corrected:
        raise level2_error(file.path, f"PRISMA {level}")
    if level == "L2B":
        file.fail("PRISMA L2B holds radiance at the ground, not reflectance. Use the L2D product")
    halves = [_half(file, group, name, level) for name in SPECTROMETERS]
    if len({(half.cube.meta.lines, half.cube.meta.samples) for half in halves}) > 1:
        file.fail("its VNIR and SWIR cubes differ in size")
    centres, widths = (
        np.concatenate(values) for values in zip(*((one.centres, one.widths) for one in halves), strict=True)
    )
    scale, offset = np.repeat(
        [(one.scale, one.offset) for one in halves], [len(one.centres) for one in halves], axis=0
    ).T
    order = np.argsort(centres, kind="stable")[np.count_nonzero(centres <= 0) :]
    if not len(order):
        file.fail("it lists no wavelength")
    cube = Joined([half.cube for half in halves], order.tolist())
    date, time = read_moment(text(file.attributes, "Product_StartTime"))
    meta = replace(
        cube.meta,
        format="PRISMA delivery" if level == "L1" else "PRISMA Level-2 delivery",
        interleave="bil",
        wavelengths=np.round(centres[order], 4),
        fwhm=np.round(widths[order], 4),
        calibration=Calibration(scale[order], offset[order], WATTS if level == "L1" else None),
        nodata=None,  # 0 is a value in the absorptions; the survey takes a pixel that is 0 throughout for fill
        saturation=TOP,
        date=date,
        time=time,
        sensor="prisma",
        pixel_size=PIXEL_M,
        georef=_grid(file) if level == "L2D" else _positions(file, group, cube.meta),
        surface_reflectance=level != "L1",
    )
    cube.meta = _with_sun(file, meta) if level == "L1" else meta
    return cube


def _half(file: Container, group: str, name: str, level: str) -> Half:
    values = file.require(f"{group}/Data Fields/{name.upper()}_Cube", 3)
    centres, widths, used = (
        numbers(file.attributes, key) for key in (f"List_Cw_{name}", f"List_Fwhm_{name}", f"List_Cw_{name}_Flags")
    )
    if not len(centres) == len(widths) == values.shape[1]:
        file.fail(f"its {values.leaf} has {values.shape[1]} bands, but List_Cw_{name} has {len(centres)}")
    centres = np.nan_to_num(centres) * (used != 0 if len(used) == len(centres) else 1)
    cube = VariableCube(values, (0, 2, 1), file.path, file.format, file.close)
    if level == "L1":
        return Half(
            cube,
            centres,
            widths,
            1 / _positive(file, f"ScaleFactor_{name}"),
            -(number(file.attributes, f"Offset_{name}") or 0),
        )
    lowest = number(file.attributes, f"L2Scale{name}Min") or 0
    return Half(cube, centres, widths, (_positive(file, f"L2Scale{name}Max") - lowest) / TOP, lowest)


def _positive(file: Container, key: str) -> float:
    value = number(file.attributes, key)
    return value if value is not None and 0 < value < np.inf else file.fail(f"{key} is missing, or not above 0")


def _with_sun(file: Container, meta: Metadata) -> Metadata:
    assert meta.calibration is not None
    zenith, warnings = number(file.attributes, "Sun_zenith_angle"), list[str]()
    if zenith is not None and not 0 <= zenith < 90:
        file.fail(f"the sun is below the horizon (Sun_zenith_angle is {zenith:g}), so it holds no reflected light")
    if meta.calibration.offset.any():
        warnings.append("Offset_Vnir or Offset_Swir is not 0. It was subtracted, as most other readers do.")
    geometry = stated_geometry(file.path.name, warnings, sun_azimuth=number(file.attributes, "Sun_azimuth_angle"))
    meta = replace(meta, sun_elevation=zenith and round(90 - zenith, 4), geometry=geometry, warnings=tuple(warnings))
    return replace(meta, vendor_calibration=True).noted("Both spectrometers are joined, in order of wavelength.")


def _positions(file: Container, group: str, meta: Metadata) -> Georef:
    latitude, longitude = (
        file.variables.get(f"{group}/Geolocation Fields/{name}_VNIR")
        or file.variables.get(f"{group}/Geolocation Fields/{name}")
        for name in ("Latitude", "Longitude")
    )
    return control_points(latitude, longitude, (meta.lines, meta.samples))


def _grid(file: Container) -> Georef:
    """The stated corners are the centres of their pixels."""
    from rasterio.crs import CRS

    left, top, code = (
        _positive(file, key) for key in ("Product_ULcorner_easting", "Product_ULcorner_northing", "Epsg_Code")
    )
    try:
        wkt = CRS.from_epsg(int(code)).to_wkt()
    except ValueError:
        file.fail(f"Epsg_Code {code:g} is unknown")
    return Georef((PIXEL_M, 0.0, left - PIXEL_M / 2, 0.0, -PIXEL_M, top + PIXEL_M / 2), wkt)
