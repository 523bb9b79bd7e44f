"""The errors that users make in declaring a calibration or the bands, each as an alternative to what they declared."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from quac_cli.engine.numerics.statistics import interpolated
from quac_cli.engine.refined.absolute_fit import Misfit
from quac_cli.engine.refined.candidates import Candidate, CandidateSearch
from quac_cli.engine.refined.likelihood import Observation
from quac_cli.messages import reasons
from quac_cli.model import choices, findings
from quac_cli.model.arrays import Indices
from quac_cli.model.bands import Bands
from quac_cli.model.choices import LOWEST_SUN
from quac_cli.model.findings import Basis, Declaration, DeclarationError
from quac_cli.model.profile import Scaling
from quac_cli.model.spectral_regions import BLUE_NM, GREEN_NM, RED_NM

# Prior probabilities, among the runs in which each error can happen.
ZENITH_PRIOR = 0.03
TIME_PRIOR = 0.03  # of a wrong time or place, where they gave the sun
OFFSET_PRIOR = 0.02
OTHER_OFFSET_PRIOR = 0.005
FACTOR_PRIOR = (0.0002, 0.004)  # of each, without and with vegetation: only that has a known brightness
WITHOUT_SUN_PRIOR = 0.03
SENSORS_OWN_FACTORS_ODDS = 20.0  # for that error, where the scale and offset are those that leave the sun's angle in
UNEXPLAINED_PRIOR = 0.05
OTHER_SCALING_PRIOR = 0.05  # times that scaling's own
ORDER_PRIOR = 0.003

# Of a sun elevation, per degree: most scenes are taken under a high sun.
SUN_ELEVATION_DENSITY = {2: 0.0005, 20: 0.003, 29: 0.008, 38: 0.014, 47: 0.023, 57: 0.03, 68: 0.018, 90: 0.002}
WRONG_FACTORS = (0.3183, 0.5, 2.0, 3.1416)  # π and 2 are the usual ones, and they stand for any near them
REFLECTANCE_OFFSET = 0.1  # Sentinel-2 and Landsat add this before they store a reflectance
MOST_REORDERED_BANDS = 20
SWAPPED_NM = ((BLUE_NM, RED_NM), (GREEN_NM, RED_NM), (RED_NM, 840))
SWAP_TOLERANCE_NM = 40

Observe = Callable[[Indices], Observation]  # the scene, were band k at the wavelength of band order[k]


def calibration_errors(
    search: CandidateSearch, stated: Scaling, scalings: Sequence[Scaling], factors: tuple[float, float]
) -> Iterator[Candidate]:
    """Yield a candidate for each usual error in the stated calibration or sun elevation.

    Each has its prior probability relative to the declared calibration's. `factors` are as in `Acquisition`.
    """
    sun = search.observation.sun_elevation
    if search.observation.sun_doubt is not None:
        any_sun = search.as_toa(stated, Basis.DECLARED, None)
        yield any_sun._replace(suspicion=reasons.computed_sun_doubted()).times(TIME_PRIOR)
    elif sun and 90 - sun >= LOWEST_SUN:
        odds = ZENITH_PRIOR * _sun_density(90 - sun) / _sun_density(sun)
        as_zenith = search.as_toa(stated, Basis.DECLARED, 90 - sun)
        yield _suspecting(as_zenith, DeclarationError.ZENITH, 90 - sun).times(odds)
    if stated.units not in choices.WATTS_PER_UNIT:
        for suspicion, scaling in _reflectance_errors(stated, scalings, factors).items():
            yield _suspecting(search.as_toa(scaling, Basis.DECLARED, sun), suspicion, sun)
    prior = float(np.interp(search.observation.in_scene.vegetation_probability, (0, 1), FACTOR_PRIOR))
    for factor in WRONG_FACTORS:
        scaling = stated._replace(scale=(factor,), prior=prior)
        yield _suspecting(search.as_toa(scaling, Basis.DECLARED, sun), DeclarationError.FACTOR, sun)
    stated_scale = search.toa(stated).scale
    others = [one for one in scalings if not np.allclose(search.toa(one).scale, stated_scale, atol=0)]
    for candidate in search.usual(others):
        yield _suspecting(candidate, DeclarationError.OTHER_SCALING, sun).times(OTHER_SCALING_PRIOR)


def unexplained(search: CandidateSearch, misfit: Misfit) -> Candidate:
    """Return the candidate that the calibration is wrong in a way that has no name, and no better than DN."""
    by_path = misfit.path.of_limit > misfit.ground.of_limit
    symptom = reasons.path_misfit() if by_path else reasons.impossible_ground(misfit.worst_nm)
    return search.as_dn()._replace(suspicion=symptom).times(UNEXPLAINED_PRIOR)


def band_orders(bands: Bands) -> Iterator[Indices]:
    """Yield the usual wrong orders of the bands: reversed, moved along by one, or with two colours swapped."""
    count = len(bands)
    if not 1 < count <= MOST_REORDERED_BANDS:
        return
    given = np.arange(count)
    orders = [given[::-1], np.roll(given, 1), np.roll(given, -1)]
    for pair in SWAPPED_NM:
        first, second = (bands.nearest(nm, SWAP_TOLERANCE_NM) for nm in pair)
        if first is not None and second is not None and first != second:
            swapped = given.copy()
            swapped[[first, second]] = second, first
            orders.append(swapped)
    yield from np.unique(orders, axis=0)


def in_order(candidate: Candidate, order: Indices) -> Candidate:
    """Mark a candidate as found with the bands in this other order, which makes it less probable."""
    return candidate._replace(suspicion=findings.WrongBandOrder(tuple(order.tolist()))).times(ORDER_PRIOR)


def _reflectance_errors(
    stated: Scaling, scalings: Sequence[Scaling], factors: tuple[float, float]
) -> dict[DeclarationError, Scaling]:
    """Return the true scaling under each usual error in declaring a reflectance."""
    suspicion, units = DeclarationError.SUN_NOT_DIVIDED_OUT, choices.REFLECTANCE_SIN_SUN
    if stated.units == choices.REFLECTANCE_SIN_SUN:
        suspicion, units = DeclarationError.SUN_DIVIDED_OUT, choices.REFLECTANCE
    own = (one for one in scalings if one.units == units == choices.REFLECTANCE_SIN_SUN)
    sensors_own = any(np.allclose(factors, (one.scale[0], one.offset[0]), atol=0) for one in own)
    return {
        DeclarationError.OFFSET_LEFT_IN: stated._replace(offset=(-REFLECTANCE_OFFSET,), prior=OFFSET_PRIOR),
        DeclarationError.OFFSET_TAKEN_TWICE: stated._replace(offset=(REFLECTANCE_OFFSET,), prior=OFFSET_PRIOR),
        DeclarationError.OTHER_OFFSET: stated._replace(offset=(-REFLECTANCE_OFFSET / 2,), prior=OTHER_OFFSET_PRIOR),
        suspicion: stated._replace(units=units, prior=SENSORS_OWN_FACTORS_ODDS if sensors_own else WITHOUT_SUN_PRIOR),
    }


def _sun_density(elevation: float) -> float:
    """Return the prior density of a sun elevation, per degree."""
    return float(interpolated(elevation, SUN_ELEVATION_DENSITY))


def _suspecting(candidate: Candidate, error: DeclarationError, sun_elevation: float | None) -> Candidate:
    """Mark a candidate with the error that it supposes, and with what should have been declared."""
    assert candidate.scaling is not None
    instead = Declaration(candidate.scaling, sun_elevation)
    return candidate._replace(suspicion=findings.WrongCalibration(error, instead))
