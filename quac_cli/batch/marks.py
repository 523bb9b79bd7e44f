"""Telling quac's own files by their first bytes, which is quick and works on damaged files too."""

import os
from pathlib import Path

from quac_cli.formats.siblings import TIFF_SUFFIXES, header_beside
from quac_cli.formats.side_files import head

HAZE_ENDING = "_haze.tif"
REPORT_ENDING = "_report.html"
TABLE_ENDING = "_gain_offset.csv"


def is_table(path: Path) -> bool:
    return head(path).startswith(b"band,wavelength_nm,")


def has_key(path: Path, key: str) -> bool:
    """Whether a header or a GeoTIFF records this entry of our provenance."""
    is_tiff = path.suffix.lower() in TIFF_SUFFIXES
    tag = key.upper().replace(" ", "_")
    return (f'name="{tag}"' if is_tiff else f"\n{key} =").encode() in head(path)


def is_haze_map(path: Path) -> bool:
    """By its tag; or, since it may be damaged, by a table beside it that has one."""
    table = path.with_name(path.name.removesuffix(HAZE_ENDING) + TABLE_ENDING)
    return has_key(path, "quac haze map") or b",haze_map" in head(table)


def is_output(path: Path) -> bool:
    name = path.name
    if name.endswith(HAZE_ENDING):
        table = path.with_name(name.removesuffix(HAZE_ENDING) + TABLE_ENDING)
        if os.path.isfile(table) or is_haze_map(path):  # noqa: PTH113
            return True
    describing = path if path.suffix.lower() in (".hdr", *TIFF_SUFFIXES) else header_beside(path)
    return describing is not None and has_key(describing, "quac version")
