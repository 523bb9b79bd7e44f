"""From an image's stored values to reflectance: by its own word, else by the scalings that products use."""

from __future__ import annotations

from typing import NamedTuple, NoReturn

import numpy as np

from quac_cli.errors import InputError
from quac_cli.formats.cube import INT16_SCALE, Metadata
from quac_cli.model import choices, ranks
from quac_cli.model.arrays import Flags, Floats
from quac_cli.model.calibration import Calibration

DARKEST, BRIGHT = 0.002, 0.95  # quantiles
BRIGHT_RANGE = (0.01, 1.6)  # of the brightest band: from clear water to sunlit snow
LOWEST_MEDIAN = -0.05
LEAST_SCALED_VALUE = 300  # at the bright quantile; below it lie radiances and percentages
LANDSAT_SCALING, LANDSAT_DARKEST = (2.75e-5, -0.2), 6000
SENTINEL2_OFFSET, SENTINEL2_DARK_RANGE = -0.1, (900, 1600)
BLUE_END_NM, RED_NM = 500, (620, 690)
HAZY_BLUE, HAZY_BLUE_OVER_RED = 0.06, 1.8  # the darkest ground, as it looks from above the atmosphere
HOW_TO_STATE = "State the scale and offset in the file, as with `gdal_edit -scale 0.0001 -offset 0`."


class Scaled(NamedTuple):
    factors: Calibration  # of the usable bands
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def reflectance_scaling(meta: Metadata, usable: Flags, family: str, pixels: Floats) -> Scaled:
    """`pixels` are some clear ones, in the usable bands. `family` is the name of the sensor's profile."""
    assert meta.wavelengths is not None
    nm, (darkest, median, bright) = meta.wavelengths[usable], ranks.quantile(pixels, (DARKEST, 0.5, BRIGHT))
    if meta.calibration:
        _refuse_at_sensor(meta, meta.calibration.units)
        found = Scaled(meta.calibration[usable])
    else:
        found = _usual_scaling(meta, family, nm, darkest, float(bright.max()))
    scale, offset = found.factors.scale, found.factors.offset
    if not BRIGHT_RANGE[0] <= (highest := (bright * scale + offset).max()) <= BRIGHT_RANGE[1]:
        _refuse(meta, f"once scaled, its bright values are about {highest:.3g}")
    if (lowest := ranks.median(median * scale + offset)) < LOWEST_MEDIAN:
        _refuse(meta, f"once scaled, most of its values are about {lowest:.3g}")
    return found._replace(warnings=(*found.warnings, *_haze_warnings(meta, nm, darkest * scale + offset)))


def _refuse_at_sensor(meta: Metadata, units: str | None) -> None:
    if units:
        what = "top-of-atmosphere reflectance" if units.startswith(choices.REFLECTANCE) else units
        raise InputError(f"{meta.path} says that it holds {what}, not surface reflectance. Use a corrected image.")


def _refuse(meta: Metadata, why: str) -> NoReturn:
    raise InputError(f"The values of {meta.path} cannot be surface reflectance: {why}. {HOW_TO_STATE}")


def _usual_scaling(meta: Metadata, family: str, nm: Floats, darkest: Floats, bright: float) -> Scaled:
    def factors(scale: float, offset: float = 0) -> Calibration:
        return Calibration(np.full(len(nm), scale), np.full(len(nm), offset))

    name = meta.path.name
    if bright <= BRIGHT_RANGE[1] and meta.dtype.kind == "f":
        return Scaled(factors(1.0))
    if bright < LEAST_SCALED_VALUE:
        _refuse(meta, f"its bright values are about {bright:.3g}, which is neither 0–1 nor × {INT16_SCALE}")
    if family.startswith("landsat") and darkest.min() > LANDSAT_DARKEST:
        note = f"{name} states no scaling, and was read as Landsat Collection 2 (× 0.0000275 − 0.2)."
        return Scaled(factors(*LANDSAT_SCALING), (note,))
    plain = f"{name} states no scaling, and was read as reflectance × {INT16_SCALE}"
    if family != "sentinel2" or darkest.min() < SENTINEL2_DARK_RANGE[0]:
        return Scaled(factors(1 / INT16_SCALE), (f"{plain}.",))
    # Bright ground is reddish or white. A floor near 0.1 in the red or beyond is the offset of products since 2022.
    if darkest[nm > RED_NM[0]].min(initial=np.inf) < SENTINEL2_DARK_RANGE[1]:
        doubt = f"{plain} + 1000, as Sentinel-2 has been stored since 2022. If that is wrong: {HOW_TO_STATE}"
        return Scaled(factors(1 / INT16_SCALE, SENTINEL2_OFFSET), warnings=(doubt,))
    doubt = (
        f"{plain}. It has no dark pixel, so it may hold the offset of 1000 that Sentinel-2 has had since 2022. "
        "If so, state that in the file, as with `gdal_edit -scale 0.0001 -offset -0.1`."
    )
    return Scaled(factors(1 / INT16_SCALE), warnings=(doubt,))


def _haze_warnings(meta: Metadata, nm: Floats, darkest: Floats) -> list[str]:
    blue, red = darkest[nm < BLUE_END_NM], darkest[(nm > RED_NM[0]) & (nm < RED_NM[1])]
    if meta.surface_reflectance or not (len(blue) and len(red)):
        return []
    if blue.min() < max(HAZY_BLUE, HAZY_BLUE_OVER_RED * red.min()):
        return []
    return [
        f"The darkest pixels of {meta.path.name} are blue ({blue.min():.2f}), as in top-of-atmosphere reflectance. "
        "Check that it is a Level-2 product."
    ]
