"""--reference: reads the same ground from the scene and from the reference, and hands it to the engine."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np

from quac_cli.engine.anchors.interface import Ground, Tie
from quac_cli.engine.anchors.reference import MOST_BANDS, tie_to_reference
from quac_cli.engine.anchors.registration import REACH
from quac_cli.engine.inputs import Mosaic
from quac_cli.engine.pairing.cells import Patch
from quac_cli.engine.pairing.common_bands import binned, common_bands, without_doubles
from quac_cli.errors import InputError
from quac_cli.formats.cube import Metadata
from quac_cli.formats.grid_map import require_map
from quac_cli.model.arrays import Floats
from quac_cli.model.findings import Fact, Uncertainty
from quac_cli.model.options import Options
from quac_cli.model.source import as_source
from quac_cli.model.window import Window
from quac_cli.pipeline.heap import release_freed_memory
from quac_cli.pipeline.layers import Layer, Overlap, find_overlap, scattered
from quac_cli.pipeline.member import Member
from quac_cli.pipeline.pool import Pool
from quac_cli.pipeline.reflectance_bands import open_reflectance, with_bands_of
from quac_cli.pipeline.reflectance_image import (
    ReflectanceImage,
    no_common_band,
    no_overlap,
    scaled,
)
from quac_cli.pipeline.scene import Scene

FLAG = "--reference-bands"
LEAST_CELL_SIDE = 3  # pixels of the finer image: in a smaller cell, blur and misregistration would flatten the line
PIXEL_SLACK = 0.05  # two projections make a ratio of 3 a little more or less
SAMPLES_ALONG_CELL = 8  # enough for its mean, however many pixels it has
PATCH_CELLS = (12, 48)  # wide, since most files are read by the line
HELD_VALUES, READ_VALUES = 4_000_000, 25_000_000  # of the finer image: in the common bands, and in its own
PATCHES = (8, 40)  # the least and the most that a large overlap is sampled in
TRIES_PER_PATCH = 8  # fill and cloud may cover most of the overlap
MOST_TIED_CUBES = 12  # of a pool
TEN_METRE_BANDS = 4  # Sentinel-2 has so many at 10 m, and a camera with no more needs no others


class Reference(NamedTuple):
    """The engine's `Anchor`."""

    image: ReflectanceImage
    overlaps: dict[int, Overlap]  # by the cube's place in the pool

    @property
    def files(self) -> tuple[Path, ...]:
        return self.image.meta.files

    @property
    def remarks(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """Notes and warnings."""
        return self.image.meta.notes, self.image.meta.warnings

    def tie(self, pixels: Mosaic, ground: Ground) -> Tie:
        release_freed_memory()  # of the estimate, so that the patches do not come on top of it
        pool = cast(Pool, pixels)
        bands = pool.bands[ground.known], self.image.bands
        common = binned(without_doubles(common_bands(*bands), *bands), MOST_BANDS)
        if not len(common.nm):
            raise no_common_band(pool.first.meta, pool.bands, self.image)
        weights = np.zeros((len(pool.bands), len(common.nm)))
        weights[ground.known] = common.first
        theirs, share = self.image.layer(common.second), 1 / len(self.overlaps)
        views = [
            (_patches(pool.images[place], ground, weights, theirs, overlap, share), overlap.first_is_coarse)
            for place, overlap in self.overlaps.items()
        ]
        is_inferred = self.image.meta.calibration is None and bool((self.image.factors.scale != 1).any())
        tie = tie_to_reference(ground, weights, views, self.image.meta.path.name, is_inferred)
        return tie._replace(doubts=(*tie.doubts, Uncertainty(self.image.doubt, Fact.REFERENCE_DOUBTED)))


@contextmanager
def open_reference(scenes: Sequence[Scene], options: Options) -> Iterator[Reference]:
    assert options.reference is not None
    for scene in scenes:
        require_map(scene.meta, "--reference")
    first = scenes[0]
    resolution = 10 if first.usable.sum() <= TEN_METRE_BANDS and np.nanmax(first.bands.centres) < 1000 else None
    with open_reflectance(as_source(options.reference), options.reference_bands, FLAG, resolution) as opened:
        _refuse_itself(opened.meta, scenes)
        require_map(opened.meta, "--reference")
        opened = with_bands_of(opened, first.meta, FLAG)
        found = [(place, one) for place, scene in enumerate(scenes) if (one := find_overlap(scene.meta, opened.meta))]
        if not found:
            raise no_overlap(first.meta, opened.meta)
        overlaps = dict(found[:: math.ceil(len(found) / MOST_TIED_CUBES)])
        tops, bottoms, lefts, rights = zip(*(overlap.second_box for overlap in overlaps.values()), strict=True)
        yield Reference(scaled(opened, Window(min(tops), max(bottoms), min(lefts), max(rights))), overlaps)


def _refuse_itself(reference: Metadata, scenes: Sequence[Scene]) -> None:
    own = {os.path.realpath(path) for scene in scenes for path in scene.meta.files}
    if own.issuperset(map(os.path.realpath, reference.files)):
        raise InputError(f"{reference.path} is the scene itself. --reference takes another, corrected, image of it.")


def _scene_layer(member: Member, ground: Ground, weights: Floats) -> Layer:
    per_value = np.nan_to_num(ground.gain)[:, None] * weights
    wide = np.zeros((member.meta.count, weights.shape[1]))
    wide[member.good] = per_value
    return Layer(member.survey.scene.cube, member.read, wide, -np.nan_to_num(ground.offset) @ per_value)


def _patches(
    member: Member, ground: Ground, weights: Floats, theirs: Layer, overlap: Overlap, share: float
) -> list[Patch]:
    """All of a small overlap, and evenly spread parts of a large one. `share` is this cube's of what may be read."""
    ours, pixel = _scene_layer(member, ground, weights), min(overlap.cells.pixel)
    group, step = math.ceil(LEAST_CELL_SIDE / pixel / (1 + PIXEL_SLACK)), max(1, int(pixel / SAMPLES_ALONG_CELL))
    fine_bands = (theirs if overlap.first_is_coarse else ours).cube.meta.count
    pixels = share * min(HELD_VALUES / max(weights.shape[1], 3), READ_VALUES / fine_bands)
    windows, wanted = _windows(overlap.cells.box, pixels / (math.prod(overlap.cells.pixel) / step**2), group, share)

    def read(cells: Window) -> Patch | None:
        patch = overlap.patch(ours, theirs, cells, (REACH + 0.5) * group, step)
        patch = patch and patch.grouped(group)
        return patch if patch and patch.coarse.size and np.isfinite(patch.fine).any() else None

    found: list[Patch] = []
    with closing(member.workers.map("Reading the reference", read, windows)) as patches:
        for patch in filter(None, patches):
            found.append(patch)
            if len(found) == wanted:
                break
    return found


def _windows(box: Window, allowed: float, group: int, share: float) -> tuple[list[Window], int]:
    """Where to try, and how many to keep. `allowed` is the coarser image's pixels that may be read."""
    if math.prod(box.shape) <= allowed:
        return [box], 1
    rows, columns = (group * side for side in PATCH_CELLS)
    with_margins = math.prod(group * (side + 2 * REACH + 1) for side in PATCH_CELLS)
    wanted = int(np.clip(allowed / with_margins, *np.ceil(share * np.array(PATCHES))))
    return scattered(box, rows, columns, TRIES_PER_PATCH * wanted), wanted
