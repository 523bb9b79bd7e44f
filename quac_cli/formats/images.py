"""From the path of one image to a Cube: whether it is ENVI or a raster of GDAL's."""

import stat
from pathlib import Path

from quac_cli.errors import InputError
from quac_cli.formats import siblings
from quac_cli.formats.cube import Cube
from quac_cli.formats.envi.header import read_header
from quac_cli.formats.envi.reader import open_envi

_RASTER_SUFFIXES = (*siblings.TIFF_SUFFIXES, ".jp2", ".ntf", ".nitf", ".png", ".jpg", ".jpeg")
_RASTER_MAGIC = (b"\0\0\0\x0cjP  ", b"NITF0", b"NSIF0", b"\x89PNG", b"\xff\xd8\xff\xe0", b"\xff\xd8\xff\xe1")


def open_image(path: Path) -> Cube:
    """A plain ENVI image or GDAL raster, whatever vendor's metadata lies beside it."""
    try:
        return _open_image(path)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist.") from None
    except OSError as error:
        raise InputError(f"{error.filename or path} cannot be read: {error.strerror or error}.") from None


def _open_image(path: Path) -> Cube:
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe or a device"
        raise InputError(f"{path} is {kind}, not an image. Name an ENVI header or data file, or a GeoTIFF.")
    if not status.st_size:
        raise InputError(f"{path} is empty.")
    if path.suffix.lower() == ".hdr":
        return _open_by_header(path)
    suffix = path.suffix.lower()
    signed = siblings.is_tiff(path) or siblings.magic(path).startswith(_RASTER_MAGIC)
    if signed and suffix in _RASTER_SUFFIXES:
        return _open_raster(path)
    # Content decides before the suffix: GDAL gives an ENVI file any name, and raw pixels may begin like a TIFF.
    if header := siblings.header_beside(path, search=True):
        entries = read_header(header)
        if not _is_for_tiff(entries) and (
            suffix not in _RASTER_SUFFIXES or siblings.data_beside(header) in ([], [path])
        ):
            return open_envi(header, entries, path)
    if signed or header or suffix in _RASTER_SUFFIXES:
        return _open_raster(path)
    raise InputError(
        f"{path} is not a GeoTIFF, and has no ENVI header ({path.stem}.hdr) beside it. "
        "The manual lists the formats that quac reads; gdal_translate converts most other images."
    )


def _is_for_tiff(header: dict[str, str]) -> bool:
    return "tif" in header.get("file type", "").lower()


def _open_by_header(path: Path) -> Cube:
    header = read_header(path)
    if _is_for_tiff(header) or not siblings.data_beside(path):
        tiff = siblings.tiff_beside(path)
        # An ENVI header whose own data file is lost must not be answered with a TIFF that shares its stem.
        if tiff and (_is_for_tiff(header) or tiff.name == path.stem or "data type" not in header):
            return _open_raster(tiff)
    return open_envi(path, header)


def _open_raster(path: Path) -> Cube:
    from quac_cli.formats.geotiff.pages import open_raster

    return open_raster(path)
