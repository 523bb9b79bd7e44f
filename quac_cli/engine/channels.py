"""A profile's wavelengths, turned into bands of one cube."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from quac_cli.model.arrays import Flags, Indices
from quac_cli.model.bands import Bands
from quac_cli.model.profile import IndexFilter, Profile

SELECTION_CHANNELS = 4
TOLERANCE_NM = 50.0  # how far a band may lie from the wavelength that a profile asks for
VISIBLE_END_NM = 750.0
SWIR_START_NM = 1400.0
WINDOWS_NM = ((410, 682), (742, 753), (772, 808), (828, 892), (990, 1090), (1200, 1300), (1500, 1760), (2080, 2350))
BROAD_NM = 35.0  # so wide a band is spoilt only by the strong water-vapour bands
WATER_BANDS_NM = ((895, 985), (1100, 1190), (1320, 1490), (1780, 2030))


@dataclass(frozen=True)
class BandFilter:
    name: str
    first: int
    second: int
    threshold: float


class Channels(NamedTuple):
    selection: Indices
    vegetation: BandFilter | None
    filters: tuple[BandFilter, ...]
    red_edge: bool  # the vegetation filter is the NDVI of Eq. 4, not a stand-in from the SWIR

    @property
    def all_filters(self) -> tuple[BandFilter, ...]:
        return (self.vegetation, *self.filters) if self.vegetation else self.filters

    def renumbered(self, numbers: Indices) -> Channels:
        """The same channels in a larger band set, where band k is numbers[k]."""

        def moved(pair: BandFilter) -> BandFilter:
            return replace(pair, first=int(numbers[pair.first]), second=int(numbers[pair.second]))

        vegetation = self.vegetation and moved(self.vegetation)
        return Channels(numbers[self.selection], vegetation, tuple(map(moved, self.filters)), self.red_edge)


def find_channels(bands: Bands, profile: Profile) -> Channels:
    vegetation = next(iter(_resolve(bands, profile.vegetation)), None)
    red_edge = vegetation is not None and bool(bands.centres[vegetation.second] < VISIBLE_END_NM)
    return Channels(_selection(bands, profile), vegetation, _resolve(bands, profile.filters), red_edge)


def in_windows(bands: Bands) -> Flags:
    """Bands clear of the gases' absorptions; all of them where fewer than two are."""
    clear: Flags = np.any([bands.within(*window) for window in WINDOWS_NM], axis=0)
    clear |= (bands.widths >= BROAD_NM) & ~np.any([bands.within(*band) for band in WATER_BANDS_NM], axis=0)
    return clear if clear.sum() >= 2 else np.ones(len(bands), bool)


def _resolve(bands: Bands, filters: tuple[IndexFilter, ...]) -> tuple[BandFilter, ...]:
    resolved = []
    for wanted in filters:
        first, second = (bands.nearest(nm, TOLERANCE_NM) for nm in (wanted.first_nm, wanted.second_nm))
        if first is not None and second is not None and first != second:
            resolved.append(BandFilter(wanted.name, first, second, wanted.threshold))
    return tuple(resolved)


def _selection(bands: Bands, profile: Profile) -> Indices:
    """The profile's channels, in order of wavelength; where the cube lacks any, channels spread over its windows."""
    named = {bands.nearest(nm, TOLERANCE_NM) for nm in profile.selection_nm}
    chosen = {band for band in named if band is not None}
    if not chosen or len(chosen) < len(profile.selection_nm):
        chosen = _spread(bands)
    return np.array(sorted(chosen, key=lambda band: bands.centres[band]), np.intp)


def _spread(bands: Bands) -> set[int]:
    allowed = in_windows(bands)
    infrared = allowed & (bands.centres > VISIBLE_END_NM)
    if bands.centres.max() > SWIR_START_NM and infrared.sum() >= 2:
        allowed = infrared
    candidates = np.flatnonzero(allowed)[np.argsort(bands.centres[allowed])]
    places = np.linspace(0, len(candidates) - 1, SELECTION_CHANNELS).round().astype(int)
    return set(candidates[places].tolist())
