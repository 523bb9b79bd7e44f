"""Carrying one correction between cubes whose stored values mean different things."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from quac_cli.catalog.band_shapes import with_responses
from quac_cli.engine.atmosphere.sunlight import Sunlight, sun_distance
from quac_cli.errors import InputError
from quac_cli.formats.cube import Metadata
from quac_cli.model import choices
from quac_cli.model.arrays import Floats
from quac_cli.model.bands import Bands
from quac_cli.model.calibration import Calibration
from quac_cli.model.gain_offset import GainOffset, as_stored, effects_as_stored
from quac_cli.model.profile import Profile

BAND_TOLERANCE = 0.25  # of a band's width; sources disagree on centres by that much
COLOUR_TOLERANCE_NM = 40.0  # for bands that are known only as red, green and blue
SUN_TOLERANCE = 0.03  # relative, in the sine of the elevation
CONVERTED = (
    "The input declares another calibration than the table, so the gains and offsets were converted. "
    "If the fit had --units, --src-scale or --src-offset to mend the file's own, give them here too."
)


def check_bands(expected: Bands, owner: str, meta: Metadata) -> None:
    """Refuse a cube whose bands are not those of `owner`, naming the first difference."""
    band = _first_difference(expected, meta)
    faults = [f"{meta.path} has {meta.count} bands, but {owner} has {len(expected)}."] * (meta.count != len(expected))
    if band is not None and meta.wavelengths is not None:
        found, wanted = (_place(centres[band]) for centres in (meta.wavelengths, expected.centres))
        faults.append(f"Band {band + 1} of {meta.path} {found}, but that of {owner} {wanted}.")
        faults += ["If the cube's own are wrong, give --wavelengths."] * (len(faults) == 1)
    if faults:
        raise InputError(" ".join(faults))


def _place(nm: float) -> str:
    return f"is at {nm:g} nm" if np.isfinite(nm) else "has no wavelength"


def _first_difference(expected: Bands, meta: Metadata) -> int | None:
    if meta.wavelengths is None:
        return None
    shared = np.arange(min(meta.count, len(expected)))
    known, widths = np.isfinite(expected.centres), np.zeros(len(expected))
    widths[known] = expected[known].widths
    allowed = np.maximum(BAND_TOLERANCE * widths[shared], COLOUR_TOLERANCE_NM if meta.nominal_wavelengths else 0.5)
    found, wanted = Bands(meta.wavelengths[shared]), expected[shared]
    wrong = ~(np.abs(found.centres - wanted.centres) <= allowed) & (found.reflective | wanted.reflective)
    return int(wrong.argmax()) if wrong.any() else None


def short_name(path: str | Path) -> str:
    """Warnings enter the output's metadata, which must not depend on where the input lies."""
    return Path(os.path.abspath(path)).name  # noqa: PTH100 (resolving would follow links)


def to_stored_of(
    target: Calibration | None,
    target_sun: float | None,
    owner: str,
    bands: Bands,
    profile: Profile | None,
    meta: Metadata,
) -> tuple[Calibration | None, list[str]]:
    """From the stored values of `meta` to those of `owner`, or None where they are the same; and warnings."""
    source, names = meta.calibration, (short_name(owner), short_name(meta.path))
    warnings = _sun_warnings(target, target_sun, names[0], meta)
    if not (source and target and source.units == target.units):  # bare counts compare with other counts only
        target, source = (None if _bare_counts(one) else one for one in (target, source))
    if target is None or source is None:
        if target is not source:
            declares, silent = names if target else names[::-1]
            warnings.append(
                f"{declares} declares a calibration and {silent} does not, so their stored values were taken to "
                f"mean the same. If they do not, declare the calibration of {silent} too."
            )
        return None, warnings
    if (source.units in (None, choices.DN)) != (target.units in (None, choices.DN)):
        warnings.append(f"Only one of {names[0]} and {names[1]} declares its units; they were taken to be the same.")
    factor = _unit_factor(source.units, target.units, bands, profile, meta, target_sun)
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
    source: str | None,
    target: str | None,
    bands: Bands,
    profile: Profile | None,
    meta: Metadata,
    target_sun: float | None,
) -> Floats | float:
    if source == target or source in (None, choices.DN) or target in (None, choices.DN):
        return 1.0
    watts: dict[str | None, Floats | float] = dict(choices.WATTS_PER_UNIT.items())
    irradiance = np.ones(len(bands))
    irradiance[bands.reflective] = Sunlight(with_responses(bands, profile)[bands.reflective]).irradiance
    watts[choices.REFLECTANCE_SIN_SUN] = irradiance / (np.pi * sun_distance(meta.date) ** 2)
    if choices.REFLECTANCE in (source, target):
        sun = (
            (meta.sun_elevation or target_sun) if target == choices.REFLECTANCE else (target_sun or meta.sun_elevation)
        )
        if sun is None:
            raise InputError(f"{meta.path} is in {source}; turning that into {target} needs --sun-elevation.")
        watts[choices.REFLECTANCE] = watts[choices.REFLECTANCE_SIN_SUN] * np.sin(np.radians(sun))
    return watts[source] / watts[target]


def _sun_warnings(target: Calibration | None, target_sun: float | None, owner: str, meta: Metadata) -> list[str]:
    units = {one.units if one else None for one in (target, meta.calibration)}
    if not target_sun or not meta.sun_elevation or choices.REFLECTANCE in units:
        return []
    change = np.sin(np.radians(meta.sun_elevation)) / np.sin(np.radians(target_sun)) - 1
    if abs(change) <= SUN_TOLERANCE:
        return []
    return [
        f"The sun elevation is at {meta.sun_elevation:.0f}° in {short_name(meta.path)} and at {target_sun:.0f}° in "
        f"{owner}: one gain leaves the former {abs(change):.0%} too {'bright' if change > 0 else 'dark'}. "
        "Correct it alone."
    ]


def table_for(
    table: GainOffset, owner: str, meta: Metadata, profile: Profile | None
) -> tuple[GainOffset, list[str], list[str]]:
    """The table in terms of this cube's stored values, without the bands that the cube marks bad; notes; warnings."""
    check_bands(table.bands, owner, meta)
    conversion, warnings = to_stored_of(table.calibration, table.sun_elevation, owner, table.bands, profile, meta)
    if meta.wavelengths is None:
        warnings.append(f"{short_name(meta.path)} has no wavelengths, so its bands were taken to be the table's.")
    good = table.good.copy()
    good[sorted(meta.bad_bands)] = False
    if not good.any():
        raise InputError(f"{meta.path} marks as bad every band that {owner} corrects.")
    if table.effects.shadows and len(needed := np.flatnonzero((table.effects.shadows.weight != 0) & ~good)):
        raise InputError(
            f"{meta.path} marks band {needed[0] + 1} as bad, but {owner} needs it to tell how deep each shadow is. "
            "Fit this cube itself."
        )
    table, notes = (_converted(table, conversion, meta), [CONVERTED]) if conversion else (table, [])
    return replace(table, gain=table.gain * good, offset=table.offset * good, good=good), notes, warnings


def for_other_values(table: GainOffset, conversion: Calibration) -> GainOffset:
    """`conversion` turns those into the table's stored values."""
    gain = as_stored(table.gain * conversion.scale)
    offset = as_stored((table.offset - conversion.offset) / conversion.scale)
    effects = effects_as_stored(table.effects.rescaled(conversion.scale, np.zeros(len(gain))))
    return replace(table, gain=gain, offset=offset, effects=effects)


def _converted(table: GainOffset, conversion: Calibration, meta: Metadata) -> GainOffset:
    # A gain on radiance holds for one height of the sun: the table's, unless it was a gain on reflectance.
    sunless = table.calibration and table.calibration.units == choices.REFLECTANCE
    sun = (meta.sun_elevation if sunless else None) or table.sun_elevation
    return replace(for_other_values(table, conversion), calibration=meta.calibration, sun_elevation=sun)
