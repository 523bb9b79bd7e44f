"""JPL's NetCDF products: EMIT, and AVIRIS-3, -5 and -NG. The cube is in the sensor's geometry, with a lookup table."""

from __future__ import annotations

import re
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from quac_cli.errors import InputError
from quac_cli.formats.containers.cube import VariableCube
from quac_cli.formats.containers.hdf5 import open_hdf5
from quac_cli.formats.containers.places import control_points, sampled, stated_grid
from quac_cli.formats.containers.variables import Container, text
from quac_cli.formats.cube import Cube, Metadata
from quac_cli.formats.deliveries.observation import with_angles, with_location
from quac_cli.formats.deliveries.product import level2_error
from quac_cli.formats.lookup import Mapped
from quac_cli.formats.times import read_moment
from quac_cli.formats.units import in_nanometres, stated_units
from quac_cli.model.arrays import Floats
from quac_cli.model.calibration import Calibration
from quac_cli.model.choices import MICROWATTS
from quac_cli.model.georef import Georef

NAME = re.compile(
    r"(?i)EMIT_L\w\w_\w+?_(?P<granule>\d{8}T\d{6})|(?P<prefix>AV3|AV5|ang)(?P<line>\d{8}t\d{6})(_\d{3}(?=_))?"
)
SENSORS = {"av3": "aviris3", "ang": "aviris-ng"}
OBSERVED = ("path_length", "to_sensor_azimuth", "to_sensor_zenith", "to_sun_azimuth", "to_sun_zenith")
EMIT_PIXEL_M = 60.0


class Layout(NamedTuple):
    """The names of a product's variables. {} stands for radiance or reflectance."""

    title: str
    cube: str
    axes: tuple[int, int, int]
    centres: str
    widths: str
    location: str  # the group of lat, lon and elev
    table: tuple[str, str]  # lines and samples


EMIT = Layout(
    "EMIT",
    "{}",
    (0, 1, 2),
    "sensor_band_parameters/wavelengths",
    "sensor_band_parameters/fwhm",
    "location/",
    ("location/glt_y", "location/glt_x"),
)
AVIRIS = Layout(
    "AVIRIS",
    "{0}/{0}",
    (1, 2, 0),
    "{}/wavelength",
    "{}/fwhm",
    "",
    ("geolocation_lookup_table/line", "geolocation_lookup_table/sample"),
)


def open_product(file: Container, variable: str | None, on_map: bool, corrected: bool) -> Cube | None:
    """None for another kind of file, or where the user wants another variable."""
    layout, quantity = _recognised(file)
    if layout is None or (variable and variable.strip("/") not in (layout.cube.format(quantity), quantity)):
        return None
    if quantity and layout.centres.format(quantity) not in file.variables and (variable or quantity == "radiance"):
        return None  # saved again by another program
    if not quantity:
        _refuse_side_file(file, layout)
    if quantity == "reflectance" and not corrected:
        raise level2_error(file.path, f"{layout.title} reflectance")
    cube = _unmapped(file, layout, quantity)
    grid = stated_grid({**file.attributes, **_projection(file)})
    if layout is AVIRIS and quantity == "reflectance" and layout.table[0] not in file.variables:  # on the map already
        cube.meta = replace(cube.meta, georef=grid)
    elif on_map:
        return _mapped(file, layout, cube, grid)
    return cube


def _recognised(file: Container) -> tuple[Layout | None, str]:
    """And what it holds; nothing for a file that only has a product's name."""
    names, named = {*file.variables, *file.elsewhere}, NAME.match(file.path.name)
    is_emit = bool(named and named["granule"]) or "EMIT" in text(file.attributes, "instrument") or EMIT.centres in names
    is_aviris = bool(named and named["line"]) or AVIRIS.table[0] in names or "transverse_mercator" in names
    for quantity in ("radiance", "reflectance"):
        if is_aviris and AVIRIS.cube.format(quantity) in names:
            return AVIRIS, quantity
        if is_emit and quantity in names:
            return EMIT, quantity
    return (None if not named else EMIT if named["granule"] else AVIRIS), ""


def _refuse_side_file(file: Container, layout: Layout) -> None:
    if "obs" in file.variables or any(name.startswith("observation_parameters/") for name in file.variables):
        file.fail(f"it holds only the angles of the sun and the view. Name the {layout.title} radiance file beside it")
    if "_L2" in file.path.name.upper():
        raise level2_error(file.path, f"a file of {layout.title} Level-2")
    file.require(layout.cube.format("radiance"))


def _projection(file: Container) -> dict[str, object]:
    return dict(found.attributes) if (found := file.variables.get("transverse_mercator")) else {}


def _unmapped(file: Container, layout: Layout, quantity: str) -> Cube:
    values = file.require(layout.cube.format(quantity), 3)
    level = "Level-2 " * (quantity == "reflectance")
    cube = VariableCube(values, layout.axes, file.path, f"{layout.title} {level}delivery", file.close)
    meta, named = cube.meta, NAME.match(file.path.name)
    centres, widths = (file.require(name.format(quantity)).numbers() for name in (layout.centres, layout.widths))
    if len(centres) != meta.count or len(widths) != meta.count or not (bands := in_nanometres(centres, widths)):
        file.fail(f"its {values.name} has {meta.count} bands, but {len(centres)} wavelengths and {len(widths)} widths")
    date, time = read_moment(
        text(file.attributes, "time_coverage_start") or (named and (named["granule"] or named["line"])) or ""
    )
    position = [file.variables.get(layout.location + name) for name in ("lat", "lon", "elev")]
    good = file.variables.get("sensor_band_parameters/good_wavelengths")
    meta = replace(
        meta,
        wavelengths=np.round(bands.centres, 4),
        fwhm=None if bands.fwhm is None else np.round(bands.fwhm, 4),
        bad_bands=frozenset(np.flatnonzero(good.numbers()[: meta.count] == 0).tolist() if good else ()),
        nodata=-9999 if meta.nodata is None else meta.nodata,
        date=date,
        time=time,
        sensor="emit" if layout is EMIT else SENSORS.get(((named and named["prefix"]) or "").lower()),
        pixel_size=EMIT_PIXEL_M if layout is EMIT else None,
        georef=control_points(position[0], position[1], (meta.lines, meta.samples)),
    )
    if all(one and one.shape == (meta.lines, meta.samples) for one in position):
        meta = with_location(meta, np.array([sampled(one) for one in position if one])[[1, 0, 2]].T, file.path.name)
    if level:
        cube.meta = replace(
            meta, surface_reflectance=True, calibration=Calibration(np.ones(meta.count), np.zeros(meta.count))
        )
    else:
        units, factor = stated_units(text(values.attributes, "units")) or (MICROWATTS, 1.0)
        calibration = Calibration(np.full(meta.count, factor), np.zeros(meta.count), units)
        cube.meta = _with_observation(replace(meta, calibration=calibration, vendor_calibration=True))
    return cube


def _mapped(file: Container, layout: Layout, cube: Cube, grid: Georef) -> Cube:
    if not grid.transform or not all(name in file.variables for name in layout.table):
        cube.meta = cube.meta.warned(
            f"{file.path.name} has no lookup table with a map grid, so the sensor's grid is kept."
        )
        return cube
    lines, samples = (VariableCube(file.require(name, 2), (0, 1), file.path, file.format) for name in layout.table)
    if (lines.meta.lines, lines.meta.samples) != (samples.meta.lines, samples.meta.samples):
        file.fail("the two halves of its lookup table differ in size. Use --grid sensor")
    if layout is AVIRIS:
        cube.meta = replace(cube.meta, pixel_size=float(np.hypot(grid.transform[0], grid.transform[3])))
    return Mapped(cube, lines, samples, grid)


def _with_observation(meta: Metadata) -> Metadata:
    """Without the OBS file, the sun is computed from the time and the place."""
    path = _observation_file(meta.path)
    if path is None:
        return meta.warned("No OBS file lies beside it, so the view and the sensor's altitude are unknown.")
    try:
        with closing(open_hdf5(path, is_matlab=False)) as file:
            angles = _angles(file, (meta.lines, meta.samples))
        return with_angles(replace(meta, files=(*meta.files, path)), angles, path.name)
    except InputError as error:
        return replace(meta, files=(*meta.files, path)).warned(f"{error} Its geometry is not used.")


def _observation_file(path: Path) -> Path | None:
    """That of the same granule, or of the same scene of the flight line."""

    def scene(name: str) -> str | None:
        return (found["granule"] or found[0]).lower() if (found := NAME.match(name)) else None

    swapped = path.with_name(re.sub("RAD|RDN", "OBS", path.name))
    named = [
        one for one in sorted(path.parent.glob("*OBS*.nc")) if scene(path.name) and scene(one.name) == scene(path.name)
    ]
    return swapped if swapped != path and swapped.is_file() else next(iter(named), None)


def _angles(file: Container, shape: tuple[int, int]) -> Floats:
    """(points, layers), in the order of an `obs` image."""
    if "obs" in file.variables:
        obs = file.require("obs", 3)
        if obs.shape[:2] != shape:
            file.fail(f"it has {obs.shape[1]} × {obs.shape[0]} pixels, and the radiance {shape[1]} × {shape[0]}")
        return sampled(obs)
    for name in OBSERVED[-2:]:
        file.require(f"observation_parameters/{name}", 2)
    layers = [file.variables.get(f"observation_parameters/{name}") for name in OBSERVED]
    values = [sampled(layer) if layer else np.nan for layer in layers]
    return np.column_stack(np.broadcast_arrays(*values))
