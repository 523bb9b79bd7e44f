"""Maxar's WorldView-2, -3 and GeoEye-1: an .IMD or .XML beside a GeoTIFF or NITF of the same name, or its tiles."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from quac_cli.formats.cube import Cube
from quac_cli.formats.deliveries.documents import Groups
from quac_cli.formats.deliveries.product import (
    Product,
    Vendor,
    band_facts,
    band_table,
    base_name,
    calibration,
    optional_number,
)
from quac_cli.formats.deliveries.tiles import open_tiles
from quac_cli.model.calibration import Calibration
from quac_cli.model.choices import WATTS
from quac_cli.model.geometry import Geometry
from quac_cli.model.profile import VendorAdjustment

SENSORS = {"WV02": "worldview2", "WV03": "worldview3", "GE01": "geoeye1"}

# What these keys hold when the values are still proportional to radiance.
LINEAR = {"panSharpenAlgorithm": "none", "radiometricEnhancement": "off", "radiometricLevel": "corrected"}
TILE = re.compile(r"(?i)_R(\d+)C(\d+)")
ACOMP_UNIT = 10_000
VISIBLE_TOP, SWIR_TOP = 2**11 - 1, 2**14 - 1


def _images(metadata: str, names: Sequence[str]) -> list[str]:
    """A tile has its row and column in the name: ...-M2AS_R1C2-..."""
    scene = metadata.rpartition(".")[0].lower()
    images = (name for name in names if name.lower().endswith((".tif", ".tiff", ".ntf", ".jp2")))
    return [
        name for name in images if scene in (stem := name.rpartition(".")[0].lower(), re.sub(r"_r\d+c\d+", "", stem))
    ]


def _open(product: Product, corrected: bool = False) -> Cube:
    imd = Groups(product, "IMD")
    if "ACOMP" in (enhancement := imd.get("RADIOMETRICENHANCEMENT") or "").upper() and not corrected:
        product.refuse_level2(f"radiometricEnhancement is {enhancement}")
    if corrected and "ACOMP" not in enhancement.upper():
        product.refuse_level1()
    satellite = (imd.get("SATID") or "missing").upper()
    sensor = SENSORS.get(satellite) or product.unsuited(
        f"satId is {satellite[:20]}, and quac knows {', '.join(SENSORS)}"
    )
    table = band_table(sensor)
    bands = [group.removeprefix("BAND_") for group in imd.groups if group.startswith("BAND_")]
    if not bands or not set(bands) <= set(table.band_names):
        product.unsuited(f"its bands ({', '.join(bands)[:60] or 'none'}) are not those of a multispectral product")
    if corrected:
        scale = Calibration(np.full(len(bands), 1 / ACOMP_UNIT), np.zeros(len(bands)))
        cube = product.check_image(_open_image(product, imd), [len(bands)], ["uint16", "int16"])
        facts = {"sensor": sensor, "calibration": scale, "surface_reflectance": True, **band_facts(table, bands)}
        return product.describe(cube, note=f"The bands are as {product.metadata} gives them.", acquired=None, **facts)
    altered = [key for key, plain in LINEAR.items() if (imd.get(key.upper()) or plain).lower() != plain]
    eight_bits = imd.get("BITSPERPIXEL") == "8"
    factors = None if altered else _calibration(product, imd, sensor, bands)
    sun = product.sun_elevation("meanSunEl", imd.get("MEANSUNEL", "SUNEL"))
    size = imd.get("MEANPRODUCTGSD", "PRODUCTGSD", "MEANCOLLECTEDGSD")
    size_m = product.number("meanProductGSD", size, 0) if size else None
    cube = product.check_image(_open_image(product, imd), [len(bands)], ["uint8" if eight_bits else "uint16"])
    return product.describe(
        cube,
        note=f"The bands{'' if altered else ', the calibration'} and the sun elevation are as {product.metadata} "
        "gives them.",
        warnings=tuple(
            f"{key} is {imd.get(key.upper())}: the values may not be linear in radiance, so no calibration is used."
            for key in altered
        ),
        sensor=sensor,
        calibration=factors,
        sun_elevation=sun,
        geometry=_geometry(imd),
        acquired=imd.get("FIRSTLINETIME", "EARLIESTACQTIME"),
        pixel_size=cube.meta.pixel_size or size_m,
        saturation=255 if eight_bits else None if altered else SWIR_TOP if "S8" in bands else VISIBLE_TOP,
        **band_facts(table, bands),
    )


def _open_image(product: Product, imd: Groups) -> Cube:
    """The .TIL lists the tiles with their places. An irregular area has fewer than a full grid."""
    if product.image or not product.tiles:
        return product.open_image()
    names, corners = {_place(name): name for name in product.tiles}, {}
    if index := product.find(f"{product.vendor.identifier(product.metadata)}.TIL"):
        listed = Groups(replace(product, metadata=base_name(index))).groups
        for tile in (group for group in listed.values() if TILE.search(group.get("FILENAME", ""))):
            place = _place(tile["FILENAME"])
            names.setdefault(place, tile["FILENAME"])
            row, column = (int(product.number(key, tile.get(key), -1)) for key in ("ULROWOFFSET", "ULCOLOFFSET"))
            corners[place] = row, column
    cube = open_tiles(product, names, corners if corners.keys() == names.keys() else None)
    stated = [optional_number(imd.get(key)) for key in ("NUMROWS", "NUMCOLUMNS")]
    has_holes = len(names) < max(row for row, _ in names) * max(column for _, column in names)
    if not corners and (has_holes or (None not in stated and stated != [cube.meta.lines, cube.meta.samples])):
        cube.meta = cube.meta.warned(
            f"The tiles do not make the whole image that {product.metadata} describes: some may be missing."
        )
    return cube


def _place(name: str) -> tuple[int, int]:
    ((row, column),) = TILE.findall(name)[-1:]
    return int(row), int(column)


def _geometry(imd: Groups) -> Geometry:
    """The corners' heights are above the ellipsoid, which lies within 100 m of the sea."""
    satellite_elevation = optional_number(imd.get("MEANSATEL", "SATEL"))
    corners = (optional_number(imd.get(f"{corner}HAE")) for corner in ("UL", "UR", "LR", "LL"))
    heights = [height for height in corners if height is not None]
    return Geometry(
        sun_azimuth=optional_number(imd.get("MEANSUNAZ", "SUNAZ")),
        view_zenith=None if satellite_elevation is None else round(90 - satellite_elevation, 2),
        view_azimuth=optional_number(imd.get("MEANSATAZ", "SATAZ")),
        ground_elevation=round(sum(heights) / len(heights), 0) if heights else None,
    )


def _calibration(product: Product, imd: Groups, sensor: str, bands: Sequence[str]) -> Calibration:
    """L = gain × DN × absCalFactor / effectiveBandwidth + offset."""
    adjustments = _adjustments(sensor)
    pairs = []
    for band in bands:
        group = imd.groups[f"BAND_{band}"]
        factor = product.number(f"absCalFactor of BAND_{band}", group.get("ABSCALFACTOR"), 0)
        width = product.number(f"effectiveBandwidth of BAND_{band}", group.get("EFFECTIVEBANDWIDTH"), 0, 1)
        pairs.append((adjustments[band].gain * factor / width, adjustments[band].offset))
    return calibration(pairs, WATTS)


def _adjustments(sensor: str) -> dict[str, VendorAdjustment]:
    """By band. Maxar revises them, so those in a user's profile of the same name replace ours."""
    from quac_cli.catalog.profiles import load_profile, shipped_profile

    profiles = (shipped_profile(sensor), load_profile(sensor))
    return {one.band.upper(): one for profile in profiles for one in profile.vendor_adjustments}


VENDOR = Vendor(
    title="WorldView",
    metadata=re.compile(
        r"(?i)(?!.*\d-P\d[A-Z]{2}-)(?P<id>.+)(?<!\.aux)\.(IMD|XML)"
    ),  # not the panchromatic product beside it
    parts=r"\.(IMD|RPB|TIL|XML|ATT|EPH|GEO|STE)|-BROWSE\.JPG|_README\.TXT",
    open=_open,
    images=_images,
    is_tile=TILE.search,
    open_level2=lambda product: _open(product, corrected=True),
    signature=r"\b(absCalFactor|satId)\s*=|<ABSCALFACTOR>",
    shares_names=True,  # GDAL writes an .IMD beside its copy of any satellite's image
    index=r"\.TIL",
)
