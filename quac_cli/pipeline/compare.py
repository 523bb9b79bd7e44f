"""`quac compare`: one pass over the overlap of two reflectance images."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from quac_cli.acquisition.reflectance_bands import OpenedReflectance, open_reflectance, with_bands_of
from quac_cli.acquisition.scene import MaskedCube, ignored_flags, open_ancillary
from quac_cli.engine.pairing import Agreement, common_bands, without_doubles
from quac_cli.errors import InputError
from quac_cli.formats.cube import Cube
from quac_cli.formats.geo.crs import crs_of
from quac_cli.formats.geo.grid_map import is_mapped, require_map, same_pixels
from quac_cli.formats.metadata import Metadata
from quac_cli.formats.outputs.side_files import check_report
from quac_cli.formats.outputs.staging import Staging
from quac_cli.messages import comparison as words
from quac_cli.model.arrays import Floats
from quac_cli.model.message import Message, Messages
from quac_cli.model.option import GivenNumbers
from quac_cli.model.window import Window
from quac_cli.options import Options
from quac_cli.pipeline.blocks import BLOCK_VALUES, Progress, Workers, cut, no_progress
from quac_cli.pipeline.image_pair import Overlap, PairedImage, find_overlap
from quac_cli.pipeline.record import Record, record_of
from quac_cli.pipeline.reflectance_image import (
    ReflectanceImage,
    no_common_band,
    no_overlap,
    with_scaling,
)
from quac_cli.pipeline.sampling import crossing

FLAGS = "--image-bands", "--truth-bands"
SAMPLES_ALONG_CELL = 200  # a cell with over twice as many pixels along its side is averaged from a lattice of them
SQUARE_BLOCK_VALUES = BLOCK_VALUES // 2  # each becomes several arrays of float64

NOTED_PIXEL_RATIO = 1.05

PICTURE_PIXELS, LONGEST_SIDE = 250_000, 1500
SHOWN_NM = (480, 560, 660, 860, 1610, 2200)


class ComparisonPicture:
    """A thinned copy of a comparison, for its report, with NaN where there is no data."""

    def __init__(self, box: Window, nm: Floats) -> None:
        step = math.ceil(max(math.sqrt(math.prod(box.shape) / PICTURE_PIXELS), max(box.shape) / LONGEST_SIDE))
        self._lines = np.arange(box.top, box.bottom, step), np.arange(box.left, box.right, step)
        shape = len(self._lines[0]), len(self._lines[1])
        self.bands = shown_bands(nm)
        self.image, self.truth = np.full((2, *shape, len(self.bands)), np.nan, np.float32)
        self.difference = np.full(shape, np.nan, np.float32)  # the mean over all bands of image − truth

    def add(self, cells: Window, image: Floats, truth: Floats) -> None:
        """Keep the pixels of these cells that fall on the picture. Threads may add their own parts at once."""
        there, here = crossing(self._lines, cells)
        self.image[there], self.truth[there] = image[here][..., self.bands], truth[here][..., self.bands]
        self.difference[there] = (image[here] - truth[here]).mean(axis=-1)


class ComparisonResult(NamedTuple):
    """How far an image is from the truth."""

    names: tuple[str, str]  # of the image and the truth
    nm: Floats  # of their common bands
    agreement: Agreement
    messages: Messages
    picture: ComparisonPicture | None  # only where a report is asked for

    def figures(self) -> dict[str, Any]:
        """Return the JSON's keys, but for the report's path."""
        found = self.agreement
        overall = {"error": found.error, "angle_deg": found.angle, "pixels": found.pixels}
        return {**overall, "bands": found.by_band(self.nm), **self.messages.figures()}


def compare_files(
    paths: tuple[Path, Path],
    given: tuple[GivenNumbers, GivenNumbers],
    options: Options,
    progress: Progress = no_progress,
    render: Callable[[ComparisonResult, Record], str] | None = None,
) -> ComparisonResult:
    """Compare an image with the truth. `given` is the sensor or the wavelengths of each, where the user gave them."""
    report = options.report
    if report:
        check_report(report)
    with (
        _open_pair(paths, given, options.resolution) as (image, truth),
        open_ancillary(image.meta, options) as ancillary,
        _staging([image.cube, truth.cube, *ancillary.values()], options) as staging,
    ):
        overlap = _overlap(image.meta, truth.meta)
        workers = Workers(options.thread_count, progress).reading([image.cube, truth.cube])
        masked = _within(ancillary.get("mask"), with_scaling(image, overlap.first_box))
        pair = masked, with_scaling(truth, overlap.second_box)
        nm, agreement, picture = _measure(*pair, overlap, workers, with_picture=bool(report))
        log = [*pair[0].messages, *pair[1].messages, *_grid_notes(image.meta, truth.meta, overlap)]
        log += ignored_flags(image.meta.heeded_flags | truth.meta.heeded_flags, options)
        result = ComparisonResult((image.meta.path.name, truth.meta.path.name), nm, agreement, Messages(log), picture)
        if report and render:
            record = record_of("compare", paths, options, image_bands=given[0], truth_bands=given[1])
            staging.path(report).write_text(render(result, record), encoding="utf-8", errors="replace")
        staging.commit()
    return result


@contextmanager
def _open_pair(
    paths: tuple[Path, Path], given: tuple[GivenNumbers, GivenNumbers], resolution: int | None
) -> Iterator[tuple[OpenedReflectance, OpenedReflectance]]:
    """Open the image and the truth. One that names no bands takes the other's."""
    with (
        open_reflectance(paths[0], given[0], FLAGS[0], resolution) as image,
        open_reflectance(paths[1], given[1], FLAGS[1], resolution) as opened,
    ):
        truth = with_bands_of(opened, image.meta, FLAGS[1])
        yield with_bands_of(image, truth.meta, FLAGS[0]), truth


def _staging(inputs: list[Cube], options: Options) -> Staging:
    """Check the report's name, if one is asked for, against all the files that are read."""
    read = [path for cube in inputs for path in cube.meta.files]
    return Staging([options.report] if options.report else [], read, options.overwrite)


def _within(mask: Cube | None, image: ReflectanceImage) -> ReflectanceImage:
    """Keep an image's pixels that the mask allows. Its scaling is found before, since a lake alone would hide it."""
    return image._replace(cube=MaskedCube(image.cube, mask)) if mask else image


def _overlap(image: Metadata, truth: Metadata) -> Overlap:
    """Lay the two images on each other: by their georeferencing, or else pixel by pixel."""
    if _goes_by_pixels(image, truth):
        cells = same_pixels(image)
        return Overlap(cells, True, cells.box, cells.box)
    for meta in (image, truth):
        require_map(meta, "comparing images of different sizes")
    if overlap := find_overlap(image, truth):
        return overlap
    raise no_overlap(image, truth)


def _goes_by_pixels(image: Metadata, truth: Metadata) -> bool:
    """Tell whether the images are of one size, and not both placed on the Earth.

    ENVI calls a grid without a place Arbitrary.
    """
    are_placed = all(is_mapped(meta) and crs_of(meta.georef) for meta in (image, truth))
    return not are_placed and (image.lines, image.samples) == (truth.lines, truth.samples)


def _measure(
    image: ReflectanceImage, truth: ReflectanceImage, overlap: Overlap, workers: Workers, with_picture: bool
) -> tuple[Floats, Agreement, ComparisonPicture | None]:
    """Go through the overlap once. Return the common bands' centres, the agreement and the picture."""
    common = without_doubles(common_bands(image.bands, truth.bands), image.bands, truth.bands)
    if not len(common.nm):
        raise no_common_band(image.meta, image.bands, truth)
    layers = image.blended(common.first), truth.blended(common.second)
    picture = ComparisonPicture(overlap.cells.box, common.nm) if with_picture else None
    step = max(1, int(min(overlap.cells.pixel) / SAMPLES_ALONG_CELL))

    def work(cells: Window) -> Agreement | None:
        if not (patch := overlap.patch(*layers, cells, step=step)):
            return None
        coarse, fine = patch.coarse, patch.averaged()
        ours, theirs = (coarse, fine) if overlap.first_is_coarse else (fine, coarse)
        if picture:
            picture.add(cells, ours, theirs)
        both = np.isfinite(ours).all(axis=-1) & np.isfinite(theirs).all(axis=-1)
        return Agreement.of(ours[both], theirs[both]) if both.any() else None

    parts = filter(None, workers.map("Comparing", work, _blocks(overlap, *layers)))
    if (first := next(parts, None)) is None:
        where = " inside the mask" if isinstance(image.cube, MaskedCube) else ""
        raise InputError(f"{image.meta.path} and {truth.meta.path} have no clear pixel in common{where}.")
    return common.nm, sum(parts, first), picture


def _blocks(overlap: Overlap, image: PairedImage, truth: PairedImage) -> list[Window]:
    """Cut the cells into blocks: whole lines where both files are read by the line and lie alike, else squares."""
    box, places = overlap.cells.box, overlap.cells
    cells = max(1, SQUARE_BLOCK_VALUES / (math.prod(places.pixel) * (len(image.constant) + 4)))
    ends = places.centres(np.array([box.top]), np.array([box.left, box.right - 1]))[0, :, 0]
    if image.cube.tile[0] == truth.cube.tile[0] == 1 and np.ptp(ends) < 1 and cells >= box.shape[1]:
        return cut(box, int(cells // box.shape[1]), box.shape[1])
    side = 2 ** int(math.log2(cells) / 2)
    return cut(box, side, side * int(cells // side**2))


def _grid_notes(image: Metadata, truth: Metadata, overlap: Overlap) -> list[Message]:
    if _goes_by_pixels(image, truth):
        return [words.compared_by_pixel()]
    coarse, fine = (image, truth) if overlap.first_is_coarse else (truth, image)
    ratio = math.sqrt(math.prod(overlap.cells.pixel))
    return [words.finer_image_averaged(fine.path.name, coarse.path.name, ratio)] if ratio >= NOTED_PIXEL_RATIO else []


def shown_bands(nm: Floats) -> list[int]:
    """Choose a few bands for scatter plots, in ascending order: the usual ones if there are such, else evenly."""
    order = np.argsort(nm, kind="stable")
    usual = [int(np.abs(nm - wanted).argmin()) for wanted in SHOWN_NM]
    if len(set(usual)) == len(SHOWN_NM):
        return usual
    return list(dict.fromkeys(order[np.linspace(0, len(nm) - 1, len(SHOWN_NM)).round().astype(int)].tolist()))
