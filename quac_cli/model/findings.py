"""What the engine finds beside the gains and offsets."""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple, TypeAlias

from quac_cli.model.message import Message
from quac_cli.model.profile import Scaling

GOOD, FAIR, POOR = VERDICTS = ("good", "fair", "poor")
UNCOVERED_PROBABILITY = 0.1  # of the farthest alternatives together, which the error bound does not cover


class Basis(Enum):
    """What the meaning of the values rests on."""

    DECLARED = auto()
    USUAL_SCALING = auto()
    UNKNOWN_UNIT = auto()  # radiance, times an unknown number
    SCENE = auto()


class RefinedScale(NamedTuple):
    """What the refined method took the values to be."""

    basis: Basis
    is_surface_reflectance: bool


class AtmosphereFound(NamedTuple):
    """The atmosphere that best explains a calibrated scene."""

    aot550: float
    water_vapour: float | None  # g/cm² in the vertical column, where the bands show it


class Declaration(NamedTuple):
    """What flags can declare of a scene. The scaling is of the values as the engine was given them."""

    scaling: Scaling
    sun_elevation: float | None


class DeclarationError(Enum):
    """What a user may have declared wrongly."""

    ZENITH = auto()
    OFFSET_LEFT_IN = auto()
    OFFSET_TAKEN_TWICE = auto()
    SUN_NOT_DIVIDED_OUT = auto()
    SUN_DIVIDED_OUT = auto()
    OTHER_OFFSET = auto()
    FACTOR = auto()
    BAND_GAIN = auto()
    OTHER_SCALING = auto()


class WrongCalibration(NamedTuple):
    """A suspicion that the calibration or the sun elevation was declared wrongly."""

    error: DeclarationError
    instead: Declaration


class WrongBandOrder(NamedTuple):
    """A suspicion that the bands are in another order than their wavelengths say, or are each one place off."""

    centres: tuple[float, ...]  # nm: where the good bands seem to lie


# A suspicion becomes a message in the pipeline, which knows the file and so the flags that would mend it.
Finding: TypeAlias = Message | WrongCalibration | WrongBandOrder


class Uncertainty(NamedTuple):
    """One part of the error bound."""

    error: float  # a fraction of the reflectance, which this cause exceeds in one run of ten
    reason: Finding
