"""Telling quac's own files by their first bytes, which is quick and works on damaged files too."""

import os
from pathlib import Path

from quac_cli.corrections import MAP_FILES
from quac_cli.corrections.interface import MapFile
from quac_cli.formats.outputs.side_files import has_tag
from quac_cli.formats.siblings import TIFF_SUFFIXES, head, header_beside

REPORT_ENDING = "_report.html"
TABLE_ENDING = "_gain_offset.csv"


def is_table(path: Path) -> bool:
    """Tell whether a file begins as the tables that quac writes do."""
    return head(path).startswith(b"band,wavelength_nm,")


def has_key(path: Path, key: str) -> bool:
    """Tell whether a header or a GeoTIFF records this entry of our provenance."""
    if path.suffix.lower() in TIFF_SUFFIXES:
        return has_tag(path, key.upper().replace(" ", "_"))
    return f"\n{key} =".encode() in head(path)


def is_map(path: Path, kind: MapFile) -> bool:
    """Tell whether a file is our map: by its tag or, since it may be damaged, by a table beside it that has one."""
    return has_tag(path, kind.tag) or f",{kind.key}".encode() in head(_table_of(path, kind))


def _table_of(path: Path, kind: MapFile) -> Path:
    return path.with_name(path.name.removesuffix(kind.ending) + TABLE_ENDING)


def is_output(path: Path) -> bool:
    """Tell whether a file is an image or a map that quac wrote."""
    for kind in MAP_FILES.values():
        if path.name.endswith(kind.ending) and (os.path.isfile(_table_of(path, kind)) or is_map(path, kind)):  # noqa: PTH113
            return True
    describing = path if path.suffix.lower() in (".hdr", *TIFF_SUFFIXES) else header_beside(path)
    return describing is not None and has_key(describing, "quac version")
