"""How the stored values of a surface-reflectance product are scaled."""

from __future__ import annotations

import re
from typing import NamedTuple, NoReturn

import numpy as np

from quac_cli.errors import InputError
from quac_cli.formats.cube import INT16_SCALE
from quac_cli.formats.metadata import Metadata
from quac_cli.messages import reflectance as words
from quac_cli.model import choices, ranks
from quac_cli.model.arrays import Floats, Mask
from quac_cli.model.calibration import Calibration
from quac_cli.model.message import Message

QUANTILES = (0.002, 0.05, 0.5, 0.95)  # for the fields of _Levels
BRIGHT_RANGE = (0.01, 1.6)  # of the brightest band: from clear water to sunlit snow
LOWEST_MEDIAN = -0.05  # products go below zero over water and in shadow
LEAST_SCALED_VALUE = 300  # at the bright quantile; below it lie radiances and percentages
LEAST_SATELLITE_VALUE = 100  # in its place for a file with a satellite's bands, which may show only the sea
LANDSAT_SCALING, LANDSAT_DARKEST = (2.75e-5, -0.2), 6500
LANDSAT_NAMES = r"(?i)(?<![a-z])SR_B\d"
SENTINEL2_OFFSET, SENTINEL2_DARK_RANGE = -0.1, (800, 1600)
BLUE_END_NM, RED_RANGE_NM = 500, (620, 690)
HAZY_BLUE, HAZY_BLUE_OVER_RED = 0.06, 1.8  # the darkest ground, as it looks from above the atmosphere
DOUBTED_OFFSET_ERROR, TOP_OF_ATMOSPHERE_ERROR = 0.3, 0.5
DROPPED_OFFSET_ERROR = 0.1  # less than a doubted one's, since the pixels are clear, but the file says otherwise

# Too much correction takes a little off the dark pixels, and mostly in the blue. These are beyond it.
NEGATIVE_MEDIAN, NEGATIVE_DARK, NEGATIVE_DARK_FROM_RED = -0.02, -0.05, -0.03
CLEAR_AIR_END_NM = 900  # further on, water vapour can spoil any product's values
FLOOR_RANGE = (-0.01, 0.04)  # the darkest reflectance of water or plants, in the red or near infrared
DEEP_BLUE_END_NM = 450  # below it, sound products are often negative over dark ground
SHORTWAVE_START_NM, BLACK = 1500, 0.01  # beyond that wavelength, water is within this of zero


class Scaled(NamedTuple):
    """The scaling that turns an image's stored values into reflectance, and how sure it is."""

    factors: Calibration  # of the usable bands
    messages: tuple[Message, ...] = ()
    doubt: float = 0.0  # the error, as a fraction, if what a warning suspects is so


class _Levels(NamedTuple):
    """Quantiles of the stored values, for each band."""

    darkest: Floats
    dark: Floats
    median: Floats
    bright: Floats

    def scaled(self, factors: Calibration) -> _Levels:
        """Return the quantiles of the values under this scaling."""
        return _Levels(*(level * factors.scale + factors.offset for level in self))


def reflectance_scaling(meta: Metadata, usable: Mask, family: str, pixels: Floats) -> Scaled:
    """Find an image's scaling to reflectance: the one that it states, or else the one that such products use.

    `pixels` are some clear ones, in the usable bands. `family` is the name of the sensor's profile. Values that
    cannot be surface reflectance are refused.
    """
    assert meta.wavelengths is not None
    nm = meta.wavelengths[usable]
    levels = _Levels(*ranks.quantile(pixels, QUANTILES))
    if meta.calibration:
        found = _stated_scaling(meta, meta.calibration[usable], family, nm, levels)
    else:
        found = _usual_scaling(meta, family, nm, levels)
    reflectance = levels.scaled(found.factors)
    if not BRIGHT_RANGE[0] <= (highest := reflectance.bright.max()) <= BRIGHT_RANGE[1]:
        _refuse(meta, f"once scaled, its bright values are about {highest:.3g}")
    if (typical := ranks.median(reflectance.median)) < LOWEST_MEDIAN:
        _refuse(meta, f"once scaled, most of its values are about {typical:.3g}")
    if not meta.surface_reflectance and (blue := _hazy_blue(nm, reflectance.darkest)) is not None:
        warning = words.maybe_top_of_atmosphere(meta.path.name, blue)
        return Scaled(found.factors, (*found.messages, warning), TOP_OF_ATMOSPHERE_ERROR)
    return found


def _stated_scaling(meta: Metadata, stated: Calibration, family: str, nm: Floats, levels: _Levels) -> Scaled:
    """Check the offset that an image states against its pixels. Catalogues and exports often have it wrong."""
    _refuse_at_sensor(meta, stated.units)
    file = meta.path.name
    if (stated.offset < 0).any() and _is_too_negative(nm, levels.scaled(stated)):
        return _questioned_offset(file, stated, nm, levels)
    if not stated.offset.any() and (usual := _usual_offset(family, stated)) and _has_floor(nm, levels, *usual):
        return Scaled(stated, (words.maybe_unstated_offset(file, *usual),), DOUBTED_OFFSET_ERROR)
    return Scaled(stated)


def _is_too_negative(nm: Floats, reflectance: _Levels) -> bool:
    """Tell whether more of an image lies below zero than an atmospheric correction usually leaves there."""
    telling = nm < CLEAR_AIR_END_NM
    negative = (reflectance.median < NEGATIVE_MEDIAN) | (reflectance.dark < NEGATIVE_DARK)
    negative_from_red = (reflectance.dark < NEGATIVE_DARK_FROM_RED) & (nm > RED_RANGE_NM[0])
    negative_visible = (reflectance.median < 0) & (nm > DEEP_BLUE_END_NM) & (nm < RED_RANGE_NM[1])
    return bool(negative[telling].sum() > 1 or negative_from_red[telling].any() or negative_visible.any())


def _questioned_offset(file: str, stated: Calibration, nm: Floats, levels: _Levels) -> Scaled:
    """Keep, drop or doubt an offset that puts much of an image below zero.

    An offset is common to all bands. Water shows that it is there, since no correction moves its black in the
    shortwave infrared. Several bands that end nearer to a stored 0 than to the offset show that it is not.
    """
    reflectance = levels.scaled(stated)
    shortwave = reflectance.darkest[nm > SHORTWAVE_START_NM]
    is_present = len(shortwave) > 1 and (np.abs(shortwave) < BLACK).all()
    # A few stray pixels, as under smoke, count only in a band that is mostly negative.
    lowest = np.where(reflectance.median < 0, reflectance.darkest, reflectance.dark)
    is_absent = (lowest < stated.offset / 2).sum() > 1
    is_sentinel2s = np.allclose(stated.scale, 1 / INT16_SCALE) and np.allclose(stated.offset, SENTINEL2_OFFSET)
    if is_present and not is_absent:
        return Scaled(stated)
    if is_absent and not is_present and is_sentinel2s:
        return Scaled(_factors(nm, 1 / INT16_SCALE), (words.stated_offset_ignored(file),), DROPPED_OFFSET_ERROR)
    return Scaled(stated, (words.stated_offset_doubted(file, stated.offset.min()),), DOUBTED_OFFSET_ERROR)


def _usual_offset(family: str, stated: Calibration) -> tuple[float, float] | None:
    """Return the scale and offset of the product that an image may come from, if that has an offset."""
    if family.startswith("landsat") or np.allclose(stated.scale, LANDSAT_SCALING[0]):
        return LANDSAT_SCALING
    return (1 / INT16_SCALE, SENTINEL2_OFFSET) if family == "sentinel2" else None


def _has_floor(nm: Floats, levels: _Levels, scale: float, offset: float) -> bool:
    """Tell whether the stored values end just where this scaling has its zero.

    The shortwave infrared alone does not show it: there snow is about as bright as the offset.
    """
    darkest = levels.darkest * scale + offset
    telling = (nm > RED_RANGE_NM[0]) & (nm < CLEAR_AIR_END_NM)
    return bool(darkest.min() > FLOOR_RANGE[0] and (darkest[telling] < FLOOR_RANGE[1]).any())


def _usual_scaling(meta: Metadata, family: str, nm: Floats, levels: _Levels) -> Scaled:
    """Choose among 0–1, Landsat's scaling, Sentinel-2's and plain integers, for a file that states none."""
    is_landsat = family.startswith("landsat") or bool(re.search(LANDSAT_NAMES, f"{meta.band_names} {meta.path.name}"))
    is_satellites = (is_landsat or family == "sentinel2") and meta.dtype.itemsize > 1
    brightest = levels.bright.max()
    if brightest <= BRIGHT_RANGE[1] and meta.dtype.kind == "f":
        return Scaled(_factors(nm, 1.0))
    if brightest < (LEAST_SATELLITE_VALUE if is_satellites else LEAST_SCALED_VALUE):
        _refuse(meta, f"its bright values are about {brightest:.3g}, which is neither 0–1 nor × {INT16_SCALE}")
    file = meta.path.name
    if is_landsat and levels.median.min() > LANDSAT_DARKEST:
        return Scaled(_factors(nm, *LANDSAT_SCALING), (words.landsat_scaling_assumed(file),))
    if family == "sentinel2" and levels.dark.min() >= SENTINEL2_DARK_RANGE[0]:
        return _sentinel2_scaling(file, nm, levels.darkest)
    if levels.dark.min() > LANDSAT_DARKEST:
        return Scaled(_factors(nm, *LANDSAT_SCALING), (words.landsat_scaling_guessed(file),))
    return Scaled(_factors(nm, 1 / INT16_SCALE), (words.scale_assumed(file, INT16_SCALE),))


def _sentinel2_scaling(file: str, nm: Floats, darkest: Floats) -> Scaled:
    """Decide whether a Sentinel-2 image with few dark pixels has the offset of the products since 2022.

    Bright ground is reddish or white, so a floor near the offset in the red or beyond is not the ground's own.
    """
    has_floor = ranks.median(darkest) >= SENTINEL2_DARK_RANGE[0]
    if has_floor and darkest[nm > RED_RANGE_NM[0]].min(initial=np.inf) < SENTINEL2_DARK_RANGE[1]:
        factors = _factors(nm, 1 / INT16_SCALE, SENTINEL2_OFFSET)
        return Scaled(factors, (words.sentinel2_offset_assumed(file, INT16_SCALE),))
    doubt = DOUBTED_OFFSET_ERROR if has_floor else 0.0
    return Scaled(_factors(nm, 1 / INT16_SCALE), (words.maybe_sentinel2_offset(file, INT16_SCALE),), doubt)


def _hazy_blue(nm: Floats, darkest: Floats) -> float | None:
    """Return the darkest reflectance in the blue, if it is as high as it is at the top of the atmosphere."""
    blue = darkest[nm < BLUE_END_NM]
    red = darkest[(nm > RED_RANGE_NM[0]) & (nm < RED_RANGE_NM[1])]
    if not (len(blue) and len(red)) or blue.min() < max(HAZY_BLUE, HAZY_BLUE_OVER_RED * red.min()):
        return None
    return float(blue.min())


def _factors(nm: Floats, scale: float, offset: float = 0) -> Calibration:
    """Return one scale and offset for all of these bands."""
    return Calibration(np.full(len(nm), scale), np.full(len(nm), offset))


def _refuse_at_sensor(meta: Metadata, units: str | None) -> None:
    """Raise an error if the file states units, since all of ours are at the sensor."""
    if units:
        what = "top-of-atmosphere reflectance" if units.startswith(choices.REFLECTANCE) else units
        raise InputError(f"{meta.path} says that it holds {what}, not surface reflectance. Use a corrected image.")


def _refuse(meta: Metadata, why: str) -> NoReturn:
    raise InputError(f"The values of {meta.path} cannot be surface reflectance: {why}. {words.HOW_TO_STATE}")
