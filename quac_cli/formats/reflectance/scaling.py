"""From an image's stored values to reflectance: by its own word, else by the scalings that products use."""

from __future__ import annotations

import re
from typing import NamedTuple, NoReturn

import numpy as np

from quac_cli.errors import InputError
from quac_cli.formats.cube import INT16_SCALE, Metadata
from quac_cli.model import choices, ranks
from quac_cli.model.arrays import Flags, Floats
from quac_cli.model.calibration import Calibration

DARKEST, DARK, BRIGHT = 0.002, 0.05, 0.95  # quantiles
BRIGHT_RANGE = (0.01, 1.6)  # of the brightest band: from clear water to sunlit snow
LOWEST_MEDIAN = -0.05
LEAST_SCALED_VALUE = 300  # at the bright quantile; below it lie radiances and percentages
LEAST_SATELLITE_VALUE = 100  # in its place for a file with a satellite's bands, which may show only the sea
LANDSAT_SCALING, LANDSAT_DARKEST = (2.75e-5, -0.2), 6500
LANDSAT_NAMES = r"(?i)(?<![a-z])SR_B\d"
SENTINEL2_OFFSET, SENTINEL2_DARK_RANGE = -0.1, (800, 1600)
BLUE_END_NM, RED_NM = 500, (620, 690)
HAZY_BLUE, HAZY_BLUE_OVER_RED = 0.06, 1.8  # the darkest ground, as it looks from above the atmosphere
DOUBTED_OFFSET_ERROR, TOP_OF_ATMOSPHERE_ERROR = 0.3, 0.5
HOW_TO_STATE = (
    "State the scale and offset in the file, as with `gdal_edit -scale 0.0001 -offset 0`. "
    "Landsat Collection 2 has 0.0000275 and -0.2."
)


class Scaled(NamedTuple):
    factors: Calibration  # of the usable bands
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    doubt: float = 0.0  # the error, as a fraction, if what they suspect is so


def reflectance_scaling(meta: Metadata, usable: Flags, family: str, pixels: Floats) -> Scaled:
    """`pixels` are some clear ones, in the usable bands. `family` is the name of the sensor's profile."""
    assert meta.wavelengths is not None
    nm, levels = meta.wavelengths[usable], ranks.quantile(pixels, (DARKEST, DARK, 0.5, BRIGHT))
    darkest, _, median, bright = levels
    if meta.calibration:
        _refuse_at_sensor(meta, meta.calibration.units)
        found = Scaled(meta.calibration[usable])
    else:
        found = _usual_scaling(meta, family, nm, levels)
    scale, offset = found.factors.scale, found.factors.offset
    if not BRIGHT_RANGE[0] <= (highest := (bright * scale + offset).max()) <= BRIGHT_RANGE[1]:
        _refuse(meta, f"once scaled, its bright values are about {highest:.3g}")
    if (lowest := ranks.median(median * scale + offset)) < LOWEST_MEDIAN:
        _refuse(meta, f"once scaled, most of its values are about {lowest:.3g}")
    if hazy := _haze_warnings(meta, nm, darkest * scale + offset):
        return found._replace(warnings=(*found.warnings, *hazy), doubt=TOP_OF_ATMOSPHERE_ERROR)
    return found


def _refuse_at_sensor(meta: Metadata, units: str | None) -> None:
    if units:
        what = "top-of-atmosphere reflectance" if units.startswith(choices.REFLECTANCE) else units
        raise InputError(f"{meta.path} says that it holds {what}, not surface reflectance. Use a corrected image.")


def _refuse(meta: Metadata, why: str) -> NoReturn:
    raise InputError(f"The values of {meta.path} cannot be surface reflectance: {why}. {HOW_TO_STATE}")


def _usual_scaling(meta: Metadata, family: str, nm: Floats, levels: Floats) -> Scaled:
    """`levels` are each band's quantiles, from the darkest up. Products go below zero over water and in shadow."""
    _, dark, median, bright = levels
    is_landsat = family.startswith("landsat") or bool(re.search(LANDSAT_NAMES, f"{meta.band_names} {meta.path.name}"))
    is_satellites = (is_landsat or family == "sentinel2") and meta.dtype.itemsize > 1
    if bright.max() <= BRIGHT_RANGE[1] and meta.dtype.kind == "f":
        return Scaled(_factors(nm, 1.0))
    if bright.max() < (LEAST_SATELLITE_VALUE if is_satellites else LEAST_SCALED_VALUE):
        _refuse(meta, f"its bright values are about {bright.max():.3g}, which is neither 0–1 nor × {INT16_SCALE}")
    read_as = f"{meta.path.name} states no scaling, and was read as"
    landsat, plain = f"{read_as} Landsat Collection 2 (× 0.0000275 − 0.2).", f"{read_as} reflectance × {INT16_SCALE}"
    if is_landsat and median.min() > LANDSAT_DARKEST:
        return Scaled(_factors(nm, *LANDSAT_SCALING), (landsat,))
    if family == "sentinel2" and dark.min() >= SENTINEL2_DARK_RANGE[0]:
        return _sentinel2_scaling(nm, levels, plain)
    if dark.min() > LANDSAT_DARKEST:
        return Scaled(_factors(nm, *LANDSAT_SCALING), warnings=(f"{landsat} Is it snow instead? {HOW_TO_STATE}",))
    return Scaled(_factors(nm, 1 / INT16_SCALE), (f"{plain}.",))


def _sentinel2_scaling(nm: Floats, levels: Floats, plain: str) -> Scaled:
    """Bright ground is reddish or white. A floor near 0.1 in the red or beyond is the offset of products since 2022."""
    if levels[0][nm > RED_NM[0]].min(initial=np.inf) < SENTINEL2_DARK_RANGE[1] and _has_floor(levels[0]):
        warning = f"{plain} + 1000, as Sentinel-2 has been stored since 2022. Is that wrong? {HOW_TO_STATE}"
        return Scaled(_factors(nm, 1 / INT16_SCALE, SENTINEL2_OFFSET), warnings=(warning,))
    warning = (
        f"{plain}. It has few dark pixels, so it may hold the offset of 1000 that Sentinel-2 has had since 2022. "
        "State which in the file, as with `gdal_edit -scale 0.0001 -offset -0.1`."
    )
    doubt = DOUBTED_OFFSET_ERROR * _has_floor(levels[0])
    return Scaled(_factors(nm, 1 / INT16_SCALE), warnings=(warning,), doubt=doubt)


def _has_floor(darkest: Floats) -> bool:
    return ranks.median(darkest) >= SENTINEL2_DARK_RANGE[0]


def _factors(nm: Floats, scale: float, offset: float = 0) -> Calibration:
    return Calibration(np.full(len(nm), scale), np.full(len(nm), offset))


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
