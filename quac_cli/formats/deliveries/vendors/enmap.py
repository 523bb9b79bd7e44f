"""EnMAP Level-1B and -1C: METADATA.XML and a SPECTRAL_IMAGE, which at Level-1B is two, one a spectrometer."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from quac_cli.formats.cube import Cube
from quac_cli.formats.deliveries.documents import number_at, read_xml
from quac_cli.formats.deliveries.product import (
    Product,
    Vendor,
    VendorFacts,
    calibration,
    listed_bands,
)
from quac_cli.formats.metadata.xml_text import text_at
from quac_cli.messages.deliveries import vendor_metadata
from quac_cli.model.choices import WATTS
from quac_cli.model.geometry import Geometry, view_zenith

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

ORBIT_KM = 650
NM_PER_UM = 1000  # the gains give W/m²/sr/nm
IMAGE = r"SPECTRAL_IMAGE(_VNIR|_SWIR)?(_COG)?\.(TIFF?|GEOTIFF|JP2|JPEG2000|BSQ|BIL|BIP|HDR)"


def _images(metadata: str, names: Sequence[str]) -> list[str]:
    """Return those of the names that are images which this metadata describes."""
    scene = re.escape(VENDOR.identifier(metadata)) or ".*"
    found = [name for name in names if re.fullmatch(f"{scene}-?{IMAGE}", name, re.IGNORECASE)]
    return [name for name in found if not name.lower().endswith(".hdr")] or found


def _open(product: Product) -> Cube:
    """Open the product with what its metadata says."""
    root = read_xml(product)
    level = text_at(root, "base/level") or text_at(root, "processingLevel") or "missing"
    if level.upper().startswith("L2"):
        product.refuse_level2(level)
    if level.upper() not in ("L1B", "L1C"):
        product.unsuited(f"its level is {level[:20]}, and quac takes EnMAP's L1B and L1C")
    bands = _band_elements(product, root)

    def values(key: str, low: float) -> list[float]:
        return [product.number(f"{key} of band {band.get('number')}", text_at(band, key), low) for band in bands]

    centres, widths = values("wavelengthCenterOfBand", 100), values("FWHMOfBand", 0)
    pairs = zip(values("GainOfBand", 0), values("OffsetOfBand", -1e9), strict=True)
    sun = product.sun_elevation("sunElevationAngle", text_at(root, "sunElevationAngle/center"))
    fill = product.number("backgroundValue", text_at(root, "backgroundValue") or "0")
    cube = product.check_image(product.open_image(text_at(root, "image/merge/name")), [len(bands)], ["uint16"])
    facts = VendorFacts(
        sensor="enmap",
        bands=listed_bands(centres, widths),
        band_names=cube.meta.band_names or [f"Band {band.get('number', '')}" for band in bands],
        calibration=calibration([(NM_PER_UM * gain, NM_PER_UM * offset) for gain, offset in pairs], WATTS),
        sun_elevation=sun,
        geometry=_geometry(root),
        acquired=text_at(root, "temporalCoverage/startTime"),
        pixel_size=30.0,
        nodata=fill,
        saturation=65535,
    )
    note = vendor_metadata(product.metadata, ("wavelengths", "calibration", "sun elevation"))
    return product.describe(cube, facts, note)


def _geometry(root: Element) -> Geometry:
    """Return the angles at the scene's centre, and the ground's elevation.

    Earlier products give the view only as an angle across the track, which is positive west of it.
    """

    def at_centre(key: str) -> float | None:
        return number_at(root, f"{key}/center")

    across, track = at_centre("acrossOffNadirAngle"), at_centre("sceneAzimuthAngle")
    towards_sensor = None
    if across is not None and track is not None:
        towards_sensor = (track + (90 if across > 0 else -90)) % 360
    derived = Geometry(view_zenith=view_zenith(across, ORBIT_KM), view_azimuth=towards_sensor)
    return Geometry(
        sun_azimuth=at_centre("sunAzimuthAngle"),
        view_zenith=at_centre("viewingZenithAngle"),
        view_azimuth=at_centre("viewingAzimuthAngle"),
        ground_elevation=number_at(root, "meanGroundElevation"),
    ).filled_from(derived)


def _band_elements(product: Product, root: Element) -> list[Element]:
    """Return the elements that describe the image's bands, in order. Other parts of the file have bandID too."""
    bands = root.findall("specific/bandCharacterisation/bandID") or product.fail("bandCharacterisation is missing")
    bands.sort(key=lambda band: product.number("the number of a bandID", band.get("number")))
    if not (half := re.search(r"(?i)IMAGE_(VNIR|SWIR)", product.image or "")):
        return bands
    # By position: expectedChannelsList has the numbers of Level-1C, in which the two spectrometers interleave.
    text = text_at(root, "product/image/vnir/channels") or text_at(root, "numberOfVNIRBands")
    vnir = int(product.number("product/image/vnir/channels", text, 0, len(bands) - 1))
    return bands[:vnir] if half[1].upper() == "VNIR" else bands[vnir:]


VENDOR = Vendor(
    title="EnMAP",
    metadata=re.compile(r"(?i:(?P<id>.*ENMAP.*)-METADATA\.XML)|METADATA\.XML"),
    parts=rf"-?({IMAGE}|QL_\w+\.\w+|HISTORY\.XML|LOG\.XML)",
    open=_open,
    images=_images,
    signature=r"<level_X\b",
)
