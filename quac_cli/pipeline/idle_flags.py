"""Flags that had no effect. Each gets a warning, since the user expected one."""

from __future__ import annotations

from collections.abc import Iterator

from quac_cli.formats.cube import Metadata
from quac_cli.model import choices
from quac_cli.model.findings import Basis, Finding, RefinedScale
from quac_cli.model.geometry import Geometry
from quac_cli.model.options import Options

ANGLES_AND_HEIGHTS = ("sun_elevation", *Geometry._fields)


def idle_for_input(meta: Metadata, options: Options) -> Iterator[str]:
    """Those that are for another kind of file."""
    if options.variable and "variable" not in meta.heeded_flags:
        yield "--variable is ignored: the input is no HDF5, NetCDF or MATLAB file."
    if options.resolution and "resolution" not in meta.heeded_flags:
        yield "--resolution is ignored: only a Sentinel-2 delivery has several grids."
    if options.grid != "map" and "grid" not in meta.heeded_flags:
        yield "--grid is ignored: only EMIT and AVIRIS NetCDF products have two grids."


def idle_for_estimate(meta: Metadata, options: Options, scale: Finding) -> Iterator[str]:
    """`scale` is what set the absolute scale."""
    if options.units == choices.DN and isinstance(scale, RefinedScale):
        yield from _warning(options, ("src_scale", "src_offset"), "--units dn sets any calibration aside")
    if cause := _why_no_atmosphere(scale):
        # A map may still rest on them: on the light's path through the vapour, or on the refined method's fit.
        is_mapped = "vapour" in options.effects or (options.effects and not isinstance(scale, RefinedScale))
        yield from _warning(options, () if is_mapped else ANGLES_AND_HEIGHTS, cause)
    elif not meta.geometry.view_zenith:
        cause = "the sensor is taken to look straight down. Give --view-zenith if it does not"
        yield from _warning(options, ("sun_azimuth", "view_azimuth"), cause)
    elif meta.geometry.relative_azimuth is None:
        cause = "only the angle between the two azimuths counts. Give the other one too"
        yield from _warning(options, ("sun_azimuth", "view_azimuth"), cause)


def idle_for_table(options: Options) -> Iterator[str]:
    return _warning(options, Geometry._fields, "--gain-offset makes no estimate")


def _why_no_atmosphere(scale: Finding) -> str | None:
    if not isinstance(scale, RefinedScale):
        return "the published method uses angles and heights only for its error bound"
    if scale.is_surface_reflectance:
        return "the values were only rescaled"
    return "angles and heights are used only with a calibration" if scale.basis is Basis.SCENE else None


def _warning(options: Options, names: tuple[str, ...], cause: str) -> Iterator[str]:
    if given := [choices.flag_of(name) for name in names if getattr(options, name) is not None]:
        yield f"{', '.join(given)} had no effect on the reflectance: {cause}."
