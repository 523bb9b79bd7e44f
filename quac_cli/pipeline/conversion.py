"""Carrying one correction between cubes whose stored values mean different things."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from quac_cli import choices
from quac_cli.arrays import Floats
from quac_cli.atmosphere import Sunlight, sun_distance
from quac_cli.bands import Bands
from quac_cli.calibration import Calibration
from quac_cli.errors import InputError
from quac_cli.formats.cube import Metadata
from quac_cli.gain_offset import GainOffset, as_stored

BAND_TOLERANCE = 0.25  # of a band's width; sources disagree on centres by that much
SUN_TOLERANCE = 0.03  # relative, in the sine of the elevation


def check_bands(expected: Bands, owner: str, meta: Metadata) -> None:
    """Refuse a cube whose bands are not those of `owner`, naming the first difference."""
    if meta.count != len(expected):
        raise InputError(f"{meta.path} has {meta.count} bands, but {owner} has {len(expected)}.")
    if meta.wavelengths is None:
        return
    found = Bands(meta.wavelengths)
    close = np.abs(found.centres - expected.centres) <= np.maximum(BAND_TOLERANCE * expected.widths, 0.5)
    if len(wrong := np.flatnonzero(~close & (found.reflective | expected.reflective))):
        band = wrong[0]
        raise InputError(
            f"Band {band + 1} of {meta.path} is at {found.centres[band]:g} nm, "
            f"but that of {owner} is at {expected.centres[band]:g} nm."
        )


def to_stored_of(
    target: Calibration | None, target_sun: float | None, owner: str, bands: Bands, meta: Metadata
) -> tuple[Calibration | None, list[str]]:
    """From the stored values of `meta` to those of `owner`, or None where they are the same; and warnings."""
    target, source = (None if _bare_counts(one) else one for one in (target, meta.calibration))
    warnings = _sun_warnings(target, target_sun, owner, meta)
    if target is None or source is None:
        if target is not source:
            declares, silent = (owner, meta.path) if target else (meta.path, owner)
            warnings.append(
                f"{declares} declares a calibration and {silent} does not, so their stored values were taken to "
                "mean the same. If they do not, give --units, --src-scale and --src-offset."
            )
        return None, warnings
    if (source.units in (None, choices.DN)) != (target.units in (None, choices.DN)):
        warnings.append(f"Only one of {owner} and {meta.path} declares its units; they were taken to be the same.")
    factor = _unit_factor(source.units, target.units, bands, meta, target_sun)
    with np.errstate(all="ignore"):  # bad bands may have no calibration
        scale = as_stored(source.scale) * factor / as_stored(target.scale)
        offset = (as_stored(source.offset) * factor - as_stored(target.offset)) / as_stored(target.scale)
    usable = np.isfinite(scale + offset) & (scale != 0)
    scale, offset = np.where(usable, scale, 1), np.where(usable, offset, 0)
    return None if (scale == 1).all() and not offset.any() else Calibration(scale, offset), warnings


def _bare_counts(calibration: Calibration | None) -> bool:
    if calibration is None or calibration.units != choices.DN:
        return False
    return bool((calibration.scale == 1).all() and not calibration.offset.any())


def _unit_factor(
    source: str | None, target: str | None, bands: Bands, meta: Metadata, target_sun: float | None
) -> Floats | float:
    if source == target or source in (None, choices.DN) or target in (None, choices.DN):
        return 1.0
    watts: dict[str | None, Floats | float] = dict(choices.WATTS_PER_UNIT.items())
    if choices.REFLECTANCE in (source, target):
        sun = (
            (meta.sun_elevation or target_sun) if target == choices.REFLECTANCE else (target_sun or meta.sun_elevation)
        )
        if sun is None:
            raise InputError(f"{meta.path} is in {source}; turning that into {target} needs --sun-elevation.")
        irradiance = Sunlight(
            Bands(np.nan_to_num(bands.centres, nan=550), np.nan_to_num(bands.widths, nan=10))
        ).irradiance
        watts[choices.REFLECTANCE] = irradiance * np.sin(np.radians(sun)) / (np.pi * sun_distance(meta.date) ** 2)
    return watts[source] / watts[target]


def _sun_warnings(target: Calibration | None, target_sun: float | None, owner: str, meta: Metadata) -> list[str]:
    units = {one.units if one else None for one in (target, meta.calibration)}
    if not target_sun or not meta.sun_elevation or choices.REFLECTANCE in units:
        return []
    change = np.sin(np.radians(meta.sun_elevation)) / np.sin(np.radians(target_sun)) - 1
    if abs(change) <= SUN_TOLERANCE:
        return []
    return [
        f"The sun is at {meta.sun_elevation:.0f}° in {meta.path} and at {target_sun:.0f}° in {owner}: one gain "
        f"leaves it {abs(change):.0%} too {'bright' if change > 0 else 'dark'}. Correct it on its own."
    ]


def table_for(table: GainOffset, owner: str, meta: Metadata) -> tuple[GainOffset, list[str]]:
    """The table in terms of this cube's stored values, without the bands that the cube marks bad."""
    check_bands(table.bands, owner, meta)
    conversion, warnings = to_stored_of(table.calibration, table.sun_elevation, owner, table.bands, meta)
    if meta.wavelengths is None:
        warnings.append(f"{meta.path} has no wavelengths, so its bands were taken to be those of {owner}.")
    if conversion:
        gain, offset = table.gain * conversion.scale, (table.offset - conversion.offset) / conversion.scale
        haze = table.haze and replace(table.haze, offset=as_stored(table.haze.offset / conversion.scale))
        table = replace(table, gain=as_stored(gain), offset=as_stored(offset), haze=haze, calibration=meta.calibration)
    good = table.good.copy()
    good[sorted(meta.bad_bands)] = False
    if not good.any():
        raise InputError(f"{meta.path} marks as bad every band that {owner} corrects.")
    return replace(table, gain=table.gain * good, offset=table.offset * good, good=good), warnings
