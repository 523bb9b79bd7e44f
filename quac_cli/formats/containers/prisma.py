"""PRISMA's HDF-EOS5 products: two spectrometers, each with its bands from long to short and some unused slots."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from quac_cli.formats.containers.places import control_points
from quac_cli.formats.containers.variables import Container, VariableCube, number, numbers, text
from quac_cli.formats.cube import Cube, CubeView, OpenRequest
from quac_cli.formats.cube.stack import BandStack
from quac_cli.formats.metadata import Metadata, checked_geometry, level2_error
from quac_cli.formats.metadata.times import read_moment
from quac_cli.messages.deliveries import prisma_offset_subtracted, spectrometers_joined
from quac_cli.model.arrays import Floats
from quac_cli.model.calibration import Calibration
from quac_cli.model.choices import WATTS
from quac_cli.model.geometry import Geometry
from quac_cli.model.georef import Georef
from quac_cli.model.message import MessageLog

SWATH = re.compile(r"HDFEOS/SWATHS/PRS_(L1|L2[BCD])_HCO")
PIXEL_M = 30.0
TOP = 65535  # the highest stored value


class Spectrometer(NamedTuple):
    """The cube of one spectrometer, with its bands and its calibration."""

    cube: Cube
    centres: Floats  # 0 in an unused slot
    widths: Floats
    scale: float
    offset: float


def open_product(file: Container, request: OpenRequest) -> Cube | None:
    """Open a PRISMA product; None for another kind of file, or where the user wants one variable."""
    swath = next(filter(None, map(SWATH.match, (*file.variables, *file.elsewhere))), None)
    if request.options.variable or not (swath or file.path.name.upper().startswith("PRS_L")):
        return None
    group, level = (swath[0], swath[1]) if swath else ("HDFEOS/SWATHS/PRS_L1_HCO", "L1")
    if level != "L1" and not request.corrected:
        raise level2_error(file.path, f"PRISMA {level}")
    if level == "L2B":
        file.fail("PRISMA L2B holds radiance at the ground, not reflectance. Use the L2D product")
    cube = _joined(file, _spectrometer(file, group, "Vnir", level), _spectrometer(file, group, "Swir", level), level)
    date, time = read_moment(text(file.attributes, "Product_StartTime"))
    meta = replace(
        cube.meta,
        format="PRISMA delivery" if level == "L1" else "PRISMA Level-2 delivery",
        nodata=None,  # 0 is a value in the absorptions; the survey takes a pixel that is 0 throughout for fill
        saturation=TOP,
        date=date,
        time=time,
        sensor="prisma",
        pixel_size=PIXEL_M,
        georef=_grid(file) if level == "L2D" else _positions(file, group, cube.meta),
        surface_reflectance=level != "L1",
        heeded_flags=frozenset({"variable"}),
    )
    return CubeView(cube, _with_sun(file, meta) if level == "L1" else meta)


def _joined(file: Container, vnir: Spectrometer, swir: Spectrometer, level: str) -> Cube:
    """Stack the used bands of both spectrometers in order of wavelength, with their calibration."""
    if (vnir.cube.meta.lines, vnir.cube.meta.samples) != (swir.cube.meta.lines, swir.cube.meta.samples):
        file.fail("its VNIR and SWIR cubes differ in size")
    centres = np.concatenate([vnir.centres, swir.centres])
    widths = np.concatenate([vnir.widths, swir.widths])
    counts = len(vnir.centres), len(swir.centres)
    scale = np.repeat([vnir.scale, swir.scale], counts)
    offset = np.repeat([float(vnir.offset), float(swir.offset)], counts)
    order = np.argsort(centres, kind="stable")[np.count_nonzero(centres <= 0) :]
    if not len(order):
        file.fail("it lists no wavelength")
    stack = BandStack([vnir.cube, swir.cube], order.tolist(), interleave="bil")
    meta = replace(
        stack.meta,
        wavelengths=np.round(centres[order], 4),
        fwhm=np.round(widths[order], 4),
        calibration=Calibration(scale[order], offset[order], WATTS if level == "L1" else None),
    )
    return CubeView(stack, meta)


def _spectrometer(file: Container, group: str, name: str, level: str) -> Spectrometer:
    """Open the cube of the spectrometer "Vnir" or "Swir"."""
    values = file.require(f"{group}/Data Fields/{name.upper()}_Cube", 3)
    centres = numbers(file.attributes, f"List_Cw_{name}")
    widths = numbers(file.attributes, f"List_Fwhm_{name}")
    used = numbers(file.attributes, f"List_Cw_{name}_Flags")
    if not len(centres) == len(widths) == values.shape[1]:
        file.fail(f"its {values.leaf} has {values.shape[1]} bands, but List_Cw_{name} has {len(centres)}")
    centres = np.nan_to_num(centres)
    if len(used) == len(centres):
        centres[used == 0] = 0
    release = file.close if name == "Vnir" else None  # the two share the file
    cube = VariableCube(values, (0, 2, 1), file.path, file.format, release)
    if level == "L1":
        scale = 1 / _positive(file, f"ScaleFactor_{name}")
        offset = -(number(file.attributes, f"Offset_{name}") or 0)
    else:
        offset = number(file.attributes, f"L2Scale{name}Min") or 0
        scale = (_positive(file, f"L2Scale{name}Max") - offset) / TOP
    return Spectrometer(cube, centres, widths, scale, offset)


def _positive(file: Container, key: str) -> float:
    """Return an attribute that must be a positive number, or refuse the file."""
    value = number(file.attributes, key)
    return value if value is not None and 0 < value < np.inf else file.fail(f"{key} is missing, or not above 0")


def _with_sun(file: Container, meta: Metadata) -> Metadata:
    """Add the sun's angles, and the messages of a Level-1 product."""
    assert meta.calibration is not None
    zenith = number(file.attributes, "Sun_zenith_angle")
    if zenith is not None and not 0 <= zenith < 90:
        file.fail(f"the sun is below the horizon (Sun_zenith_angle is {zenith:g}), so it holds no reflected light")
    log: MessageLog = [spectrometers_joined()]
    if meta.calibration.offset.any():
        log.append(prisma_offset_subtracted())
    geometry = checked_geometry(Geometry(number(file.attributes, "Sun_azimuth_angle")), file.path.name, log)
    meta = replace(meta, sun_elevation=zenith and round(90 - zenith, 4), geometry=geometry, vendor_calibration=True)
    return meta.with_messages(*log)


def _positions(file: Container, group: str, meta: Metadata) -> Georef:
    """Return control points from the latitude and the longitude of each pixel."""
    latitude, longitude = (
        file.variables.get(f"{group}/Geolocation Fields/{name}_VNIR")
        or file.variables.get(f"{group}/Geolocation Fields/{name}")
        for name in ("Latitude", "Longitude")
    )
    return control_points(latitude, longitude, (meta.lines, meta.samples))


def _grid(file: Container) -> Georef:
    """Return the map grid of a Level-2D product. Its stated corner is the centre of a pixel."""
    from quac_cli.formats.geo.crs import wkt_of

    left = _positive(file, "Product_ULcorner_easting")
    top = _positive(file, "Product_ULcorner_northing")
    code = _positive(file, "Epsg_Code")
    try:
        wkt = wkt_of(int(code))
    except ValueError:
        file.fail(f"Epsg_Code {code:g} is unknown")
    return Georef((PIXEL_M, 0.0, left - PIXEL_M / 2, 0.0, -PIXEL_M, top + PIXEL_M / 2), wkt)
