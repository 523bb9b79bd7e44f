"""The `quac` command. Subcommands are imported when asked for, since start-up counts in a shell loop."""

from __future__ import annotations

import atexit
import gc
import importlib
import os
import sys
from contextlib import suppress
from typing import Any

import click

from quac_cli.commands.terminal import explained, steady_streams, tidy_up_on_signals
from quac_cli.model.version import __version__

COMMANDS = ("correct", "fit", "apply", "batch", "compare", "info", "sensors")


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = getattr(importlib.import_module(f"quac_cli.commands.{cmd_name}"), cmd_name)
        return command

    def invoke(self, ctx: click.Context) -> Any:
        # Read from the raw arguments, so that wrong usage gets its JSON too.
        with explained(as_json="--json" in ctx.args):
            return super().invoke(ctx)


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="quac", message="%(prog)s %(version)s")
def quac() -> None:
    """Turn multi- and hyperspectral images into surface reflectance.

    \b
    Example:
      quac correct in.hdr out.hdr
    """


def main() -> None:
    """Run the command line as a process of its own."""
    # Our own threads do the parallel work. A BLAS pool costs start-up time and competes with them.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    steady_streams()
    tidy_up_on_signals()
    gc.set_threshold(200_000)  # imports make many objects and no garbage
    status: list[int] = []
    atexit.register(_leave_at_once, status)  # the first to be registered is the last to run
    try:
        quac(prog_name="quac")
    except SystemExit as ending:
        if isinstance(ending.code, int):
            status.append(ending.code)
        raise


def _leave_at_once(status: list[int]) -> None:
    """End the process with the command's status, if it gave one, before Python frees each object in turn.

    That would be a few per cent of a small run. All files are closed by now, and all threads joined.
    """
    if status:
        with suppress(OSError):  # a stream that cannot be written is left to Python, which reports it
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(status[0])
