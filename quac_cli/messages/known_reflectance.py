"""What a reference image or targets came to: the reasons for the verdict, the notes and the warnings."""

from quac_cli.model.empirical_line import Ground, Problem
from quac_cli.model.message import note, reason, warning

PROBLEMS = {  # what was found of a target, and what to do
    Problem.OUTSIDE: ("lies outside the image, or covers no pixel's centre", "Check its place."),
    Problem.NO_DATA: ("lies on pixels without data", "Check its place."),
    Problem.NO_BANDS: ("has a spectrum that covers none of the image's bands", "Check its wavelengths."),
    Problem.SATURATED: ("is saturated", "Use a darker one."),
    Problem.MIXED: ("is mixed: its pixels differ, as at an edge or in part shade", "Check its place and its size."),
    Problem.TOO_DARK: ("is much darker than its reflectance says, as if shaded or misplaced", "Check its place."),
    Problem.DISAGREES: ("does not look like its reflectance, as if misplaced", "Check its place and its reflectance."),
    Problem.CONFLICTS: ("contradicts the other target, as if one were shaded or misplaced", "Check both."),
}
GROUNDS = {Ground.DARK: "water and shadow", Ground.BARE: "bare ground", Ground.PLANTS: "plants"}


@reason("tied")
def tied() -> str:
    return "The result agrees with the known reflectance that it was tied to."


@reason("reference-scatters")
def reference_scatters() -> str:
    return (
        "The ground may have changed between the scene and the reference, or they match only loosely. Use a "
        "reference from nearer the same day, with less cloud, or with more overlap."
    )


@reason("reference-disagrees")
def reference_disagrees() -> str:
    return (
        "The reference is far from quac's estimate from the scene itself, and either may be the wrong one. Check the "
        "reference's scale factor and its date, and any --units."
    )


@reason("reference-doubted")
def reference_doubted() -> str:
    return "The reference may not hold surface reflectance, or may be scaled in another way. See the warning."


@reason("reference-uncertain")
def reference_uncertain(error_bound: float) -> str:
    return (
        f"The reference is a result of quac with an error bound of {error_bound:.0%}, and passes its error on. The two "
        "images still agree with each other better than that."
    )


@reason("beyond-reference")
def beyond_reference() -> str:
    return (
        "Many of the scene's bands are far from all of the reference's, and are less accurate. Use a reference with "
        "more bands, or give --units."
    )


@reason("bands-swapped")
def bands_swapped(first_nm: float, second_nm: float) -> str:
    return (
        f"The scene's band at {first_nm:.0f} nm looks like the reference's at {second_nm:.0f} nm, and the other way "
        "round. Check the order of the bands: --wavelengths for the scene, --reference-bands for the reference."
    )


@reason("uneven-against-reference")
def uneven_brightness() -> str:
    return (
        "The scene is brighter than the reference in some places and darker in others, which one gain cannot mend. "
        "Look in both images for vignetting, a seam, or slopes that are shaded in only one."
    )


@reason("not-linear")
def not_linear() -> str:
    return (
        "The values do not seem to rise in step with the light, as those of a JPEG or an sRGB picture do not. Export "
        "the image again with linear values, without a gamma or a tone curve."
    )


@reason("few-targets")
def few_targets() -> str:
    return (
        "The targets leave the gain or the offset uncertain. Use a bright and a dark one, each with a spectrum that "
        "covers all bands."
    )


@reason("target-doubted")
def target_doubted() -> str:
    return (
        "A target may be wrong: it disagrees with the scene or the other targets, or nothing can check it. Check each "
        "one's row, column and reflectance, that it lies in the sun, and any --units. Three targets check each other."
    )


@note("level-from-reference")
def level_from_reference(name: str) -> str:
    return f"The reference, {name}, set the overall brightness."


@note("level-from-targets")
def level_from_targets(count: int, has_reference: bool) -> str:
    if count == 1:
        return f"One target set the gain, and the {'reference' if has_reference else 'scene'} the offset."
    return f"The empirical line through {count} targets set the gain and the offset."


@note("reference-fit")
def reference_fit(agreeing_share: float, rmse: float, bands: int, nm: tuple[float, float], is_shifted: bool) -> str:
    shift = " The two images are a little out of register, which was allowed for." if is_shifted else ""
    return (
        f"The result agrees with the reference in {agreeing_share:.0%} of their overlap. There its RMSE is "
        f"{rmse:.3f} in reflectance, in {bands} band(s) from {nm[0]:.0f} to {nm[1]:.0f} nm.{shift}"
    )


@warning("ground-changed")
def ground_changed(grounds: tuple[Ground, ...]) -> str:
    changed = ", and the ".join(GROUNDS[ground] for ground in grounds)
    return (
        f"The {changed} seem to have changed between the scene and the reference. They were given little weight, so "
        "the result keeps most of that change."
    )


@warning("reference-overruled")
def reference_overruled() -> str:
    return (
        "The reference's scale, offset or colours were given little weight, since the scene or the targets contradict "
        "them. Check that it holds surface reflectance, its scale factor and its date, and any --units."
    )


@warning("reference-unmatched")
def reference_unmatched(count: int) -> str:
    return f"{count} cube(s) do not show the reference's ground, and were not tied to it."


@note("target-residual")
def target_residual(name: str, residual: float, is_used: bool) -> str:
    unused = "" if is_used else " It was not used."
    return f"The target '{name}' differs from its known reflectance by {residual:.1%}.{unused}"


@note("targets-unchecked")
def targets_unchecked() -> str:
    return "A line always fits one or two targets, so only a third would check them."


@warning("target-left-out")
def target_left_out(name: str, problem: Problem) -> str:
    found, advice = PROBLEMS[problem]
    return f"The target '{name}' {found}. It was left out. {advice}"


@warning("faulty-target-used")
def faulty_target_used(name: str, problem: Problem) -> str:
    found, advice = PROBLEMS[problem]
    return f"The target '{name}' {found}. It was used all the same, and the error bound is wider for it. {advice}"
