"""Candidates: the accounts of what the values are, each with its probability before normalisation."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

import numpy as np

from quac_cli.engine.atmosphere.grid import TYPICAL_SUN_ELEVATION
from quac_cli.engine.atmosphere.sunlight import ToaScaling, toa_scaling
from quac_cli.engine.inputs import Acquisition
from quac_cli.engine.refined.absolute_fit import Misfit, misfit
from quac_cli.engine.refined.hypotheses import (
    Hypothesis,
    dn_log_likelihood,
    in_unknown_unit,
    through_atmosphere,
    without_atmosphere,
)
from quac_cli.engine.refined.likelihood import Observation, contrast_ratio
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
    """One account of what the values are."""

    basis: Basis
    log_probability: float
    water_probability: float = 0.0  # that the scene is open water
    scaling: Scaling | None = None  # None for DN
    hypothesis: Hypothesis | None = None  # likewise
    misfit: Misfit | None = None  # once it has been tested
    suspicion: Finding | None = None  # the declaration error that it supposes

    @property
    def is_surface_reflectance(self) -> bool:
        """Whether it takes the values to be corrected already."""
        return self.hypothesis is not None and self.hypothesis.grid is None

    def times(self, prior: float) -> Self:
        """Return the candidate with its probability multiplied by this."""
        return self._replace(log_probability=self.log_probability + np.log(prior))

    @property
    def fits(self) -> bool:
        """Whether it has not failed its test of absolute fit."""
        return self.misfit is None or not self.misfit.fails

    def tested(self, observation: Observation) -> Self:
        """Return the candidate with its test of absolute fit, and the probability that this leaves it."""
        if self.hypothesis is None or self.misfit:
            return self
        found = misfit(observation, self.hypothesis)
        return self._replace(misfit=found, log_probability=self.log_probability - found.log_penalty)


class CandidateSearch(NamedTuple):
    """The maker of the candidates for one observation."""

    observation: Observation
    acquisition: Acquisition

    def toa(self, scaling: Scaling) -> ToaScaling:
        """Return the line from the scene's values to TOA reflectance that a scaling implies."""
        nm, irradiance = self.observation.sample.bands.centres, self.observation.sunlight.irradiance
        return toa_scaling(scaling, nm, irradiance, self.acquisition.sun_distance)

    def mean_toa(self, toa: ToaScaling) -> float:
        """Return the scene's mean TOA reflectance in its brightest channel."""
        sample = self.observation.sample
        mean = toa.reflectance(sample.mean_value, self.observation.likely_cos_sun)
        return float((mean @ sample.to_channels).max())

    def as_dn(self) -> Candidate:
        """Take the values as digital numbers, which leaves the estimate from the scene alone."""
        log_likelihood, water_probability = dn_log_likelihood(self.observation, self.acquisition.whole_numbers)
        return Candidate(Basis.SCENE, log_likelihood, water_probability).times(DN_PRIOR)

    def as_toa(self, scaling: Scaling, basis: Basis, sun_elevation: float | None) -> Candidate:
        """Take the values as TOA values in this scaling."""
        hypothesis = through_atmosphere(self.observation, self.toa(scaling), sun_elevation)
        return _candidate(basis, scaling, hypothesis)

    def under(self, scaling: Scaling, basis: Basis) -> list[Candidate]:
        """Take the values as TOA values in this scaling and, if it is one of reflectance, as corrected."""
        found = []
        if scaling.units != choices.SURFACE_REFLECTANCE:
            found.append(self.as_toa(scaling, basis, self.observation.sun_elevation))
        if scaling.units in (choices.REFLECTANCE, choices.SURFACE_REFLECTANCE):
            surface = _candidate(basis, scaling, without_atmosphere(self.observation, self.toa(scaling)))
            found.append(surface.times(SURFACE_REFLECTANCE_PRIOR) if found else surface)
        return found

    def usual(self, scalings: Sequence[Scaling]) -> list[Candidate]:
        """Return the candidates under each of these usual scalings that is worth trying."""
        tried = filter(self._is_worth_trying, scalings)
        return [candidate for scaling in tried for candidate in self.under(scaling, Basis.USUAL_SCALING)]

    def _is_worth_trying(self, scaling: Scaling) -> bool:
        """Tell whether a scaling makes the scene possible, with about the contrast of land or of water."""
        toa = self.toa(scaling)
        if not TRIED_MEAN_TOA[0] < self.mean_toa(toa) < TRIED_MEAN_TOA[1]:
            return False
        ratio = contrast_ratio(self.observation, toa)
        return ratio < FARTHEST_TRIED_RATIO and (ratio > 1 / FARTHEST_TRIED_RATIO or self._falls_like_water(toa))

    def _falls_like_water(self, toa: ToaScaling) -> bool:
        """Tell whether the scene is brightest towards the blue, as the path reflectance makes water."""
        sample = self.observation.sample
        mean_toa = toa.reflectance(sample.mean_value) @ sample.to_channels
        return bool(mean_toa[0] >= mean_toa[-1] and mean_toa.argmax() < len(mean_toa) / 2)

    def as_usual_land(self, scalings: Sequence[Scaling]) -> list[Candidate]:
        """Search quickly: only for TOA values near the scene's own absolute scale, under one sun.

        A lone scaling is tried however far off it is.
        """
        sun_elevation = self.observation.sun_elevation or TYPICAL_SUN_ELEVATION
        toa = [one for one in scalings if one.units != choices.SURFACE_REFLECTANCE]
        near = [one for one in toa if len(toa) == 1 or self._is_within(self.toa(one), FARTHEST_CONTRAST_RATIO)]
        return [self.as_toa(scaling, Basis.USUAL_SCALING, sun_elevation) for scaling in near]

    def in_unknown_units(self, scalings: Sequence[Scaling]) -> list[Candidate]:
        """Take the values as an unknown multiple of radiance, or of a sensor's stepped scaling of it."""
        if len(self.observation.sample.channel_nm) < FEWEST_CHANNELS_FOR_UNKNOWN_UNIT:
            return []
        found = []
        for shape in (PLAIN_RADIANCE, *(one for one in scalings if one.edges_nm and not any(one.offset))):
            hypothesis, factor = in_unknown_unit(self.observation, self.toa(shape))
            scaling = shape._replace(scale=tuple(factor * part for part in shape.scale))
            found.append(_candidate(Basis.UNKNOWN_UNIT, scaling, hypothesis).times(UNKNOWN_UNIT_PRIOR))
        return found

    def is_convincing(self, candidate: Candidate) -> bool:
        """Tell whether a candidate's scale is so near the scene's own that an unknown unit adds nothing."""
        hypothesis = candidate.hypothesis
        return hypothesis is not None and self._is_within(hypothesis.scaling, CONVINCING_CONTRAST_RATIO)

    def _is_within(self, toa: ToaScaling, ratio: float) -> bool:
        """Tell whether a scaling gives the in-scene contrast, to within this ratio either way."""
        return 1 / ratio < contrast_ratio(self.observation, toa) < ratio


def by_probability(candidates: Iterable[Candidate]) -> list[Candidate]:
    """Sort candidates with the most probable first, and drop those that have no probability."""
    return sorted((one for one in candidates if np.isfinite(one.log_probability)), key=lambda one: -one.log_probability)


def _candidate(basis: Basis, scaling: Scaling, hypothesis: Hypothesis) -> Candidate:
    """Make a candidate of a hypothesis, with its scaling's prior probability."""
    candidate = Candidate(basis, hypothesis.log_likelihood, hypothesis.water_probability, scaling, hypothesis)
    return candidate.times(scaling.prior)
