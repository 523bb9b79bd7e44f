"""What the values are: as declared, in a usual scaling that fits the scene, or unknown."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from quac_cli.engine.inputs import Acquisition
from quac_cli.engine.refined import slips
from quac_cli.engine.refined.absolute_fit import shows_surface
from quac_cli.engine.refined.absorptions import Absorptions
from quac_cli.engine.refined.candidates import Candidate, Search, by_probability
from quac_cli.engine.refined.likelihood import Observation
from quac_cli.model import choices
from quac_cli.model.findings import Basis, Slip, SlipSuspected
from quac_cli.model.profile import Profile, Scaling

RESAMPLED_PRIOR = 0.03  # that a file delivered as integers is later stored with fractions
VENDOR_SLIP_ODDS = 0.01  # a slip in a vendor's metadata, beside one in flags or a header
MARKED_SURFACE_ODDS = 1000.0  # for surface reflectance, where the file says that it holds it

LARGEST_INTEGER_SCALE = 1e-3  # reflectance in finer steps than this is a vendor's way to store whole numbers
POSSIBLE_MEAN_TOA = (0.04, 1.1)  # of a scene's mean, in its brightest channel
DARKEST_WATER_TOA = 0.004  # open water seen from low down is darker than any land
NEGLIGIBLE_LOG_ODDS = 5.0
DOUBTFUL_LOG_PENALTY = 2.0  # from here on, other orders of the bands are tried


class Inference(NamedTuple):
    chosen: Candidate
    rivals: tuple[Candidate, ...] = ()  # the others that fit, the most probable first
    overruled: bool = False  # the declared calibration was impossible, and the chosen one replaces it

    @property
    def better_rival(self) -> Candidate | None:
        """The most probable rival, if it is more so than the chosen one."""
        return next((one for one in self.rivals if one.log_probability > self.chosen.log_probability), None)

    @property
    def preferred_to_declared(self) -> Candidate | None:
        """The scaling that replaced the declared one, or that the scene makes far more probable."""
        if self.overruled:
            return self.chosen
        rival = self.better_rival
        if rival is None or not isinstance(rival.slip, SlipSuspected) or rival.slip.slip is not Slip.OTHER_SCALING:
            return None
        return rival if rival.log_probability > self.chosen.log_probability + NEGLIGIBLE_LOG_ODDS else None


def infer_scaling(seen: Observation, observe: slips.Observe, acquisition: Acquisition, profile: Profile) -> Inference:
    search, scalings = Search(seen, acquisition), candidate_scalings(profile, acquisition)
    if acquisition.units == choices.DN:
        return Inference(search.as_dn())
    if acquisition.units is None:
        inference, reordered = _infer(search, scalings, acquisition), scalings
    else:
        stated = Scaling(acquisition.units, acquisition.units, 1, (1,))
        inference, reordered = _check_declared(search, stated, scalings, acquisition), [stated]
    if _is_beyond_doubt(inference.chosen) or acquisition.vendor_calibration:
        return inference
    more = _in_other_orders(search, observe, reordered, inference.chosen)
    return inference._replace(rivals=tuple(by_probability([*inference.rivals, *more])))


def kept_scaling(seen: Observation, earlier: Inference | None, acquisition: Acquisition) -> Inference | None:
    """A scaling that fitted the values as they came stands: a local correction's own errors are no evidence."""
    if earlier is None or earlier.better_rival:
        return None
    before = earlier.chosen
    if before.scaling is None or before.is_surface_reflectance or before.basis is Basis.UNKNOWN_UNIT or not before.fits:
        return None
    chosen = Search(seen, acquisition).as_toa(before.scaling, before.basis, seen.sun_elevation)
    return Inference(chosen._replace(misfit=before.misfit), overruled=earlier.overruled)


def candidate_scalings(profile: Profile, acquisition: Acquisition) -> list[Scaling]:
    """Eight bits hold a sensor's DN or a picture, and never physical units."""
    scalings = profile.scalings if acquisition.eight_bits else profile.common_scalings + profile.scalings
    if acquisition.whole_numbers:
        return list(scalings)
    return [replace(one, prior=one.prior * RESAMPLED_PRIOR) if _is_for_integers(one) else one for one in scalings]


def _is_for_integers(scaling: Scaling) -> bool:
    is_reflectance = scaling.units not in choices.WATTS_PER_UNIT
    return bool(scaling.edges_nm) or (is_reflectance and scaling.scale[0] < LARGEST_INTEGER_SCALE)


def _infer(search: Search, scalings: Sequence[Scaling], acquisition: Acquisition) -> Inference:
    """The most probable scaling that fits; failing that, the scene alone."""
    if search.seen.absorptions is Absorptions.MISPLACED:  # the solar irradiance would be that of other wavelengths
        return Inference(search.as_dn())
    fitting = _fitting(search.seen, [search.as_dn(), *_as_marked(search.usual(scalings), acquisition)])
    if not acquisition.eight_bits and not search.is_convincing(fitting[0]):
        fitting = _fitting(search.seen, [*fitting, *search.in_unknown_units(scalings)])
    return _choose(search.seen, [*fitting, search.as_dn()], fitting, acquisition)


def _check_declared(
    search: Search, stated: Scaling, scalings: Sequence[Scaling], acquisition: Acquisition
) -> Inference:
    """The declared calibration stands unless it is impossible. The slips that would fit are its rivals."""
    mean_toa = search.mean_toa(stated)
    declared = by_probability(
        one.tested(search.seen) for one in _as_marked(search.under(stated, Basis.DECLARED), acquisition)
    )
    if not POSSIBLE_MEAN_TOA[0] < mean_toa < POSSIBLE_MEAN_TOA[1]:
        instead = _infer(search, scalings, acquisition)
        maybe_water = DARKEST_WATER_TOA < mean_toa < POSSIBLE_MEAN_TOA[0] and declared
        if not maybe_water or (
            instead.chosen.hypothesis and instead.chosen.log_probability > declared[0].log_probability
        ):
            return instead._replace(overruled=True)
    if search.seen.absorptions is Absorptions.MISPLACED:  # that is the slip, and no other need be sought
        return _choose(search.seen, declared, [], acquisition)
    slipped = list(slips.calibration_slips(search, stated, scalings, acquisition.factors))
    if declared[0].misfit and not declared[0].fits:
        slipped.append(slips.unexplained(search, declared[0].misfit))
    odds = VENDOR_SLIP_ODDS if acquisition.vendor_calibration else 1
    rivals = _fitting(search.seen, [*declared, *(one.times(odds) for one in slipped)])
    return _choose(search.seen, declared, rivals, acquisition)


def _as_marked(candidates: Sequence[Candidate], acquisition: Acquisition) -> list[Candidate]:
    odds = MARKED_SURFACE_ODDS if acquisition.marked_as_corrected else 1
    return [one.times(odds) if one.is_surface_reflectance else one for one in candidates]


def _fitting(seen: Observation, candidates: Sequence[Candidate]) -> list[Candidate]:
    """Those that pass the test of absolute fit, the most probable first. Negligible ones are not tested."""
    kept: list[Candidate] = []
    for one in by_probability(candidates):
        if kept and one.log_probability < kept[0].log_probability - NEGLIGIBLE_LOG_ODDS:
            break
        if (tested := one.tested(seen)).fits:
            kept = by_probability([*kept, tested])
    return kept


def _choose(
    seen: Observation, allowed: Sequence[Candidate], fitting: Sequence[Candidate], acquisition: Acquisition
) -> Inference:
    """The first that is allowed. Surface reflectance needs evidence, and without it is only a rival."""

    def is_supported(one: Candidate) -> bool:
        if one.hypothesis is None or not one.is_surface_reflectance or acquisition.marked_as_corrected:
            return True
        return one.fits and shows_surface(seen, one.hypothesis)

    chosen = next(filter(is_supported, allowed))
    return Inference(chosen, tuple(one for one in fitting if one.hypothesis is not chosen.hypothesis))


def _is_beyond_doubt(chosen: Candidate) -> bool:
    """Swapped red and blue can pass for surface reflectance, so that is never beyond doubt."""
    return (
        chosen.misfit is not None
        and chosen.misfit.log_penalty < DOUBTFUL_LOG_PENALTY
        and not chosen.is_surface_reflectance
    )


def _in_other_orders(
    search: Search, observe: slips.Observe, scalings: Sequence[Scaling], chosen: Candidate
) -> Iterator[Candidate]:
    for order in slips.band_orders(search.seen.sample.bands):
        reordered = search._replace(seen=observe(order))
        seen_through_air = reordered.as_usual_land(scalings)
        worth_testing = [
            one
            for one in (slips.in_order(candidate, order) for candidate in seen_through_air)
            if one.log_probability > chosen.log_probability - NEGLIGIBLE_LOG_ODDS
        ]
        yield from _fitting(reordered.seen, worth_testing)
