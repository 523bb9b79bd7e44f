"""Airbus's Pléiades, Pléiades Neo and SPOT 6 and 7: a DIM_*.XML that names the images, in tiles and sets of bands."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING

from quac_cli.formats.cube import Cube
from quac_cli.formats.cube.stack import BandStack
from quac_cli.formats.deliveries.assembly import open_tiles
from quac_cli.formats.deliveries.documents import number_at, read_xml
from quac_cli.formats.deliveries.product import (
    Product,
    Vendor,
    VendorFacts,
    base_name,
    calibration,
    listed_bands,
    without_alpha,
)
from quac_cli.formats.metadata.xml_text import text_at
from quac_cli.messages.deliveries import aerosol_not_corrected, values_not_linear, vendor_metadata
from quac_cli.model.calibration import Calibration
from quac_cli.model.choices import WATTS
from quac_cli.model.geometry import Geometry
from quac_cli.model.georef import LONGITUDE_LATITUDE, ControlPoint, Georef
from quac_cli.model.message import MessageLog

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

SENSORS = {"PHR": "pleiades", "PNEO": "pleiades-neo", "SPOT": "spot6"}
CHANNELS = ("RED", "GREEN", "BLUE", "ALPHA")  # the order of the bands in a file without a list of its own
LINEAR = ("BASIC", "LINEAR_STRETCH")
REFLECTANCE_UNIT = 10_000


def _images(metadata: str, names: Sequence[str]) -> list[str]:
    """Return those of the names that are images which this metadata describes."""
    scene = re.escape(VENDOR.identifier(metadata))
    return [name for name in names if re.fullmatch(rf"(?i)IMG_{scene}(_[A-Z]+)?(_R\d+C\d+)?\.(JP2|TIFF?)", name)]


def _open(product: Product, corrected: bool = False) -> Cube:
    """Open the product with what its metadata says. With `corrected` it must hold reflectance, and otherwise not."""
    root = read_xml(product)
    mission = _mission(root)
    if root.tag != "Dimap_Document" or mission not in SENSORS or root.find(".//Data_Files") is None:
        product.unsuited("it is not the DIMAP 2 metadata of Pléiades, Pléiades Neo or SPOT 6 or 7")
    processing = (text_at(root, "RADIOMETRIC_PROCESSING") or "missing").upper()
    if processing == "REFLECTANCE" and not corrected:
        product.refuse_level2("RADIOMETRIC_PROCESSING is REFLECTANCE")
    if processing != "REFLECTANCE" and corrected:
        product.refuse_level1()
    with ExitStack() as on_failure:
        cube, bands = _open_bands(product, root, on_failure)
        log: MessageLog = [vendor_metadata(product.metadata, ("bands", "sun elevation", "calibration"))]
        facts = _facts(product, root, bands, processing, log)
        georef = cube.meta.georef
        if not georef and [cube.meta.lines, cube.meta.samples] == [number_at(root, "NROWS"), number_at(root, "NCOLS")]:
            georef = _stated_georef(root, mission)
        pixel_size = number_at(root, "XDIM") if georef.transform else None
        facts = facts._replace(georef=georef, pixel_size=pixel_size, surface_reflectance=corrected)
        on_failure.pop_all()
    return product.describe(cube, facts, *log)


def _facts(product: Product, root: Element, bands: list[str], processing: str, log: MessageLog) -> VendorFacts:
    """Return what the metadata says of these bands, and of the acquisition."""
    edges = [_edges(product, root, band) for band in bands]
    centre = _centre(root)
    special = {
        text_at(one, "SPECIAL_VALUE_TEXT"): number_at(one, "SPECIAL_VALUE_COUNT") for one in root.iter("Special_Value")
    }
    return VendorFacts(
        sensor=SENSORS[_mission(root)],
        bands=listed_bands([(low + high) / 2 for low, high in edges], [high - low for low, high in edges]),
        band_names=bands,
        calibration=_calibration(product, root, bands, processing, log),
        nodata=special.get("NODATA") or 0,
        saturation=special.get("SATURATED"),
        acquired=f"{text_at(root, 'IMAGING_DATE')}T{text_at(root, 'IMAGING_TIME')}",
        sun_elevation=product.sun_elevation("SUN_ELEVATION", text_at(centre, "SUN_ELEVATION")),
        geometry=_geometry(centre),
    )


def _mission(root: Element) -> str:
    return (text_at(root, "Strip_Source/MISSION") or "missing").upper()


def _open_bands(product: Product, root: Element, opened: ExitStack) -> tuple[Cube, list[str]]:
    """Open the sets of bands as one cube, and return it with the bands' names.

    They are put in order of wavelength, which is not that of the files.
    """
    parts, bands = [], []
    for files in root.iter("Data_Files"):
        if names := _tile_names(product, files):
            own = _file_order(product, root, files)
            tiles = opened.enter_context(open_tiles(product, names))
            parts.append(without_alpha(product.check_image(tiles, [len(own)], ["uint16", "uint8"])))
            bands += own
    if not parts:
        product.unsuited(f"it does not list {product.image or 'any image'}")
    if len({(part.meta.lines, part.meta.samples) for part in parts}) > 1:
        product.fail("its sets of bands differ in size")
    order = sorted(range(len(bands)), key=lambda place: sum(_edges(product, root, bands[place])))
    return BandStack(parts, order), [bands[place] for place in order]


def _tile_names(product: Product, files: Element) -> dict[tuple[int, int], str]:
    """Return the files of one set of bands, by row and column. An image that was named for itself is read alone."""
    names = {
        _tile(product, file): path.get("href", "")
        for file in files.iter("Data_File")
        for path in file.iter("DATA_FILE_PATH")
    }
    if not product.image:
        return names
    return {place: name for place, name in names.items() if base_name(name).lower() == product.image.lower()}


def _tile(product: Product, file: Element) -> tuple[int, int]:
    """Return a file's row and column among the tiles."""
    row, column = (int(product.number(key, file.get(key, "1"), 0, 1000)) for key in ("tile_R", "tile_C"))
    return row, column


def _file_order(product: Product, root: Element, files: Element) -> list[str]:
    """Return the names of one set's bands, in the order in which its files hold them."""
    indexed = {
        product.number("BAND_INDEX", text_at(one, "BAND_INDEX")): text_at(one, "BAND_ID")
        for one in files.iter("Raster_Index")
    }
    bands = [indexed[index] for index in sorted(indexed)]
    bands = bands or [text_at(root, f"Band_Display_Order/{channel}_CHANNEL") for channel in CHANNELS]
    if len(set(filter(None, bands))) < 3:
        product.unsuited("it is not a multispectral product")
    return list(filter(None, bands))


def _of_band(product: Product, root: Element, tag: str, band: str) -> Element:
    """Return the element with this tag that describes this band, or refuse the delivery."""
    found = next((one for one in root.iter(tag) if text_at(one, "BAND_ID") == band), None)
    return product.fail(f"{tag} of band {band} is missing") if found is None else found


def _edges(product: Product, root: Element, band: str) -> tuple[float, float]:
    """Return a band's lower and upper edge in nm. The values tell their unit."""
    element = _of_band(product, root, "Band_Spectral_Range", band)
    low, high = (product.number(f"{key} of band {band}", text_at(element, key), 0) for key in ("MIN", "MAX"))
    return (round(1000 * low, 3), round(1000 * high, 3)) if high < 100 else (low, high)


def _calibration(
    product: Product, root: Element, bands: Sequence[str], processing: str, log: MessageLog
) -> Calibration | None:
    """Return the calibration, L = DN / GAIN + BIAS, or that of a reflectance product; None for any other."""
    if processing == "REFLECTANCE":
        log.append(aerosol_not_corrected(product.metadata))
        return calibration([(1 / REFLECTANCE_UNIT, 0)] * len(bands), None)
    if processing not in LINEAR:
        log.append(values_not_linear(processing))
        return None
    elements = {band: _of_band(product, root, "Band_Radiance", band) for band in bands}
    pairs = []
    for band, element in elements.items():
        gain = product.number(f"GAIN of band {band}", text_at(element, "GAIN"), 0)
        pairs.append((1 / gain, product.number(f"BIAS of band {band}", text_at(element, "BIAS"))))
    return calibration(pairs, WATTS)


def _centre(root: Element) -> Element:
    """Return the element with the angles at the scene's centre. They are given for several places, in any order."""
    places = root.iter("Located_Geometric_Values")
    return next((one for one in places if (text_at(one, "LOCATION_TYPE") or "").lower() == "center"), root)


def _geometry(centre: Element) -> Geometry:
    """Return the angles. Neo states the view's azimuth; the others that of the scan, and the view's angles to it."""
    keys = ("AZIMUTH_ANGLE", "INCIDENCE_ANGLE_ACROSS_TRACK", "INCIDENCE_ANGLE_ALONG_TRACK")
    azimuth, across, along = (number_at(centre, key) for key in keys)
    if azimuth is not None and across is not None and along is not None and not text_at(centre, "IMAGE_ORIENTATION"):
        azimuth -= math.degrees(math.atan2(math.tan(math.radians(across)), math.tan(math.radians(along))))
    sun_azimuth, view_zenith = (number_at(centre, key) for key in ("SUN_AZIMUTH", "INCIDENCE_ANGLE"))
    return Geometry(sun_azimuth, view_zenith, azimuth and round(azimuth % 360, 2))


def _stated_georef(root: Element, mission: str) -> Georef:
    """Return the grid, or else the corners, for images that have no georeferencing of their own.

    Neo states the corner of the first pixel, and the others its centre.
    """
    left, top, width, height = (number_at(root, key) for key in ("ULXMAP", "ULYMAP", "XDIM", "YDIM"))
    code = re.search(r"\d{4,5}$", text_at(root, "PROJECTED_CRS_CODE") or text_at(root, "GEODETIC_CRS_CODE") or "")
    if left is not None and top is not None and width and height and code:
        from quac_cli.formats.geo.crs import wkt_of

        half = 0.0 if mission == "PNEO" else 0.5
        return Georef((width, 0.0, left - half * width, 0.0, -height, top + half * height), wkt_of(int(code[0])))
    corners = [
        [number_at(one, key) for key in ("ROW", "COL", "LON", "LAT")]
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
    # Not the panchromatic product's.
    metadata=re.compile(r"(?i)DIM_(?![A-Z\d]+_(P|PAN)_|\w+_\d{15}_PAN_)(?P<id>(PHR|PNEO|SPOT[67]).+)\.XML"),
    prefixes="(DIM|IMG|RPC|LUT|ISO|ICON|PREVIEW)_",
    parts=r"(_[A-Z]+)?(_R\d+C\d+)?\.(JP2|TIFF?|J2W|TFW|XML|JPG|KMZ)",
    open=_open,
    images=_images,
    is_tile=lambda name: True,
    signature=r"<Dimap_Document",
    open_level2=lambda product: _open(product, corrected=True),
)
