"""A folder with a file for each band and no metadata. The files' names tell the bands and their order."""

from __future__ import annotations

import os
import re
from contextlib import ExitStack
from pathlib import Path

from quac_cli.errors import InputError
from quac_cli.formats.cube import Cube
from quac_cli.formats.deliveries.bundle import RASTER_SUFFIXES, Folder
from quac_cli.formats.images import open_image
from quac_cli.formats.stacks.bands import Band, stacked
from quac_cli.model.text import shortened

# Each colour's spellings, from short to long.
COLOURS = (
    "coastal|aerosol",
    "blue",
    "green|gre",
    "yellow",
    "red",
    "red[-_ ]?edge_?1?|reg",
    "red[-_ ]?edge_?2",
    "red[-_ ]?edge_?3",
    "nir|near[-_ ]?infrared",
    "nir_?08",
    "nir_?09",
    "swir_?1|swir16",
    "swir_?2|swir22",
)
LABEL = re.compile(
    rf"(?i)(?<![a-z0-9])((?:sr_|toa_)?b(?:and)?_?(\d{{1,3}})(a?)|(\d{{3,4}}(?:\.\d+)?)_?nm|{'|'.join(reversed(COLOURS))})(?![a-z0-9])"
)


def open_folder(folder: Path) -> Cube:
    names = [
        name for name in Folder(folder).listing("").files if name.lower().endswith((*RASTER_SUFFIXES, ".hdr", ".png"))
    ]
    names = [
        name
        for name in names
        if not any(other.startswith(f"{name[:-4]}.") and other != name for other in names)
        or name[-4:].lower() != ".hdr"
    ]
    labels = _labels(names)
    if len(labels) < 2:
        raise InputError(
            f"{folder} is a folder that holds neither a delivery nor files with band names, such as B1.tif and B2.tif. "
            "Name one image, or use `quac batch` for a folder of scenes."
        )
    ordered = sorted(labels, key=lambda name: _place(labels[name]))
    if (
        len({_place(label) for label in labels.values()}) < len(labels)
        or len({_place(label)[0] for label in labels.values()}) > 1
    ):
        raise InputError(
            f"The names in {folder} do not give each band one place ({shortened(ordered, 6)}). "
            "Keep each scene's bands in a folder of their own."
        )
    with ExitStack() as on_failure:
        bands = [Band(on_failure.enter_context(open_image(folder / name)), 0, labels[name]) for name in ordered]
        if several := [band.cube.meta for band in bands if band.cube.meta.count > 1]:
            raise InputError(
                f"{several[0].path} has {several[0].count} bands, not one. For a folder of scenes, use `quac batch`."
            )
        cube = stacked(folder, "folder of bands", bands, {})
        on_failure.pop_all()
    others = [name for name in names if name not in labels]
    cube.meta = cube.meta.noted(f"The files are stacked as {shortened([band.name for band in bands])}.")
    if others:
        cube.meta = cube.meta.warned(f"These files have no band name, and are left out: {shortened(others, 4)}.")
    return cube


def band_label(file: Path) -> str:
    """The last band name in a file's name; empty if it has none."""
    return next((found[0] for found in reversed(LABEL.findall(file.stem))), "")


def _labels(names: list[str]) -> dict[str, str]:
    """Each file's last band name. Where none has one, numbers count if the names differ in nothing else."""
    found = {name: label for name in names if (label := band_label(Path(name)))}
    if found or len(names) < 2:
        return found
    stems = {name: Path(name).stem for name in names}
    start = os.path.commonprefix(list(stems.values())).rstrip("0123456789")  # noqa: RUF071
    numbers = {name: stem.removeprefix(start) for name, stem in stems.items()}
    return (
        {name: f"B{one}" for name, one in numbers.items()}
        if all(re.fullmatch(r"\d{1,3}", one) for one in numbers.values())
        else {}
    )


def _place(label: str) -> tuple[int, float, str]:
    """The kind of label, and where it comes among those of its kind."""
    found = LABEL.fullmatch(label)
    assert found is not None
    if found[2] or found[4]:
        return (0, int(found[2]), found[3].lower()) if found[2] else (1, float(found[4]), "")
    return 2, next(place for place, colour in enumerate(COLOURS) if re.fullmatch(colour, label, re.IGNORECASE)), ""
