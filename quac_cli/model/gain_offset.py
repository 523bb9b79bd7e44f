"""The gains and offsets of a correction: all that is stored, and all that applying it needs."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from quac_cli.model.arrays import Flags, Floats
from quac_cli.model.bands import Bands
from quac_cli.model.calibration import Calibration
from quac_cli.model.georef import Georef
from quac_cli.model.haze_map import Haze

DIGITS = 9  # significant digits of a stored number: all of float32, and few enough to survive a spreadsheet


@dataclass(frozen=True, eq=False)
class GainOffset:
    """Reflectance (0–1) = gain × (stored value − offset). A band that is not good has gain 0."""

    bands: Bands
    gain: Floats
    offset: Floats
    good: Flags
    calibration: Calibration | None = None  # what the stored values were declared to mean
    sun_elevation: float | None = None
    haze: Haze | None = None  # its offset is measured from `offset`; see docs/haze.md
    georef: Georef = field(default_factory=Georef)  # of the image that the haze map belongs to


def as_stored(values: Floats) -> Floats:
    """Rounded as the table has them, so that applying a saved table gives the very same pixels."""
    return np.array([float(f"{value:.{DIGITS}g}") for value in values.tolist()])
