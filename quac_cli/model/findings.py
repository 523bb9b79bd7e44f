"""What the engine finds, as values. `pipeline/sentences.py` puts them into words."""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple, TypeAlias

GOOD, FAIR, POOR = GRADES = ("good", "fair", "poor")


class Basis(Enum):
    """What the meaning of the values rests on."""

    DECLARED = auto()
    USUAL_SCALING = auto()
    UNKNOWN_UNIT = auto()  # radiance, times an unknown number
    SCENE = auto()


class Fact(Enum):
    """The findings that have no figures."""

    SCALE_FROM_LIBRARY = auto()
    STRETCHED = auto()
    CALIBRATION_AGREES = auto()
    CALIBRATION_DISAGREES = auto()
    ALREADY_CORRECTED = auto()
    INPUT_IS_SURFACE_REFLECTANCE = auto()
    SCALE_FROM_SCENE = auto()
    SUN_UNKNOWN = auto()
    PUBLISHED_METHOD = auto()
    NO_DARK_PIXELS = auto()
    FEW_PIXELS = auto()
    FEW_MATERIALS = auto()
    UNEVEN_HAZE = auto()
    HAZE_REMOVED = auto()
    TOO_SMALL_TO_MAP = auto()
    FEW_DARK_TILES = auto()


class RefinedScale(NamedTuple):
    basis: Basis
    scaling_name: str
    sun_assumed: bool
    is_surface_reflectance: bool


class ScaleFromVegetation(NamedTuple):
    reflectance: float


class DividedByBlackbody(NamedTuple):
    kelvin: float


class AtmosphereFound(NamedTuple):
    aot550: float
    slant_water: float | None  # g/cm² along the light's path


class CloudLeftOut(NamedTuple):
    fraction: float


class CalibrationDoubted(NamedTuple):
    units: str
    likely_scaling: str  # empty for DN
    set_aside: bool


class SmallSample(NamedTuple):
    pixels: int


class ScalingInferred(NamedTuple):
    scaling_name: str


class UnusualBrightness(NamedTuple):
    ratio: float


class MethodsDisagree(NamedTuple):
    difference: float


class FaintGround(NamedTuple):
    uncertainty: float


class Cloudy(NamedTuple):
    fraction: float


class OutOfRange(NamedTuple):
    fraction: float


class HazeLooksUneven(NamedTuple):
    reflectance: float
    nm: float


class HazeMapped(NamedTuple):
    tile: int
    reflectance: float
    nm: float
    dimming: float


class NoUnevenHaze(NamedTuple):
    calibrated: bool


class OffsetVaries(NamedTuple):
    tile: int


class TilesTooLarge(NamedTuple):
    tile: int


Finding: TypeAlias = Fact | tuple[object, ...]  # a fact, or one of the records above


class Concern(NamedTuple):
    grade: str  # the best verdict that it allows
    reason: Finding
