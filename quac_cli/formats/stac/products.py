"""What a STAC item says of its product: the level, the sensor, and the meaning of the stored values."""

import re

import numpy as np

from quac_cli.formats.metadata.facts import Facts, Units
from quac_cli.formats.metadata.units import stated_units
from quac_cli.formats.stac.bands import Fields
from quac_cli.messages.deliveries import item_scales_ignored
from quac_cli.model.choices import REFLECTANCE
from quac_cli.model.message import MessageLog

LEVEL2 = re.compile(r"(?i)MSIL?2A|(?<![a-z0-9])(L2A|L2SP|L2SR|SR|HLS[._]?[LS]30)(?![a-z0-9])")
SENTINEL2_LEVEL1 = re.compile(r"(?i)MSIL?1C|sentinel-(s2|2)-l1c")
LEVEL_KEYS = ("processing:level", "landsat:correction", "s2:product_type", "product:type")
MOST_SCALE_RATIO = 100  # between two bands of one image
SENTINEL2_SCALE, SENTINEL2_OFFSET = 1e-4, -0.1
FIRST_BASELINE_WITH_OFFSET = 4


def level2_mark(item: Fields) -> str | None:
    """Return the word by which an item says that it is corrected already, if it does."""
    found = LEVEL2.search(_product_words(item))
    return found[0] if found else None


def sensor_name(item: Fields) -> str | None:
    """Return what an item calls its sensor: the platform, but for the MSS that flew beside another instrument."""
    properties = _properties(item)
    if re.search(r"(?i)\bmss\b", str(properties.get("instruments") or properties.get("eo:instrument"))):
        return "MSS"
    platform = properties.get("platform") or properties.get("eo:platform")
    return None if platform is None else str(platform)


def value_facts(item: Fields, bands: list[Fields], are_counts: bool, log: MessageLog) -> Facts:
    """Return the scales and the units. `are_counts` is true if the files hold integers and state no scaling.

    Catalogues often state scales and units that cannot be right, so they count only where all bands agree.
    """
    scales = [float(band["scale"]) for band in bands if band.get("scale")]
    if scales and (len(scales) < len(bands) or max(scales) > MOST_SCALE_RATIO * min(scales)):
        log.append(item_scales_ignored())
        return Facts()
    offsets = [float(band.get("offset") or 0) for band in bands]
    if not scales and are_counts and (baseline := _sentinel2_baseline(item)) is not None:
        scales = [SENTINEL2_SCALE] * len(bands)
        offsets = [SENTINEL2_OFFSET if baseline >= FIRST_BASELINE_WITH_OFFSET else 0] * len(bands)
    units = _units(item, bands, is_scaled=bool(scales))
    if not scales:
        return Facts(units=units)
    offsets = [0 if _has_lost_offset(item, band) else offset for band, offset in zip(bands, offsets, strict=True)]
    return Facts(scale=np.nan_to_num(scales), offset=np.nan_to_num(offsets), units=units)


def _properties(item: Fields) -> Fields:
    return item.get("properties") or {}


def _product_words(item: Fields) -> str:
    """Join the fields in which catalogues name the product."""
    marks = [item.get("id"), item.get("collection"), *map(_properties(item).get, LEVEL_KEYS)]
    return " ".join(map(str, filter(None, marks)))


def _sentinel2_baseline(item: Fields) -> float | None:
    """Return the processing baseline, such as 5.1, if the item is of a Sentinel-2 product and states it."""
    properties = _properties(item)
    stated = properties.get("s2:processing_baseline")
    if stated is None and str(properties.get("product:type")).startswith("S2MSI"):
        stated = properties.get("processing:version")
    return float(str(stated)) if re.fullmatch(r"\d\d?(\.\d+)?", str(stated)) else None


def _has_lost_offset(item: Fields, band: Fields) -> bool:
    """Tell whether Earth Search took the offset off a band's pixels. It states the offset all the same.

    That concerns its own GeoTIFFs, and not ESA's JPEG 2000 files beside them.
    """
    is_flagged = str(_properties(item).get("earthsearch:boa_offset_applied")).lower() == "true"
    return is_flagged and not band["href"].partition("?")[0].lower().endswith(".jp2")


def _units(item: Fields, bands: list[Fields], is_scaled: bool) -> Units | None:
    """Return the units at the sensor, as all bands state them or as the product implies them."""
    if level2_mark(item):
        return None
    stated = {band.get("unit") for band in bands}
    if len(stated) == 1 and (found := stated_units(str(stated.pop()))):
        return Units(*found)
    return Units(REFLECTANCE) if is_scaled and SENTINEL2_LEVEL1.search(_product_words(item)) else None
