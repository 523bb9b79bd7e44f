"""How far a correction can be trusted, and why."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from quac_cli.engine.estimate import Estimate
from quac_cli.engine.refined.fit import RefinedFit
from quac_cli.model import findings
from quac_cli.model.arrays import Floats
from quac_cli.model.findings import FAIR, GOOD, GRADES, POOR, Basis, Concern, Fact, Finding

SMALL_SCENE_PIXELS = 1000
UNCERTAINTY = (0.1, 0.3)  # of the haze's share in the reflectance: above these, fair and poor
THICK_HAZE = 0.8  # aerosol optical depth
BRIGHT_DARK_GROUND = 0.12  # reflectance of the darkest visible surface
CLOUD_REFLECTANCE = 0.3  # in every visible channel
SNOW_REFLECTANCE = 0.2  # snow stays below this beyond 1500 nm, and cloud does not
CLOUD_SHARES = (0.25, 0.7)  # fair, poor
OUTSIDE_SHARES = (0.05, 0.25)  # fair, poor
OUTSIDE = (-0.02, 1.1)  # noise and sunlit slopes take sound values a little beyond 0–1
IMPOSSIBLE, IMPOSSIBLE_SHARE = 1.5, 0.005
LEAST_VEGETATION = 0.2
LEAST_LAND = 0.25  # as a share of the water
LEAST_COHERENCE = 0.8  # the median correlation of neighbouring bands, below which noise outweighs the ground
UNUSUAL_LEVEL = (1.55, 2.0)  # factors on the scene's own level, with and without infrared bands
DISAGREEMENT = 0.35


def verdict(concerns: Iterable[Concern]) -> tuple[str, tuple[Finding, ...]]:
    """The grade, and the reasons with the gravest first."""
    ordered = sorted(concerns, key=lambda concern: -GRADES.index(concern.grade))
    if not ordered:
        return GOOD, (Fact.CALIBRATION_AGREES,)
    return ordered[0].grade, tuple(concern.reason for concern in ordered)


def scene_concerns(refined: RefinedFit, used: Estimate) -> Iterator[Concern]:
    """`used` is the estimate that is applied: the refined one itself, or the published one."""
    reflectance = _channel_reflectance(refined, used)
    yield from _calibration(refined)
    if used is not refined.estimate:
        yield _published(reflectance, _channel_reflectance(refined, refined.estimate))
    trusts_sun = used is refined.estimate and refined.inference.basis in (Basis.DECLARED, Basis.USUAL_SCALING)
    yield from _haze(refined, reflectance) if trusts_sun else _materials(refined, reflectance)
    yield from _cloud(refined, reflectance, trusts_sun)
    outside = ((reflectance < OUTSIDE[0]) | (reflectance > OUTSIDE[1])).mean()
    yield from _graded(outside, OUTSIDE_SHARES, findings.OutOfRange(outside))


def _graded(value: float, limits: tuple[float, float], reason: Finding) -> Iterator[Concern]:
    if value > limits[0]:
        yield Concern(POOR if value > limits[1] else FAIR, reason)


def _channel_reflectance(refined: RefinedFit, used: Estimate) -> Floats:
    """(channels, pixels), near enough: the bands of a channel rise and fall together."""
    sample = refined.sample
    slope, mean = (
        np.nan_to_num(used.gain * part) @ sample.to_channels
        for part in (sample.mean_deviation, sample.mean_value - used.offset)
    )
    return np.asarray(mean.astype(np.float32)[:, None] + slope.astype(np.float32)[:, None] * sample.channel_z)


def _calibration(refined: RefinedFit) -> Iterator[Concern]:
    inference = refined.inference
    if inference.rival or inference.overruled:
        yield Concern(FAIR if inference.overruled else POOR, Fact.CALIBRATION_DISAGREES)
    if inference.basis in (Basis.SCENE, Basis.UNKNOWN_UNIT):
        yield Concern(FAIR, Fact.SCALE_FROM_SCENE)
    elif inference.basis is Basis.USUAL_SCALING and not inference.is_surface_reflectance:
        yield Concern(FAIR, findings.ScalingInferred(inference.scaling_name))
    limit = UNUSUAL_LEVEL[not refined.sample.has_infrared]
    if refined.calibrated and not 1 / limit < refined.land_brightness_ratio < limit:
        yield Concern(FAIR, findings.UnusualBrightness(refined.land_brightness_ratio))
    if refined.sun_assumed and inference.basis is not Basis.UNKNOWN_UNIT:
        yield Concern(FAIR, Fact.SUN_UNKNOWN)


def _published(reflectance: Floats, refined: Floats) -> Concern:
    difference = np.abs(reflectance - refined).sum() / max(np.abs(refined).sum(), 1e-9)
    if difference > DISAGREEMENT:
        return Concern(POOR, findings.MethodsDisagree(difference))
    return Concern(FAIR, Fact.PUBLISHED_METHOD)


def _haze(refined: RefinedFit, reflectance: Floats) -> Iterator[Concern]:
    fit, visible = refined.calibrated, refined.sample.channel_nm < 700
    if fit is None:
        return
    if fit.aot550 > THICK_HAZE or (visible.any() and reflectance[visible].min() > BRIGHT_DARK_GROUND):
        yield Concern(FAIR, Fact.NO_DARK_PIXELS)
    yield from _graded(fit.aerosol_uncertainty, UNCERTAINTY, findings.FaintGround(fit.aerosol_uncertainty))
    if len(refined.cover.land) < SMALL_SCENE_PIXELS:
        yield Concern(FAIR, Fact.FEW_PIXELS)


def _materials(refined: RefinedFit, reflectance: Floats) -> Iterator[Concern]:
    sample, cover = refined.sample, refined.cover
    barren = cover.vegetation_probability < LEAST_VEGETATION and sample.channel_nm[0] < 1350
    if (
        len(sample.channel_nm) < 2
        or cover.land.sum() < LEAST_LAND * cover.water.sum()
        or cover.land.sum() < SMALL_SCENE_PIXELS / 2
        or barren
        or (reflectance > IMPOSSIBLE).mean()
        > IMPOSSIBLE_SHARE  # water was taken for land, and the real land overshoots
        or _coherence(refined) < LEAST_COHERENCE
    ):
        yield Concern(POOR, Fact.FEW_MATERIALS)


def _coherence(refined: RefinedFit) -> float:
    sample = refined.sample
    if len(sample.bands) < 20:
        return 1.0
    spectra = sample.z[:: max(1, len(sample.z) // 1000)][:, np.argsort(sample.bands.centres)]
    spectra = spectra - spectra.mean(axis=0)
    lengths = np.maximum(np.sqrt((spectra**2).sum(axis=0)), 1e-9)
    return float(np.median((spectra[:, 1:] * spectra[:, :-1]).sum(axis=0) / (lengths[1:] * lengths[:-1])))


def _cloud(refined: RefinedFit, reflectance: Floats, trusts_sun: bool) -> Iterator[Concern]:
    nm, white = refined.sample.channel_nm, refined.cover.cloud
    if trusts_sun and nm[0] < 600:
        white = (reflectance[nm < 700] > CLOUD_REFLECTANCE).all(axis=0) | refined.sample.saturated
    share = float(white.mean())
    snow = share > 0 and trusts_sun and nm[-1] > 1500 and np.median(reflectance[-1][white]) < SNOW_REFLECTANCE
    yield from _graded(share, (CLOUD_SHARES[0], 1 if snow else CLOUD_SHARES[1]), findings.Cloudy(share))
