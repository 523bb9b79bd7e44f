"""What the scene leaves unknown: the aerosol, the variety of its materials, cloud and shadow."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from quac_cli.engine.estimate import Estimate
from quac_cli.engine.refined.fit import RefinedFit
from quac_cli.engine.refined.sample import Sample
from quac_cli.engine.statistics import ramp
from quac_cli.model import findings, ranks
from quac_cli.model.arrays import Floats
from quac_cli.model.findings import Basis, Fact, Uncertainty

PROBE_PIXELS = 2000
VISIBLE_END_NM = 700

# With a calibration.
AEROSOL_ERROR_PER_DEVIATION = 1.1
ERROR_PER_AOT = 0.08  # the kind of aerosol decides how much of the ground's light it absorbs
LEAST_OFFSET_ERROR = 0.004  # reflectance: however sure the posterior, no dark target is known better
THICK_AOT = 0.8
BRIGHT_DARK_OBJECT = (0.06, 0.2)  # visible reflectance: between these, the lack of dark pixels comes to count in full
NO_DARK_PIXELS_ERROR = 0.25
ERROR_OF_ONE_PIXEL = 4.5  # it falls as the square root of the number of pixels

# From the scene alone.
SCENE_ERROR = 0.33
VISIBLE_SCENE_ERROR = 0.42  # without infrared bands
ERROR_OF_ONE_LAND_PIXEL = 12.0  # likewise
BARREN_VEGETATION = (0.35, 0.1)  # probability: the scene is not barren at the first, and is at the second
BARREN_ERROR = 0.6
WATER_FRACTION = (0.6, 0.95)  # of the clear pixels
FAINT_CONTRAST = 0.03  # of the mean value: in its best channel, land has several times this
NOISE_CORRELATION = (0.6, 0.2)  # of the two neighbouring channels that agree best: ground above, and noise below
ONE_COLOUR_CORRELATION = (0.985, 0.997)  # of the two that agree least, as in snow, cloud or sand seen in the visible
OPEN_WATER_PROBABILITY = (0.2, 0.7)
WATER_AS_LAND_ERROR = 30.0  # water reflects about a thirtieth of what land does

CLOUD_REFLECTANCE = 0.3  # in every visible channel
SNOW_REFLECTANCE = 0.2  # snow stays below this beyond 1500 nm, and cloud does not
CLOUD_ERROR, HALF_ERROR_CLOUD_FRACTION = 0.75, 0.35
LEFT_OF_SHADOWS = 0.5  # of that error, once they are corrected
SNOW_ERROR = 0.15  # of a scene that it covers: it does not reflect alike in all directions
POSSIBLE_REFLECTANCE = (-0.02, 1.1)  # noise and sunlit slopes take sound values a little beyond 0–1
ERROR_PER_EXCESS = 3.0  # what lies beyond that range is only the part of the error that shows


def scene_uncertainties(fit: RefinedFit) -> Iterator[Uncertainty]:
    reflectance = channel_reflectance(fit.sample, fit.estimate)
    trusts_sun = fit.inference.chosen.basis in (Basis.DECLARED, Basis.USUAL_SCALING)
    if fit.calibrated:
        yield from _aerosol(fit, reflectance)
    if fit.inference.chosen.basis is Basis.SCENE:
        yield Uncertainty(SCENE_ERROR if fit.sample.has_infrared else VISIBLE_SCENE_ERROR, Fact.SCALE_FROM_SCENE)
    if not trusts_sun:
        yield _materials(fit)
    yield from visible_faults(fit, reflectance, trusts_sun)


def visible_faults(fit: RefinedFit, reflectance: Floats, trusts_scale: bool) -> list[Uncertainty]:
    """What the result itself shows, whatever set its scale."""
    return [_cloud(fit, reflectance, trusts_scale), _out_of_range(reflectance)]


def channel_reflectance(sample: Sample, estimate: Estimate) -> Floats:
    """(channels, pixels), near enough: the bands of a channel rise and fall together."""
    slope = np.nan_to_num(estimate.gain * sample.mean_deviation) @ sample.to_channels
    mean = np.nan_to_num(estimate.gain * (sample.mean_value - estimate.offset)) @ sample.to_channels
    return np.asarray(mean.astype(np.float32)[:, None] + slope.astype(np.float32)[:, None] * sample.channel_z)


def _aerosol(fit: RefinedFit, reflectance: Floats) -> Iterator[Uncertainty]:
    assert fit.calibrated is not None
    aot550, visible = fit.calibrated.atmosphere.aot550, fit.sample.channel_nm < VISIBLE_END_NM
    of_posterior = AEROSOL_ERROR_PER_DEVIATION * fit.calibrated.aerosol_uncertainty
    of_offset = LEAST_OFFSET_ERROR / max(float(np.abs(reflectance).mean()), 1e-9)
    error = math.hypot(of_posterior, ERROR_PER_AOT * aot550, of_offset)
    yield Uncertainty(error, Fact.NO_DARK_PIXELS if aot550 > THICK_AOT else findings.FaintGround(error))
    if visible.any():
        bright = ramp(float(reflectance[visible].min()), *BRIGHT_DARK_OBJECT)
        yield Uncertainty(NO_DARK_PIXELS_ERROR * bright, Fact.NO_DARK_PIXELS)
    yield Uncertainty(min(ERROR_OF_ONE_PIXEL / np.sqrt(reflectance.shape[1]), NO_DARK_PIXELS_ERROR), Fact.FEW_PIXELS)


def _materials(fit: RefinedFit) -> Uncertainty:
    """How far the scene is from the usual mixture of land that sets the absolute scale."""
    sample, cover = fit.sample, fit.cover
    land = max(int(cover.land.sum()), 1)
    can_show_vegetation = sample.channel_nm[0] < 1350
    contrast = (sample.mean_value - sample.dark_value) @ sample.to_channels
    relative_contrast = (contrast / np.maximum(np.abs(sample.mean_value @ sample.to_channels), 1e-30)).max()
    coherence = _coherence(sample)
    parts = [
        ERROR_OF_ONE_LAND_PIXEL / np.sqrt(land),
        BARREN_ERROR * ramp(cover.vegetation_probability, *BARREN_VEGETATION) * can_show_vegetation,
        BARREN_ERROR * ramp(cover.water.sum() / (cover.water.sum() + land), *WATER_FRACTION),
        min(FAINT_CONTRAST / max(relative_contrast, 1e-9), WATER_AS_LAND_ERROR) * (fit.calibrated is None),
        WATER_AS_LAND_ERROR * ramp(coherence.max(), *NOISE_CORRELATION) ** 3,
        BARREN_ERROR * ramp(coherence.min(), *ONE_COLOUR_CORRELATION) * (not sample.has_infrared),
    ]
    as_water = WATER_AS_LAND_ERROR * ramp(fit.inference.chosen.water_probability, *OPEN_WATER_PROBABILITY) ** 3
    others = float(np.linalg.norm(parts))
    return Uncertainty(float(np.hypot(as_water, others)), Fact.OPEN_WATER if as_water > others else Fact.FEW_MATERIALS)


def _coherence(sample: Sample) -> Floats:
    """The correlations of neighbouring channels; 0 where there is only one."""
    z = sample.channel_z[:, :: max(1, sample.channel_z.shape[1] // PROBE_PIXELS)]
    z = z - z.mean(axis=1, keepdims=True)
    z /= np.maximum(np.linalg.norm(z, axis=1, keepdims=True), 1e-9)
    return np.abs((z[1:] * z[:-1]).sum(axis=1)) if len(z) > 1 else np.zeros(1)


def _cloud(fit: RefinedFit, reflectance: Floats, trusts_sun: bool) -> Uncertainty:
    """Clouds shade about as much ground as they hide, and one gain leaves that ground too dark."""
    nm, white = fit.sample.channel_nm, fit.cover.cloud
    if trusts_sun and nm[0] < 600:
        white = (reflectance[nm < VISIBLE_END_NM] > CLOUD_REFLECTANCE).all(axis=0) | fit.sample.saturated
    fraction = float(white.mean())
    if fraction and trusts_sun and nm[-1] > 1500 and ranks.median(reflectance[-1][white]) < SNOW_REFLECTANCE:
        return Uncertainty(SNOW_ERROR * fraction, findings.Snowy(fraction))
    return Uncertainty(CLOUD_ERROR * fraction / (fraction + HALF_ERROR_CLOUD_FRACTION), findings.Cloudy(fraction))


def with_shadows_corrected(part: Uncertainty) -> Uncertainty:
    if not isinstance(part.reason, findings.Cloudy):
        return part
    return Uncertainty(LEFT_OF_SHADOWS * part.error, findings.CloudyButLit(part.reason.fraction))


def _out_of_range(reflectance: Floats) -> Uncertainty:
    possible = np.clip(reflectance, *POSSIBLE_REFLECTANCE)
    excess = np.abs(reflectance - possible).sum() / max(np.abs(possible).sum(), 1e-9)
    return Uncertainty(ERROR_PER_EXCESS * float(excess), findings.OutOfRange(float((reflectance != possible).mean())))
