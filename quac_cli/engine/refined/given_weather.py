"""The aerosol and the water vapour that the user gives: checked against the scene, and then used.

The scene is first fitted without them, so that a wrong value can neither hide itself nor make a sound calibration look
wrong. Equation numbers are those of docs/explanation/refined.md.
"""

from typing import NamedTuple

import numpy as np

from quac_cli.engine.atmosphere.grid import Atmospheres, aots_about
from quac_cli.engine.atmosphere.weather import Weather
from quac_cli.engine.refined.calibrated import CalibratedFit, calibrated_fit, with_dark_targets
from quac_cli.engine.refined.cover import Cover
from quac_cli.engine.refined.hypotheses import Hypothesis, through_atmosphere, with_one_sun
from quac_cli.engine.refined.likelihood import Observation
from quac_cli.engine.refined.sample import Sample
from quac_cli.messages import reasons
from quac_cli.model.arrays import Floats
from quac_cli.model.findings import Uncertainty
from quac_cli.model.message import Message

WRONG_VALUE_PRIOR = 0.05  # that a value is of another day, wavelength or unit
SAME_WATER_RATIO = 1.6  # three standard deviations of a given column and a retrieved one together
SAME_WATER_MARGIN = 0.2  # g/cm², added to both: neither is known better in dry air
WETTEST_TO_USUAL = 4.0  # air that is usually a quarter saturated can hold no more than this
COMPARED_PIXELS = 1000


class WeatherFit(NamedTuple):
    """A hypothesis under the given weather, as far as the scene allows it."""

    observation: Observation  # whose weather is what was used
    hypothesis: Hypothesis
    doubts: tuple[Uncertainty, ...] = ()  # one for each value that is questioned


class _Check(NamedTuple):
    """What the scene makes of one given value."""

    used: float | None  # None where it is set aside
    doubt: Message | None = None


def with_given_weather(observation: Observation, cover: Cover, own: Hypothesis, given: Weather) -> WeatherFit:
    """Weigh the atmospheres again with the given values. `own` is the hypothesis by the scene alone.

    A value that the scene rules out is set aside. One that is only improbable is used, and the error bound then
    reaches to the scene's own result.
    """
    if own.grid is None or not given.is_given:
        return WeatherFit(observation, own)
    own_fit = _fitted(observation, cover, own)
    aot = _check_aot(given.aot550, own, own_fit.atmosphere.aot550)
    measured = own_fit.gases.water_vapour if own_fit.gases.is_bright else None
    water = _check_water(given.water_vapour, measured, _usual_water(observation, own))

    told = observation.under(given._replace(aot550=aot.used, water_vapour=water.used))
    hypothesis = own if aot.used is None else _weighed_again(told, cover, own)
    questioned = [(check.used, check.doubt) for check in (aot, water) if check.doubt]
    if not questioned:
        return WeatherFit(told, hypothesis)
    apart = _difference(observation.sample, _fitted(told, cover, hypothesis), own_fit)
    doubts = tuple(Uncertainty(0.0 if used is None else apart, doubt) for used, doubt in questioned)
    return WeatherFit(told, hypothesis, doubts)


def _weighed_again(told: Observation, cover: Cover, own: Hypothesis) -> Hypothesis:
    """Return the hypothesis with the same scaling over the atmospheres about the given AOT."""
    sun_elevation = None if own.sun_log_deviation else own.sun_elevation
    hypothesis = through_atmosphere(told, own.scaling, sun_elevation)
    return with_dark_targets(told, cover, with_one_sun(told, hypothesis))


def _fitted(observation: Observation, cover: Cover, hypothesis: Hypothesis) -> CalibratedFit:
    """Return the gain and the offset under a hypothesis."""
    assert hypothesis.grid is not None
    return calibrated_fit(observation, cover, hypothesis.scaling, hypothesis.grid.atmospheres, hypothesis.posterior)


def _check_aot(given: float | None, own: Hypothesis, found: float) -> _Check:
    """Question an AOT that the scene makes more probably wrong than right (Eq. 34).

    Pixels that are darker than the haze would be rule it out. Too little haze is always possible, over bright ground.
    """
    if given is None:
        return _Check(None)
    assert own.grid is not None
    after, before = (
        _density_at(given, own.grid.atmospheres, one) for one in (own.posterior, np.exp(own.grid.log_prior))
    )
    if after > WRONG_VALUE_PRIOR or after > before:
        return _Check(given)
    if given > found:
        return _Check(None, reasons.aot_set_aside(given, found))
    return _Check(given, reasons.aot_doubted(given, found))


def _density_at(given: float, atmospheres: Atmospheres, probabilities: Floats) -> float:
    """Return the probability of the AOTs about the given one, over what it would be if all steps were alike."""
    steps, step_of = np.unique(atmospheres.aot550[:, 0], return_inverse=True)
    return float(np.interp(aots_about(given), steps, np.bincount(step_of, probabilities)).mean() * len(steps))


def _check_water(given: float | None, found: float | None, usual: float) -> _Check:
    """Set aside a column that the bands contradict. Where none shows it, question one too wet for the climate."""
    if given is None:
        return _Check(None)
    if found is None:
        return _Check(given, reasons.water_vapour_doubted(given, usual) if given > WETTEST_TO_USUAL * usual else None)
    less, more = sorted(column + SAME_WATER_MARGIN for column in (given, found))
    if more > SAME_WATER_RATIO * less:
        return _Check(None, reasons.water_vapour_set_aside(given, found))
    return _Check(given)


def _usual_water(observation: Observation, own: Hypothesis) -> float:
    """Return the climate's column of water vapour, over the lowest ground that is possible."""
    assert own.grid is not None
    atmospheres = own.grid.atmospheres
    return float(observation.weather.expected_water(atmospheres.cos_sun_zenith, atmospheres.ground_km).max())


def _difference(sample: Sample, given: CalibratedFit, own: CalibratedFit) -> float:
    """Return Σ |ρ_given − ρ_own| / Σ |ρ_own| over some of the sample's pixels, in its channels."""
    values = sample.values(sample.z[:: max(1, len(sample.z) // COMPARED_PIXELS)])
    by_given, by_own = (np.nan_to_num(fit.gain * (values - fit.offset)) @ sample.to_channels for fit in (given, own))
    return float(np.abs(by_given - by_own).sum() / max(np.abs(by_own).sum(), 1e-9))
