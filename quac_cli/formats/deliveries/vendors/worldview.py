"""WorldView-2 and -3: an .IMD beside a GeoTIFF or NITF of the same name, which may be cut into tiles."""

import re
from collections.abc import Sequence

from quac_cli.formats.cube import Cube
from quac_cli.formats.deliveries.documents import Groups
from quac_cli.formats.deliveries.product import Product, Vendor, band_facts, band_table, calibration, read_date
from quac_cli.model.calibration import Calibration
from quac_cli.model.choices import WATTS

SENSORS = {"WV02": "worldview2", "WV03": "worldview3"}

# Maxar's adjustments to the factors in the IMD, as gain and offset in W/m²/sr/µm, in the order of the profile's bands.
ADJUSTMENTS = {
    "worldview2": (
        (1.151, 0.988, 0.936, 0.949, 0.952, 0.974, 0.961, 1.002),
        (-7.478, -5.736, -3.546, -3.564, -2.512, -4.120, -3.300, -2.891),
    ),
    "worldview3": (
        (
            0.905,
            0.940,
            0.938,
            0.962,
            0.964,
            1.000,
            0.961,
            0.978,
            1.200,
            1.227,
            1.199,
            1.196,
            1.262,
            1.314,
            1.346,
            1.376,
        ),
        (
            *(-8.604, -5.809, -4.996, -3.649, -3.021, -4.521, -5.522, -2.992),
            *(-5.546, -2.600, -2.309, -1.676, -0.705, -0.669, -0.512, -0.372),
        ),
    ),
}
# What these keys hold when the values are still proportional to radiance.
LINEAR = {"panSharpenAlgorithm": "none", "radiometricEnhancement": "off", "radiometricLevel": "corrected"}
VISIBLE_TOP, SWIR_TOP = 2**11 - 1, 2**14 - 1


def _images(metadata: str, names: Sequence[str]) -> list[str]:
    """A tile has its row and column in the name: ...-M2AS_R1C2-..."""
    scene = metadata.rpartition(".")[0].lower()
    images = (name for name in names if name.lower().endswith((".tif", ".tiff", ".ntf", ".jp2")))
    return [
        name for name in images if scene in (stem := name.rpartition(".")[0].lower(), re.sub(r"_r\d+c\d+", "", stem))
    ]


def _open(product: Product) -> Cube:
    imd = Groups(product)
    if "ACOMP" in (enhancement := imd.get("RADIOMETRICENHANCEMENT") or "").upper():
        product.refuse_level2(f"radiometricEnhancement is {enhancement}")
    satellite = (imd.get("SATID") or "missing").upper()
    sensor = SENSORS.get(satellite) or product.unsuited(f"satId is {satellite[:20]}, and quac knows WV02 and WV03")
    table = band_table(sensor)
    bands = [group.removeprefix("BAND_") for group in imd.groups if group.startswith("BAND_")]
    if not bands or not set(bands) <= set(table.band_names):
        product.unsuited(f"its bands ({', '.join(bands)[:60] or 'none'}) are not those of a multispectral product")
    altered = [key for key, plain in LINEAR.items() if (imd.get(key.upper()) or plain).lower() != plain]
    eight_bits = imd.get("BITSPERPIXEL") == "8"
    factors = None if altered else _calibration(product, imd, sensor, bands)
    sun = product.sun_elevation("meanSunEl", imd.get("MEANSUNEL", "SUNEL"))
    size = imd.get("MEANPRODUCTGSD", "PRODUCTGSD", "MEANCOLLECTEDGSD")
    size_m = product.number("meanProductGSD", size, 0) if size else None
    cube = product.check_image(product.open_image(), [len(bands)], ["uint8" if eight_bits else "uint16"])
    return product.describe(
        cube,
        note=f"The bands, the sun{'' if altered else ' and the calibration'} are as {product.metadata} gives them.",
        warnings=tuple(
            f"{key} is {imd.get(key.upper())}: the values may not be linear in radiance, so no calibration is used."
            for key in altered
        ),
        sensor=sensor,
        calibration=factors,
        sun_elevation=sun,
        date=read_date(imd.get("FIRSTLINETIME", "EARLIESTACQTIME")),
        pixel_size=cube.meta.pixel_size or size_m,
        saturation=255 if eight_bits else None if altered else SWIR_TOP if "S8" in bands else VISIBLE_TOP,
        **band_facts(table, bands),
    )


def _calibration(product: Product, imd: Groups, sensor: str, bands: Sequence[str]) -> Calibration:
    """L = gain × DN × absCalFactor / effectiveBandwidth + offset."""
    gains, offsets = ADJUSTMENTS[sensor]
    pairs = []
    for band in bands:
        group, place = imd.groups[f"BAND_{band}"], band_table(sensor).band_names.index(band)
        factor = product.number(f"absCalFactor of BAND_{band}", group.get("ABSCALFACTOR"), 0)
        width = product.number(f"effectiveBandwidth of BAND_{band}", group.get("EFFECTIVEBANDWIDTH"), 0, 1)
        pairs.append((gains[place] * factor / width, offsets[place]))
    return calibration(pairs, WATTS)


VENDOR = Vendor(
    title="WorldView",
    metadata=re.compile(r"(?i)(?!.*\d-P\d[A-Z]{2}-)(?P<id>.+)\.IMD"),  # not the panchromatic product beside it
    parts=r"\.(RPB|TIL|XML|ATT|EPH|GEO|STE)|-BROWSE\.JPG|_README\.TXT",
    open=_open,
    images=_images,
    signature=r"absCalFactor\s*=",
)
