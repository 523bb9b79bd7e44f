"""Messages from reading HDF5, NetCDF and MATLAB files, and labelled arrays."""

from quac_cli.model.message import warning


@warning("georeferencing-left-out")
def georeferencing_left_out(cause: str) -> str:
    return (
        f"The file's georeferencing is left out: {cause}. "
        "gdal_edit -a_srs and -a_ullr can give a GeoTIFF output its place."
    )


@warning("grid-mapping-not-understood")
def grid_mapping_not_understood(cause: str) -> str:
    return (
        f"The image keeps its grid, but has no coordinate system: {cause}. "
        "gdal_edit -a_srs can give a GeoTIFF output one."
    )


@warning("time-coordinate-ignored")
def time_coordinate_ignored(name: str, cause: str) -> str:
    return f"The time in {name} is ignored: {cause}. Give --time."


@warning("time-outside-coverage")
def time_outside_coverage(name: str, moment: str) -> str:
    return (
        f"The time in {name}, {moment}, is used, but lies outside time_coverage_start to time_coverage_end. "
        "If it is wrong, give --time."
    )
