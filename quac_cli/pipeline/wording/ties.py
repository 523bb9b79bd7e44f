"""What the reference and the targets came to, in words."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

from quac_cli.engine.anchors.vetting import SELF_CHECKING
from quac_cli.formats.cube import Metadata
from quac_cli.formats.footprint import centre_of
from quac_cli.model.text import shortened
from quac_cli.model.ties import Problem, ReferenceFit, TargetFit, TargetsFit
from quac_cli.pipeline.result import Result

NOTED_SHIFT = 0.25  # cells
UNCHECKED = "A line always fits one or two targets, so only a third would check them."
PROBLEMS = {  # what was found, and what to do
    Problem.OUTSIDE: ("lies outside the image, or covers no pixel's centre", "Check its place."),
    Problem.NO_DATA: ("lies on pixels without data", "Check its place."),
    Problem.NO_BANDS: ("has a spectrum that covers none of the image's bands", "Check its wavelengths."),
    Problem.SATURATED: ("is saturated", "Use a darker one."),
    Problem.MIXED: ("is mixed: its pixels differ, as at an edge or in part shade", "Check its place and its size."),
    Problem.TOO_DARK: ("is much darker than its reflectance says, as if shaded or misplaced", "Check its place."),
    Problem.DISAGREES: ("does not look like its reflectance, as if misplaced", "Check its place and its reflectance."),
    Problem.CONFLICTS: ("contradicts the other target, as if one were shaded or misplaced", "Check both."),
}


def with_ties(
    result: Result, fits: Sequence[ReferenceFit | TargetsFit], remarks: Sequence[tuple[Sequence[str], Sequence[str]]]
) -> Result:
    """`remarks` are the notes and the warnings from opening each anchor."""
    notes, warnings = ([text for pair in remarks for text in pair[kind]] for kind in (0, 1))
    for fit in fits:
        if isinstance(fit, ReferenceFit):
            notes.append(_reference_note(fit))
            if fit.unmatched:
                warnings.append(f"{fit.unmatched} cube(s) do not show the reference's ground, and were not tied to it.")
            result = result._replace(reference=fit, level=f"The reference, {fit.name}, set the overall brightness.")
        else:
            notes += [_residual_note(one) for one in fit.targets if one.residual is not None]
            notes += [UNCHECKED] if 0 < fit.used < SELF_CHECKING else []
            warnings += _target_warnings(fit)
            result = result._replace(
                targets=fit, level=_targets_level(fit, result.reference) if fit.used else result.level
            )
    return result._replace(notes=(*result.notes, *notes), warnings=(*result.warnings, *warnings))


def _reference_note(fit: ReferenceFit) -> str:
    shift = " The two images are a little out of register, which was allowed for." if fit.shift >= NOTED_SHIFT else ""
    return (
        f"The result agrees with the reference in {fit.agreeing_share:.0%} of their overlap. There its RMSE is "
        f"{fit.rmse.mean():.3f} in reflectance, in {len(fit.nm)} band(s) from {fit.nm.min():.0f} to "
        f"{fit.nm.max():.0f} nm.{shift}"
    )


def _targets_level(fit: TargetsFit, reference: ReferenceFit | None) -> str:
    if fit.used == 1:
        return f"One target set the gain, and the {'reference' if reference else 'scene'} the offset."
    return f"The empirical line through {fit.used} targets set the gain and the offset."


def _residual_note(target: TargetFit) -> str:
    unused = "" if target.used else " It was not used."
    return f"The target '{target.name}' differs from its known reflectance by {target.residual:.1%}.{unused}"


def _target_warnings(fit: TargetsFit) -> Iterator[str]:
    for problem, (found, advice) in PROBLEMS.items():
        for used, fate in (
            (False, "was left out"),
            (True, "was used all the same, and the error bound is wider for it"),
        ):
            names = [one.name for one in fit.targets if one.problem is problem and one.used is used]
            yield from (f"The target '{name}' {found}. It {fate}. {advice}" for name in names)


def no_usable_target(path: Path, meta: Metadata, problems: Sequence[tuple[str, Problem | None]]) -> str:
    listed = shortened([f"'{name}' {PROBLEMS[problem][0]}" for name, problem in problems if problem], 4)
    outside = any(problem is Problem.OUTSIDE for _, problem in problems)
    return f"No target of {path} can be used in {meta.path}: {listed}.{_extent(meta) if outside else ''}"


def _extent(meta: Metadata) -> str:
    size = f" The image has {meta.lines} rows and {meta.samples} columns, counted from 0."
    if not (grid := meta.georef.transform):
        return size
    x, y = (row[0] * meta.samples / 2 + row[1] * meta.lines / 2 + row[2] for row in (grid[:3], grid[3:]))
    degrees = ", or longitude {:.4f} and latitude {:.4f}".format(*centre_of(meta.places)) if meta.places else ""
    return f"{size} Its centre is at x = {x:.8g}, y = {y:.8g}{degrees}."
