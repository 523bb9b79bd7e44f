"""Choosing bands: those that a sensor profile asks for by wavelength, and those in the atmosphere's windows.

Equation and figure numbers are those of Bernstein et al. (2012).
"""

from typing import NamedTuple, Self

import numpy as np

from quac_cli.model.arrays import Indices, Mask
from quac_cli.model.bands import Bands
from quac_cli.model.profile import IndexFilter, Profile
from quac_cli.model.spectral_regions import NEAR_INFRARED_START_NM, SHORT_WAVE_INFRARED_START_NM, WINDOWS_NM

SELECTION_CHANNELS = 4
TOLERANCE_NM = 50.0  # how far a band may lie from the wavelength that a profile asks for
BROAD_NM = 35.0  # so wide a band is spoilt only by the strong absorptions of water vapour
STRONG_VAPOUR_NM = ((895, 985), (1100, 1190), (1320, 1490), (1780, 2030))


class BandFilter(NamedTuple):
    """A filter that discards the pixels in which (first − second) / (first + second) exceeds the threshold."""

    name: str
    first: int
    second: int
    threshold: float


class Channels(NamedTuple):
    """The bands that the endmember search looks at."""

    selection: Indices  # the bands in which endmembers are chosen
    vegetation: BandFilter | None
    filters: tuple[BandFilter, ...]
    red_edge: bool  # the vegetation filter is the NDVI of Eq. 4, not a stand-in from the SWIR

    @property
    def all_filters(self) -> tuple[BandFilter, ...]:
        """The vegetation filter, if there is one, and then the others."""
        return (self.vegetation, *self.filters) if self.vegetation else self.filters

    def renumbered(self, numbers: Indices) -> Self:
        """Return the same channels in a larger band set, where band k is numbers[k]."""

        def moved(pair: BandFilter) -> BandFilter:
            return pair._replace(first=int(numbers[pair.first]), second=int(numbers[pair.second]))

        return self._replace(
            selection=numbers[self.selection],
            vegetation=moved(self.vegetation) if self.vegetation else None,
            filters=tuple(map(moved, self.filters)),
        )


def find_channels(bands: Bands, profile: Profile) -> Channels:
    """Find the bands that stand for a profile's selection channels and filters."""
    vegetation = next(iter(_resolve(bands, profile.vegetation)), None)
    red_edge = vegetation is not None and bool(bands.centres[vegetation.second] < NEAR_INFRARED_START_NM)
    return Channels(_selection(bands, profile), vegetation, _resolve(bands, profile.filters), red_edge)


def in_windows(bands: Bands) -> Mask:
    """Return a mask of the bands that are clear of the gases' absorptions, or of all if fewer than two are."""
    clear: Mask = np.any([bands.within(*window) for window in WINDOWS_NM], axis=0)
    clear |= (bands.widths >= BROAD_NM) & ~np.any([bands.within(*band) for band in STRONG_VAPOUR_NM], axis=0)
    return clear if clear.sum() >= 2 else np.ones(len(bands), bool)


def _resolve(bands: Bands, filters: tuple[IndexFilter, ...]) -> tuple[BandFilter, ...]:
    """Turn a profile's filters into pairs of bands, and skip those whose bands are lacking."""
    resolved = []
    for wanted in filters:
        first, second = (bands.nearest(nm, TOLERANCE_NM) for nm in (wanted.first_nm, wanted.second_nm))
        if first is not None and second is not None and first != second:
            resolved.append(BandFilter(wanted.name, first, second, wanted.threshold))
    return tuple(resolved)


def _selection(bands: Bands, profile: Profile) -> Indices:
    """Return the profile's selection channels in order of wavelength, or stand-ins if any is lacking."""
    named = {bands.nearest(nm, TOLERANCE_NM) for nm in profile.selection_nm}
    chosen = {band for band in named if band is not None}
    if not chosen or len(chosen) < len(profile.selection_nm):
        chosen = _evenly_spread(bands)
    return np.array(sorted(chosen, key=lambda band: bands.centres[band]), np.intp)


def _evenly_spread(bands: Bands) -> set[int]:
    """Pick bands at even steps among the windows: only infrared ones, if there are bands in the SWIR."""
    allowed = in_windows(bands)
    infrared = allowed & (bands.centres > NEAR_INFRARED_START_NM)
    if bands.centres.max() > SHORT_WAVE_INFRARED_START_NM and infrared.sum() >= 2:
        allowed = infrared
    candidates = np.flatnonzero(allowed)[np.argsort(bands.centres[allowed])]
    places = np.linspace(0, len(candidates) - 1, SELECTION_CHANNELS).round().astype(int)
    return set(candidates[places].tolist())
