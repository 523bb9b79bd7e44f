"""The many places where a GeoTIFF keeps its wavelengths and calibration, gathered under ENVI's keys."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from quac_cli.errors import InputError
from quac_cli.formats.cube import Metadata
from quac_cli.formats.envi import provenance
from quac_cli.formats.envi.header import Header, normal_key, number, read_header
from quac_cli.formats.envi.own_tags import own_description, own_tags
from quac_cli.formats.gdal import Dataset
from quac_cli.formats.siblings import data_beside, existing, header_beside
from quac_cli.formats.tables.stac_bands import stac_wavelengths
from quac_cli.model.text import read_text

# A band's own keys, best first: GDAL rounds the IMAGERY ones to 1 nm when it derives them.
_BAND_KEYS = {
    "wavelength": ("wavelength", "central wavelength um", "center wavelength", "central wavelength"),
    "fwhm": ("fwhm", "fwhm um", "full width half max", "bandwidth"),
    "bbl": ("bbl",),
}
_SPECTRAL_KEYS = ("wavelength", "wavelength units", "fwhm", "bbl", "band names")
_STAC_FACTS = {
    "acquisition time": "datetime",
    "sun elevation": "view:sun_elevation",
    "sun azimuth": "view:sun_azimuth",
    "view zenith": "view:incidence_angle",
}
# GDAL copies these from an ENVI source as they were, even when it rescales or moves the pixels.
_STALE_KEYS = ("map info", "geo points", "rpc info", "pixel size", "x start", "data ignore value", "band names")


def _normal(*domains: Mapping[str, str]) -> dict[str, str]:
    return {normal_key(key): value.strip().strip("{}").strip() for tags in domains for key, value in tags.items()}


def _listed(values: Iterable[object]) -> str:
    return ", ".join(map(str, values))


def tags_as_header(dataset: Dataset) -> dict[str, str]:
    header = _normal(dataset.tags(ns="IMAGERY"), dataset.tags(), dataset.tags(ns="ENVI"))
    header = {key: value for key, value in header.items() if key not in _STALE_KEYS}
    bands = [_normal(*(dataset.tags(band, ns=ns) for ns in ("IMAGERY", None, "ENVI"))) for band in dataset.indexes]
    for key, spellings in _BAND_KEYS.items():
        # A band's own tags stay right when bands are dropped or reordered; the dataset's lists do not.
        if values := _per_band(bands, spellings, "1" if key == "bbl" else "0"):
            header[key] = values
    if unit := bands[0].get("wavelength units"):
        header["wavelength units"] = unit
    if set(dataset.scales) != {1} or any(dataset.offsets):
        header |= {"data gain values": _listed(dataset.scales), "data offset values": _listed(dataset.offsets)}
    units = {unit for unit in dataset.units if unit}
    if len(units) == 1:
        header["data units"] = units.pop()
    return header


def with_own_tags(meta: Metadata, dataset: Dataset) -> Metadata:
    """Add the description and the tags that an output keeps."""
    tags = dataset.tags(ns="ENVI") | dataset.tags()
    described = [tags.get(key, "") for key in ("TIFFTAG_IMAGEDESCRIPTION", "DESCRIPTION", "Description", "description")]
    band_tags = tuple(own_tags(dataset.tags(band)) for band in dataset.indexes)
    return replace(meta, description=own_description(described), tags=own_tags(tags), band_tags=band_tags)


def _per_band(bands: Sequence[Header], spellings: Sequence[str], absent: str) -> str | None:
    """The list under whichever spelling most bands have, if most do. Alpha and quality bands have none."""
    key = max(spellings, key=lambda key: sum(key in band for band in bands))
    found = sum(key in band for band in bands)
    if found < (1 if key == "bbl" else len(bands) / 2):
        return None
    words = {"true": "1", "false": "0"}
    values = [(band.get(key, "").lower().split() or [absent])[0].removesuffix("nm") for band in bands]
    return _listed(words.get(value, value) for value in values)


def sidecar_files(path: Path) -> list[Path]:
    """What GDAL reads along with an image."""
    names = [path.name + suffix for suffix in (".aux.xml", ".msk", ".ovr")]
    names += [path.stem + suffix for suffix in (".tfw", ".wld", ".j2w", ".rpb", "_rpc.txt", "_RPC.txt")]
    return existing(path.parent, names)


def with_sidecars(meta: Metadata, tags: dict[str, str], path: Path) -> tuple[Metadata, dict[str, str]]:
    """Add what an ENVI header or a STAC item beside the image says. The image's own tags come first."""
    if provenance.decode(tags):  # our outputs describe themselves: anything beside one is another file's
        return meta, tags
    header = header_beside(path)
    for sidecar in filter(None, [header, *existing(path.parent, [f"{path.stem}.stac.json", f"{path.stem}.json"])]):
        doubts: list[str] = []
        try:
            entries = _envi_sidecar(sidecar, meta) if sidecar == header else _stac_sidecar(sidecar, meta, doubts)
        except InputError as error:
            meta = replace(meta, files=(*meta.files, sidecar), warnings=(*meta.warnings, f"{error} It is ignored."))
            continue
        if "wavelength" in tags:
            entries.pop("wavelength units", None)
        elif "wavelength" in entries:
            note = f"The wavelengths are taken from {sidecar.name}."
            meta = replace(meta, notes=(*meta.notes, note), warnings=(*meta.warnings, *doubts))
        if entries:
            meta, tags = replace(meta, files=(*meta.files, sidecar)), entries | tags
    return meta, tags


def _envi_sidecar(sidecar: Path, meta: Metadata) -> dict[str, str]:
    header = read_header(sidecar)
    sizes = {"samples": meta.samples, "lines": meta.lines, "bands": meta.count}
    wrong = [key for key, size in sizes.items() if number(header, key) not in (None, size)]
    if provenance.decode(header):
        return {}
    if "tif" not in header.get("file type", "").lower() and data_beside(sidecar):
        # It describes an ENVI twin of this image, whose values may be scaled otherwise.
        return {} if wrong else {key: header[key] for key in _SPECTRAL_KEYS if key in header}
    if wrong:
        raise InputError(f"{sidecar} gives other {' and '.join(wrong)} than {meta.path.name} has.")
    return header


def _stac_sidecar(sidecar: Path, meta: Metadata, warnings: list[str]) -> dict[str, str]:
    if (item := _stac_item(sidecar)) is None:
        if sidecar.name.lower().endswith(".stac.json"):
            raise InputError(f"{sidecar} is not a STAC item with a list of bands.")
        return {}
    try:
        centres, widths = stac_wavelengths(item, meta.path.name, meta.band_names, warnings, any_asset=False)
    except ValueError as error:
        raise InputError(f"{sidecar}: {error}.") from None
    properties = item.get("properties", {})
    entries = {key: str(properties[name]) for key, name in _STAC_FACTS.items() if properties.get(name) is not None}
    if isinstance(from_platform := properties.get("view:azimuth"), int | float):  # ours is from the ground
        entries["view azimuth"] = str((from_platform + 180) % 360)
    return entries | ({"wavelength": _listed(centres), "fwhm": _listed(widths)} if centres else {})


def _stac_item(path: Path) -> dict[str, Any] | None:
    """None unless the file is JSON that lists bands for the whole item or for an asset."""
    import json

    try:
        item = dict(json.loads(read_text(path)))
        places = [item.get("properties", {}), *item.get("assets", {}).values()]
        return item if any(place.keys() & {"eo:bands", "bands"} for place in places) else None
    except (InputError, ValueError, TypeError, AttributeError, RecursionError):
        return None
