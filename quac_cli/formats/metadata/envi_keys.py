"""The facts under ENVI's text keys, whether a header holds them or a GeoTIFF's tags do."""

import datetime
import re

import numpy as np

from quac_cli.formats.metadata.band_ranges import listed_ranges
from quac_cli.formats.metadata.envi_header import Header, items, numbers, single_number
from quac_cli.formats.metadata.facts import Facts, Number, Numbers, Quotes, Unreadable, read_units
from quac_cli.formats.metadata.output_keys import decode_provenance
from quac_cli.formats.metadata.times import Moment, read_moment
from quac_cli.model.geometry import ASSUMED_UTC

_PLACE_KEYS = frozenset({"map info", "geo points", "rpc info", "pixel size", "x start"})

_DATE_KEYS = (
    *("acquisition time", "acquisition date", "date acquired", "acquisitiondatetime", "sensing time"),
    *("start acquisition time", "emit acquisition start time", "time coverage start"),
)
_CLOCK_KEYS = ("acquisition time", "scene center time", "acquisition start time")
# Those whose makers define them as UTC: GDAL, Sentinel-2, EMIT, Landsat and Specim.
_UTC_KEYS = ("acquisitiondatetime", "sensing time", "emit acquisition start time", "scene center time", "start time")
_ZENITH_KEYS = ("sun zenith", "solar zenith", "sun zenith angle", "solar zenith angle")


def facts_in_keys(header: Header, count: int) -> Facts:
    """Read all that the keys say of an image with so many bands."""

    def per_band(key: str) -> Numbers:
        return read_list(header.get(key, ""), count)

    def single(key: str) -> Number:
        return read_number(header.get(key, ""))

    moment = _moment(header)
    facts = Facts(
        band_names=tuple(items(header.get("band names", ""))) or None,
        wavelength_unit=header.get("wavelength units"),
        fwhm=per_band("fwhm"),
        good=per_band("bbl"),
        scale=per_band("data gain values"),
        offset=per_band("data offset values"),
        units=read_units(header.get("data units", "")),
        reflectance_scale=per_band("data reflectance gain values"),
        reflectance_offset=per_band("data reflectance offset values"),
        reflectance_divisor=single("reflectance scale factor"),
        divisor_as_written=header.get("reflectance scale factor"),
        calibration_factor=single("calibration scale factor"),
        nodata=single("data ignore value"),
        moment=moment,
        undated=None if moment else _quoted(header, _DATE_KEYS),
        sun_elevation=single("sun elevation"),
        sun_zeniths=_quoted(header, _ZENITH_KEYS),
        sun_azimuth=single("sun azimuth"),
        view_zenith=single("view zenith"),
        view_azimuth=single("view azimuth"),
        sensor=header.get("sensor type"),
        history=header.get("description"),
        provenance=decode_provenance(header) or None,
    )
    wavelengths = read_wavelengths(header.get("wavelength") or header.get("wavelengths", ""), count)
    return facts.filled_from(wavelengths).filled_from(_place(header))


def read_number(text: str) -> Number:
    """Read one number, which may stand in quotes or before a comment."""
    if not text:
        return None
    value = single_number(text)
    return Unreadable(text) if value is None else value


def read_list(text: str, count: int) -> Numbers:
    """Read a list of numbers. `count` is how many are expected, which tells decimal commas from separating ones."""
    try:
        values = numbers(text, count) if text else []
    except ValueError as error:
        return Unreadable(str(error))
    return np.array(values) if values else None


def read_wavelengths(text: str, count: int) -> Facts:
    """Read a list of band centres, or of ranges such as 450-520."""
    try:
        ranges = listed_ranges(text)
    except ValueError as error:
        return Facts(wavelengths=Unreadable(str(error)))
    if ranges:
        return Facts(wavelengths=np.array(ranges[0]), spans=np.array(ranges[1]))
    return Facts(wavelengths=read_list(text, count))


def _quoted(header: Header, keys: tuple[str, ...]) -> Quotes | None:
    """Return those of the keys that the header has, each with its text."""
    return tuple((key, header[key]) for key in keys if key in header) or None


def _moment(header: Header) -> Moment | None:
    """Return the date and time of acquisition, which may stand under one key or under two."""
    keys = [key for key in _DATE_KEYS if key in header and read_moment(header[key])[0]]
    if not keys:
        return None
    clocks = {"": ""} | {key: header[key] for key in _CLOCK_KEYS if key in header}
    if specims := re.match(r"(?i)UTC TIME:\s*(.+)", header.get("start time", "")):
        clocks["start time"] = specims[1]
    moments = [
        read_moment(f"{header[key]} {clock}", datetime.UTC if (clock_key or key) in _UTC_KEYS else ASSUMED_UTC)
        for clock_key, clock in clocks.items()
        for key in keys
    ]
    return next((moment for moment in moments if moment[1]), moments[0])


def _place(header: Header) -> Facts:
    """Read the georeferencing and the size of a pixel."""
    if _PLACE_KEYS.isdisjoint(header):
        return Facts()
    from quac_cli.formats.metadata.map_info import ground_size, read_georef

    georef = read_georef(header)
    return Facts(georef=georef, pixel_size=ground_size(header, georef))
