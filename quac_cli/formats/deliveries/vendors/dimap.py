"""Airbus's Pléiades, Pléiades Neo and SPOT 6 and 7: a DIM_*.XML that names the images, in tiles and sets of bands."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING

from quac_cli.formats.composite import Joined
from quac_cli.formats.cube import Cube
from quac_cli.formats.deliveries.documents import read_xml, text_at
from quac_cli.formats.deliveries.product import Product, Vendor, base_name, calibration, optional_number
from quac_cli.formats.deliveries.tiles import open_tiles
from quac_cli.formats.envi.map_info import LONGITUDE_LATITUDE
from quac_cli.model.calibration import Calibration
from quac_cli.model.choices import WATTS
from quac_cli.model.geometry import Geometry
from quac_cli.model.georef import ControlPoint, Georef

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

SENSORS = {"PHR": "pleiades", "PNEO": "pleiades-neo", "SPOT": "spot6"}
CHANNELS = ("RED", "GREEN", "BLUE", "ALPHA")  # the order of the bands in a file without a list of its own
LINEAR = ("BASIC", "LINEAR_STRETCH")
REFLECTANCE_UNIT = 10_000


def _images(metadata: str, names: Sequence[str]) -> list[str]:
    scene = re.escape(VENDOR.identifier(metadata))
    return [name for name in names if re.fullmatch(rf"(?i)IMG_{scene}(_[A-Z]+)?(_R\d+C\d+)?\.(JP2|TIFF?)", name)]


def _open(product: Product, corrected: bool = False) -> Cube:
    root = read_xml(product)
    mission = (text_at(root, "Strip_Source/MISSION") or "missing").upper()
    if root.tag != "Dimap_Document" or mission not in SENSORS or root.find(".//Data_Files") is None:
        product.unsuited("it is not the DIMAP 2 metadata of Pléiades, Pléiades Neo or SPOT 6 or 7")
    processing = (text_at(root, "RADIOMETRIC_PROCESSING") or "missing").upper()
    if processing == "REFLECTANCE" and not corrected:
        product.refuse_level2("RADIOMETRIC_PROCESSING is REFLECTANCE")
    if processing != "REFLECTANCE" and corrected:
        product.refuse_level1()
    with ExitStack() as on_failure:
        cube, bands = _bands(product, root, on_failure)
        edges, centre = [_edges(product, root, band) for band in bands], _centre(root)
        special = {
            text_at(one, "SPECIAL_VALUE_TEXT"): optional_number(text_at(one, "SPECIAL_VALUE_COUNT"))
            for one in root.iter("Special_Value")
        }
        factors, warnings = _calibration(product, root, bands, processing)
        is_whole = [cube.meta.lines, cube.meta.samples] == [
            optional_number(text_at(root, key)) for key in ("NROWS", "NCOLS")
        ]
        georef = cube.meta.georef if cube.meta.georef or not is_whole else _stated_georef(root, mission)
        described = product.describe(
            cube,
            note=f"The bands, the sun elevation and the calibration are as {product.metadata} gives them.",
            warnings=warnings,
            sensor=SENSORS[mission],
            wavelengths=[(low + high) / 2 for low, high in edges],
            fwhm=[high - low for low, high in edges],
            band_names=tuple(bands),
            calibration=factors,
            surface_reflectance=corrected,
            sun_elevation=product.sun_elevation("SUN_ELEVATION", text_at(centre, "SUN_ELEVATION")),
            geometry=_geometry(centre),
            acquired=f"{text_at(root, 'IMAGING_DATE')}T{text_at(root, 'IMAGING_TIME')}",
            georef=georef,
            pixel_size=cube.meta.pixel_size or optional_number(text_at(root, "XDIM") if georef.transform else None),
            nodata=special.get("NODATA") or 0,
            saturation=special.get("SATURATED"),
        )
        on_failure.pop_all()
    return described


def _bands(product: Product, root: Element, stack: ExitStack) -> tuple[Cube, list[str]]:
    """In order of wavelength, which is not that of the files. An image that was named for itself is read alone."""
    parts, bands = [], []
    for files in root.iter("Data_Files"):
        names = {
            _tile(product, one): path.get("href", "")
            for one in files.iter("Data_File")
            for path in one.iter("DATA_FILE_PATH")
        }
        names = {
            place: name
            for place, name in names.items()
            if not product.image or base_name(name).lower() == product.image.lower()
        }
        if names:
            own = _file_order(product, root, files)
            parts.append(
                product.check_image(stack.enter_context(open_tiles(product, names)), [len(own)], ["uint16", "uint8"])
            )
            bands += own
    if not parts:
        product.unsuited(f"it does not list {product.image or 'any image'}")
    if len({(part.meta.lines, part.meta.samples) for part in parts}) > 1:
        product.fail("its sets of bands differ in size")
    order = sorted(range(len(bands)), key=lambda place: sum(_edges(product, root, bands[place])))
    return Joined(parts, order), [bands[place] for place in order]


def _tile(product: Product, file: Element) -> tuple[int, int]:
    row, column = (int(product.number(key, file.get(key, "1"), 0, 1000)) for key in ("tile_R", "tile_C"))
    return row, column


def _file_order(product: Product, root: Element, files: Element) -> list[str]:
    indexed = {
        product.number("BAND_INDEX", text_at(one, "BAND_INDEX")): text_at(one, "BAND_ID")
        for one in files.iter("Raster_Index")
    }
    bands = [indexed[index] for index in sorted(indexed)] or [
        text_at(root, f"Band_Display_Order/{one}_CHANNEL") for one in CHANNELS
    ]
    if len(set(filter(None, bands))) < 3:
        product.unsuited("it is not a multispectral product")
    return list(filter(None, bands))


def _of_band(product: Product, root: Element, tag: str, band: str) -> Element:
    found = next((one for one in root.iter(tag) if text_at(one, "BAND_ID") == band), None)
    return product.fail(f"{tag} of band {band} is missing") if found is None else found


def _edges(product: Product, root: Element, band: str) -> tuple[float, float]:
    """In nm. The values tell their unit."""
    element = _of_band(product, root, "Band_Spectral_Range", band)
    low, high = (product.number(f"{key} of band {band}", text_at(element, key), 0) for key in ("MIN", "MAX"))
    return (round(1000 * low, 3), round(1000 * high, 3)) if high < 100 else (low, high)


def _calibration(
    product: Product, root: Element, bands: Sequence[str], processing: str
) -> tuple[Calibration | None, tuple[str, ...]]:
    """L = DN / GAIN + BIAS."""
    if processing == "REFLECTANCE":
        factors = replace(calibration([(1 / REFLECTANCE_UNIT, 0)] * len(bands), WATTS), units=None)
        return factors, (f"{product.metadata} is corrected for Rayleigh scattering, but not for aerosol.",)
    if processing not in LINEAR:
        return None, (f"RADIOMETRIC_PROCESSING is {processing[:20]}, which is not linear, so no calibration is used.",)
    elements = {band: _of_band(product, root, "Band_Radiance", band) for band in bands}
    pairs = [
        (
            1 / product.number(f"GAIN of band {band}", text_at(one, "GAIN"), 0),
            product.number(f"BIAS of band {band}", text_at(one, "BIAS")),
        )
        for band, one in elements.items()
    ]
    return calibration(pairs, WATTS), ()


def _centre(root: Element) -> Element:
    """The angles are given for several places, in varying order."""
    places = root.iter("Located_Geometric_Values")
    return next((one for one in places if (text_at(one, "LOCATION_TYPE") or "").lower() == "center"), root)


def _geometry(centre: Element) -> Geometry:
    """Neo states the azimuth of the view. The others state that of the scan, and the view's angles to it."""
    keys = ("AZIMUTH_ANGLE", "INCIDENCE_ANGLE_ACROSS_TRACK", "INCIDENCE_ANGLE_ALONG_TRACK")
    azimuth, across, along = (optional_number(text_at(centre, key)) for key in keys)
    if azimuth is not None and across is not None and along is not None and not text_at(centre, "IMAGE_ORIENTATION"):
        azimuth -= math.degrees(math.atan2(math.tan(math.radians(across)), math.tan(math.radians(along))))
    sun_azimuth, view_zenith = (optional_number(text_at(centre, key)) for key in ("SUN_AZIMUTH", "INCIDENCE_ANGLE"))
    return Geometry(sun_azimuth, view_zenith, azimuth and round(azimuth % 360, 2))


def _stated_georef(root: Element, mission: str) -> Georef:
    """For images without their own. Neo states the corner of the first pixel, and the others its centre."""
    left, top, width, height = (optional_number(text_at(root, key)) for key in ("ULXMAP", "ULYMAP", "XDIM", "YDIM"))
    code = re.search(r"\d{4,5}$", text_at(root, "PROJECTED_CRS_CODE") or text_at(root, "GEODETIC_CRS_CODE") or "")
    if left is not None and top is not None and width and height and code:
        from rasterio.crs import CRS

        half = 0.5 * (mission != "PNEO")
        return Georef(
            (width, 0.0, left - half * width, 0.0, -height, top + half * height), CRS.from_epsg(int(code[0])).to_wkt()
        )
    corners = [
        [optional_number(text_at(one, key)) for key in ("ROW", "COL", "LON", "LAT")]
        for one in root.iterfind(".//Dataset_Extent/Vertex")
    ]
    points = [
        ControlPoint(row - 0.5, column - 0.5, east, north)
        for row, column, east, north in corners
        if row and column and east is not None and north is not None
    ]
    return Georef(gcps=tuple(points), gcp_crs=LONGITUDE_LATITUDE) if len(points) >= 3 else Georef()


VENDOR = Vendor(
    title="Airbus DIMAP",
    metadata=re.compile(
        r"(?i)DIM_(?![A-Z\d]+_(P|PAN)_|\w+_\d{15}_PAN_)(?P<id>(PHR|PNEO|SPOT[67]).+)\.XML"
    ),  # not the panchromatic product
    prefixes="(DIM|IMG|RPC|LUT|ISO|ICON|PREVIEW)_",
    parts=r"(_[A-Z]+)?(_R\d+C\d+)?\.(JP2|TIFF?|J2W|TFW|XML|JPG|KMZ)",
    open=_open,
    images=_images,
    is_tile=lambda name: True,
    signature=r"<Dimap_Document",
    open_level2=lambda product: _open(product, corrected=True),
)
