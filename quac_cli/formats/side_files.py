"""A report, a table, a map or a quality layer replaces only a file of its own kind, whatever --overwrite says.

A forgotten argument easily puts a scene's name where a side output's belongs.
"""

import re
from collections.abc import Sequence
from pathlib import Path

from quac_cli.errors import InputError, OutputError
from quac_cli.formats.images import open_image
from quac_cli.formats.siblings import DATA_SUFFIXES, TIFF_SUFFIXES
from quac_cli.formats.tables.map_geotiff import TABLE_SUFFIX, MapKind
from quac_cli.model.text import decode

HEAD_BYTES = 2**18  # our GeoTIFFs keep their tags before their pixels
QUALITY_TAG = "QUAC_QUALITY_LAYER"
PAGE_SUFFIXES = (".html", ".htm")
IMAGE_SUFFIXES = (
    *TIFF_SUFFIXES,
    *DATA_SUFFIXES,
    *(".hdr", ".sli", ".jp2", ".j2k", ".ntf", ".nitf", ".png", ".jpg", ".jpeg", ".vrt", ".ovr", ".msk"),
    *(".nc", ".h5", ".he5", ".hdf", ".hdf5", ".mat", ".npy", ".zip", ".tar", ".tgz", ".gz", ".safe"),
)


def head(path: Path) -> bytes:
    """Nothing, for a file that cannot be read or a pipe, which would block."""
    try:
        if not path.is_file():
            return b""
        with path.open("rb") as file:
            return file.read(HEAD_BYTES)
    except OSError:
        return b""


def check_report(path: Path) -> None:
    if path.suffix.lower() in IMAGE_SUFFIXES:
        raise OutputError(
            f"{path} cannot be the report: {path.suffix} is the suffix of an image. "
            "Give --report a name that ends in .html."
        )
    text = _text(path)
    is_page = re.match(r"\s*<(!doctype html|html)", text or "", re.IGNORECASE)
    if text is None or not (is_page or path.suffix.lower() in PAGE_SUFFIXES):
        refuse_to_replace(path, "a report")


def check_table(path: Path, maps: Sequence[MapKind]) -> None:
    if path.suffix.lower() != ".csv":
        raise OutputError(f"{path} cannot be the table: its name must end in .csv.")
    text = _text(path)
    if text is None or not (path.stem.endswith(TABLE_SUFFIX) or _has_table_heading(text)):
        refuse_to_replace(path, "a gain and offset table")
    for kind in maps:
        if not _is_map(kind, path):
            refuse_to_replace(kind.beside(path), f"a {kind.title}")


def check_quality(path: Path) -> None:
    if path.suffix.lower() not in TIFF_SUFFIXES:
        raise OutputError(f"{path} cannot be the quality layer, which is a GeoTIFF: its name must end in .tif.")
    if not has_tag(path, QUALITY_TAG):
        refuse_to_replace(path, "a quality layer")


def has_tag(path: Path, tag: str) -> bool:
    """Of one of our GeoTIFFs."""
    return f'name="{tag}"'.encode() in head(path)


def refuse_to_replace(path: Path, kind: str) -> None:
    """An empty file holds nothing to lose, and Staging has its own words for a folder."""
    try:
        holds_something = path.is_file() and path.stat().st_size > 0
    except OSError:
        return
    if holds_something:
        raise OutputError(
            f"The output would replace {path}, which is not {kind}. Even --overwrite does not allow that. "
            "Choose another name for the output, or move that file away."
        )


def _text(path: Path) -> str | None:
    """How the file begins; None if it is binary."""
    text = decode(head(path))
    return None if re.search(r"[\x00-\x08]", text) else text


def _has_table_heading(text: str) -> bool:
    """Even after a spreadsheet has saved it in its own way."""
    return any({"gain", "offset", "good"} <= set(re.findall(r"\w+", line)) for line in text.lower().split("\n")[:50])


def _is_map(kind: MapKind, table: Path) -> bool:
    """By its tag. One that is damaged is known by the table that needs it."""
    path = kind.beside(table)
    return has_tag(path, kind.tag) or (kind.key.encode() in head(table) and not _is_image(path))


def _is_image(path: Path) -> bool:
    try:
        with open_image(path):
            return True
    except InputError:
        return False
