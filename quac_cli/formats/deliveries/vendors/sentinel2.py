"""Sentinel-2 Level-1C and Level-2A: a .SAFE folder with a JPEG 2000 file a band, at 10, 20 and 60 m."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from quac_cli.formats.cube import Cube
from quac_cli.formats.deliveries.assembly import open_band_files, open_level2_files
from quac_cli.formats.deliveries.documents import number_at, read_xml
from quac_cli.formats.deliveries.product import (
    Product,
    Vendor,
    VendorFacts,
    band_table,
    calibration,
    table_bands,
)
from quac_cli.formats.metadata.xml_text import text_at
from quac_cli.messages.deliveries import no_granule_sun, sentinel2_metadata
from quac_cli.model.bands import Bands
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
    """Open a Level-1C product on the grid of --resolution, with what its metadata says."""
    root = read_xml(product)
    kind = text_at(root, "PRODUCT_TYPE") or "missing"
    if kind.startswith("S2MSI2"):
        product.refuse_level2(kind)
    if kind != "S2MSI1C":
        product.fail(f"PRODUCT_TYPE is {kind[:20]}, and quac takes S2MSI1C")
    resolution = product.resolution or DEFAULT_RESOLUTION
    if resolution not in GRIDS:
        product.fail("--resolution must be 10, 20 or 60")
    files = _level1_files(product, root)
    usual = _usual_bands(root, BANDS)
    centres = [_centre(product, root, band, nm) for band, nm in zip(BANDS, usual.centres.tolist(), strict=True)]
    zenith, time, geometry = _granule(product, files[0])
    sun = product.sun_elevation("ZENITH_ANGLE", zenith, is_zenith=True)
    factors = calibration(_factors(product, root, BANDS, "QUANTIFICATION_VALUE", "RADIO_ADD_OFFSET"), REFLECTANCE)
    cube = open_band_files(product, files, ("uint16",), grid=BANDS.index(GRIDS[resolution]))
    facts = VendorFacts(
        sensor="sentinel2",
        bands=Bands(np.array(centres), usual.fwhm),
        band_names=BANDS,
        calibration=factors,
        sun_elevation=sun,
        geometry=geometry,
        acquired=time or text_at(root, "PRODUCT_START_TIME"),
        saturation=SATURATED,
    )
    warnings = [] if sun else [no_granule_sun()]
    return product.describe(cube, facts, sentinel2_metadata(product.metadata, resolution), *warnings)


def _open_level2(product: Product) -> Cube:
    """Open the Level-2A bands that are as fine as the grid, each from its coarsest file that is so."""
    root = read_xml(product)
    if not (text_at(root, "PRODUCT_TYPE") or "").startswith("S2MSI2"):
        product.refuse_level1()
    resolution = product.resolution or DEFAULT_RESOLUTION
    listed = _listed_files(root)
    sizes = sorted(size for size in GRIDS if size <= resolution)
    files = {band: name for size in sizes for band in BANDS for name in listed if name.endswith(f"{band}_{size}m.jp2")}
    bands = [band for band in BANDS if band in files]
    on_grid = [place for place, band in enumerate(bands) if files[band].endswith(f"_{resolution}m.jp2")]
    if not on_grid:
        product.fail(f"it lists no band at {resolution} m")
    classes = next((name for name in listed if name.endswith(f"SCL_{max(resolution, 20)}m.jp2")), "SCL")
    factors = _factors(product, root, bands, "BOA_QUANTIFICATION_VALUE", "BOA_ADD_OFFSET")
    facts = VendorFacts("sentinel2", _usual_bands(root, bands), bands, calibration=calibration(factors, None))
    return open_level2_files(product, [files[band] for band in bands], facts, "SCL", classes, grid=on_grid[0])


def _usual_bands(root: Element, names: Sequence[str]) -> Bands:
    """Return these bands as our profile has them for the product's satellite."""
    return table_bands(band_table("sentinel2", text_at(root, "SPACECRAFT_NAME")), names)


def _listed_files(root: Element) -> list[str]:
    """Return the paths of all the images that the metadata lists."""
    return [re.sub(r"(?i)\.jp2$", "", (element.text or "").strip()) + ".jp2" for element in root.iter("IMAGE_FILE")]


def _level1_files(product: Product, root: Element) -> list[str]:
    """Return the one file of each band, or refuse the product."""
    listed = _listed_files(root)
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
    """Return a band's centre in nm. Each satellite has its own, and old products state none."""
    text = text_at(root, f"Spectral_Information[@bandId='{BAND_IDS.index(band)}']/Wavelength/CENTRAL")
    return product.number(f"CENTRAL of {band}", text, 0.9 * usual, 1.1 * usual) if text else usual


def _factors(
    product: Product, root: Element, bands: Sequence[str], unit_key: str, offset_key: str
) -> list[tuple[float, float]]:
    """Return each band's scale and offset to reflectance. Products from baseline 04.00 on have an offset."""
    unit = product.number(unit_key, text_at(root, unit_key), 0)
    if root.find(f".//{offset_key}") is None:
        if re.fullmatch(r"0[4-9]\.\d\d", baseline := text_at(root, "PROCESSING_BASELINE") or ""):
            product.fail(f"{offset_key} is missing, which a product of baseline {baseline} has")
        return [(1 / unit, 0.0)] * len(bands)
    texts = {band: text_at(root, f"{offset_key}[@band_id='{BAND_IDS.index(band)}']") for band in bands}
    return [(1 / unit, product.number(f"{offset_key} of {band}", text) / unit) for band, text in texts.items()]


def _granule(product: Product, band_file: str) -> tuple[str | None, str | None, Geometry]:
    """Return the tile's sun zenith angle, time and other angles. The product's own time is minutes earlier."""
    if not (name := product.find(f"{band_file.rpartition('/IMG_DATA/')[0]}/MTD_TL.xml")):
        return None, None, Geometry()
    root = read_xml(product, name)
    view = f"Mean_Viewing_Incidence_Angle[@bandId='{BAND_IDS.index('B02')}']"  # the blue has the most path radiance
    angles = ("Mean_Sun_Angle/AZIMUTH_ANGLE", f"{view}/ZENITH_ANGLE", f"{view}/AZIMUTH_ANGLE")
    geometry = Geometry(*(number_at(root, path) for path in angles))
    return text_at(root, "Mean_Sun_Angle/ZENITH_ANGLE"), text_at(root, "SENSING_TIME"), geometry


VENDOR = Vendor(
    title="Sentinel-2",
    metadata=re.compile(r"(?i)(MTD_MSIL(1C|2A)|S2\w_\w{4}_MTD_SAFL(1C|2A)_\w+)\.xml"),
    parts=r"GRANULE|DATASTRIP|AUX_DATA|HTML|rep_info|manifest\.safe|INSPIRE\.xml|MTD_TL\.xml|\w+_(B\w\w|TCI)\.jp2|S2.*-ql\.jpg",
    open=_open,
    open_level2=_open_level2,
    signature=r"Level-(1C|2A)_User_Product",
    index_file=r"manifest\.safe",
    has_resolutions=True,
)
