"""From the path that a user gives to a Cube. Each format's modules are loaded only for a file of that format."""

from __future__ import annotations

import os
from collections.abc import Collection
from pathlib import Path

from quac_cli.errors import InputError
from quac_cli.formats import siblings
from quac_cli.formats.cube import Cube
from quac_cli.formats.deliveries import open_delivery, open_level2
from quac_cli.formats.deliveries.bundle import Folder
from quac_cli.formats.deliveries.observation import with_observation
from quac_cli.formats.images import open_image
from quac_cli.model.options import Options
from quac_cli.model.source import Url
from quac_cli.model.text import TEXT_LIMIT, decode, read_text

CONTAINER_MAGIC = (b"\x89HDF\r\n\x1a\n", b"MATLAB ", b"CDF\x01", b"CDF\x02")


def open_cube(path: Path, options: Options | None = None, for_pixels: bool = True) -> Cube:
    """Any input. For its metadata alone, no archive is unpacked."""
    options = options or Options()
    cube = _open_composed(path, options, corrected=False) or open_delivery(path, options.resolution, for_pixels)
    return cube or _open_plain(path, corrected=False)


def open_corrected(path: Path, resolution: int | None = None, for_pixels: bool = True) -> Cube:
    """Any image or delivery of surface reflectance."""
    cube = _open_composed(path, Options(), corrected=True) or open_level2(path, resolution, for_pixels)
    return cube or _open_plain(path, corrected=True)


def _open_composed(path: Path, options: Options, corrected: bool) -> Cube | None:
    """What is no file of a delivery, whatever lies beside it."""
    if isinstance(path, Url):
        return _open_remote(path, corrected)
    if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
        return None
    if _is_container(path):
        from quac_cli.formats.containers import open_container

        return open_container(path, options.variable, options.grid == "map", lambda: _band_counts(options), corrected)
    if path.suffix.lower() == ".vrt":
        from quac_cli.formats.stacks.vrt import open_vrt

        return open_vrt(path)
    return None


def _open_plain(path: Path, corrected: bool) -> Cube:
    if os.path.isdir(path):  # noqa: PTH112
        from quac_cli.formats.stacks.folder import open_folder

        return open_folder(path)
    if path.suffix.lower() in (".json", ".geojson") and os.path.isfile(path):  # noqa: PTH113
        from quac_cli.formats.stacks.stac import open_item

        return open_item(path, read_text(path), corrected)
    cube = open_image(path)
    if not corrected:
        cube.meta = with_observation(cube.meta, Folder(path.parent), "", path.name)
    return cube


def _open_remote(url: Url, corrected: bool) -> Cube:
    from quac_cli.formats.remote import download, open_downloaded

    if url.suffix.lower() in (*siblings.CONTAINER_SUFFIXES, ".hdr", ".img", ".vrt", ".zip", ".tar", ".gz", ".tgz"):
        raise InputError(f"By its URL, quac reads only a GeoTIFF or a STAC item. Download {url} first.")
    scratch = download(url)
    scratch.file.seek(0)
    if not scratch.file.read(64).lstrip(b" \t\r\n\xef\xbb\xbf").startswith((b"{", b"[")):
        return open_downloaded(scratch, url)
    from quac_cli.formats.stacks.stac import open_item

    scratch.file.seek(0)
    text = decode(scratch.file.read(TEXT_LIMIT))
    scratch.close()
    return open_item(url, text, corrected)


def _is_container(path: Path) -> bool:
    """By its content. The suffix alone counts unless it is an ENVI image's data, which may have any name."""
    try:
        if siblings.magic(path).startswith(CONTAINER_MAGIC) and path.suffix.lower() not in siblings.DATA_SUFFIXES:
            return True
        is_named = path.suffix.lower() in siblings.CONTAINER_SUFFIXES
        return is_named and not siblings.header_beside(path) and not siblings.is_tiff(path)
    except OSError:
        return False


def _band_counts(options: Options) -> Collection[int]:
    """Those that --wavelengths or --sensor allows."""
    if isinstance(options.wavelengths, str | Path):
        from quac_cli.formats.tables.wavelengths import parse_wavelengths

        return [len(parse_wavelengths(str(options.wavelengths), "", None, []))]
    if options.wavelengths is not None:
        return [len(options.wavelengths)]
    from quac_cli.catalog.profiles import load_profile

    return [len(table.wavelengths_nm) for table in load_profile(str(options.sensor)).tables] if options.sensor else []
