"""Opening one plain image: whether it is ENVI or a raster of GDAL's, and what the files beside a raster add."""

import stat
from pathlib import Path

from quac_cli.errors import InputError
from quac_cli.formats import siblings
from quac_cli.formats.cube import Cube
from quac_cli.formats.envi.reader import open_envi, read_image_header
from quac_cli.formats.metadata import Metadata
from quac_cli.formats.metadata.envi_header import Header, number
from quac_cli.formats.metadata.envi_keys import facts_in_keys
from quac_cli.formats.metadata.facts import Facts
from quac_cli.formats.metadata.output_keys import decode_provenance
from quac_cli.messages.files import sidecar_ignored, wavelengths_from_sidecar
from quac_cli.model.message import MessageLog

_SPECTRAL_KEYS = ("wavelength", "wavelength units", "fwhm", "bbl", "band names")


def open_image(path: Path) -> Cube:
    """Open a plain ENVI image or GDAL raster, whatever vendor's metadata lies beside it."""
    try:
        return _open_image(path)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist.") from None
    except OSError as error:
        raise InputError(f"{error.filename or path} cannot be read: {error.strerror or error}.") from None


def _open_image(path: Path) -> Cube:
    """Open a regular file, by way of its header or of its pixels."""
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe or a device"
        raise InputError(f"{path} is {kind}, not an image. Name an ENVI header or data file, or a GeoTIFF.")
    if not status.st_size:
        raise InputError(f"{path} is empty.")
    return _open_by_header(path) if path.suffix.lower() == ".hdr" else _open_by_pixels(path)


def _open_by_header(path: Path) -> Cube:
    """Open the image that a header describes, which may be a TIFF."""
    header = read_image_header(path)
    if _is_for_tiff(header) or not siblings.data_beside(path):
        tiff = siblings.tiff_beside(path)
        # An ENVI header whose own data file is lost must not be answered with a TIFF that shares its stem.
        if tiff and (_is_for_tiff(header) or tiff.name == path.stem or "data type" not in header):
            return _open_raster(tiff)
    return open_envi(path, header)


def _open_by_pixels(path: Path) -> Cube:
    """Open a raster, or an ENVI image's data file.

    Neither its name nor its content decides alone: GDAL gives an ENVI file any name, and pixels may begin like a TIFF.
    """
    is_named_raster = path.suffix.lower() in (*siblings.RASTER_SUFFIXES, *siblings.PICTURE_SUFFIXES)
    begins_as_raster = siblings.magic(path).startswith((*siblings.RASTER_MAGIC, *siblings.PICTURE_MAGIC))
    if begins_as_raster and is_named_raster:
        return _open_raster(path)
    if header_path := siblings.header_beside(path, search=True):
        header = read_image_header(header_path)
        if not _is_for_tiff(header) and (not is_named_raster or siblings.data_beside(header_path) in ([], [path])):
            return open_envi(header_path, header, path)
    if begins_as_raster or header_path or is_named_raster:
        return _open_raster(path)
    raise InputError(
        f"{path} is not a GeoTIFF, and has no ENVI header ({path.stem}.hdr) beside it. "
        "The manual lists the formats that quac reads; gdal_translate converts most other images."
    )


def _is_for_tiff(header: Header) -> bool:
    return "tif" in header.get("file type", "").lower()


def _open_raster(path: Path) -> Cube:
    from quac_cli.formats.geotiff.pages import open_raster

    return open_raster(path, _with_sidecars)


def _with_sidecars(meta: Metadata, keys: Header) -> tuple[Metadata, Facts]:
    """Add what an ENVI header or a STAC item beside a raster says to its own keys, which come first."""
    if decode_provenance(keys):  # our outputs describe themselves: anything beside one is another file's
        return meta, facts_in_keys(keys, meta.count)
    path = meta.path
    if header := siblings.header_beside(path):
        meta, keys = _with_header(meta, keys, header)
    facts = facts_in_keys(keys, meta.count)
    for item in siblings.existing(path.parent, [f"{path.stem}.stac.json", f"{path.stem}.json"]):
        meta, facts = _with_item(meta, facts, item, states_time="acquisition time" in keys)
    return meta, facts


def _with_header(meta: Metadata, keys: Header, sidecar: Path) -> tuple[Metadata, Header]:
    """Add the keys of an ENVI header that lies beside a raster."""
    try:
        added = _keys_for_raster(sidecar, meta)
    except InputError as error:
        return meta.with_files(sidecar).with_messages(sidecar_ignored(str(error))), keys
    if "wavelength" in keys:
        added.pop("wavelength units", None)
    elif "wavelength" in added:
        meta = meta.with_messages(wavelengths_from_sidecar(sidecar.name))
    return (meta.with_files(sidecar), {**added, **keys}) if added else (meta, keys)


def _keys_for_raster(sidecar: Path, meta: Metadata) -> dict[str, str]:
    """Return those keys of an ENVI header that hold for the raster beside it."""
    header = read_image_header(sidecar)
    if decode_provenance(header):
        return {}
    sizes = {"samples": meta.samples, "lines": meta.lines, "bands": meta.count}
    wrong = [key for key, size in sizes.items() if number(header, key) not in (None, size)]
    if not _is_for_tiff(header) and siblings.data_beside(sidecar):
        # It describes an ENVI twin of this image, whose values may be scaled otherwise.
        return {} if wrong else {key: header[key] for key in _SPECTRAL_KEYS if key in header}
    if wrong:
        raise InputError(f"{sidecar} gives other {' and '.join(wrong)} than {meta.path.name} has.")
    return header


def _with_item(meta: Metadata, facts: Facts, sidecar: Path, states_time: bool) -> tuple[Metadata, Facts]:
    """Add the facts of a STAC item that lies beside a raster.

    Its time comes before that of the raster's tags, unless the raster `states_time` as its `acquisition time`.
    """
    from quac_cli.formats.stac.reader import read_sidecar

    doubts: MessageLog = []
    try:
        added = read_sidecar(sidecar, meta, doubts)
    except InputError as error:
        return meta.with_files(sidecar).with_messages(sidecar_ignored(str(error))), facts
    if all(fact is None for fact in added):
        return meta, facts
    if facts.wavelengths is None and added.wavelengths is not None:
        meta = meta.with_messages(wavelengths_from_sidecar(sidecar.name), *doubts)
    if added.moment and added.moment[1] and not states_time:
        facts = facts._replace(moment=None)
    return meta.with_files(sidecar), facts.filled_from(added)
