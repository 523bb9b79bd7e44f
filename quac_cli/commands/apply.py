from pathlib import Path
from typing import Any

import click

from quac_cli.commands import flags
from quac_cli.commands.display import Display
from quac_cli.commands.grouped_help import GroupedHelp
from quac_cli.commands.summary import show_result


@click.command(cls=GroupedHelp)
@click.argument("source", metavar="IN", type=flags.SOURCE)
@click.argument("table", metavar="TABLE.csv", type=flags.PATH)
@click.argument("target", metavar="OUT", type=flags.PATH)
@flags.describing
@flags.writing
@flags.running
def apply(source: Path, table: Path, target: Path, as_json: bool, quiet: bool, verbose: bool, **options: Any) -> None:
    """Correct an image by a saved gain and offset table.

    TABLE.csv is from fit or correct. Give the flags that described the input there, such as --units or --src-nodata.

    \b
    Example:
      quac apply line2.hdr flight.csv line2_reflectance.hdr
    """
    from quac_cli.api import apply_file

    display = Display(as_json, quiet, verbose)
    with display.progress() as progress:
        correction = apply_file(source, table, target, progress=progress, **options)
    show_result(correction, display, options["dtype"])
