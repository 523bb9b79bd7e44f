"""One or more surveyed cubes, seen as one scene in common values and common good bands."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from quac_cli.catalog.band_shapes import with_responses
from quac_cli.engine.inputs import Done, Task
from quac_cli.errors import SceneError
from quac_cli.model.arrays import Flags, Floats
from quac_cli.model.bands import Bands
from quac_cli.model.calibration import Calibration
from quac_cli.model.effects import Effects
from quac_cli.model.spectra import Pixels
from quac_cli.pipeline.blocks import Workers
from quac_cli.pipeline.conversion import check_bands, to_stored_of
from quac_cli.pipeline.member import Member
from quac_cli.pipeline.survey import Survey
from quac_cli.pipeline.thinning import area, sampled


@dataclass(frozen=True, eq=False)
class Pool:
    """The engine's `Mosaic`."""

    images: Sequence[Member]
    bands: Bands  # the good ones, with their responses

    @property
    def first(self) -> Member:
        """The cube whose stored values the table is written for."""
        return self.images[0]

    @property
    def good(self) -> Flags:
        return self.first.good

    @property
    def stored_alike(self) -> bool:
        own = self.first.calibration
        return all(
            np.allclose([one.calibration.scale, one.calibration.offset], [own.scale, own.offset], atol=0)
            for one in self.images
        )

    @cached_property
    def shares(self) -> Floats:
        """Of the area with data, for each cube."""
        areas = np.array([area(member.survey) for member in self.images])
        return np.asarray(areas / areas.sum())

    def widen(self, values: Floats) -> Floats:
        """Values of the good bands, spread over all bands with 0 between."""
        wide = np.zeros(len(self.good))
        wide[self.good] = values
        return wide

    def map(self, stage: str, work: Callable[[Task], Done], tasks: Sequence[Task]) -> Iterator[Done]:
        return self.first.workers.map(stage, work, tasks)

    def cleared_of(self, effects: Effects) -> Pool:
        return Pool([replace(self.first, effects=effects)], self.bands)

    @cached_property
    def sample(self) -> Pixels:
        """In the good bands. Each cube counts by its area with data."""
        if len(self.images) == 1:
            return self.first.sample(len(self.first.survey.sample))
        size = 2 * max(sampled(member.survey) for member in self.images)
        sizes = np.ceil(size * self.shares).astype(int)
        return Pixels.join([member.sample(count) for member, count in zip(self.images, sizes, strict=True)])


def pooled(surveys: Sequence[Survey], workers: Workers) -> tuple[Pool, list[str]]:
    """The pool's values are the first cube's calibrated ones. Also warnings on how the others were converted."""
    first, warnings = surveys[0].scene, []
    meta, owner = first.meta, str(first.meta.path)
    for survey in surveys[1:]:
        check_bands(first.bands, owner, survey.scene.meta)
    good = np.all([survey.good for survey in surveys], axis=0)
    if not good.any():
        raise SceneError("The cubes have no good band in common.")
    own = meta.calibration or Calibration(np.ones(meta.count), np.zeros(meta.count))
    members = [Member(surveys[0], workers, good, own)]
    for survey in surveys[1:]:
        into, more = to_stored_of(
            meta.calibration, meta.sun_elevation, owner, first.bands, first.profile, survey.scene.meta
        )
        calibration = Calibration(into.scale * own.scale, into.offset * own.scale + own.offset) if into else own
        members.append(Member(survey, workers, good, calibration, top=members[-1].top - survey.scene.meta.lines))
        warnings += more
    return Pool(members, with_responses(first.bands, first.profile)[good]), warnings
