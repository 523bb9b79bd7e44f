"""The many places where a GeoTIFF keeps its wavelengths, its calibration and the user's tags."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from quac_cli.formats.gdal import Dataset
from quac_cli.formats.metadata import Metadata
from quac_cli.formats.metadata.envi_header import Header, normal_key
from quac_cli.formats.metadata.facts import Facts, read_units
from quac_cli.formats.metadata.output_keys import own_description, own_tags

DOMAINS = ("IMAGERY", None, "ENVI")  # of tags; a later one comes before an earlier

# A band's own keys, best first: GDAL rounds the IMAGERY ones to 1 nm when it derives them.
_BAND_KEYS = {
    "wavelength": ("wavelength", "central wavelength um", "center wavelength", "central wavelength"),
    "fwhm": ("fwhm", "fwhm um", "full width half max", "bandwidth"),
    "bbl": ("bbl",),
}
# GDAL copies these from an ENVI source as they were, even when it rescales or moves the pixels.
_STALE_KEYS = ("map info", "geo points", "rpc info", "pixel size", "x start", "data ignore value", "band names")


def text_keys(dataset: Dataset) -> dict[str, str]:
    """Gather the text tags of the image and of its bands under ENVI's keys."""
    keys = {key: value for key, value in _tags_of(dataset, 0).items() if key not in _STALE_KEYS}
    bands = [_tags_of(dataset, band) for band in dataset.indexes]
    for key, spellings in _BAND_KEYS.items():
        # A band's own tags stay right when bands are dropped or reordered; the dataset's lists do not.
        if values := _joined(bands, spellings):
            keys[key] = values
    if unit := bands[0].get("wavelength units"):
        keys["wavelength units"] = unit
    return keys


def band_facts(dataset: Dataset) -> Facts:
    """Return the bands' colours, scales, offsets and unit, as GDAL holds them. They come before any text tag."""
    units = {unit for unit in dataset.units if unit}
    is_scaled = set(dataset.scales) != {1} or any(dataset.offsets)
    return Facts(
        colours=tuple(colour.name for colour in dataset.colorinterp),
        scale=np.array(dataset.scales, float) if is_scaled else None,
        offset=np.array(dataset.offsets, float) if is_scaled else None,
        units=read_units(units.pop()) if len(units) == 1 else None,
    )


def with_own_tags(meta: Metadata, dataset: Dataset) -> Metadata:
    """Add the description and the tags that an output keeps."""
    tags = dataset.tags(ns="ENVI") | dataset.tags()
    described = [tags.get(key, "") for key in ("TIFFTAG_IMAGEDESCRIPTION", "DESCRIPTION", "Description", "description")]
    band_tags = tuple(own_tags(dataset.tags(band)) for band in dataset.indexes)
    return replace(meta, description=own_description(described), tags=own_tags(tags), band_tags=band_tags)


def _tags_of(dataset: Dataset, band: int) -> dict[str, str]:
    """Return the tags of a band in all domains, as a header would have them. Band 0 is the whole image."""
    domains: list[Mapping[str, str]] = [dataset.tags(band, ns=domain) for domain in DOMAINS]
    return {normal_key(key): value.strip().strip("{}").strip() for tags in domains for key, value in tags.items()}


def _joined(bands: Sequence[Header], spellings: Sequence[str]) -> str | None:
    """Join the bands' tags into a list, under whichever spelling most of them have.

    Half of the bands must have it, since alpha and quality bands do not. One is enough to mark a bad band.
    """
    key = max(spellings, key=lambda key: sum(key in band for band in bands))
    fewest, absent = (1, "1") if key == "bbl" else (len(bands) / 2, "0")
    if sum(key in band for band in bands) < fewest:
        return None
    words = {"true": "1", "false": "0"}
    values = [(band.get(key, "").lower().split() or [absent])[0].removesuffix("nm") for band in bands]
    return ", ".join(words.get(value, value) for value in values)
