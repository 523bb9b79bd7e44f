"""Vignetting: light that fades from the image's centre to all four edges, and alike in all colours.

The ground changes in steps, at the borders of fields and lakes, and a lens changes the light a little at every pixel.
So the fall is measured by the usual difference between neighbours, which the steps hardly move.
Equation numbers are those of docs/explanation/refined.md.
"""

from collections.abc import Iterator

import numpy as np

from quac_cli.engine.numerics.statistics import log_student, probabilities
from quac_cli.engine.uncertainty.overview import FEWEST_LINES, Overview
from quac_cli.messages import reasons
from quac_cli.model import choices, ranks
from quac_cli.model.arrays import Floats
from quac_cli.model.findings import UNCOVERED_PROBABILITY, Uncertainty

FALLS = np.array([0, 0.2, 0.3, 0.4, 0.55, 0.7])  # of ln(light), from the centre to an edge: cos⁴ of up to 33°
LENS_PRIOR, SATELLITE_PRIOR = 0.03, 0.001  # that there is any; a satellite's images are evened out before delivery
GROUND_DEVIATIONS = (0.1, 0.06)  # of the fall that the ground itself shows to one edge: shared, and a colour's own
EDGES = 4
REWEIGHTINGS = 4
LEAST_STEP = 1e-4  # of ln(light)


def vignetting(picture: Overview, platform: str) -> Iterator[Uncertainty]:
    """Yield the part of the bound for the fall that is exceeded with a probability of one in ten, if any (Eq. 30)."""
    log_light = np.where(picture.cloud, np.nan, np.log(picture.light))
    colours = [half.mean(axis=0) for half in np.array_split(log_light, min(2, len(log_light)))]
    measured = np.array([[*_falls_across(colour), *_falls_across(colour.T)] for colour in colours])
    if not np.isfinite(measured).all():
        return
    posterior = _posterior(measured, SATELLITE_PRIOR if platform == choices.SATELLITE else LENS_PRIOR)
    fall = float(FALLS[np.searchsorted(np.cumsum(posterior), 1 - UNCOVERED_PROBABILITY)])
    if fall:
        yield Uncertainty(_error(picture, fall), reasons.vignetting(1 - np.exp(-2 * fall)))


def _falls_across(log_light: Floats) -> list[float]:
    """Return the fall of ln(light) from the centre to the left edge and to the right one, as a parabola has it."""
    steps = np.diff(log_light, axis=1)
    of_parabola = -np.diff(np.linspace(-1, 1, log_light.shape[1]) ** 2)
    middle = len(of_parabola) // 2
    return [_robust_slope(of_parabola[half], steps[:, half]) for half in (np.s_[:middle], np.s_[middle:])]


def _robust_slope(x: Floats, y: Floats) -> float:
    """Fit y (rows, columns) = slope × x (columns) with Huber's weights. Return NaN if too few have data."""
    known = np.isfinite(y)
    if known.sum() < FEWEST_LINES:
        return np.nan
    x, y = np.broadcast_to(x, y.shape)[known], y[known]
    usual, slope = ranks.median(np.abs(y)) + LEAST_STEP, 0.0
    for _ in range(REWEIGHTINGS):
        weighted = x / np.maximum(np.abs(y - slope * x), usual)
        slope = float(weighted @ y / (weighted @ x))
    return slope


def _posterior(measured: Floats, prior: float) -> Floats:
    """Return the probability of each of `FALLS`, given those that were measured (colours, edges)."""
    shared, own = np.square(GROUND_DEVIATIONS)
    covariance = shared * np.tile(np.eye(EDGES), (len(measured),) * 2) + own * np.eye(measured.size)
    priors = np.where(FALLS > 0, prior / np.count_nonzero(FALLS), 1 - prior)
    return probabilities(np.log(priors) + log_student(measured.ravel() - FALLS[:, None], covariance))


def _error(picture: Overview, fall: float) -> float:
    """Return the result's error if the light falls by this much, and the centre is right."""
    down, across = (np.linspace(-1, 1, side) ** 2 for side in picture.light.shape[1:])
    lost = picture.gain @ np.nansum(picture.light * np.expm1(fall * (down[:, None] + across)), axis=(1, 2))
    return float(lost / (np.nansum(np.abs(picture.reflectance)) + lost))
