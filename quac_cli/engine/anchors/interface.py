"""What an anchor is given, and what it gives back."""

from __future__ import annotations

import math
from enum import Enum
from typing import NamedTuple, Protocol

import numpy as np

from quac_cli.engine.inputs import Mosaic
from quac_cli.engine.refined.cover import Cover
from quac_cli.engine.refined.sample import Sample
from quac_cli.engine.uncertainty.scene import SCENE_ERROR
from quac_cli.engine.verdict import MODEL_ERROR
from quac_cli.model.arrays import Flags, Floats
from quac_cli.model.bands import Bands
from quac_cli.model.findings import Finding, Uncertainty
from quac_cli.model.ties import ReferenceFit, TargetsFit

FAINTEST_CONTRAST = 1e-4  # reflectance
FAR_FROM_SCENE = (1.3, 2.2)  # in the scene's error bounds: between these, doubt of an anchor comes to count in full
DARK_MARGIN = 0.03  # reflectance: it keeps the ratio of two dark values from meaning much


class Footing(Enum):
    """What an estimate's scale rests on. The value is the least error that it is granted when an anchor disagrees."""

    GUESS = SCENE_ERROR
    CALIBRATION = 0.1
    ANCHOR = 0.06


class Ground(NamedTuple):
    """The scene as one estimate shows it: reflectance = gain × (value − offset). A band without signal has NaN."""

    sample: Sample
    cover: Cover
    library: Floats
    gain: Floats
    offset: Floats
    error: float  # the bound of this estimate, a fraction
    from_scene: bool  # no sun or atmosphere gave it its shape, so each band has an error of its own
    footing: Footing

    @property
    def bands(self) -> Bands:
        return self.sample.bands

    @property
    def known(self) -> Flags:
        return np.asarray(np.isfinite(self.gain * self.offset) & (self.gain > 0))

    @property
    def dark(self) -> Floats:
        """The dark object's reflectance."""
        return self.reflectance(self.sample.dark_value)

    @property
    def contrast(self) -> Floats:
        """The land's mean reflectance above the dark object's."""
        return np.maximum(self.mean_of(self.cover.land) - self.dark, FAINTEST_CONTRAST)

    def mean_of(self, pixels: Flags) -> Floats:
        return self.reflectance(self.sample.values(self.sample.mean_z(pixels)))

    def reflectance(self, values: Floats) -> Floats:
        """0 in a band without signal."""
        return np.where(self.known, self.gain * (values - self.offset), 0)

    def changed(self, ratio: Floats, dark: Floats) -> Ground:
        """With its contrast multiplied by `ratio`, and the dark object at this reflectance."""
        gain = self.gain * ratio
        return self._replace(gain=gain, offset=self.sample.dark_value - dark / gain)

    def deviations(self, shown: Floats, known: Floats) -> Floats:
        """How far the reflectance that it shows is from a known one, in units of its own error bound."""
        log_ratio = np.log((np.maximum(shown, 0) + DARK_MARGIN) / (np.maximum(known, 0) + DARK_MARGIN))
        return np.asarray(log_ratio / max(self.error, self.footing.value))

    def confirming(self, earlier: Ground, error: float) -> Ground:
        """With the error that an anchor leaves. Where it bears the earlier estimate out, both bounds count."""
        ours, theirs = (np.array([one.dark, one.dark + one.contrast]) for one in (self, earlier))
        if np.abs(ours - theirs).sum() <= earlier.error * np.abs(ours).sum():
            own = math.sqrt(max(earlier.error**2 - MODEL_ERROR**2, 1e-9))
            error *= own / math.hypot(own, error)
        return self._replace(error=error)


class Tie(NamedTuple):
    ground: Ground  # its error is what the anchor leaves open
    fit: ReferenceFit | TargetsFit
    reason: Finding  # for that error
    doubts: tuple[Uncertainty, ...] = ()  # signs that the anchor itself, or its use, is wrong
    confirms_bands: bool = False  # it shows that the bands are in the right order


class Anchor(Protocol):
    def tie(self, pixels: Mosaic, ground: Ground) -> Tie:
        """Read what the anchor needs of the scene, and mend the estimate by it."""
