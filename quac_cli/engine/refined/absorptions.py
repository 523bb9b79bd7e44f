"""Whether a spectrometer's bands show the gases' absorptions where their wavelengths say. No calibration is needed."""

from __future__ import annotations

from enum import Enum, auto

import numpy as np

from quac_cli.engine.atmosphere import gases
from quac_cli.engine.refined.sample import Sample
from quac_cli.engine.statistics import combs
from quac_cli.model.arrays import Floats

TESTED_NM = (735.0, 2400.0)  # beyond the red edge, the ground is smoother than the gases
WIDEST_BAND_NM = 30.0
FEWEST_BANDS = 15
CONTINUUM_NM = 50.0  # the standard deviation of the Gaussian that gives the continuum
CENTRE_ERRORS_NM = (-5.0, -2.5, 0.0, 2.5, 5.0)  # that a real instrument may have
DEEPEST = 2.0  # optical depth: beyond it a band holds mostly noise
FAINTEST_DEPTH = 0.1  # root mean square: with less, the bands show no absorption

LEAST_CORRELATION = 0.5  # with the expected absorptions
SURE_CORRELATION = 0.75  # for shallow ones: the water in leaves resembles them a little
ABSENT_DEPTH = 0.35  # of the expected depth
# An absorption spans neighbouring bands. Among n random gains, their correlation stays below this over √n.
CHANCE_CONTINUITY = 2.8


class Absorptions(Enum):
    UNSEEN = auto()  # the bands are too broad or too few, or their gains too uneven
    IN_PLACE = auto()
    ABSENT = auto()  # as in surface reflectance
    MISPLACED = auto()


def find_absorptions(sample: Sample, transmittance: Floats) -> Absorptions:
    """Eq. 21: the correlation of ln(contrast) with ln(transmittance), each less its continuum."""
    bands = sample.bands
    used = np.flatnonzero(bands.within(*TESTED_NM) & (bands.widths <= WIDEST_BAND_NM))
    if len(used) < FEWEST_BANDS:
        return Absorptions.UNSEEN
    used = combs(used, bands.centres)[0]
    nm, depth = bands.centres[used], np.minimum(gases.optical_depth(transmittance[used]), DEEPEST)
    expected = _below_continuum(nm, -np.array([np.interp(nm + error, nm, depth) for error in CENTRE_ERRORS_NM]))
    found = _below_continuum(nm, np.log(sample.mean_deviation[used]))
    expected_depth, found_depth = _root_mean_square(expected), float(_root_mean_square(found))
    correlation = ((expected * found).mean(axis=1) / np.maximum(expected_depth * found_depth, 1e-12)).max()
    if expected_depth.max() > FAINTEST_DEPTH and found_depth < ABSENT_DEPTH * expected_depth.max():
        return Absorptions.ABSENT if correlation < SURE_CORRELATION else Absorptions.IN_PLACE
    if found_depth < FAINTEST_DEPTH:
        return Absorptions.UNSEEN
    if correlation > LEAST_CORRELATION:
        return Absorptions.IN_PLACE
    continuity = (found[1:] * found[:-1]).mean() / found_depth**2
    by_chance = CHANCE_CONTINUITY / np.sqrt(len(used))
    return Absorptions.MISPLACED if continuity > by_chance else Absorptions.UNSEEN


def _below_continuum(nm: Floats, log_spectra: Floats) -> Floats:
    """Done twice, so that a steep slope of the sensor's sensitivity leaves nothing either."""
    weights = np.exp(-0.5 * np.minimum(((nm - nm[:, None]) / CONTINUUM_NM) ** 2, 50))
    less_continuum = np.eye(len(nm)) - weights / weights.sum(axis=0)
    return np.asarray(np.clip(log_spectra @ less_continuum @ less_continuum, -DEEPEST, DEEPEST))


def _root_mean_square(values: Floats) -> Floats:
    return np.asarray(np.sqrt((values**2).mean(axis=-1)))
