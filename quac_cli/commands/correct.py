from pathlib import Path
from typing import Any

import click

from quac_cli.commands import flags
from quac_cli.commands.display import Display
from quac_cli.commands.grouped_help import GroupedHelp


@click.command(cls=GroupedHelp)
@click.argument("source", metavar="IN", type=flags.SOURCE)
@click.argument("target", metavar="OUT", type=flags.PATH)
@flags.describing
@flags.estimating
@flags.writing
@flags.report
@flags.running
def correct(source: Path, target: Path, as_json: bool, quiet: bool, verbose: bool, **options: Any) -> None:
    """Estimate a correction from the scene and apply it.

    OUT's suffix picks ENVI (.hdr) or GeoTIFF (.tif). The gain and offset table is written beside it.

    \b
    Examples:
      quac correct in.hdr out.hdr
      quac correct stack.tif out.tif --sensor landsat7
    """
    from quac_cli import api

    display = Display(as_json, quiet, verbose)
    with display.progress() as progress:
        correction = api.correct(source, target, progress=progress, **options)
    display.result(correction)
