"""The reasons for a verdict. Each code is a heading in docs/how-to/troubleshooting.md.

`flags` are those that would mend the fault, ready to be pasted: so no full stop follows them.
"""

from quac_cli.messages.acquisition import OtherSun
from quac_cli.model.message import reason, warning

LARGER_AREA = "Correct a larger area that holds water, shadow or forest."
CHECK_INPUT = "Check the order of the bands, their wavelengths, --units, --src-scale and --src-offset."
CHECK_AOT = "Check that --aot is for 550 nm, for this place and time, and free of any scale factor."
CHECK_WATER = "Check that --water-vapour is for this place and time, and in g/cm2: divide mm or kg/m2 by 10."


@reason("calibration-agrees")
def calibration_agrees() -> str:
    return "The calibration agrees with the scene, and the haze could be measured."


@warning("calibration-set-aside")
def calibration_set_aside(units: str | None) -> str:
    return (
        f"Read as {units}, the values give an impossible reflectance, so quac set that calibration aside: the units "
        "or the scale are probably wrong. Check --units and --src-scale."
    )


@warning("already-corrected")
def already_corrected() -> str:
    return "The input is already surface reflectance. Use it as it is, or correct its Level-1 source."


@reason("maybe-corrected")
def maybe_corrected() -> str:
    return "The values would also fit surface reflectance. If the file is a Level-2 product, use it without correction."


@reason("scale-from-scene")
def scale_from_scene() -> str:
    return (
        "Without a calibration, the whole result may be too bright or too dark. Give one with --units and "
        "--src-scale, or give known reflectance with --reference or --targets."
    )


@reason("scaling-inferred")
def scaling_inferred(scaling_name: str) -> str:
    return (
        f"The calibration was inferred: the values fit {scaling_name}. Give --units and --src-scale if you know them."
    )


@reason("scaling-ambiguous")
def scaling_ambiguous() -> str:
    return (
        "Another calibration would fit the values nearly as well, and give another result. Give the true one with "
        "--units and --src-scale, or --units dn if there is none."
    )


@reason("sun-unknown")
def sun_unknown() -> str:
    return (
        "The sun elevation is unknown, and a low sun looks like dark ground. Give --sun-elevation, or --time if the "
        "image is georeferenced."
    )


@reason("computed-sun-doubted")
def computed_sun_doubted(other: OtherSun | None = None) -> str:
    if other:
        return other.in_words()
    return (
        "The time or the georeferencing, from which the sun elevation was computed, may be wrong. Check both, or "
        "give --sun-elevation."
    )


@reason("zenith-for-elevation")
def zenith_for_elevation(flags: str) -> str:
    return f"The given sun elevation may be the zenith angle, which is measured from overhead. If so, use: {flags}"


@reason("offset-left-in")
def offset_left_in(flags: str) -> str:
    return (
        "The values seem to hold an offset of 0.1 in reflectance, as Sentinel-2's and Landsat's files do. If so, "
        f"use: {flags}"
    )


@reason("offset-taken-twice")
def offset_taken_twice(flags: str) -> str:
    return f"An offset of 0.1 in reflectance seems to have been taken off once too often. If so, use: {flags}"


@reason("sun-not-divided-out")
def sun_not_divided_out(flags: str) -> str:
    return (
        "The reflectance may not have been divided by the sine of the sun elevation, as with the factors in "
        f"Landsat's MTL file. If so, use: {flags}"
    )


@reason("sun-divided-twice")
def sun_divided_twice(flags: str) -> str:
    return f"The reflectance may have been divided by the sine of the sun elevation already. If so, use: {flags}"


@reason("wrong-offset")
def wrong_offset(flags: str) -> str:
    return f"The values seem to be about 0.05 too high in reflectance. Check the offset, or try: {flags}"


@reason("wrong-factor")
def wrong_factor(factor: float, flags: str) -> str:
    return (
        f"The scene would also fit with the values multiplied by about {factor:.2g}. Check the scale factor and the "
        f"units, or try: {flags}"
    )


@reason("band-gain")
def band_gain(nm: float, factor: float, flags: str) -> str:
    return (
        f"The values near {nm:.0f} nm fit the other bands only if they are multiplied by about {factor:.2g}. Check the "
        f"gain at that wavelength, or try: {flags}"
    )


@reason("other-scaling")
def other_scaling(units: str | None, scaling: str, flags: str) -> str:
    return (
        f"The values were used as {units}, but they look like {scaling}: the units or the scale are probably wrong. "
        f"If so, use: {flags}"
    )


@reason("band-order")
def band_order(flags: str) -> str:
    return f"The bands seem to be in another order than their wavelengths say. If so, use: {flags}"


@reason("bands-one-off")
def bands_one_off(flags: str) -> str:
    return (
        "Each band seems to be the neighbour of the one that its wavelength says, as when Landsat 8's band numbers are "
        f"taken for Landsat 7's. Check which bands were stacked, or try: {flags}"
    )


@reason("gamma-encoded")
def gamma_encoded() -> str:
    return (
        "An eight-bit colour picture is usually gamma-encoded (sRGB), and then dark ground comes out too bright and "
        "bright ground too dark. Export the image with linear values, from the raw or the analytic product."
    )


@reason("path-misfit")
def path_misfit() -> str:
    return (
        f"No atmosphere would give the darkest pixels the colour that they have. {CHECK_INPUT} If an aircraft carried "
        "a satellite's bands, give --sensor generic."
    )


@reason("impossible-ground")
def impossible_ground(nm: float) -> str:
    return f"The ground comes out with a spectrum that no land has, above all near {nm:.0f} nm. {CHECK_INPUT}"


@reason("wrong-wavelengths")
def wrong_wavelengths() -> str:
    return (
        "The absorptions of oxygen and water vapour are not where the wavelengths put them. Give the sensor's own "
        "band centres with --wavelengths or --sensor."
    )


@reason("no-absorptions")
def no_absorptions() -> str:
    return (
        "The bands show no absorption by oxygen or water vapour, so the values are not as the sensor saw them. If "
        "they were corrected or normalised before, start from the Level-1 file."
    )


@warning("aot-set-aside")
def aot_set_aside(given: float, found: float) -> str:
    return (
        f"The darkest pixels are too dark for an aerosol optical thickness of {given:g}. The scene suggests about "
        f"{found:.2f}, so quac used that. {CHECK_AOT} For an aircraft or a drone, give --sensor-altitude."
    )


@warning("aot-doubted")
def aot_doubted(given: float, found: float) -> str:
    return (
        f"The given aerosol optical thickness of {given:g} was used, but the scene looks hazier: it suggests about "
        f"{found:.2f}, unless all its ground is bright. {CHECK_AOT}"
    )


@warning("water-vapour-set-aside")
def water_vapour_set_aside(given: float, found: float) -> str:
    return (
        f"The absorption bands show about {found:.1f} g/cm2 of water vapour and not the given {given:g}, so quac used "
        f"what they show. {CHECK_WATER}"
    )


@warning("water-vapour-doubted")
def water_vapour_doubted(given: float, usual: float) -> str:
    return (
        f"The given water vapour of {given:g} g/cm2 was used, but about {usual:.1f} is usual for this season and "
        f"height, and no band can check it. {CHECK_WATER}"
    )


@reason("no-dark-pixels")
def no_dark_pixels() -> str:
    return (
        "The scene has no dark pixels on which to measure the haze: it is thick, or all ground is bright. "
        f"{LARGER_AREA}"
    )


@reason("few-pixels")
def few_pixels() -> str:
    return f"So small a scene may hold no dark surface on which to measure the haze. {LARGER_AREA}"


@reason("faint-ground")
def faint_ground(uncertainty: float) -> str:
    return (
        f"The ground is so dark beside the haze that its reflectance is uncertain by {uncertainty:.0%}. Correct a "
        "larger area with more land, and include any infrared bands."
    )


@reason("haze-uncertain")
def haze_uncertain(uncertainty: float, is_given: bool) -> str:
    unknown, by_flag = ("the kind", "") if is_given else ("the amount and the kind", "--aot if you know it, or ")
    return (
        f"The scene does not tell {unknown} of haze well, so its reflectance is uncertain by {uncertainty:.0%}. "
        f"Give {by_flag}known reflectance with --reference or --targets."
    )


@reason("few-materials")
def few_materials() -> str:
    return (
        "The scene has too few materials (as when it is small, all sea or all desert) to set its overall brightness. "
        "Give --units and --sun-elevation, or give it to `quac fit` together with its neighbours."
    )


@reason("open-water")
def open_water() -> str:
    return (
        "The scene has too few materials: it looks like open water or one even surface, and comes out as bright as "
        "land. Give --units and --sun-elevation, or give it to `quac fit` together with a coast."
    )


@reason("cloud")
def cloud(fraction: float) -> str:
    return (
        f"At least {fraction:.0%} of the scene is cloud or snow, and the ground near a cloud is less accurate. The "
        "layer that --quality writes shows where it lies."
    )


@reason("snow")
def snow(fraction: float) -> str:
    return f"At least {fraction:.0%} of the scene is snow, whose brightness changes with the angles of sun and sensor."


@reason("clipped")
def clipped(fraction: float) -> str:
    return (
        f"{fraction:.0%} of the pixels are cut off at the top of some band's range, so bright ground comes out too "
        "dark. Check the exposure and any stretch, and keep those pixels out of your analysis."
    )


@reason("seam")
def seam() -> str:
    return (
        "The values step up along a straight line across the image, as in a mosaic of two dates or two scalings. "
        "Correct each part on its own, and join the results."
    )


@reason("vignetting")
def vignetting(loss: float) -> str:
    return (
        f"The image darkens from its centre outwards, by up to {loss:.0%} in the corners, as through a lens. Apply the "
        "camera's flat-field correction first."
    )


@reason("out-of-range")
def out_of_range(fraction: float) -> str:
    return (
        f"{fraction:.0%} of the reflectance values lie outside 0–1. Check the units, the sun elevation (not the "
        "zenith angle) and the fill value, and keep cloud and glint out with --mask."
    )


@reason("published-method")
def published_method(difference: float) -> str:
    return (
        f"The published method's result differs from the refined method's by {difference:.0%}. Use --method refined "
        "for more accuracy."
    )
