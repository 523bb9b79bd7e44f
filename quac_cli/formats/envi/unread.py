"""A header's values that would matter, but had no effect. Each gets a warning."""

import re
from collections.abc import Iterator

import numpy as np

from quac_cli.formats.cube import Metadata
from quac_cli.formats.envi.header import Header, items, number
from quac_cli.formats.units import stated_units

_PLACEHOLDER = re.compile(r"(?i)[\W_]*(none|null|nan|n/?a|unknown|undefined|unspecified)?\W*")
_NO_UNIT = re.compile(r"(?i)dn|counts?|digital[ _]numbers?|raw|1|unitless|dimensionless")
_ANGLES = ("sun elevation", "sun azimuth", "view zenith", "view azimuth")
_FACTORS = ("reflectance scale factor", "calibration scale factor")
_ZENITH_KEYS = ("sun zenith", "solar zenith", "sun zenith angle", "solar zenith angle")


def unread_values(header: Header, meta: Metadata, date_keys: tuple[str, ...]) -> Iterator[str]:
    """`meta` is what was made of the header."""
    for key, cause in _causes(header, meta, date_keys):
        if not _PLACEHOLDER.fullmatch(value := header.get(key, "")):
            shown = f" ({value[:40]})" if key != "band names" else " list"
            yield f"The file's {key!r}{shown} is ignored: {cause}."


def _causes(header: Header, meta: Metadata, date_keys: tuple[str, ...]) -> Iterator[tuple[str, str]]:
    """The keys that would be without effect if the header had them, each with the cause."""
    for key in (*_ANGLES, *_FACTORS):
        if number(header, key) is None:
            yield key, "it is not a number" + f". Give --{key.replace(' ', '-')}" * (key in _ANGLES)
    if meta.sun_elevation is None:
        yield from (
            (key, "quac reads 'sun elevation', which is 90° minus this. Give --sun-elevation") for key in _ZENITH_KEYS
        )
    if meta.date is None:
        yield from ((key, "it holds no date with the year first, as in 2020-07-14. Give --time") for key in date_keys)
    if meta.band_names is None:
        yield "band names", f"{len(items(header.get('band names', '')))} names for {meta.count} bands"
    if not meta.surface_reflectance:
        yield from _calibration_causes(header, meta)


def _calibration_causes(header: Header, meta: Metadata) -> Iterator[tuple[str, str]]:
    units, calibration = header.get("data units", "").strip(), meta.calibration
    if not (stated_units(units) or _NO_UNIT.fullmatch(units) or (calibration and calibration.units)):
        yield "data units", "it names no unit of spectral radiance or of top-of-atmosphere reflectance. Give --units"
    divisor = number(header, "reflectance scale factor") or 1
    if divisor > 1 and calibration and not np.allclose(calibration.scale * divisor, 1):
        yield "reflectance scale factor", "the file's gains or its units of radiance come first"
