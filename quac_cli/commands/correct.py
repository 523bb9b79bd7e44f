from pathlib import Path
from typing import Any

import click

from quac_cli.commands import flags
from quac_cli.commands.display import Display
from quac_cli.commands.grouped_help import GroupedHelp
from quac_cli.commands.summary import show_result


@click.command(cls=GroupedHelp)
@click.argument("source", metavar="IN", type=flags.SOURCE)
@click.argument("target", metavar="OUT", type=flags.PATH)
@flags.describing
@flags.estimating
@flags.writing
@flags.report
@flags.running
def correct(source: Path, target: Path, as_json: bool, quiet: bool, verbose: bool, **options: Any) -> None:
    """Turn an image into surface reflectance.

    IN is an image, or a vendor's Level-1 delivery as you downloaded it. OUT's suffix picks ENVI (.hdr) or GeoTIFF
    (.tif). The gain and offset of each band are written to a table beside it.

    \b
    Examples:
      quac correct in.hdr out.hdr
      quac correct stack.tif out.tif --sensor landsat7
    """
    from quac_cli import api

    display = Display(as_json, quiet, verbose)
    with display.progress() as progress:
        correction = api.correct(source, target, progress=progress, **options)
    show_result(correction, display, options["dtype"])
