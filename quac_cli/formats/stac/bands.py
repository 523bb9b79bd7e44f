"""The wavelengths in a STAC item's `eo:bands` or `bands`, in the order of an image's bands."""

from collections.abc import Sequence
from string import ascii_letters
from typing import Any

from quac_cli.catalog.band_names import band_number
from quac_cli.formats.metadata.band_order import band_order, counts_rows, order_by_names, order_warnings
from quac_cli.model.message import MessageLog

Fields = dict[str, Any]  # an object in the item's JSON

NO_BANDS = "it is not a STAC item with a list of bands"


def stac_wavelengths(
    item: Any, file: str, names: Sequence[str] | None, log: MessageLog, any_asset: bool = True
) -> tuple[list[float], list[float]]:
    """Return the centres and widths for the image with this file name and these band names; 0 where a band has none.

    Without `any_asset`, the lists of other files are not used. A doubtful order gets a warning. Raises ValueError.
    """
    try:
        if isinstance(item, dict):
            resolve_band_indices(item)
        bands = _bands_for(item, file, names, any_asset, log)
        return _centres(bands), [float(_field(band, "full_width_half_max") or 0) for band in bands]
    except (TypeError, AttributeError, KeyError, OverflowError):
        raise ValueError(NO_BANDS) from None


def file_name(href: str) -> str:
    """Return the name of the file at an asset's address."""
    return href.partition("?")[0].rpartition("/")[2]


def resolve_band_indices(item: Fields) -> None:
    """Put the bands themselves into the assets of an older item, which give their places in the item's list.

    Raises ValueError.
    """
    listed = (item.get("properties") or {}).get("eo:bands") or []
    for key, asset in item.get("assets", {}).items():
        places = asset.get("eo:bands")
        if not places or not all(isinstance(place, int) for place in places):
            continue
        if not all(0 <= place < len(listed) for place in places):
            raise ValueError(f"its asset {key} refers to a band that its eo:bands do not list")
        asset["eo:bands"] = [listed[place] for place in places]
        numbers = [band_number(name) for name in (key, str(listed[places[0]].get("name")))]
        if len(places) == 1 and all(numbers) and len({str(number).lstrip("0") for number in numbers}) > 1:
            raise ValueError(f"its asset {key} refers to the band {listed[places[0]]['name']}")


def _bands_for(item: Any, file: str, names: Sequence[str] | None, any_asset: bool, log: MessageLog) -> list[Fields]:
    """Return the list of the image's own asset, else that of the whole item, else those of the other assets."""
    item = {"bands": item} if isinstance(item, list) else item
    assets = [asset for asset in item.get("assets", {}).values() if _listed_bands(asset)]
    for asset in assets:
        if file_name(str(asset.get("href", ""))) == file:
            return _of_asset(_listed_bands(asset), names)
    for place in (item.get("properties", {}), item, item.get("summaries", {})):
        if bands := _listed_bands(place):
            log += order_warnings("the STAC item", _labels(bands), names, _centres(bands))
            return _in_order(bands, band_order(_labels(bands), names, _centres(bands)))
    return _of_assets([_listed_bands(asset) for asset in assets], names) if assets and any_asset else []


def _of_asset(bands: list[Fields], names: Sequence[str] | None) -> list[Fields]:
    """Order an asset's bands. It lists them as its file has them, such as B4, B3, B2, unless they are only counted."""
    labels = _labels(bands)
    own_names = labels[0]
    numbers = [name.lstrip(ascii_letters + " _") for name in own_names]
    is_sorted_as_text = own_names == sorted(own_names) and counts_rows(numbers)  # as in b1, b10, b2
    may_be_shuffled = is_sorted_as_text or all(map(str.isdigit, own_names))
    return _in_order(bands, band_order(labels, names) if may_be_shuffled else order_by_names(labels, names))


def _of_assets(lists: list[list[Fields]], names: Sequence[str] | None) -> list[Fields]:
    """Return the bands for an image that is no asset: a copy of the one with all the bands, or a stack of them."""
    fullest = max(lists, key=len)
    bands = list({_field(band, "center_wavelength"): band for listed in lists for band in listed}.values())
    if len(bands) <= len(fullest):
        return _of_asset(fullest, names)
    if order := band_order(_labels(bands), names):
        return _in_order(bands, order)
    raise ValueError("its bands lie in several assets, and their names do not tell their order in the image")


def _listed_bands(place: Fields) -> list[Fields]:
    """Return the bands that an item or an asset lists, if any of them has a wavelength."""
    bands = place.get("eo:bands") or place.get("bands") or []
    return bands if any(_field(band, "center_wavelength") for band in bands) else []


def _field(band: Fields, key: str) -> Any:
    """Return a field under its name in STAC 1.0 or in 1.1."""
    return band.get(key) or band.get(f"eo:{key}")


def _centres(bands: list[Fields]) -> list[float]:
    return [float(_field(band, "center_wavelength") or 0) for band in bands]


def _labels(bands: list[Fields]) -> list[list[str]]:
    """Return the bands' names and their common names, as two columns."""
    return [[str(_field(band, key) or "") for band in bands] for key in ("name", "common_name")]


def _in_order(bands: list[Fields], order: list[int] | None) -> list[Fields]:
    return [bands[row] for row in order] if order else bands
