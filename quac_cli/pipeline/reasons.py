"""The reasons for a verdict, in words. Each has a stable code, which is a heading in docs/troubleshooting.md."""

from __future__ import annotations

from typing import NamedTuple

from quac_cli.model import findings
from quac_cli.model.findings import Fact, Finding, Slip
from quac_cli.pipeline.advice import Advice

LARGER_AREA = "Correct a larger area that holds water, shadow or forest."
CHECK_INPUT = "Check the order of the bands, their wavelengths, --units, --src-scale and --src-offset."


class Reason(NamedTuple):
    code: str
    text: str  # a template, whose fields are those of the finding


REASONS: dict[Fact | Slip | type, Reason] = {
    Fact.CALIBRATION_AGREES: Reason(
        "calibration-agrees", "The calibration agrees with the scene, and its dark pixels fix the aerosol."
    ),
    Fact.ANCHOR_AGREES: Reason("tied", "The scene agrees with the reference or the targets that it was tied to."),
    Fact.REFERENCE_SCATTERS: Reason(
        "reference-scatters",
        "The scene follows the reference only loosely. Use one from nearer the same day, with less cloud, or with "
        "more overlap.",
    ),
    Fact.REFERENCE_DISAGREES: Reason(
        "reference-disagrees",
        "The reference is far from what the scene gives by itself, and it was followed. Check the reference's "
        "scaling and date, and any --units.",
    ),
    Fact.REFERENCE_DOUBTED: Reason(
        "reference-doubted", "The reference may not hold surface reflectance as it was read. See the warning about it."
    ),
    Fact.BEYOND_REFERENCE: Reason(
        "beyond-reference",
        "Much of the scene's spectrum lies beyond the reference's bands, where the scene alone sets it. "
        "Use a reference with more bands, or give --units.",
    ),
    findings.BandsSwapped: Reason(
        "bands-swapped",
        "The scene's band at {0.first_nm:.0f} nm looks like the reference's at {0.second_nm:.0f} nm, and the other way "
        "round. Check the order of the bands: --wavelengths for the scene, --reference-bands for the reference.",
    ),
    Fact.TARGETS_LEAVE_OPEN: Reason(
        "few-targets",
        "The targets leave the gain or the offset uncertain. Use a bright and a dark one, each with a spectrum that "
        "covers all bands.",
    ),
    Fact.TARGET_DOUBTED: Reason(
        "target-doubted",
        "The targets disagree with each other or with the scene. Check those in the warnings, and that the image's "
        "values are linear, with no gamma.",
    ),
    Fact.CALIBRATION_SET_ASIDE: Reason(
        "calibration-set-aside",
        "The declared calibration disagrees with the scene, and was set aside. Check --units and --src-scale.",
    ),
    Fact.ALREADY_CORRECTED: Reason(
        "already-corrected", "The input is already surface reflectance. Use it as it is, or correct its Level-1 source."
    ),
    Fact.MAYBE_CORRECTED: Reason(
        "maybe-corrected",
        "The values would also fit surface reflectance. If the file is a Level-2 product, use it without correction.",
    ),
    Fact.SCALE_FROM_SCENE: Reason(
        "scale-from-scene",
        "The overall brightness comes from the scene alone. Give --units, --src-scale and --sun-elevation; "
        "or --reference or --targets.",
    ),
    findings.ScalingInferred: Reason(
        "scaling-inferred",
        "The calibration was inferred ({0.scaling_name}). Confirm it with the flags in the notes.",
    ),
    Fact.SCALING_AMBIGUOUS: Reason(
        "scaling-ambiguous", "The values fit more than one scaling. Give --units and --src-scale, or --units dn."
    ),
    Fact.SUN_UNKNOWN: Reason(
        "sun-unknown",
        "The sun's elevation is unknown, and a low sun looks like dark ground. "
        "Give --sun-elevation, or --time if the image is georeferenced.",
    ),
    Fact.COMPUTED_SUN_DOUBTED: Reason(
        "computed-sun-doubted",
        "The sun was computed from the time and the georeferencing, and one of them may be wrong. "
        "Check the time in the notes, or give --sun-elevation.",
    ),
    Slip.ZENITH: Reason(
        "zenith-for-elevation",
        "The scene would also fit if the sun's elevation were really its zenith angle. If so, use: {sun}",
    ),
    Slip.OFFSET_LEFT_IN: Reason(
        "offset-left-in",
        "The values seem to hold an offset of 0.1 in reflectance, as Sentinel-2's and Landsat's do. "
        "If so, use: {flags}",
    ),
    Slip.OFFSET_TAKEN_TWICE: Reason(
        "offset-taken-twice",
        "An offset of 0.1 in reflectance seems to have been taken off once too often. If so, use: {flags}",
    ),
    Slip.SUN_NOT_DIVIDED_OUT: Reason(
        "sun-not-divided-out",
        "The reflectance seems not to have been divided by the sine of the sun's elevation, as with the factors in "
        "Landsat's MTL file. If so, use: {flags}",
    ),
    Slip.SUN_DIVIDED_OUT: Reason(
        "sun-divided-twice",
        "The reflectance seems to have been divided by the sine of the sun's elevation before. If so, use: {flags}",
    ),
    Slip.OTHER_OFFSET: Reason(
        "wrong-offset", "The values seem to be about 0.05 too high in reflectance. Check the offset, or try: {flags}"
    ),
    Slip.FACTOR: Reason(
        "wrong-factor",
        "The scene would also fit with the values multiplied by about {0.instead.scaling.scale[0]:.2g}. "
        "Check the scale factor and the units, or try: {flags}",
    ),
    Slip.OTHER_SCALING: Reason(
        "other-scaling",
        "The declared calibration disagrees with the scene, whose values look like {0.instead.scaling.name}. "
        "If so, use: {flags}",
    ),
    findings.BandsReordered: Reason(
        "band-order", "The bands seem to be in another order than their wavelengths say. If so, use: {wavelengths}"
    ),
    Fact.PATH_MISFIT: Reason(
        "path-misfit",
        f"No atmosphere would give the darkest pixels the colour that they have. {CHECK_INPUT} "
        "If an aircraft carried a satellite's bands, give --sensor generic.",
    ),
    findings.GroundMisfit: Reason(
        "impossible-ground",
        f"The ground comes out with a spectrum that no land has, above all near {{0.nm:.0f}} nm. {CHECK_INPUT}",
    ),
    Fact.ABSORPTIONS_MISPLACED: Reason(
        "wrong-wavelengths",
        "The absorptions of oxygen and water vapour are not where the wavelengths put them. Give the sensor's own "
        "band centres with --wavelengths or --sensor.",
    ),
    Fact.ABSORPTIONS_ABSENT: Reason(
        "no-absorptions",
        "The bands show no absorption by oxygen or water vapour, so the values are not as the sensor saw them. "
        "If they were corrected or normalised before, start from the Level-1 file.",
    ),
    Fact.NO_DARK_PIXELS: Reason(
        "no-dark-pixels", f"The scene has no dark pixels: the haze is thick, or all ground is bright. {LARGER_AREA}"
    ),
    findings.FaintGround: Reason(
        "faint-ground",
        "The ground is faint beside the haze, which leaves it uncertain by {0.uncertainty:.0%}. "
        "Add infrared bands, or correct a larger area with more land.",
    ),
    Fact.FEW_PIXELS: Reason("few-pixels", f"So few pixels may hold no dark one. {LARGER_AREA}"),
    Fact.FEW_MATERIALS: Reason(
        "few-materials",
        "The scene has too few materials (all sea, all desert, or too small) to set its own brightness. "
        "Give --units and --sun-elevation, or pool it with its neighbours by quac fit.",
    ),
    Fact.OPEN_WATER: Reason(
        "open-water",
        "The scene has too few materials: it looks like open water or one even surface, and comes out as land. "
        "Give --units and --sun-elevation, or pool it with a coast by quac fit.",
    ),
    findings.Cloudy: Reason(
        "cloud",
        "{0.fraction:.0%} of the scene is cloud or snow, and ground in a cloud's shadow stays too dark. "
        "Try --shadows correct, keep the cloud out with --mask, or use a clearer image.",
    ),
    findings.CloudyButLit: Reason(
        "cloud",
        "{0.fraction:.0%} of the scene is cloud or snow. Corrected shadows are less accurate than sunlit ground, and "
        "some are missed. Use --quality to see where they lie.",
    ),
    findings.Snowy: Reason(
        "snow", "{0.fraction:.0%} of the scene is snow, whose brightness changes with the angles of sun and sensor."
    ),
    findings.OutOfRange: Reason(
        "out-of-range",
        "{0.fraction:.0%} of the values lie outside 0–1. Check the units, the sun's elevation (not its zenith angle) "
        "and the fill value, and keep cloud and glint out with --mask.",
    ),
    Fact.UNEVEN_HAZE: Reason("uneven-haze", "The haze is uneven. Use --haze variable."),
    Fact.HAZE_REMOVED: Reason(
        "haze-removed", "Uneven haze was taken out, which is less exact than clear air. Look at the haze map."
    ),
    findings.MethodsDisagree: Reason(
        "published-method",
        "The published method is {0.difference:.0%} from the refined one here. Use --method refined for more accuracy.",
    ),
}


def reason(finding: Finding, advice: Advice) -> Reason:
    """With its figures and flags filled in."""
    if isinstance(finding, Fact):
        return REASONS[finding]
    if isinstance(finding, findings.SlipSuspected):
        code, text = REASONS[finding.slip]
        return Reason(
            code, text.format(finding, flags=advice.flags(finding.instead), sun=advice.sun_flag(finding.instead))
        )
    code, text = REASONS[type(finding)]
    order = finding.order if isinstance(finding, findings.BandsReordered) else None
    return Reason(code, text.format(finding, wavelengths=advice.wavelengths_flag(order)))
