"""What the values are: as declared, in a usual scaling that the scene bears out, or unknown."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from quac_cli.engine.inputs import Acquisition
from quac_cli.engine.refined import hypotheses
from quac_cli.engine.refined.hypotheses import Hypothesis
from quac_cli.engine.refined.likelihood import Observation, contrast_ratio
from quac_cli.engine.refined.toa import ToaScaling, toa_scaling
from quac_cli.model import choices
from quac_cli.model.findings import Basis
from quac_cli.model.profile import Profile, Scaling

# Prior probabilities.
DN_PRIOR = 0.3  # among files that declare nothing
UNKNOWN_UNIT_PRIOR = 0.05  # likewise
SURFACE_REFLECTANCE_PRIOR = 0.15  # among files that hold reflectance
RESAMPLED_PRIOR = 0.03  # that a file delivered as integers is later stored with fractions

LARGEST_INTEGER_SCALE = 1e-3  # reflectance in finer steps than this is a vendor's way to store whole numbers
FARTHEST_CONTRAST_RATIO = 5.0  # a scaling this far from the in-scene estimate is not tried
CONVINCING_CONTRAST_RATIO = 1.5  # ...and one this near ends the search
FEWEST_CHANNELS_FOR_UNKNOWN_UNIT = 3
DOUBT_LOG_ODDS = 6.0  # against a declared calibration, to be worth a warning
POSSIBLE_MEAN_TOA = (0.04, 1.1)  # of a scene's mean, in its brightest channel
DARKEST_WATER_TOA = 0.004  # open water seen from low down is darker than any land

PLAIN_RADIANCE = Scaling("radiance", choices.WATTS, 1, (1,))


class Inference(NamedTuple):
    basis: Basis
    log_probability: float
    hypothesis: Hypothesis | None = None  # None for DN
    scaling_name: str = ""
    rival: Inference | None = None  # what the scene prefers to the declared calibration
    overruled: bool = False  # the declared calibration was impossible, and this replaces it

    @property
    def is_surface_reflectance(self) -> bool:
        return self.hypothesis is not None and self.hypothesis.atmospheres is None


def infer_scaling(seen: Observation, acquisition: Acquisition, profile: Profile) -> Inference:
    if acquisition.units == choices.DN:
        return Inference(Basis.SCENE, 0.0)
    search = _Search(seen, acquisition.sun_distance)
    scalings = candidate_scalings(profile, acquisition)
    if acquisition.units is None:
        return search.best(scalings, [] if acquisition.eight_bits else _radiance_shapes(scalings))
    return _check_declared(search, Scaling(acquisition.units, acquisition.units, 1, (1,)), scalings)


def candidate_scalings(profile: Profile, acquisition: Acquisition) -> list[Scaling]:
    """Eight bits hold a sensor's DN or a picture, and never physical units."""
    scalings = profile.scalings if acquisition.eight_bits else profile.common_scalings + profile.scalings
    if acquisition.whole_numbers:
        return list(scalings)
    return [replace(one, prior=one.prior * RESAMPLED_PRIOR) if _is_for_integers(one) else one for one in scalings]


def _is_for_integers(scaling: Scaling) -> bool:
    is_reflectance = scaling.units not in choices.WATTS_PER_UNIT
    return bool(scaling.edges_nm) or (is_reflectance and scaling.scale[0] < LARGEST_INTEGER_SCALE)


def _radiance_shapes(scalings: Sequence[Scaling]) -> list[Scaling]:
    """What may have been multiplied by an unknown number: plain radiance, or a sensor's stepped scaling of it."""
    return [PLAIN_RADIANCE, *(one for one in scalings if one.edges_nm and not any(one.offset))]


def _check_declared(search: _Search, stated: Scaling, scalings: Sequence[Scaling]) -> Inference:
    """The declared calibration stands, unless it is impossible. A far more probable scaling is named as its rival."""
    toa, sample = search.toa(stated), search.seen.sample
    declared = _most_probable(search.under(stated, Basis.DECLARED))
    rival = search.best([one for one in scalings if not search.toa(one).equals(toa)], [])
    mean_toa = float((toa.reflectance(sample.mean_value, search.seen.likely_cos_sun) @ sample.to_channels).max())
    possible = POSSIBLE_MEAN_TOA[0] < mean_toa < POSSIBLE_MEAN_TOA[1]
    if rival.log_probability - declared.log_probability < (DOUBT_LOG_ODDS if possible else 0):
        return declared
    # An odd scene fits no calibration well, so it takes a named rival to cast doubt on a possible one.
    if rival.basis is Basis.SCENE and DARKEST_WATER_TOA < mean_toa < POSSIBLE_MEAN_TOA[1]:
        return declared
    return declared._replace(rival=rival) if possible else rival._replace(overruled=True)


class _Search(NamedTuple):
    seen: Observation
    sun_distance: float

    def toa(self, scaling: Scaling) -> ToaScaling:
        return toa_scaling(scaling, self.seen.sample.bands.centres, self.seen.sunlight.irradiance, self.sun_distance)

    def best(self, scalings: Sequence[Scaling], radiance_shapes: Sequence[Scaling]) -> Inference:
        """The most probable of DN, the scalings, and radiance of these shapes in an unknown unit."""
        options = [Inference(Basis.SCENE, hypotheses.dn_log_likelihood(self.seen) + np.log(DN_PRIOR))]
        for scaling in scalings:
            if self._is_within(self.toa(scaling), FARTHEST_CONTRAST_RATIO):
                options += self.under(scaling, Basis.USUAL_SCALING)
        leader = _most_probable(options).hypothesis
        convinced = leader is not None and self._is_within(leader.scaling, CONVINCING_CONTRAST_RATIO)
        if not convinced and len(self.seen.sample.channel_nm) >= FEWEST_CHANNELS_FOR_UNKNOWN_UNIT:
            options += map(self._in_unknown_unit, radiance_shapes)
        return _most_probable(options)

    def under(self, scaling: Scaling, basis: Basis) -> list[Inference]:
        """The values as TOA values in this scaling and, if it is one of reflectance, as surface reflectance."""
        toa = self.toa(scaling)
        priors = [(hypotheses.through_atmosphere(self.seen, toa, self.seen.sun_elevation), scaling.prior)]
        if scaling.units == choices.REFLECTANCE:
            priors.append((hypotheses.without_atmosphere(self.seen, toa), scaling.prior * SURFACE_REFLECTANCE_PRIOR))
        return [Inference(basis, one.log_likelihood + np.log(prior), one, scaling.name) for one, prior in priors]

    def _in_unknown_unit(self, shape: Scaling) -> Inference:
        hypothesis = hypotheses.in_unknown_unit(self.seen, self.toa(shape))
        log_prior = np.log(UNKNOWN_UNIT_PRIOR * shape.prior)
        return Inference(Basis.UNKNOWN_UNIT, hypothesis.log_likelihood + log_prior, hypothesis)

    def _is_within(self, toa: ToaScaling, ratio: float) -> bool:
        return 1 / ratio < contrast_ratio(self.seen, toa) < ratio


def _most_probable(options: Sequence[Inference]) -> Inference:
    return max(options, key=lambda option: np.nan_to_num(option.log_probability, nan=-np.inf))
