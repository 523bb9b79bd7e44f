from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from quac_cli.commands import flags
from quac_cli.commands.terminal import Display, print_json, say
from quac_cli.options import Options


def _bands_of(image: str) -> Callable[[Any], Any]:
    """Declare the flag that gives the bands of one of the two images."""
    meaning = f"The {image}'s sensor or band centres, if its file does not give them."
    return click.option(f"--{image}-bands", metavar="NAME|LIST|FILE", help=meaning)


@click.command()
@click.argument("image", type=flags.SOURCE)
@click.argument("truth", type=flags.SOURCE)
@_bands_of("image")
@_bands_of("truth")
@flags.options("compare")
@flags.as_json
@click.option("-q", "--quiet", is_flag=True, help="Print only the overall figures, warnings and errors.")
def compare(image: Path, truth: Path, as_json: bool, quiet: bool, **given: Any) -> None:
    """Measure how far a reflectance image is from another.

    TRUTH may have any grid and bands: an ENVI image, a GeoTIFF, or a Landsat or Sentinel-2 Level-2 delivery.

    \b
    Examples:
      quac compare out.hdr flaash.hdr
      quac compare out.tif S2B_MSIL2A.zip --report difference.html
    """
    from quac_cli.pipeline.compare import compare_files
    from quac_cli.report import render_comparison

    bands = given.pop("image_bands"), given.pop("truth_bands")
    options = Options(**given)
    with Display(as_json, quiet, verbose=False).progress() as progress:
        found = compare_files((image, truth), bands, options, progress, render_comparison).figures()
    if as_json:
        print_json(found | ({"report": str(options.report)} if options.report else {}))
    else:
        _print_figures(found, with_bands=not quiet)
    if not quiet:
        for note in found["notes"]:
            say("Note", note)
        if options.report:
            say("Wrote", options.report)
    for warning in found["warnings"]:
        say("Warning", warning, "yellow")


def _print_figures(found: dict[str, Any], with_bands: bool) -> None:
    if with_bands:
        click.echo(f"{'nm':>8}{'bias':>10}{'RMSE':>9}{'r2':>8}")
        for band in found["bands"]:
            r2 = "none" if band["r2"] is None else f"{band['r2']:.3f}"
            click.echo(f"{band['wavelength_nm']:8.1f}{band['bias']:+10.4f}{band['rmse']:9.4f}{r2:>8}")
        click.echo("The bias is the mean of IMAGE minus TRUTH, in reflectance.")
    for label, text in (
        ("Error", f"{found['error']:.1%} of the true reflectance, over {len(found['bands'])} band(s)"),
        ("Angle", f"{found['angle_deg']:.2f} degrees: the median spectral angle, which ignores brightness"),
        ("Pixels", f"{found['pixels']:,} were compared"),
    ):
        say(label, text, err=False)
