"""What an estimate found and assumed: what set its overall brightness, and its notes and warnings.

An assumption ends in the flags that confirm it. Where a reason for the verdict has its code, it takes that one's place.
"""

from collections.abc import Sequence

from quac_cli.messages import SMALLEST_SHOWN_SHARE, shortened
from quac_cli.model.message import detail, note, warning

# In place of the flags, where pooled scenes store their values in different ways.
CALIBRATION_IN_EACH_HEADER = (
    "that calibration in each cube's own header, since --src-scale would replace the gains of all."
)


def scaling_in_words(name: str) -> str:
    """Name a scaling of values that the atmosphere is still in. Its own name serves for surface reflectance too."""
    return f"top-of-atmosphere {name}" if name.startswith("reflectance") else name


@note("level-from-library")
def level_from_library() -> str:
    return "The library of reference spectra set the overall brightness."


@note("level-from-vegetation")
def level_from_vegetation(reflectance: float) -> str:
    return f"Pure vegetation set the overall brightness: its near-infrared reflectance was taken as {reflectance}."


@note("level-from-scene")
def level_from_scene() -> str:
    return "The scene alone set the overall brightness: its land and vegetation were given typical reflectances."


@note("level-from-scene-and-sun")
def level_from_scene_and_sun() -> str:
    return "The scene set the overall brightness, and the solar irradiance the balance between the bands."


@note("level-from-calibration")
def level_from_calibration(is_declared: bool) -> str:
    return f"The {'declared' if is_declared else 'inferred'} calibration set the overall brightness."


@note("only-rescaled")
def only_rescaled(scaling_name: str) -> str:
    return f"The values, read as {scaling_name}, show no atmosphere and were only rescaled."


@note("bands-stretched")
def bands_stretched() -> str:
    return (
        "The values are not radiance, so this method sought its endmembers with each band stretched from dark to "
        "bright."
    )


@note("blackbody-sun")
def blackbody_sun(kelvin: float) -> str:
    return f"The values were taken as radiance, and a {kelvin:.0f} K blackbody stood for the solar irradiance."


@note("atmosphere-estimated")
def atmosphere(aot550: float, water_vapour: float | None) -> str:
    water = f", and the water vapour {water_vapour:.1f} g/cm2" if water_vapour else ""
    return f"The aerosol optical thickness (haze) is about {aot550:.2f} at 550 nm{water}."


@note("wavelength-shift")
def wavelength_shift(nm: float) -> str:
    if round(nm, 1) == 0:
        return "The absorptions of the gases confirm the declared band centres, to within 0.1 nm."
    return (
        f"The absorptions of the gases put the band centres {abs(nm):.1f} nm {'above' if nm > 0 else 'below'} the "
        "declared ones. The correction allows for that, and the output keeps the declared centres."
    )


@note("atmosphere-given")
def weather_given(aot550: float | None, water_vapour: float | None) -> str:
    given = [] if aot550 is None else [f"aerosol optical thickness of {aot550:g}"]
    given += [] if water_vapour is None else [f"water vapour of {water_vapour:g} g/cm2"]
    return f"The given {' and '.join(given)} was weighed with the pixels, which outweigh it where they are surer."


@detail("cloud-left-out")
def cloud_left_out(fraction: float) -> str:
    return f"{fraction:.0%} of the pixels stayed out of the estimate as cloud, snow, glint or saturation."


@note("negative-share")
def negative_share(share: float) -> str:
    amount = f"About {share:.1%}" if share >= SMALLEST_SHOWN_SHARE else f"Under {SMALLEST_SHOWN_SHARE:.1%}"
    return f"{amount} of the reflectance values come out negative."


@note("undeclared-fill")
def undeclared_fill(lowest: float, highest: float) -> str:
    spectrum = f"A repeated spectrum with values from {lowest:g} to {highest:g}"
    what = f"The value {lowest:g}" if lowest == highest else spectrum
    return f"{what} is fill that the file does not declare; it is no-data now."


@note("dead-columns")
def dead_columns(count: int) -> str:
    return f"{count} dead detector column(s) stayed out of the estimate."


@detail("opaque-bands")
def opaque_bands(centres: Sequence[float]) -> str:
    return (
        "Under 5% of the light gets through this scene's gases in these bands, so they are written as 0 and "
        f"flagged bad: {shortened([f'{nm:.0f}' for nm in centres])} nm."
    )


@warning("dead-bands")
def dead_bands(bands: Sequence[tuple[int, str, float]]) -> str:
    # Each band is given by its number, its name (which may be empty) and its centre.
    labels = [f"band {number} ({f'{name}, ' if name else ''}{nm:.0f} nm)" for number, name, nm in bands]
    return f"These bands are constant or without signal, so they are written as 0 and flagged bad: {shortened(labels)}."


@warning("small-sample")
def small_sample(pixels: int) -> str:
    return f"Only {pixels} pixels have data: too few for a reliable estimate."


@warning("calibration-doubted")
def calibration_doubted(units: str, likely_scaling: str | None) -> str:
    return (
        f"The values are declared as {units}, but they look like {likely_scaling or 'raw digital numbers'}"
        ": the units or the scale are probably wrong. They were used as declared; check --units and --src-scale."
    )


@note("band-order-assumed")
def band_order_assumed(flags: str) -> str:
    return (
        "The file does not give its wavelengths, so quac took the bands to be in the usual order. "
        f"If this is right, add: {flags}"
    )


@note("scaling-inferred")
def scaling_replaced(scaling: str, flags: str) -> str:
    return f"The values fit {scaling}, so quac used that instead. If this is right, use: {flags}"


@note("scaling-inferred")
def scaling_assumed(scaling: str, has_factors: bool, flags: str) -> str:
    lack = "does not state its units" if has_factors else "has no calibration"
    return f"The file {lack}. Its values fit {scaling}, so quac used that. If this is right, add: {flags}"


@note("scale-from-scene")
def factor_guessed(has_units: bool, flags: str) -> str:
    return (
        "The values look like radiance times an unknown number, which quac guessed from the scene, so the whole "
        "result may be too bright or too dark. Look up the true scale factor, or give --reference or --targets. "
        f"If the guess is right, {'use' if has_units else 'add'}: {flags}"
    )


@note("sun-unknown")
def sun_guessed(elevation: float | None, has_place: bool, has_date: bool, flags: str) -> str:
    lacking = "time of day" if has_date else "date and time"
    by_time = f", or give the image's {lacking} with --time" if has_place else ""
    return (
        f"The sun elevation is unknown, so quac guessed {elevation:.0f}° from the pixels. "
        f"Look it up{by_time}. If the guess is right, add: {flags}"
    )


@note("digital-numbers")
def digital_numbers() -> str:
    return (
        "No calibration that quac knows fits the values, so it took them as raw digital numbers (DN). "
        "If this is right, add: --units dn"
    )
