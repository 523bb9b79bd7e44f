"""--reference: reads the same ground from the scene and from the reference, and hands it to the engine."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np

from quac_cli.acquisition.reflectance_bands import open_reflectance, with_bands_of
from quac_cli.acquisition.scene import Scene
from quac_cli.engine import inputs
from quac_cli.engine.empirical_line.reference import MOST_BANDS, ObservedReference
from quac_cli.engine.empirical_line.registration import REACH, matched_cells
from quac_cli.engine.empirical_line.scene_estimate import SceneEstimate
from quac_cli.engine.pairing import Patch, binned, common_bands, without_doubles
from quac_cli.errors import InputError
from quac_cli.formats.geo.grid_map import require_map
from quac_cli.formats.metadata import Metadata
from quac_cli.machine import release_freed_memory
from quac_cli.model.arrays import Floats
from quac_cli.model.message import Message
from quac_cli.model.option import GivenNumbers
from quac_cli.model.paths import identity
from quac_cli.model.window import Window
from quac_cli.pipeline.image_pair import Overlap, PairedImage, find_overlap, scattered, weighted_by
from quac_cli.pipeline.reflectance_image import (
    ReflectanceImage,
    no_common_band,
    no_overlap,
    with_scaling,
)
from quac_cli.pipeline.scene_set import CalibratedScene, SceneSet

FLAG = "--reference-bands"
LEAST_CELL_SIDE = 3  # pixels of the finer image: in a smaller cell, blur and misregistration would flatten the line
PIXEL_SLACK = 0.05  # two projections make a ratio of 3 a little more or less
SAMPLES_ALONG_CELL = 8  # enough for its mean, however many pixels it has
PATCH_CELLS = (12, 48)  # wide, since most files are read by the line
HELD_VALUES, READ_VALUES = 4_000_000, 25_000_000  # of the finer image: in the common bands, and in its own
PATCHES = (8, 40)  # the least and the most that a large overlap is sampled in
TRIES_PER_PATCH = 8  # fill and cloud may cover most of the overlap
MOST_COMPARED_SCENES = 12  # of a pooled fit
TEN_METRE_BANDS = 4  # Sentinel-2 has so many at 10 m, and a camera with no more needs no others


class Reference(NamedTuple):
    """An open reference image, as the engine's `KnownReflectance`."""

    image: ReflectanceImage
    overlaps: dict[int, Overlap]  # by the scene's place in its set

    @property
    def files(self) -> tuple[Path, ...]:
        return self.image.meta.files

    @property
    def messages(self) -> tuple[Message, ...]:
        return self.image.messages

    def observe(self, pixels: inputs.SceneSet, estimate: SceneEstimate) -> ObservedReference:
        """Read the ground that the scenes share with the reference, and register the two."""
        release_freed_memory()  # of the estimate, so that the patches do not come on top of it
        scene_set = cast(SceneSet, pixels)
        bands = scene_set.bands[estimate.known], self.image.bands
        common = binned(without_doubles(common_bands(*bands), *bands), MOST_BANDS)
        if not len(common.nm):
            raise no_common_band(scene_set.first.meta, scene_set.bands, self.image)
        weights = np.zeros((len(scene_set.bands), len(common.nm)))
        weights[estimate.known] = common.first
        theirs, share = self.image.paired(common.second), 1 / len(self.overlaps)
        views = [
            (_patches(scene_set.scenes[place], estimate, weights, theirs, overlap, share), overlap.first_is_coarse)
            for place, overlap in self.overlaps.items()
        ]
        name = self.image.meta.path.name
        cells = matched_cells(views, estimate.nm @ weights, name)
        return ObservedReference(name, weights, cells, self.image.error_bound or 0, self.image.doubt)


@contextmanager
def open_reference(path: Path, bands: GivenNumbers, scenes: Sequence[Scene]) -> Iterator[Reference]:
    """Open the reference, and find its bands, its overlap with the scenes and its scaling."""
    for scene in scenes:
        require_map(scene.meta, "--reference")
    first = scenes[0]
    resolution = 10 if first.usable.sum() <= TEN_METRE_BANDS and np.nanmax(first.bands.centres) < 1000 else None
    with open_reflectance(path, bands, FLAG, resolution) as opened:
        _refuse_itself(opened.meta, scenes)
        require_map(opened.meta, "--reference")
        opened = with_bands_of(opened, first.meta, FLAG)
        found = [(place, one) for place, scene in enumerate(scenes) if (one := find_overlap(scene.meta, opened.meta))]
        if not found:
            raise no_overlap(first.meta, opened.meta)
        overlaps = dict(found[:: math.ceil(len(found) / MOST_COMPARED_SCENES)])
        tops, bottoms, lefts, rights = zip(*(overlap.second_box for overlap in overlaps.values()), strict=True)
        yield Reference(with_scaling(opened, Window(min(tops), max(bottoms), min(lefts), max(rights))), overlaps)


def _refuse_itself(reference: Metadata, scenes: Sequence[Scene]) -> None:
    own = {identity(path) for scene in scenes for path in scene.meta.files}
    if identity(reference.path) in own or own.issuperset(map(identity, reference.files)):
        raise InputError(f"{reference.path} is the scene itself. --reference takes another, corrected, image of it.")


def _paired(scene: CalibratedScene, estimate: SceneEstimate, weights: Floats) -> PairedImage:
    """Return the scene as read in the common bands, in the reflectance of the estimate."""
    per_value = np.nan_to_num(estimate.gain)[:, None] * weights
    wide = np.zeros((scene.meta.count, weights.shape[1]))
    wide[scene.good] = per_value
    constant = -np.nan_to_num(estimate.offset) @ per_value
    return PairedImage(scene.survey.scene.cube, scene.read, weighted_by(wide), constant)


def _patches(
    scene: CalibratedScene,
    estimate: SceneEstimate,
    weights: Floats,
    theirs: PairedImage,
    overlap: Overlap,
    share: float,
) -> list[Patch]:
    """Read all of a small overlap, or evenly spread parts of a large one.

    `share` is this scene's of what may be read.
    """
    ours, pixel = _paired(scene, estimate, weights), min(overlap.cells.pixel)
    group, step = math.ceil(LEAST_CELL_SIDE / pixel / (1 + PIXEL_SLACK)), max(1, int(pixel / SAMPLES_ALONG_CELL))
    fine_bands = (theirs if overlap.first_is_coarse else ours).cube.meta.count
    pixels = share * min(HELD_VALUES / max(weights.shape[1], 3), READ_VALUES / fine_bands)
    windows, wanted = _windows(overlap.cells.box, pixels / (math.prod(overlap.cells.pixel) / step**2), group, share)

    def read(cells: Window) -> Patch | None:
        patch = overlap.patch(ours, theirs, cells, (REACH + 0.5) * group, step)
        patch = patch and patch.grouped(group)
        return patch if patch and patch.coarse.size and np.isfinite(patch.fine).any() else None

    found: list[Patch] = []
    with closing(scene.workers.map("Reading the reference", read, windows)) as patches:
        for patch in filter(None, patches):
            found.append(patch)
            if len(found) == wanted:
                break
    return found


def _windows(box: Window, allowed: float, group: int, share: float) -> tuple[list[Window], int]:
    """Return where to try, and how many patches to keep. `allowed` is the coarser image's pixels that may be read."""
    if math.prod(box.shape) <= allowed:
        return [box], 1
    rows, columns = (group * side for side in PATCH_CELLS)
    with_margins = math.prod(group * (side + 2 * REACH + 1) for side in PATCH_CELLS)
    wanted = int(np.clip(allowed / with_margins, *np.ceil(share * np.array(PATCHES))))
    return scattered(box, rows, columns, TRIES_PER_PATCH * wanted), wanted
