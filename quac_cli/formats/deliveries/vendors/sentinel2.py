"""Sentinel-2 Level-1C and Level-2A: a .SAFE folder with a JPEG 2000 file a band, at 10, 20 and 60 m."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from quac_cli.formats.cube import Cube
from quac_cli.formats.deliveries.documents import read_xml, text_at
from quac_cli.formats.deliveries.level2 import as_level2
from quac_cli.formats.deliveries.product import Product, Vendor, band_facts, band_table, calibration, optional_number
from quac_cli.formats.deliveries.stack import Stack
from quac_cli.model.choices import REFLECTANCE
from quac_cli.model.geometry import Geometry

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

BAND_IDS = ("B01", "B02", "B03", "B04", "B05", "B06", "B07", "B08", "B8A", "B09", "B10", "B11", "B12")
BANDS = tuple(band for band in BAND_IDS if band != "B10")  # the cirrus band does not see the ground
GRIDS = {10: "B02", 20: "B05", 60: "B01"}
DEFAULT_RESOLUTION = 20
SATURATED = 65535


def _open(product: Product) -> Cube:
    root = read_xml(product)
    kind = text_at(root, "PRODUCT_TYPE") or "missing"
    if kind.startswith("S2MSI2"):
        product.refuse_level2(kind)
    if kind != "S2MSI1C":
        product.fail(f"PRODUCT_TYPE is {kind[:20]}, and quac takes S2MSI1C")
    resolution = product.resolution or DEFAULT_RESOLUTION
    if resolution not in GRIDS:
        product.fail("--resolution must be 10, 20 or 60")
    files = _files(product, root)
    facts = band_facts(band_table("sentinel2", text_at(root, "SPACECRAFT_NAME")), BANDS)
    facts["wavelengths"] = [_centre(product, root, *pair) for pair in zip(BANDS, facts["wavelengths"], strict=True)]
    zenith, time, geometry = _granule(product, files[0])
    sun = product.sun_elevation("ZENITH_ANGLE", zenith, is_zenith=True)
    factors = calibration(_factors(product, root, BANDS, "QUANTIFICATION_VALUE", "RADIO_ADD_OFFSET"), REFLECTANCE)
    return product.describe(
        Stack(product, files, ("uint16",), grid=BANDS.index(GRIDS[resolution])),
        note=f"All bands but B10 are on the {resolution} m grid (--resolution), calibrated as {product.metadata} says.",
        warnings=() if sun else ("The granule's MTD_TL.xml, or its sun angle, is missing. Give --sun-elevation.",),
        sensor="sentinel2",
        calibration=factors,
        sun_elevation=sun,
        geometry=geometry,
        acquired=time or text_at(root, "PRODUCT_START_TIME"),
        saturation=SATURATED,
        **facts,
    )


def _open_level2(product: Product) -> Cube:
    """The bands that are as fine as the grid, each from its coarsest file that is so."""
    root = read_xml(product)
    if not (text_at(root, "PRODUCT_TYPE") or "").startswith("S2MSI2"):
        product.refuse_level1()
    resolution, listed = product.resolution or DEFAULT_RESOLUTION, _listed(root)
    sizes = sorted(size for size in GRIDS if size <= resolution)
    files = {band: name for size in sizes for band in BANDS for name in listed if name.endswith(f"{band}_{size}m.jp2")}
    bands = [band for band in BANDS if band in files]
    on_grid = [place for place, band in enumerate(bands) if files[band].endswith(f"_{resolution}m.jp2")]
    if not on_grid:
        product.fail(f"it lists no band at {resolution} m")
    classes = next((name for name in listed if name.endswith(f"SCL_{max(resolution, 20)}m.jp2")), "SCL")
    factors = _factors(product, root, bands, "BOA_QUANTIFICATION_VALUE", "BOA_ADD_OFFSET")
    facts = band_facts(band_table("sentinel2", text_at(root, "SPACECRAFT_NAME")), bands)
    return as_level2(
        product, [files[band] for band in bands], factors, facts, ("SCL", classes), "sentinel2", on_grid[0]
    )


def _listed(root: Element) -> list[str]:
    return [re.sub(r"(?i)\.jp2$", "", (element.text or "").strip()) + ".jp2" for element in root.iter("IMAGE_FILE")]


def _files(product: Product, root: Element) -> list[str]:
    listed = _listed(root)
    if not listed and root.find(".//IMAGE_ID") is not None:
        product.fail(
            "this is Sentinel-2's format from before December 2016, which quac does not read. "
            "Download the reprocessed product of the same date, which has an MTD_MSIL1C.xml"
        )
    files = []
    for band in BANDS:
        found = [name for name in listed if name.endswith(f"{band}.jp2")]
        if not found:
            product.fail(f"it lists no file for band {band}")
        if len(found) > 1:
            product.fail(f"it lists {len(found)} files for band {band}; quac takes products of a single tile")
        files.append(found[0])
    return files


def _centre(product: Product, root: Element, band: str, usual: float) -> float:
    """Each satellite has its own, and old products state none."""
    text = text_at(root, f"Spectral_Information[@bandId='{BAND_IDS.index(band)}']/Wavelength/CENTRAL")
    return product.number(f"CENTRAL of {band}", text, 0.9 * usual, 1.1 * usual) if text else usual


def _factors(
    product: Product, root: Element, bands: Sequence[str], unit_key: str, offset_key: str
) -> list[tuple[float, float]]:
    """The sun's angle is divided out already. Products from baseline 04.00 on have an offset."""
    unit = product.number(unit_key, text_at(root, unit_key), 0)
    if root.find(f".//{offset_key}") is None:
        if re.fullmatch(r"0[4-9]\.\d\d", baseline := text_at(root, "PROCESSING_BASELINE") or ""):
            product.fail(f"{offset_key} is missing, which a product of baseline {baseline} has")
        return [(1 / unit, 0.0)] * len(bands)
    texts = {band: text_at(root, f"{offset_key}[@band_id='{BAND_IDS.index(band)}']") for band in bands}
    return [(1 / unit, product.number(f"{offset_key} of {band}", text) / unit) for band, text in texts.items()]


def _granule(product: Product, band_file: str) -> tuple[str | None, str | None, Geometry]:
    """The tile's sun zenith angle, time and other angles. The product's own time is minutes earlier."""
    if not (name := product.find(f"{band_file.rpartition('/IMG_DATA/')[0]}/MTD_TL.xml")):
        return None, None, Geometry()
    root = read_xml(product, name)
    view = f"Mean_Viewing_Incidence_Angle[@bandId='{BAND_IDS.index('B02')}']"  # the blue has the most path radiance
    angles = ("Mean_Sun_Angle/AZIMUTH_ANGLE", f"{view}/ZENITH_ANGLE", f"{view}/AZIMUTH_ANGLE")
    geometry = Geometry(*(optional_number(text_at(root, path)) for path in angles))
    return text_at(root, "Mean_Sun_Angle/ZENITH_ANGLE"), text_at(root, "SENSING_TIME"), geometry


VENDOR = Vendor(
    title="Sentinel-2",
    metadata=re.compile(r"(?i)(MTD_MSIL(1C|2A)|S2\w_\w{4}_MTD_SAFL(1C|2A)_\w+)\.xml"),
    parts=r"GRANULE|DATASTRIP|AUX_DATA|HTML|rep_info|manifest\.safe|INSPIRE\.xml|MTD_TL\.xml|\w+_(B\w\w|TCI)\.jp2|S2.*-ql\.jpg",
    open=_open,
    open_level2=_open_level2,
    signature=r"Level-(1C|2A)_User_Product",
    index=r"manifest\.safe",
    has_resolutions=True,
)
