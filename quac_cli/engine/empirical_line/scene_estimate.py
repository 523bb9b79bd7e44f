"""The scene's own estimate, as the evidence that a reference and targets are weighed against."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from quac_cli.engine.refined.cover import Cover
from quac_cli.engine.refined.fit import RefinedFit
from quac_cli.engine.refined.in_scene import DARK_FRACTION_EDGE_NM
from quac_cli.engine.refined.likelihood import DARK_REFLECTANCE, DARK_REFLECTANCE_PER_CONTRAST
from quac_cli.engine.refined.sample import Sample
from quac_cli.engine.uncertainty.bands import DARK_DEVIATION, DARK_DEVIATION_PER_CONTRAST
from quac_cli.engine.uncertainty.parts import SCENE_ERROR
from quac_cli.model import ranks
from quac_cli.model.arrays import Floats, Mask
from quac_cli.model.findings import Basis

FAINTEST_CONTRAST = 1e-4  # reflectance
NEAR_INFRARED_NM = 850
FREE_GAIN = 3.0  # a standard deviation of ln(gain) that leaves it all to the tie points
JUDGED_PIXELS = 300  # at which two lines are compared

# The dark object's reflectance, as a fraction of the land's mean.
OF_USUAL_FRACTION, PER_DARKNESS_GAP, LARGEST_FRACTION = 0.5, 1.1, 0.65
DARKEST_SHARE = 0.003  # of the pixels
BLACK_DEVIATION_PER_CONTRAST = 0.03  # in place of the usual one, where it is open water or a calibration tells it


class SceneEstimate(NamedTuple):
    """The scene as one estimate shows it: reflectance = gain × (value − offset). A band without signal has NaN."""

    sample: Sample
    cover: Cover
    library: Floats
    gain: Floats
    offset: Floats
    error: float  # its bound, a fraction
    offset_deviation: Floats  # in reflectance
    from_scene: bool  # no sun or atmosphere gave it its shape, so each band has an error of its own
    is_trusted: bool  # it rests on a declared calibration, which the scene does not contradict

    @property
    def nm(self) -> Floats:
        """The centres of the good bands."""
        return self.sample.bands.centres

    @property
    def known(self) -> Mask:
        """A mask of the bands that have a gain and an offset."""
        return np.asarray(np.isfinite(self.gain * self.offset) & (self.gain > 0))

    @property
    def channels(self) -> Floats:
        """The weights (bands, channels) that average those bands into a few broad channels."""
        members = self.sample.to_channels * self.known[:, None]
        members = members[:, members.any(axis=0)]
        return np.asarray(members / members.sum(axis=0))

    @property
    def dark(self) -> Floats:
        """The dark object's reflectance."""
        return self.reflectance(self.sample.dark_value)

    @property
    def contrast(self) -> Floats:
        """The land's mean reflectance above the dark object's."""
        land = self.reflectance(self.sample.values(self.sample.mean_z(self.cover.land)))
        return np.maximum(land - self.dark, FAINTEST_CONTRAST)

    @property
    def some_values(self) -> Floats:
        """The values (pixels, bands) of a few pixels, spread evenly over the scene."""
        return self.sample.values(self.sample.z[:: len(self.sample.z) // JUDGED_PIXELS + 1])

    def reflectance(self, values: Floats) -> Floats:
        """Turn values (..., bands) into reflectance, which is 0 in a band without signal."""
        return np.where(self.known, self.gain * (values - self.offset), 0)

    def changed(self, ratio: Floats, dark: Floats) -> SceneEstimate:
        """Return the estimate with its contrast multiplied by `ratio`, and its dark object at `dark`."""
        gain = self.gain * ratio
        offset = self.sample.dark_value - dark / gain
        return self._replace(gain=gain, offset=offset, offset_deviation=self.offset_deviation * ratio)

    def lifted_to(self, values: Floats) -> SceneEstimate:
        """Return the estimate with an offset under which none of these values (pixels, bands) is below black.

        That is only the least that it must rise, so it is less sure for it.
        """
        rise = -self.reflectance(values).min(axis=0, initial=0)
        deviation = self.offset_deviation + DARK_DEVIATION_PER_CONTRAST * rise
        return self._replace(offset_deviation=deviation).with_dark(self.dark + rise)

    def with_dark(self, dark: Floats) -> SceneEstimate:
        """Return the estimate with this dark object beside its contrast, scaled so that the land's mean stays."""
        ratio = (self.dark + self.contrast) / (dark + self.contrast)
        return self.changed(ratio, ratio * dark)

    @property
    def gain_deviation(self) -> float:
        """The standard deviation of ln(gain) in one band.

        It is as large as the bound, since the bound is of a sum over the bands, whose errors partly cancel.
        """
        return min(self.error, FREE_GAIN)


def scene_estimate(fit: RefinedFit, library: Floats, error: float) -> SceneEstimate:
    """Return the refined estimate, with the offset that is most probable once something else gives the gain."""
    gain, offset, from_scene = fit.estimate.gain, fit.estimate.offset, fit.hypothesis is None
    is_trusted = fit.calibrated is not None and fit.inference.chosen.basis is Basis.DECLARED and error < SCENE_ERROR
    own = SceneEstimate(
        fit.sample, fit.cover, library, gain, offset, error, np.zeros(len(gain)), from_scene, is_trusted
    )
    dark, per_contrast = _expected_dark_object(own)
    own = own.with_dark(dark) if from_scene else own
    # A calibration leaves little doubt of the short-wave infrared, which the aerosol hardly touches.
    fading = np.minimum(NEAR_INFRARED_NM / own.nm, 1) ** 2 if is_trusted else 1
    return own._replace(offset_deviation=fading * (DARK_DEVIATION + per_contrast * own.contrast))


def _expected_dark_object(estimate: SceneEstimate) -> tuple[Floats, Floats | float]:
    """Return the dark object's reflectance, and its standard deviation as a fraction of the contrast."""
    if not estimate.from_scene:
        return estimate.dark, BLACK_DEVIATION_PER_CONTRAST if estimate.is_trusted else estimate.gain_deviation
    if not estimate.sample.has_infrared:
        return DARK_REFLECTANCE + DARK_REFLECTANCE_PER_CONTRAST * estimate.contrast, DARK_DEVIATION_PER_CONTRAST
    not_water = 1 - np.interp(estimate.nm, DARK_FRACTION_EDGE_NM, (0, estimate.cover.open_water_probability))
    usual = estimate.dark / (estimate.dark + estimate.contrast)
    from_gap = PER_DARKNESS_GAP * _darkness_gap(estimate) * not_water
    fraction = np.clip(OF_USUAL_FRACTION * usual + from_gap, 0, LARGEST_FRACTION)
    deviation = np.interp(not_water, (0, 1), (BLACK_DEVIATION_PER_CONTRAST, DARK_DEVIATION_PER_CONTRAST))
    return estimate.contrast * fraction / (1 - fraction), deviation / (1 - fraction)


def _darkness_gap(estimate: SceneEstimate) -> float:
    """Return how far the pixels that are darkest overall lie above the dark object, in units of the contrast.

    It is near 0 where the same pixels are darkest in every channel, as deep shadow and water are, which are nearly
    black. Where each channel has its own darkest surface, all of them are fairly bright.
    """
    sample, cover = estimate.sample, estimate.cover
    dark = sample.dark_z @ sample.to_channels
    contrast = np.maximum(sample.mean_z(cover.land) @ sample.to_channels - dark, 1e-6)
    signal = ((sample.channel_z[:, sample.sound] - dark[:, None]) / contrast[:, None]).mean(axis=0)
    return max(float(signal[signal <= ranks.quantile(signal, DARKEST_SHARE)].mean()), 0)
