"""What came of using one correction on other values: in a pooled fit, or from a stored table."""

from collections.abc import Sequence

from quac_cli.messages import shortened
from quac_cli.model.message import note, warning


@warning("calibration-on-one-side")
def calibration_on_one_side(declaring: str, silent: str) -> str:
    return (
        f"{declaring} declares a calibration and {silent} does not, so their stored values were taken to "
        f"mean the same. If they do not, declare the calibration of {silent} too."
    )


@warning("units-on-one-side")
def units_on_one_side(first: str, second: str) -> str:
    return f"Only one of {first} and {second} declares its units; they were taken to be the same."


@warning("suns-differ")
def suns_differ(name: str, elevation: float, other: str, other_elevation: float, change: float) -> str:
    return (
        f"The sun elevation is at {elevation:.0f}° in {name} and at {other_elevation:.0f}° in {other}: "
        f"one gain leaves the former {abs(change):.0%} too {'bright' if change > 0 else 'dark'}. Correct it alone."
    )


@note("table-converted")
def table_converted() -> str:
    return (
        "The input declares another calibration than the table, so the gains and offsets were converted. "
        "If the fit had --units, --src-scale or --src-offset to mend the file's own, give them here too."
    )


@warning("bands-from-table")
def bands_from_table(name: str) -> str:
    return f"{name} has no wavelengths, so its bands were taken to be the table's."


@warning("georeferenced-on-one-side")
def georeferenced_on_one_side(map_title: str) -> str:
    return f"Only one of the {map_title} and the input is georeferenced; they were taken to cover the same ground."


@warning("already-corrected")
def already_corrected() -> str:
    return "The input is already surface reflectance."


@warning("no-valid-pixels")
def no_valid_pixels() -> str:
    return "The input seems to hold no pixel with data."


@warning("dead-bands-in-input")
def dead_bands_in_input(numbers: Sequence[int]) -> str:
    return f"These bands are good in the table, but constant or without data in the input: band {shortened(numbers)}."


@warning("table-misfit")
def table_misfit(is_too_bright: bool, wrong_bands: int, bands: int) -> str:
    return (
        f"Most pixels come out {'well above 1' if is_too_bright else 'well below 0'} in {wrong_bands} of {bands} "
        "bands: the table was probably made for other units or another atmosphere. "
        "Check --units, --src-scale and --src-nodata."
    )
