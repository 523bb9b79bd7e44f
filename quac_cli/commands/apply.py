from pathlib import Path
from typing import Any

import click

from quac_cli.commands import flags
from quac_cli.commands.summary import show_result
from quac_cli.commands.terminal import Display
from quac_cli.options import Options


@click.command(cls=flags.GroupedHelp)
@click.argument("source", metavar="IN", type=flags.SOURCE)
@click.argument("table", metavar="TABLE.csv", type=flags.PATH)
@click.argument("target", metavar="OUT", type=flags.PATH)
@flags.options("apply")
@flags.display
def apply(source: Path, table: Path, target: Path, as_json: bool, quiet: bool, verbose: bool, **given: Any) -> None:
    """Correct an image by a saved gain and offset table.

    TABLE.csv is from fit or correct. Give the flags that described the input there, such as --units or --src-nodata.

    \b
    Example:
      quac apply line2.hdr flight.csv line2_reflectance.hdr
    """
    from quac_cli.pipeline.apply import apply_file

    display, options = Display(as_json, quiet, verbose), Options(**given)
    with display.progress() as progress:
        result = apply_file(source, table, target, options, progress)
    show_result(result, display, options.dtype)
