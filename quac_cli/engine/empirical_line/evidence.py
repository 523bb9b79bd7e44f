"""What the scene, its calibration, a reference and targets each say, and how often each is simply wrong.

The probabilities are judgements of how often these things happen in practice. What decides a conflict is their order:
plants change more often than a calibration fails, that more often than a target, and an agency's product least often.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from quac_cli.engine.empirical_line.reference import Kind, ObservedReference, misfits
from quac_cli.engine.empirical_line.scene_estimate import SceneEstimate
from quac_cli.engine.empirical_line.weighing import (
    GAIN,
    OFFSET,
    REFERENCE_GAIN,
    REFERENCE_OFFSET,
    REFLECTANCE_FLOOR,
    TARGETS_GAIN,
    UNKNOWNS,
    WRONG_DEVIATION,
    Evidence,
    Fault,
    TiePoints,
)
from quac_cli.messages import known_reflectance as words
from quac_cli.model.arrays import Floats
from quac_cli.model.empirical_line import Ground
from quac_cli.model.message import Message

# The probabilities of the faults.
MISPLACED_TARGET = (0.005, 0.2)  # the least and the most: it is the share of the scene that looks like the target
DIMMED_TARGET = 0.15  # shaded, dirty or with its neighbour's value; who lays out more takes more care
DIMMED_TARGETS = 0.02  # all alike, as by one cloud or one wrong certificate
REFERENCE_SCALE, REFERENCE_COLOURS = 0.005, 0.005  # the first for a factor of two, and again for one of ten
REFERENCE_LIFTED = 0.015  # by haze that was left in, or taken out twice
SCENE_BRIGHTNESS = 0.15  # as under an overcast sky, or over unusual land
SCENE_COLOURS, SCENE_OFFSET = 0.2, 0.1
DECLARED_DISCOUNT = 0.05  # of those two, where a declared calibration gives the colours and the offset

# Standard deviations.
ALIKE_DEVIATION = 0.15  # of ground of one kind
REFERENCE_DEVIATION = 0.03  # of its gain: Level-2 products of one day differ by about this
NEGLIGIBLE = 1e-4

# How ground changes: the probability, its standard deviation, and that of the other kinds of ground. Those hold some
# plants too, and another season has another light and moisture.
PLANT_CHANGES = ((0.2, 0.3, 0.03), (0.1, 0.6, 0.15))  # within a season, and into another
GROUND_CHANGES = ((0.05, 0.3, 0.0),)  # water and bare ground, as by silt or rain


def gather(
    own: SceneEstimate,
    weights: Floats,
    targets: Sequence[TiePoints],
    kinds: Sequence[Kind],
    reference: ObservedReference | None,
) -> Evidence:
    """Gather the evidence in the broad bands that `weights` (bands, broad bands) give.

    The targets' points come first, and then two for each kind of ground in the reference.
    """
    # quac errs alike in two images of the same ground, so only what a result of its own has beyond that is news.
    reference_error = math.sqrt(max(reference.error_bound**2 - own.error**2, 0)) if reference else 0
    points = TiePoints.join([*targets, *(kind.points for kind in kinds)])
    deviations = np.empty((UNKNOWNS, weights.shape[1]))
    deviations[GAIN], deviations[OFFSET] = own.gain_deviation, own.offset_deviation @ weights
    deviations[REFERENCE_GAIN] = math.hypot(REFERENCE_DEVIATION, reference_error)
    # Its offset is as good as a calibration's, and far better than a scene's alone.
    usual = deviations[OFFSET] / 2 if own.is_trusted else NEGLIGIBLE
    deviations[REFERENCE_OFFSET] = usual + reference_error * REFLECTANCE_FLOOR
    deviations[TARGETS_GAIN] = NEGLIGIBLE
    if reference:  # a scene that hardly varies tells nothing of its offset, and need not
        deviations[OFFSET] *= max(own.error, 1)
    pixels = own.reflectance(own.some_values) @ weights
    faults = [
        *(
            fault
            for place, one in enumerate(targets)
            for fault in _of_target(one, pixels, UNKNOWNS + place, len(targets))
        ),
        *([Fault(DIMMED_TARGETS, {TARGETS_GAIN: WRONG_DEVIATION}, words.target_doubted(), True)] * (len(targets) > 1)),
        *(_of_reference(kinds, UNKNOWNS + len(targets)) if reference else ()),
        *_of_scene(own, words.target_doubted() if targets else words.reference_disagrees()),
    ]
    is_reference = np.arange(len(points.shown)) >= len(targets)
    return Evidence(own.nm @ weights, deviations, own.contrast @ weights, points, is_reference, faults)


def _of_target(target: TiePoints, pixels: Floats, row: int, count: int) -> Iterator[Fault]:
    """Yield a target's faults. One that stands out from the scene, as a panel does, is hardly misplaced."""
    differences = misfits(pixels, target.shown)[:, np.isfinite(target.known[0])]
    alike = np.square(differences).sum(axis=1) < ALIKE_DEVIATION**2 * differences.shape[1]
    yield Fault(float(np.clip(alike.mean(), *MISPLACED_TARGET)), {row: WRONG_DEVIATION}, words.target_doubted())
    yield Fault(DIMMED_TARGET / math.sqrt(count), {row: WRONG_DEVIATION}, words.target_doubted(), is_flat=True)


def _of_reference(kinds: Sequence[Kind], first_row: int) -> Iterator[Fault]:
    """Yield the faults of each kind of ground, and of the reference as a whole."""
    rows = range(first_row, first_row + 2 * len(kinds))
    for kind, row in zip(kinds, rows[::2], strict=True):
        changes = PLANT_CHANGES if kind.ground is Ground.PLANTS else GROUND_CHANGES
        for probability, deviation, of_others in changes:
            deviations = dict.fromkeys(rows if of_others else (), of_others) | dict.fromkeys((row, row + 1), deviation)
            yield Fault(probability, deviations, words.reference_scatters())
    yield Fault(REFERENCE_SCALE, {REFERENCE_GAIN: WRONG_DEVIATION}, words.reference_disagrees(), is_flat=True)
    yield Fault(REFERENCE_SCALE, {REFERENCE_GAIN: math.log(10)}, words.reference_disagrees(), is_flat=True)
    yield Fault(REFERENCE_LIFTED, {REFERENCE_OFFSET: REFLECTANCE_FLOOR / 2}, words.reference_disagrees(), is_flat=True)
    both = {REFERENCE_GAIN: WRONG_DEVIATION / 2, REFERENCE_OFFSET: REFLECTANCE_FLOOR}
    yield Fault(REFERENCE_COLOURS, both, words.reference_disagrees())


def _of_scene(own: SceneEstimate, reason: Message) -> Iterator[Fault]:
    """Yield the faults of the scene's own estimate. They show only as a conflict, so the reason is of that."""
    discount = DECLARED_DISCOUNT if own.is_trusted else 1
    yield Fault(SCENE_BRIGHTNESS, {GAIN: WRONG_DEVIATION}, reason, is_flat=True)
    yield Fault(discount * SCENE_COLOURS, {GAIN: WRONG_DEVIATION}, reason)
    yield Fault(discount * SCENE_OFFSET, {OFFSET: WRONG_DEVIATION}, reason)
