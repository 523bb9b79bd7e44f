"""What the engine finds, as values. `pipeline/wording/` puts them into words."""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple, TypeAlias

from quac_cli.model.profile import Scaling

GOOD, FAIR, POOR = ("good", "fair", "poor")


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
    ANCHOR_AGREES = auto()
    REFERENCE_DISAGREES = auto()
    REFERENCE_DOUBTED = auto()
    REFERENCE_SCATTERS = auto()
    BEYOND_REFERENCE = auto()
    TARGETS_LEAVE_OPEN = auto()
    TARGET_DOUBTED = auto()
    CALIBRATION_SET_ASIDE = auto()
    ALREADY_CORRECTED = auto()
    MAYBE_CORRECTED = auto()
    SCALE_FROM_SCENE = auto()
    SCALING_AMBIGUOUS = auto()
    SUN_UNKNOWN = auto()
    COMPUTED_SUN_DOUBTED = auto()
    PATH_MISFIT = auto()
    ABSORPTIONS_MISPLACED = auto()
    ABSORPTIONS_ABSENT = auto()
    NO_DARK_PIXELS = auto()
    FEW_PIXELS = auto()
    FEW_MATERIALS = auto()
    OPEN_WATER = auto()
    HAZE_REMOVED = auto()
    TOO_SMALL_TO_MAP = auto()
    FEW_DARK_TILES = auto()
    NO_VAPOUR_SEEN = auto()
    TOO_DARK_FOR_VAPOUR = auto()


class Slip(Enum):
    """What a user may have declared wrongly."""

    ZENITH = auto()
    OFFSET_LEFT_IN = auto()
    OFFSET_TAKEN_TWICE = auto()
    SUN_NOT_DIVIDED_OUT = auto()
    SUN_DIVIDED_OUT = auto()
    OTHER_OFFSET = auto()
    FACTOR = auto()
    OTHER_SCALING = auto()


class Settings(NamedTuple):
    """What flags can declare. The scaling is of the values as the engine was given them."""

    scaling: Scaling
    sun_elevation: float | None


class SlipSuspected(NamedTuple):
    slip: Slip
    instead: Settings


class BandsReordered(NamedTuple):
    order: tuple[int, ...]  # good band k seems to lie at the wavelength of good band order[k]


class BandsSwapped(NamedTuple):
    first_nm: float
    second_nm: float


class GroundMisfit(NamedTuple):
    nm: float


class RefinedScale(NamedTuple):
    basis: Basis
    scaling_name: str
    is_surface_reflectance: bool


class ScaleFromVegetation(NamedTuple):
    reflectance: float


class DividedByBlackbody(NamedTuple):
    kelvin: float


class AtmosphereFound(NamedTuple):
    aot550: float
    water_vapour: float | None  # g/cm² in the vertical column, where the bands show it


class CloudLeftOut(NamedTuple):
    fraction: float


class CalibrationDoubted(NamedTuple):
    units: str
    likely_scaling: str  # empty for DN


class SmallSample(NamedTuple):
    pixels: int


class ScalingInferred(NamedTuple):
    scaling_name: str


class MethodsDisagree(NamedTuple):
    difference: float


class FaintGround(NamedTuple):
    uncertainty: float


class Cloudy(NamedTuple):
    fraction: float


class CloudyButLit(NamedTuple):
    fraction: float


class Snowy(NamedTuple):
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


class VapourLooksUneven(NamedTuple):
    deviation: float  # of the column, as a fraction


class VapourMapped(NamedTuple):
    low: float  # g/cm²
    high: float
    assumed_mean: float | None  # where it is not measured


class LooksShadowed(NamedTuple):
    fraction: float


class ShadowsCorrected(NamedTuple):
    fraction: float
    least_gain: float  # in full shadow, over that of sunlit ground
    most_gain: float


class NoShadows(NamedTuple):
    has_cloud: bool


Finding: TypeAlias = Fact | tuple[object, ...]  # a fact, or one of the records above


class Uncertainty(NamedTuple):
    """One part of the error bound."""

    error: float  # a fraction of the reflectance, which this cause exceeds in one run of ten
    reason: Finding
