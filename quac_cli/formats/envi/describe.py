"""From ENVI's keys to Metadata. A GeoTIFF's tags are put into the same keys, so one set of rules serves both."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from quac_cli.formats.cube import Metadata
from quac_cli.formats.envi import name_hints as band_names
from quac_cli.formats.envi import provenance
from quac_cli.formats.envi.header import Header, items, number, numbers
from quac_cli.formats.envi.map_info import ground_size, read_georef
from quac_cli.formats.envi.unread import unread_values
from quac_cli.formats.ranges import listed_ranges
from quac_cli.formats.times import Moment, read_moment
from quac_cli.formats.units import in_nanometres, stated_units
from quac_cli.model.arrays import Floats
from quac_cli.model.bands import Bands
from quac_cli.model.calibration import Calibration
from quac_cli.model.choices import REFLECTANCE, WATTS
from quac_cli.model.geometry import stated_geometry

THERMAL_NM = 3000.0
PAN_WIDTH_NM = 150.0  # no colour band below PAN_CENTRE_NM is as wide
PAN_CENTRE_NM = 800.0

_CORRECTED = re.compile(r"quick atmospheric correction result|\b(quac|flaash) \(|(?<![a-z])sr_b(and)?\d", re.IGNORECASE)
_CALIBRATED_REFLECTANCE = re.compile(r"calibrated top.of.atmosphere\sreflect", re.IGNORECASE)
_NANOMETRES_PER_UNIT = {r"nano|nm": 1, r"micro|[uµμ]m": 1000}
_DATE_KEYS = (
    *("acquisition time", "acquisition date", "date acquired", "acquisitiondatetime", "sensing time"),
    *("start acquisition time", "emit acquisition start time", "time coverage start"),
)
_CLOCK_KEYS = ("acquisition time", "scene center time", "acquisition start time")


class _Lists:
    """A header's per-band lists. One that does not fit the image is left out, with a warning."""

    def __init__(self, header: Header, count: int) -> None:
        self.header, self.count = header, count
        self.warnings: list[str] = []

    def get(self, key: str, shared: bool = False) -> Floats | None:
        """`shared` lets one value stand for all bands."""
        try:
            values = np.array(numbers(self.header.get(key, ""), self.count))
        except ValueError as error:
            self.warnings.append(f"The file's {key!r} list is ignored: {error}.")
            return None
        if len(values) == self.count or (shared and len(values) == 1):
            return np.resize(values, self.count)
        if len(values):
            self.warnings.append(f"The file's {key!r} list is ignored: {len(values)} values for {self.count} bands.")
        return None


def describe(meta: Metadata, header: Header, colours: Sequence[str] = ()) -> Metadata:
    """Add what the keys say to what `meta` has. `colours` are the bands' colour tags."""
    lists = _Lists(header, meta.count)
    names = items(header.get("band names", ""))
    meta = replace(meta, band_names=meta.band_names or (tuple(names) if len(names) == meta.count else None))
    made = provenance.decode(header)
    history = " ".join([header.get("description", ""), *(meta.band_names or ())[:1]])
    meta = replace(meta, provenance=made, surface_reflectance=bool(made or _CORRECTED.search(history)))
    meta = _with_calibration(_with_bad_bands(_with_bands(meta, lists, colours), lists), lists)
    if not meta.georef and header.keys() & {"map info", "geo points", "rpc info", "pixel size", "x start"}:
        georef = read_georef(header, lists.warnings)
        meta = replace(meta, georef=georef, pixel_size=ground_size(header, georef))
    sensor = " ".join(header.get("sensor type", "").lower().split())
    date, time = _moment(header)
    angles = {name: number(header, name.replace("_", " ")) for name in ("sun_azimuth", "view_zenith", "view_azimuth")}
    meta = replace(
        meta,
        nodata=_nodata(meta, header, lists.warnings),
        sun_elevation=_sun_elevation(header, lists.warnings),
        geometry=stated_geometry("the file", lists.warnings, **angles),
        date=date,
        time=time,
        sensor=sensor if sensor.strip("?") not in ("", "unknown") else None,
    )
    return meta.warned(*lists.warnings, *unread_values(header, meta, _DATE_KEYS))


def _with_bands(meta: Metadata, lists: _Lists, colours: Sequence[str]) -> Metadata:
    auxiliary = meta.auxiliary_bands | band_names.auxiliary_bands(meta.band_names)
    try:
        bands = _listed_bands(lists)
    except ValueError as error:
        fault = f"{meta.path}: {error}. Mend the list, or give --wavelengths or --sensor."
        return replace(meta, auxiliary_bands=auxiliary, wavelength_fault=fault)
    meta = replace(meta, notes=(*meta.notes, *_unit_notes(lists.header, bands)))
    names = meta.band_names or ()
    if not bands and names and (bands := band_names.named_wavelengths(names, auxiliary)):
        meta = replace(meta, notes=(*meta.notes, "The wavelengths are taken from the band names."))
    # GDAL tags any three 8-bit bands red, green and blue, so names that say something else count for more.
    unnamed = all(re.fullmatch(r"((band|layer)[ _]?\d+)?|alpha", name.lower()) for name in names)
    if not bands and (bands := band_names.colour_wavelengths(colours if unnamed else names, auxiliary)):
        note = (
            "The bands are tagged red, green and blue, so typical wavelengths are assumed; --wavelengths sets others."
        )
        meta = replace(meta, nominal_wavelengths=True, notes=(*meta.notes, note))
    if not bands:
        return replace(meta, auxiliary_bands=auxiliary)
    return replace(meta, wavelengths=bands.centres, fwhm=bands.fwhm, auxiliary_bands=auxiliary | _not_spectral(bands))


def _as_written(header: Header, count: int) -> tuple[Floats, Floats | None]:
    """The centres in the file's own unit, and the widths if the bands are given as ranges."""
    text = header.get("wavelength") or header.get("wavelengths", "")
    ranges = listed_ranges(text)
    return (np.array(ranges[0]), np.array(ranges[1])) if ranges else (np.array(numbers(text, count)), None)


def _listed_bands(lists: _Lists) -> Bands | None:
    header, count = lists.header, lists.count
    try:
        centres, spans = _as_written(header, count)
    except ValueError as error:
        raise ValueError(f"in the wavelength list, {error}") from None
    if not len(centres):
        return None
    if len(centres) != count:
        raise ValueError(f"there are {len(centres)} wavelengths for {count} bands")
    widths = lists.get("fwhm", shared=True)
    return in_nanometres(centres, spans if widths is None else widths, header.get("wavelength units", ""))


def _unit_notes(header: Header, bands: Bands | None) -> list[str]:
    """Where the values overruled the stated unit of the wavelengths."""
    if bands is None:
        return []
    unit = header.get("wavelength units", "").strip()
    as_written, _ = _as_written(header, len(bands))
    factor = np.nanmax(bands.centres / np.where(as_written > 0, as_written, np.nan))
    stated = next((value for pattern, value in _NANOMETRES_PER_UNIT.items() if re.match(pattern, unit.lower())), None)
    if stated is None or np.isclose(factor, stated, rtol=1e-3):
        return []
    taken = {1: "nanometres", 1000: "micrometres"}.get(round(factor), f"units of {factor:.0f} nm")
    return [f"The file gives its wavelength unit as {unit}, but the values can only be {taken}, and were read so."]


def _not_spectral(bands: Bands) -> frozenset[int]:
    """Bands with no wavelength, thermal bands, and wide ones that span other bands."""
    found = set(np.flatnonzero(~(bands.centres < THERMAL_NM)).tolist())
    if bands.fwhm is not None:
        for band in np.flatnonzero((bands.fwhm >= PAN_WIDTH_NM) & (bands.centres < PAN_CENTRE_NM)).tolist():
            spanned = np.abs(bands.centres - bands.centres[band]) < bands.fwhm[band] / 2
            if np.sum(spanned & (bands.fwhm < bands.fwhm[band] / 2)) >= 2:
                found.add(band)
    return frozenset(found)


def _with_bad_bands(meta: Metadata, lists: _Lists) -> Metadata:
    flags = lists.get("bbl")
    return meta if flags is None else replace(meta, bad_bands=frozenset(np.flatnonzero(flags == 0).tolist()))


def _with_calibration(meta: Metadata, lists: _Lists) -> Metadata:
    """Gains to radiance in stated units come first, then gains to TOA reflectance, then gains to unknown units."""
    header = lists.header
    units, factor = (None, 1.0) if meta.surface_reflectance else _units(header)
    if header.get("data reflectance gain values") and not (units and header.get("data gain values")):
        toa = _with_gains(meta, lists, "data reflectance", None if meta.surface_reflectance else REFLECTANCE, 1.0)
        if toa.calibration:
            return toa
    elif header.get("data reflectance offset values") and not header.get("data gain values"):
        lists.warnings.append("The file's 'data reflectance offset values' are ignored, since it gives no gains.")
    return _with_gains(meta, lists, "data", units, factor)


def _with_gains(meta: Metadata, lists: _Lists, prefix: str, units: str | None, factor: float) -> Metadata:
    """The calibration under the keys that begin with `prefix`. Its result times `factor` is in `units`."""
    header, faults = lists.header, len(lists.warnings)
    gains, offsets = (lists.get(f"{prefix} {kind} values", shared=True) for kind in ("gain", "offset"))
    if len(lists.warnings) > faults:  # half a calibration is worse than none
        lists.warnings[-1] += " --src-scale and --src-offset supply a calibration."
        return meta
    scale = np.ones(meta.count) if gains is None else gains
    offset = np.zeros(meta.count) if offsets is None else offsets
    if not (np.isfinite([scale, offset]).all() and (scale >= 0).all() and scale.any()):
        lists.warnings.append(
            "The file's gains and offsets are ignored: some are negative or not finite, or all gains are zero. "
            "--src-scale and --src-offset supply others."
        )
        return meta
    uncalibrated = scale == 0
    scale = np.where(uncalibrated, 1.0, scale)
    if (scale == 1).all() and not offset.any():
        divisor = number(header, "reflectance scale factor") or 1.0
        if units in (None, REFLECTANCE) and 1 < divisor < np.inf:
            factor = 1 / divisor
        elif units is None and not uncalibrated.any():
            return meta
    bad_bands = meta.bad_bands | set(np.flatnonzero(uncalibrated).tolist())
    return replace(meta, calibration=Calibration(scale * factor, offset * factor, units), bad_bands=bad_bands)


def _units(header: Header) -> tuple[str | None, float]:
    """One of our units, and how many of it make one calibrated value."""
    units, factor = stated_units(header.get("data units", "")) or (None, 1.0)
    if _CALIBRATED_REFLECTANCE.match(header.get("description", "")):
        units, factor = REFLECTANCE, 1.0
    # ENVI's calibration multiplies its result by this, and names the units that it had before.
    applied = number(header, "calibration scale factor") or 1.0
    return units, factor / applied if units in (WATTS, REFLECTANCE) and 0 < applied < np.inf else factor


def _nodata(meta: Metadata, header: Header, warnings: list[str]) -> float | None:
    value = number(header, "data ignore value") if meta.nodata is None else meta.nodata
    if value is None and header.get("data ignore value", "").lower() not in ("", "none"):
        warnings.append("The file's 'data ignore value' is not a number; --src-nodata gives the fill value.")
    if value is None or meta.dtype != np.float32 or not np.isfinite(value):
        return value
    largest = float(np.finfo(np.float32).max)  # often printed with too few digits to equal itself
    return float(np.copysign(largest, value) if abs(value) > 0.9999 * largest else np.float32(value))


def _sun_elevation(header: Header, warnings: list[str]) -> float | None:
    elevation = number(header, "sun elevation")
    if elevation is None or 0 < elevation <= 90:
        return elevation
    warnings.append(f"The file's sun elevation of {elevation:g}° is ignored; --sun-elevation gives the right one.")
    return None


def _moment(header: Header) -> Moment:
    """The date and time of acquisition, which may stand under one key or under two."""
    dated = [header[key] for key in _DATE_KEYS if read_moment(header.get(key, ""))[0]]
    clocks = ["", *(header[key] for key in _CLOCK_KEYS if key in header)]
    clocks += re.findall(r"(?i)^UTC TIME:\s*(.+)", header.get("start time", ""))  # Specim's, where it names the zone
    moments = [read_moment(f"{date} {clock}") for clock in clocks for date in dated]
    return next((moment for moment in moments if moment[1]), moments[0] if moments else (None, None))
