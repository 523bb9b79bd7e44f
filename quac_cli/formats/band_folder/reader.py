"""Reading a folder of band files. Their names tell the bands and their order."""

import os
import re
from bisect import bisect_left
from contextlib import ExitStack
from pathlib import Path

from quac_cli.errors import InputError
from quac_cli.formats.cube import Cube, CubeView, OpenRequest
from quac_cli.formats.cube.band_files import (
    LETTERS,
    FileBand,
    band_label,
    cloud_mask_files,
    label_order,
    stack_files,
    without_clouds,
)
from quac_cli.formats.metadata.facts import Facts
from quac_cli.formats.siblings import RASTER_SUFFIXES, list_folder
from quac_cli.messages import shortened
from quac_cli.messages.deliveries import files_left_out, files_stacked
from quac_cli.messages.reflectance import cloud_mask_not_read


def open_folder(request: OpenRequest) -> Cube:
    """Open the images in a folder that have band names, as one cube. Reflectance gets the folder's cloud masks."""
    folder = request.path
    names = _image_names(folder)
    masks = {file.name: kind for file, kind in cloud_mask_files([Path(name) for name in names]).items()}
    labels = _labels([name for name in names if name not in masks])
    ordered = _in_band_order(folder, labels)
    with ExitStack() as on_failure:
        files = [on_failure.enter_context(request.open_part(folder / name)) for name in ordered]
        if several := [file.meta for file in files if file.meta.count > 1]:
            raise InputError(
                f"{several[0].path} has {several[0].count} bands, not one. For a folder of scenes, use `quac batch`."
            )
        bands = [FileBand(file, 0, labels[name]) for file, name in zip(files, ordered, strict=True)]
        cube = stack_files(folder, "folder of bands", bands, Facts())
        if request.corrected:
            cube = _with_cloud_masks(request, cube, masks, on_failure)
        on_failure.pop_all()
    meta = cube.meta.with_messages(files_stacked(tuple(band.name for band in bands)))
    if others := tuple(name for name in names if name not in labels and folder / name not in meta.files):
        meta = meta.with_messages(files_left_out(others))
    return CubeView(cube, meta)


def _with_cloud_masks(request: OpenRequest, bands: Cube, masks: dict[str, str], opened: ExitStack) -> Cube:
    """Lay each mask that can be used over the bands. A folder with masks gets a warning if none can."""
    cube, causes = bands, []
    for name, kind in masks.items():
        try:
            cube = without_clouds(cube, opened.enter_context(request.open_part(request.path / name)), kind)
        except InputError as error:
            causes.append(str(error))
    if causes and cube is bands:
        return CubeView(cube, cube.meta.with_messages(cloud_mask_not_read(str(request.path), causes[0])))
    return cube


def _image_names(folder: Path) -> list[str]:
    """Return the names of the rasters and the ENVI headers, without a header that only annotates a raster."""
    names = [name for name in list_folder(folder).files if name.lower().endswith((*RASTER_SUFFIXES, ".hdr", ".png"))]
    ordered = sorted(names)

    def annotates(name: str) -> bool:
        stem = name[: -len("hdr")]
        first = bisect_left(ordered, stem)
        alike = (other for other in ordered[first : first + 2] if other != name and other.startswith(stem))
        return name.lower().endswith(".hdr") and any(alike)

    return [name for name in names if not annotates(name)]


def _labels(names: list[str]) -> dict[str, str]:
    """Return each file's band name. Where none has one, numbers count if the names differ in nothing else."""
    labels = {name: label for name in names if (label := band_label(Path(name)))}
    labels = _letter_labels([name for name in names if name not in labels]) | labels
    if labels or len(names) < 2:
        return labels
    stems = {name: Path(name).stem for name in names}
    start = os.path.commonprefix(list(stems.values())).rstrip("0123456789")  # noqa: RUF071
    numbers = {name: stem.removeprefix(start) for name, stem in stems.items()}
    if not all(re.fullmatch(r"\d{1,3}", number) for number in numbers.values()):
        return {}
    return {name: f"B{number}" for name, number in numbers.items()}


def _letter_labels(names: list[str]) -> dict[str, str]:
    """Return the colours of files that end in a letter. Letters count plots too, so a G and an R must be among them."""
    endings = {name: re.split(r"[\W_]", Path(name).stem.lower())[-1] for name in names}
    labels = {name: LETTERS[ending] for name, ending in endings.items() if ending in LETTERS}
    return labels if {"green", "red"} <= set(labels.values()) else {}


def _in_band_order(folder: Path, labels: dict[str, str]) -> list[str]:
    """Sort the files by their band names, or refuse a folder where those give no one order."""
    if len(labels) < 2:
        raise InputError(
            f"{folder} is a folder that holds neither a delivery nor files with band names, such as B1.tif and B2.tif. "
            "Name one image, or use `quac batch` for a folder of scenes."
        )
    places = {name: label_order(label) for name, label in labels.items()}
    ordered = sorted(places, key=places.__getitem__)
    kinds = {kind for kind, _, _ in places.values()}
    if len(set(places.values())) < len(places) or len(kinds) > 1:
        raise InputError(
            f"The names in {folder} do not give each band one place ({shortened(ordered, 6)}). "
            "Keep each scene's bands in a folder of their own."
        )
    return ordered
