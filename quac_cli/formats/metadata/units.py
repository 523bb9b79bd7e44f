"""The units of wavelengths, of radiance and of map coordinates, as files spell them."""

import math
import re
from collections.abc import Sequence

import numpy as np

from quac_cli.model.arrays import Floats
from quac_cli.model.bands import Bands
from quac_cli.model.choices import MICROWATTS, REFLECTANCE, WATTS, WATTS_PER_UNIT

MICROMETRES_BELOW = 100.0
METRES_PER_DEGREE = 111_320.0
LONGEST_PROSE = 300  # characters: a longer text is a history of processing, whose units may be those of any step
MOST_UNIT_WORDS = 9  # as in "micro watts per square centimetre per nanometre per steradian"

_OTHER_VALUES = (
    r"(?i)(?<![a-z])[x×*] ?\d|\b10{2,}\b|[/(] ?10\b|\b10 ?[x×*^]|\b1e[-+]?\d|\b0\.0*1\b"
    r"|scal|factor|gain|divid|multipl|\btimes\b|reflectance|\bdns?\b|counts"
)
_PREFIXES = {"": 1.0, "m": 1e-3, "milli": 1e-3, "u": 1e-6, "micro": 1e-6, "n": 1e-9}


def in_nanometres(centres: Floats, widths: Floats | None = None, unit: str = "") -> Bands | None:
    """Return the bands in nm; None for mere band numbers.

    The values tell their unit, since the stated one is often wrong. `unit` only decides among the unusual ones.
    """
    known = np.isfinite(centres) & (centres > 0) & (centres < 1e9)
    counting = (
        len(centres) > 2 and centres[0] in (0, 1) and np.array_equal(centres, centres[0] + np.arange(len(centres)))
    )
    if counting or not known.any():
        return None
    centres = np.where(known, centres, np.nan)
    if widths is not None:
        widths = np.where(known & (widths > 0) & (widths < 1e9), widths, 0.0)
    unit = unit.lower()
    middle = float(np.sort(centres[known])[known.sum() // 2])
    if unit.startswith(("wavenumber", "cm-1", "1/cm")) and middle > MICROMETRES_BELOW:
        centres = np.maximum(centres, 1)
        return Bands(1e7 / centres, None if widths is None else np.nan_to_num(1e7 * widths / centres**2))
    factor = _nanometres_per_unit(middle, unit)
    centres = np.round(centres * factor, 6)
    return Bands(centres, _widths(widths, centres[known], factor))


def stated_units(text: str) -> tuple[str, float] | None:
    """Return which of our units a text names, and how many of it make one of the file's; None for any other."""
    text = text.lower().replace("µ", "u").replace("μ", "u").replace("²", "2").replace("⁻", "-").replace("¹", "1")
    if re.fullmatch(r"(toa|top.of.atmosphere|apparent)[ _]reflectance", text.strip()):
        return REFLECTANCE, 1.0
    text = re.sub(r"micro(ns?|met(er|re)s?)", "um", re.sub(r"nanomet(er|re)s?", "nm", text))
    text = re.sub(r"steradians?", "sr", re.sub(r"centimet(er|re)s?", "cm", text))
    text = re.sub(r"(?<![a-z])met(er|re)s?", "m", text)
    text = re.sub(r"(?:square|sq\.?)[ _]?(c?m)|(c?m)[ _]squared?", r"\1\g<2>2", text)
    text = re.sub(r"\^?-1|(?<![a-z])per(?![a-z])|[\s/*()\[\]^.·_-]", "", text)
    found = re.fullmatch(r"(milli|micro|[mun]?)w(?:atts?)?((?:c?m2|ster|sr|[un]m){3})", text)
    parts = re.findall(r"c?m2|ster|sr|[un]m", found[2]) if found else []
    if not found or len({part[-1] for part in parts}) != 3:
        return None
    watts = _PREFIXES[found[1]] * (1e4 if "cm2" in parts else 1) * (1e3 if "nm" in parts else 1)
    return (MICROWATTS, 1.0) if np.isclose(watts, WATTS_PER_UNIT[MICROWATTS]) else (WATTS, float(f"{watts:.6g}"))


def units_in_prose(text: str) -> tuple[str, float] | None:
    """Return the units of radiance that a description names, as `stated_units` does.

    It gives None where it names several, or speaks of a scale factor or of another quantity.
    """
    if len(text) > LONGEST_PROSE or not re.search(r"(?i)sr|ster", text) or re.search(_OTHER_VALUES, text):
        return None
    words, found = re.findall(r"""[^\s=:;,{}\[\]"']+""", text), set()
    while words:
        phrases = ((count, stated_units(" ".join(words[:count]))) for count in range(MOST_UNIT_WORDS, 0, -1))
        count, units = next((one for one in phrases if one[1]), (1, None))
        found |= {units} if units else set()
        del words[:count]
    return found.pop() if len(found) == 1 else None


def map_option(text: str, name: str) -> str | None:
    """Return the value of a named field of ENVI's `map info` or `pixel size`, such as units=Meters, in lower case."""
    found = re.search(rf",\s*{name}[\s=]+([^,]+)", text.lower())
    return found[1].strip() if found else None


def map_units(map_info: str) -> str:
    """Return the unit of the coordinates in ENVI's `map info`, in lower case."""
    is_geographic = map_info.lower().lstrip().startswith("geographic")
    return map_option(map_info, "units") or ("degrees" if is_geographic else "meters")


def pixel_side(transform: Sequence[float], metres_per_unit: float) -> float:
    """Return the side, in metres, of a square as large as a pixel."""
    a, b, _, d, e, latitude = transform
    squeeze = abs(math.cos(math.radians(latitude))) if metres_per_unit == METRES_PER_DEGREE else 1.0
    return math.sqrt(abs(a * e - b * d) * squeeze) * metres_per_unit


def _nanometres_per_unit(typical: float, unit: str) -> float:
    """Return the size of the unit in which a typical wavelength has this value."""
    if unit.startswith(("ang", "å")) and typical > 3000:
        return 0.1
    if unit in ("cm", "centimeters") and typical < 0.01:
        return 1e7
    sizes = ((1e-4, 1e9), (0.1, 1e6), (MICROMETRES_BELOW, 1e3))  # metres, millimetres and micrometres
    return next((factor for below, factor in sizes if typical < below), 1.0)


def _widths(widths: Floats | None, centres: Floats, factor: float) -> Floats | None:
    """Return the widths in nm. They are in the centres' unit, unless they can only be in the other of nm and µm."""
    if widths is None or not widths.any():
        return None
    typical = float(widths[widths > 0].mean())
    if factor == 1e3 and typical * factor > centres.mean():
        factor = 1
    elif factor == 1 and typical < min(0.3, float(np.ptp(centres)) / len(centres) / 50):
        factor = 1e3
    return np.round(widths * factor, 6)
