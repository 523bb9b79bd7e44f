"""The `quac` command. Subcommands are imported when asked for, since start-up counts in a shell loop."""

from __future__ import annotations

import gc
import importlib
import os
from typing import Any

import click

from quac_cli.commands.failure import explained
from quac_cli.commands.process import steady_streams, tidy_up_on_signals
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
    # Our own threads do the parallel work. A BLAS pool costs start-up time and competes with them.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    steady_streams()
    tidy_up_on_signals()
    # Imports make many objects and no garbage: collect seldom, and not at all on the way out.
    gc.set_threshold(200_000)
    try:
        quac(prog_name="quac")
    finally:
        gc.freeze()
