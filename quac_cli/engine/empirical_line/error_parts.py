"""The parts of the error bound that a weighing leaves: its line's own uncertainty, and the hypotheses that lost."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from quac_cli.engine.empirical_line.weighing import MOST_SUSPECTS, Weighing
from quac_cli.engine.numerics.statistics import log_sum, probabilities
from quac_cli.engine.uncertainty.bands import NINE_IN_TEN
from quac_cli.engine.uncertainty.verdict import MODEL_ERROR
from quac_cli.messages import known_reflectance as words
from quac_cli.model.arrays import Floats
from quac_cli.model.findings import Uncertainty
from quac_cli.model.message import Message

ERROR_PER_DEVIATION = 1.2  # less than that, since the errors of the bands partly cancel in their sum
GAMMA = 2.2  # that of sRGB
LEAST_GAMMA_PRIOR = 0.002  # of an uncalibrated image that is no colour picture


def of_weighing(weighing: Weighing, pixels: Floats, if_sound: Message) -> Iterator[Uncertainty]:
    """Yield the parts for some pixels (pixels, bands), as the scene's own estimate shows them.

    Each hypothesis adds the square of the error that it would mean, times its probability. So a fault that nothing
    can check always counts. It is blamed on the first fault in which it differs from the most probable one.
    """
    (best, *others), faults = weighing.hypotheses, weighing.evidence.faults
    results = weighing.lines.at(pixels)
    sizes = np.abs(results).sum(axis=(1, 2))
    apart = np.abs(results - results[0]).sum(axis=(1, 2)) / sizes
    unsure = weighing.lines.deviation_at(pixels).sum(axis=(1, 2)) / sizes
    added = weighing.probabilities * (apart**2 + np.maximum(unsure**2 - unsure[0] ** 2, 0))

    reasons = {fault.reason.code: fault.reason for fault in faults}
    variances: dict[str, float] = defaultdict(float)
    for hypothesis, variance in zip(others, added[1:], strict=True):
        variances[faults[min(hypothesis ^ best)].reason.code] += variance
    # That of sound evidence is in every bound already.
    of_line = math.sqrt(max((ERROR_PER_DEVIATION * unsure[0]) ** 2 - MODEL_ERROR**2, 0))
    yield Uncertainty(of_line, faults[min(best)].reason if best else if_sound)
    yield from (Uncertainty(NINE_IN_TEN * math.sqrt(variance), reasons[code]) for code, variance in variances.items())


def of_gamma(linear: Weighing, pixels: Floats, black: Floats, prior: float) -> Uncertainty:
    """Return the part that comes from values that may be gamma-encoded. `black` is the reflectance of a value of 0.

    The likeliest hypotheses are weighed once more with the values decoded.
    One or two targets fit as well either way.
    """
    mean, prior = pixels.mean(axis=0), max(prior, LEAST_GAMMA_PRIOR)
    if (mean <= black).any():  # encoded values are positive
        return Uncertainty(0, words.not_linear())

    def decoded(shown: Floats) -> Floats:
        return np.asarray(mean * np.maximum((shown - black) / (mean - black), 0) ** GAMMA)

    evidence, tried = linear.evidence, list(dict.fromkeys([*linear.hypotheses[:MOST_SUSPECTS], frozenset()]))
    curved = evidence._replace(points=evidence.points._replace(shown=decoded(evidence.points.shown))).lines(tried)
    of_curved = evidence.log_priors(tried) + curved.log_likelihood
    log_weights = np.array([math.log(prior) + log_sum(of_curved), math.log1p(-prior) + log_sum(linear.log_weights)])
    ours, theirs = linear.lines.of(0).at(pixels), curved.of(int(of_curved.argmax())).at(decoded(pixels))
    error = np.abs(ours - theirs).sum() / np.abs(theirs).sum()
    return Uncertainty(NINE_IN_TEN * math.sqrt(probabilities(log_weights)[0]) * float(error), words.not_linear())
