"""What the correction of cloud shadows has to say."""

from quac_cli.model.message import note, reason, warning


@warning("shadows-not-corrected")
def shadows_not_corrected(fraction: float) -> str:
    return f"About {fraction:.0%} of the scene looks like cloud shadow, which stays too dark. Try --shadows correct."


@note("shadows-corrected")
def shadows_corrected(fraction: float, least_gain: float, most_gain: float) -> str:
    return (
        f"Cloud shadows were corrected in {fraction:.1%} of the pixels. A full shadow was brightened {least_gain:.1f} "
        f"to {most_gain:.1f} times, depending on the band, and so was its noise."
    )


@note("no-shadows")
def no_shadows(has_cloud: bool) -> str:
    if not has_cloud:
        return "No cloud was found, so no shadow was corrected."
    return "Some cloud was found, but no shadows match it, so none was corrected."


@reason("cloud")
def cloud_with_shadows_corrected(fraction: float) -> str:
    return (
        f"At least {fraction:.0%} of the scene is cloud or snow. Corrected shadows are less accurate than sunlit "
        "ground, and some are missed. The layer that --quality writes shows where they lie."
    )
