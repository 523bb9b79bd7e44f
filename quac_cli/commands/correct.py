from pathlib import Path
from typing import Any

import click

from quac_cli.commands import flags
from quac_cli.commands.summary import show_result
from quac_cli.commands.terminal import Display
from quac_cli.options import Options


@click.command(cls=flags.GroupedHelp)
@click.argument("source", metavar="IN", type=flags.SOURCE)
@click.argument("target", metavar="OUT", type=flags.PATH)
@flags.options("correct")
@flags.display
def correct(source: Path, target: Path, as_json: bool, quiet: bool, verbose: bool, **given: Any) -> None:
    """Turn an image into surface reflectance.

    IN is an image, or a vendor's Level-1 delivery as you downloaded it. OUT's suffix picks ENVI (.hdr) or GeoTIFF
    (.tif). The gain and offset of each band are written to a table beside it.

    \b
    Examples:
      quac correct in.hdr out.hdr
      quac correct stack.tif out.tif --sensor landsat7
    """
    from quac_cli.pipeline.correct import correct_file
    from quac_cli.report import render_report

    display, options = Display(as_json, quiet, verbose), Options(**given)
    with display.progress() as progress:
        result = correct_file(source, target, options, progress, render=render_report)
    show_result(result, display, options.dtype)
