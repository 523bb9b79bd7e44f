"""Landsat MSS, TM, ETM+ and OLI: an MTL file and a GeoTIFF a band, from before the collections to Collection 2."""

import math
import re
from collections.abc import Sequence

from quac_cli.formats.cube import Cube
from quac_cli.formats.deliveries.assembly import open_band_files, open_level2_files
from quac_cli.formats.deliveries.documents import Groups
from quac_cli.formats.deliveries.product import (
    Product,
    Vendor,
    VendorFacts,
    band_table,
    calibration,
    table_bands,
)
from quac_cli.messages.deliveries import band_not_recorded, landsat_metadata
from quac_cli.model.choices import REFLECTANCE, WATTS
from quac_cli.model.geometry import Geometry, view_zenith

ORBIT_KM = 705
TM_BANDS = (1, 2, 3, 4, 5, 7)
OLI_BANDS = (1, 2, 3, 4, 5, 6, 7)
BAND_FILE = r"_B\d\d?(_VCID_\d)?\.TIFF?"
STACK = r"([-_.](stack|stacked|ms|dn|clip|crop|subset))*\.(tiff?|hdr|img|dat|bsq|bil|bip)"


def _stacks(metadata: str, names: Sequence[str]) -> list[str]:
    """Return those of the names that are a user's stack of the bands.

    One counts where it is named for itself, or the band files are gone.
    """
    scene = re.escape(VENDOR.identifier(metadata))
    if any(re.fullmatch(scene + BAND_FILE, name, re.IGNORECASE) for name in names):
        return []
    found = [name for name in names if re.fullmatch(scene + STACK, name, re.IGNORECASE)]
    return found if len(names) == 1 else [name for name in found if name.lower().endswith((".hdr", ".tif", ".tiff"))]


def _open(product: Product) -> Cube:
    """Open a Level-1 product with what its MTL says."""
    mtl = Groups(product)
    _refuse_level2(product, mtl)
    sensor, bands = _instrument(product, mtl)
    sun = product.sun_elevation("SUN_ELEVATION", mtl.get("SUN_ELEVATION"))
    missing = _missing(product, mtl, bands)
    present = [band for place, band in enumerate(bands) if place not in missing]
    top = mtl.get(f"QUANTIZE_CAL_MAX_BAND_{present[0]}", f"QCALMAX_BAND{present[0]}")
    types = ("uint16",) if bands == OLI_BANDS else ("uint8",)
    pairs, units = _scalings(product, mtl, present, sun)
    clock = mtl.get("SCENE_CENTER_TIME", "SCENE_CENTER_SCAN_TIME") or ""
    table = band_table(sensor)
    names = [f"B{band}" for band in bands]
    if product.image:
        cube = _user_stack(product, sensor, bands, types)
    else:
        cube = _band_files(product, mtl, bands, types, missing)
    facts = VendorFacts(
        sensor=sensor,
        bands=table_bands(table, table.band_names if sensor == "landsat-mss" else names),
        band_names=names,
        bad_bands=missing,
        calibration=calibration([pairs.get(band, pairs[present[0]]) for band in bands], units),
        sun_elevation=sun,
        geometry=Geometry(mtl.number("SUN_AZIMUTH"), view_zenith(mtl.number("ROLL_ANGLE") or 0, ORBIT_KM)),
        acquired=f"{mtl.get('DATE_ACQUIRED', 'ACQUISITION_DATE')} {clock}",
        saturation=product.number("QUANTIZE_CAL_MAX", top, 0) if top else None,
    )
    not_recorded = [band_not_recorded(product.metadata, bands[place]) for place in sorted(missing)]
    return product.describe(cube, facts, landsat_metadata(product.metadata, bands), *not_recorded)


def _refuse_level2(product: Product, mtl: Groups) -> None:
    """Refuse a Level-2 product. Its MTL repeats the Level-1 keys; in Collection 1 it is the Level-1 MTL itself."""
    for group in mtl.groups.values():
        if (level := group.get("PROCESSING_LEVEL", "")).upper().startswith("L2"):
            product.refuse_level2(level)
    scene = re.escape(VENDOR.identifier(product.metadata))
    corrected = [name for name in product.names if re.match(f"{scene}_sr_b", name, re.IGNORECASE)]
    if corrected and not any(re.fullmatch(scene + BAND_FILE, name, re.IGNORECASE) for name in product.names):
        product.refuse_level2(corrected[0])


def _open_level2(product: Product) -> Cube:
    """Open a Level-2 product of Collection 2. Its factors have the keys of the Level-1 ones, so the group matters."""
    mtl = Groups(product)
    if not (factors := mtl.groups.get("LEVEL2_SURFACE_REFLECTANCE_PARAMETERS")):
        product.refuse_level1()
    sensor, bands = _instrument(product, mtl)
    files = {band: _stated(product, mtl, f"FILE_NAME_BAND_{band}") for band in bands}
    quality = _stated(product, mtl, "FILE_NAME_QUALITY_L1_PIXEL")
    present = [band for band in bands if product.find(files[band])] or [bands[0]]  # each is a download of its own

    def factor(kind: str, band: int) -> float:
        key = f"REFLECTANCE_{kind}_BAND_{band}"
        return product.number(key, factors.get(key))

    names = [f"B{band}" for band in present]
    scaling = calibration([(factor("MULT", band), factor("ADD", band)) for band in present], None)
    facts = VendorFacts(sensor, table_bands(band_table(sensor), names), names, calibration=scaling)
    return open_level2_files(product, [files[band] for band in present], facts, "QA_PIXEL", quality)


def _stated(product: Product, mtl: Groups, key: str) -> str:
    """Return the text under a key that must be there."""
    return mtl.get(key) or product.fail(f"{key} is missing")


def _instrument(product: Product, mtl: Groups) -> tuple[str, tuple[int, ...]]:
    """Return the profile, and the numbers of the reflective bands without the panchromatic and the cirrus band."""
    satellite = mtl.get("SPACECRAFT_ID") or ""
    sensor = (mtl.get("SENSOR_ID") or "").upper()
    number = satellite[-1] if re.fullmatch(r"landsat[-_ ]?\d", satellite, re.IGNORECASE) else None
    if number and sensor == "MSS":
        return "landsat-mss", (4, 5, 6, 7) if number in "123" else (1, 2, 3, 4)
    if (number in ("4", "5") and sensor == "TM") or (number == "7" and sensor.startswith("ETM")):
        return f"landsat{number}", TM_BANDS
    if number in ("8", "9") and sensor.startswith("OLI"):
        return f"landsat{number}", OLI_BANDS
    return product.unsuited(
        f"SPACECRAFT_ID and SENSOR_ID ({satellite[:20]!r}, {sensor[:20]!r}) name no reflective Landsat sensor"
    )


def _missing(product: Product, mtl: Groups, bands: Sequence[int]) -> frozenset[int]:
    """Return the places of the bands that were not recorded. Their factors are NULL, and their files optional."""
    marks = [(mtl.get(f"PRESENT_BAND_{band}") or "").upper() for band in bands]
    missing = frozenset(place for place, mark in enumerate(marks) if mark in ("M", "N"))
    if len(missing) == len(bands):
        product.fail("it marks every reflective band as missing")
    return missing


def _band_files(
    product: Product, mtl: Groups, bands: Sequence[int], types: Sequence[str], missing: frozenset[int]
) -> Cube:
    """Open the files that the MTL names for these bands."""
    names = [mtl.get(f"FILE_NAME_BAND_{band}", f"BAND{band}_FILE_NAME") or "" for band in bands]
    for place, band in enumerate(bands):
        if not names[place] and place not in missing:
            product.fail(f"FILE_NAME_BAND_{band} is missing")
    return open_band_files(product, names, types, blank=missing)


def _user_stack(product: Product, sensor: str, bands: Sequence[int], types: Sequence[str]) -> Cube:
    """Open a user's stack, unless it shows that its values or its order are no longer the delivery's."""
    from quac_cli.catalog.band_names import band_number, only_count

    cube = product.check_image(product.open_image(), [len(bands)], types)
    meta = cube.meta
    names = meta.band_names or ()
    numbers = [(band_number(name) or "").lstrip("0") for name in names]
    unsorted = meta.wavelengths is not None and list(meta.wavelengths) != sorted(meta.wavelengths)
    if meta.calibration or unsorted or not (only_count(names) or numbers == list(map(str, bands))):
        cube.close()
        product.unsuited(f"{product.image} has gains or an order of bands of its own, unlike a plain {sensor} stack")
    return cube


def _scalings(
    product: Product, mtl: Groups, bands: Sequence[int], sun: float | None
) -> tuple[dict[int, tuple[float, float]], str]:
    """Return each band's scale and offset, and the units that they give: reflectance if possible, else radiance."""
    if sun and mtl.get(f"REFLECTANCE_MULT_BAND_{bands[0]}"):
        pairs = {band: _factors(product, mtl, "REFLECTANCE", band) for band in bands}
        height = math.sin(math.radians(sun))
        return {band: (scale / height, offset / height) for band, (scale, offset) in pairs.items()}, REFLECTANCE
    return {band: _radiance(product, mtl, band) for band in bands}, WATTS


def _factors(product: Product, mtl: Groups, quantity: str, band: int) -> tuple[float, float]:
    """Return a band's MULT and ADD for RADIANCE or REFLECTANCE."""
    scale, offset = f"{quantity}_MULT_BAND_{band}", f"{quantity}_ADD_BAND_{band}"
    return product.number(scale, mtl.get(scale), 0), product.number(offset, mtl.get(offset))


def _radiance(product: Product, mtl: Groups, band: int) -> tuple[float, float]:
    """Return a band's scale and offset to radiance.

    They come from the ends of the range where those are given, since older files round RADIANCE_MULT to three decimals.
    """
    spellings = {
        "RADIANCE_MINIMUM": "LMIN",
        "RADIANCE_MAXIMUM": "LMAX",
        "QUANTIZE_CAL_MIN": "QCALMIN",
        "QUANTIZE_CAL_MAX": "QCALMAX",
    }
    texts = {f"{new}_BAND_{band}": mtl.get(f"{new}_BAND_{band}", f"{old}_BAND{band}") for new, old in spellings.items()}
    if None in texts.values():
        return _factors(product, mtl, "RADIANCE", band)
    dark, bright, low, high = (product.number(key, text) for key, text in texts.items())
    if bright <= dark or high <= low:
        product.fail(f"the radiance range of band {band} is empty")
    scale = (bright - dark) / (high - low)
    return scale, dark - scale * low


VENDOR = Vendor(
    title="Landsat",
    metadata=re.compile(r"(?i)(?!EO1)(?:(?P<id>.+)_)?MTL\.(txt|xml)"),
    parts=rf"{BAND_FILE}|_(BQA|QA_\w+|[SV][AZ]A|S[RT]_\w+|GM_B\w+|ANG|MTL|GCP|VER|stac|thumb_\w+)\.\w+|gap_mask",
    open=_open,
    open_level2=_open_level2,
    images=_stacks,
    signature=r"(?<!\.)SPACECRAFT_ID\s*[=>]\s*\"?landsat",  # in an .IMD that GDAL wrote, a dot precedes it
    index_file=r"_MTL\.json",
)
