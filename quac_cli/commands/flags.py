"""Each flag, defined once. A flag's name is that of the `Options` field that it fills."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from quac_cli.model import choices
from quac_cli.model.geometry import LIMITS
from quac_cli.model.number_list import parse_list
from quac_cli.model.options import LOWEST_SUN, SMALLEST_HAZE_TILE
from quac_cli.model.source import as_source, is_url

Command = TypeVar("Command", bound=Callable[..., Any])

PATH = click.Path(path_type=Path)  # existence is checked later: a missing file is bad input, not wrong usage


class _Source(click.Path):
    """A path or a URL."""

    def convert(self, value: Any, parameter: click.Parameter | None, context: click.Context | None) -> Any:
        return as_source(value) if is_url(str(value)) else super().convert(value, parameter, context)


SOURCE = _Source(path_type=Path)


class WordedRange(click.Option):
    """Its help gives the range in words, where that needs saying, and not as [2<=x<=90]."""

    def get_help_extra(self, ctx: click.Context) -> click.types.OptionHelpExtra:
        extra = super().get_help_extra(ctx)
        extra.pop("range", None)
        return extra


def _numbers(context: click.Context, parameter: click.Parameter, text: str | None) -> tuple[float, ...] | Path | None:
    try:
        return None if text is None else parse_list(text)
    except ValueError:
        if text and os.path.lexists(text):
            return Path(text)
        raise click.BadParameter("give one number, one per band with commas between, or a file that exists") from None


def _pairs(context: click.Context, parameter: click.Parameter, items: tuple[str, ...]) -> dict[str, str]:
    pairs = [item.partition("=") for item in items]
    if not all(key and equals for key, equals, _ in pairs):
        raise click.BadParameter("give KEY=VALUE, as in COMPRESS=ZSTD")
    return {key: value for key, _, value in pairs}


def _choice(values: tuple[Any, ...]) -> click.Choice[Any]:
    return click.Choice(values, case_sensitive=False)


def combined(*flags: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for flag in reversed(flags):
            command = flag(command)
        return command

    return decorate


def _mode(*names: str, values: tuple[str, ...], help: str) -> Callable[[Any], Any]:
    """A flag with a few named values, of which the first is the default."""
    return click.option(*names, type=_choice(values), default=values[0], show_default=True, help=help)


def _measure(name: str, meaning: str, default: str = "") -> Callable[[Any], Any]:
    """A flag of the geometry. Its help gives the range that is checked."""
    low, high, unit = LIMITS[name]
    return click.option(
        choices.flag_of(name),
        type=float,
        metavar="DEG" if unit == "degrees" else "M",
        help=f"{meaning}; from {low} to {high}.{default}",
    )


def bands_of(image: str) -> Callable[[Any], Any]:
    return click.option(
        f"--{image}-bands",
        metavar="NAME|LIST|FILE",
        help=f"The {image}'s sensor or band centres, if its file does not give them.",
    )


resolution = click.option(
    "--resolution",
    type=_choice(choices.RESOLUTIONS),
    help="The pixel size at which a Sentinel-2 delivery is read, in metres. Default: 20.",
)
describing = combined(
    click.option(
        "--sensor",
        metavar="NAME|FILE.yaml",
        help="The sensor's profile, from `quac sensors list`. "
        "It supplies wavelengths to a file that has none. Default: matched from the bands.",
    ),
    click.option(
        "--wavelengths",
        metavar="LIST|FILE",
        help="The band centres in nm or µm, as 483,560,662 or in a text or CSV file. They replace the file's own.",
    ),
    click.option(
        "--units",
        type=_choice(choices.UNITS),
        metavar="UNITS",
        help="What the values are, once scaled: radiance in W/m2/sr/um or uW/cm2/sr/nm; reflectance at the top of the "
        "atmosphere, from 0 to 1; reflectance-times-sin-sun, which Landsat's reflectance factors give; or dn for "
        "uncalibrated digital numbers. Default: from the metadata, else inferred from the pixels.",
    ),
    click.option(
        "--src-scale",
        metavar="LIST|FILE",
        callback=_numbers,
        help="The calibration's scale factor: value = stored * scale + offset. Give one number or one per band; "
        "0.025x70 repeats a number 70 times. It replaces the file's own scale factor and units.",
    ),
    click.option(
        "--src-offset", metavar="LIST|FILE", callback=_numbers, help="The calibration's offset, given in the same way."
    ),
    click.option(
        "--sun-elevation",
        cls=WordedRange,
        type=click.FloatRange(LOWEST_SUN, 90),
        metavar="DEG",
        help=f"The sun's angle above the horizon; from {LOWEST_SUN} to 90. Default: from the metadata, "
        "else computed from the time and the georeferencing, else guessed.",
    ),
    click.option(
        "--time",
        metavar="ISO8601",
        help="The time of acquisition, as 2020-07-14T10:30:00, in UTC unless it has a zone such as +02:00. "
        "For most satellites, the date alone will do. "
        "Default: from the metadata, else from a vendor's file name.",
    ),
    click.option(
        "--src-nodata",
        type=float,
        metavar="VALUE",
        help="The input's no-data value. Default: from the metadata, else found in the scene.",
    ),
    resolution,
    click.option(
        "--variable",
        metavar="NAME",
        help="The array to read in an HDF5, NetCDF or MATLAB file. NAME:3 also says that its third axis has the bands.",
    ),
    _mode(
        "--grid",
        values=choices.GRIDS,
        help="For EMIT and AVIRIS NetCDF: the map grid of the product's lookup table, or the sensor's own.",
    ),
)
geometry = combined(
    _measure("sun_azimuth", "The direction from the ground to the sun, clockwise from north"),
    _measure("view_zenith", "The sensor's angle from overhead, as seen from the ground"),
    _measure("view_azimuth", "The direction from the ground to the sensor, clockwise from north"),
    _measure(
        "ground_elevation",
        "The ground's height above the sea, in metres",
        " Default: from the metadata, else from a coarse world map.",
    ),
    _measure("sensor_altitude", "The sensor's height above the ground, in metres"),
)
estimating = combined(
    geometry,
    _mode(
        "--method",
        values=choices.METHODS,
        help="refined is the more accurate; published follows the QUAC paper of 2012.",
    ),
    click.option(
        "--library",
        type=PATH,
        metavar="FILE.sli",
        help="An ENVI spectral library to use in place of quac's reference spectra.",
    ),
    click.option(
        "--mask",
        type=PATH,
        metavar="FILE",
        help="A one-band image on the input's grid. Only its non-zero "
        "pixels take part in the estimate; all are corrected.",
    ),
    click.option(
        "--reference",
        type=SOURCE,
        metavar="FILE",
        help="Tie the result to this surface reflectance image of the same ground, such as Sentinel-2 Level-2A.",
    ),
    bands_of("reference"),
    click.option(
        "--targets",
        type=PATH,
        metavar="FILE",
        help="Tie the result to panels or other surfaces of known reflectance, listed in CSV or GeoJSON.",
    ),
    _mode(
        "--haze",
        values=choices.HAZE_MODES,
        help="variable maps and removes haze, smoke or thin cloud that changes across the scene.",
    ),
    click.option(
        "--haze-tile",
        type=int,
        metavar="PIXELS",
        help=f"The size of the tiles in which variable haze is measured; at least {SMALLEST_HAZE_TILE}.",
    ),
    _mode(
        "--water-vapour",
        "--water-vapor",
        values=choices.VAPOUR_MODES,
        help="variable maps the water vapour and corrects each pixel for it. "
        "It needs narrow bands around 940 or 1130 nm.",
    ),
    _mode(
        "--shadows",
        values=choices.SHADOW_MODES,
        help="correct finds cloud shadows and brightens them.",
    ),
    click.option(
        "--quality",
        type=PATH,
        metavar="FILE.tif",
        help="Write a quality layer, whose values are sums of: 1 fill, 2 saturated, 4 cloud, 8 cloud shadow, 16 water, "
        "32 snow, 64 outside 0-1. In a batch, FILE.tif is the end of each layer's name.",
    ),
    click.option("--strict", is_flag=True, help="Write nothing and exit 1 when the verdict is poor."),
)
writing = combined(
    _mode(
        "--dtype",
        values=choices.DTYPES,
        help="int16 stores reflectance * 10000; float32 stores it from 0 to 1.",
    ),
    click.option(
        "--co",
        "creation_options",
        metavar="KEY=VALUE",
        multiple=True,
        callback=_pairs,
        help="A GDAL creation option for a GeoTIFF; repeatable. Default: tiled and deflated.",
    ),
    click.option("--cog", is_flag=True, help="Write a Cloud Optimized GeoTIFF, with overviews."),
    click.option(
        "--bounds",
        type=float,
        nargs=4,
        metavar="W S E N",
        help="Write only this part, in the image's coordinates. The whole scene still gives the estimate.",
    ),
)
report = click.option(
    "--report", type=PATH, metavar="FILE.html", help="Write a web page with the results, pictures and plots."
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object on stdout.")
overwrite = click.option("--overwrite", is_flag=True, help="Replace existing outputs.")
threads = click.option(
    "--threads",
    cls=WordedRange,
    type=click.IntRange(1),
    metavar="N",
    help="The number of threads. Default: one for each core, up to 8; in a batch, each job's share.",
)
running = combined(
    overwrite,
    threads,
    as_json,
    click.option("-q", "--quiet", is_flag=True, help="Print only warnings, errors and a poor verdict."),
    click.option(
        "-v",
        "--verbose",
        is_flag=True,
        help="Also print minor notes and each band's gain and offset; in a batch, every scene.",
    ),
)
