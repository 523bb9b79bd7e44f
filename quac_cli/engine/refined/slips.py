"""The slips that users make, each as a rival to what they declared."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from quac_cli.engine.refined.absolute_fit import Misfit
from quac_cli.engine.refined.candidates import Candidate, Search
from quac_cli.engine.refined.likelihood import Observation
from quac_cli.engine.statistics import interpolated
from quac_cli.model import choices, findings
from quac_cli.model.arrays import Indices
from quac_cli.model.bands import Bands
from quac_cli.model.findings import Basis, Fact, Settings, Slip
from quac_cli.model.geometry import SunSource
from quac_cli.model.options import LOWEST_SUN
from quac_cli.model.profile import Scaling

# Prior probabilities, among the runs in which each slip can happen.
ZENITH_PRIOR = 0.03
TIME_PRIOR = 0.03  # of a wrong time or place, where they gave the sun
OFFSET_PRIOR = 0.02
OTHER_OFFSET_PRIOR = 0.005
FACTOR_PRIOR = (0.0002, 0.004)  # of each, without and with vegetation: only that has a known brightness
WITHOUT_SUN_PRIOR = 0.03
SENSORS_OWN_FACTORS_ODDS = 20.0  # for that slip, where the scale and offset are those that leave the sun's angle in
UNEXPLAINED_PRIOR = 0.05
OTHER_SCALING_PRIOR = 0.05  # times that scaling's own
ORDER_PRIOR = 0.003

# Of a sun elevation, per degree: most images are taken under a high sun.
SUN_ELEVATION_DENSITY = {2: 0.0005, 20: 0.003, 29: 0.008, 38: 0.014, 47: 0.023, 57: 0.03, 68: 0.018, 90: 0.002}
WRONG_FACTORS = (0.3183, 0.5, 2.0, 3.1416)  # π and 2 are the usual ones, and they stand for any near them
REFLECTANCE_OFFSET = 0.1  # Sentinel-2 and Landsat add this before they store a reflectance
MOST_REORDERED_BANDS = 20
SWAPPED_NM = ((480, 660), (560, 660), (660, 840))
SWAP_TOLERANCE_NM = 40

Observe = Callable[[Indices], Observation]  # the scene, were band k at the wavelength of band order[k]


def calibration_slips(
    search: Search, stated: Scaling, scalings: Sequence[Scaling], factors: tuple[float, float]
) -> Iterator[Candidate]:
    """Each has its prior probability relative to the declared calibration's."""
    sun = search.seen.sun_elevation
    if search.seen.sun_source is not SunSource.STATED:
        yield search.as_toa(stated, Basis.DECLARED, None)._replace(slip=Fact.COMPUTED_SUN_DOUBTED).times(TIME_PRIOR)
    elif sun and 90 - sun >= LOWEST_SUN:
        odds = ZENITH_PRIOR * _sun_density(90 - sun) / _sun_density(sun)
        yield _named(search.as_toa(stated, Basis.DECLARED, 90 - sun), Slip.ZENITH, 90 - sun).times(odds)
    if stated.units not in choices.WATTS_PER_UNIT:
        for slip, scaling in _reflectance_slips(stated, scalings, factors).items():
            yield _named(search.as_toa(scaling, Basis.DECLARED, sun), slip, sun)
    prior = float(np.interp(search.seen.in_scene.vegetation_probability, (0, 1), FACTOR_PRIOR))
    for factor in WRONG_FACTORS:
        scaling = replace(stated, scale=(factor,), prior=prior)
        yield _named(search.as_toa(scaling, Basis.DECLARED, sun), Slip.FACTOR, sun)
    others = [one for one in scalings if not np.allclose(search.toa(one).scale, search.toa(stated).scale, atol=0)]
    for candidate in search.usual(others):
        yield _named(candidate, Slip.OTHER_SCALING, sun).times(OTHER_SCALING_PRIOR)


def _reflectance_slips(
    stated: Scaling, scalings: Sequence[Scaling], factors: tuple[float, float]
) -> dict[Slip, Scaling]:
    slip, units = Slip.SUN_NOT_DIVIDED_OUT, choices.REFLECTANCE_SIN_SUN
    if stated.units == choices.REFLECTANCE_SIN_SUN:
        slip, units = Slip.SUN_DIVIDED_OUT, choices.REFLECTANCE
    own = (one for one in scalings if one.units == units == choices.REFLECTANCE_SIN_SUN)
    sensors_own = any(np.allclose(factors, (one.scale[0], one.offset[0]), atol=0) for one in own)
    return {
        Slip.OFFSET_LEFT_IN: replace(stated, offset=(-REFLECTANCE_OFFSET,), prior=OFFSET_PRIOR),
        Slip.OFFSET_TAKEN_TWICE: replace(stated, offset=(REFLECTANCE_OFFSET,), prior=OFFSET_PRIOR),
        Slip.OTHER_OFFSET: replace(stated, offset=(-REFLECTANCE_OFFSET / 2,), prior=OTHER_OFFSET_PRIOR),
        slip: replace(stated, units=units, prior=SENSORS_OWN_FACTORS_ODDS if sensors_own else WITHOUT_SUN_PRIOR),
    }


def unexplained(search: Search, misfit: Misfit) -> Candidate:
    """The calibration is wrong in a way that has no name, so that the values are no better than DN."""
    by_path = misfit.path.of_limit > misfit.ground.of_limit
    symptom = Fact.PATH_MISFIT if by_path else findings.GroundMisfit(misfit.worst_nm)
    return search.as_dn()._replace(slip=symptom).times(UNEXPLAINED_PRIOR)


def _sun_density(elevation: float) -> float:
    return float(interpolated(elevation, SUN_ELEVATION_DENSITY))


def _named(candidate: Candidate, slip: Slip, sun_elevation: float | None) -> Candidate:
    assert candidate.scaling is not None
    return candidate._replace(slip=findings.SlipSuspected(slip, Settings(candidate.scaling, sun_elevation)))


def band_orders(bands: Bands) -> Iterator[Indices]:
    """The usual wrong orders: reversed, moved along by one, or with two colours swapped."""
    count = len(bands)
    if not 1 < count <= MOST_REORDERED_BANDS:
        return
    given = np.arange(count)
    orders = [given[::-1], np.roll(given, 1), np.roll(given, -1)]
    for pair in SWAPPED_NM:
        first, second = (bands.nearest(nm, SWAP_TOLERANCE_NM) for nm in pair)
        if first is not None and second is not None and first != second:
            orders.append(np.where(given == first, second, np.where(given == second, first, given)))
    yield from np.unique(orders, axis=0)


def in_order(candidate: Candidate, order: Indices) -> Candidate:
    """A candidate that was found with the bands in this order."""
    return candidate._replace(slip=findings.BandsReordered(tuple(order.tolist()))).times(ORDER_PRIOR)
