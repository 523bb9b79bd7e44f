"""Two images of the same ground: their common bands, their common cells, and how well they agree.

`--reference` and `quac compare` both use it. A cell is a pixel of the coarser image, over which the finer is averaged.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from quac_cli.engine.numerics.band_weights import BandWeights, Blend
from quac_cli.engine.numerics.statistics import linear_weights
from quac_cli.model import ranks
from quac_cli.model.arrays import Floats, Indices, Mask
from quac_cli.model.bands import MOST_MULTISPECTRAL_BANDS, Bands
from quac_cli.model.spectral_regions import RED_EDGE_NM

# Common bands.
FEWEST_INSIDE = 3  # so many narrow bands within a broad one are averaged under its response
SAME_FILTER, SAME_CHANNEL = 0.3, 0.05  # of the wider one's width: how far apart the centres of one band may be
WIDEST_GAP = 1.5  # times their summed widths: between two bands so near, a straight line will do
NEAR_ENOUGH = 0.05  # of the wavelength, for a filter away from the red edge
WIDEST_RED_EDGE_GAP_NM = 50  # the same limit, where the gap meets the red edge
COMPARED_NM = (400, 2450)
UNCOMPARED_NM = ((1340, 1460), (1790, 1970))  # the two deep absorptions of water vapour, with a margin
VAPOUR_FILTER_NM = (930, 960)  # Level-2 products do not take the water vapour out of this band

# Common cells.
WHOLE = 0.98  # of a cell, that must have data
ALIGNED = 1e-3  # pixels: grids that are this near are the same

# The spectral angle.
ANGLE_STEP = 0.002  # degrees, of the histogram that gives the median
ANGLE_BINS = round(180 / ANGLE_STEP) + 1


class CommonBands(NamedTuple):
    """The bands that two images share, and how each image gives its reflectance in them."""

    nm: Floats
    first: BandWeights
    second: BandWeights


class BinnedBands(NamedTuple):
    """A few bands that two images share. Spectra @ weights gives an image's reflectance in them."""

    nm: Floats
    first: Floats  # (the first image's bands, bins)
    second: Floats


class Patch(NamedTuple):
    """Some ground as both images show it, in the common bands and with NaN for no data."""

    coarse: Floats  # (rows, columns, bands): its pixels are the cells
    fine: Floats  # (lines, samples, bands)
    centres: Floats  # (rows, columns, 2): of the cells in `fine`, whose first pixel reaches from 0 to 1
    size: tuple[float, float]  # of a cell, in pixels of `fine`

    def averaged(self) -> Floats:
        """Return the fine image, averaged over each cell."""
        return self.fine if self._is_one_grid() else CellMeans(self.fine)(self.centres, self.size)

    def _is_one_grid(self) -> bool:
        """Tell whether the cells are the fine image's own pixels."""
        if self.fine.shape != self.coarse.shape:
            return False
        return bool(np.abs(self.centres - 0.5 - np.moveaxis(np.indices(self.fine.shape[:2]), 0, -1)).max() < ALIGNED)

    def grouped(self, side: int) -> Patch:
        """Return the patch with squares of `side` × `side` cells joined."""
        size = side * self.size[0], side * self.size[1]
        return Patch(_block_means(self.coarse, side), self.fine, _block_means(self.centres, side), size)


class CellMeans:
    """Exact means over upright boxes of any size and place, from a summed-area table."""

    def __init__(self, image: Floats) -> None:
        has_data = np.isfinite(image).all(axis=-1, keepdims=True)
        self._sums = np.zeros((image.shape[0] + 1, image.shape[1] + 1, image.shape[2] + 1))
        np.copyto(self._sums[1:, 1:, :-1], image, where=has_data)
        self._sums[1:, 1:, -1:] = has_data
        np.cumsum(self._sums, axis=0, out=self._sums)
        np.cumsum(self._sums, axis=1, out=self._sums)

    def __call__(self, centres: Floats, size: tuple[float, float]) -> Floats:
        """Return the means (..., bands) of boxes with these centres (..., 2), or NaN where one is not whole."""
        top, bottom = (centres[..., 0] + side * size[0] / 2 for side in (-1, 1))
        left, right = (centres[..., 1] + side * size[1] / 2 for side in (-1, 1))
        sums = self._up_to(bottom, right) - self._up_to(top, right) - self._up_to(bottom, left) + self._up_to(top, left)
        area = sums[..., -1:]
        return np.asarray(sums[..., :-1] / np.where(area >= WHOLE * size[0] * size[1], area, np.nan))

    def _up_to(self, rows: Floats, columns: Floats) -> Floats:
        """Return the sum above and left of these places. Between the table's nodes it is bilinear."""
        height, width, count = self._sums.shape
        rows, columns = rows.clip(0, height - 1 - 1e-9), columns.clip(0, width - 1 - 1e-9)
        down, across = (rows % 1)[..., None], (columns % 1)[..., None]
        flat = self._sums.reshape(-1, count)
        corner = rows.astype(np.intp) * width + columns.astype(np.intp)
        upper, lower = (
            flat.take(start, axis=0) * (1 - across) + flat.take(start + 1, axis=0) * across
            for start in (corner, corner + width)
        )
        return np.asarray(upper + (lower - upper) * down)


@dataclass(frozen=True, eq=False)
class Agreement:
    """Sums that tell how far an image is from the truth. Those of several blocks can be added.

    With d = image − truth and t = truth, `sums` holds Σd, Σ|d|, Σd², Σt, Σt² and Σdt for each band.
    """

    pixels: int
    sums: Floats
    angles: Indices  # how many pixels have each spectral angle

    @classmethod
    def of(cls, image: Floats, truth: Floats) -> Agreement:
        """Gather the sums of two sets of spectra (pixels, bands)."""
        image, truth = image.astype(float), truth.astype(float)
        apart = image - truth
        sums = [apart.sum(0), np.abs(apart).sum(0), _dot(apart, apart, 0)]
        sums += [truth.sum(0), _dot(truth, truth, 0), _dot(apart, truth, 0)]
        lengths = np.sqrt(_dot(image, image, 1) * _dot(truth, truth, 1))
        angles = np.degrees(np.arccos(np.clip(_dot(image, truth, 1) / np.maximum(lengths, 1e-12), -1, 1)))
        histogram = np.bincount(np.rint(angles / ANGLE_STEP).astype(int), minlength=ANGLE_BINS)
        return cls(len(image), np.array(sums), histogram)

    def __add__(self, other: Agreement) -> Agreement:
        return Agreement(self.pixels + other.pixels, self.sums + other.sums, self.angles + other.angles)

    @property
    def error(self) -> float:
        """The relative error: Σ |image − truth| / Σ truth, over all pixels and bands."""
        return float(self.sums[1].sum() / max(self.sums[3].sum(), 1e-12))

    @property
    def angle(self) -> float:
        """The median spectral angle, in degrees."""
        return round(ANGLE_STEP * int(np.searchsorted(self.angles.cumsum(), self.pixels / 2)), 3)

    @property
    def bias(self) -> Floats:
        """Each band's mean of image − truth."""
        return np.asarray(self.sums[0] / self.pixels)

    @property
    def rmse(self) -> Floats:
        """Each band's root mean square of image − truth."""
        return np.asarray(np.sqrt(self.sums[2] / self.pixels))

    @property
    def r2(self) -> Floats:
        """The square of Pearson's correlation; NaN where either image is constant."""
        mean_apart, _, square_apart, mean_truth, square_truth, product = self.sums / self.pixels
        of_truth, of_both = square_truth - mean_truth**2, product - mean_apart * mean_truth
        of_image = of_truth + 2 * of_both + square_apart - mean_apart**2
        varies = np.minimum(of_truth, of_image) > 1e-12
        return np.asarray(np.minimum((of_truth + of_both) ** 2 / np.where(varies, of_truth * of_image, np.nan), 1))

    def by_band(self, nm: Floats) -> list[dict[str, float | None]]:
        """Return each band's figures as the JSON has them."""
        return [
            {"wavelength_nm": centre, "bias": bias, "rmse": rmse, "r2": r2 if math.isfinite(r2) else None}
            for centre, bias, rmse, r2 in np.array([nm, self.bias, self.rmse, self.r2]).T.tolist()
        ]


def common_bands(first: Bands, second: Bands) -> CommonBands:
    """Find the bands of the spectrally coarser image that the other can stand for.

    Where the two are of a kind, they are the first image's.
    """
    if _is_coarser(second, first):
        nm, theirs, ours = _in_bands_of(second, first)
        return CommonBands(nm, ours, theirs)
    return _in_bands_of(first, second)


def without_doubles(common: CommonBands, first: Bands, second: Bands) -> CommonBands:
    """Keep only the nearest pair, where one band of an image stands for several of the other's."""
    nm, ours, theirs = common
    is_kept = np.zeros(len(nm), bool)
    taken: set[tuple[int, bytes, bytes]] = set()
    for band in np.argsort(np.abs(ours.of(first.centres) - theirs.of(second.centres)), kind="stable"):
        blends = ours.blends[band], theirs.blends[band]
        keys = {(side, blend.bands.tobytes(), blend.weights.tobytes()) for side, blend in enumerate(blends)}
        is_kept[band] = taken.isdisjoint(keys)
        taken |= keys
    kept = np.flatnonzero(is_kept)
    return CommonBands(nm[kept], ours.only(kept), theirs.only(kept))


def binned(common: CommonBands, most: int) -> BinnedBands:
    """Average neighbouring bands, so that at most this many are left. No bin reaches across a gap."""
    bins = np.arange(len(common.nm))
    if len(bins) > most:
        steps = (common.nm - common.nm.min()) * (most - 1) // np.ptp(common.nm)
        bins = np.searchsorted(ranks.distinct(steps), steps)
    nm = np.bincount(bins, common.nm) / np.bincount(bins)
    return BinnedBands(np.asarray(nm, float), common.first.matrix(bins), common.second.matrix(bins))


def _comparable(bands: Bands) -> Mask:
    """Return a mask of the bands in which an atmospheric correction means something."""
    absorbed = np.any([(bands.centres > low) & (bands.centres < high) for low, high in UNCOMPARED_NM], axis=0)
    vapour_filter = bands.within(*VAPOUR_FILTER_NM) & (len(bands) <= MOST_MULTISPECTRAL_BANDS)
    return np.asarray(bands.within(*COMPARED_NM) & ~absorbed & ~vapour_filter)


def _is_coarser(one: Bands, other: Bands) -> bool:
    """Tell whether `other` is a spectrometer, and `one` is multispectral or has clearly wider bands."""
    if len(other) <= MOST_MULTISPECTRAL_BANDS:
        return False
    return len(one) <= MOST_MULTISPECTRAL_BANDS or ranks.median(one.widths) > 1.2 * ranks.median(other.widths)


def _in_bands_of(own: Bands, other: Bands) -> CommonBands:
    """Return those of an image's `own` bands that the other's can stand for, with its own as the first."""
    usable = np.flatnonzero(_comparable(other))
    usable = usable[np.argsort(other.centres[usable], kind="stable")]
    blends: dict[int, Blend] = {}
    if len(usable):
        ours, theirs = _with_widths(own), _with_widths(other)[usable]
        is_filter = len(own) <= MOST_MULTISPECTRAL_BANDS
        for band in np.flatnonzero(_comparable(own)).tolist():
            weights = _standing_for(ours[np.array([band])], theirs, is_filter)
            if len(used := np.flatnonzero(weights)):
                blends[band] = Blend(usable[used], weights[used])
    themselves = BandWeights([Blend(np.array([band]), np.ones(1)) for band in blends], len(own))
    return CommonBands(own.centres[themselves.bands], themselves, BandWeights(list(blends.values()), len(other)))


def _with_widths(bands: Bands) -> Bands:
    """Fix the bands' widths before some are selected, since a guess needs the spacing of all."""
    return Bands(bands.centres, bands.widths, bands.shape, bands.measured)


def _standing_for(band: Bands, others: Bands, is_filter: bool) -> Floats:
    """Return the weights of these ascending bands that give this one, or zeros where none do.

    It is their mean under its response, or the same band, or a line between two neighbours, or a filter near enough.
    """
    assert band.fwhm is not None and others.fwhm is not None
    centre, width, distance = band.centres[0], band.fwhm[0], np.abs(others.centres - band.centres[0])
    is_spectrometer = len(others) > MOST_MULTISPECTRAL_BANDS
    if is_spectrometer and np.sum(distance < width / 2) >= FEWEST_INSIDE and width > 1.5 * others.fwhm.min():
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
    is_near_enough = is_filter and not near_edge and distance[likest] <= NEAR_ENOUGH * centre
    return alone if is_near_enough else np.zeros(len(others))


def _meets_red_edge(low: float, high: float) -> bool:
    """Tell whether a range of wavelengths overlaps the red edge."""
    return low < RED_EDGE_NM[1] and high > RED_EDGE_NM[0]


def _averaged(band: Bands, others: Bands) -> Floats:
    """Return the weights that average narrow bands under a broad one's response, with lines between them."""
    assert band.fwhm is not None
    grid = band.centres[0] + band.fwhm[0] * np.linspace(-1.5, 1.5, 301)
    weights = band.responses(grid)[0] @ linear_weights(others.centres, grid)
    weights[weights < 1e-3 * weights.max()] = 0  # so that few bands need reading
    return np.asarray(weights / weights.sum())


def _block_means(values: Floats, side: int) -> Floats:
    """Average (rows, columns, bands) over square blocks. Rows and columns that fill no block are dropped."""
    rows, columns = values.shape[0] // side, values.shape[1] // side
    blocks = values[: rows * side, : columns * side].reshape(rows, side, columns, side, values.shape[2])
    return np.asarray(blocks.mean(axis=(1, 3)))


def _dot(first: Floats, second: Floats, axis: int) -> Floats:
    """Sum the products of two arrays (pixels, bands) along one axis."""
    return np.asarray(np.einsum("pb,pb->b" if axis == 0 else "pb,pb->p", first, second))
