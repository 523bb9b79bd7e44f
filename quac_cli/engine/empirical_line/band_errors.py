"""What a line through known reflectance leaves open in each band."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from quac_cli.engine.empirical_line.scene_estimate import SceneEstimate
from quac_cli.engine.empirical_line.spectral_interpolation import CORRECTION_LENGTH
from quac_cli.engine.empirical_line.weighing import Lines
from quac_cli.model.arrays import Floats, Mask
from quac_cli.model.band_uncertainty import BandUncertainty

BRIGHT_CONTRASTS = 2  # above the dark object: bright ground lies as far above the land's mean as that does below it
HALF_HEIGHT = 0.5  # a broad band reaches as far as its response is above this


class BandErrors(NamedTuple):
    """The uncertainty of an adjustment in all bands."""

    of_line: BandUncertainty
    untied: Floats  # the fraction of the scene's own uncertainty that stays: 0 in a band whose reflectance is known

    def with_own(self, own: BandUncertainty) -> BandUncertainty:
        """Add what stays of the uncertainty that the scene's own estimate had."""
        return BandUncertainty.total(self.of_line, own.times(self.untied))


def band_errors(own: SceneEstimate, weights: Floats, lines: Lines, tied: Mask, measured: Mask) -> BandErrors:
    """Carry the uncertainty of the lines of some broad bands to all bands.

    `weights` is (bands, broad bands), and `tied` a mask of the broad bands that have a tie point. `measured` is one of
    the bands in which a target's spectrum is known.
    """
    if not tied.any():
        return BandErrors(BandUncertainty(*np.zeros((2, len(own.nm)))), np.ones(len(own.nm)))
    broad = _of_lines(lines, (BRIGHT_CONTRASTS * own.contrast + np.abs(own.dark)) @ weights)
    nm = own.nm @ weights
    ascending = np.flatnonzero(tied)[np.argsort(nm[tied])]
    of_line = BandUncertainty(*(np.interp(own.nm, nm[ascending], part[ascending]) for part in broad))
    covered = measured | (weights >= HALF_HEIGHT * weights.max(axis=0))[:, tied].any(axis=1)
    return BandErrors(of_line, np.minimum(_distance(np.log(own.nm), covered) / CORRECTION_LENGTH, 1))


def _of_lines(lines: Lines, bright: Floats) -> BandUncertainty:
    """Return an uncertainty that covers the lines' own from black to this reflectance of the scene's own estimate.

    A line is surest at its tie points, which two independent parts cannot tell. So the absolute part is that at black,
    and the relative part is what stays if the offset is known, or what bright ground needs if that is more.
    """
    of_gain, of_both, of_offset = (lines.covariance[:, i, j] for i, j in ((0, 0), (0, 1), (1, 1)))
    absolute = np.exp(lines.gain) * np.sqrt(of_offset)
    (reflectance,), (deviation,) = lines.at(bright[None]), lines.deviation_at(bright[None])
    if_offset_known = np.sqrt(np.maximum(of_gain - of_both**2 / of_offset, 0))
    for_bright = np.sqrt(np.maximum(deviation**2 - absolute**2, 0)) / np.maximum(reflectance, absolute)
    return BandUncertainty(np.maximum(if_offset_known, for_bright), absolute)


def _distance(places: Floats, among: Mask) -> Floats:
    """Return each place's distance from the nearest of some of them."""
    known = np.r_[-np.inf, np.sort(places[among]), np.inf]
    above = np.searchsorted(known, places)
    return np.asarray(np.minimum(known[above] - places, places - known[above - 1]))
