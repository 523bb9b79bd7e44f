"""Cloud, water and snow in single pixels, by their surface reflectance in a few broad colours."""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from quac_cli.model.arrays import Array, Floats, Indices, Mask
from quac_cli.model.bands import Bands

RANGES_NM = {  # of the band centres; where there are two, the second serves if the first has no band
    "blue": ((450, 515), (420, 450)),
    "green": ((515, 600),),
    "red": ((615, 695),),
    "nir": ((770, 900), (990, 1090), (735, 930)),
    "swir": ((1540, 1760),),
    "far_swir": ((2090, 2300),),
}
BANDS_A_COLOUR = 3

# Ground is redder than cloud: its blue stays below this part of its red. What lies above that is its "whiteness".
GROUND_BLUE_TO_RED = 0.72
THICK_BLUE, THICK_WHITENESS = 0.18, 0.045
THIN_BLUE, THIN_WHITENESS = 0.06, 0.018
FRINGE_WHITENESS = 0.005
BLUEST_CLOUD = 1.4  # blue over red
LEAST_CLOUD_NIR = 0.75  # over blue: bright water and ice fall below it
LEAFY_NIR = 1.8  # over red: only over vegetation does thin cloud differ from grey ground
INFRARED_CLOUD, INFRARED_CLOUD_RATIO = 0.25, (0.6, 1.1)  # without visible bands: its reflectance; SWIR over NIR

SNOW_GREEN_TO_SWIR, SNOW_GREEN, SNOW_NIR = 2.3, 0.1, 0.11  # the first is a snow index (NDSI) of 0.4
SNOW_GREEN_TO_NIR = 0.8  # stands in for a green that is saturated, or was taken for haze
LEAFY_GREEN = 0.35  # over the near infrared: vegetation stays below it
SNOW_BLUE_TO_GREEN, BRIGHT_SNOW_NIR = 0.85, 0.35  # silt and algae fall below both
WATER_NIR, BLACK_NIR, BLACK_SWIR = 0.1, 0.035, 0.02
WATER_SWIR_TO_GREEN, WATER_SWIR_MARGIN = 0.5, 0.005

Colours: TypeAlias = Mapping[str, Floats]  # reflectance, by the names of RANGES_NM


class Palette(NamedTuple):
    """Which bands make each broad colour."""

    bands: Indices
    weights: Floats  # (these bands, colours): each column averages
    names: tuple[str, ...]
    nm: Floats  # of each colour

    def mixed(self, reflectance: Array, places: Indices | None = None) -> Floats:
        """Average reflectance into the colours (..., colours).

        It has the palette's bands alone, or has them at these `places`. They are added one by one, so that the size of
        a block changes no digit.
        """
        mixed = np.zeros((len(self.names), *reflectance.shape[:-1]), np.float32)
        for band, colour in np.argwhere(self.weights).tolist():
            mixed[colour] += reflectance[..., band if places is None else places[band]]
        mixed.T[...] *= self.weights.max(axis=0).astype(np.float32)
        return np.moveaxis(mixed, 0, -1)

    def named(self, mixed: Floats) -> Colours:
        """Split mixed colours (..., colours) into one array for each name."""
        return dict(zip(self.names, np.moveaxis(mixed, -1, 0), strict=True))

    def has(self, *names: str) -> bool:
        """Tell whether some band makes each of these colours."""
        return set(names) <= set(self.names)

    @property
    def shaded_most(self) -> tuple[str, ...]:
        """The colours that show shadows best: skylight is weakest in the infrared."""
        infrared = tuple(name for name in ("nir", "swir") if name in self.names)
        return infrared or self.names[-2:]

    def brightness(self, colours: Colours) -> Floats:
        """Return the mean of the colours that show shadows best."""
        return np.asarray(np.mean([colours[name] for name in self.shaded_most], axis=0))


class Looks(NamedTuple):
    """What each pixel looks like, taken alone."""

    thick: Mask  # as cloud does; but so do white roofs
    thin: Mask  # as vegetation under thin cloud does
    pale: Mask  # either of these, or a cloud's fringe, or grey ground
    water: Mask
    black: Mask  # dark water, or ground in deep shadow
    snow: Mask


def palette_of(bands: Bands, usable: Mask) -> Palette:
    """Choose the usable bands that make each colour. A colour without any is left out."""
    members = {name: found for name, ranges in RANGES_NM.items() if (found := _members(bands, usable, ranges))}
    used = np.array([band for found in members.values() for band in found], np.intp)
    weights = np.zeros((len(used), len(members)))
    for colour, found in enumerate(members.values()):
        weights[np.isin(used, found), colour] = 1 / len(found)
    return Palette(used, weights, tuple(members), bands.centres[used] @ weights)


def looks_of(colours: Colours) -> Looks:
    """Classify each pixel by its colours alone. A class that the colours cannot show has no pixels."""
    nothing = np.zeros(next(iter(colours.values())).shape, bool)
    green, red, nir, swir = (colours.get(name) for name in ("green", "red", "nir", "swir"))
    snow = water = black = nothing
    if green is not None and nir is not None and swir is not None:
        snow = _snow(colours.get("blue", green), green, nir, swir)
    if nir is not None:
        water, black = _water(nir, red if green is None else green, swir)
    if red is None or (blue := _blue(colours)) is None:
        thick = nothing if nir is None or swir is None else _infrared_cloud(nir, swir)
        return Looks(thick, nothing, thick, water, black, snow)
    whiteness = blue - GROUND_BLUE_TO_RED * red
    pale = (blue > THIN_BLUE) & (whiteness > FRINGE_WHITENESS) & ~snow & ~water
    thick = pale & (blue > THICK_BLUE) & (whiteness > THICK_WHITENESS) & (blue < BLUEST_CLOUD * red)
    if nir is None:
        return Looks(thick, nothing, pale, water, black, snow)
    thin = pale & (whiteness > THIN_WHITENESS) & (nir > LEAFY_NIR * red)
    if "blue" not in colours:
        thin = nothing
    elif green is not None and swir is not None:
        thin &= swir > green  # snow under trees is darker there
    return Looks(thick & (nir > LEAST_CLOUD_NIR * blue), thin, pale, water, black, snow)


def _members(bands: Bands, usable: Mask, ranges: tuple[tuple[int, int], ...]) -> list[int]:
    """Pick a few usable bands, spread over the first range that has any."""
    for low, high in ranges:
        if len(found := np.flatnonzero(usable & bands.within(low, high))):
            return [int(part[len(part) // 2]) for part in np.array_split(found, min(BANDS_A_COLOUR, len(found)))]
    return []


def _snow(blue: Floats, green: Floats, nir: Floats, swir: Floats) -> Mask:
    """Return a mask of the pixels that are bright, but dark in the SWIR, and are neither leaves nor silt."""
    is_dark_in_swir = np.maximum(green, SNOW_GREEN_TO_NIR * nir) > SNOW_GREEN_TO_SWIR * swir
    is_bright = (green > SNOW_GREEN) & (nir > SNOW_NIR)
    is_no_leaf = green > LEAFY_GREEN * nir
    is_no_silt = (blue > SNOW_BLUE_TO_GREEN * green) | (nir > BRIGHT_SNOW_NIR)
    return np.asarray(is_dark_in_swir & is_bright & is_no_leaf & is_no_silt)


def _blue(colours: Colours) -> Floats | None:
    """Return the blue, or a guess of it from green and red; None without either blue or green.

    The guess is that soil goes on falling as from red to green, and that leaves are as dark as in the red.
    """
    if "blue" in colours or "green" not in colours:
        return colours.get("blue")
    green, red = colours["green"], colours["red"]
    return np.asarray(np.minimum(red, green**2 / np.maximum(red, 1e-3)))


def _water(nir: Floats, visible: Floats | None, swir: Floats | None) -> tuple[Mask, Mask]:
    """Return a mask of the water that is plainly so, and one of what is merely black."""
    black = (nir < BLACK_NIR) & (swir is None or swir < BLACK_SWIR)
    if visible is None:
        return np.zeros_like(black), black
    absorbs = True if swir is None else swir < WATER_SWIR_TO_GREEN * visible + WATER_SWIR_MARGIN
    return (nir < WATER_NIR) & (nir < visible) & absorbs, black


def _infrared_cloud(nir: Floats, swir: Floats) -> Mask:
    """Return a mask of what looks like cloud where there are only infrared bands."""
    low, high = INFRARED_CLOUD_RATIO
    return np.asarray((nir > INFRARED_CLOUD) & (swir > np.maximum(low * nir, INFRARED_CLOUD)) & (swir < high * nir))
