"""The line through targets of known reflectance, with the scene's dark object as one more, uncertain, target.

A signal s is a value above the dark object, in units of the land's mean.
In each band, reflectance = dark + contrast × s.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quac_cli.engine.anchors.interface import Ground
from quac_cli.engine.anchors.sightings import Sighting
from quac_cli.engine.refined.dark_object import DARK_REFLECTANCE, DARK_REFLECTANCE_PER_CONTRAST
from quac_cli.engine.refined.in_scene import DARK_FRACTION_EDGE_NM
from quac_cli.engine.uncertainty.scene import VISIBLE_END_NM
from quac_cli.model import ranks
from quac_cli.model.arrays import Floats

TARGET_ERROR, TARGET_ERROR_FLOOR = 0.02, 0.002  # of a known reflectance: a fraction, and reflectance
CONTRAST_DEVIATION_PER_ERROR = 6  # so wide that the scene's own contrast counts only where the targets say nothing
LEAST_CONTRAST_DEVIATION = 0.6
LEAST_RATIO = 0.002  # of that contrast

# The dark object's reflectance, as a fraction of the land's mean.
OF_USUAL_FRACTION, PER_DARKNESS_GAP, LARGEST_FRACTION = 0.5, 1.1, 0.65
DARKEST_SHARE = 0.003  # of the pixels
DARK_DEVIATION, DARK_DEVIATION_PER_CONTRAST = 0.008, 0.25  # the second where the dark object is no open water
CALIBRATED_DARK_DEVIATION = 0.05  # in place of the second


class Point(NamedTuple):
    """In each band. It has no weight where its variance is infinite."""

    signal: Floats
    reflectance: Floats
    variance: Floats


class Line(NamedTuple):
    dark: Floats
    contrast: Floats
    covariance: Floats  # (bands, 2, 2), of those two

    def at(self, signal: Floats | float) -> tuple[Floats, Floats]:
        """The reflectance, and its variance."""
        variance = self.covariance[:, 0, 0] + signal * (
            2 * self.covariance[:, 0, 1] + signal * self.covariance[:, 1, 1]
        )
        return self.dark + self.contrast * signal, np.maximum(variance, 0)


class EmpiricalLine:
    def __init__(self, ground: Ground) -> None:
        self._ground = ground
        self.contrast = ground.contrast  # as the scene has it
        self.floor, self.per_contrast, self._dark_deviation = _expected_dark_object(ground)

    def point(self, target: Sighting) -> Point:
        """Its variance holds the noise of its pixels' mean too."""
        assert target.values is not None and target.around is not None
        ground = self._ground
        signal = (ground.reflectance(target.values.mean(axis=0, dtype=float)) - ground.dark) / self.contrast
        known = np.nan_to_num(target.known)
        per_signal = known / np.maximum(signal + self.per_contrast, 0.3)
        noise = (ground.reflectance(target.around) / self.contrast).std(axis=0) / np.sqrt(len(target.values))
        variance = (TARGET_ERROR * known + TARGET_ERROR_FLOOR) ** 2 + (noise * per_signal) ** 2
        return Point(signal, known, np.where(np.isnan(target.known) | ~ground.known, np.inf, variance))

    def through(self, points: Sequence[Point], also_seen: Sequence[Point] = ()) -> Line:
        """In rounds, since how sure the scene is depends on the contrast that is being sought.

        Of `also_seen`, only the signals count, and not what is said of their reflectance.
        """
        size, lowest = self.contrast, np.min([self._below_leaves(point) for point in (*points, *also_seen)], axis=0)
        for _ in range(3):
            line = self._solved([*points, self._dark_object(size, lowest)], size)
            size = line.contrast
        return line

    def _below_leaves(self, point: Point) -> Floats:
        """Its signal in the infrared, where a dark panel in a field of crops is far below the dark object; else 0.

        A target that would be below black in the visible too is more likely shaded.
        """
        visible = self._ground.bands.centres < VISIBLE_END_NM
        is_lit = visible.any() and (point.signal + self.per_contrast)[visible].mean() > 0
        return np.where(~visible & is_lit & self._ground.from_scene, point.signal, 0)

    def _dark_object(self, size: Floats, lowest_signal: Floats) -> Point:
        """dark = floor + per_contrast × contrast, unless a target would then be below black."""
        black = np.minimum(-self.per_contrast, lowest_signal)
        lowered_by = -self.per_contrast - black
        deviation = DARK_DEVIATION + np.maximum(self._dark_deviation, lowered_by) * size
        return Point(black, self.floor, deviation**2)

    def _solved(self, points: Sequence[Point], size: Floats) -> Line:
        """Weighted least squares in each band."""
        signal, reflectance, variance = np.array(points).swapaxes(0, 1)
        design = np.stack([np.ones_like(signal), signal], axis=-1)
        precision = np.einsum("pbi,pbj,pb->bij", design, design, 1 / variance)
        pull = np.einsum("pbi,pb->bi", design, reflectance / variance)
        # The scene's contrast is off by a factor, so this is its prior in the logarithm, as a tangent at `size`.
        weight = 1 / (max(CONTRAST_DEVIATION_PER_ERROR * self._ground.error, LEAST_CONTRAST_DEVIATION) * size) ** 2
        precision[:, 1, 1] += weight
        pull[:, 1] += weight * size * (1 + np.clip(np.log(self.contrast / size), -0.9, 1))
        covariance = np.linalg.inv(precision)
        dark, contrast = np.einsum("bij,bj->ib", covariance, pull)
        return Line(dark, np.maximum(contrast, LEAST_RATIO * self.contrast), covariance)


def _expected_dark_object(ground: Ground) -> tuple[Floats, Floats, Floats]:
    """Its reflectance is floor + per_contrast × contrast. The third is its deviation, per contrast."""
    nm, same = ground.bands.centres, np.ones(len(ground.bands))
    if not ground.from_scene:
        return ground.dark, 0 * same, CALIBRATED_DARK_DEVIATION * same
    if not ground.sample.has_infrared:
        return DARK_REFLECTANCE * same, DARK_REFLECTANCE_PER_CONTRAST * same, DARK_DEVIATION_PER_CONTRAST * same
    not_water = 1 - np.interp(nm, DARK_FRACTION_EDGE_NM, (0, ground.cover.open_water_probability))
    usual = ground.dark / (ground.dark + ground.contrast)
    fraction = np.clip(
        OF_USUAL_FRACTION * usual + PER_DARKNESS_GAP * _darkness_gap(ground) * not_water, 0, LARGEST_FRACTION
    )
    deviation = np.interp(not_water, (0, 1), (CALIBRATED_DARK_DEVIATION, DARK_DEVIATION_PER_CONTRAST))
    return 0 * same, fraction / (1 - fraction), deviation / (1 - fraction)


def _darkness_gap(ground: Ground) -> float:
    """The signal of the pixels that are darkest overall.

    It is near 0 where the same pixels are darkest in every channel, as deep shadow and water are, which are nearly
    black. Where each channel has its own darkest surface, all of them are fairly bright.
    """
    sample, cover = ground.sample, ground.cover
    dark = sample.dark_z @ sample.to_channels
    contrast = np.maximum(sample.mean_z(cover.land) @ sample.to_channels - dark, 1e-6)
    signal = ((sample.channel_z[:, sample.sound] - dark[:, None]) / contrast[:, None]).mean(axis=0)
    return max(float(signal[signal <= ranks.quantile(signal, DARKEST_SHARE)].mean()), 0)
