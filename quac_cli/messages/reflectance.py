"""How the values of a surface-reflectance image were read, where it is a reference or is compared."""

from quac_cli.model.message import note, warning

HOW_TO_STATE = (
    "State the scale and offset in the file, as with `gdal_edit -scale 0.0001 -offset 0`. "
    "Landsat Collection 2 has 0.0000275 and -0.2."
)
_LANDSAT = "Landsat Collection 2 (× 0.0000275 − 0.2)"


@note("reflectance-scale-assumed")
def scale_assumed(file: str, factor: int) -> str:
    return f"{_read_as(file)} reflectance × {factor}."


@note("landsat-scaling-assumed")
def landsat_scaling_assumed(file: str) -> str:
    return f"{_read_as(file)} {_LANDSAT}."


@warning("landsat-scaling-guessed")
def landsat_scaling_guessed(file: str) -> str:
    return f"{_read_as(file)} {_LANDSAT}. Is it snow instead? {HOW_TO_STATE}"


@warning("sentinel2-offset-assumed")
def sentinel2_offset_assumed(file: str, factor: int) -> str:
    return (
        f"{_read_as(file)} reflectance × {factor} + 1000, as Sentinel-2 has been stored since 2022. "
        f"Is that wrong? {HOW_TO_STATE}"
    )


@warning("maybe-sentinel2-offset")
def maybe_sentinel2_offset(file: str, factor: int) -> str:
    return (
        f"{_read_as(file)} reflectance × {factor}. It has few dark pixels, so it may hold the offset of 1000 that "
        "Sentinel-2 has had since 2022. State which in the file, as with `gdal_edit -scale 0.0001 -offset -0.1`."
    )


@warning("maybe-top-of-atmosphere")
def maybe_top_of_atmosphere(file: str, darkest_blue: float) -> str:
    return (
        f"The darkest pixels of {file} are blue ({darkest_blue:.2f}), as in top-of-atmosphere reflectance. "
        "Check that it is a Level-2 product."
    )


@warning("stated-offset-ignored")
def stated_offset_ignored(file: str) -> str:
    return (
        f"{file} states Sentinel-2's offset of −0.1, which would put much of it below zero. "
        "Its pixels seem to have lost the offset already, so it was not applied again."
    )


@warning("stated-offset-doubted")
def stated_offset_doubted(file: str, offset: float) -> str:
    return (
        f"{file} states an offset of {offset:g}, which puts much of it below zero. "
        "Check whether its pixels have lost the offset already, and if so state an offset of 0."
    )


@warning("maybe-unstated-offset")
def maybe_unstated_offset(file: str, scale: float, offset: float) -> str:
    return (
        f"{file} states no offset, but its darkest pixels lie where a scale of {scale:g} and an offset of {offset:g} "
        "have their zero. It was read as it states; if it holds that offset, state that scaling instead."
    )


@warning("cloud-mask-not-read")
def cloud_mask_not_read(item: str, cause: str) -> str:
    return f"The cloud mask of {item} was not read, so any cloud in it counts as ground. {cause}"


@note("quality-layer-used")
def quality_layer_used(file: str, layer: str) -> str:
    return f"The pixels of {file} that its quality layer {layer} marks as cloud, shadow or saturated were left out."


@note("clouds-undecided")
def clouds_undecided(file: str, layer: str) -> str:
    return (
        f"The bands of {file} cannot show clouds, so its quality layer {layer} marks none, and any cloud in it was "
        "counted as ground. To leave clouds out, give --mask."
    )


@note("clouds-counted")
def clouds_counted(file: str) -> str:
    return (
        f"No quality layer of the same run and grid lies beside {file}, so any cloud in it was counted as ground. "
        "To leave clouds out, give --mask, or make it with `quac correct --quality` and keep both files in one folder."
    )


CLOUD_NOTES = (quality_layer_used, clouds_undecided, clouds_counted)


@warning("result-is-poor")
def result_is_poor(file: str) -> str:
    return f"quac made {file} with a poor verdict, so it is not to be trusted. Its key `quac reasons` says why."


def _read_as(file: str) -> str:
    return f"{file} states no scaling, and was read as"
