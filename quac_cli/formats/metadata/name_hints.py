"""What the names of bands tell: wavelengths, colours, and which bands are not reflected light."""

import re
from collections.abc import Sequence

import numpy as np

from quac_cli.model.arrays import Floats
from quac_cli.model.bands import Bands

# Centres and widths, in nm, that are typical of a colour camera.
COLOURS = {"red": (630.0, 90.0), "green": (545.0, 90.0), "blue": (470.0, 90.0)}
PLAUSIBLE_NM = (300.0, 15000.0)

# Patterns are compiled on first use: most cubes have no band names.
_NUMBER = r"\d{1,5}(?:[.,]\d+)?"
_WITH_UNIT = (
    rf"(?<![\d.])(?:({_NUMBER}) ?[-–] ?)?({_NUMBER})[ _]?(?:(nm|nanomet\w*)|[uµμ]m|microm\w*|microns?)(?![a-z])"
)
_BARE = rf"(?:x|wl|wvl|wavelength)?[ _:=]*({_NUMBER})|.*\(({_NUMBER})\)"
_NUMBERED = r"(?:(?:band|b) ?\d+ )?"
_ALPHA = rf"{_NUMBERED}(alpha|data ?mask)( band| channel)?"
_AUXILIARY = (
    rf"{_NUMBERED}(thermal( infrared)?|tirs?|lwir|pan|panchromatic|(pixel )?(b?qa|quality)( \w+)?|(cloud |f)?mask"
    r"|msk( \w+){1,3}|[sv][az]a|aot|wvp|tci [rgb]|scl|udm|st b\d+|(b|band ?)6 vcid)( band)? ?\d*( (band|b) ?\d+)?"
)


def alpha_bands(names: Sequence[str] | None) -> frozenset[int]:
    """Return the bands that are named as a mask of the data."""
    return frozenset(band for band, name in enumerate(names or ()) if re.fullmatch(_ALPHA, _words(name)))


def auxiliary_bands(names: Sequence[str] | None) -> frozenset[int]:
    """Return the bands that are named as thermal, panchromatic, alpha or quality bands."""
    named = frozenset(band for band, name in enumerate(names or ()) if re.fullmatch(_AUXILIARY, _words(name)))
    return named | alpha_bands(names)


def are_unnamed(names: Sequence[str]) -> bool:
    """Tell whether the names are only such as programs give to any bands."""
    return all(re.fullmatch(r"((band|layer)[ _]?\d+)?|alpha", name.lower()) for name in names)


def named_wavelengths(names: Sequence[str], auxiliary: frozenset[int]) -> Bands | None:
    """Return the wavelengths in the names; None unless every band but the auxiliary ones has one."""
    centres, widths = np.array([_wavelength_in(name.strip().lower()[-200:]) for name in names]).T
    needed = np.delete(centres, sorted(auxiliary))
    if not len(needed) or np.isnan(needed).any() or (len(needed) > 1 and np.ptp(needed) == 0):
        return None
    return Bands(centres, widths if widths.any() else None)


def colour_wavelengths(names: Sequence[str], auxiliary: frozenset[int]) -> Bands | None:
    """Return typical wavelengths for an image of exactly red, green and blue; None for any other."""
    initials = {colour[0]: colour for colour in COLOURS}
    words = [_words(name).removesuffix(" band") for name in names]
    colours = ["" if band in auxiliary else initials.get(word, word) for band, word in enumerate(words)]
    if len(names) - len(auxiliary) != len(COLOURS) or not COLOURS.keys() <= set(colours):
        return None
    table: Floats = np.array([COLOURS.get(colour, (np.nan, 0)) for colour in colours])
    return Bands(table[:, 0], table[:, 1])


def _words(name: str) -> str:
    """Return the words of a band's own name, without its wavelength.

    ENVI wraps a name in each step of its history, as in `Resize (Thermal:scene.dat)`.
    """
    inner = re.search(r"\(([^():]+):", name)
    own = inner[1] if inner else re.sub(_WITH_UNIT, "", name.lower())
    return " ".join(re.findall(r"[^\W_]+", own.lower()))


def _wavelength_in(name: str) -> tuple[float, float]:
    """Return the centre and the width in a name, in nm. The width is 0 unless the name gives the band's edges."""
    if found := re.search(_WITH_UNIT, name):
        factor = 1 if found[3] else 1000
        low, high = (float(edge.replace(",", ".")) * factor for edge in (found[1] or found[2], found[2]))
        low = low if high / 3 < low <= high else high  # "4 - 665 nm" is a band's number and its centre
    elif found := re.fullmatch(_BARE, name):
        low = high = float((found[1] or found[2]).replace(",", "."))
        if low < 100 and not (found[1] or found[2]).isdigit():
            low = high = low * 1000
    else:
        return np.nan, 0
    centre = round((low + high) / 2, 6)
    return (centre, round(high - low, 6)) if PLAUSIBLE_NM[0] <= centre <= PLAUSIBLE_NM[1] else (np.nan, 0)
