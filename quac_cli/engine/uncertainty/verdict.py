"""The error bound from its parts, and the verdict that follows from it.

Equation numbers are those of docs/explanation/refined.md.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from quac_cli.engine.channels import in_windows
from quac_cli.engine.estimate import Estimate
from quac_cli.engine.refined.sample import Sample
from quac_cli.messages import reasons
from quac_cli.model.findings import FAIR, GOOD, POOR, Finding, Uncertainty, WrongCalibration
from quac_cli.model.message import Message

GOOD_BOUND, FAIR_BOUND = 0.15, 0.5
MODEL_ERROR = 0.04  # of any calibration and of the model of the atmosphere; it is in every bound
NAMED_ERROR = 0.08  # a smaller part is no reason, unless it is the largest
LARGEST_BOUND = 99.0
COMPARED_PIXELS = 1000


class Verdict(NamedTuple):
    """How far a result can be trusted, and why."""

    grade: str
    error_bound: float  # a fraction: nine runs in ten have a smaller error
    reasons: tuple[Finding, ...]  # the gravest first


def verdict(parts: Iterable[Uncertainty], difference: float | None, if_good: Finding) -> Verdict:
    """Add up the parts of the error bound, and grade the result by it.

    By Eq. 26, bound = b + (1 + b) × difference, with b = √(model error² + Σ part²). The parts are those of the refined
    estimate. Another method's estimate is known only by its `difference` from that. `if_good` is a good verdict's
    reason.
    """
    listed = [part._replace(error=float(np.nan_to_num(part.error, nan=LARGEST_BOUND))) for part in parts]
    bound = math.hypot(MODEL_ERROR, *(part.error for part in listed))
    if difference is not None:
        bound += (1 + bound) * difference
        apart = reasons.published_method(difference)
        listed = [part._replace(reason=apart) if _is_refined_methods_own(part.reason) else part for part in listed]
        listed.append(Uncertainty(difference, apart))
    bound = round(min(bound, LARGEST_BOUND), 3)
    if bound <= GOOD_BOUND:
        return Verdict(GOOD, bound, (if_good,))
    largest, *others = sorted(_to_name(listed), key=lambda part: -part.error)
    named = [largest.reason, *(part.reason for part in others if part.error >= NAMED_ERROR)]
    kinds = [one.code if isinstance(one, Message) else one for one in named]
    distinct = tuple(one for place, one in enumerate(named) if kinds[place] not in kinds[:place])
    return Verdict(FAIR if bound <= FAIR_BOUND else POOR, bound, distinct)


def difference(sample: Sample, estimate: Estimate, refined: Estimate) -> float:
    """Return Σ |ρ − ρ_refined| / Σ |ρ_refined| of two estimates, over the bands in the atmosphere's windows."""
    values = sample.values(sample.z[:: max(1, len(sample.z) // COMPARED_PIXELS)])
    windows = in_windows(sample.bands)
    ours, theirs = (np.nan_to_num(one.gain * (values - one.offset))[:, windows] for one in (estimate, refined))
    return float(np.abs(ours - theirs).sum() / max(np.abs(theirs).sum(), 1e-9))


def _to_name(parts: Sequence[Uncertainty]) -> list[Uncertainty]:
    """Return the parts whose reasons may be given for a verdict that is not good.

    Uneven light dims the dark object, so that the calibration looks wrong. It is named instead, since other flags would
    only do harm.
    """
    faults = [part for part in parts if not reasons.calibration_agrees.matches(part.reason)]
    grave = (part.reason for part in faults if part.error > GOOD_BOUND)
    uneven = next((one for one in grave if reasons.seam.matches(one) or reasons.vignetting.matches(one)), None)
    if uneven is None:
        return faults
    return [part._replace(reason=uneven) if isinstance(part.reason, WrongCalibration) else part for part in faults]


def _is_refined_methods_own(reason: Finding) -> bool:
    """Tell whether a reason is an assumption of the refined method, which no other method makes."""
    assumed = (
        reasons.scaling_inferred,
        reasons.sun_unknown,
        reasons.computed_sun_doubted,
        reasons.calibration_set_aside,
    )
    return any(kind.matches(reason) for kind in assumed)
