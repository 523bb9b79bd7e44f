from pathlib import Path
from typing import Any

import click

from quac_cli.commands import flags
from quac_cli.commands.summary import show_result
from quac_cli.commands.terminal import Display
from quac_cli.options import Options


@click.command(cls=flags.GroupedHelp)
@click.argument("paths", metavar="IN... OUT.csv", type=flags.SOURCE, nargs=-1, required=True)
@flags.options("fit")
@flags.display
def fit(paths: tuple[Path, ...], as_json: bool, quiet: bool, verbose: bool, **given: Any) -> None:
    """Write only the gain and offset table.

    Several images are pooled into one estimate, so that they mosaic without seams.

    \b
    Examples:
      quac fit in.hdr gains.csv
      quac fit line1.hdr line2.hdr line3.hdr flight.csv
    """
    *sources, table = paths
    if table.suffix.lower() != ".csv":
        raise click.UsageError(f"The last argument, {table}, is no name for the table. Add one that ends in .csv.")
    if not sources:
        raise click.UsageError(f"Name at least one image before {table}.")
    from quac_cli.pipeline.fit import fit_scenes
    from quac_cli.report import render_report

    display = Display(as_json, quiet, verbose)
    with display.progress() as progress:
        result = fit_scenes(sources, table, Options(**given), progress, render=render_report)
    show_result(result, display)
