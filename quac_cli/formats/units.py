"""Units as files spell them."""

import re

import numpy as np

from quac_cli.model.arrays import Floats
from quac_cli.model.bands import Bands
from quac_cli.model.choices import MICROWATTS, REFLECTANCE, WATTS, WATTS_PER_UNIT

MICROMETRES_BELOW = 100.0

# How files of named arrays call things.
WAVELENGTH_NAME = re.compile(r"(?i)(central_|center_|centre_|band_)?(wave_?lengths?|wl|wvl|lambda)(_nm|_um)?")
WIDTH_NAME = re.compile(r"(?i)fwhm|band_?widths?")
BAND_DIMENSION = re.compile(r"(?i)n?_?(bands?|channels?|spectral|wave_?lengths?|wl|wvl)")
COLUMN_DIMENSION = re.compile(r"(?i)x|lon(gitude)?|easting|samples?|col(umn)?s?|cross_?track")

_PREFIXES = {"": 1.0, "m": 1e-3, "milli": 1e-3, "u": 1e-6, "micro": 1e-6, "n": 1e-9}


def in_nanometres(centres: Floats, widths: Floats | None = None, unit: str = "") -> Bands | None:
    """Bands whose unit is told by their values, since the stated one is often wrong. None for mere band numbers."""
    known = np.isfinite(centres) & (centres > 0) & (centres < 1e9)
    counting = (
        len(centres) > 2 and centres[0] in (0, 1) and np.array_equal(centres, centres[0] + np.arange(len(centres)))
    )
    if counting or not known.any():
        return None
    centres = np.where(known, centres, np.nan)
    if widths is not None:
        widths = np.where(known & (widths > 0) & (widths < 1e9), widths, 0.0)
    unit, middle = unit.lower(), float(np.sort(centres[known])[known.sum() // 2])
    if unit.startswith(("wavenumber", "cm-1", "1/cm")) and middle > MICROMETRES_BELOW:
        centres = np.maximum(centres, 1)
        return Bands(1e7 / centres, None if widths is None else np.nan_to_num(1e7 * widths / centres**2))
    factor = _nanometres_per_unit(middle, unit)
    centres = np.round(centres * factor, 6)
    return Bands(centres, _widths(widths, centres[known], factor))


def _nanometres_per_unit(typical: float, unit: str) -> float:
    if unit.startswith(("ang", "å")) and typical > 3000:
        return 0.1
    if unit in ("cm", "centimeters") and typical < 0.01:
        return 1e7
    return 1e9 if typical < 1e-4 else 1e6 if typical < 0.1 else 1e3 if typical < MICROMETRES_BELOW else 1.0


def _widths(widths: Floats | None, centres: Floats, factor: float) -> Floats | None:
    """In the centres' unit, unless they can only be in the other of nm and µm."""
    if widths is None or not widths.any():
        return None
    typical = float(widths[widths > 0].mean())
    if factor == 1e3 and typical * factor > centres.mean():
        factor = 1
    elif factor == 1 and typical < min(0.3, float(np.ptp(centres)) / len(centres) / 50):
        factor = 1e3
    return np.round(widths * factor, 6)


def stated_units(text: str) -> tuple[str, float] | None:
    """One of our units, and how many of it make one of the file's."""
    text = text.lower().replace("µ", "u").replace("μ", "u").replace("²", "2").replace("⁻", "-").replace("¹", "1")
    if re.fullmatch(r"(toa|top.of.atmosphere|apparent)[ _]reflectance", text.strip()):
        return REFLECTANCE, 1.0
    text = re.sub(r"micro(ns?|met(er|re)s?)", "um", re.sub(r"nanomet(er|re)s?", "nm", text))
    text = re.sub(r"\^?-1|\bper\b|[\s/*()\[\]^.·_-]", "", text)
    found = re.fullmatch(r"(milli|micro|[mun]?)w(?:atts?)?((?:c?m2|ster|sr|[un]m){3})", text)
    parts = re.findall(r"c?m2|ster|sr|[un]m", found[2]) if found else []
    if not found or len({part[-1] for part in parts}) != 3:
        return None
    watts = _PREFIXES[found[1]] * (1e4 if "cm2" in parts else 1) * (1e3 if "nm" in parts else 1)
    return (MICROWATTS, 1.0) if np.isclose(watts, WATTS_PER_UNIT[MICROWATTS]) else (WATTS, float(f"{watts:.6g}"))
