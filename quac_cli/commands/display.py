"""What a run shows. Text goes to stderr as plain text; stdout is kept for --json."""

from __future__ import annotations

import json
import os
import re
import sys
import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

from quac_cli.model.figures import bound_in_words

if TYPE_CHECKING:
    from quac_cli.api import Correction

COLOURS = {"good": "green", "fair": "yellow", "poor": "red"}
LABEL_WIDTH = 9
FLAGS_TO_COPY = re.compile(r"(?<=add:) (?=--)")  # advice of this form ends its message


def print_json(fields: dict[str, Any]) -> None:
    click.echo(json.dumps(fields, indent=2, allow_nan=False))


def printable(text: object) -> str:
    """Names come from files: their control characters must not reach the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in str(text))


def wrapped(text: str, indent: int) -> str:
    """Broken at words on a terminal. A log keeps each message on one line, where it can be searched for."""
    width = _terminal_width() - indent
    if width <= 0:
        return text
    prose, *advice = FLAGS_TO_COPY.split(text, maxsplit=1)
    lines = [part for line in prose.splitlines() for part in _lines(line, width)]
    for flags in advice:
        lines += _pasteable(flags, width)
    return ("\n" + " " * indent).join(lines)


def _lines(text: str, width: int) -> list[str]:
    return textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)


def _pasteable(flags: str, width: int) -> list[str]:
    """Lines that a shell takes as one. Windows' shells do not agree on how to continue a line."""
    if os.name == "nt":
        return [flags]
    *first, last = _lines(flags, width - len(" \\"))
    return [*(f"{line} \\" for line in first), last]


def _terminal_width() -> int:
    try:
        return os.get_terminal_size(sys.stderr.fileno()).columns
    except (OSError, ValueError):
        return 0


def say(label: str, text: object, colour: str | None = None) -> None:
    heading = click.style(label.ljust(LABEL_WIDTH), fg=colour, bold=True)
    click.echo(heading + wrapped(printable(text), LABEL_WIDTH), err=True)


@dataclass(frozen=True)
class Display:
    as_json: bool
    quiet: bool
    verbose: bool

    @contextmanager
    def progress(self) -> Iterator[Callable[[str, float], None]]:
        """One bar, on a terminal only."""
        if self.quiet or not sys.stderr.isatty():
            yield lambda stage, share: None
            return
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task("Opening", total=1.001)  # never finished, so that the next stage keeps its clock
            yield lambda stage, share: bar.update(task, description=stage, completed=share)

    def result(self, correction: Correction) -> None:
        if not self.quiet:
            self._summary(correction)
        for warning in correction.warnings:
            say("Warning", warning, "yellow")
        if correction.verdict and (not self.quiet or correction.verdict == "poor"):
            say(
                "Verdict",
                f"{correction.verdict}. {bound_in_words(correction.error_bound or 0)}",
                COLOURS[correction.verdict],
            )
            for reason in correction.reasons:
                say("", reason)
        if self.as_json:
            print_json(_fields(correction) | {key: str(path) for key, path in correction.outputs.items()})

    def _summary(self, correction: Correction) -> None:
        say("Wrote", ", ".join(map(str, correction.outputs.values())))
        notes = list(correction.notes)
        if correction.sensor:
            say("Sensor", f"{correction.sensor}. {notes.pop(0)}")
        if correction.method and correction.level:
            say("Method", f"{correction.method}. {correction.level}")
        for note in notes:
            say("", note)
        say("Bands", f"{correction.good.sum()} of {len(correction.good)} corrected")
        if self.verbose:
            rows = zip(correction.wavelengths_nm, correction.gain, correction.offset, correction.good, strict=True)
            for band, (nm, gain, offset, good) in enumerate(rows, 1):
                say("", f"{band:4} {nm:8.1f} nm  " + (f"gain {gain:.5g}  offset {offset:.5g}" if good else "bad"))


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
