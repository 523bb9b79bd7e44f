"""What the correction of uneven haze has to say."""

from quac_cli.model.message import note, reason, warning


@warning("uneven-haze")
def uneven_haze(reflectance: float, nm: float) -> str:
    return (
        f"The haze looks uneven: its path reflectance varies by about {reflectance:.2f} at {nm:.0f} nm. Try --haze "
        "variable."
    )


@reason("haze-removed")
def haze_removed() -> str:
    return (
        "Uneven haze was taken out, which leaves more error than a clear sky would. Check that the haze map does not "
        "follow the ground."
    )


@note("haze-mapped")
def haze_mapped(tile: int, reflectance: float, nm: float, dimming: float) -> str:
    return (
        f"The haze, mapped in tiles of {tile} pixels, adds up to {reflectance:.3f} to the reflectance at {nm:.0f} nm "
        f"and dims the ground by up to {dimming:.0%}."
    )


@note("haze-mapped")
def offset_mapped(tile: int) -> str:
    return f"The haze was mapped as an offset that varies, in tiles of {tile} pixels."


@note("haze-even")
def haze_even(is_calibrated: bool) -> str:
    advice = "" if is_calibrated else " Thin white cloud is easier to tell from ground with a calibration."
    return f"No uneven haze could be told from the ground, so the map changes nothing.{advice}"


@warning("too-small-for-haze")
def too_small_for_haze() -> str:
    return "The scene is too small to map its haze, so the haze was taken as uniform."


@warning("haze-tile-too-large")
def haze_tile_too_large(tile: int) -> str:
    return (
        f"The scene is too small for haze tiles of {tile} pixels, so the haze was taken as uniform. Try a smaller "
        "--haze-tile."
    )


@warning("few-dark-tiles")
def few_dark_tiles() -> str:
    return "Too few tiles hold a dark surface on which to measure the haze, so it was taken as uniform."
