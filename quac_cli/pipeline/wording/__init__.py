"""What an estimate came to, in words. A sentence says what happened, and then what to do.

What is both a reason for the verdict and a warning or a note has one sentence, so that it can be shown once.
"""

from __future__ import annotations

from typing import NamedTuple

from quac_cli.engine.solve import Solution
from quac_cli.model import findings
from quac_cli.model.figures import SMALLEST_SHOWN_SHARE, ground_in_words, negative_share_in_words
from quac_cli.model.findings import Fact, Finding
from quac_cli.pipeline.wording.advice import Advice
from quac_cli.pipeline.wording.assumptions import assumptions
from quac_cli.pipeline.wording.reasons import Reason, is_reason, reason
from quac_cli.pipeline.wording.sentences import sentence


class Words(NamedTuple):
    reasons: list[Reason]
    level: str  # what set the absolute scale
    warnings: list[str]
    notes: list[str]
    details: frozenset[str]  # the notes that a short summary leaves out


def in_words(solution: Solution, advice: Advice, negative_share: float) -> Words:
    # With the bands out of order, the flags that confirm an assumption would confirm the slip.
    is_reordered = any(isinstance(one, findings.BandsReordered) for one in solution.verdict.reasons)
    assumed = {} if is_reordered else assumptions(solution.estimate, advice, bool(solution.ties))
    reasons = [reason(finding, advice) for finding in solution.verdict.reasons]
    warnings = [_warning(finding, advice) for finding in solution.warnings]
    if Fact.CALIBRATION_SET_ASIDE in solution.warnings:  # then what took its place is a warning too
        warnings += [assumed[topic] for topic in ("scaling-inferred", "scale-from-scene") if topic in assumed]
    return Words(
        [Reason(code, assumed.get(code, text)) for code, text in reasons],
        sentence(solution.estimate.scale),
        warnings,
        [*map(sentence, solution.notes), negative_share_in_words(negative_share), *assumed.values()],
        _details(solution, advice, negative_share),
    )


def _warning(finding: Finding, advice: Advice) -> str:
    return reason(finding, advice).text if is_reason(finding) else sentence(finding)


def _details(solution: Solution, advice: Advice, negative_share: float) -> frozenset[str]:
    details = {sentence(note) for note in solution.notes if isinstance(note, findings.CloudLeftOut)}
    details.add(ground_in_words(advice.scene.meta.geometry.ground_elevation or 0))
    if negative_share < SMALLEST_SHOWN_SHARE:
        details.add(negative_share_in_words(negative_share))
    return frozenset(details)
