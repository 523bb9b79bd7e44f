"""Messages from reading a vendor's delivery, a file of named arrays, or bands that lie in several files."""

from quac_cli.messages import shortened
from quac_cli.model.message import note, warning

# Any delivery


@note("vendor-metadata")
def vendor_metadata(file: str, facts: tuple[str, ...]) -> str:
    *others, last = facts
    listed = f"{', the '.join(others)} and the {last}" if others else last
    return f"The {listed} are as {file} gives them."


@warning("vendor-metadata-not-applied")
def vendor_metadata_not_applied(error: str) -> str:
    return f"The metadata beside the image is not applied. {error}"


@warning("no-cloud-mask")
def no_cloud_mask(delivery: str, file: str) -> str:
    return f"{delivery} lacks its cloud mask, {file}."


# Landsat, Hyperion and Sentinel-2


@note("landsat-metadata")
def landsat_metadata(file: str, bands: tuple[int, ...]) -> str:
    return f"Bands {', '.join(map(str, bands))}, the calibration and the sun elevation are as {file} gives them."


@warning("band-not-recorded")
def band_not_recorded(file: str, band: int) -> str:
    return f"{file} marks band {band} as missing, so it is not corrected."


@note("hyperion-scaling")
def hyperion_scaling(vnir: float, swir: float) -> str:
    return (
        f"The values are radiance times {vnir:g} up to band 70, and times {swir:g} beyond. "
        "Only bands 8 to 57 and 77 to 224 are calibrated."
    )


@note("sentinel2-metadata")
def sentinel2_metadata(file: str, resolution: int) -> str:
    return f"All bands but B10 are on the {resolution} m grid (--resolution), calibrated as {file} says."


@warning("no-granule-sun")
def no_granule_sun() -> str:
    return "The granule's MTD_TL.xml, or its sun angle, is missing. Give --sun-elevation."


# Planet, Maxar and Airbus


@note("planet-metadata")
def planet_metadata(file: str, instrument: str, is_toar: bool) -> str:
    if is_toar:
        return (
            f"The bands are those of {instrument}, and the sun elevation is as in {file}. "
            "The file does not state the scale factor of Planet's toar tool."
        )
    return f"The bands are those of {instrument}, and the calibration and the sun elevation are as in {file}."


@warning("values-may-not-be-linear")
def values_may_not_be_linear(key: str, value: str | None) -> str:
    return f"{key} is {value}: the values may not be linear in radiance, so no calibration is used."


@warning("values-not-linear")
def values_not_linear(processing: str) -> str:
    return f"RADIOMETRIC_PROCESSING is {processing[:20]}, which is not linear, so no calibration is used."


@warning("tiles-missing")
def tiles_missing(file: str) -> str:
    return f"The tiles do not make the whole image that {file} describes: some may be missing."


@warning("aerosol-not-corrected")
def aerosol_not_corrected(file: str) -> str:
    return f"{file} is corrected for Rayleigh scattering, but not for aerosol."


# AVIRIS, EMIT and PRISMA


@note("aviris-gains")
def aviris_gains(file: str) -> str:
    return f"The values are radiance times the factors in {file}."


@warning("aviris-wavelengths-assumed")
def aviris_wavelengths_assumed() -> str:
    return "The delivery states no wavelengths, so those of AVIRIS since 2010 are assumed; --wavelengths sets others."


@note("geometry-from-obs")
def geometry_from_obs(file: str) -> str:
    return f"The sun and view angles and the sensor's altitude are as {file} gives them."


@warning("obs-not-used")
def obs_not_used(error: str) -> str:
    return f"{error} Its geometry is not used."


@warning("no-obs-file")
def no_obs_file() -> str:
    return "No OBS file lies beside it, so the view and the sensor's altitude are unknown."


@warning("no-lookup-table")
def no_lookup_table(file: str) -> str:
    return f"{file} has no lookup table with a map grid, so the sensor's grid is kept."


@note("spectrometers-joined")
def spectrometers_joined() -> str:
    return "Both spectrometers are joined, in order of wavelength."


@warning("prisma-offset-subtracted")
def prisma_offset_subtracted() -> str:
    return "Offset_Vnir or Offset_Swir is not 0. It was subtracted, as most other readers do."


# Any cube in HDF5, NetCDF or MATLAB


def _how_to_name_the_axis(variable: str) -> str:
    return f"If it is not, give --variable {variable}:1, :2 or :3."


@note("variable-chosen")
def variable_chosen(variable: str, band_axis: int) -> str:
    ordinal = ("first", "second", "third")[band_axis]
    return f"The cube is the variable {variable}, with the bands on its {ordinal} axis."


@warning("last-axis-as-bands")
def last_axis_as_bands(variable: str) -> str:
    return f"Several axes of {variable} could be its bands, and the last was taken. {_how_to_name_the_axis(variable)}"


@warning("shortest-axis-as-bands")
def shortest_axis_as_bands(variable: str) -> str:
    return f"The shortest axis of {variable} was taken for its bands. {_how_to_name_the_axis(variable)}"


# A folder of bands, a VRT or a STAC item


@note("files-stacked")
def files_stacked(bands: tuple[str, ...]) -> str:
    return f"The files are stacked as {shortened(bands)}."


@warning("files-left-out")
def files_left_out(files: tuple[str, ...]) -> str:
    return f"These files have no band name, and are left out: {shortened(files, 4)}."


@warning("nodata-differs")
def nodata_differs(used: float | None) -> str:
    return f"The files differ in their no-data value; {used} was used. --src-nodata sets it."


@note("assets-chosen")
def assets_chosen(assets: tuple[str, ...]) -> str:
    return f"The bands are those of the item's asset(s) {', '.join(assets)}."


@warning("item-scales-ignored")
def item_scales_ignored() -> str:
    return "The item's scales are incomplete or disagree between bands, so they and its units are ignored."
