"""PlanetScope analytic scenes of four or eight bands: a GeoTIFF and its _metadata.xml."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from quac_cli.formats.cube import Cube
from quac_cli.formats.deliveries.documents import number_at, optional_number, read_xml
from quac_cli.formats.deliveries.product import (
    Product,
    Vendor,
    VendorFacts,
    band_table,
    base_name,
    calibration,
    table_bands,
)
from quac_cli.formats.metadata.xml_text import text_at
from quac_cli.messages.deliveries import planet_metadata
from quac_cli.model.calibration import Calibration
from quac_cli.model.choices import REFLECTANCE, WATTS
from quac_cli.model.geometry import Geometry

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

INSTRUMENTS = ("PS2", "PS2.SD", "PSB.SD")
FOUR_BANDS = ("blue", "green", "red", "nir")  # whatever the TIFF's colour tags say
CORRECTED = re.compile(r"(?i)_SR(?=[_.])")
TOAR = re.compile(r"(?i)_toar(?=[_.])")  # TOA reflectance, times a factor that only the order states
ORDER_WORDS = r"_(metadata|sr|toar|harmonized|clip|file_format|reproject)(?=[_.])"  # that an order adds to a name


def _images(metadata: str, names: Sequence[str]) -> list[str]:
    """Return those of the names that are images which this metadata describes.

    Surface reflectance comes with the same XML. It counts, to be refused, only where it is alone.
    """

    def bare(name: str) -> str:
        return re.sub(ORDER_WORDS, "", name.lower()).rpartition(".")[0]

    found = [name for name in names if name.lower().endswith((".tif", ".tiff")) and bare(name) == bare(metadata)]
    radiance = [name for name in found if not CORRECTED.search(name)]
    stem = metadata.lower().rpartition(".")[0].replace("_metadata", "")
    own = [name for name in radiance if name.lower().rpartition(".")[0] == stem]
    return own or radiance or found[:1]


def _open(product: Product) -> Cube:
    """Open the product with what its metadata says."""
    root = read_xml(product)
    image = product.image or base_name(text_at(root, "ProductInformation/fileName") or "")
    if CORRECTED.search(image):
        product.refuse_level2(image)
    if (text_at(root, "atmosphericCorrectionApplied") or "").lower() == "true":
        product.refuse_level2("atmosphericCorrectionApplied is true")
    bands = root.findall(".//bandSpecificMetadata")
    instrument = text_at(root, "Instrument/shortName") or "missing"
    if instrument not in INSTRUMENTS:
        product.unsuited(f"the instrument is {instrument[:20]}, and quac knows {', '.join(INSTRUMENTS)}")
    table = band_table("planetscope", instrument)
    if len(bands) not in (len(FOUR_BANDS), len(table.band_names)) or re.search(r"(?i)_(visual|dn)[_.]", image):
        product.unsuited("it does not describe an analytic radiance product of four or eight bands")
    is_toar = bool(TOAR.search(image))
    factors = None if is_toar else _calibration(product, bands)
    sun = product.sun_elevation("illuminationElevationAngle", text_at(root, "illuminationElevationAngle"))
    types = ["uint16", "float32"] if is_toar else ["uint16"]
    cube = product.check_image(product.open_image(image), [len(bands)], types)
    names = FOUR_BANDS if len(bands) == len(FOUR_BANDS) else table.band_names
    facts = VendorFacts(
        sensor="planetscope",
        bands=table_bands(table, names),
        band_names=names,
        calibration=factors,
        sun_elevation=sun,
        geometry=Geometry(  # its azimuthAngle is the direction of the scan, not of the satellite
            sun_azimuth=number_at(root, "illuminationAzimuthAngle"),
            view_zenith=optional_number((text_at(root, "incidenceAngle") or "").lstrip("-")),
        ),
        acquired=text_at(root, "acquisitionDateTime"),
        saturation=65535,
    )
    return product.describe(cube, facts, planet_metadata(product.metadata, instrument, is_toar))


def _calibration(product: Product, bands: list[Element]) -> Calibration:
    """Return the calibration to reflectance, which has the sun's angle in it, or else that to radiance."""
    numbered = {product.number("bandNumber", text_at(band, "bandNumber")): band for band in bands}
    if sorted(numbered) != list(range(1, len(bands) + 1)):
        product.fail(f"bandNumber does not run from 1 to {len(bands)}")
    reflectance = all(text_at(band, "reflectanceCoefficient") for band in bands)
    key, units = ("reflectanceCoefficient", REFLECTANCE) if reflectance else ("radiometricScaleFactor", WATTS)
    return calibration([(product.number(key, text_at(numbered[band], key), 0), 0) for band in sorted(numbered)], units)


VENDOR = Vendor(
    title="PlanetScope",
    metadata=re.compile(r"(?i)(?P<id>.+?)(_\d[AB])?_(BGRN_)?Analytic\w*_metadata\w*\.xml"),
    parts=r"(_metadata)?\.json|(_\d[AB])?_(Visual|udm2?|Analytic(MS)?(_DN_udm|_SR|_8b|_harmonized)*)(_toar|_clip|_file_format)*\.tif",
    open=_open,
    images=_images,
    signature=r"schemas\.planet\.com/ps",
)
