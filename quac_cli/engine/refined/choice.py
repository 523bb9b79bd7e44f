"""What the values are: as declared, by a convention that the scene bears out, or unknown."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from quac_cli.catalog.scalings import UNTILTED, Convention, any_unit_shapes
from quac_cli.engine.refined.evidence import Explanation, Judge
from quac_cli.engine.refined.solar import Reading
from quac_cli.model import choices

UNCALIBRATED_SHARE, ANY_UNIT_SHARE = 0.3, 0.05  # of the files that declare nothing
CORRECTED_SHARE = 0.15  # of the files that hold reflectance
FARTHEST_LEVEL = 5.0  # a convention this far from the scene's own level is not tried
PLAIN_LEVEL = 1.5  # ...and one this near ends the search
DOUBT = 6.0  # log odds against a declared calibration that are worth a warning
POSSIBLE_MEAN = (0.04, 1.1)  # apparent reflectance of a scene's mean, in its brightest channel


class Basis(Enum):
    DECLARED = auto()
    CONVENTION = auto()
    ANY_UNIT = auto()
    SCENE = auto()


@dataclass(frozen=True, eq=False)
class Choice:
    basis: Basis
    explanation: Explanation | None = None
    name: str = ""  # of the convention
    rival: Choice | None = None  # what the scene prefers to the declared calibration
    overruled: bool = False  # the declared calibration was impossible, and this choice replaces it

    @property
    def already_corrected(self) -> bool:
        return self.explanation is not None and self.explanation.air is None


def choose(judge: Judge, units: str | None, conventions: Sequence[Convention], sun_distance: float) -> Choice:
    if units == choices.DN:
        return Choice(Basis.SCENE)
    if units is None:
        return _infer(judge, conventions, sun_distance)[0]
    stated = Convention(units, units, 1, (1,))
    reading = _reading(judge, stated, sun_distance)
    declared, evidence = _best(_explanations(judge, stated, reading, Basis.DECLARED, CORRECTED_SHARE))
    others = [one for one in conventions if not _same(_reading(judge, one, sun_distance), reading)]
    rival, rival_evidence = _infer(judge, others, sun_distance, any_unit=False)
    mean = float((reading.apparent(judge.sample.centre, judge.typical_sun) @ judge.sample.weights).max())
    possible = POSSIBLE_MEAN[0] < mean < POSSIBLE_MEAN[1]
    # An odd scene fits no calibration well, so it takes a named rival to cast doubt on a possible one.
    if rival_evidence - evidence < (DOUBT if possible else 0) or (rival.basis is Basis.SCENE and _bearable(mean)):
        return declared
    return replace(declared, rival=rival) if possible else replace(rival, overruled=True)


def _bearable(mean: float) -> bool:
    """Open water seen from low down is darker than any land."""
    return POSSIBLE_MEAN[0] / 10 < mean < POSSIBLE_MEAN[1]


def _infer(
    judge: Judge, conventions: Sequence[Convention], sun_distance: float, any_unit: bool = True
) -> tuple[Choice, float]:
    options = [(Choice(Basis.SCENE), judge.uncalibrated + np.log(UNCALIBRATED_SHARE))]
    for convention in conventions:
        reading = _reading(judge, convention, sun_distance)
        if 1 / FARTHEST_LEVEL < judge.level(reading) < FARTHEST_LEVEL:
            options += _explanations(judge, convention, reading, Basis.CONVENTION, CORRECTED_SHARE)
    leader = _best(options)[0].explanation
    undecided = leader is None or not 1 / PLAIN_LEVEL < judge.level(leader.reading) < PLAIN_LEVEL
    for shape in any_unit_shapes(conventions) if any_unit and undecided and len(judge.sample.nm) > 2 else ():
        found = judge.in_any_unit(_reading(judge, shape, sun_distance))
        options.append((Choice(Basis.ANY_UNIT, found), found.evidence + np.log(ANY_UNIT_SHARE * shape.share)))
    return _best(options)


def _explanations(
    judge: Judge, convention: Convention, reading: Reading, basis: Basis, corrected_share: float
) -> list[tuple[Choice, float]]:
    found = [(judge.through_air(reading), convention.share)]
    if convention.units == choices.REFLECTANCE:
        found.append((judge.without_air(reading), convention.share * corrected_share))
    return [(Choice(basis, one, convention.name), one.evidence + np.log(share)) for one, share in found]


def _best(options: list[tuple[Choice, float]]) -> tuple[Choice, float]:
    return max(options, key=lambda option: np.nan_to_num(option[1], nan=-np.inf))


def _reading(judge: Judge, convention: Convention, sun_distance: float) -> Reading:
    scale, offset = convention.at(judge.sample.bands.centres)
    if convention.units in (choices.REFLECTANCE, UNTILTED):
        return Reading(scale, offset, by_sun=convention.units == UNTILTED)
    factor = choices.WATTS_PER_UNIT[convention.units] * np.pi * sun_distance**2 / judge.sunlight.irradiance
    return Reading(scale * factor, offset * factor, by_sun=True)


def _same(first: Reading, second: Reading) -> bool:
    return bool(np.allclose(first.scale, second.scale, atol=0) and np.allclose(first.offset, second.offset))
