"""Why a sensor's profile was chosen for a file. These stand beside the sensor's name, which "this" refers to."""

from collections.abc import Sequence

from quac_cli.model.message import note, warning


@note("sensor-from-wavelengths")
def centres_match(count: int, within_nm: int, named: bool) -> str:
    return f"{_files(named)} {count} band centres match to within {within_nm} nm."


@note("sensor-from-band-spacing")
def spacing_matches(count: int, named: bool) -> str:
    return f"{_files(named)} {count} bands are spaced like the sensor's."


@note("nearest-sensor")
def nearest_sensor(within_nm: int) -> str:
    return f"This is only the nearest known sensor, with band centres within {within_nm} nm of the file's."


@note("sensor-from-range")
def camera_range(count: int, low_nm: float, high_nm: float) -> str:
    return f"All {count} bands lie between {low_nm:g} and {high_nm:g} nm, the range of such cameras."


@note("sensor-from-band-names")
def names_match(names: Sequence[str], alternatives: Sequence[str]) -> str:
    found = f"The band names ({', '.join(names)}) are this sensor's."
    if not alternatives:
        return found
    return f"{found} They also fit {' and '.join(alternatives)}, whose bands are nearly the same."


@note("rgb-band-names")
def rgb_names() -> str:
    return "The bands are named red, green and blue."


@note("unknown-sensor")
def unknown_sensor() -> str:
    return "The file's bands match no sensor in the catalog."


@warning("sensor-name-ignored")
def name_ignored(sensor: str) -> str:
    return f"The file names the sensor {sensor}, but has other wavelengths, so the name is ignored. Check them."


@note("band-widths-from-sensor")
def widths_from_sensor(sensor: str) -> str:
    return f"The item's band widths are far too large for {sensor}, whose centres it has. The sensor's own are used."


@warning("maybe-landsat-bands")
def maybe_landsat_bands() -> str:
    return (
        "B05 was taken for Sentinel-2's red edge, but HLS gives that name to Landsat's near infrared too. "
        "If these are Landsat's bands, give landsat8 to --sensor, or for a reference to --reference-bands."
    )


def _files(named: bool) -> str:
    """Begin a sentence about the bands of a file that has, or has not, named its sensor."""
    return "The file names this sensor, and its" if named else "The file's"
