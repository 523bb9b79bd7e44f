"""The files that a scene reads besides those that its name shows. Nothing is downloaded to learn them."""

import os
from contextlib import suppress
from pathlib import Path

from quac_cli.errors import QuacError
from quac_cli.formats.deliveries.bundle import is_archive
from quac_cli.formats.registry import STAC, VRT, open_cube


def is_list_of_files(path: Path) -> bool:
    """Tell whether a file is a VRT or a STAC item, whose images may lie anywhere."""
    return path.suffix.lower() in (*VRT.suffixes, *STAC.suffixes, ".geojson")


def files_read(scene: Path) -> set[Path]:
    """Return the files of a scene: its images, and the side files of each.

    What a VRT or an item names counts even if the scene cannot be opened, since the user may yet mend it.
    """
    if not is_list_of_files(scene):
        return _with_side_files(scene)
    images = set(filter(os.path.isfile, _listed_files(scene)))
    return {scene}.union(*map(_with_side_files, images))


def _with_side_files(image: Path) -> set[Path]:
    if is_archive(image) or is_list_of_files(image):  # opening one may mean unpacking or downloading
        return {image}
    with suppress(QuacError, OSError), open_cube(image, for_pixels=False) as cube:  # its job will say what is wrong
        return {image, *cube.meta.files}
    return {image}


def _listed_files(listing: Path) -> list[Path]:
    """Ask the reader of a VRT or an item where it would look for the images."""
    if listing.suffix.lower() in VRT.suffixes:
        from quac_cli.formats.vrt.reader import source_files

        return source_files(listing)
    from quac_cli.formats.stac.reader import asset_files

    return asset_files(listing)
