"""The engine's notes and warnings, in words. A sentence says what happened, and then what to do."""

from __future__ import annotations

from collections.abc import Iterable
from functools import singledispatch

from quac_cli.model import findings
from quac_cli.model.findings import Basis, Fact, Finding

FACTS = {
    Fact.SCALE_FROM_LIBRARY: "The reference library set the absolute scale.",
    Fact.STRETCHED: "The values are not radiance, so each band was stretched from dark to bright.",
    Fact.INPUT_IS_SURFACE_REFLECTANCE: "The input is already surface reflectance.",
    Fact.TOO_SMALL_TO_MAP: "The scene is too small to map its haze, so that was taken as uniform.",
    Fact.FEW_DARK_TILES: "Too few tiles hold dark ground, so the haze was taken as uniform.",
    Fact.NO_VAPOUR_SEEN: "The bands show no absorption by water vapour where their wavelengths say, so it was not "
    "mapped. Check the wavelengths, and whether the input is corrected already.",
    Fact.TOO_DARK_FOR_VAPOUR: "Too little of the ground is bright in the near infrared, so the water vapour was taken "
    "as uniform.",
}

TEMPLATES: dict[type, str] = {
    findings.ScaleFromVegetation: "Pure vegetation set the absolute scale, at {0.reflectance} in the near infrared.",
    findings.DividedByBlackbody: "The values were taken as radiance and divided by a {0.kelvin:.0f} K blackbody.",
    findings.CloudLeftOut: "{0.fraction:.0%} of the pixels stayed out of the estimate as cloud, snow, glint or "
    "saturation.",
    findings.SmallSample: "Only {0.pixels} pixels have data: too few for a reliable estimate.",
    findings.HazeLooksUneven: "The haze looks uneven, by about {0.reflectance:.2f} in reflectance at {0.nm:.0f} nm. "
    "Try --haze variable.",
    findings.HazeMapped: "The haze, mapped in tiles of {0.tile} pixels, adds up to {0.reflectance:.3f} to the "
    "reflectance at {0.nm:.0f} nm and dims the ground by up to {0.dimming:.0%}.",
    findings.OffsetVaries: "The offset varies, in tiles of {0.tile} pixels.",
    findings.TilesTooLarge: "The scene is too small for haze tiles of {0.tile} pixels, so the haze was taken as "
    "uniform. Try a smaller --haze-tile.",
    findings.VapourLooksUneven: "The water vapour varies by about {0.deviation:.0%} across the scene, which leaves "
    "marks at 940 and 1130 nm. Try --water-vapour variable.",
    findings.LooksShadowed: "About {0.fraction:.0%} of the scene looks like the shadows of clouds, and stays too dark. "
    "Try --shadows correct.",
    findings.ShadowsCorrected: "The shadows of clouds were corrected in {0.fraction:.1%} of the pixels. In full shadow "
    "the gain is {0.least_gain:.1f} to {0.most_gain:.1f} times as high, and so is the noise.",
}


def sentences(found: Iterable[Finding]) -> list[str]:
    return [sentence(finding) for finding in found]


@singledispatch
def sentence(finding: Finding) -> str:
    return FACTS[finding] if isinstance(finding, Fact) else TEMPLATES[type(finding)].format(finding)


@sentence.register
def _refined_scale(scale: findings.RefinedScale) -> str:
    if scale.basis is Basis.SCENE:
        return "The scene alone set the absolute scale: its land, vegetation and endmembers were tied to usual values."
    if scale.basis is Basis.UNKNOWN_UNIT:
        return (
            "The values look like radiance in an unknown unit: the sun gave the colour, and the scene the brightness."
        )
    values = f"{'declared' if scale.basis is Basis.DECLARED else 'recognised'} as {scale.scaling_name}"
    if scale.is_surface_reflectance:
        return f"The values, {values}, show no atmosphere and were only rescaled."
    sun = "A typical sun, weighed against the scene," if scale.sun_assumed else "The sun"
    return f"{sun} set the absolute scale; the values were {values}."


@sentence.register
def _atmosphere(found: findings.AtmosphereFound) -> str:
    water = f", and {found.water_vapour:.1f} g/cm2 of water vapour" if found.water_vapour else ""
    return f"The scene shows an aerosol optical thickness of about {found.aot550:.2f} at 550 nm{water}."


@sentence.register
def _calibration_doubted(doubt: findings.CalibrationDoubted) -> str:
    likely = doubt.likely_scaling or "uncalibrated digital numbers"
    outcome = "The declared units were set aside" if doubt.set_aside else "They were used as declared"
    return (
        f"The values are declared as {doubt.units}, but they look like {likely}"
        f": the units or the scale are probably wrong. {outcome}; check --units and --src-scale."
    )


@sentence.register
def _no_uneven_haze(found: findings.NoUnevenHaze) -> str:
    advice = "" if found.calibrated else " Thin white cloud is easier to tell from ground with a calibration."
    return f"No uneven haze could be told from the ground, so the map changes nothing.{advice}"


@sentence.register
def _vapour_mapped(found: findings.VapourMapped) -> str:
    mapped = f"The water vapour was mapped, and ranges from {found.low:.2f} to {found.high:.2f} g/cm2."
    if found.assumed_mean is None:
        return mapped
    return f"{mapped} Only its pattern is sure; its mean was taken as {found.assumed_mean:.1f}."


@sentence.register
def _no_shadows(found: findings.NoShadows) -> str:
    if not found.has_cloud:
        return "No cloud was found, so no shadow was corrected."
    return "Some cloud was found, but no shadows match it, so none was corrected."
