"""A command and its terminal: text, progress, errors, signals and the standard streams.

Text and progress go to stderr; stdout is kept for results, such as --json. Neither a signal nor a closed stream
leaves a part file behind.
"""

from __future__ import annotations

import errno
import io
import os
import re
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple, TextIO

import click

from quac_cli.errors import InputError, OutputError, PoorVerdictError, QuacError, SceneError
from quac_cli.model.paths import without_secrets

LABEL_WIDTH = 9
FLAGS_TO_COPY = r"(?<=:)(?: --[a-z-]+ \S+)+(?<!\.)$"  # advice of this form ends its message
CONTINUATION = " \\"

# Stable words for programs. The first kind that fits is taken.
ERROR_CODES = (
    (click.UsageError, "usage"),
    (InputError, "input"),
    (OutputError, "output"),
    (PoorVerdictError, "poor-verdict"),
    (SceneError, "scene"),
)

STOP_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
NO_READER = (errno.EPIPE, errno.EIO, errno.EBADF, errno.EINVAL, errno.ECONNRESET)  # Windows says EINVAL of a pipe


class Display(NamedTuple):
    """How much a command shows, by --json, --quiet and --verbose."""

    as_json: bool
    quiet: bool
    verbose: bool

    @contextmanager
    def progress(self) -> Iterator[Callable[[str, float], None]]:
        """Show a progress bar on a terminal, and yield a function that takes the stage and its share done."""
        if self.quiet or not sys.stderr.isatty():
            yield lambda stage, share: None
            return
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task("Opening", total=1.001)  # never finished, so that the next stage keeps its clock
            yield lambda stage, share: bar.update(task, description=stage, completed=share)


def say(label: str, text: object, colour: str | None = None, indent: int = LABEL_WIDTH, err: bool = True) -> None:
    """Print a bold label and its text, to stderr unless `err` is false."""
    heading = click.style(printable(label).ljust(indent), fg=colour, bold=True)
    click.echo(heading + wrapped(printable(text), indent, sys.stderr if err else sys.stdout), err=err)


def print_json(fields: dict[str, Any]) -> None:
    """Print one JSON object to stdout."""
    import json

    click.echo(json.dumps(fields, indent=2, allow_nan=False))


def printable(text: object) -> str:
    """Replace control characters with spaces: names come from files, and must not steer the terminal.

    The bytes of a name that is not UTF-8 are spelt out.
    """
    spelt = str(text).encode(errors="backslashreplace").decode()
    return "".join(letter if letter.isprintable() else " " for letter in spelt)


def wrapped(text: str, indent: int, stream: TextIO) -> str:
    """Break text at words to fit a terminal, with the later lines indented.

    A stream that is no terminal keeps each message on one line, where it can be searched for.
    """
    width = _terminal_width(stream) - indent
    if width <= 0:
        return text
    advice = re.search(FLAGS_TO_COPY, text)
    prose = text[: advice.start()] if advice else text
    lines = [part for line in prose.splitlines() for part in _lines(line, width)]
    if advice and len(lines[-1] + advice[0]) <= width:
        lines[-1] += advice[0]
    elif advice:
        lines += _pasteable(advice[0].strip(), width)
    return ("\n" + " " * indent).join(lines)


@contextmanager
def explained(as_json: bool) -> Iterator[None]:
    """Turn the errors that a user can mend into Click's, which it prints without a traceback.

    With `as_json`, the error and its code are printed to stdout too.
    """
    try:
        yield
    except (click.ClickException, QuacError, OSError, MemoryError) as error:
        message = without_secrets(_in_words(error))
        if as_json:
            code = next((code for kind, code in ERROR_CODES if isinstance(error, kind)), "system")
            with suppress(OSError):  # a full disk must not hide the message on stderr
                print_json({"error": message, "error_code": code})
        if isinstance(error, click.exceptions.NoArgsIsHelpError):
            raise
        message = wrapped(printable(message), len("Error: "), sys.stderr)
        if isinstance(error, click.UsageError):
            raise click.UsageError(message, error.ctx) from None
        raise click.ClickException(message) from None


def tidy_up_on_signals() -> None:
    """Make a polite kill or a closed terminal unwind as Ctrl-C does. What nohup has set to be ignored stays so."""
    for number in STOP_SIGNALS:
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, _stop)


def steady_streams() -> None:
    """Make stdout and stderr drop output that nobody reads, and escape letters that their encoding lacks."""
    for descriptor in range(3):
        try:
            os.fstat(descriptor)
        except OSError:  # else an output file would get this number, and a library's messages with it
            os.set_inheritable(os.open(os.devnull, os.O_RDWR), True)
    sys.stdout = _steadied(sys.stdout, 1, holds_results=True)
    sys.stderr = _steadied(sys.stderr, 2, holds_results=False)


def _lines(text: str, width: int) -> list[str]:
    """Break one line at its spaces only, so that flags and paths stay whole."""
    import textwrap

    return textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)


def _pasteable(flags: str, width: int) -> list[str]:
    """Break flags into lines that a shell takes as one; but not on Windows, whose shells differ on how."""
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
    """Return the columns of the terminal that a stream writes to; 0 if it is none."""
    try:
        return os.get_terminal_size(stream.fileno()).columns
    except (OSError, ValueError):
        return 0


def _in_words(error: Exception) -> str:
    """Return the sentence that tells the user of an error."""
    if isinstance(error, click.ClickException):
        return error.format_message()
    if isinstance(error, QuacError):
        return str(error)
    if isinstance(error, OSError):
        where = f"{error.filename}: " if error.filename else ""
        return f"{where}{error.strerror or error}."
    return "Out of memory. Try fewer --threads."


def _stop(number: int, frame: object) -> None:
    """Handle a signal to stop as an interrupt."""
    # A terminal and its shell each send a hangup, and the second must not cut the tidying short.
    for other in STOP_SIGNALS:
        signal.signal(other, signal.SIG_IGN)
    raise KeyboardInterrupt


class _ForgivingFile(io.FileIO):
    """A standard stream that ignores a failure to write, unless results would be lost that somebody reads."""

    def __init__(self, descriptor: int, holds_results: bool) -> None:
        super().__init__(descriptor, "w", closefd=False)
        self._holds_results = holds_results

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if self._holds_results and error.errno not in NO_READER:
                self._holds_results = False  # a full disk is reported once, and not again on the way out
                raise
            return len(data)


def _steadied(stream: TextIO | None, descriptor: int, holds_results: bool) -> TextIO:
    """Return a forgiving stream in place of a standard one, where it needs one."""
    if stream and stream not in (sys.__stdout__, sys.__stderr__):
        return stream  # a host program's own
    if stream and os.name == "nt" and stream.isatty():
        return stream  # a Windows console takes any letter
    raw = io.BufferedWriter(_ForgivingFile(descriptor, holds_results))
    return io.TextIOWrapper(raw, stream.encoding if stream else "utf-8", "backslashreplace", line_buffering=True)
