"""What correct, fit and apply end with. The verdict comes first, and no sentence is printed twice."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from quac_cli.commands.display import Display, print_json, say
from quac_cli.model.figures import bound_in_words, verdict_in_words

if TYPE_CHECKING:
    from quac_cli.api import Correction

COLOURS = {"good": "green", "fair": "yellow", "poor": "red"}
METHODS = {"refined": "refined (the default)", "published": "published (the paper of 2012)"}
OUTPUTS = {
    "table": "the gain and offset of each band",
    "haze_map": "the map of the haze",
    "water_vapour_map": "the map of the water vapour",
    "shadow_map": "the map of the cloud shadows",
    "quality": "the quality layer",
    "report": "the report, for a browser",
}
SCALES = {"int16": "surface reflectance × 10000", "float32": "surface reflectance, from 0 to 1"}


def show_result(correction: Correction, display: Display, dtype: str = "int16") -> None:
    reasons: tuple[str, ...] = ()
    if correction.verdict and (not display.quiet or correction.verdict == "poor"):
        bound, reasons = bound_in_words(correction.error_bound or 0), correction.reasons
        say("Verdict", f"{verdict_in_words(correction.verdict)}. {bound}", COLOURS[correction.verdict])
    for reason in reasons:
        if reason not in correction.warnings:
            say("Reason", reason)
    for warning in correction.warnings:
        say("Warning", warning, "yellow")
    if display.quiet and display.verbose:
        say("Warning", "--verbose has no effect with --quiet.", "yellow")
    if not display.quiet:
        _show_how(correction, display.verbose)
        _show_bands(correction, display.verbose)
        for key, path in correction.outputs.items():
            say("Wrote", f"{path}: {OUTPUTS.get(key) or SCALES[dtype]}")
    if display.as_json:
        print_json(_fields(correction) | {key: str(path) for key, path in correction.outputs.items()})


def _show_how(correction: Correction, verbose: bool) -> None:
    notes = list(correction.notes)
    if correction.sensor:
        say("Sensor", f"{correction.sensor}. {notes.pop(0)}")
    if correction.method:
        say("Method", f"{METHODS[correction.method]}. {correction.level}")
    left_out = {*correction.reasons, *correction.warnings, *(() if verbose else correction._details)}
    for note in notes:
        if note not in left_out:
            say("Note", note)


def _show_bands(correction: Correction, verbose: bool) -> None:
    count, corrected = len(correction.good), correction.good.sum()
    if corrected < count:
        say(
            "Bands",
            f"{corrected} of {count} were corrected. The others are 0: they lie in a water absorption, or hold no "
            "usable reflected light.",
        )
    if verbose:
        rows = zip(correction.wavelengths_nm, correction.gain, correction.offset, correction.good, strict=True)
        for band, (nm, gain, offset, good) in enumerate(rows, 1):
            say("Band", f"{band:4} {nm:8.1f} nm  " + (f"gain {gain:.5g}  offset {offset:.5g}" if good else "bad"))


def _fields(correction: Correction) -> dict[str, Any]:
    return {
        "sensor": correction.sensor,
        "method": correction.method,
        "verdict": correction.verdict,
        "error_bound": correction.error_bound,
        "reasons": correction.reasons,
        "reason_codes": correction.reason_codes,
        "level": correction.level,
        "notes": correction.notes,
        "warnings": correction.warnings,
        "calibration": correction.calibration,
        "geometry": correction.geometry,
        "atmosphere": correction.atmosphere,
        "reference": correction.reference,
        "targets": correction.targets,
        "quality_shares": correction.quality_shares,
        "negative_share": correction.negative_share,
        "bad_bands": [band for band, good in enumerate(correction.good, 1) if not good],
    }
