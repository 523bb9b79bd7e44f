"""--targets: finds each target's pixels in the scene, and hands them to the engine."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np

from quac_cli.acquisition.scene import Scene
from quac_cli.engine import inputs
from quac_cli.engine.empirical_line.scene_estimate import SceneEstimate
from quac_cli.engine.empirical_line.targets import ObservedTargets, TargetSample, in_bands, is_saturated
from quac_cli.errors import SceneError
from quac_cli.formats.geo.footprint import centre_of
from quac_cli.formats.metadata import Metadata
from quac_cli.formats.text.target_outline import Outline, outline_in
from quac_cli.formats.text.targets import read_targets, spectrum_files
from quac_cli.messages import shortened
from quac_cli.messages.known_reflectance import PROBLEMS
from quac_cli.model.arrays import Array, Indices, Mask
from quac_cli.model.empirical_line import PIXELS, Problem, Target
from quac_cli.model.message import Message, MessageLog
from quac_cli.model.spectra import Pixels
from quac_cli.model.window import Window
from quac_cli.pipeline.scene_set import CalibratedScene, SceneSet

MOST_LINES = 50  # of a target's rows, and of its columns
LEAST_JUDGED_SIDE = 3  # a smaller target is pure only if its neighbours are like it
LEAST_SEEN_SHARE = 0.5
OWN_SURFACE_SIDES = 5  # so far from a target, pixels may be of the same panel


class Targets(NamedTuple):
    """The targets of a run, as the engine's `KnownReflectance`."""

    path: Path
    targets: list[Target]
    outlines: list[dict[int, Outline]]  # for each target, by the place in its set of each scene that holds it
    messages: tuple[Message, ...] = ()

    @property
    def files(self) -> tuple[Path, ...]:
        return self.path, *spectrum_files(self.targets)

    def observe(self, pixels: inputs.SceneSet, estimate: SceneEstimate) -> ObservedTargets:
        """Read the targets' pixels."""
        scene_set = cast(SceneSet, pixels)
        samples = [
            _best_sample(*pair, scene_set, estimate.known) for pair in zip(self.targets, self.outlines, strict=True)
        ]
        if all(one.problem for one in samples):
            raise _no_usable_target(self.path, scene_set.first.meta, [(one.name, one.problem) for one in samples])
        return ObservedTargets(samples, scene_set.good)


def open_targets(path: Path, scenes: Sequence[Scene]) -> Targets:
    """Read the targets and find their outlines: by row and column in the first scene, by coordinates in all."""
    log: MessageLog = []
    targets = read_targets(path, log)
    outlines = [
        {
            place: outline
            for place, scene in enumerate(scenes[:1] if target.system == PIXELS else scenes)
            if (outline := outline_in(target, scene.meta))
        }
        for target in targets
    ]
    if not any(outlines):
        raise _no_usable_target(path, scenes[0].meta, [(one.name, Problem.OUTSIDE) for one in targets])
    return Targets(path, targets, outlines, tuple(log))


def _best_sample(target: Target, outlines: dict[int, Outline], scene_set: SceneSet, has_signal: Mask) -> TargetSample:
    """Sample a target in the first scene that shows it without a fault."""
    sample = TargetSample(target.name, in_bands(target.reflectance, scene_set.bands), problem=Problem.OUTSIDE)
    if outlines and np.isnan(sample.known[has_signal]).all():
        return sample._replace(problem=Problem.NO_BANDS)
    for place, outline in outlines.items():
        sample = _sample_target(sample, scene_set.scenes[place], outline)
        if sample.problem is None:
            break
    return sample


def _sample_target(target: TargetSample, scene: CalibratedScene, outline: Outline) -> TargetSample:
    """Read a target's pixels in one scene, and tell whether they are missing or saturated."""
    rows, columns = _lines(outline.window, scene)
    stored, has_data = _read(scene, rows, columns)
    inside = outline.holds(rows, columns)
    own = inside & has_data
    if not own.any() or own.sum() < LEAST_SEEN_SHARE * inside.sum():
        return target._replace(problem=Problem.NO_DATA if inside.any() else Problem.OUTSIDE)
    judged = own if own.sum() >= LEAST_JUDGED_SIDE**2 else has_data
    places = np.stack(np.meshgrid(rows, columns, indexing="ij"), axis=-1)
    values, around = (scene.in_good_bands(Pixels(stored[kept], places[kept])).spectra for kept in (own, judged))
    others = scene.survey.sample
    distance = np.abs(others.places - places.mean(axis=(0, 1))).max(axis=1)
    elsewhere = others.spectra[distance > OWN_SURFACE_SIDES * max(outline.window.shape)]
    saturated = is_saturated(stored[own][:, scene.good], elsewhere[:, scene.good], scene.meta.saturation)
    return target._replace(values=values, around=around, problem=Problem.SATURATED if saturated else None)


def _lines(window: Window, scene: CalibratedScene) -> tuple[Indices, Indices]:
    """Choose the rows and the columns to read: thinned in a large target, and with a rim round a small one."""

    def along(first: int, end: int, length: int) -> Indices:
        rim = int(end - first < LEAST_JUDGED_SIDE)
        return np.arange(max(first - rim, 0), min(end + rim, length), math.ceil((end - first) / MOST_LINES))

    return along(*window[:2], scene.meta.lines), along(*window[2:], scene.meta.samples)


def _read(scene: CalibratedScene, rows: Indices, columns: Indices) -> tuple[Array, Mask]:
    """Read stored values, and the pixels with data.

    --mask has no say: it may well keep a panel out of the estimate.
    """
    cube, lines, has_data = scene.survey.scene.cube, [], []
    for row in rows.tolist():
        window = Window(row, row + 1, int(columns[0]), int(columns[-1]) + 1)
        (values, unmasked), valid = cube.read(window), np.ones(window.shape, bool)
        for flags in (scene.survey.fill.valid(values), unmasked):
            valid &= True if flags is None else flags
        lines.append(values[0, columns - columns[0]])
        has_data.append(valid[0, columns - columns[0]])
    return np.array(lines), np.array(has_data)


def _no_usable_target(path: Path, meta: Metadata, problems: Sequence[tuple[str, Problem | None]]) -> SceneError:
    listed = shortened([f"'{name}' {PROBLEMS[problem][0]}" for name, problem in problems if problem], 4)
    extent = _extent(meta) if any(problem is Problem.OUTSIDE for _, problem in problems) else ""
    return SceneError(f"No target of {path} can be used in {meta.path}: {listed}.{extent}")


def _extent(meta: Metadata) -> str:
    """Say where the image lies, for a user whose targets missed it."""
    size = f" The image has {meta.lines} rows and {meta.samples} columns, counted from 0."
    if meta.georef.transform is None:
        return size
    x, y = meta.georef.affine @ (meta.samples / 2, meta.lines / 2)
    degrees = ", or longitude {:.4f} and latitude {:.4f}".format(*centre_of(meta.places)) if meta.places else ""
    return f"{size} Its centre is at x = {x:.8g}, y = {y:.8g}{degrees}."
