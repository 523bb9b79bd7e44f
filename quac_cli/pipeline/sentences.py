"""The engine's findings, in words. A sentence says what happened, and then what to do."""

from __future__ import annotations

from collections.abc import Iterable
from functools import singledispatch

from quac_cli.model import findings
from quac_cli.model.findings import Basis, Fact, Finding

LARGER_AREA = "Correct a larger area that holds water, shadow or forest."

FACTS = {
    Fact.SCALE_FROM_LIBRARY: "The reference library set the absolute level.",
    Fact.STRETCHED: "The values are not radiance, so each band was stretched from dark to bright.",
    Fact.CALIBRATION_AGREES: "The calibration agrees with the scene, and its dark pixels fix the haze.",
    Fact.CALIBRATION_DISAGREES: "The declared calibration disagrees with the scene. Check --units and --src-scale.",
    Fact.ALREADY_CORRECTED: "The input is already surface reflectance. Use it as it is, or correct its Level-1 source.",
    Fact.INPUT_IS_SURFACE_REFLECTANCE: "The input is already surface reflectance.",
    Fact.SCALE_FROM_SCENE: "The level comes from the scene, which is typically right to 20 %. "
    "Give --units, with --src-scale if the values are scaled, and --sun-elevation.",
    Fact.SUN_UNKNOWN: "The sun's elevation is unknown, so the level may be 15 % off. Give --sun-elevation.",
    Fact.PUBLISHED_METHOD: "The published method's level is often 30 % off. Use --method refined for more accuracy.",
    Fact.NO_DARK_PIXELS: f"The scene has no dark pixels: the haze is thick, or all ground is bright. {LARGER_AREA}",
    Fact.FEW_PIXELS: f"So few pixels may hold no dark one. {LARGER_AREA}",
    Fact.FEW_MATERIALS: "The scene has too few materials (all sea, all desert, or too small) to set its own level. "
    "Give --units and --sun-elevation, or pool it with its neighbours by quac fit.",
    Fact.UNEVEN_HAZE: "The haze is uneven. Use --haze variable.",
    Fact.HAZE_REMOVED: "Uneven haze was taken out, which is less exact than clear air. Look at the haze map.",
    Fact.TOO_SMALL_TO_MAP: "The scene is too small to map its haze, so that was taken as uniform.",
    Fact.FEW_DARK_TILES: "Too few tiles hold dark ground, so the haze was taken as uniform.",
}

TEMPLATES: dict[type, str] = {
    findings.ScaleFromVegetation: "Pure vegetation set the absolute level, at {0.reflectance} in the near infrared.",
    findings.DividedByBlackbody: "The values were taken as radiance and divided by a {0.kelvin:.0f} K blackbody.",
    findings.CloudLeftOut: "{0.fraction:.0%} of the pixels stayed out of the estimate as cloud, snow, glint or "
    "saturation.",
    findings.SmallSample: "Only {0.pixels} pixels have data: too few for a reliable estimate.",
    findings.ScalingInferred: "The calibration was inferred ({0.scaling_name}). Confirm it with --units and "
    "--src-scale.",
    findings.UnusualBrightness: "The land comes out {0.ratio:.1f} times as bright as such land usually is. Unless it "
    "is unusual, check the scale, and that --sun-elevation is not the zenith angle.",
    findings.MethodsDisagree: "The published method is {0.difference:.0%} from the refined one here. Use --method "
    "refined.",
    findings.FaintGround: "The ground is faint beside the haze, which leaves it uncertain by {0.uncertainty:.0%}. "
    "Add infrared bands, or correct a larger area with more land.",
    findings.Cloudy: "{0.fraction:.0%} of the scene is cloud or snow. Keep it out with --mask, or use a clearer image.",
    findings.OutOfRange: "{0.fraction:.0%} of the values lie outside 0–1. Check the units, the sun's elevation (not "
    "its zenith angle) and the fill value, and keep cloud and glint out with --mask.",
    findings.HazeLooksUneven: "The haze looks uneven, by about {0.reflectance:.2f} in reflectance at {0.nm:.0f} nm. "
    "Try --haze variable.",
    findings.HazeMapped: "The haze, mapped in tiles of {0.tile} pixels, adds up to {0.reflectance:.3f} to the "
    "reflectance at {0.nm:.0f} nm and dims the ground by up to {0.dimming:.0%}.",
    findings.OffsetVaries: "The offset varies, in tiles of {0.tile} pixels.",
    findings.TilesTooLarge: "The scene is too small for haze tiles of {0.tile} pixels, so the haze was taken as "
    "uniform. Try a smaller --haze-tile.",
}


def sentences(found: Iterable[Finding]) -> list[str]:
    return [sentence(finding) for finding in found]


@singledispatch
def sentence(finding: Finding) -> str:
    return FACTS[finding] if isinstance(finding, Fact) else TEMPLATES[type(finding)].format(finding)


@sentence.register
def _refined_scale(scale: findings.RefinedScale) -> str:
    if scale.basis is Basis.SCENE:
        return "The scene alone set the absolute level: its land, vegetation and endmembers were tied to usual values."
    if scale.basis is Basis.UNKNOWN_UNIT:
        return "The values look like radiance in an unknown unit: the sun gave the colour, and the scene the level."
    values = f"{'declared' if scale.basis is Basis.DECLARED else 'recognised'} as {scale.scaling_name}"
    if scale.is_surface_reflectance:
        return f"The values, {values}, show no atmosphere and were only rescaled."
    sun = "A typical sun, weighed against the scene," if scale.sun_assumed else "The sun"
    return f"{sun} set the absolute level; the values were {values}."


@sentence.register
def _atmosphere(found: findings.AtmosphereFound) -> str:
    water = f", and {found.slant_water:.1f} g/cm2 of water vapour along the light's path" if found.slant_water else ""
    return f"The scene shows haze of optical depth about {found.aot550:.2f}{water}."


@sentence.register
def _calibration_doubted(doubt: findings.CalibrationDoubted) -> str:
    outcome = "The declared units were set aside" if doubt.set_aside else "They were used as declared"
    return (
        f"The values are declared as {doubt.units}, but they look like {doubt.likely_scaling or 'uncalibrated counts'}"
        f": the units or the scale are probably wrong. {outcome}; check --units and --src-scale."
    )


@sentence.register
def _no_uneven_haze(found: findings.NoUnevenHaze) -> str:
    advice = "" if found.calibrated else " Thin white cloud is easier to tell from ground with a calibration."
    return f"No uneven haze could be told from the ground, so the map changes nothing.{advice}"
