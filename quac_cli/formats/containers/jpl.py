"""JPL's NetCDF products: EMIT, and AVIRIS-3, -5 and -NG. The cube is in the sensor's geometry, with a lookup table."""

from __future__ import annotations

import re
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from quac_cli.errors import InputError
from quac_cli.formats.containers.coordinates import stated_grid
from quac_cli.formats.containers.lookup import LookupTableCube
from quac_cli.formats.containers.places import control_points, sampled
from quac_cli.formats.containers.variables import Container, VariableCube, text
from quac_cli.formats.cube import Cube, CubeView, OpenRequest
from quac_cli.formats.metadata import Metadata, level2_error
from quac_cli.formats.metadata.observation import with_angles, with_location
from quac_cli.formats.metadata.times import read_moment
from quac_cli.formats.metadata.units import in_nanometres, stated_units
from quac_cli.messages.deliveries import no_lookup_table, no_obs_file, obs_not_used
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
NODATA = -9999  # where a product declares none


class ProductLayout(NamedTuple):
    """The names of a product's variables. {} stands for radiance or reflectance."""

    title: str
    cube: str
    axes: tuple[int, int, int]
    centres: str
    widths: str
    location: str  # the group of lat, lon and elev
    table: tuple[str, str]  # lines and samples


EMIT = ProductLayout(
    title="EMIT",
    cube="{}",
    axes=(0, 1, 2),
    centres="sensor_band_parameters/wavelengths",
    widths="sensor_band_parameters/fwhm",
    location="location/",
    table=("location/glt_y", "location/glt_x"),
)
AVIRIS = ProductLayout(
    title="AVIRIS",
    cube="{0}/{0}",
    axes=(1, 2, 0),
    centres="{}/wavelength",
    widths="{}/fwhm",
    location="",
    table=("geolocation_lookup_table/line", "geolocation_lookup_table/sample"),
)


def open_product(file: Container, request: OpenRequest) -> Cube | None:
    """Open one of JPL's products; None for another kind of file, or where the user wants another variable."""
    variable = request.options.variable
    layout, quantity = _recognised(file)
    if layout is None or (variable and variable.strip("/") not in (layout.cube.format(quantity), quantity)):
        return None
    if quantity and layout.centres.format(quantity) not in file.variables and (variable or quantity == "radiance"):
        return None  # saved again by another program
    if not quantity:
        _refuse_side_file(file, layout)
    if quantity == "reflectance" and not request.corrected:
        raise level2_error(file.path, f"{layout.title} reflectance")
    cube = _unmapped(file, layout, quantity)
    projection = file.variables.get("transverse_mercator")
    grid = stated_grid({**file.attributes, **(projection.attributes if projection else {})})
    if layout is AVIRIS and quantity == "reflectance" and layout.table[0] not in file.variables:  # on the map already
        return CubeView(cube, replace(cube.meta, georef=grid))
    return _mapped(file, layout, cube, grid) if request.options.grid == "map" else cube


def _recognised(file: Container) -> tuple[ProductLayout | None, str]:
    """Return which product a file is, and whether it holds "radiance" or "reflectance".

    The second is empty for a file that only has a product's name.
    """
    names = {*file.variables, *file.elsewhere}
    named = NAME.match(file.path.name)
    is_emit = bool(named and named["granule"]) or "EMIT" in text(file.attributes, "instrument") or EMIT.centres in names
    is_aviris = bool(named and named["line"]) or AVIRIS.table[0] in names or "transverse_mercator" in names
    for quantity in ("radiance", "reflectance"):
        if is_aviris and AVIRIS.cube.format(quantity) in names:
            return AVIRIS, quantity
        if is_emit and quantity in names:
            return EMIT, quantity
    if not named:
        return None, ""
    return EMIT if named["granule"] else AVIRIS, ""


def _refuse_side_file(file: Container, layout: ProductLayout) -> None:
    """Refuse a file that has a product's name but no cube, and say what it is."""
    if "obs" in file.variables or any(name.startswith("observation_parameters/") for name in file.variables):
        file.fail(f"it holds only the angles of the sun and the view. Name the {layout.title} radiance file beside it")
    if "_L2" in file.path.name.upper():
        raise level2_error(file.path, f"a file of {layout.title} Level-2")
    file.require(layout.cube.format("radiance"))


def _unmapped(file: Container, layout: ProductLayout, quantity: str) -> Cube:
    """Open the radiance or the reflectance on the sensor's grid, with all that the product says of it."""
    values = file.require(layout.cube.format(quantity), 3)
    kind = f"{layout.title} Level-2 delivery" if quantity == "reflectance" else f"{layout.title} delivery"
    cube = VariableCube(values, layout.axes, file.path, kind, file.close)
    meta = _with_acquisition(_with_bands(cube.meta, file, layout, quantity), file, layout)
    ones, zeros = np.ones(meta.count), np.zeros(meta.count)
    if quantity == "reflectance":
        return CubeView(cube, replace(meta, surface_reflectance=True, calibration=Calibration(ones, zeros)))
    units, factor = stated_units(text(values.attributes, "units")) or (MICROWATTS, 1.0)
    meta = replace(meta, calibration=Calibration(factor * ones, zeros, units), vendor_calibration=True)
    return CubeView(cube, _with_observation(meta))


def _with_bands(meta: Metadata, file: Container, layout: ProductLayout, quantity: str) -> Metadata:
    """Add the wavelengths, the widths, the bad bands and the no-data value."""
    centres, widths = (file.require(name.format(quantity)).numbers() for name in (layout.centres, layout.widths))
    if len(centres) != meta.count or len(widths) != meta.count or not (bands := in_nanometres(centres, widths)):
        name = layout.cube.format(quantity)
        file.fail(f"its {name} has {meta.count} bands, but {len(centres)} wavelengths and {len(widths)} widths")
    good = file.variables.get("sensor_band_parameters/good_wavelengths")
    return replace(
        meta,
        wavelengths=np.round(bands.centres, 4),
        fwhm=None if bands.fwhm is None else np.round(bands.fwhm, 4),
        bad_bands=frozenset(np.flatnonzero(good.numbers()[: meta.count] == 0).tolist() if good else ()),
        nodata=NODATA if meta.nodata is None else meta.nodata,
    )


def _with_acquisition(meta: Metadata, file: Container, layout: ProductLayout) -> Metadata:
    """Add the sensor, the time and the place."""
    named = found.groupdict("") if (found := NAME.match(file.path.name)) else {}
    start = text(file.attributes, "time_coverage_start") or named.get("granule") or named.get("line", "")
    date, time = read_moment(start)
    longitude, latitude, elevation = (file.variables.get(layout.location + name) for name in ("lon", "lat", "elev"))
    shape = meta.lines, meta.samples
    meta = replace(
        meta,
        date=date,
        time=time,
        sensor="emit" if layout is EMIT else SENSORS.get(named.get("prefix", "").lower()),
        pixel_size=EMIT_PIXEL_M if layout is EMIT else None,
        georef=control_points(latitude, longitude, shape),
        heeded_flags=frozenset({"variable", "grid"}),
    )
    layers = [layer for layer in (longitude, latitude, elevation) if layer and layer.shape == shape]
    return with_location(meta, np.array([sampled(layer) for layer in layers]).T) if len(layers) == 3 else meta


def _mapped(file: Container, layout: ProductLayout, cube: Cube, grid: Georef) -> Cube:
    """Put the cube on its map grid, or warn that the product has none."""
    if not grid.transform or not all(name in file.variables for name in layout.table):
        return CubeView(cube, cube.meta.with_messages(no_lookup_table(file.path.name)))
    lines, samples = (VariableCube(file.require(name, 2), (0, 1), file.path, file.format) for name in layout.table)
    if (lines.meta.lines, lines.meta.samples) != (samples.meta.lines, samples.meta.samples):
        file.fail("the two halves of its lookup table differ in size. Use --grid sensor")
    if layout is AVIRIS:
        cube = CubeView(cube, replace(cube.meta, pixel_size=float(np.hypot(grid.affine.a, grid.affine.d))))
    return LookupTableCube(cube, lines, samples, grid)


def _with_observation(meta: Metadata) -> Metadata:
    """Add the angles in the OBS file. Without it, the sun is later computed from the time and the place."""
    from quac_cli.formats.containers.hdf5 import open_hdf5

    path = _observation_file(meta.path)
    if path is None:
        return meta.with_messages(no_obs_file())
    meta = meta.with_files(path)
    try:
        with closing(open_hdf5(path, is_matlab=False)) as file:
            angles = _angles(file, (meta.lines, meta.samples))
        return with_angles(meta, angles, path.name)
    except InputError as error:
        return meta.with_messages(obs_not_used(str(error)))


def _observation_file(path: Path) -> Path | None:
    """Return the OBS file of the same granule, or of the same scene of the flight line."""

    def scene(name: str) -> str | None:
        return (found["granule"] or found[0]).lower() if (found := NAME.match(name)) else None

    swapped = path.with_name(re.sub("RAD|RDN", "OBS", path.name))
    if swapped != path and swapped.is_file():
        return swapped
    own = scene(path.name)
    return next((other for other in sorted(path.parent.glob("*OBS*.nc")) if own and scene(other.name) == own), None)


def _angles(file: Container, shape: tuple[int, int]) -> Floats:
    """Return a sample (points, layers) of an OBS file, with the layers in the order of an `obs` image."""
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
