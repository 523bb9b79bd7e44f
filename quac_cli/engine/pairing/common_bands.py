"""The bands in which two images can be compared."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from quac_cli.engine.statistics import linear_weights
from quac_cli.model import ranks
from quac_cli.model.arrays import Flags, Floats
from quac_cli.model.bands import Bands

MOST_FILTERS = 20  # with more bands, an image is a spectrometer's
FEWEST_INSIDE = 3  # so many narrow bands within a broad one are averaged under its response
SAME_FILTER, SAME_CHANNEL = 0.3, 0.05  # of the wider one's width: how far apart the centres of one band may be
WIDEST_GAP = 1.5  # times their summed widths: between two bands so near, a straight line will do
NEAR_ENOUGH = 0.05  # of the wavelength, for a filter away from the red edge
RED_EDGE_NM, WIDEST_RED_EDGE_GAP_NM = (690, 760), 50
COMPARED_NM = (400, 2450)
ABSORBED_NM = ((1340, 1460), (1790, 1970))
VAPOUR_FILTER_NM = (930, 960)  # Level-2 products do not take the water vapour out of this band


class CommonBands(NamedTuple):
    """Spectra @ weights gives an image's reflectance in the common bands."""

    nm: Floats
    first: Floats  # (the first image's bands, common bands)
    second: Floats

    def only(self, kept: Flags) -> CommonBands:
        return CommonBands(self.nm[kept], self.first[:, kept], self.second[:, kept])


def comparable(bands: Bands) -> Flags:
    """The bands in which an atmospheric correction means something."""
    absorbed = np.any([(bands.centres > low) & (bands.centres < high) for low, high in ABSORBED_NM], axis=0)
    vapour_filter = bands.within(*VAPOUR_FILTER_NM) & (len(bands) <= MOST_FILTERS)
    return np.asarray(bands.within(*COMPARED_NM) & ~absorbed & ~vapour_filter)


def common_bands(first: Bands, second: Bands) -> CommonBands:
    """The bands of the spectrally coarser image that the other can stand for; the first's, if they are of a kind."""
    if _is_coarser(second, first):
        nm, theirs, ours = _in_bands_of(second, first)
        return CommonBands(nm, ours, theirs)
    return _in_bands_of(first, second)


def without_doubles(common: CommonBands, first: Bands, second: Bands) -> CommonBands:
    """Where one band of an image stands for several of the other's, only the nearest pair is kept."""
    kept = np.zeros(len(common.nm), bool)
    taken: set[tuple[int, bytes]] = set()
    for band in np.argsort(np.abs(first.centres @ common.first - second.centres @ common.second), kind="stable"):
        keys = {(side, weights[:, band].tobytes()) for side, weights in enumerate((common.first, common.second))}
        kept[band] = taken.isdisjoint(keys)
        taken |= keys
    return common.only(kept)


def binned(common: CommonBands, most: int) -> CommonBands:
    """With neighbours averaged, so that at most this many are left. No bin reaches across a gap."""
    if len(common.nm) <= most:
        return common
    order = np.argsort(common.nm, kind="stable")
    bins = np.empty(len(order), int)
    bins[order] = (common.nm[order] - common.nm.min()) * (most - 1) // np.ptp(common.nm)
    members = bins[:, None] == ranks.distinct(bins)
    means = members / members.sum(axis=0)
    return CommonBands(common.nm @ means, common.first @ means, common.second @ means)


def _is_coarser(one: Bands, other: Bands) -> bool:
    if len(other) <= MOST_FILTERS:
        return False
    return len(one) <= MOST_FILTERS or ranks.median(one.widths) > 1.2 * ranks.median(other.widths)


def _in_bands_of(own: Bands, other: Bands) -> CommonBands:
    usable = np.flatnonzero(comparable(other))
    usable = usable[np.argsort(other.centres[usable], kind="stable")]
    weights = np.zeros((len(other), len(own)))
    if len(usable):
        ours, theirs = _with_widths(own), _with_widths(other)[usable]
        for band in np.flatnonzero(comparable(own)):
            weights[usable, band] = _standing_for(ours[np.array([band])], theirs, len(own) <= MOST_FILTERS)
    kept = weights.any(axis=0)
    return CommonBands(own.centres[kept], np.eye(len(own))[:, kept], weights[:, kept])


def _with_widths(bands: Bands) -> Bands:
    """Guessed widths must come from the spacing of all bands."""
    return Bands(bands.centres, bands.widths, bands.shape, bands.measured)


def _standing_for(band: Bands, others: Bands, is_filter: bool) -> Floats:
    """The weights of these ascending bands that give this one; zeros where none do."""
    assert band.fwhm is not None and others.fwhm is not None
    centre, width, distance = band.centres[0], band.fwhm[0], np.abs(others.centres - band.centres[0])
    if len(others) > MOST_FILTERS and np.sum(distance < width / 2) >= FEWEST_INSIDE and width > 1.5 * others.fwhm.min():
        return _averaged(band, others)
    likest = int((distance + np.abs(others.fwhm - width) / 10).argmin())
    alone: Floats = (np.arange(len(others)) == likest).astype(float)
    if distance[likest] <= (SAME_FILTER if is_filter else SAME_CHANNEL) * max(width, others.fwhm[likest]):
        return alone
    between: Floats = linear_weights(others.centres, band.centres)[0]
    pair = np.flatnonzero(between)
    low, high = others.centres[pair[[0, -1]]]
    widest = WIDEST_RED_EDGE_GAP_NM if _meets_red_edge(low, high) else WIDEST_GAP * others.fwhm[pair].sum()
    if 0 < high - low <= widest:
        return between
    near_edge = _meets_red_edge(*sorted((centre, others.centres[likest])))
    return alone * float(is_filter and not near_edge and distance[likest] <= NEAR_ENOUGH * centre)


def _meets_red_edge(low: float, high: float) -> bool:
    return low < RED_EDGE_NM[1] and high > RED_EDGE_NM[0]


def _averaged(band: Bands, others: Bands) -> Floats:
    """Under the band's response, with straight lines between the narrow bands."""
    assert band.fwhm is not None
    grid = band.centres[0] + band.fwhm[0] * np.linspace(-1.5, 1.5, 301)
    weights = band.responses(grid)[0] @ linear_weights(others.centres, grid)
    weights[weights < 1e-3 * weights.max()] = 0  # so that few bands need reading
    return np.asarray(weights / weights.sum())
