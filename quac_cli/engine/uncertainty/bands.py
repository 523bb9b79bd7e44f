"""Each band's uncertainty: what the fit leaves open in that band, and its share of the doubts that widen the bound.

All figures are standard deviations. docs/explanation/refined.md has a table of them.
"""

import math
from collections.abc import Iterable

import numpy as np

from quac_cli.engine.atmosphere.spread import DEVIATION_PER_MEAN_DISTANCE
from quac_cli.engine.estimate import Estimate
from quac_cli.engine.refined.fit import RefinedFit
from quac_cli.engine.refined.sample import Sample
from quac_cli.engine.uncertainty.verdict import LARGEST_BOUND
from quac_cli.messages import reasons
from quac_cli.model.arrays import Floats
from quac_cli.model.band_uncertainty import BandUncertainty
from quac_cli.model.findings import Uncertainty

NINE_IN_TEN = 1.645  # standard deviations

# With a calibration.
CALIBRATION_DEVIATION = 0.03  # the radiometric accuracy that Landsat 8 and Sentinel-2 aim at, in reflectance
# The posterior over the atmospheres is wider than the errors are, since its priors allow for unusual scenes. With this
# fraction of it, two errors in three of the real pairs' blue bands are within one standard deviation.
ERROR_PER_SPREAD = 0.5
BLACK_DEVIATION = 0.002  # reflectance: stray light, and the zero of the calibration
LEAST_VARIETY = 0.5  # of the mean reflectance: even a uniform scene has roofs and shadows to correct
# Eq. 11 takes 0.3 of the surroundings to be like the pixel. This is the deviation of a fraction of which only that mean
# is known, by the greatest entropy.
NEARBY_FRACTION_DEVIATION = 0.25

# From the scene alone.
DARK_DEVIATION = 0.005  # of the dark object's reflectance
DARK_DEVIATION_PER_CONTRAST = 0.15  # and more, where the land is far brighter than it


def of_fit(fit: RefinedFit) -> BandUncertainty:
    """Return what a refined fit leaves open in each band, if nothing is in doubt."""
    if fit.calibrated is None:
        return _of_dark_object(fit)
    grounds = _dark_and_bright(fit)
    of_aerosol = ERROR_PER_SPREAD * np.array([fit.calibrated.spread.deviation_at(ground) for ground in grounds])
    return BandUncertainty.total(
        BandUncertainty.through(grounds, of_aerosol),
        _on_all_light(fit, CALIBRATION_DEVIATION),
        BandUncertainty(np.zeros(grounds.shape[1]), np.full(grounds.shape[1], BLACK_DEVIATION)),
    )


def beyond_any_line(fit: RefinedFit) -> BandUncertainty:
    """Return the parts that stay when an estimate is tied to known reflectance: the gases' and the adjacency's."""
    none = np.zeros(len(fit.sample.bands))
    if fit.calibrated is None:
        return BandUncertainty(none, none)
    variety = fit.estimate.gain * fit.sample.mean_deviation
    adjacency = NEARBY_FRACTION_DEVIATION * fit.calibrated.spread.diffuse_fraction * variety
    return BandUncertainty.total(_on_all_light(fit, fit.calibrated.gas_deviation), BandUncertainty(none, adjacency))


def of_doubts(fit: RefinedFit, parts: Iterable[Uncertainty]) -> BandUncertainty:
    """Return each band's share of these parts of the error bound.

    A doubt of the dark object has the spectrum of the path reflectance. Any other is taken as a factor on the light at
    the sensor, so it falls on the ground and on the path reflectance alike.
    """
    doubts = [part for part in parts if not _is_known_by_band(part)]
    of_offset = _deviation(part for part in doubts if _is_of_dark_object(part))
    of_light = _deviation(part for part in doubts if not _is_of_dark_object(part))
    return BandUncertainty.total(_on_all_light(fit, of_light), _on_path(fit, of_offset))


def of_other_method(estimate: Estimate, refined: Estimate, of_refined: BandUncertainty) -> BandUncertainty:
    """Return the uncertainty of an estimate that is known only by its difference from the refined one."""
    with np.errstate(divide="ignore", invalid="ignore"):  # in bands that it could not correct
        slope, intercept = refined.gain / estimate.gain, refined.gain * (estimate.offset - refined.offset)
        return BandUncertainty.total(
            BandUncertainty(slope * of_refined.relative, of_refined.at(intercept)),
            BandUncertainty(slope - 1, intercept),
        )


def _deviation(parts: Iterable[Uncertainty]) -> float:
    """Return the standard deviation, in the logarithm, that some parts of the bound come to."""
    errors = np.nan_to_num([part.error for part in parts], nan=LARGEST_BOUND)
    return math.log1p(min(math.hypot(*errors), LARGEST_BOUND)) / NINE_IN_TEN


def _is_of_dark_object(part: Uncertainty) -> bool:
    """Tell whether a part of the bound is the doubt that a calibrated scene shows how much aerosol there is."""
    return any(kind.matches(part.reason) for kind in (reasons.few_pixels, reasons.no_dark_pixels, reasons.aot_doubted))


def _on_all_light(fit: RefinedFit, deviation: Floats | float) -> BandUncertainty:
    """Return the uncertainty from a factor on the light at the sensor: the ground's, and the path's."""
    path = _path_reflectance(fit)
    return BandUncertainty(np.ones(len(path)), path).times(deviation)


def _on_path(fit: RefinedFit, deviation: float) -> BandUncertainty:
    """Return the uncertainty from a factor on the path reflectance, which comes to this fraction of all reflectance."""
    path = _path_reflectance(fit)
    ground, air = ((np.nan_to_num(one) @ fit.sample.to_channels).sum() for one in (_mean_reflectance(fit), path))
    return BandUncertainty(np.zeros(len(path)), deviation * ground * path / max(air, 1e-9))


def _mean_reflectance(fit: RefinedFit) -> Floats:
    return np.asarray(np.abs(fit.estimate.gain * (fit.sample.mean_value - fit.estimate.offset)))


def _dark_and_bright(fit: RefinedFit) -> Floats:
    """Return the reflectances (2, bands) that lie one standard deviation below and above the scene's mean."""
    mean = _mean_reflectance(fit)
    variety = DEVIATION_PER_MEAN_DISTANCE * fit.estimate.gain * fit.sample.mean_deviation
    step = np.maximum(variety, LEAST_VARIETY * mean + BLACK_DEVIATION)
    return np.array([np.maximum(mean - step, 0), mean + step])


def _is_known_by_band(part: Uncertainty) -> bool:
    """Tell whether a part of the bound is the real world's or the aerosol's, which `of_fit` has band by band."""
    kinds = reasons.calibration_agrees, reasons.faint_ground, reasons.haze_uncertain
    return any(kind.matches(part.reason) for kind in kinds)


def _path_reflectance(fit: RefinedFit) -> Floats:
    """Return the surface reflectance that would send as much light as the atmosphere does; 0 without a calibration."""
    if fit.calibrated is None or fit.hypothesis is None:
        return np.zeros(len(fit.sample.bands))
    scaling = fit.hypothesis.scaling
    return np.asarray(np.abs(fit.calibrated.gain * (fit.calibrated.offset + scaling.offset / scaling.scale)))


def _of_dark_object(fit: RefinedFit) -> BandUncertainty:
    """Return the uncertainty of an offset that rests on a typical reflectance of the darkest surface."""
    contrast = _contrast(fit.sample, fit.estimate)
    return BandUncertainty(np.zeros(len(contrast)), DARK_DEVIATION + DARK_DEVIATION_PER_CONTRAST * contrast)


def _contrast(sample: Sample, estimate: Estimate) -> Floats:
    """Return the scene's mean reflectance above the dark object's."""
    return np.asarray(np.abs(estimate.gain * (sample.mean_value - sample.dark_value)))
