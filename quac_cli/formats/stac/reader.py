"""Reading a STAC item: its assets of spectral bands as one cube, or its facts for the image that it lies beside."""

import json
import re
import sys
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote, urljoin, urlsplit

import numpy as np

from quac_cli.catalog.matching import widths_if_overstated
from quac_cli.errors import InputError
from quac_cli.formats.cube import Cube, CubeView, OpenRequest
from quac_cli.formats.cube.band_files import FileBand, relative_file, stack_files, without_clouds
from quac_cli.formats.cube.cloud_masks import CLEAR_TESTS, mask_kind
from quac_cli.formats.metadata import Metadata, level2_error
from quac_cli.formats.metadata.envi_keys import read_number
from quac_cli.formats.metadata.facts import Facts, Number, read_acquisition
from quac_cli.formats.metadata.times import read_moment
from quac_cli.formats.metadata.units import in_nanometres
from quac_cli.formats.stac.bands import Fields, file_name, resolve_band_indices, stac_wavelengths
from quac_cli.formats.stac.products import level2_mark, sensor_name, value_facts
from quac_cli.messages.deliveries import assets_chosen
from quac_cli.messages.reflectance import cloud_mask_not_read
from quac_cli.messages.sensor import widths_from_sensor
from quac_cli.model.geometry import is_possible
from quac_cli.model.message import MessageLog
from quac_cli.model.paths import Url, as_source, is_url
from quac_cli.text_files import read_text

NO_DATA_ROLES = {"overview", "thumbnail", "visual", "metadata", "cloud", "cloud-shadow", "snow-ice", "data-mask"}
IMAGE_TYPE = re.compile(r"(?i)tiff|jp2|\.(tif|img|hdr|bsq|bil|bip)$")
LONGEST_UM = 2.6  # of a band of reflected light


class Asset(NamedTuple):
    """One of an item's images."""

    key: str
    href: str
    bands: list[Fields]  # all that the item says of each, without the extensions' prefixes

    @property
    def centres(self) -> list[float]:
        """The wavelengths, in µm, of those bands that have one."""
        return [float(band["center_wavelength"]) for band in self.bands if band.get("center_wavelength")]


def open_item(request: OpenRequest, text: str | None = None) -> Cube:
    """Open the spectral assets of an item as one cube. `text` is the item, if it has been downloaded."""
    path = request.path
    text = read_text(path) if text is None else text
    try:
        item = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not whole JSON; it may be truncated or damaged ({error}).") from None
    if not isinstance(item, dict) or not isinstance(item.get("assets"), dict) or item.get("type") == "Collection":
        raise InputError(f"{path} is not a STAC item with assets. From a search or a catalogue, name one of its items.")
    try:
        with ExitStack() as on_failure:
            cube = _open_assets(request, item, on_failure)
            on_failure.pop_all()
    except (TypeError, ValueError, AttributeError, KeyError) as error:
        raise InputError(f"{path} is not a well-formed STAC item ({error}).") from None
    return cube


def asset_files(path: Path) -> list[Path]:
    """Return where each asset of an item would lie on this computer, even if others are malformed."""
    try:
        assets = json.loads(read_text(path))["assets"].values()
    except (InputError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return []
    sources = []
    for asset in assets:
        with suppress(InputError, OSError, ValueError, LookupError, TypeError, AttributeError):
            sources.append(_source(path, asset["href"]))
    return [source for source in sources if not isinstance(source, Url)]


def read_sidecar(sidecar: Path, image: Metadata, log: MessageLog) -> Facts:
    """Return the wavelengths, the time and the angles that an item states for the image that it lies beside.

    Other JSON states nothing, and is refused only if its name says that it is an item.
    """
    if (item := _item_with_bands(sidecar)) is None:
        if sidecar.name.lower().endswith(".stac.json"):
            raise InputError(f"{sidecar} is not a STAC item with a list of bands.")
        return Facts()
    try:
        bands = stac_wavelengths(item, image.path.name, image.band_names, log, any_asset=False)
    except ValueError as error:
        raise InputError(f"{sidecar}: {error}.") from None
    return _scene_facts(item).filled_from(_spectral_facts(item, *bands, log))


def _item_with_bands(path: Path) -> Fields | None:
    """Read a file, if it is JSON that lists bands for the whole item or for an asset."""
    try:
        item = dict(json.loads(read_text(path)))
        places = [item.get("properties", {}), *item.get("assets", {}).values()]
        return item if any(place.keys() & {"eo:bands", "bands"} for place in places) else None
    except (InputError, ValueError, TypeError, AttributeError, RecursionError):
        return None


def _scene_facts(item: Fields) -> Facts:
    """Return the time, the sun and the view in an item's properties."""
    properties = item.get("properties") or {}
    return read_acquisition(_time_of(properties))._replace(
        sun_elevation=_number(properties.get("view:sun_elevation", properties.get("eo:sun_elevation"))),
        sun_azimuth=_number(properties.get("view:sun_azimuth", properties.get("eo:sun_azimuth"))),
        view_zenith=_number(properties.get("view:incidence_angle")),
        view_azimuth=_towards_sensor(_number(properties.get("view:azimuth"))),
    )


def _time_of(properties: Fields) -> str:
    """Return when an item was acquired. The start of a range serves, unless the range is that of a composite."""
    if properties.get("datetime") is not None:
        return str(properties["datetime"])
    start, end = (str(properties.get(key) or "") for key in ("start_datetime", "end_datetime"))
    first, last = read_moment(start)[0], read_moment(end)[0]
    return "" if first and last and (last - first).days > 1 else start


def _towards_sensor(azimuth: Number) -> Number:
    """Turn STAC's view azimuth, from the point below the platform to the scene, into ours, from the scene back.

    An impossible one stays as it is, so that its warning quotes it.
    """
    return (azimuth + 180) % 360 if isinstance(azimuth, float) and is_possible("view_azimuth", azimuth) else azimuth


def _number(value: object) -> Number:
    """Return the number in a field, which some catalogues write as text."""
    if value is None:
        return None
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= sys.float_info.max:
        return float(value)
    return read_number(str(value))


def _spectral_facts(item: Fields, centres: list[float], widths: list[float], log: MessageLog) -> Facts:
    """Return the bands' centres and widths as facts, unless no band has a centre."""
    if not any(centres):
        return Facts()
    bands = in_nanometres(np.array(centres), np.array(widths))
    sensor = sensor_name(item) or ""
    if bands and (narrower := widths_if_overstated(bands, sensor)) is not None:
        log.append(widths_from_sensor(sensor))
        return Facts(wavelengths=bands.centres, fwhm=narrower)
    return Facts(wavelengths=np.array(centres), fwhm=np.array(widths))


def _open_assets(request: OpenRequest, item: Fields, opened: ExitStack) -> Cube:
    """Open and stack an item's assets, and put each on `opened`."""
    path = request.path
    resolve_band_indices(item)
    level2 = level2_mark(item)
    if level2 and not request.corrected:
        raise level2_error(path, level2)
    assets = _chosen_assets(path, item)
    bands: list[FileBand] = []
    for asset in assets:
        cube = opened.enter_context(request.open_part(_source(path, asset.href)))
        bands += _bands_of(path, asset, cube, unnamed=asset.key if len(assets) > 1 else "")
    log: MessageLog = [assets_chosen(tuple(asset.key for asset in assets))]
    facts = _scene_facts(item)._replace(sensor=sensor_name(item))
    facts = facts.filled_from(_spectral_facts(item, *_wavelengths(item, assets, bands[0].cube.meta, log), log))
    facts = facts.filled_from(_value_facts(item, assets, bands, log))
    cube = stack_files(path, "STAC item", bands, facts)
    if request.corrected:
        cube = _with_cloud_mask(request, item, cube, opened, log)
    meta = replace(cube.meta, surface_reflectance=cube.meta.surface_reflectance or bool(level2))
    return CubeView(cube, meta.with_messages(*log))


def _with_cloud_mask(request: OpenRequest, item: Fields, cube: Cube, opened: ExitStack, log: MessageLog) -> Cube:
    """Lay the best of an item's cloud masks over its bands. A Level-2 item gets a warning if none can be read."""
    path = request.path
    masks = _cloud_masks(item)
    cause = "It has no asset SCL, QA_PIXEL or Fmask."
    if masks:
        kind, href = masks[0]
        try:
            return without_clouds(cube, opened.enter_context(request.open_part(_source(path, href))), kind)
        except InputError as error:
            cause = str(error)
    if masks or level2_mark(item):
        log.append(cloud_mask_not_read(path.name, cause))
    return cube


def _cloud_masks(item: Fields) -> list[tuple[str, str]]:
    """Return the kind and the address of each cloud mask: the best kind first, then GeoTIFF, then the finest."""
    found = []
    for key, fields in sorted(item["assets"].items()):  # as in SCL_20m, SCL_60m
        name = file_name(fields["href"])
        kind = mask_kind(key) or ("" if any(_asset(key, fields).centres) else mask_kind(name))
        if kind and _is_image(fields):
            found.append((kind, fields["href"]))
    return sorted(found, key=lambda mask: (list(CLEAR_TESTS).index(mask[0]), "jp2" in mask[1].lower()))


def _chosen_assets(path: Path, item: Fields) -> list[Asset]:
    """Return the asset with all the bands, or else one for each in order of wavelength."""
    images = [_asset(key, fields) for key, fields in item["assets"].items() if _is_data_image(key, fields)]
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
        keys = ", ".join(asset.key for asset in fullest)
        found = f"several images ({keys})" if fullest else "no GeoTIFF or JPEG 2000 image"
        raise InputError(f"{path} has {found} among its assets. Name the image itself.")
    return fullest


def _is_data_image(key: str, fields: Fields) -> bool:
    """Tell whether an asset is an image that is neither a preview nor a mask."""
    return _is_image(fields) and not mask_kind(key) and NO_DATA_ROLES.isdisjoint([key, *fields.get("roles", ())])


def _is_image(fields: Fields) -> bool:
    return any(IMAGE_TYPE.search(str(text)) for text in (fields.get("type"), fields["href"]))


def _asset(key: str, asset: Fields) -> Asset:
    """Gather what an asset says of each band.

    STAC 1.0 has two parallel lists; 1.1 has one, and what all bands share may stand on the asset.
    """

    def plain(fields: Fields) -> Fields:
        return {name.rpartition(":")[2]: value for name, value in fields.items()}

    lists = [asset[name] for name in ("bands", "eo:bands", "raster:bands") if asset.get(name)]
    bands = [plain(asset) | {"name": None} for _ in range(max(map(len, lists), default=0))]
    for entries in lists:
        for band, entry in zip(bands, entries, strict=False):
            band.update(plain(entry))
    return Asset(key, asset["href"], bands)


def _source(item: Path, href: str) -> Path:
    """Return the path or the Url of an asset. An item from the web can name nothing on this computer."""
    if isinstance(item, Url):
        href = urljoin(item.address, href)
    elif href.startswith("file://") or not is_url(href):
        from urllib.request import url2pathname  # slow to load, and an item beside an image needs none of it

        local = url2pathname(urlsplit(href).path) if href.startswith("file://") else href
        return relative_file(item.parent, local if (item.parent / local).exists() else unquote(local))
    source = as_source(href.replace(" ", "%20"))
    if not isinstance(source, Url):
        raise ValueError(f"{href.partition('?')[0][:80]} is no address on the web")
    return source


def _bands_of(path: Path, asset: Asset, cube: Cube, unnamed: str) -> list[FileBand]:
    """Return the bands of an open asset, named by its file, else by the item, else as `unnamed`."""
    count = cube.meta.count
    if len(asset.bands) not in (0, count):
        raise InputError(f"{path} lists {len(asset.bands)} bands for its asset {asset.key}, which has {count}.")
    names = cube.meta.band_names or [str(band.get("name") or "") for band in asset.bands] or [""] * count
    return [FileBand(cube, index, name or unnamed) for index, name in enumerate(names)]


def _wavelengths(
    item: Fields, assets: list[Asset], first: Metadata, log: MessageLog
) -> tuple[list[float], list[float]]:
    """Return the centres and widths of the chosen assets' bands. `first` is the first asset's image."""
    if len(assets) == 1:
        return stac_wavelengths(item, file_name(assets[0].href), first.band_names, log, any_asset=False)
    bands = [asset.bands[0] for asset in assets]
    centres = [float(band.get("center_wavelength") or 0) for band in bands]
    return centres, [float(band.get("full_width_half_max") or 0) for band in bands]


def _value_facts(item: Fields, assets: list[Asset], bands: list[FileBand], log: MessageLog) -> Facts:
    """Return the no-data value, the scales and the units of the chosen assets' bands."""
    stated = [band for asset in assets for band in asset.bands]
    metas = [band.cube.meta for band in bands]
    are_counts = all(meta.dtype.kind in "iu" and not meta.calibration for meta in metas)
    nodata = next((band["nodata"] for band in stated if band.get("nodata") is not None), None)
    return value_facts(item, stated, are_counts, log)._replace(nodata=_number(nodata))
