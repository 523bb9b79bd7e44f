"""A candidate is one account of what the values are, with its probability before normalisation."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from quac_cli.engine.atmosphere.grid import TYPICAL_SUN_ELEVATION
from quac_cli.engine.inputs import Acquisition
from quac_cli.engine.refined import hypotheses
from quac_cli.engine.refined.absolute_fit import Misfit, misfit
from quac_cli.engine.refined.digital_numbers import dn_log_likelihood
from quac_cli.engine.refined.hypotheses import Hypothesis
from quac_cli.engine.refined.likelihood import Observation, contrast_ratio
from quac_cli.engine.refined.toa import ToaScaling, toa_scaling
from quac_cli.model import choices
from quac_cli.model.findings import Basis, Finding
from quac_cli.model.profile import Scaling

# Prior probabilities.
DN_PRIOR = 0.3  # among files that declare nothing
UNKNOWN_UNIT_PRIOR = 0.05  # likewise
SURFACE_REFLECTANCE_PRIOR = 0.15  # among files that hold reflectance

TRIED_MEAN_TOA = (0.01, 1.5)  # of the scene's mean in its brightest channel: beyond these, a scaling is not tried
CONVINCING_CONTRAST_RATIO = 1.5  # a scaling this near to the in-scene estimate ends the search
FARTHEST_CONTRAST_RATIO = 4.0  # from it, in a quick search
FARTHEST_TRIED_RATIO = 6.0  # and in a full one
FEWEST_CHANNELS_FOR_UNKNOWN_UNIT = 3

PLAIN_RADIANCE = Scaling("radiance", choices.WATTS, 1, (1,))


class Candidate(NamedTuple):
    basis: Basis
    log_probability: float
    water_probability: float = 0.0  # that the scene is open water
    scaling: Scaling | None = None  # None for DN
    hypothesis: Hypothesis | None = None  # likewise
    misfit: Misfit | None = None  # once it has been tested
    slip: Finding | None = None  # the user's slip that it supposes

    @property
    def is_surface_reflectance(self) -> bool:
        return self.hypothesis is not None and self.hypothesis.grid is None

    def times(self, prior: float) -> Candidate:
        return self._replace(log_probability=self.log_probability + np.log(prior))

    @property
    def fits(self) -> bool:
        return self.misfit is None or not self.misfit.fails

    def tested(self, seen: Observation) -> Candidate:
        """With its test of absolute fit, and the probability that this leaves it."""
        if self.hypothesis is None or self.misfit:
            return self
        found = misfit(seen, self.hypothesis)
        return self._replace(misfit=found, log_probability=self.log_probability - found.log_penalty)


def by_probability(candidates: Iterable[Candidate]) -> list[Candidate]:
    """The most probable first, without those that have no probability."""
    return sorted((one for one in candidates if np.isfinite(one.log_probability)), key=lambda one: -one.log_probability)


class Search(NamedTuple):
    """Makes the candidates for one observation."""

    seen: Observation
    acquisition: Acquisition

    def toa(self, scaling: Scaling) -> ToaScaling:
        return toa_scaling(
            scaling, self.seen.sample.bands.centres, self.seen.sunlight.irradiance, self.acquisition.sun_distance
        )

    def mean_toa(self, scaling: Scaling) -> float:
        """The scene's mean TOA reflectance in its brightest channel."""
        sample = self.seen.sample
        return float(
            (self.toa(scaling).reflectance(sample.mean_value, self.seen.likely_cos_sun) @ sample.to_channels).max()
        )

    def as_dn(self) -> Candidate:
        log_likelihood, water_probability = dn_log_likelihood(self.seen, self.acquisition.whole_numbers)
        return Candidate(Basis.SCENE, log_likelihood, water_probability).times(DN_PRIOR)

    def as_toa(self, scaling: Scaling, basis: Basis, sun_elevation: float | None) -> Candidate:
        return _candidate(basis, scaling, hypotheses.through_atmosphere(self.seen, self.toa(scaling), sun_elevation))

    def under(self, scaling: Scaling, basis: Basis) -> list[Candidate]:
        """The values as TOA values in this scaling and, if it is one of reflectance, as surface reflectance."""
        found = []
        if scaling.units != choices.SURFACE_REFLECTANCE:
            found.append(self.as_toa(scaling, basis, self.seen.sun_elevation))
        if scaling.units in (choices.REFLECTANCE, choices.SURFACE_REFLECTANCE):
            surface = _candidate(basis, scaling, hypotheses.without_atmosphere(self.seen, self.toa(scaling)))
            found.append(surface.times(SURFACE_REFLECTANCE_PRIOR) if found else surface)
        return found

    def usual(self, scalings: Sequence[Scaling]) -> list[Candidate]:
        tried = filter(self._is_worth_trying, scalings)
        return [candidate for scaling in tried for candidate in self.under(scaling, Basis.USUAL_SCALING)]

    def _is_worth_trying(self, scaling: Scaling) -> bool:
        """It makes the scene possible, and leaves it about the contrast of land or the faint one of water."""
        if not TRIED_MEAN_TOA[0] < self.mean_toa(scaling) < TRIED_MEAN_TOA[1]:
            return False
        ratio = contrast_ratio(self.seen, self.toa(scaling))
        return ratio < FARTHEST_TRIED_RATIO and (ratio > 1 / FARTHEST_TRIED_RATIO or self._falls_like_water(scaling))

    def _falls_like_water(self, scaling: Scaling) -> bool:
        """Over water, the path reflectance makes the blue the brightest channel."""
        sample = self.seen.sample
        mean_toa = self.toa(scaling).reflectance(sample.mean_value) @ sample.to_channels
        return bool(mean_toa[0] >= mean_toa[-1] and mean_toa.argmax() < len(mean_toa) / 2)

    def as_usual_land(self, scalings: Sequence[Scaling]) -> list[Candidate]:
        """A quick search: only TOA values near the scene's own absolute scale, under one sun."""
        sun_elevation = self.seen.sun_elevation or TYPICAL_SUN_ELEVATION
        toa = [one for one in scalings if one.units != choices.SURFACE_REFLECTANCE]
        near = [one for one in toa if self._is_within(self.toa(one), FARTHEST_CONTRAST_RATIO)]
        return [self.as_toa(scaling, Basis.USUAL_SCALING, sun_elevation) for scaling in near]

    def in_unknown_units(self, scalings: Sequence[Scaling]) -> list[Candidate]:
        """Plain radiance, or a sensor's stepped scaling of it, times an unknown number."""
        if len(self.seen.sample.channel_nm) < FEWEST_CHANNELS_FOR_UNKNOWN_UNIT:
            return []
        found = []
        for shape in (PLAIN_RADIANCE, *(one for one in scalings if one.edges_nm and not any(one.offset))):
            hypothesis, factor = hypotheses.in_unknown_unit(self.seen, self.toa(shape))
            scaling = replace(shape, scale=tuple(factor * part for part in shape.scale))
            found.append(_candidate(Basis.UNKNOWN_UNIT, scaling, hypothesis).times(UNKNOWN_UNIT_PRIOR))
        return found

    def is_convincing(self, candidate: Candidate) -> bool:
        """Its absolute scale is so near to the scene's own that an unknown unit could add nothing."""
        hypothesis = candidate.hypothesis
        return hypothesis is not None and self._is_within(hypothesis.scaling, CONVINCING_CONTRAST_RATIO)

    def _is_within(self, toa: ToaScaling, ratio: float) -> bool:
        return 1 / ratio < contrast_ratio(self.seen, toa) < ratio


def _candidate(basis: Basis, scaling: Scaling, hypothesis: Hypothesis) -> Candidate:
    return Candidate(basis, hypothesis.log_likelihood, hypothesis.water_probability, scaling, hypothesis).times(
        scaling.prior
    )
