"""EO-1 Hyperion Level-1T and -1Gst: an MTL file and a GeoTIFF for each of the 242 bands, or one image of them all."""

import re
from collections.abc import Sequence

from quac_cli.formats.cube import Cube
from quac_cli.formats.deliveries.assembly import open_band_files
from quac_cli.formats.deliveries.documents import Groups
from quac_cli.formats.deliveries.product import (
    Product,
    Vendor,
    VendorFacts,
    band_table,
    calibration,
    listed_bands,
)
from quac_cli.messages.deliveries import hyperion_scaling
from quac_cli.model.choices import WATTS
from quac_cli.model.geometry import Geometry, view_zenith

BANDS = range(1, 243)
LAST_VNIR = 70
ORBIT_KM, TRACK_AZIMUTH = 700, 192  # southwards, at middle latitudes
UNCALIBRATED = frozenset(band - 1 for band in BANDS if not (8 <= band <= 57 or 77 <= band <= 224))
FACTORS = {"SCALING_FACTOR_VNIR": "40", "SCALING_FACTOR_SWIR": "80"}
BAND_FILE = r"_B\d{3}(_L1\w+)?\.TIFF?"
TYPES = ("int16", "uint16")


def _stacks(metadata: str, names: Sequence[str]) -> list[str]:
    """Return those of the names that are one image of all the bands. None counts beside the band files."""
    scene = re.escape(VENDOR.identifier(metadata))
    if any(re.fullmatch(scene + BAND_FILE, name, re.IGNORECASE) for name in names):
        return []
    suffixes = "hdr|tiff?|img|dat|bsq|bil|bip" if len(names) == 1 else "hdr|tiff?"  # a data file only if it is named
    return [name for name in names if re.fullmatch(rf"(?i){scene}([-_.](L1T|L1GST|stack))*\.({suffixes})", name)]


def _open(product: Product) -> Cube:
    """Open the product with what its metadata says."""
    mtl = Groups(product)
    table = band_table("hyperion")
    vnir, swir = (product.number(key, mtl.get(key) or usual, 0) for key, usual in FACTORS.items())
    sun = product.sun_elevation("SUN_ELEVATION", mtl.get("SUN_ELEVATION"))
    if product.image:
        cube = product.check_image(product.open_image(), [len(BANDS)], TYPES)
    else:
        usual = re.sub(r"(?i)MTL(\w*)\.txt$", r"B{band}\1.TIF", product.metadata)
        names = [mtl.get(f"BAND{band}_FILE_NAME") or usual.replace("{band}", f"{band:03}") for band in BANDS]
        cube = open_band_files(product, names, TYPES, blank=UNCALIBRATED)
    facts = VendorFacts(
        sensor="hyperion",
        bands=listed_bands(table.wavelengths_nm, table.fwhm_nm),
        band_names=tuple(f"B{band:03}" for band in BANDS),
        bad_bands=UNCALIBRATED,
        calibration=calibration([(1 / (vnir if band <= LAST_VNIR else swir), 0) for band in BANDS], WATTS),
        sun_elevation=sun,
        geometry=_geometry(mtl),
        acquired=_acquired(mtl),
        pixel_size=30.0,
        nodata=None,  # a weak band reads 0 over dark ground, and the survey finds a border of 0 in all bands
        saturation=32767,
    )
    return product.describe(cube, facts, hyperion_scaling(vnir, swir))


def _geometry(mtl: Groups) -> Geometry:
    """Return the angles. The look angle is positive where the scene lies east of the track."""
    look = mtl.number("SENSOR_LOOK_ANGLE")
    sun_azimuth = mtl.number("SUN_AZIMUTH")
    if look is None:
        return Geometry(sun_azimuth)
    return Geometry(sun_azimuth, view_zenith(look, ORBIT_KM), TRACK_AZIMUTH + (90 if look > 0 else -90))


def _acquired(mtl: Groups) -> str:
    """Return the date and the time. START_TIME holds the year, the day of the year and the time of day."""
    clock = (mtl.get("START_TIME") or "").rpartition(" ")[2]
    return f"{mtl.get('ACQUISITION_DATE', 'DATE_ACQUIRED')} {clock}"


VENDOR = Vendor(
    title="Hyperion",
    metadata=re.compile(r"(?i)(?P<id>EO1H.*)_MTL\w*\.txt"),
    parts=BAND_FILE,
    open=_open,
    images=_stacks,
    signature=r"SENSOR_ID\s*=\s*\"?hyperion",
)
