"""A STAC item: its assets of spectral bands as one cube, with the time, the sun and the view that it states."""

from __future__ import annotations

import json
import re
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote, urljoin, urlsplit

from quac_cli.errors import InputError
from quac_cli.formats.cube import Cube
from quac_cli.formats.deliveries.product import level2_error
from quac_cli.formats.images import open_image
from quac_cli.formats.stacks.bands import Band, listed, stacked
from quac_cli.formats.tables.stac_bands import stac_wavelengths
from quac_cli.formats.units import stated_units
from quac_cli.model.source import Url, as_source, is_url

NO_DATA_ROLES = {"overview", "thumbnail", "visual", "metadata", "cloud", "cloud-shadow", "snow-ice", "data-mask"}
IMAGE_TYPE = re.compile(r"(?i)tiff|jp2|\.(tif|img|hdr|bsq|bil|bip)$")
LEVEL2 = re.compile(r"(?i)MSIL2A|(?<![a-z0-9])(L2A|L2SP|L2SR|SR)(?![a-z0-9])")
LONGEST_UM = 2.6
MOST_SCALE_RATIO = 100  # between two bands of one image
PROPERTIES = {
    "acquisition time": ("datetime", "start_datetime"),
    "sun elevation": ("view:sun_elevation",),
    "sun azimuth": ("view:sun_azimuth",),
    "view zenith": ("view:incidence_angle",),
    "view azimuth": ("view:azimuth",),
    "sensor type": ("platform",),
}


class Asset(NamedTuple):
    key: str
    href: str
    bands: list[dict[str, Any]]  # all that the item says of each, without the extensions' prefixes

    @property
    def centres(self) -> list[float]:
        return [float(band["center_wavelength"]) for band in self.bands if band.get("center_wavelength")]


def open_item(path: Path, text: str, corrected: bool) -> Cube:
    try:
        item = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not whole JSON; it may be truncated or damaged ({error}).") from None
    if not isinstance(item, dict) or not isinstance(item.get("assets"), dict) or item.get("type") == "Collection":
        raise InputError(f"{path} is not a STAC item with assets. From a search or a catalogue, name one of its items.")
    try:
        with ExitStack() as on_failure:
            cube = _open(path, item, corrected, on_failure)
            on_failure.pop_all()
    except (TypeError, ValueError, AttributeError, KeyError) as error:
        raise InputError(f"{path} is not a well-formed STAC item ({error}).") from None
    return cube


def _open(path: Path, item: dict[str, Any], corrected: bool, stack: ExitStack) -> Cube:
    properties = item.get("properties") or {}
    marks = (
        item.get("id"),
        item.get("collection"),
        *(properties.get(key) for key in ("processing:level", "landsat:correction", "s2:product_type")),
    )
    level2 = LEVEL2.search(" ".join(map(str, filter(None, marks))))
    if level2 and not corrected:
        raise level2_error(path, level2[0])
    assets, bands, warnings = _chosen(path, item), list[Band](), list[str]()
    for asset in assets:
        cube = stack.enter_context(_open_asset(path, asset.href))
        if len(asset.bands) not in (0, cube.meta.count):
            raise InputError(
                f"{path} lists {len(asset.bands)} bands for its asset {asset.key}, which has {cube.meta.count}."
            )
        names = cube.meta.band_names or [str(band.get("name") or "") for band in asset.bands] or [""] * cube.meta.count
        bands += [Band(cube, index, name or asset.key * (len(assets) > 1)) for index, name in enumerate(names)]
    header = {
        key: next((str(properties[one]) for one in keys if properties.get(one) is not None), "")
        for key, keys in PROPERTIES.items()
    }
    header |= _wavelengths(item, assets, bands, warnings) | _values(
        [one for asset in assets for one in asset.bands], bool(level2), warnings
    )
    cube = stacked(path, "STAC item", bands, {key: value for key, value in header.items() if value})
    meta = cube.meta.noted(f"The bands are those of the item's asset(s) {', '.join(asset.key for asset in assets)}.")
    cube.meta = replace(
        meta, warnings=(*meta.warnings, *warnings), surface_reflectance=meta.surface_reflectance or bool(level2)
    )
    return cube


def _chosen(path: Path, item: dict[str, Any]) -> list[Asset]:
    """The asset with all the bands, or else one for each."""
    images = [
        _asset(key, one)
        for key, one in item["assets"].items()
        if any(IMAGE_TYPE.search(str(text)) for text in (one.get("type"), one["href"]))
        and NO_DATA_ROLES.isdisjoint([key, *one.get("roles", ())])
    ]
    images.sort(key=lambda asset: "jp2" in asset.href.lower())  # some catalogues have each band twice
    single = {
        asset.centres[0]: asset
        for asset in reversed(images)
        if len(asset.centres) == 1 and asset.centres[0] < LONGEST_UM
    }
    most = max((len(asset.centres) for asset in images), default=0)
    if len(single) >= max(most, 2):
        return [single[centre] for centre in sorted(single)]
    fullest = [asset for asset in images if len(asset.centres) == most]
    if len(fullest) != 1:
        found = (
            f"several images ({', '.join(asset.key for asset in fullest)})"
            if fullest
            else "no GeoTIFF or JPEG 2000 image"
        )
        raise InputError(f"{path} has {found} among its assets. Name the image itself.")
    return fullest


def _asset(key: str, asset: dict[str, Any]) -> Asset:
    """STAC 1.0 has two parallel lists; 1.1 has one, and what all bands share may stand on the asset."""

    def plain(fields: dict[str, Any]) -> dict[str, Any]:
        return {name.rpartition(":")[2]: value for name, value in fields.items()}

    lists = [asset[name] for name in ("bands", "eo:bands", "raster:bands") if asset.get(name)]
    bands = [plain(asset) | {"name": None} for _ in range(max(map(len, lists), default=0))]
    for entries in lists:
        for band, entry in zip(bands, entries, strict=False):
            band.update(plain(entry))
    return Asset(key, asset["href"], bands)


def _open_asset(item: Path, href: str) -> Cube:
    """An item from the web can name nothing on this computer."""
    source = as_source((urljoin(item.address, href) if isinstance(item, Url) else href).replace(" ", "%20"))
    if not isinstance(item, Url) and (href.startswith("file://") or not is_url(href)):
        local = urlsplit(href).path if href.startswith("file://") else href
        return open_image(item.parent / (local if (item.parent / local).exists() else unquote(local)))
    from quac_cli.formats.remote import download, open_downloaded

    assert isinstance(source, Url)
    return open_downloaded(download(source), source)


def _wavelengths(item: dict[str, Any], assets: list[Asset], bands: list[Band], warnings: list[str]) -> dict[str, str]:
    if len(assets) > 1:
        entries = [asset.bands[0] for asset in assets]
        centres, widths = (
            [float(one.get(key) or 0) for one in entries] for key in ("center_wavelength", "full_width_half_max")
        )
    else:
        file = assets[0].href.partition("?")[0].rpartition("/")[2]
        centres, widths = stac_wavelengths(item, file, bands[0].cube.meta.band_names, warnings, any_asset=False)
    return {"wavelength": listed(centres), "fwhm": listed(widths)} if any(centres) else {}


def _values(bands: list[dict[str, Any]], is_level2: bool, warnings: list[str]) -> dict[str, str]:
    """Catalogues often state scales and units that cannot be right, so they count only where all bands agree."""
    nodata = next((band["nodata"] for band in bands if band.get("nodata") is not None), "")
    scales, units = [float(band["scale"]) for band in bands if band.get("scale")], {band.get("unit") for band in bands}
    header = {"data ignore value": str(nodata)}
    if scales and (len(scales) < len(bands) or max(scales) > MOST_SCALE_RATIO * min(scales)):
        warnings.append(
            "The item's scales are incomplete or disagree between bands, so they and its units are ignored."
        )
        return header
    if scales:
        header |= {
            "data gain values": listed(scales),
            "data offset values": listed([band.get("offset") or 0 for band in bands]),
        }
    if len(units) == 1 and not is_level2 and stated_units(unit := str(units.pop())):
        header["data units"] = unit
    return header
