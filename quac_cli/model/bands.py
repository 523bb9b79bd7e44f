"""A band set: centres, widths, the nearest band, resampling."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from quac_cli.model import ranks
from quac_cli.model.arrays import Array, Flags, Floats
from quac_cli.model.profile import Response

REFLECTIVE_NM = (350.0, 2600.0)
WATER_ABSORPTIONS_NM = ((1345.0, 1445.0), (1795.0, 1955.0))  # too little light arrives to correct these
BANDS_AT_ONCE = 512  # bounds the temporary arrays of a band set with thousands
GAUSSIAN, FLAT_TOP = 2, 8  # the power p of a response exp(−ln 2 (2 Δλ / FWHM)^p)
FARTHEST_HALF_WIDTHS = 7  # from a band's centre: beyond, even a Gaussian is below 10⁻¹⁴
WIDEST_GUESS = 0.1  # of the centre: no common multispectral band is much wider


@dataclass(frozen=True, eq=False)
class Bands:
    """Band centres and full widths at half maximum, in nm and in the file's order."""

    centres: Floats
    fwhm: Floats | None = None
    shape: int = GAUSSIAN  # as a spectrometer's bands are; filters have a FLAT_TOP
    measured: tuple[Response | None, ...] = ()  # for each band, or empty: these take the place of the shape

    def __len__(self) -> int:
        return len(self.centres)

    def __getitem__(self, kept: Array) -> Bands:
        measured = tuple(self.measured[band] for band in np.arange(len(self))[kept]) if self.measured else ()
        fwhm = None if self.fwhm is None else self.fwhm[kept]
        return replace(self, centres=self.centres[kept], fwhm=fwhm, measured=measured)

    @property
    def widths(self) -> Floats:
        """The stated widths, or a guess from the band spacing where there are none."""
        guess = WIDEST_GUESS * self.centres
        distinct = ranks.distinct(self.centres[np.isfinite(self.centres)])
        if len(distinct) > 1:
            steps = np.diff(distinct)
            nearest = np.minimum(np.r_[steps[0], steps], np.r_[steps, steps[-1]])
            # Overlapping detectors interleave their centres, which makes the nearest step too small.
            spacing = np.maximum(nearest, ranks.median(steps)) if len(distinct) > 20 else nearest
            guess = np.minimum(guess, np.interp(self.centres, distinct, spacing))
        return guess if self.fwhm is None else np.where(self.fwhm > 0, self.fwhm, guess)

    @property
    def reflective(self) -> Flags:
        return self.within(*REFLECTIVE_NM)

    @property
    def absorbed(self) -> Flags:
        """Bands in the 1400 and 1900 nm water-vapour absorptions."""
        return self.within(*WATER_ABSORPTIONS_NM[0]) | self.within(*WATER_ABSORPTIONS_NM[1])

    def within(self, low: float, high: float) -> Flags:
        return (self.centres >= low) & (self.centres <= high)

    def nearest(self, nm: float, tolerance: float = np.inf) -> int | None:
        """The band nearest to `nm`, if `nm` is within `tolerance` of its half-maximum edges."""
        if not len(self):
            return None
        distance = np.abs(self.centres - nm)
        band = int(distance.argmin())
        return band if distance[band] <= tolerance + self.widths[band] / 2 else None

    def responses(self, grid: Floats) -> Floats:
        """Spectral responses (bands, grid), each summing to one. Beyond the grid a band takes the nearest end."""
        steps = np.gradient(grid)
        centres = np.clip(self.centres, grid[0], grid[-1])
        widths = np.maximum(self.widths, np.interp(centres, grid, steps))
        responses = np.empty((len(self), len(grid)))
        for start in range(0, len(self), BANDS_AT_ONCE):
            some = slice(start, start + BANDS_AT_ONCE)
            half_widths = np.abs(grid - centres[some, None]) * (2 / widths[some, None])
            weights, near = np.zeros(half_widths.shape), half_widths < FARTHEST_HALF_WIDTHS
            weights[near] = np.exp2(-np.minimum(half_widths[near] ** self.shape, 60))  # subnormal numbers are slow
            weights *= steps
            responses[some] = weights / weights.sum(axis=1, keepdims=True)
        for band, response in enumerate(self.measured):
            if response and (weights := np.interp(grid, *response, left=0, right=0) * steps).any():
                responses[band] = weights / weights.sum()
        return responses

    def resample(self, grid: Floats, spectra: Floats) -> Floats:
        """Spectra (..., grid) as these bands see them."""
        return np.asarray(spectra @ self.responses(grid).T)
