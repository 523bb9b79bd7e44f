"""The wavelengths in a STAC item's `eo:bands` or `bands`."""

from collections.abc import Sequence
from string import ascii_letters
from typing import Any

from quac_cli.formats.tables.band_order import band_order, counts_rows, order_by_names, order_warnings

Band = dict[str, Any]

NO_BANDS = "it is not a STAC item with a list of bands"
_KEYS = ("center_wavelength", "full_width_half_max")


def stac_wavelengths(
    item: Any, file: str, names: Sequence[str] | None, warnings: list[str], any_asset: bool = True
) -> tuple[list[float], list[float]]:
    """Centres and widths for the image with this file name and these band names; 0 for a band that has none.

    Without `any_asset`, the lists of other files are not used. A doubtful order adds to `warnings`. Raises ValueError.
    """
    try:
        bands = _bands_of(item, file, names, any_asset, warnings)
        centres, widths = ([float(_field(band, key) or 0) for band in bands] for key in _KEYS)
    except (TypeError, AttributeError, OverflowError):
        raise ValueError(NO_BANDS) from None
    return centres, widths


def _field(band: Band, key: str) -> Any:
    return band.get(key) or band.get(f"eo:{key}")


def _listed(place: dict[str, Any]) -> list[Band]:
    bands = place.get("eo:bands") or place.get("bands") or []
    return bands if any(_field(band, _KEYS[0]) for band in bands) else []


def _labels(bands: list[Band]) -> list[list[str]]:
    return [[str(_field(band, key) or "") for band in bands] for key in ("name", "common_name")]


def _bands_of(item: Any, file: str, names: Sequence[str] | None, any_asset: bool, warnings: list[str]) -> list[Band]:
    item = {"bands": item} if isinstance(item, list) else item
    assets = [asset for asset in item.get("assets", {}).values() if _listed(asset)]
    for asset in assets:
        if str(asset.get("href", "")).partition("?")[0].rpartition("/")[2] == file:
            return _of_asset(_listed(asset), names)
    for place in (item.get("properties", {}), item, item.get("summaries", {})):
        if bands := _listed(place):
            centres = [float(_field(band, _KEYS[0]) or 0) for band in bands]
            warnings += order_warnings("the STAC item", _labels(bands), names, centres)
            return _in_order(bands, band_order(_labels(bands), names, centres))
    return _of_assets([_listed(asset) for asset in assets], names) if assets and any_asset else []


def _of_asset(bands: list[Band], names: Sequence[str] | None) -> list[Band]:
    """An asset lists its bands as its file has them, such as B4, B3, B2, unless their numbers only count them."""
    labels = _labels(bands)
    as_text = labels[0] == sorted(labels[0]) and counts_rows(
        [label.lstrip(ascii_letters + " _") for label in labels[0]]
    )
    shuffled = as_text or all(map(str.isdigit, labels[0]))
    return _in_order(bands, band_order(labels, names) if shuffled else order_by_names(labels, names))


def _of_assets(lists: list[list[Band]], names: Sequence[str] | None) -> list[Band]:
    """For an image that is none of the assets: a copy of the one with all the bands, or a stack of them."""
    fullest = max(lists, key=len)
    bands = list({_field(band, _KEYS[0]): band for listed in lists for band in listed}.values())
    if len(bands) <= len(fullest):
        return _of_asset(fullest, names)
    if order := band_order(_labels(bands), names):
        return _in_order(bands, order)
    raise ValueError("its bands lie in several assets, and their names do not tell their order in the image")


def _in_order(bands: list[Band], order: list[int] | None) -> list[Band]:
    return [bands[row] for row in order] if order else bands
