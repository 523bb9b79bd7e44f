"""How a command that fails says so: a sentence on stderr, and with --json an object on stdout."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import click

from quac_cli.commands.display import print_json, wrapped
from quac_cli.errors import InputError, OutputError, PoorVerdictError, QuacError, SceneError

# Stable words for programs. The first kind that fits is taken.
CODES = (
    (click.UsageError, "usage"),
    (InputError, "input"),
    (OutputError, "output"),
    (PoorVerdictError, "poor-verdict"),
    (SceneError, "scene"),
)


@contextmanager
def explained(as_json: bool) -> Iterator[None]:
    try:
        yield
    except (click.ClickException, QuacError, OSError, MemoryError) as error:
        message = _in_words(error)
        if as_json:
            code = next((code for kind, code in CODES if isinstance(error, kind)), "system")
            with suppress(OSError):  # a full disk must not hide the message on stderr
                print_json({"error": message, "error_code": code})
        if isinstance(error, click.exceptions.NoArgsIsHelpError):
            raise
        message = wrapped(message, len("Error: "), sys.stderr)
        if isinstance(error, click.UsageError):
            raise click.UsageError(message, error.ctx) from None
        raise click.ClickException(message) from None


def _in_words(error: Exception) -> str:
    if isinstance(error, click.ClickException):
        return error.format_message()
    if isinstance(error, QuacError):
        return str(error)
    if isinstance(error, OSError):
        where = f"{error.filename}: " if error.filename else ""
        return f"{where}{error.strerror or error}."
    return "Out of memory. Try fewer --threads."
