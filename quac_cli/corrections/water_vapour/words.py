"""What the correction of uneven water vapour has to say."""

from quac_cli.model.message import note, warning


@warning("uneven-water-vapour")
def uneven_water_vapour(deviation: float) -> str:
    return (
        f"The water vapour varies by about {deviation:.0%} across the scene, which leaves marks at 940 and 1130 nm. "
        "Try --water-vapour variable."
    )


@note("water-vapour-mapped")
def water_vapour_mapped(low: float, high: float, assumed_mean: float | None) -> str:
    mapped = f"The water vapour was mapped, and ranges from {low:.2f} to {high:.2f} g/cm2."
    if assumed_mean is None:
        return mapped
    return f"{mapped} Only its pattern is measured: its mean was taken as {assumed_mean:.1f} g/cm2."


@warning("no-water-absorption")
def no_water_absorption() -> str:
    return (
        "The bands show no absorption by water vapour where their wavelengths say, so it was not mapped. Check the "
        "wavelengths, and whether the input is corrected already."
    )


@warning("too-dark-for-water-vapour")
def too_dark_for_water_vapour() -> str:
    return "Too little of the ground is bright in the near infrared, so the water vapour was taken as uniform."
