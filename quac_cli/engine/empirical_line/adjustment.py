"""Adjusting an estimate to known reflectance: what a reference or targets are given, and what they give back."""

from __future__ import annotations

import math
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple, Protocol

import numpy as np

from quac_cli.engine.estimate import Estimate
from quac_cli.engine.inputs import Inputs, SceneSet
from quac_cli.engine.refined.cover import Cover
from quac_cli.engine.refined.fit import RefinedFit
from quac_cli.engine.refined.sample import Sample
from quac_cli.engine.uncertainty.parts import SCENE_ERROR, channel_reflectance, visible_faults
from quac_cli.engine.uncertainty.verdict import MODEL_ERROR
from quac_cli.messages import reasons
from quac_cli.model.arrays import Floats, Mask
from quac_cli.model.bands import Bands
from quac_cli.model.empirical_line import ReferenceFit, TargetsFit
from quac_cli.model.findings import Basis, Finding, Uncertainty, WrongBandOrder

FAINTEST_CONTRAST = 1e-4  # reflectance
FAR_FROM_SCENE = (1.3, 2.2)  # in the scene's error bounds: between these, doubt of the known reflectance grows
DARK_MARGIN = 0.03  # reflectance: it keeps the ratio of two dark values from meaning much


class ScaleBasis(Enum):
    """What an estimate's scale rests on.

    The value is the least error that the estimate is granted where a known reflectance disagrees with it.
    """

    GUESS = SCENE_ERROR
    CALIBRATION = 0.1
    KNOWN_REFLECTANCE = 0.06


class SceneEstimate(NamedTuple):
    """The scene as one estimate shows it: reflectance = gain × (value − offset). A band without signal has NaN."""

    sample: Sample
    cover: Cover
    library: Floats
    gain: Floats
    offset: Floats
    error: float  # the bound of this estimate, a fraction
    from_scene: bool  # no sun or atmosphere gave it its shape, so each band has an error of its own
    scale_basis: ScaleBasis

    @property
    def bands(self) -> Bands:
        """The good bands."""
        return self.sample.bands

    @property
    def known(self) -> Mask:
        """A mask of the bands that have a gain and an offset."""
        return np.asarray(np.isfinite(self.gain * self.offset) & (self.gain > 0))

    @property
    def dark(self) -> Floats:
        """The dark object's reflectance."""
        return self.reflectance(self.sample.dark_value)

    @property
    def contrast(self) -> Floats:
        """The land's mean reflectance above the dark object's."""
        return np.maximum(self.mean_of(self.cover.land) - self.dark, FAINTEST_CONTRAST)

    def mean_of(self, pixels: Mask) -> Floats:
        """Return the mean reflectance of some of the sample's pixels."""
        return self.reflectance(self.sample.values(self.sample.mean_z(pixels)))

    def reflectance(self, values: Floats) -> Floats:
        """Turn values (..., bands) into reflectance, which is 0 in a band without signal."""
        return np.where(self.known, self.gain * (values - self.offset), 0)

    def changed(self, ratio: Floats, dark: Floats) -> SceneEstimate:
        """Return the estimate with its contrast multiplied by `ratio`, and its dark object at `dark`."""
        gain = self.gain * ratio
        return self._replace(gain=gain, offset=self.sample.dark_value - dark / gain)

    def deviations(self, shown: Floats, known: Floats) -> Floats:
        """Return how far the reflectance that it shows is from a known one, in units of its error bound."""
        log_ratio = np.log((np.maximum(shown, 0) + DARK_MARGIN) / (np.maximum(known, 0) + DARK_MARGIN))
        return np.asarray(log_ratio / max(self.error, self.scale_basis.value))

    def confirming(self, earlier: SceneEstimate, error: float) -> SceneEstimate:
        """Return the estimate with the error that an adjustment leaves.

        Where it bears the earlier estimate out, both bounds count, and the error is smaller than either.
        """
        ours, theirs = (np.array([one.dark, one.dark + one.contrast]) for one in (self, earlier))
        if np.abs(ours - theirs).sum() <= earlier.error * np.abs(ours).sum():
            own = math.sqrt(max(earlier.error**2 - MODEL_ERROR**2, 1e-9))
            error *= own / math.hypot(own, error)
        return self._replace(error=error)


class Adjustment(NamedTuple):
    """What came of adjusting an estimate to one reference, or to one set of targets."""

    estimate: SceneEstimate  # its error is what the adjustment leaves open
    fit: ReferenceFit | TargetsFit
    reason: Finding  # for that error
    doubts: tuple[Uncertainty, ...] = ()  # signs that the known reflectance itself, or its use, is wrong
    confirms_bands: bool = False  # it shows that the bands are in the right order


class KnownReflectance(Protocol):
    """A source of known reflectance: a reference image, or targets. The pipeline implements it, and reads its files."""

    def adjust(self, pixels: SceneSet, estimate: SceneEstimate) -> Adjustment:
        """Read the scenes where the reflectance is known, and adjust the estimate to it."""


def adjust_in_turn(
    inputs: Inputs, fit: RefinedFit, parts: Sequence[Uncertainty], sources: Sequence[KnownReflectance]
) -> tuple[Estimate, list[Uncertainty], tuple[Adjustment, ...]]:
    """Adjust the refined estimate to each source in turn.

    Return the final estimate, the parts of its error bound, and each adjustment. `parts` are those of the scene's own
    bound, of which only what no straight line can mend is left.
    """
    current = _scene_estimate(fit, inputs.library, parts)
    adjustments = []
    for source in sources:
        adjustment = source.adjust(inputs.scene_set, current)
        adjustments.append(adjustment)
        error = math.hypot(MODEL_ERROR, adjustment.estimate.error)
        current = adjustment.estimate._replace(error=error, from_scene=False, scale_basis=ScaleBasis.KNOWN_REFLECTANCE)
    estimate = fit.estimate._replace(gain=current.gain, offset=current.offset)

    left = [Uncertainty(adjustments[-1].estimate.error, adjustments[-1].reason)]
    left += [doubt for adjustment in adjustments for doubt in adjustment.doubts]
    left += visible_faults(fit, channel_reflectance(fit.sample, estimate), trusts_scale=True)
    # With wrong wavelengths, the bands were matched wrongly with the known reflectance too.
    left += [part for part in parts if reasons.wrong_wavelengths.matches(part.reason)]
    if not any(adjustment.confirms_bands for adjustment in adjustments):
        left += [part for part in parts if isinstance(part.reason, WrongBandOrder)]
    return estimate, left, tuple(adjustments)


def _scene_estimate(fit: RefinedFit, library: Floats, parts: Sequence[Uncertainty]) -> SceneEstimate:
    """Return the refined estimate as the first adjustment starts from it."""
    is_declared = fit.calibrated is not None and fit.inference.chosen.basis is Basis.DECLARED
    return SceneEstimate(
        fit.sample,
        fit.cover,
        library,
        fit.estimate.gain,
        fit.estimate.offset,
        error=math.hypot(MODEL_ERROR, *(part.error for part in parts)),
        from_scene=fit.hypothesis is None,
        scale_basis=ScaleBasis.CALIBRATION if is_declared else ScaleBasis.GUESS,
    )
