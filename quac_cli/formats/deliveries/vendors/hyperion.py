"""EO-1 Hyperion Level-1T and -1Gst: an MTL file and a GeoTIFF for each of the 242 bands, or one image of them all."""

import re
from collections.abc import Sequence

from quac_cli.formats.cube import Cube
from quac_cli.formats.deliveries.documents import Groups
from quac_cli.formats.deliveries.product import Product, Vendor, band_table, calibration, optional_number
from quac_cli.formats.deliveries.stack import Stack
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
    scene = re.escape(VENDOR.identifier(metadata))
    if any(re.fullmatch(scene + BAND_FILE, name, re.IGNORECASE) for name in names):
        return []
    suffixes = "hdr|tiff?" + "|img|dat|bsq|bil|bip" * (len(names) == 1)
    return [name for name in names if re.fullmatch(rf"(?i){scene}([-_.](L1T|L1GST|stack))*\.({suffixes})", name)]


def _open(product: Product) -> Cube:
    mtl, table = Groups(product), band_table("hyperion")
    vnir, swir = (product.number(key, mtl.get(key) or usual, 0) for key, usual in FACTORS.items())
    sun = product.sun_elevation("SUN_ELEVATION", mtl.get("SUN_ELEVATION"))
    if product.image:
        cube = product.check_image(product.open_image(), [len(BANDS)], TYPES)
    else:
        usual = re.sub(r"(?i)MTL(\w*)\.txt$", r"B{band}\1.TIF", product.metadata)
        names = [mtl.get(f"BAND{band}_FILE_NAME") or usual.replace("{band}", f"{band:03}") for band in BANDS]
        cube = Stack(product, names, TYPES, blank=UNCALIBRATED)
    return product.describe(
        cube,
        note=f"The values are radiance times {vnir:g} up to band 70, and times {swir:g} beyond. "
        "Only bands 8 to 57 and 77 to 224 are calibrated.",
        sensor="hyperion",
        wavelengths=table.wavelengths_nm,
        fwhm=table.fwhm_nm,
        band_names=tuple(f"B{band:03}" for band in BANDS),
        bad_bands=UNCALIBRATED,
        calibration=calibration([(1 / (vnir if band <= LAST_VNIR else swir), 0) for band in BANDS], WATTS),
        sun_elevation=sun,
        geometry=_geometry(mtl),
        acquired=_acquired(mtl),
        pixel_size=cube.meta.pixel_size or 30.0,
        nodata=None,  # a weak band reads 0 over dark ground, and the survey finds a border of 0 in all bands
        saturation=32767,
    )


def _geometry(mtl: Groups) -> Geometry:
    """The look angle is positive where the scene lies east of the track."""
    look = optional_number(mtl.get("SENSOR_LOOK_ANGLE"))
    towards_sensor = None if look is None else TRACK_AZIMUTH + (90 if look > 0 else -90)
    return Geometry(optional_number(mtl.get("SUN_AZIMUTH")), view_zenith(look, ORBIT_KM), towards_sensor)


def _acquired(mtl: Groups) -> str:
    """START_TIME holds the year, the day of the year and the time of day."""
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
