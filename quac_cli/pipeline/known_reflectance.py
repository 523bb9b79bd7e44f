"""What the reference and the targets came to, as messages."""

from __future__ import annotations

from collections.abc import Sequence

from quac_cli.engine.empirical_line.target_adjustment import SELF_CHECKING
from quac_cli.messages import known_reflectance as words
from quac_cli.model.empirical_line import ReferenceFit, TargetsFit
from quac_cli.model.message import Message, MessageLog

NOTED_SHIFT = 0.25  # cells


def assess_fits(
    fits: Sequence[ReferenceFit | TargetsFit], level: Message, log: MessageLog
) -> tuple[Message, ReferenceFit | None, TargetsFit | None]:
    """Log how well each fits. Return what set the overall brightness in the end, and the two fits."""
    reference, targets = None, None
    for fit in fits:
        if isinstance(fit, ReferenceFit):
            reference, level = fit, words.level_from_reference(fit.name)
            _log_reference(fit, log)
        else:
            targets = fit
            if fit.used:
                level = words.level_from_targets(fit.used, reference is not None)
            _log_targets(fit, log)
    return level, reference, targets


def _log_reference(fit: ReferenceFit, log: MessageLog) -> None:
    span = float(fit.nm.min()), float(fit.nm.max())
    log.append(words.reference_fit(fit.agreeing_share, fit.rmse.mean(), len(fit.nm), span, fit.shift >= NOTED_SHIFT))
    if fit.unmatched:
        log.append(words.reference_unmatched(fit.unmatched))


def _log_targets(fit: TargetsFit, log: MessageLog) -> None:
    log += [words.target_residual(one.name, one.residual, one.used) for one in fit.targets if one.residual is not None]
    if 0 < fit.used < SELF_CHECKING:
        log.append(words.targets_unchecked())
    for problem in words.PROBLEMS:
        faulty = [one for one in fit.targets if one.problem is problem]
        log += [words.target_left_out(one.name, problem) for one in faulty if not one.used]
        log += [words.faulty_target_used(one.name, problem) for one in faulty if one.used]
