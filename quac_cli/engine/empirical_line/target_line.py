"""Targets as the scene shows them, and the line through them, with the dark object as one more, uncertain, target.

A signal s is a value above the dark object, in units of the land's mean. In each band,
reflectance = dark + contrast × s.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quac_cli.engine.empirical_line.adjustment import SceneEstimate
from quac_cli.engine.refined.in_scene import DARK_FRACTION_EDGE_NM
from quac_cli.engine.refined.likelihood import DARK_REFLECTANCE, DARK_REFLECTANCE_PER_CONTRAST
from quac_cli.model import ranks
from quac_cli.model.arrays import Array, Floats
from quac_cli.model.bands import Bands
from quac_cli.model.empirical_line import Problem, Spectrum
from quac_cli.model.spectral_regions import VISIBLE_END_NM

# A target's known spectrum, and its pixels.
RESOLVING_POINTS = 5  # with fewer points within a band, a spectrum is taken to be in such bands already
WIDEST_GAP_STEPS = 4  # of a spectrum's usual step: a wider gap is not bridged
FEWEST_FLAT = 4  # pixels with the very same value
COMMON_DEPTHS = (10, 12, 14, 16)  # bits
MIXED_SHARE, MIXED_FLOOR = 0.15, 0.005  # the standard deviation of a pure target's brightness stays below their sum

# The line.
TARGET_ERROR, TARGET_ERROR_FLOOR = 0.02, 0.002  # of a known reflectance: a fraction, and reflectance
CONTRAST_DEVIATION_PER_ERROR = 6  # so wide that the scene's own contrast counts only where the targets say nothing
LEAST_CONTRAST_DEVIATION = 0.6
LEAST_RATIO = 0.002  # of that contrast

# The dark object's reflectance, as a fraction of the land's mean.
OF_USUAL_FRACTION, PER_DARKNESS_GAP, LARGEST_FRACTION = 0.5, 1.1, 0.65
DARKEST_SHARE = 0.003  # of the pixels
DARK_DEVIATION, DARK_DEVIATION_PER_CONTRAST = 0.008, 0.25  # the second where the dark object is no open water
CALIBRATED_DARK_DEVIATION = 0.05  # in place of the second


class TargetSample(NamedTuple):
    """A target's known reflectance, and the scene's values on it."""

    name: str
    known: Floats  # its reflectance in the good bands, with NaN where its spectrum has none
    values: Floats | None = None  # (pixels, bands)
    around: Floats | None = None  # the same, but with the neighbours of a very small target
    problem: Problem | None = None  # one that rules it out


class TargetPoint(NamedTuple):
    """A target as a point of the line in each band. It has no weight where its variance is infinite."""

    signal: Floats
    reflectance: Floats
    variance: Floats


class TargetLine(NamedTuple):
    """The fitted line in each band: reflectance = dark + contrast × signal."""

    dark: Floats
    contrast: Floats
    covariance: Floats  # (bands, 2, 2), of those two

    def at(self, signal: Floats | float) -> tuple[Floats, Floats]:
        """Return the reflectance at this signal, and its variance."""
        of_dark, of_both, of_contrast = self.covariance[:, 0, 0], self.covariance[:, 0, 1], self.covariance[:, 1, 1]
        variance = of_dark + signal * (2 * of_both + signal * of_contrast)
        return self.dark + self.contrast * signal, np.maximum(variance, 0)


class EmpiricalLine:
    """The fitter of lines through targets, with what the scene's own estimate says as its prior."""

    def __init__(self, estimate: SceneEstimate) -> None:
        self._estimate = estimate
        self.contrast = estimate.contrast  # as the scene has it
        self.floor, self.per_contrast, self._dark_deviation = _expected_dark_object(estimate)

    def point(self, target: TargetSample) -> TargetPoint:
        """Turn a target into a point, whose variance holds the noise of its pixels' mean too."""
        assert target.values is not None and target.around is not None
        estimate = self._estimate
        signal = (estimate.reflectance(target.values.mean(axis=0, dtype=float)) - estimate.dark) / self.contrast
        known = np.nan_to_num(target.known)
        per_signal = known / np.maximum(signal + self.per_contrast, 0.3)
        noise = (estimate.reflectance(target.around) / self.contrast).std(axis=0) / np.sqrt(len(target.values))
        variance = (TARGET_ERROR * known + TARGET_ERROR_FLOOR) ** 2 + (noise * per_signal) ** 2
        return TargetPoint(signal, known, np.where(np.isnan(target.known) | ~estimate.known, np.inf, variance))

    def through(self, points: Sequence[TargetPoint], also_shown: Sequence[TargetPoint] = ()) -> TargetLine:
        """Fit the line through these points and the dark object.

        It is done in rounds, since how sure the scene is depends on the contrast that is being sought. Of `also_shown`,
        only the signals count, and not what is said of their reflectance.
        """
        lowest = np.min([self._below_leaves(point) for point in (*points, *also_shown)], axis=0)
        size = self.contrast
        for _ in range(3):
            line = self._solved([*points, self._dark_object(size, lowest)], size)
            size = line.contrast
        return line

    def _below_leaves(self, point: TargetPoint) -> Floats:
        """Return a point's signal in the infrared, where it may truly lie below the dark object; else 0.

        A dark panel in a field of crops does. A target that would be below black in the visible too is more likely
        shaded.
        """
        visible = self._estimate.bands.centres < VISIBLE_END_NM
        is_lit = visible.any() and (point.signal + self.per_contrast)[visible].mean() > 0
        return np.where(~visible & is_lit & self._estimate.from_scene, point.signal, 0)

    def _dark_object(self, size: Floats, lowest_signal: Floats) -> TargetPoint:
        """Return the dark object as a point.

        It says that dark = floor + per_contrast × contrast, unless a target would then be below black.
        """
        black = np.minimum(-self.per_contrast, lowest_signal)
        lowered_by = -self.per_contrast - black
        deviation = DARK_DEVIATION + np.maximum(self._dark_deviation, lowered_by) * size
        return TargetPoint(black, self.floor, deviation**2)

    def _solved(self, points: Sequence[TargetPoint], size: Floats) -> TargetLine:
        """Solve for the line in each band by weighted least squares. `size` is the contrast so far."""
        signal, reflectance, variance = np.array(points).swapaxes(0, 1)
        design = np.stack([np.ones_like(signal), signal], axis=-1)
        precision = np.einsum("pbi,pbj,pb->bij", design, design, 1 / variance)
        pull = np.einsum("pbi,pb->bi", design, reflectance / variance)
        # The scene's contrast is off by a factor, so this is its prior in the logarithm, as a tangent at `size`.
        weight = 1 / (max(CONTRAST_DEVIATION_PER_ERROR * self._estimate.error, LEAST_CONTRAST_DEVIATION) * size) ** 2
        precision[:, 1, 1] += weight
        pull[:, 1] += weight * size * (1 + np.clip(np.log(self.contrast / size), -0.9, 1))
        covariance = np.linalg.inv(precision)
        dark, contrast = np.einsum("bij,bj->ib", covariance, pull)
        return TargetLine(dark, np.maximum(contrast, LEAST_RATIO * self.contrast), covariance)


def in_bands(reflectance: float | Spectrum, bands: Bands) -> Floats:
    """Resample a target's known reflectance to these bands, with NaN where its spectrum has no points."""
    if not isinstance(reflectance, Spectrum):
        return np.full(len(bands), reflectance)
    nm, values, widths = reflectance.nm, reflectance.reflectance, bands.widths
    result = np.interp(bands.centres, nm, values)
    first, last = (np.searchsorted(nm, bands.centres + side * widths / 2) for side in (-1, 1))
    if (resolved := last - first >= RESOLVING_POINTS).any():
        grid = np.arange(nm[0], nm[-1] + 1)
        shaped = Bands(bands.centres, widths, bands.shape, bands.measured)[resolved]
        result[resolved] = shaped.resample(grid, np.interp(grid, nm, values))
    return np.where((last > first) | _is_bridged(nm, bands.centres), result, np.nan)


def is_saturated(stored: Array, elsewhere: Array, saturation: float | None) -> bool:
    """Tell whether a target's stored values (pixels, bands) are clipped, given a sample of the rest of the scene.

    They are if they reach a detector's full scale, or if they are the highest of the scene and unnaturally flat.
    """
    top = stored.max(axis=0)
    theirs = elsewhere.max(axis=0) if len(elsewhere) else stored.min(axis=0)
    limit = saturation or (np.iinfo(stored.dtype).max if stored.dtype.kind in "iu" else np.inf)
    at_top = (stored == top).sum(axis=0)
    is_highest = top >= theirs
    # Cameras store 12 bits in 16, as they are or shifted up.
    full_scales = [(2**depth - 1) << shift for depth in COMMON_DEPTHS for shift in (0, 16 - depth)] + [255]
    full_scales += [254, 65534]  # where the highest value stands for no data
    at_full_scale = is_highest & np.isin(top, full_scales) & (at_top >= min(2, len(stored)))
    if (top >= limit).any() or at_full_scale.any():
        return True
    flat = is_highest & (at_top == len(stored)) & (len(stored) >= FEWEST_FLAT)
    if not flat.any() or stored.dtype.itemsize == 1:  # so few levels are flat by nature
        return False
    shared_by_bands = len(ranks.distinct(top[flat])) < flat.sum() == np.sum(top == top.max())
    return bool((at_top < len(stored)).any() or shared_by_bands or (theirs == top)[flat].any())


def unevenness(estimate: SceneEstimate, target: TargetSample) -> float:
    """Return the spread of a target's brightness, in units of what a pure target may have."""
    assert target.around is not None
    spectra = estimate.reflectance(target.around)[:, estimate.known]
    channels = spectra @ estimate.sample.to_channels[estimate.known]
    return float(channels.std(axis=0).mean() / (MIXED_SHARE * np.abs(channels.mean()) + MIXED_FLOOR))


def _is_bridged(nm: Floats, centres: Floats) -> Array:
    """Tell for each centre whether it lies between two points about as near as the spectrum's others."""
    if len(nm) < 2:
        return np.zeros(len(centres), bool)
    steps = np.diff(nm)
    gaps = np.r_[np.inf, steps, np.inf][np.searchsorted(nm, centres)]
    return np.asarray(gaps <= (WIDEST_GAP_STEPS * ranks.median(steps) if len(nm) > 20 else np.ptp(nm)))


def _expected_dark_object(estimate: SceneEstimate) -> tuple[Floats, Floats, Floats]:
    """Return what the scene says of its dark object: floor, per_contrast, and a deviation.

    Its reflectance is floor + per_contrast × contrast. The deviation is per contrast too.
    """
    nm, same = estimate.bands.centres, np.ones(len(estimate.bands))
    if not estimate.from_scene:
        return estimate.dark, 0 * same, CALIBRATED_DARK_DEVIATION * same
    if not estimate.sample.has_infrared:
        return DARK_REFLECTANCE * same, DARK_REFLECTANCE_PER_CONTRAST * same, DARK_DEVIATION_PER_CONTRAST * same
    not_water = 1 - np.interp(nm, DARK_FRACTION_EDGE_NM, (0, estimate.cover.open_water_probability))
    usual = estimate.dark / (estimate.dark + estimate.contrast)
    from_gap = PER_DARKNESS_GAP * _darkness_gap(estimate) * not_water
    fraction = np.clip(OF_USUAL_FRACTION * usual + from_gap, 0, LARGEST_FRACTION)
    deviation = np.interp(not_water, (0, 1), (CALIBRATED_DARK_DEVIATION, DARK_DEVIATION_PER_CONTRAST))
    return 0 * same, fraction / (1 - fraction), deviation / (1 - fraction)


def _darkness_gap(estimate: SceneEstimate) -> float:
    """Return the signal of the pixels that are darkest overall.

    It is near 0 where the same pixels are darkest in every channel, as deep shadow and water are, which are nearly
    black. Where each channel has its own darkest surface, all of them are fairly bright.
    """
    sample, cover = estimate.sample, estimate.cover
    dark = sample.dark_z @ sample.to_channels
    contrast = np.maximum(sample.mean_z(cover.land) @ sample.to_channels - dark, 1e-6)
    signal = ((sample.channel_z[:, sample.sound] - dark[:, None]) / contrast[:, None]).mean(axis=0)
    return max(float(signal[signal <= ranks.quantile(signal, DARKEST_SHARE)].mean()), 0)
