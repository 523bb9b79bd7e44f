"""A set of spectral bands: their centres, widths and responses."""

from __future__ import annotations

from typing import Final

import numpy as np

from quac_cli.model import ranks
from quac_cli.model.arrays import Array, Floats, Mask
from quac_cli.model.profile import REFLECTIVE_NM, SpectralResponse

WATER_ABSORPTIONS_NM = ((1345.0, 1445.0), (1795.0, 1955.0))  # too little light arrives to correct these
MOST_MULTISPECTRAL_BANDS = 20  # an instrument with more is a spectrometer
WIDEST_GUESS = 0.1  # of the centre: no common multispectral band is much wider

GAUSSIAN, FLAT_TOP = 2, 8  # the power p of a response exp(−ln 2 (2 Δλ / FWHM)^p)
FARTHEST_HALF_WIDTHS = 7  # from a band's centre: beyond, even a Gaussian is below 10⁻¹⁴
MOST_HALVINGS = 60  # of a response: numbers small enough to be subnormal are slow
BANDS_AT_ONCE = 512  # bounds the temporary arrays of a band set with thousands


class Bands:
    """Band centres and full widths at half maximum, in nm and in the file's order.

    `shape` is GAUSSIAN for a spectrometer's bands, and FLAT_TOP for filters. `measured` is empty, or has an entry for
    each band: a response there takes the place of the shape.
    """

    def __init__(
        self,
        centres: Floats,
        fwhm: Floats | None = None,
        shape: int = GAUSSIAN,
        measured: tuple[SpectralResponse | None, ...] = (),
    ) -> None:
        self.centres: Final = centres
        self.fwhm: Final = fwhm
        self.shape: Final = shape
        self.measured: Final = measured

    def __len__(self) -> int:
        return len(self.centres)

    def __getitem__(self, kept: Array) -> Bands:
        """Return the bands that a mask or an array of indices selects."""
        fwhm = None if self.fwhm is None else self.fwhm[kept]
        measured = tuple(self.measured[band] for band in np.arange(len(self))[kept]) if self.measured else ()
        return Bands(self.centres[kept], fwhm, self.shape, measured)

    @property
    def widths(self) -> Floats:
        """The stated widths, or a guess from the band spacing where there are none."""
        if self.fwhm is None:
            return _widths_from_spacing(self.centres)
        is_stated = self.fwhm > 0
        if is_stated.all():
            return self.fwhm.astype(float)
        return np.where(is_stated, self.fwhm, _widths_from_spacing(self.centres))

    @property
    def reflective(self) -> Mask:
        """The bands that see reflected sunlight."""
        return self.within(*REFLECTIVE_NM)

    @property
    def absorbed(self) -> Mask:
        """The bands in the two deep water-vapour absorptions of the short-wave infrared."""
        return self.within(*WATER_ABSORPTIONS_NM[0]) | self.within(*WATER_ABSORPTIONS_NM[1])

    def within(self, low: float, high: float) -> Mask:
        """Return a mask of the bands whose centres lie from `low` to `high` nm, the ends included."""
        return (self.centres >= low) & (self.centres <= high)

    def nearest(self, nm: float, tolerance: float = np.inf) -> int | None:
        """Return the band nearest to `nm`, or None if `nm` is more than `tolerance` beyond its half-maximum edges."""
        if not len(self):
            return None
        distance = np.abs(self.centres - nm)
        band = int(distance.argmin())
        return band if distance[band] <= tolerance + self.widths[band] / 2 else None

    def responses(self, grid: Floats) -> Floats:
        """Return the spectral responses (bands, grid) on a grid of wavelengths, each summing to one.

        A band that lies beyond the grid takes the nearest end.
        """
        steps = np.gradient(grid)
        centres = np.clip(self.centres, grid[0], grid[-1])
        widths = np.maximum(self.widths, np.interp(centres, grid, steps))
        responses = np.empty((len(self), len(grid)))
        for start in range(0, len(self), BANDS_AT_ONCE):
            some = slice(start, start + BANDS_AT_ONCE)
            weights = _shaped_responses(grid, centres[some], widths[some], self.shape)
            weights *= steps
            np.divide(weights, weights.sum(axis=1, keepdims=True), out=responses[some])
        for band, response in enumerate(self.measured):
            if response and (weights := np.interp(grid, *response, left=0, right=0) * steps).any():
                responses[band] = weights / weights.sum()
        return responses

    def resample(self, grid: Floats, spectra: Floats) -> Floats:
        """Return spectra (..., grid) as these bands see them, in the shape (..., bands)."""
        return np.asarray(spectra @ self.responses(grid).T)


def _widths_from_spacing(centres: Floats) -> Floats:
    """Guess each band's width as the step to its nearest neighbour, up to the width of a broad band."""
    widest = WIDEST_GUESS * centres
    distinct = ranks.distinct(centres[np.isfinite(centres)])
    if len(distinct) < 2:
        return widest
    steps = np.diff(distinct)
    padded = np.concatenate([steps[:1], steps, steps[-1:]])
    spacing = np.minimum(padded[:-1], padded[1:])
    if len(distinct) > MOST_MULTISPECTRAL_BANDS:
        # Overlapping detectors interleave their centres, which makes the nearest step too small.
        spacing = np.maximum(spacing, ranks.median(steps))
    return np.asarray(np.minimum(widest, np.interp(centres, distinct, spacing)))


def _shaped_responses(grid: Floats, centres: Floats, widths: Floats, power: int) -> Floats:
    """Return Gaussian or flat-topped responses (bands, grid), each with a peak of one."""
    half_widths = np.abs(grid - centres[:, None]) * (2 / widths[:, None])
    near = half_widths < FARTHEST_HALF_WIDTHS
    responses = np.zeros(half_widths.shape)
    responses[near] = np.exp2(-np.minimum(half_widths[near] ** power, MOST_HALVINGS))
    return responses
