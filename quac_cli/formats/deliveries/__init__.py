"""Products as vendors deliver them: a metadata file, its folder or archive, or the image beside it.

Every run asks this module whether its input may be one, so it goes by names, and loads the rest only if need be.
"""

import os
import re
from pathlib import Path

from quac_cli.formats.cube import Cube, CubeView
from quac_cli.formats.siblings import ARCHIVE_SUFFIXES, is_file, is_folder

SIGNED_SUFFIXES = (".txt", ".xml", ".imd", ".met")  # metadata that was renamed is still known by its text
FLIGHT_LINE = r"(?i)f\d{6}t\d\dp\d\d_?r\d\d|(ang|prm|AV\d|emit)\d{8}t\d{6}"
FLIGHT_LINE_DIGITS = 12  # the fewest; most names have fewer, and are spared the pattern


def may_be_metadata(name: str) -> bool:
    """Tell whether some vendor's metadata could have this name. With no such file, no vendor's module is loaded."""
    name = name.lower()
    return name.endswith((".xml", ".imd", "gain")) or (name.endswith(".txt") and "mtl" in name)


def may_be_delivery(path: Path) -> bool:
    """Tell whether a path is a folder, an archive or a vendor's text, or lies beside what may be their metadata."""
    if is_folder(path) or path.name.lower().endswith((*ARCHIVE_SUFFIXES, *SIGNED_SUFFIXES, "gain", ".til")):
        return True
    try:
        return any(map(may_be_metadata, os.listdir(path.parent)))  # noqa: PTH208 (a batch's folder has thousands)
    except OSError:
        return False


def flight_line(name: str) -> str | None:
    """Return the name of JPL's flight line that a file's name begins with, if it does."""
    found = sum(map(str.isdigit, name)) >= FLIGHT_LINE_DIGITS and re.match(FLIGHT_LINE, name)
    return found[0] if found else None


def with_flight_geometry(cube: Cube, path: Path) -> Cube:
    """Return a plain image with the geometry in the `obs` and `loc` files beside it, if it is one of JPL's."""
    if not flight_line(path.name):
        return cube
    from quac_cli.formats.deliveries.bundle import Folder
    from quac_cli.formats.deliveries.observation import with_observation

    return CubeView(cube, with_observation(cube.meta, Folder(path.parent), "", path.name))


def metadata_of_part(path: Path) -> Path | None:
    """Return the metadata file of the delivery that a file belongs to, relative to the working folder if `path` is."""
    from quac_cli.formats.deliveries.search import product_holding

    if not is_file(path) or not (product := product_holding(path)):
        return None
    return Path(product.label if path.is_absolute() else os.path.relpath(product.label))
