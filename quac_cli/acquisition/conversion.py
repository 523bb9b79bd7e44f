"""Carrying one correction between cubes whose stored values mean different things."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from quac_cli.catalog.band_shapes import with_responses
from quac_cli.engine.atmosphere.sunlight import Sunlight, sun_distance
from quac_cli.errors import InputError
from quac_cli.formats.metadata import Metadata
from quac_cli.messages import tables as words
from quac_cli.model import choices
from quac_cli.model.arrays import Floats
from quac_cli.model.bands import Bands
from quac_cli.model.calibration import Calibration
from quac_cli.model.effects import Effects
from quac_cli.model.gain_offset import GainOffset, as_stored, terms_as_stored
from quac_cli.model.message import MessageLog
from quac_cli.model.profile import Profile

BAND_TOLERANCE = 0.25  # of a band's width; sources disagree on centres by that much
COLOUR_TOLERANCE_NM = 40.0  # for bands that are known only as red, green and blue
SUN_TOLERANCE = 0.03  # relative, in the sine of the elevation
UNITLESS = (None, choices.DN)


class StoredValues(NamedTuple):
    """The stored values that a correction is for: those of a table, or of the first cube of a pooled fit."""

    owner: str  # that table or cube, as a message names it
    bands: Bands
    calibration: Calibration | None
    sun_elevation: float | None


def check_bands(expected: Bands, owner: str, meta: Metadata) -> None:
    """Refuse a cube whose bands are not those of `owner`, naming the first difference."""
    faults = []
    if meta.count != len(expected):
        faults.append(f"{meta.path} has {meta.count} bands, but {owner} has {len(expected)}.")
    if meta.wavelengths is not None and (band := _first_difference(expected, meta.wavelengths, meta)) is not None:
        found, wanted = _place(meta.wavelengths[band]), _place(expected.centres[band])
        faults.append(f"Band {band + 1} of {meta.path} {found}, but that of {owner} {wanted}.")
        if meta.count == len(expected):
            faults.append("If the cube's own are wrong, give --wavelengths.")
    if faults:
        raise InputError(" ".join(faults))


def conversion_to(wanted: StoredValues, meta: Metadata, profile: Profile | None, log: MessageLog) -> Calibration | None:
    """Return the line from a cube's stored values to the wanted ones, or None where they are the same."""
    source, target = meta.calibration, wanted.calibration
    names = _short_name(wanted.owner), _short_name(meta.path)
    _check_suns(wanted, meta, log)
    if not (source and target and source.units == target.units):  # bare counts compare with other counts only
        target, source = (None if _are_bare_counts(one) else one for one in (target, source))
    if target is None or source is None:
        if target is not source:
            declaring, silent = names if target else names[::-1]
            log.append(words.calibration_on_one_side(declaring, silent))
        return None
    if (source.units in UNITLESS) != (target.units in UNITLESS):
        log.append(words.units_on_one_side(*names))
    factor = _unit_factor(source.units, target.units, wanted, profile, meta)
    with np.errstate(all="ignore"):  # bad bands may have no calibration
        scale = as_stored(source.scale) * factor / as_stored(target.scale)
        offset = (as_stored(source.offset) * factor - as_stored(target.offset)) / as_stored(target.scale)
        usable = np.isfinite(scale + offset) & (scale != 0)
    scale, offset = np.where(usable, scale, 1), np.where(usable, offset, 0)
    return None if (scale == 1).all() and not offset.any() else Calibration(scale, offset)


def table_for(table: GainOffset, owner: str, meta: Metadata, profile: Profile | None, log: MessageLog) -> GainOffset:
    """Return a table in terms of this cube's stored values, without the bands that the cube marks bad."""
    check_bands(table.bands, owner, meta)
    wanted = StoredValues(owner, table.bands, table.calibration, table.sun_elevation)
    conversion = conversion_to(wanted, meta, profile, log)
    if meta.wavelengths is None:
        log.append(words.bands_from_table(_short_name(meta.path)))
    good = table.good.copy()
    good[sorted(meta.bad_bands)] = False
    if not good.any():
        raise InputError(f"{meta.path} marks as bad every band that {owner} corrects.")
    for effect in table.effects:
        if lost := [band for band in effect.needed_bands if not good[band]]:
            raise InputError(
                f"{meta.path} marks band {lost[0] + 1} as bad, but {owner} needs it to {effect.why_bands_are_needed}. "
                "Fit this cube itself."
            )
    if conversion:
        table = _converted(table, conversion, meta)
        log.append(words.table_converted())
    return replace(table, gain=table.gain * good, offset=table.offset * good, good=good)


def for_other_values(table: GainOffset, conversion: Calibration) -> GainOffset:
    """Return a table for other stored values, which `conversion` turns into the table's own."""
    gain = as_stored(table.gain * conversion.scale)
    offset = as_stored((table.offset - conversion.offset) / conversion.scale)
    effects = table.effects.rescaled(conversion.scale, np.zeros(len(gain)))
    return replace(table, gain=gain, offset=offset, effects=Effects(map(terms_as_stored, effects)))


def _converted(table: GainOffset, conversion: Calibration, meta: Metadata) -> GainOffset:
    # A gain on radiance holds for one height of the sun: the table's, unless it was a gain on reflectance.
    is_sunless = table.calibration and table.calibration.units == choices.REFLECTANCE
    sun = (meta.sun_elevation if is_sunless else None) or table.sun_elevation
    return replace(for_other_values(table, conversion), calibration=meta.calibration, sun_elevation=sun)


def _place(nm: float) -> str:
    return f"is at {nm:g} nm" if np.isfinite(nm) else "has no wavelength"


def _first_difference(expected: Bands, centres: Floats, meta: Metadata) -> int | None:
    """Return the first band of a cube whose centre is not the expected one."""
    shared = np.arange(min(meta.count, len(expected)))
    known, widths = np.isfinite(expected.centres), np.zeros(len(expected))
    widths[known] = expected[known].widths
    allowed = np.maximum(BAND_TOLERANCE * widths[shared], COLOUR_TOLERANCE_NM if meta.nominal_wavelengths else 0.5)
    found, wanted = Bands(centres[shared]), expected[shared]
    wrong = ~(np.abs(found.centres - wanted.centres) <= allowed) & (found.reflective | wanted.reflective)
    return int(wrong.argmax()) if wrong.any() else None


def _short_name(path: str | Path) -> str:
    """Return a file's name alone. Warnings enter the output's metadata, which must not depend on where inputs lie."""
    return Path(os.path.abspath(path)).name  # noqa: PTH100 (resolving would follow links)


def _are_bare_counts(calibration: Calibration | None) -> bool:
    """Tell whether a calibration says no more than that the values are digital numbers."""
    if calibration is None or calibration.units != choices.DN:
        return False
    return bool((calibration.scale == 1).all() and not calibration.offset.any())


def _unit_factor(
    source: str | None, target: str | None, wanted: StoredValues, profile: Profile | None, meta: Metadata
) -> Floats | float:
    """Return the factor from one unit to another, by way of radiance."""
    if source == target or source in UNITLESS or target in UNITLESS:
        return 1.0
    watts: dict[str | None, Floats | float] = dict(choices.WATTS_PER_UNIT.items())
    bands, irradiance = wanted.bands, np.ones(len(wanted.bands))
    irradiance[bands.reflective] = Sunlight(with_responses(bands, profile)[bands.reflective]).irradiance
    watts[choices.REFLECTANCE_SIN_SUN] = irradiance / (np.pi * sun_distance(meta.date) ** 2)
    if choices.REFLECTANCE in (source, target):
        # The sun that counts is that of the side which is not yet divided by it.
        suns = meta.sun_elevation, wanted.sun_elevation
        first, second = suns if target == choices.REFLECTANCE else suns[::-1]
        if (sun := first or second) is None:
            raise InputError(f"{meta.path} is in {source}; turning that into {target} needs --sun-elevation.")
        watts[choices.REFLECTANCE] = watts[choices.REFLECTANCE_SIN_SUN] * np.sin(np.radians(sun))
    return watts[source] / watts[target]


def _check_suns(wanted: StoredValues, meta: Metadata, log: MessageLog) -> None:
    """Warn where one gain cannot suit both heights of the sun."""
    ours, theirs = meta.sun_elevation, wanted.sun_elevation
    units = {one.units if one else None for one in (wanted.calibration, meta.calibration)}
    if not ours or not theirs or choices.REFLECTANCE in units:
        return
    change = np.sin(np.radians(ours)) / np.sin(np.radians(theirs)) - 1
    if abs(change) > SUN_TOLERANCE:
        log.append(words.suns_differ(_short_name(meta.path), ours, _short_name(wanted.owner), theirs, change))
