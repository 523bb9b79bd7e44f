"""A report, a table, a map or a quality layer replaces only a file of its own kind, whatever --overwrite says.

A forgotten argument easily puts a scene's name where a side output's belongs.
"""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from quac_cli.corrections.interface import MapFile
from quac_cli.errors import InputError, OutputError
from quac_cli.formats.images import open_image
from quac_cli.formats.metadata.output_keys import QUALITY_TAG
from quac_cli.formats.outputs.images import output_files, read_provenance
from quac_cli.formats.outputs.maps import TABLE_SUFFIX, map_path
from quac_cli.formats.outputs.table import table_path, table_text
from quac_cli.formats.registry import image_suffixes
from quac_cli.formats.siblings import TIFF_SUFFIXES, existing, head
from quac_cli.model.gain_offset import GainOffset
from quac_cli.model.message import MessageLog
from quac_cli.text_files import decode

PAGE_SUFFIXES = (".html", ".htm")


def check_report(path: Path) -> None:
    """Refuse a name for a report that is an image's, or that a file of another kind has."""
    if path.suffix.lower() in image_suffixes():
        raise OutputError(
            f"{path} cannot be the report: {path.suffix} is the suffix of an image. "
            "Give --report a name that ends in .html."
        )
    text = _text(path)
    is_page = re.match(r"\s*<(!doctype html|html)", text or "", re.IGNORECASE)
    if text is None or not (is_page or path.suffix.lower() in PAGE_SUFFIXES):
        refuse_to_replace(path, "a report")


def check_table(path: Path, maps: Sequence[MapFile]) -> None:
    """Refuse a name for a table if it, or that of one of these maps, is taken by a file of another kind."""
    if path.suffix.lower() != ".csv":
        raise OutputError(f"{path} cannot be the table: its name must end in .csv.")
    text = _text(path)
    if text is None or not (path.stem.endswith(TABLE_SUFFIX) or _has_table_heading(text)):
        refuse_to_replace(path, "a gain and offset table")
    for kind in maps:
        if not _is_map(kind, path):
            refuse_to_replace(map_path(path, kind), f"a {kind.title}")


def check_quality(path: Path) -> None:
    """Refuse a name for a quality layer that is no GeoTIFF's, or that a file of another kind has."""
    if path.suffix.lower() not in TIFF_SUFFIXES:
        raise OutputError(f"{path} cannot be the quality layer, which is a GeoTIFF: its name must end in .tif.")
    if not has_tag(path, QUALITY_TAG):
        refuse_to_replace(path, "a quality layer")


def check_shared_table(target: Path, table: GainOffset, log: MessageLog) -> None:
    """Refuse to replace another output's table with a different one, and warn where both have shared it.

    OUT.tif and OUT.hdr have one name for their tables.
    """
    path, own = table_path(target), output_files(target)[-1]
    found = existing(target.parent, [target.stem + suffix for suffix in (".hdr", *TIFF_SUFFIXES)])
    remade = os.path.isfile(own)  # noqa: PTH113 (Path.is_file raises on a name that is too long)
    others = [image for image in found if not (remade and image.samefile(own)) and read_provenance(image)]
    if not others or not path.is_file() or path.read_bytes() == table_text(table).encode():
        return
    if remade and read_provenance(own):
        from quac_cli.messages.outputs import shared_table_replaced

        log.append(shared_table_replaced(path.name, others[0].name))
        return
    raise OutputError(
        f"{path} is the table of {others[0]}, and {target} would replace it with a different one. "
        f"Choose another name for the output, or remove {others[0].name} first."
    )


def has_tag(path: Path, tag: str) -> bool:
    """Tell whether one of our GeoTIFFs has a tag."""
    return f'name="{tag}"'.encode() in head(path)


def refuse_to_replace(path: Path, kind: str) -> None:
    """Raise `OutputError` if the path holds something, which is known not to be of this kind.

    An empty file holds nothing to lose, and `Staging` has its own words for a folder.
    """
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
    """Return how a file begins, or None if it is binary."""
    text = decode(head(path))
    return None if re.search(r"[\x00-\x08]", text) else text


def _has_table_heading(text: str) -> bool:
    """Tell whether text has a table's heading, even after a spreadsheet has saved it in its own way."""
    return any({"gain", "offset", "good"} <= set(re.findall(r"\w+", line)) for line in text.lower().split("\n")[:50])


def _is_map(kind: MapFile, table: Path) -> bool:
    """Tell whether a table's map is ours: by its tag or, if it is damaged, by the table that needs it."""
    path = map_path(table, kind)
    return has_tag(path, kind.tag) or (kind.key.encode() in head(table) and not _is_image(path))


def _is_image(path: Path) -> bool:
    try:
        with open_image(path):
            return True
    except InputError:
        return False
