"""What correct, fit and apply end with. The verdict comes first, and no sentence is printed twice."""

from __future__ import annotations

from typing import TYPE_CHECKING

from quac_cli.commands.terminal import Display, print_json, say
from quac_cli.corrections import MAP_FILES
from quac_cli.messages import VERDICT_MEANINGS, bound_in_words
from quac_cli.model.message import Level

if TYPE_CHECKING:
    from quac_cli.model.gain_offset import GainOffset
    from quac_cli.pipeline.result import Assessment, Result

COLOURS = {"good": "green", "fair": "yellow", "poor": "red"}
METHODS = {"refined": "refined (the default)", "published": "published (the paper of 2012)"}
IMAGES = {"int16": "surface reflectance × 10000", "float32": "surface reflectance, from 0 to 1"}
SIDE_FILES = {
    "table": "the gain and offset of each band",
    "quality": "the quality layer",
    "report": "the report, for a browser",
    **{kind.key: kind.summary for kind in MAP_FILES.values()},
}


def show_result(result: Result, display: Display, dtype: str = "int16") -> None:
    """Print a run's summary on stderr, and its JSON on stdout if that is asked for."""
    warnings = [warning.text for warning in result.messages.warnings]
    if result.assessment and (not display.quiet or result.assessment.verdict == "poor"):
        _show_verdict(result.assessment, warnings)
    for warning in warnings:
        say("Warning", warning, "yellow")
    if display.quiet and display.verbose:
        say("Warning", "--verbose has no effect with --quiet.", "yellow")
    if not display.quiet:
        _show_how(result, display.verbose)
        _show_bands(result.table, display.verbose)
        for key, path in result.outputs.items():
            say("Wrote", f"{path}: {IMAGES[dtype] if key == 'output' else SIDE_FILES[key]}")
    if display.as_json:
        print_json(result.figures() | {key: str(path) for key, path in result.outputs.items()})


def _show_verdict(found: Assessment, warnings: list[str]) -> None:
    meaning, bound = VERDICT_MEANINGS[found.verdict], bound_in_words(found.error_bound)
    say("Verdict", f"{found.verdict} ({meaning}). {bound}", COLOURS[found.verdict])
    for reason in found.reasons:
        if reason.text not in warnings:
            say("Reason", reason.text)


def _show_how(result: Result, verbose: bool) -> None:
    if reason := result.messages.sensor_reason:
        say("Sensor", f"{result.sensor}. {reason.text}")
    if found := result.assessment:
        say("Method", f"{METHODS[found.method]}. {found.level.text}")
    for note in result.messages.other_notes(result.reasons):
        if verbose or note.level is not Level.DETAIL:
            say("Note", note.text)


def _show_bands(table: GainOffset, verbose: bool) -> None:
    count, corrected = len(table.good), table.good.sum()
    if corrected < count:
        say(
            "Bands",
            f"{corrected} of {count} were corrected. The others are 0: they lie in a water absorption, or hold no "
            "usable reflected light.",
        )
    if verbose:
        rows = zip(table.bands.centres, table.gain, table.offset, table.good, strict=True)
        for band, (nm, gain, offset, good) in enumerate(rows, 1):
            say("Band", f"{band:4} {nm:8.1f} nm  " + (f"gain {gain:.5g}  offset {offset:.5g}" if good else "bad"))
