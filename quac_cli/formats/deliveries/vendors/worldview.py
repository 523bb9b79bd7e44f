"""Maxar's WorldView-2, -3 and GeoEye-1: an .IMD or .XML beside a GeoTIFF or NITF of the same name, or its tiles."""

import re
from collections.abc import Sequence
from dataclasses import replace

from quac_cli.formats.cube import Cube, CubeView
from quac_cli.formats.deliveries.assembly import open_tiles
from quac_cli.formats.deliveries.documents import Groups
from quac_cli.formats.deliveries.product import (
    Product,
    Vendor,
    VendorFacts,
    band_table,
    base_name,
    calibration,
    table_bands,
)
from quac_cli.formats.siblings import TIFF_SUFFIXES
from quac_cli.messages.deliveries import tiles_missing, values_may_not_be_linear, vendor_metadata
from quac_cli.model.calibration import Calibration
from quac_cli.model.choices import WATTS
from quac_cli.model.geometry import Geometry
from quac_cli.model.profile import VendorAdjustment

SENSORS = {"WV02": "worldview2", "WV03": "worldview3", "GE01": "geoeye1"}

# What these keys hold when the values are still proportional to radiance.
LINEAR = {"panSharpenAlgorithm": "none", "radiometricEnhancement": "off", "radiometricLevel": "corrected"}
TILE = re.compile(r"(?i)_R(\d+)C(\d+)")
IMAGE_SUFFIXES = (*TIFF_SUFFIXES, ".ntf", ".jp2")
ACOMP_UNIT = 10_000
VISIBLE_TOP, SWIR_TOP = 2**11 - 1, 2**14 - 1


def _images(metadata: str, names: Sequence[str]) -> list[str]:
    """Return those of the names that are images which this metadata describes.

    A tile has its row and column in its name, as in ...-M2AS_R1C2-...
    """
    scene = metadata.rpartition(".")[0].lower()
    stems = {name: name.rpartition(".")[0].lower() for name in names if name.lower().endswith(IMAGE_SUFFIXES)}
    return [name for name, stem in stems.items() if scene in (stem, TILE.sub("", stem))]


def _open(product: Product) -> Cube:
    """Open a product of digital numbers with what its metadata says."""
    imd = Groups(product, "IMD")
    if _is_corrected(imd):
        product.refuse_level2(f"radiometricEnhancement is {imd.get('RADIOMETRICENHANCEMENT')}")
    sensor, bands = _instrument(product, imd)
    altered = [key for key, plain in LINEAR.items() if (imd.get(key.upper()) or plain).lower() != plain]
    eight_bits = imd.get("BITSPERPIXEL") == "8"
    size = imd.get("MEANPRODUCTGSD", "PRODUCTGSD", "MEANCOLLECTEDGSD")
    facts = VendorFacts(
        sensor=sensor,
        bands=table_bands(band_table(sensor), bands),
        band_names=bands,
        calibration=None if altered else _calibration(product, imd, sensor, bands),
        sun_elevation=product.sun_elevation("meanSunEl", imd.get("MEANSUNEL", "SUNEL")),
        geometry=_geometry(imd),
        acquired=imd.get("FIRSTLINETIME", "EARLIESTACQTIME"),
        pixel_size=product.number("meanProductGSD", size, 0) if size else None,
        saturation=_saturation(bands, eight_bits, bool(altered)),
    )
    cube = product.check_image(_open_image(product, imd), [len(bands)], ["uint8" if eight_bits else "uint16"])
    stated = ("bands", "sun elevation") if altered else ("bands", "calibration", "sun elevation")
    warnings = [values_may_not_be_linear(key, imd.get(key.upper())) for key in altered]
    return product.describe(cube, facts, vendor_metadata(product.metadata, stated), *warnings)


def _open_level2(product: Product) -> Cube:
    """Open a product that Maxar's ACOMP has corrected."""
    imd = Groups(product, "IMD")
    if not _is_corrected(imd):
        product.refuse_level1()
    sensor, bands = _instrument(product, imd)
    facts = VendorFacts(
        sensor=sensor,
        bands=table_bands(band_table(sensor), bands),
        band_names=bands,
        calibration=calibration([(1 / ACOMP_UNIT, 0)] * len(bands), None),
        surface_reflectance=True,
    )
    cube = product.check_image(_open_image(product, imd), [len(bands)], ["uint16", "int16"])
    return product.describe(cube, facts, vendor_metadata(product.metadata, ("bands",)))


def _is_corrected(imd: Groups) -> bool:
    return "ACOMP" in (imd.get("RADIOMETRICENHANCEMENT") or "").upper()


def _instrument(product: Product, imd: Groups) -> tuple[str, list[str]]:
    """Return the profile, and the names of the product's bands."""
    satellite = (imd.get("SATID") or "missing").upper()
    if satellite not in SENSORS:
        product.unsuited(f"satId is {satellite[:20]}, and quac knows {', '.join(SENSORS)}")
    bands = [group.removeprefix("BAND_") for group in imd.groups if group.startswith("BAND_")]
    if not bands or not set(bands) <= set(band_table(SENSORS[satellite]).band_names):
        product.unsuited(f"its bands ({', '.join(bands)[:60] or 'none'}) are not those of a multispectral product")
    return SENSORS[satellite], bands


def _saturation(bands: Sequence[str], eight_bits: bool, is_altered: bool) -> int | None:
    """Return the stored value of a saturated detector; None where processing has changed it."""
    if eight_bits:
        return 255
    if is_altered:
        return None
    return SWIR_TOP if "S8" in bands else VISIBLE_TOP


def _open_image(product: Product, imd: Groups) -> Cube:
    """Open the image, or join its tiles. The .TIL lists their places; an irregular area has no full grid of them."""
    if product.image or not product.tiles:
        return product.open_image()
    names = {_place(name): name for name in product.tiles}
    corners = {}
    tile_count = 0.0
    if index := product.find(f"{product.vendor.identifier(product.metadata)}.TIL"):
        listed = Groups(replace(product, metadata=base_name(index)))
        tile_count = listed.number("NUMTILES") or 0
        for tile in (group for group in listed.groups.values() if TILE.search(group.get("FILENAME", ""))):
            place = _place(tile["FILENAME"])
            names.setdefault(place, tile["FILENAME"])
            row, column = (int(product.number(key, tile.get(key), -1)) for key in ("ULROWOFFSET", "ULCOLOFFSET"))
            corners[place] = row, column
    is_listed = corners.keys() == names.keys()
    cube = open_tiles(product, names, corners if is_listed else None)
    stated = [imd.number(key) for key in ("NUMROWS", "NUMCOLUMNS")]
    has_holes = len(names) < max(row for row, _ in names) * max(column for _, column in names)
    is_smaller = None not in stated and stated != [cube.meta.lines, cube.meta.samples]
    if len(names) < tile_count or (not is_listed and (has_holes or is_smaller)):
        return CubeView(cube, cube.meta.with_messages(tiles_missing(product.metadata)))
    return cube


def _place(name: str) -> tuple[int, int]:
    """Return the row and the column in a tile's name."""
    row, column = TILE.findall(name)[-1]
    return int(row), int(column)


def _geometry(imd: Groups) -> Geometry:
    """Return the angles and the ground's elevation. That is above the ellipsoid, which is within 100 m of the sea."""
    satellite_elevation = imd.number("MEANSATEL", "SATEL")
    corners = (imd.number(f"{corner}HAE") for corner in ("UL", "UR", "LR", "LL"))
    heights = [height for height in corners if height is not None]
    return Geometry(
        sun_azimuth=imd.number("MEANSUNAZ", "SUNAZ"),
        view_zenith=None if satellite_elevation is None else round(90 - satellite_elevation, 2),
        view_azimuth=imd.number("MEANSATAZ", "SATAZ"),
        ground_elevation=round(sum(heights) / len(heights), 0) if heights else None,
    )


def _calibration(product: Product, imd: Groups, sensor: str, bands: Sequence[str]) -> Calibration:
    """Return the calibration, L = gain × DN × absCalFactor / effectiveBandwidth + offset."""
    adjustments = _adjustments(sensor)
    pairs = []
    for band in bands:
        group = imd.groups[f"BAND_{band}"]
        factor = product.number(f"absCalFactor of BAND_{band}", group.get("ABSCALFACTOR"), 0)
        width = product.number(f"effectiveBandwidth of BAND_{band}", group.get("EFFECTIVEBANDWIDTH"), 0, 1)
        pairs.append((adjustments[band].gain * factor / width, adjustments[band].offset))
    return calibration(pairs, WATTS)


def _adjustments(sensor: str) -> dict[str, VendorAdjustment]:
    """Return each band's gain and offset. Maxar revises them, so those in a user's profile replace ours."""
    from quac_cli.catalog.profiles import load_profile, shipped_profile

    profiles = (shipped_profile(sensor), load_profile(sensor))
    return {one.band.upper(): one for profile in profiles for one in profile.vendor_adjustments}


VENDOR = Vendor(
    title="WorldView",
    # Not that of the panchromatic product beside it.
    metadata=re.compile(r"(?i)(?!.*\d-P\d[A-Z]{2}-)(?P<id>.+)(?<!\.aux)\.(IMD|XML)"),
    parts=r"\.(IMD|RPB|TIL|XML|ATT|EPH|GEO|STE)|-BROWSE\.JPG|_README\.TXT",
    open=_open,
    images=_images,
    is_tile=TILE.search,
    open_level2=_open_level2,
    signature=r"\b(absCalFactor|satId)\s*=|<ABSCALFACTOR>",
    shares_names=True,  # GDAL writes an .IMD beside its copy of any satellite's image
    index_file=r"\.TIL",
)
