"""The reasons for a verdict, in words. Each has a stable code, which is a heading in docs/how-to/troubleshooting.md."""

from __future__ import annotations

from typing import NamedTuple

from quac_cli.model import findings
from quac_cli.model.findings import Fact, Finding, Slip
from quac_cli.pipeline.wording.advice import Advice, scaling_in_words

LARGER_AREA = "Correct a larger area that holds water, shadow or forest."
CHECK_INPUT = "Check the order of the bands, their wavelengths, --units, --src-scale and --src-offset."


class Reason(NamedTuple):
    code: str
    text: str  # a template, whose fields are those of the finding


REASONS: dict[Fact | Slip | type, Reason] = {
    Fact.CALIBRATION_AGREES: Reason(
        "calibration-agrees", "The calibration agrees with the scene, and the haze could be measured."
    ),
    Fact.ANCHOR_AGREES: Reason("tied", "The result agrees with the known reflectance that it was tied to."),
    Fact.REFERENCE_SCATTERS: Reason(
        "reference-scatters",
        "The scene matches the reference only loosely. Use a reference from nearer the same day, with less cloud, "
        "or with more overlap.",
    ),
    Fact.REFERENCE_DISAGREES: Reason(
        "reference-disagrees",
        "The reference is far from quac's estimate from the scene alone, and quac followed the reference. Check its "
        "scale factor and its date, and any --units.",
    ),
    Fact.REFERENCE_DOUBTED: Reason(
        "reference-doubted",
        "The reference may not hold surface reflectance, or may be scaled in another way. See the warning.",
    ),
    Fact.BEYOND_REFERENCE: Reason(
        "beyond-reference",
        "Many of the scene's bands are far from all of the reference's, and are less accurate. "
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
        "Read as {units}, the values give an impossible reflectance, so quac set that calibration aside: the units or "
        "the scale are probably wrong. Check --units and --src-scale.",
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
        "Without a calibration, the whole result may be too bright or too dark. Give one with --units and --src-scale, "
        "or give known reflectance with --reference or --targets.",
    ),
    findings.ScalingInferred: Reason(
        "scaling-inferred",
        "The calibration was inferred: the values fit {0.scaling_name}. Give --units and --src-scale if you know them.",
    ),
    Fact.SCALING_AMBIGUOUS: Reason(
        "scaling-ambiguous",
        "Another calibration would fit the values nearly as well, and give another result. Give the true one with "
        "--units and --src-scale, or --units dn if there is none.",
    ),
    Fact.SUN_UNKNOWN: Reason(
        "sun-unknown",
        "The sun elevation is unknown, and a low sun looks like dark ground. "
        "Give --sun-elevation, or --time if the image is georeferenced.",
    ),
    Fact.COMPUTED_SUN_DOUBTED: Reason(
        "computed-sun-doubted",
        "The time or the georeferencing, from which the sun elevation was computed, may be wrong. "
        "Check both, or give --sun-elevation.",
    ),
    Slip.ZENITH: Reason(
        "zenith-for-elevation",
        "The given sun elevation may be the zenith angle, which is measured from overhead. If so, use: {sun}",
    ),
    Slip.OFFSET_LEFT_IN: Reason(
        "offset-left-in",
        "The values seem to hold an offset of 0.1 in reflectance, as Sentinel-2's and Landsat's files do. "
        "If so, use: {flags}",
    ),
    Slip.OFFSET_TAKEN_TWICE: Reason(
        "offset-taken-twice",
        "An offset of 0.1 in reflectance seems to have been taken off once too often. If so, use: {flags}",
    ),
    Slip.SUN_NOT_DIVIDED_OUT: Reason(
        "sun-not-divided-out",
        "The reflectance seems not to have been divided by the sine of the sun elevation, as with the factors in "
        "Landsat's MTL file. If so, use: {flags}",
    ),
    Slip.SUN_DIVIDED_OUT: Reason(
        "sun-divided-twice",
        "The reflectance seems to have been divided by the sine of the sun elevation already. If so, use: {flags}",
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
        "The values were used as {units}, but they look like {scaling}: the units or the scale are "
        "probably wrong. If so, use: {flags}",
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
        "no-dark-pixels",
        f"The scene has no dark pixels on which to measure the haze: it is thick, or all ground is bright. "
        f"{LARGER_AREA}",
    ),
    findings.FaintGround: Reason(
        "faint-ground",
        "The ground is so dark beside the haze that its reflectance is uncertain by {0.uncertainty:.0%}. "
        "Correct a larger area with more land, and include any infrared bands.",
    ),
    Fact.FEW_PIXELS: Reason(
        "few-pixels", f"So small a scene may hold no dark surface on which to measure the haze. {LARGER_AREA}"
    ),
    Fact.FEW_MATERIALS: Reason(
        "few-materials",
        "The scene has too few materials (as when it is small, all sea or all desert) to set its overall brightness. "
        "Give --units and --sun-elevation, or give it to `quac fit` together with its neighbours.",
    ),
    Fact.OPEN_WATER: Reason(
        "open-water",
        "The scene has too few materials: it looks like open water or one even surface, "
        "and comes out as bright as land. "
        "Give --units and --sun-elevation, or give it to `quac fit` together with a coast.",
    ),
    findings.Cloudy: Reason(
        "cloud",
        "At least {0.fraction:.0%} of the scene is cloud or snow, and the ground near a cloud is less accurate. "
        "The layer that --quality writes shows where it lies.",
    ),
    findings.CloudyButLit: Reason(
        "cloud",
        "At least {0.fraction:.0%} of the scene is cloud or snow. Corrected shadows are less accurate than sunlit "
        "ground, and some are missed. The layer that --quality writes shows where they lie.",
    ),
    findings.Snowy: Reason(
        "snow",
        "At least {0.fraction:.0%} of the scene is snow, whose brightness changes with the angles of sun and sensor.",
    ),
    findings.OutOfRange: Reason(
        "out-of-range",
        "{0.fraction:.0%} of the reflectance values lie outside 0–1. Check the units, the sun elevation (not the "
        "zenith angle) and the fill value, and keep cloud and glint out with --mask.",
    ),
    findings.HazeLooksUneven: Reason(
        "uneven-haze",
        "The haze looks uneven: its path reflectance varies by about {0.reflectance:.2f} at {0.nm:.0f} nm. "
        "Try --haze variable.",
    ),
    Fact.HAZE_REMOVED: Reason(
        "haze-removed",
        "Uneven haze was taken out, which leaves more error than a clear sky would. "
        "Check that the haze map does not follow the ground.",
    ),
    findings.MethodsDisagree: Reason(
        "published-method",
        "The published method's result differs from the refined method's by {0.difference:.0%}. "
        "Use --method refined for more accuracy.",
    ),
}


def is_reason(finding: Finding) -> bool:
    return _key(finding) in REASONS


def reason(finding: Finding, advice: Advice) -> Reason:
    """With its figures and flags filled in."""
    code, text = REASONS[_key(finding)]
    fields = {"units": advice.declared_units}
    if isinstance(finding, findings.SlipSuspected):
        fields |= {"flags": advice.flags(finding.instead), "sun": advice.sun_flag(finding.instead)}
        fields["scaling"] = scaling_in_words(finding.instead.scaling)
    if isinstance(finding, findings.BandsReordered):
        fields["wavelengths"] = advice.wavelengths_flag(finding.order)
    return Reason(code, text.format(finding, **fields))


def _key(finding: Finding) -> Fact | Slip | type:
    if isinstance(finding, findings.SlipSuspected):
        return finding.slip
    return finding if isinstance(finding, Fact) else type(finding)
