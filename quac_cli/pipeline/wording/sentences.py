"""The engine's notes, and those of its warnings that are no reason for a verdict."""

from __future__ import annotations

from functools import singledispatch

from quac_cli.model import findings
from quac_cli.model.findings import Basis, Fact, Finding

FACTS = {
    Fact.SCALE_FROM_LIBRARY: "The library of reference spectra set the overall brightness.",
    Fact.STRETCHED: "The values are not radiance, so this method sought its endmembers with each band stretched from "
    "dark to bright.",
    Fact.TOO_SMALL_TO_MAP: "The scene is too small to map its haze, so the haze was taken as uniform.",
    Fact.FEW_DARK_TILES: "Too few tiles hold a dark surface on which to measure the haze, so it was taken as uniform.",
    Fact.NO_VAPOUR_SEEN: "The bands show no absorption by water vapour where their wavelengths say, so it was not "
    "mapped. Check the wavelengths, and whether the input is corrected already.",
    Fact.TOO_DARK_FOR_VAPOUR: "Too little of the ground is bright in the near infrared, so the water vapour was taken "
    "as uniform.",
}

TEMPLATES: dict[type, str] = {
    findings.ScaleFromVegetation: "Pure vegetation set the overall brightness: "
    "its near-infrared reflectance was taken as {0.reflectance}.",
    findings.DividedByBlackbody: "The values were taken as radiance, and a {0.kelvin:.0f} K blackbody stood for the "
    "solar irradiance.",
    findings.CloudLeftOut: "{0.fraction:.0%} of the pixels stayed out of the estimate as cloud, snow, glint or "
    "saturation.",
    findings.SmallSample: "Only {0.pixels} pixels have data: too few for a reliable estimate.",
    findings.HazeMapped: "The haze, mapped in tiles of {0.tile} pixels, adds up to {0.reflectance:.3f} to the "
    "reflectance at {0.nm:.0f} nm and dims the ground by up to {0.dimming:.0%}.",
    findings.OffsetVaries: "The haze was mapped as an offset that varies, in tiles of {0.tile} pixels.",
    findings.TilesTooLarge: "The scene is too small for haze tiles of {0.tile} pixels, so the haze was taken as "
    "uniform. Try a smaller --haze-tile.",
    findings.VapourLooksUneven: "The water vapour varies by about {0.deviation:.0%} across the scene, which leaves "
    "marks at 940 and 1130 nm. Try --water-vapour variable.",
    findings.LooksShadowed: "About {0.fraction:.0%} of the scene looks like cloud shadow, which stays too dark. "
    "Try --shadows correct.",
    findings.ShadowsCorrected: "Cloud shadows were corrected in {0.fraction:.1%} of the pixels. A full shadow was "
    "brightened {0.least_gain:.1f} to {0.most_gain:.1f} times, depending on the band, and so was its noise.",
}


@singledispatch
def sentence(finding: Finding) -> str:
    return FACTS[finding] if isinstance(finding, Fact) else TEMPLATES[type(finding)].format(finding)


@sentence.register
def _refined_scale(scale: findings.RefinedScale) -> str:
    if scale.basis is Basis.SCENE:
        return "The scene alone set the overall brightness: its land and vegetation were given typical reflectances."
    if scale.basis is Basis.UNKNOWN_UNIT:
        return "The scene set the overall brightness, and the solar irradiance the balance between the bands."
    if scale.is_surface_reflectance:
        return f"The values, read as {scale.scaling_name}, show no atmosphere and were only rescaled."
    source = "declared" if scale.basis is Basis.DECLARED else "inferred"
    return f"The {source} calibration set the overall brightness."


@sentence.register
def _atmosphere(found: findings.AtmosphereFound) -> str:
    water = f", and the water vapour {found.water_vapour:.1f} g/cm2" if found.water_vapour else ""
    return f"The aerosol optical thickness (haze) is about {found.aot550:.2f} at 550 nm{water}."


@sentence.register
def _calibration_doubted(doubt: findings.CalibrationDoubted) -> str:
    return (
        f"The values are declared as {doubt.units}, but they look like {doubt.likely_scaling or 'raw digital numbers'}"
        ": the units or the scale are probably wrong. They were used as declared; check --units and --src-scale."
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
    return f"{mapped} Only its pattern is measured: its mean was taken as {found.assumed_mean:.1f} g/cm2."


@sentence.register
def _no_shadows(found: findings.NoShadows) -> str:
    if not found.has_cloud:
        return "No cloud was found, so no shadow was corrected."
    return "Some cloud was found, but no shadows match it, so none was corrected."
