from pathlib import Path
from typing import Any

import click

from quac_cli.commands import flags
from quac_cli.commands.display import Display
from quac_cli.commands.grouped_help import GroupedHelp


@click.command(cls=GroupedHelp)
@click.argument("source", metavar="IN", type=flags.SOURCE)
@click.argument("table", metavar="TABLE.csv", type=flags.PATH)
@click.argument("target", metavar="OUT", type=flags.PATH)
@flags.describing
@flags.writing
@flags.running
def apply(source: Path, table: Path, target: Path, as_json: bool, quiet: bool, verbose: bool, **options: Any) -> None:
    """Apply a table that fit or correct wrote.

    Give the same describing flags as the fit had, such as --units or --src-nodata.

    \b
    Example:
      quac apply line2.hdr flight.csv line2_reflectance.hdr
    """
    from quac_cli.api import apply_file

    display = Display(as_json, quiet, verbose)
    with display.progress() as progress:
        correction = apply_file(source, table, target, progress=progress, **options)
    display.result(correction)
