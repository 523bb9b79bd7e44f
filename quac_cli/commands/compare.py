from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from quac_cli.commands import flags
from quac_cli.commands.display import Display, print_json, say

if TYPE_CHECKING:
    from quac_cli.api import Comparison


@click.command()
@click.argument("image", type=flags.SOURCE)
@click.argument("truth", type=flags.SOURCE)
@flags.bands_of("image")
@flags.bands_of("truth")
@flags.resolution
@flags.report
@flags.overwrite
@flags.threads
@flags.as_json
@click.option("-q", "--quiet", is_flag=True, help="Print only the overall figures, warnings and errors.")
def compare(image: Path, truth: Path, as_json: bool, quiet: bool, **options: Any) -> None:
    """Measure how far a reflectance image is from another.

    TRUTH may have any grid and bands: an ENVI image, a GeoTIFF, or a Landsat or Sentinel-2 Level-2 delivery.

    \b
    Examples:
      quac compare out.hdr flaash.hdr
      quac compare out.tif S2B_MSIL2A.zip --report difference.html
    """
    from quac_cli import api

    with Display(as_json, quiet, verbose=False).progress() as progress:
        found = api.compare(image, truth, progress=progress, **options)
    if as_json:
        print_json(_fields(found))
    else:
        _print_figures(found, with_bands=not quiet)
    if not quiet:
        for note in found.notes:
            say("Note", note)
        for path in found.outputs.values():
            say("Wrote", path)
    for warning in found.warnings:
        say("Warning", warning, "yellow")


def _fields(found: Comparison) -> dict[str, Any]:
    figures = {"error": found.error, "angle_deg": found.angle_deg, "pixels": found.pixels, "bands": found.bands}
    outputs = {key: str(path) for key, path in found.outputs.items()}
    return figures | {"notes": found.notes, "warnings": found.warnings} | outputs


def _print_figures(found: Comparison, with_bands: bool) -> None:
    if with_bands:
        click.echo(f"{'nm':>8}{'bias':>10}{'RMSE':>9}{'r2':>8}")
        for band in found.bands:
            r2 = "none" if band["r2"] is None else f"{band['r2']:.3f}"
            click.echo(f"{band['wavelength_nm']:8.1f}{band['bias']:+10.4f}{band['rmse']:9.4f}{r2:>8}")
        click.echo("The bias is the mean of IMAGE minus TRUTH, in reflectance.")
    for label, text in (
        ("Error", f"{found.error:.1%} of the true reflectance, over {len(found.bands)} band(s)"),
        ("Angle", f"{found.angle_deg:.2f} degrees: the median spectral angle, which ignores brightness"),
        ("Pixels", f"{found.pixels:,} were compared"),
    ):
        say(label, text, err=False)
