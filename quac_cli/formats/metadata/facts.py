"""The typed facts that every format fills in, and the one set of rules that checks them and makes Metadata of them."""

import datetime
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from quac_cli.formats.metadata import Metadata, checked_geometry
from quac_cli.formats.metadata.name_hints import are_unnamed, auxiliary_bands, colour_wavelengths, named_wavelengths
from quac_cli.formats.metadata.times import Moment, read_moment
from quac_cli.formats.metadata.units import in_nanometres, stated_units, units_in_prose
from quac_cli.messages import files as messages
from quac_cli.model.arrays import Floats
from quac_cli.model.bands import Bands
from quac_cli.model.calibration import Calibration
from quac_cli.model.choices import REFLECTANCE, WATTS
from quac_cli.model.geometry import Geometry
from quac_cli.model.georef import Georef
from quac_cli.model.message import Message, MessageLog

THERMAL_NM = 3000.0
PAN_WIDTH_NM = 150.0  # no colour band below PAN_CENTRE_NM is as wide
PAN_CENTRE_NM = 800.0

# Patterns are compiled on first use, since most files need few of them.
_CORRECTED = r"(?i)quick atmospheric correction result|\b(quac|flaash) \(|(?<![a-z])sr_b(and)?\d"
_CALIBRATED_REFLECTANCE = r"(?i)calibrated top.of.atmosphere\sreflect"
_PLACEHOLDER = r"(?i)[\W_]*(none|null|nan|n/?a|unknown|undefined|unspecified)?\W*"
_NO_UNIT = r"(?i)dn|counts?|digital[ _]numbers?|raw|1|unitless|dimensionless"
_NANOMETRES_PER_UNIT = {("nano", "nm"): 1, ("micro", "um", "µm", "μm"): 1000}  # by how the unit's name begins


class Unreadable(NamedTuple):
    """A value that a file states, but that cannot be understood."""

    text: str  # as it is written; for a list, what is wrong with it


class Units(NamedTuple):
    """What a file's calibrated values are."""

    name: str | None  # one of `choices.UNITS`; None for digital numbers
    factor: float = 1.0  # how many of that unit make one of the file's


Number: TypeAlias = float | Unreadable | None
Numbers: TypeAlias = Floats | Unreadable | None
Quotes: TypeAlias = tuple[tuple[str, str], ...]  # keys with their text, for warnings


class Facts(NamedTuple):
    """What a file states, before any check. None where it says nothing."""

    band_names: tuple[str, ...] | None = None
    colours: tuple[str, ...] | None = None  # each band's colour tag
    wavelengths: Numbers = None  # in any unit: the values tell which
    wavelength_unit: str | None = None
    fwhm: Numbers = None
    spans: Floats | None = None  # the widths of bands that are given by their edges
    good: Numbers = None  # the bad-band list: 0 for a bad band

    scale: Numbers = None  # value in `units` = stored × scale + offset. One number may stand for all bands
    offset: Numbers = None
    units: Units | Unreadable | None = None
    reflectance_scale: Numbers = None  # likewise, to top-of-atmosphere reflectance
    reflectance_offset: Numbers = None
    reflectance_divisor: Number = None  # what is stored for a reflectance of 1
    divisor_as_written: str | None = None
    calibration_factor: Number = None  # by which ENVI's calibration has multiplied its result
    nodata: Number = None

    moment: Moment | None = None
    undated: Quotes | None = None  # the keys that should hold a date, and do not
    sun_elevation: Number = None
    sun_zeniths: Quotes | None = None  # the keys that give the sun's zenith angle, which is not read
    sun_azimuth: Number = None
    view_zenith: Number = None
    view_azimuth: Number = None  # from the ground towards the sensor
    georef: Georef | None = None
    pixel_size: float | None = None  # metres

    sensor: str | None = None
    history: str | None = None  # the description, where programs note what they have done
    provenance: dict[str, str] | None = None

    def filled_from(self, other: "Facts") -> "Facts":
        """Return these facts, with the other's where these say nothing."""
        return Facts._make(theirs if ours is None else ours for ours, theirs in zip(self, other, strict=True))


def describe(meta: Metadata, facts: Facts) -> Metadata:
    """Check a file's facts, and add them to its metadata. Each one that is set aside gets a warning.

    Band names, a no-data value and georeferencing that `meta` has already come first. The warnings call the facts by
    ENVI's names, as the manual does.
    """
    log: MessageLog = []
    meta = _with_identity(meta, facts)
    meta = _with_wavelengths(meta, facts, log)
    if (good := _per_band(facts.good, "bbl", meta.count, log, may_share=False)) is not None:
        meta = replace(meta, bad_bands=frozenset(np.flatnonzero(good == 0).tolist()))
    meta = _with_calibration(meta, facts, log)
    meta = _with_georef(meta, facts, log)
    nodata = _nodata(meta, facts, log)
    sun_elevation = _sun_elevation(facts, log)
    angles = Geometry(_number(facts.sun_azimuth), _number(facts.view_zenith), _number(facts.view_azimuth))
    geometry = checked_geometry(angles, "the file", log)
    date, time = facts.moment or (None, None)
    meta = replace(meta, nodata=nodata, sun_elevation=sun_elevation, geometry=geometry, date=date, time=time)
    return meta.with_messages(*log, *_unused_scene_facts(meta, facts), *_unused_band_facts(meta, facts))


def read_units(text: str) -> Units | Unreadable | None:
    """Return the units that a file names in these words."""
    if not text:
        return None
    if found := stated_units(text):
        return Units(*found)
    return Units(None) if re.fullmatch(_NO_UNIT, text.strip()) else Unreadable(text)


def read_acquisition(text: str, implied: datetime.timezone = datetime.UTC) -> Facts:
    """Return the facts in a file's one statement of when it was acquired. `implied` is as for `read_moment`."""
    if not text:
        return Facts()
    moment = read_moment(text, implied)
    return Facts(moment=moment, undated=None if moment[0] else (("acquisition time", text),))


def _number(value: Number) -> float | None:
    """Return a number that could be read, and otherwise None."""
    return None if isinstance(value, Unreadable) else value


def _fits(values: Numbers, count: int, may_share: bool = True) -> bool:
    """Tell whether a list is absent or fits the bands. With `may_share`, one value may stand for them all."""
    if isinstance(values, Unreadable):
        return False
    return values is None or len(values) == count or (may_share and len(values) == 1)


def _per_band(
    values: Numbers, key: str, count: int, log: MessageLog, may_share: bool = True, ends_calibration: bool = False
) -> Floats | None:
    """Return a list with a value for each band. One that does not fit the image is left out, with a warning."""
    if values is None:
        return None
    if isinstance(values, Unreadable):
        log.append(messages.unreadable_list(key, values.text, ends_calibration))
        return None
    if not _fits(values, count, may_share):
        log.append(messages.list_of_wrong_length(key, len(values), count, ends_calibration))
        return None
    return np.resize(values, count)


def _with_identity(meta: Metadata, facts: Facts) -> Metadata:
    """Add the band names, the sensor, and whether the image is corrected already."""
    names = meta.band_names
    if not names and facts.band_names and len(facts.band_names) == meta.count:
        names = facts.band_names
    history = " ".join([facts.history or "", *(names or ())[:1]])
    sensor = " ".join((facts.sensor or "").lower().split())
    return replace(
        meta,
        band_names=names or None,
        auxiliary_bands=meta.auxiliary_bands | auxiliary_bands(names),
        sensor=sensor if sensor.strip("?") not in ("", "unknown") else None,
        provenance=facts.provenance or {},
        surface_reflectance=bool(facts.provenance or (history and re.search(_CORRECTED, history))),
    )


def _with_wavelengths(meta: Metadata, facts: Facts, log: MessageLog) -> Metadata:
    """Add the wavelengths from the file's list, else from its band names, else from its colour tags."""
    try:
        bands = _listed_bands(facts, meta.count, log)
    except ValueError as error:
        fault = f"{meta.path}: {error}. Mend the list, or give --wavelengths or --sensor."
        return replace(meta, wavelength_fault=fault)
    names = meta.band_names or ()
    if not bands and names and (bands := named_wavelengths(names, meta.auxiliary_bands)):
        log.append(messages.wavelengths_from_names())
    if not bands and (bands := colour_wavelengths(_colours(names, facts), meta.auxiliary_bands)):
        log.append(messages.wavelengths_from_colours())
        meta = replace(meta, nominal_wavelengths=True)
    if not bands:
        return meta
    auxiliary = meta.auxiliary_bands | _not_spectral(bands)
    return replace(meta, wavelengths=bands.centres, fwhm=bands.fwhm, auxiliary_bands=auxiliary)


def _colours(names: Sequence[str], facts: Facts) -> Sequence[str]:
    """Return what the bands are called. GDAL tags any three 8-bit bands red, green and blue, so names come first."""
    return (facts.colours or ()) if are_unnamed(names) else names


def _listed_bands(facts: Facts, count: int, log: MessageLog) -> Bands | None:
    """Return the bands of the file's wavelength list, in nm. Raises ValueError if the list cannot be used."""
    centres = facts.wavelengths
    if centres is None:
        return None
    if isinstance(centres, Unreadable):
        raise ValueError(f"in the wavelength list, {centres.text}")
    if len(centres) != count:
        raise ValueError(f"there are {len(centres)} wavelengths for {count} bands")
    widths = _per_band(facts.fwhm, "fwhm", count, log)
    unit = facts.wavelength_unit or ""
    bands = in_nanometres(centres, facts.spans if widths is None else widths, unit)
    if bands:
        _note_overruled_unit(unit.strip(), centres, bands, log)
    return bands


def _note_overruled_unit(unit: str, as_written: Floats, bands: Bands, log: MessageLog) -> None:
    """Say so where the wavelengths' values have overruled their stated unit."""
    stated = next((size for names, size in _NANOMETRES_PER_UNIT.items() if unit.lower().startswith(names)), None)
    factor = np.nanmax(bands.centres / np.where(as_written > 0, as_written, np.nan))
    if stated is not None and not np.isclose(factor, stated, rtol=1e-3):
        log.append(messages.wavelength_unit_overruled(unit, float(factor)))


def _not_spectral(bands: Bands) -> frozenset[int]:
    """Return the bands with no wavelength, the thermal bands, and the wide ones that span other bands."""
    found = set(np.flatnonzero(~(bands.centres < THERMAL_NM)).tolist())
    if bands.fwhm is not None:
        for band in np.flatnonzero((bands.fwhm >= PAN_WIDTH_NM) & (bands.centres < PAN_CENTRE_NM)).tolist():
            spanned = np.abs(bands.centres - bands.centres[band]) < bands.fwhm[band] / 2
            if np.sum(spanned & (bands.fwhm < bands.fwhm[band] / 2)) >= 2:
                found.add(band)
    return frozenset(found)


def _with_calibration(meta: Metadata, facts: Facts, log: MessageLog) -> Metadata:
    """Add the first that is sound of: gains to stated units, gains to TOA reflectance, and gains to unknown units."""
    units = Units(None) if meta.surface_reflectance else _calibrated_units(_with_described_units(meta, facts, log))
    divisor = _number(facts.reflectance_divisor) or 1.0
    if facts.reflectance_scale is not None and not (units.name and facts.scale is not None):
        gains = _checked_gains(facts.reflectance_scale, facts.reflectance_offset, "data reflectance", meta.count, log)
        toa = _with_gains(meta, gains, Units(None if meta.surface_reflectance else REFLECTANCE), divisor)
        if toa.calibration:
            return toa
    elif facts.reflectance_offset is not None and facts.scale is None:
        log.append(messages.offsets_without_gains())
    return _with_gains(meta, _checked_gains(facts.scale, facts.offset, "data", meta.count, log), units, divisor)


def _with_described_units(meta: Metadata, facts: Facts, log: MessageLog) -> Facts:
    """Take the units from the description, where no key gives them.

    Whole numbers without gains are passed over: they are nearly always a multiple of the units.
    """
    may_be_physical = meta.dtype.kind == "f" or facts.scale is not None
    if facts.units is not None or facts.reflectance_scale is not None or not may_be_physical:
        return facts
    description = facts.history or meta.description
    if (units := units_in_prose(description)) is None:
        return facts
    log.append(messages.units_from_description(description))
    return facts._replace(units=Units(*units))


def _calibrated_units(facts: Facts) -> Units:
    """Return the units of the values once the file's gains are applied."""
    units = facts.units if isinstance(facts.units, Units) else Units(None)
    if facts.history and re.match(_CALIBRATED_REFLECTANCE, facts.history):
        units = Units(REFLECTANCE)
    # ENVI's calibration multiplies its result by this, and names the units that it had before.
    applied = _number(facts.calibration_factor) or 1.0
    if units.name in (WATTS, REFLECTANCE) and 0 < applied < np.inf:
        return Units(units.name, units.factor / applied)
    return units


def _checked_gains(scale: Numbers, offset: Numbers, prefix: str, count: int, log: MessageLog) -> Calibration | None:
    """Return each band's gain and offset; None if either list is faulty: half a calibration is worse than none."""
    offsets_fit = _fits(offset, count)
    gains = _per_band(scale, f"{prefix} gain values", count, log, ends_calibration=offsets_fit)
    offsets = _per_band(offset, f"{prefix} offset values", count, log, ends_calibration=True)
    if not (offsets_fit and _fits(scale, count)):
        return None
    gains = np.ones(count) if gains is None else gains
    offsets = np.zeros(count) if offsets is None else offsets
    if not (np.isfinite([gains, offsets]).all() and (gains >= 0).all() and gains.any()):
        log.append(messages.impossible_gains())
        return None
    return Calibration(gains, offsets)


def _with_gains(meta: Metadata, gains: Calibration | None, units: Units, divisor: float) -> Metadata:
    """Add a calibration, unless it says nothing. A gain of 0 marks a band that is not calibrated."""
    if gains is None:
        return meta
    uncalibrated = gains.scale == 0
    scale = np.where(uncalibrated, 1.0, gains.scale)
    factor = units.factor
    if (scale == 1).all() and not gains.offset.any():
        if units.name in (None, REFLECTANCE) and 1 < divisor < np.inf:
            factor = 1 / divisor
        elif units.name is None and not uncalibrated.any():
            return meta
    calibration = Calibration(scale * factor, gains.offset * factor, units.name)
    return replace(meta, calibration=calibration, bad_bands=meta.bad_bands | set(np.flatnonzero(uncalibrated).tolist()))


def _with_georef(meta: Metadata, facts: Facts, log: MessageLog) -> Metadata:
    """Add the georeferencing under ENVI's keys, unless the image has its own."""
    if meta.georef or facts.georef is None:
        return meta
    if "map info" in dict(facts.georef.envi) and not facts.georef.transform:
        log.append(messages.unreadable_map_info())
    return replace(meta, georef=facts.georef, pixel_size=facts.pixel_size)


def _nodata(meta: Metadata, facts: Facts, log: MessageLog) -> float | None:
    """Return the no-data value, as the pixels' own type holds it."""
    value = facts.nodata if meta.nodata is None else meta.nodata
    if isinstance(value, Unreadable):
        if value.text.lower() != "none":
            log.append(messages.unreadable_nodata())
        return None
    if value is None or meta.dtype != np.float32 or not np.isfinite(value):
        return value
    largest = float(np.finfo(np.float32).max)  # often printed with too few digits to equal itself
    return float(np.copysign(largest, value) if abs(value) > 0.9999 * largest else np.float32(value))


def _sun_elevation(facts: Facts, log: MessageLog) -> float | None:
    """Return the sun's elevation, unless it is impossible by day."""
    elevation = _number(facts.sun_elevation)
    if elevation is None or 0 < elevation <= 90:
        return elevation
    log.append(messages.impossible_sun_elevation(elevation))
    return None


def _says_something(text: str) -> bool:
    """Tell whether a value is more than a placeholder such as "unknown"."""
    return not re.fullmatch(_PLACEHOLDER, text)


def _unused_scene_facts(meta: Metadata, facts: Facts) -> Iterator[Message]:
    """Yield a warning for each single number or date that would have mattered, but had no effect."""
    numbers = (
        ("sun elevation", facts.sun_elevation, "--sun-elevation"),
        ("sun azimuth", facts.sun_azimuth, "--sun-azimuth"),
        ("view zenith", facts.view_zenith, "--view-zenith"),
        ("view azimuth", facts.view_azimuth, "--view-azimuth"),
        ("reflectance scale factor", facts.reflectance_divisor, None),
        ("calibration scale factor", facts.calibration_factor, None),
    )
    for key, value, flag in numbers:
        if isinstance(value, Unreadable) and _says_something(value.text):
            yield messages.not_a_number(key, value.text, flag)
    for key, text in facts.sun_zeniths or ():
        if meta.sun_elevation is None and _says_something(text):
            yield messages.sun_zenith_ignored(key, text)
    for key, text in facts.undated or ():
        if meta.date is None and _says_something(text):
            yield messages.unreadable_date(key, text)


def _unused_band_facts(meta: Metadata, facts: Facts) -> Iterator[Message]:
    """Yield a warning for band names, units or a reflectance scale factor that had no effect."""
    if meta.band_names is None and facts.band_names and _says_something(" ".join(facts.band_names)):
        yield messages.band_names_ignored(len(facts.band_names), meta.count)
    if meta.surface_reflectance:
        return
    calibration = meta.calibration
    has_units = bool(calibration and calibration.units)
    if isinstance(facts.units, Unreadable) and not has_units and _says_something(facts.units.text):
        yield messages.unknown_units(facts.units.text)
    divisor = _number(facts.reflectance_divisor) or 1
    if divisor > 1 and calibration and not np.allclose(calibration.scale * divisor, 1):
        yield messages.reflectance_scale_ignored(facts.divisor_as_written or "")
