"""What was assumed of an image of surface reflectance, to compare it or to use it as a reference."""

from collections.abc import Sequence

from quac_cli.messages import shortened
from quac_cli.model.message import note, warning


@warning("bands-guessed")
def bands_guessed(name: str, sensor: str | None, flag: str) -> str:
    return f"The bands of {name} were taken to be {sensor}'s. If they are not, give {flag}."


@warning("bands-from-other-image")
def bands_from_other_image(name: str, other: str, flag: str) -> str:
    return (
        f"{name} has no wavelengths, so its bands were taken to be those of {other}, in the same order. "
        f"If they are not, give {flag}."
    )


@warning("bands-left-out")
def bands_left_out(name: str, centres: Sequence[float]) -> str:
    listed = shortened([f"{nm:.0f}" for nm in centres])
    return f"{name} is constant or mostly without data at {listed} nm, which is left out."


@note("compared-by-pixel")
def compared_by_pixel() -> str:
    return "The images are not both georeferenced, so they were compared pixel by pixel."


@note("finer-image-averaged")
def finer_image_averaged(fine: str, coarse: str, ratio: float) -> str:
    return f"{fine} was averaged over the pixels of {coarse}, which are {ratio:.3g} times as wide."
