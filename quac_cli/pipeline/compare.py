"""`quac compare`: one pass over the overlap of two reflectance images."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np

from quac_cli.engine.pairing.agreement import Agreement
from quac_cli.engine.pairing.common_bands import common_bands, without_doubles
from quac_cli.errors import InputError
from quac_cli.formats.cube import Metadata
from quac_cli.formats.envi.projections import crs_of
from quac_cli.formats.grid_map import is_mapped, require_map, same_pixels
from quac_cli.formats.side_files import check_report
from quac_cli.formats.staging import Staging
from quac_cli.model.arrays import Floats
from quac_cli.model.options import Options
from quac_cli.model.window import Window
from quac_cli.pipeline.blocks import BLOCK_VALUES, Progress, Workers, cut, no_progress
from quac_cli.pipeline.idle_flags import idle_for_input
from quac_cli.pipeline.layers import Layer, Overlap, find_overlap
from quac_cli.pipeline.overview import Overview
from quac_cli.pipeline.record import Record, record_of
from quac_cli.pipeline.reflectance_bands import GivenBands, open_reflectance, with_bands_of
from quac_cli.pipeline.reflectance_image import (
    ReflectanceImage,
    no_common_band,
    no_overlap,
    scaled,
)

FLAGS = "--image-bands", "--truth-bands"
SAMPLES_ALONG_CELL = 200  # a cell with over twice as many pixels along its side is averaged from a lattice of them
SQUARE_BLOCK_VALUES = BLOCK_VALUES // 2  # each becomes several arrays of float64


class Compared(NamedTuple):
    names: tuple[str, str]  # of the image and the truth
    nm: Floats
    agreement: Agreement
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    overview: Overview | None  # only where a report is asked for
    record: Record | None = None  # likewise


def compare_files(
    paths: tuple[Path, Path],
    given: tuple[GivenBands, GivenBands],
    options: Options,
    progress: Progress = no_progress,
    render: Callable[[Compared], str] | None = None,
) -> Compared:
    report = [Path(options.report)] if options.report else []
    for path in report:
        check_report(path)
    with ExitStack() as stack:
        image, truth = (
            stack.enter_context(open_reflectance(path, bands, flag, options.resolution))
            for path, bands, flag in zip(paths, given, FLAGS, strict=True)
        )
        truth = with_bands_of(truth, image.meta, FLAGS[1])
        image = with_bands_of(image, truth.meta, FLAGS[0])
        staging = stack.enter_context(Staging(report, (*image.meta.files, *truth.meta.files), options.overwrite))
        overlap = _overlap(image.meta, truth.meta)
        workers = Workers(options.thread_count, progress).reading([image.cube, truth.cube])
        pair = scaled(image, overlap.first_box), scaled(truth, overlap.second_box)
        compared = _compared(*pair, overlap, workers, pictured=bool(report))
        if options.resolution and not any("resolution" in one.meta.heeded_flags for one in (image, truth)):
            compared = compared._replace(warnings=(*compared.warnings, *idle_for_input(image.meta, options)))
        if report and render:
            record = record_of("compare", paths, options, image_bands=given[0], truth_bands=given[1])
            compared = compared._replace(record=record)
            staging.path(report[0]).write_text(render(compared), encoding="utf-8", errors="replace")
        staging.commit()
    return compared


def _overlap(image: Metadata, truth: Metadata) -> Overlap:
    if _goes_by_pixels(image, truth):
        cells = same_pixels(image)
        return Overlap(cells, True, cells.box, cells.box)
    for meta in (image, truth):
        require_map(meta, "comparing images of different sizes")
    if overlap := find_overlap(image, truth):
        return overlap
    raise no_overlap(image, truth)


def _goes_by_pixels(image: Metadata, truth: Metadata) -> bool:
    """Of one size, and not both placed on the Earth. ENVI calls a grid without a place Arbitrary."""
    are_placed = all(is_mapped(meta) and crs_of(meta.georef) for meta in (image, truth))
    return not are_placed and (image.lines, image.samples) == (truth.lines, truth.samples)


def _compared(
    image: ReflectanceImage, truth: ReflectanceImage, overlap: Overlap, workers: Workers, pictured: bool
) -> Compared:
    common = without_doubles(common_bands(image.bands, truth.bands), image.bands, truth.bands)
    if not len(common.nm):
        raise no_common_band(image.meta, image.bands, truth)
    layers = image.layer(common.first), truth.layer(common.second)
    overview = Overview(overlap.cells.box, common.nm) if pictured else None
    step = max(1, int(min(overlap.cells.pixel) / SAMPLES_ALONG_CELL))

    def work(cells: Window) -> Agreement | None:
        if not (patch := overlap.patch(*layers, cells, step=step)):
            return None
        ours, theirs = (patch.coarse, patch.averaged())[:: 1 if overlap.first_is_coarse else -1]
        if overview:
            overview.add(cells, ours, theirs)
        both = np.isfinite(ours).all(axis=-1) & np.isfinite(theirs).all(axis=-1)
        return Agreement.of(ours[both], theirs[both]) if both.any() else None

    parts = filter(None, workers.map("Comparing", work, _blocks(overlap, *layers)))
    if (first := next(parts, None)) is None:
        raise InputError(f"{image.meta.path} and {truth.meta.path} have no clear pixel in common.")
    names = image.meta.path.name, truth.meta.path.name
    notes = (*image.meta.notes, *truth.meta.notes, *_grid_notes(image.meta, truth.meta, overlap))
    warnings = (*image.meta.warnings, *truth.meta.warnings)
    return Compared(names, common.nm, sum(parts, first), notes, warnings, overview)


def _blocks(overlap: Overlap, image: Layer, truth: Layer) -> list[Window]:
    """Of cells. Whole lines where both files are read by the line and lie alike, and else squares."""
    box, places = overlap.cells.box, overlap.cells
    cells = max(1, SQUARE_BLOCK_VALUES / (math.prod(places.pixel) * (len(image.constant) + 4)))
    ends = places.centres(np.array([box.top]), np.array([box.left, box.right - 1]))[0, :, 0]
    if image.cube.tile[0] == truth.cube.tile[0] == 1 and np.ptp(ends) < 1 and cells >= box.shape[1]:
        return cut(box, int(cells // box.shape[1]), box.shape[1])
    side = 2 ** int(math.log2(cells) / 2)
    return cut(box, side, side * int(cells // side**2))


def _grid_notes(image: Metadata, truth: Metadata, overlap: Overlap) -> list[str]:
    if _goes_by_pixels(image, truth):
        return ["The images are not both georeferenced, so they were compared pixel by pixel."]
    coarse, fine = (image, truth) if overlap.first_is_coarse else (truth, image)
    if (ratio := math.sqrt(math.prod(overlap.cells.pixel))) < 1.05:
        return []
    return [
        f"{fine.path.name} was averaged over the pixels of {coarse.path.name}, which are {ratio:.3g} times as wide."
    ]
