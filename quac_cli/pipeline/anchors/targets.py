"""--targets: finds each target's pixels in the scene, and hands them to the engine."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np

from quac_cli.engine.anchors.interface import Ground, Tie
from quac_cli.engine.anchors.sightings import Sighting, in_bands, is_saturated
from quac_cli.engine.anchors.targets import tie_to_targets
from quac_cli.engine.inputs import Mosaic
from quac_cli.errors import SceneError
from quac_cli.formats.targets import read_targets, spectrum_files
from quac_cli.formats.targets.outline import Outline, outline_in
from quac_cli.model.arrays import Array, Flags, Indices
from quac_cli.model.options import Options
from quac_cli.model.spectra import Pixels
from quac_cli.model.target import PIXELS, Target
from quac_cli.model.ties import Problem
from quac_cli.model.window import Window
from quac_cli.pipeline.member import Member
from quac_cli.pipeline.pool import Pool
from quac_cli.pipeline.scene import Scene
from quac_cli.pipeline.wording.ties import no_usable_target

MOST_LINES = 50  # of a target's rows, and of its columns
LEAST_JUDGED_SIDE = 3  # a smaller target is pure only if its neighbours are like it
LEAST_SEEN_SHARE = 0.5
OWN_SURFACE_SIDES = 5  # so far from a target, pixels may be of the same panel


class Targets(NamedTuple):
    """The engine's `Anchor`."""

    path: Path
    targets: list[Target]
    outlines: list[dict[int, Outline]]  # for each target, by the place in the pool of each cube that holds it

    @property
    def files(self) -> tuple[Path, ...]:
        return self.path, *spectrum_files(self.targets)

    @property
    def remarks(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        return (), ()

    def tie(self, pixels: Mosaic, ground: Ground) -> Tie:
        pool = cast(Pool, pixels)
        seen = [_best_sighting(*pair, pool) for pair in zip(self.targets, self.outlines, strict=True)]
        if tie := tie_to_targets(ground, seen, pool.good):
            return tie
        raise SceneError(no_usable_target(self.path, pool.first.meta, [(one.name, one.problem) for one in seen]))


def open_targets(scenes: Sequence[Scene], options: Options) -> Targets:
    """Rows and columns are those of the first cube; coordinates are looked for in all."""
    assert options.targets is not None
    path = Path(options.targets)
    targets = read_targets(path)
    outlines = [
        {
            place: outline
            for place, scene in enumerate(scenes[:1] if target.system == PIXELS else scenes)
            if (outline := outline_in(target, scene.meta))
        }
        for target in targets
    ]
    if not any(outlines):
        raise SceneError(no_usable_target(path, scenes[0].meta, [(one.name, Problem.OUTSIDE) for one in targets]))
    return Targets(path, targets, outlines)


def _best_sighting(target: Target, outlines: dict[int, Outline], pool: Pool) -> Sighting:
    """In the first cube that shows it without a fault."""
    unseen = Sighting(target.name, in_bands(target.reflectance, pool.bands), problem=Problem.OUTSIDE)
    if outlines and np.isnan(unseen.known).all():
        return unseen._replace(problem=Problem.NO_BANDS)
    for place, outline in outlines.items():
        unseen = _sighting(unseen, pool.images[place], outline)
        if unseen.problem is None:
            break
    return unseen


def _sighting(target: Sighting, member: Member, outline: Outline) -> Sighting:
    rows, columns = _lines(outline.window, member)
    stored, has_data = _read(member, rows, columns)
    inside = outline.holds(rows, columns)
    own = inside & has_data
    if not own.any() or own.sum() < LEAST_SEEN_SHARE * inside.sum():
        return target._replace(problem=Problem.NO_DATA if inside.any() else Problem.OUTSIDE)
    judged = own if own.sum() >= LEAST_JUDGED_SIDE**2 else has_data
    places = np.stack(np.meshgrid(rows, columns, indexing="ij"), axis=-1)
    values, around = (member.in_good_bands(Pixels(stored[kept], places[kept])).spectra for kept in (own, judged))
    others = member.survey.sample
    distance = np.abs(others.places - places.mean(axis=(0, 1))).max(axis=1)
    elsewhere = others.spectra[distance > OWN_SURFACE_SIDES * max(outline.window.shape)]
    saturated = is_saturated(stored[own][:, member.good], elsewhere[:, member.good], member.meta.saturation)
    return target._replace(values=values, around=around, problem=Problem.SATURATED if saturated else None)


def _lines(window: Window, member: Member) -> tuple[Indices, Indices]:
    """The rows and the columns to read: thinned in a large target, and with a rim round a small one."""

    def along(first: int, end: int, length: int) -> Indices:
        rim = int(end - first < LEAST_JUDGED_SIDE)
        return np.arange(max(first - rim, 0), min(end + rim, length), math.ceil((end - first) / MOST_LINES))

    return along(*window[:2], member.meta.lines), along(*window[2:], member.meta.samples)


def _read(member: Member, rows: Indices, columns: Indices) -> tuple[Array, Flags]:
    """Stored values, and the pixels with data. --mask has no say: it may well keep a panel out of the estimate."""
    cube, lines, has_data = member.survey.scene.cube, [], []
    for row in rows.tolist():
        window = Window(row, row + 1, int(columns[0]), int(columns[-1]) + 1)
        values, valid = cube.read(window), np.ones(window.shape, bool)
        for flags in (member.survey.fill.valid(values), cube.read_valid(window)):
            valid &= True if flags is None else flags
        lines.append(values[0, columns - columns[0]])
        has_data.append(valid[0, columns - columns[0]])
    return np.array(lines), np.array(has_data)
