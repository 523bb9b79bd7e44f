"""What is unknown of the values' meaning: the scaling, the sun, the user's slips and the misfit."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from quac_cli.engine.refined.absorptions import Absorptions
from quac_cli.engine.refined.candidates import Candidate
from quac_cli.engine.refined.fit import RefinedFit
from quac_cli.engine.refined.hypotheses import Hypothesis
from quac_cli.engine.refined.likelihood import Observation
from quac_cli.engine.statistics import probabilities
from quac_cli.model import findings
from quac_cli.model.arrays import Floats
from quac_cli.model.findings import Basis, Fact, Finding, Uncertainty
from quac_cli.model.geometry import SunSource

INFERRED_SCALING_ERROR = 0.14  # scalings resemble each other, and a sensor's gains drift
INFERRED_WITH_SUN_ERROR = 0.08  # an estimated sun takes up the part that all bands share
INFERRED_OVER_WATER_ERROR = 0.8  # no land bears the scaling out, and a small error in it outweighs the water
UNKNOWN_UNIT_ERROR = 0.33
SUN_ERROR_PER_DEVIATION = 1.2  # of ln cos(sun zenith)
LEAST_SUN_DEVIATION = 0.09  # the posterior's own is too narrow by this, since aerosol and sun trade against each other
COMPUTED_SUN_ERRORS = {SunSource.OVERPASS: 0.04, SunSource.UNSURE_TIME: 0.2}
ERROR_AT_MISFIT_LIMIT = 0.3
UNBOUNDED = 1.0  # where nothing can be vouched for
RIVAL_PROBABILITY = 0.1  # the bound covers all rivals but the farthest, which together have this probability
TEST_SIGNALS = np.array([0.3, 1.0, 1.7])[:, None]  # above the dark object, in units of the contrast


def calibration_uncertainties(fit: RefinedFit) -> Iterator[Uncertainty]:
    chosen, sun_error = fit.inference.chosen, _sun_error(fit.hypothesis)
    yield Uncertainty(sun_error, Fact.SUN_UNKNOWN)
    if fit.hypothesis and fit.hypothesis.scaling.needs_sun:
        yield Uncertainty(COMPUTED_SUN_ERRORS.get(fit.seen.sun_source, 0), Fact.COMPUTED_SUN_DOUBTED)
    yield from _rivals(fit)
    yield from _explained(fit, _misfit(fit))
    if fit.inference.overruled:
        yield Uncertainty(INFERRED_SCALING_ERROR, Fact.CALIBRATION_SET_ASIDE)
    if chosen.basis is Basis.UNKNOWN_UNIT:
        yield Uncertainty(UNKNOWN_UNIT_ERROR, Fact.SCALE_FROM_SCENE)
    if chosen.basis is Basis.USUAL_SCALING and chosen.scaling and not chosen.is_surface_reflectance:
        over_land = INFERRED_WITH_SUN_ERROR if sun_error else INFERRED_SCALING_ERROR
        error = np.interp(chosen.water_probability, (0, 1), (over_land, INFERRED_OVER_WATER_ERROR))
        yield Uncertainty(float(error), findings.ScalingInferred(chosen.scaling.name))


def _sun_error(hypothesis: Hypothesis | None) -> float:
    if hypothesis is None or not hypothesis.scaling.needs_sun or not hypothesis.sun_log_deviation:
        return 0.0
    return SUN_ERROR_PER_DEVIATION * float(np.hypot(hypothesis.sun_log_deviation, LEAST_SUN_DEVIATION))


def _misfit(fit: RefinedFit) -> Iterator[Uncertainty]:
    if fit.seen.absorptions is Absorptions.MISPLACED:
        yield Uncertainty(UNBOUNDED, Fact.ABSORPTIONS_MISPLACED)
    if misfit := fit.inference.chosen.misfit:
        yield Uncertainty(_misfit_error(misfit.path.of_limit), Fact.PATH_MISFIT)
        yield Uncertainty(_misfit_error(misfit.ground.of_limit), findings.GroundMisfit(misfit.worst_nm))
        yield Uncertainty(UNBOUNDED * misfit.absorptions, Fact.ABSORPTIONS_ABSENT)


def _explained(fit: RefinedFit, parts: Iterable[Uncertainty]) -> Iterator[Uncertainty]:
    """Where a slip fits better than what was declared, it is the cause to name, and the misfit only its symptom."""
    better = fit.inference.better_rival
    cause = Fact.ABSORPTIONS_MISPLACED if fit.seen.absorptions is Absorptions.MISPLACED else better and better.slip
    return (part._replace(reason=cause or part.reason) for part in parts)


def _misfit_error(of_limit: float) -> float:
    """Negligible for the distances of sound scenes, and steep from the limit on."""
    return float(np.fmin(ERROR_AT_MISFIT_LIMIT * of_limit**3, UNBOUNDED))


def _rivals(fit: RefinedFit) -> Iterator[Uncertainty]:
    """Eq. 27: the 90th percentile, by the rivals' probabilities, of the error if a rival were the truth."""
    chosen, rivals = fit.inference.chosen, fit.inference.rivals
    weights = probabilities(np.array([one.log_probability for one in (*rivals, chosen)]))[:-1]
    errors = np.array([_error_if_true(fit.seen, chosen, rival) for rival in rivals])
    farthest_first = np.argsort(-errors, kind="stable")
    covered = np.flatnonzero(np.cumsum(weights[farthest_first]) > RIVAL_PROBABILITY)
    if len(covered):
        named = max(farthest_first[: covered[0] + 1], key=lambda rival: weights[rival])
        yield Uncertainty(float(errors[farthest_first[covered[0]]]), _account(rivals[named]))


def _account(rival: Candidate) -> Finding:
    if rival.is_surface_reflectance:
        return Fact.MAYBE_CORRECTED
    return rival.slip or Fact.SCALING_AMBIGUOUS


def _error_if_true(seen: Observation, chosen: Candidate, rival: Candidate) -> float:
    if isinstance(rival.slip, findings.BandsReordered):
        return UNBOUNDED
    ours, theirs = _test_reflectances(seen, chosen), _test_reflectances(seen, rival)
    return float(np.abs(ours - theirs).sum() / max(np.abs(theirs).sum(), 1e-9))


def _test_reflectances(seen: Observation, candidate: Candidate) -> Floats:
    """(3, channels): what the candidate makes of a dark, a mean and a bright pixel."""
    contrast: Floats
    if hypothesis := candidate.hypothesis:
        dark_object = hypothesis.posterior @ hypothesis.surface.dark_object
        contrast = hypothesis.posterior @ hypothesis.surface.contrast
    else:
        line = seen.in_scene
        dark_object = np.nan_to_num(line.gain * (seen.sample.dark_value - line.offset)) @ seen.sample.to_channels
        contrast = line.contrast
    return np.asarray(dark_object + TEST_SIGNALS * contrast)
