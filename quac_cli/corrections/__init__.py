"""The corrections that vary across a scene. Each folder here is one, and the rest of the program loops over them."""

import importlib
from pathlib import Path

from quac_cli.corrections.interface import LocalCorrection


def _find_corrections() -> list[LocalCorrection]:
    """Return the `CORRECTION` that each folder declares, in the order in which they are made."""
    folders = sorted(path.parent.name for path in Path(__file__).parent.glob("*/__init__.py"))
    found = [importlib.import_module(f"{__name__}.{folder}").CORRECTION for folder in folders]
    return sorted(found, key=lambda correction: correction.order)


CORRECTIONS = _find_corrections()
MAP_FILES = {correction.name: correction.map_file for correction in CORRECTIONS if correction.map_file}
