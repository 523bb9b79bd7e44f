"""How far a correction can be trusted, and why. Each reason says what to do about it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from quac_cli.engine.estimate import Estimate
from quac_cli.engine.refined.choice import Basis
from quac_cli.engine.refined.method import Refined
from quac_cli.model.arrays import Floats

GOOD, FAIR, POOR = GRADES = ("good", "fair", "poor")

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

CALIBRATE = "Give --units, with --src-scale if the values are scaled, and --sun-elevation."


class Concern(NamedTuple):
    grade: str  # the best verdict that it allows
    reason: str


def verdict(concerns: Iterable[Concern]) -> tuple[str, tuple[str, ...]]:
    """The grade, and the reasons with the gravest first."""
    ordered = sorted(dict.fromkeys(concerns), key=lambda concern: -GRADES.index(concern.grade))
    if not ordered:
        return GOOD, ("The calibration agrees with the scene, and its dark pixels fix the haze.",)
    return ordered[0].grade, tuple(concern.reason for concern in ordered)


def scene_concerns(refined: Refined, used: Estimate) -> Iterator[Concern]:
    """`used` is the estimate that is applied: the refined one itself, or the published one."""
    reflectance = _channel_reflectance(refined, used)
    yield from _calibration(refined)
    if used is not refined.estimate:
        yield _published(reflectance, _channel_reflectance(refined, refined.estimate))
    trusts_sun = used is refined.estimate and refined.choice.basis in (Basis.DECLARED, Basis.CONVENTION)
    yield from _haze(refined, reflectance) if trusts_sun else _materials(refined, reflectance)
    yield from _cloud(refined, reflectance, trusts_sun)
    outside = ((reflectance < OUTSIDE[0]) | (reflectance > OUTSIDE[1])).mean()
    yield from _graded(
        outside,
        OUTSIDE_SHARES,
        f"{outside:.0%} of the values lie outside 0–1. Check the units, the sun's elevation (not its zenith angle) "
        "and the fill value, and keep cloud and glint out with --mask.",
    )


ALREADY_CORRECTED = Concern(
    POOR, "The input is already surface reflectance. Use it as it is, or correct its Level-1 source."
)


def _graded(value: float, limits: tuple[float, float], reason: str) -> Iterator[Concern]:
    if value > limits[0]:
        yield Concern(POOR if value > limits[1] else FAIR, reason)


def _channel_reflectance(refined: Refined, used: Estimate) -> Floats:
    """(channels, pixels), near enough: the bands of a channel rise and fall together."""
    sample = refined.sample
    slope, mean = (
        np.nan_to_num(used.gain * part) @ sample.weights for part in (sample.spread, sample.centre - used.offset)
    )
    return np.asarray(mean.astype(np.float32)[:, None] + slope.astype(np.float32)[:, None] * sample.channels)


def _calibration(refined: Refined) -> Iterator[Concern]:
    choice = refined.choice
    if choice.rival or choice.overruled:
        grade = FAIR if choice.overruled else POOR
        yield Concern(grade, "The declared calibration disagrees with the scene. Check --units and --src-scale.")
    if choice.basis in (Basis.SCENE, Basis.ANY_UNIT):
        yield Concern(FAIR, f"The level comes from the scene, which is typically right to 20 %. {CALIBRATE}")
    elif choice.basis is Basis.CONVENTION and not choice.already_corrected:
        yield Concern(FAIR, f"The calibration was inferred ({choice.name}). Confirm it with --units and --src-scale.")
    limit = UNUSUAL_LEVEL[int(refined.sample.nm[-1] < 750)]
    if refined.solar and not 1 / limit < refined.level_ratio < limit:
        yield Concern(
            FAIR,
            f"The land comes out {refined.level_ratio:.1f} times as bright as such land usually is. Unless it is "
            "unusual, check the scale, and that --sun-elevation is not the zenith angle.",
        )
    if refined.sun_assumed and choice.basis is not Basis.ANY_UNIT:
        yield Concern(FAIR, "The sun's elevation is unknown, so the level may be 15 % off. Give --sun-elevation.")


def _published(reflectance: Floats, refined: Floats) -> Concern:
    difference = np.abs(reflectance - refined).sum() / max(np.abs(refined).sum(), 1e-9)
    if difference > DISAGREEMENT:
        return Concern(
            POOR, f"The published method is {difference:.0%} from the refined one here. Use --method refined."
        )
    return Concern(FAIR, "The published method's level is often 30 % off. Use --method refined for more accuracy.")


def _haze(refined: Refined, reflectance: Floats) -> Iterator[Concern]:
    solar, visible = refined.solar, refined.sample.nm < 700
    if solar is None:
        return
    advice = "Correct a larger area that holds water, shadow or forest."
    if solar.haze > THICK_HAZE or (visible.any() and reflectance[visible].min() > BRIGHT_DARK_GROUND):
        yield Concern(FAIR, f"The scene has no dark pixels: the haze is thick, or all ground is bright. {advice}")
    yield from _graded(
        solar.uncertainty,
        UNCERTAINTY,
        f"The ground is faint beside the haze, which leaves it uncertain by {solar.uncertainty:.0%}. "
        "Add infrared bands, or correct a larger area with more land.",
    )
    if len(refined.cover.land) < SMALL_SCENE_PIXELS:
        yield Concern(FAIR, f"So few pixels may hold no dark one. {advice}")


def _materials(refined: Refined, reflectance: Floats) -> Iterator[Concern]:
    sample, cover = refined.sample, refined.cover
    barren = cover.vegetated < LEAST_VEGETATION and sample.nm[0] < 1350
    if (
        len(sample.nm) < 2
        or cover.land.sum() < LEAST_LAND * cover.water.sum()
        or cover.land.sum() < SMALL_SCENE_PIXELS / 2
        or barren
        or (reflectance > IMPOSSIBLE).mean()
        > IMPOSSIBLE_SHARE  # water was taken for land, and the real land overshoots
        or _coherence(refined) < LEAST_COHERENCE
    ):
        yield Concern(
            POOR,
            "The scene has too few materials (all sea, all desert, or too small) to set its own level. "
            "Give --units and --sun-elevation, or pool it with its neighbours by quac fit.",
        )


def _coherence(refined: Refined) -> float:
    sample = refined.sample
    if len(sample.bands) < 20:
        return 1.0
    spectra = sample.standard[:: max(1, len(sample.standard) // 1000)][:, np.argsort(sample.bands.centres)]
    spectra = spectra - spectra.mean(axis=0)
    lengths = np.maximum(np.sqrt((spectra**2).sum(axis=0)), 1e-9)
    return float(np.median((spectra[:, 1:] * spectra[:, :-1]).sum(axis=0) / (lengths[1:] * lengths[:-1])))


def _cloud(refined: Refined, reflectance: Floats, trusts_sun: bool) -> Iterator[Concern]:
    nm, white = refined.sample.nm, refined.cover.cloud
    if trusts_sun and nm[0] < 600:
        white = (reflectance[nm < 700] > CLOUD_REFLECTANCE).all(axis=0) | refined.sample.saturated
    share = float(white.mean())
    reason = f"{share:.0%} of the scene is cloud or snow. Keep it out with --mask, or use a clearer image."
    snow = share > 0 and trusts_sun and nm[-1] > 1500 and np.median(reflectance[-1][white]) < SNOW_REFLECTANCE
    yield from _graded(share, (CLOUD_SHARES[0], 1 if snow else CLOUD_SHARES[1]), reason)
