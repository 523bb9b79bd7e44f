"""Messages from reading a header or a GeoTIFF's tags, and from writing an image."""

from quac_cli.messages import shortened
from quac_cli.model.choices import flag_of
from quac_cli.model.message import note, warning

QUOTED_CHARACTERS = 40


def _ignored(key: str, text: str, cause: str) -> str:
    return f"The file's {key!r} ({text[:QUOTED_CHARACTERS]}) is ignored: {cause}."


def _list_ignored(key: str, cause: str, ends_calibration: bool = False) -> str:
    advice = " --src-scale and --src-offset supply a calibration." if ends_calibration else ""
    return f"The file's {key!r} list is ignored: {cause}.{advice}"


# The layout of the pixels


@note("no-byte-order")
def no_byte_order() -> str:
    return "The header gives no byte order; little-endian is assumed."


@warning("no-interleave")
def no_interleave() -> str:
    return "The header gives no interleave; BSQ is assumed. Add 'interleave = bil' or 'bip' if it is not."


@warning("data-file-too-long")
def data_file_too_long(surplus: int) -> str:
    return (
        f"The data file is {surplus:,} bytes longer than its header declares. "
        "Check the header's samples, lines, bands, data type and header offset."
    )


@note("pages-as-bands")
def pages_as_bands(pages: int, smaller: int) -> str:
    left_out = f" {smaller} smaller page(s) are left out." if smaller else ""
    return f"The file's {pages} page(s) of full size are read as its bands.{left_out}"


@warning("first-page-only")
def first_page_only(pages: int, bands: int) -> str:
    return f"The file has {pages} pages, and the first has {bands} bands. Only that page is read."


# The bands


@note("wavelengths-from-names")
def wavelengths_from_names() -> str:
    return "The wavelengths are taken from the band names."


@note("wavelengths-from-colours")
def wavelengths_from_colours() -> str:
    return "The bands are tagged red, green and blue, so typical wavelengths are assumed; --wavelengths sets others."


@note("wavelengths-from-sidecar")
def wavelengths_from_sidecar(file: str) -> str:
    return f"The wavelengths are taken from {file}."


@note("wavelength-unit-overruled")
def wavelength_unit_overruled(stated: str, nanometres_per_unit: float) -> str:
    names = {1: "nanometres", 1000: "micrometres"}
    taken = names.get(round(nanometres_per_unit), f"units of {nanometres_per_unit:.0f} nm")
    return f"The file gives its wavelength unit as {stated}, but the values can only be {taken}, and were read so."


@warning("band-names-ignored")
def band_names_ignored(names: int, bands: int) -> str:
    return _list_ignored("band names", f"{names} names for {bands} bands")


@warning("unreadable-list")
def unreadable_list(key: str, error: str, ends_calibration: bool) -> str:
    return _list_ignored(key, error, ends_calibration)


@warning("list-of-wrong-length")
def list_of_wrong_length(key: str, values: int, bands: int, ends_calibration: bool) -> str:
    return _list_ignored(key, f"{values} values for {bands} bands", ends_calibration)


@warning("sidecar-ignored")
def sidecar_ignored(error: str) -> str:
    return f"{error} It is ignored."


# The meaning of the values


@warning("impossible-gains")
def impossible_gains() -> str:
    return (
        "The file's gains and offsets are ignored: some are negative or not finite, or all gains are zero. "
        "--src-scale and --src-offset supply others."
    )


@warning("offsets-without-gains")
def offsets_without_gains() -> str:
    return "The file's 'data reflectance offset values' are ignored, since it gives no gains."


@note("units-from-description")
def units_from_description(description: str) -> str:
    return f"The units are taken from the file's description, {description!r}. If they are wrong, give --units."


@warning("unreadable-units")
def unknown_units(text: str) -> str:
    cause = "it names no unit of spectral radiance or of top-of-atmosphere reflectance. Give --units"
    return _ignored("data units", text, cause)


@warning("reflectance-scale-ignored")
def reflectance_scale_ignored(text: str) -> str:
    return _ignored("reflectance scale factor", text, "the file's gains or its units of radiance come first")


@warning("unreadable-nodata")
def unreadable_nodata() -> str:
    return "The file's 'data ignore value' is not a number; --src-nodata gives the fill value."


@warning("unreadable-number")
def not_a_number(key: str, text: str, flag: str | None) -> str:
    return _ignored(key, text, f"it is not a number. Give {flag}" if flag else "it is not a number")


# The time, the sun and the place


@warning("unreadable-date")
def unreadable_date(key: str, text: str) -> str:
    return _ignored(key, text, "it holds no date with the year first, as in 2020-07-14. Give --time")


@warning("sun-zenith-ignored")
def sun_zenith_ignored(key: str, text: str) -> str:
    return _ignored(key, text, "quac reads 'sun elevation', which is 90° minus this. Give --sun-elevation")


@warning("impossible-sun-elevation")
def impossible_sun_elevation(elevation: float) -> str:
    return f"The file's sun elevation of {elevation:g}° is ignored; --sun-elevation gives the right one."


@warning("impossible-geometry")
def impossible_geometry(name: str, value: float, source: str) -> str:
    return f"The {name.replace('_', ' ')} of {value:g} in {source} is ignored; {flag_of(name)} gives the right one."


@warning("unreadable-map-info")
def unreadable_map_info() -> str:
    return "The header's 'map info' cannot be understood, so only an ENVI output keeps it."


@warning("unreadable-prj")
def unreadable_prj(file: str) -> str:
    return f"The coordinate system in {file} is not understood, so the output has none."


# What an output cannot hold


@warning("tags-left-out")
def tags_left_out(keys: tuple[str, ...]) -> str:
    return f"The output has no room for these tags of the input: {shortened(keys)}."


@warning("sheared-grid-reduced")
def sheared_grid_reduced() -> str:
    return (
        "ENVI's map info cannot hold this sheared grid, so the georeferencing is reduced to its corners. "
        "A .tif output keeps it."
    )


@warning("crs-not-in-envi")
def crs_not_in_envi() -> str:
    return "An ENVI header cannot hold this coordinate system. A .tif output keeps it."


@warning("crs-not-in-geotiff")
def crs_not_in_geotiff() -> str:
    return "GeoTIFF's keys cannot hold this coordinate system. A .hdr output keeps it."


@warning("unreadable-crs")
def unreadable_crs() -> str:
    return "The header's coordinate system is not understood; only a .hdr output keeps it."


@warning("control-points-not-in-envi")
def control_points_not_in_envi() -> str:
    return (
        "ENVI holds ground control points only as latitude and longitude, which these cannot be turned into; "
        "they are left out. A .tif output keeps them."
    )


@warning("control-points-converted")
def control_points_converted() -> str:
    return (
        "ENVI holds ground control points only as latitude and longitude, without heights. "
        "A .tif output keeps them as they are."
    )


@warning("control-points-beside-grid")
def control_points_beside_grid() -> str:
    return "A GeoTIFF holds a grid or ground control points, not both; the points are left out."


@warning("control-points-thinned")
def control_points_thinned(most: int, step: int) -> str:
    return f"A GeoTIFF holds {most:,} ground control points; one in {step} is kept."


@warning("creation-option-without-effect")
def creation_option_without_effect(key: str) -> str:
    causes = {"NUM_THREADS": "--threads sets the number of threads", "SPARSE_OK": "quac writes every block"}
    return f"--co {key} has no effect: {causes[key]}."
