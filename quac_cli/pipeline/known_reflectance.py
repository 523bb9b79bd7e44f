"""What the reference and the targets came to, as messages."""

from __future__ import annotations

from quac_cli.messages import known_reflectance as words
from quac_cli.model.empirical_line import ReferenceFit, TargetsFit
from quac_cli.model.message import Message, MessageLog

NOTED_SHIFT = 0.25  # cells
SELF_CHECKING = 3  # targets


def assess_fits(reference: ReferenceFit | None, targets: TargetsFit | None, level: Message, log: MessageLog) -> Message:
    """Log how well the reference and the targets fit, and return what set the overall brightness in the end."""
    if reference:
        if reference.is_followed:
            level = words.level_from_reference(reference.name)
        _log_reference(reference, log)
    if targets:
        if targets.used:
            level = words.level_from_targets(targets.used, reference is not None)
        _log_targets(targets, log)
    return level


def _log_reference(fit: ReferenceFit, log: MessageLog) -> None:
    span = float(fit.nm.min()), float(fit.nm.max())
    log.append(words.reference_fit(fit.agreeing_share, fit.rmse.mean(), len(fit.nm), span, fit.shift >= NOTED_SHIFT))
    if fit.changed:
        log.append(words.ground_changed(fit.changed))
    if not fit.is_followed:
        log.append(words.reference_overruled())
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
