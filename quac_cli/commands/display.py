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
from typing import Any, TextIO

import click

LABEL_WIDTH = 9
FLAGS_TO_COPY = re.compile(r"(?<=:)(?: --[a-z-]+ \S+)+(?<!\.)$")  # advice of this form ends its message
CONTINUATION = " \\"


def print_json(fields: dict[str, Any]) -> None:
    click.echo(json.dumps(fields, indent=2, allow_nan=False))


def printable(text: object) -> str:
    """Names come from files: their control characters must not reach the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in str(text))


def wrapped(text: str, indent: int, stream: TextIO) -> str:
    """Broken at words on a terminal. A log keeps each message on one line, where it can be searched for."""
    width = _terminal_width(stream) - indent
    if width <= 0:
        return text
    advice = FLAGS_TO_COPY.search(text)
    prose = text[: advice.start()] if advice else text
    lines = [part for line in prose.splitlines() for part in _lines(line, width)]
    if advice and len(lines[-1] + advice[0]) <= width:
        lines[-1] += advice[0]
    elif advice:
        lines += _pasteable(advice[0].strip(), width)
    return ("\n" + " " * indent).join(lines)


def _lines(text: str, width: int) -> list[str]:
    return textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)


def _pasteable(flags: str, width: int) -> list[str]:
    """Lines that a shell takes as one. Windows' shells do not agree on how to continue a line."""
    if os.name == "nt":
        return [flags]
    lines: list[str] = []
    for flag in re.split(" (?=--)", flags):  # each with its value
        if lines and len(f"{lines[-1]} {flag}{CONTINUATION}") <= width:
            lines[-1] += f" {flag}"
        else:
            lines.append(flag)
    return [*(line + CONTINUATION for line in lines[:-1]), lines[-1]]


def _terminal_width(stream: TextIO) -> int:
    try:
        return os.get_terminal_size(stream.fileno()).columns
    except (OSError, ValueError):
        return 0


def say(label: str, text: object, colour: str | None = None, indent: int = LABEL_WIDTH, err: bool = True) -> None:
    heading = click.style(label.ljust(indent), fg=colour, bold=True)
    click.echo(heading + wrapped(printable(text), indent, sys.stderr if err else sys.stdout), err=err)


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
