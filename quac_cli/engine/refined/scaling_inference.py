"""Recognising what the values are: as declared, in a usual scaling that fits the scene, or unknown."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from quac_cli.engine.atmosphere.gases import Absorptions
from quac_cli.engine.inputs import Acquisition
from quac_cli.engine.refined.absolute_fit import shows_surface
from quac_cli.engine.refined.candidates import Candidate, CandidateSearch, by_probability
from quac_cli.engine.refined.declaration_errors import (
    ONE_OFF_PRIOR,
    ORDER_PRIOR,
    Observe,
    band_gain_errors,
    band_orders,
    bands_one_off,
    calibration_errors,
    unexplained,
    with_bands,
)
from quac_cli.engine.refined.in_scene import LIKELY_VEGETATION
from quac_cli.engine.refined.likelihood import Observation
from quac_cli.model import choices
from quac_cli.model.bands import Bands
from quac_cli.model.findings import Basis, DeclarationError, WrongCalibration
from quac_cli.model.profile import Profile, Scaling
from quac_cli.model.spectral_regions import VISIBLE_END_NM

RESAMPLED_PRIOR = 0.03  # that a file delivered as integers is later stored with fractions
VENDOR_ERROR_ODDS = 0.01  # of an error in a vendor's metadata, beside one in flags or a header
MARKED_SURFACE_ODDS = 1000.0  # for surface reflectance, where the file says that it holds it

LARGEST_INTEGER_SCALE = 1e-3  # reflectance in finer steps than this is a vendor's way to store whole numbers
POSSIBLE_MEAN_TOA = (0.04, 1.1)  # of a scene's mean, in its brightest channel
DARKEST_WATER_TOA = 0.004  # open water under a low sensor is darker than any land
NEGLIGIBLE_LOG_ODDS = 5.0
DOUBTFUL_LOG_PENALTY = 2.0  # from here on, other bands and one band's gain are tried


class Inference(NamedTuple):
    """What the values are taken to be, and what else they may be."""

    chosen: Candidate
    alternatives: tuple[Candidate, ...] = ()  # the others that fit, the most probable first
    overruled: bool = False  # the declared calibration was impossible, and the chosen one replaces it

    @property
    def better_alternative(self) -> Candidate | None:
        """The most probable alternative, if it is more so than the chosen one."""
        return next((one for one in self.alternatives if one.log_probability > self.chosen.log_probability), None)

    @property
    def preferred_to_declared(self) -> Candidate | None:
        """The scaling that replaced the declared one, or that the scene makes far more probable."""
        if self.overruled:
            return self.chosen
        better = self.better_alternative
        if better is None or not isinstance(better.suspicion, WrongCalibration):
            return None
        is_far_better = better.log_probability > self.chosen.log_probability + NEGLIGIBLE_LOG_ODDS
        return better if is_far_better and better.suspicion.error is DeclarationError.OTHER_SCALING else None


def infer_scaling(observation: Observation, observe: Observe, acquisition: Acquisition, profile: Profile) -> Inference:
    """Check the declared calibration, or find the most probable scaling where none is declared.

    Other bands than the stated ones are tried as alternatives. `observe` gives the scene with such bands.
    """
    search = CandidateSearch(observation, acquisition)
    scalings = _candidate_scalings(profile, acquisition)
    if acquisition.units == choices.DN:
        return Inference(search.as_dn())
    if acquisition.units is None:
        inference = _infer(search, scalings)
    else:
        stated = Scaling(acquisition.units, acquisition.units, 1, (1,))
        inference = _check_declared(search, stated, scalings)
        scalings = [stated]
    if acquisition.vendor_calibration:
        return inference
    more = _with_other_bands(search, observe, scalings, inference.chosen)
    return inference._replace(alternatives=tuple(by_probability([*inference.alternatives, *more])))


def kept_scaling(observation: Observation, earlier: Inference | None, acquisition: Acquisition) -> Inference | None:
    """Keep the scaling that fitted before a local correction, or return None if it must be inferred anew.

    A local correction's own errors are no evidence against it.
    """
    if earlier is None or earlier.better_alternative:
        return None
    before = earlier.chosen
    if before.scaling is None or before.is_surface_reflectance or before.basis is Basis.UNKNOWN_UNIT or not before.fits:
        return None
    chosen = CandidateSearch(observation, acquisition).as_toa(before.scaling, before.basis, observation.sun_elevation)
    return Inference(chosen._replace(misfit=before.misfit), overruled=earlier.overruled)


def _candidate_scalings(profile: Profile, acquisition: Acquisition) -> list[Scaling]:
    """List the scalings to try. Eight bits hold a sensor's own DN or a picture, and never common units."""
    scalings = profile.scalings if acquisition.eight_bits else profile.common_scalings + profile.scalings
    if acquisition.whole_numbers:
        return list(scalings)
    return [one._replace(prior=one.prior * RESAMPLED_PRIOR) if _is_for_integers(one) else one for one in scalings]


def _is_for_integers(scaling: Scaling) -> bool:
    """Tell whether a scaling is a vendor's way to store whole numbers."""
    is_reflectance = scaling.units not in choices.WATTS_PER_UNIT
    return bool(scaling.edges_nm) or (is_reflectance and scaling.scale[0] < LARGEST_INTEGER_SCALE)


def _infer(search: CandidateSearch, scalings: Sequence[Scaling]) -> Inference:
    """Choose the most probable scaling that fits, and failing that the scene alone."""
    observation, acquisition = search.observation, search.acquisition
    as_dn = search.as_dn()
    if observation.absorptions is Absorptions.MISPLACED:  # the solar irradiance would be that of other wavelengths
        return Inference(as_dn)
    fitting = _fitting(observation, [as_dn, *_as_marked(search.usual(scalings), acquisition)])
    if not acquisition.eight_bits and not search.is_convincing(fitting[0]):
        fitting = _fitting(observation, [*fitting, *search.in_unknown_units(scalings)])
    return _choose(search, [*fitting, as_dn], fitting)


def _check_declared(search: CandidateSearch, stated: Scaling, scalings: Sequence[Scaling]) -> Inference:
    """Keep the declared calibration unless it is impossible, with the errors that would fit as its alternatives."""
    observation, acquisition = search.observation, search.acquisition
    mean_toa = search.mean_toa(search.toa(stated))
    untested = _as_marked(search.under(stated, Basis.DECLARED), acquisition)
    declared = by_probability(one.tested(observation) for one in untested)
    if not POSSIBLE_MEAN_TOA[0] < mean_toa < POSSIBLE_MEAN_TOA[1]:
        instead = _infer(search, scalings)
        maybe_water = DARKEST_WATER_TOA < mean_toa < POSSIBLE_MEAN_TOA[0] and declared
        other = instead.chosen
        if not maybe_water or (other.hypothesis and other.log_probability > declared[0].log_probability):
            return instead._replace(overruled=True)
    if observation.absorptions is Absorptions.MISPLACED:  # that is the error, and no other need be sought
        return _choose(search, declared, [])
    errors = list(calibration_errors(search, stated, scalings, acquisition.factors))
    if declared[0].misfit and declared[0].misfit.ground.excess and not _is_beyond_doubt(declared[0]):
        errors += band_gain_errors(search, stated, declared[0].misfit.worst_nm)
    if declared[0].misfit and not declared[0].fits:
        errors.append(unexplained(search, declared[0].misfit))
    odds = VENDOR_ERROR_ODDS if acquisition.vendor_calibration else 1
    alternatives = _fitting(observation, [*declared, *(one.times(odds) for one in errors)])
    return _choose(search, declared, alternatives)


def _as_marked(candidates: Sequence[Candidate], acquisition: Acquisition) -> list[Candidate]:
    """Make surface reflectance far more probable where the file says that it holds it."""
    odds = MARKED_SURFACE_ODDS if acquisition.marked_as_corrected else 1
    return [one.times(odds) if one.is_surface_reflectance else one for one in candidates]


def _fitting(observation: Observation, candidates: Sequence[Candidate]) -> list[Candidate]:
    """Return the candidates that pass the test of absolute fit, the most probable first.

    Negligible ones are dropped without a test.
    """
    kept: list[Candidate] = []
    for one in by_probability(candidates):
        if kept and one.log_probability < kept[0].log_probability - NEGLIGIBLE_LOG_ODDS:
            break
        if (tested := one.tested(observation)).fits:
            kept = by_probability([*kept, tested])
    return kept


def _choose(search: CandidateSearch, allowed: Sequence[Candidate], fitting: Sequence[Candidate]) -> Inference:
    """Choose the first allowed candidate, with the other fitting ones as its alternatives.

    Surface reflectance needs evidence to be chosen.
    """

    def is_supported(one: Candidate) -> bool:
        if one.hypothesis is None or not one.is_surface_reflectance or search.acquisition.marked_as_corrected:
            return True
        return one.fits and shows_surface(search.observation, one.hypothesis)

    chosen = next(filter(is_supported, allowed))
    return Inference(chosen, tuple(one for one in fitting if one.hypothesis is not chosen.hypothesis))


def _is_beyond_doubt(chosen: Candidate) -> bool:
    """Tell whether a candidate fits so well that its bands need not be doubted."""
    if chosen.misfit is None or chosen.is_surface_reflectance:  # swapped red and blue can pass for that
        return False
    return chosen.misfit.log_penalty < DOUBTFUL_LOG_PENALTY


def _other_bands(observation: Observation, chosen: Candidate) -> Iterator[tuple[Bands, float]]:
    """Yield the other bands that are worth trying, each with its prior probability.

    Red that is taken for the near infrared makes any land look barren, so that a good fit does not rule it out.
    """
    stated, in_doubt = observation.sample.bands, not _is_beyond_doubt(chosen)
    looks_barren = observation.in_scene.vegetation_probability < LIKELY_VEGETATION
    for bands in bands_one_off(stated):
        if in_doubt or (looks_barren and bands.centres.max() < VISIBLE_END_NM):
            yield bands, ONE_OFF_PRIOR
    if in_doubt:
        yield from ((bands, ORDER_PRIOR) for bands in band_orders(stated))


def _with_other_bands(
    search: CandidateSearch, observe: Observe, scalings: Sequence[Scaling], chosen: Candidate
) -> Iterator[Candidate]:
    """Yield the candidates that fit with other bands, and are not negligible beside the chosen one."""
    least = chosen.log_probability - NEGLIGIBLE_LOG_ODDS
    for bands, prior in _other_bands(search.observation, chosen):
        other = search._replace(observation=observe(bands))
        candidates = [with_bands(one, bands).times(prior) for one in other.as_usual_land(scalings)]
        yield from _fitting(other.observation, [one for one in candidates if one.log_probability > least])
