"""The gains and offsets of a correction: all that is stored, and all that applying it needs."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from quac_cli.model.arrays import Floats, Mask
from quac_cli.model.band_uncertainty import BandUncertainty
from quac_cli.model.bands import Bands
from quac_cli.model.calibration import Calibration
from quac_cli.model.effects import Effects
from quac_cli.model.georef import Georef

WithTerms = TypeVar("WithTerms")  # a dataclass

DIGITS = 9  # significant digits of a stored number: all of float32, and few enough to survive a spreadsheet
UNCERTAINTY_DIGITS = 3  # more would only pretend


@dataclass(frozen=True, eq=False)
class GainOffset:
    """Reflectance (0–1) = gain × (stored value − offset). A band that is not good has gain 0."""

    bands: Bands
    gain: Floats
    offset: Floats
    good: Mask
    calibration: Calibration | None = None  # what the stored values were declared to mean
    sun_elevation: float | None = None
    # Their offsets are measured from `offset`; see docs/reference/table.md.
    effects: Effects = field(default_factory=Effects)
    georef: Georef = field(default_factory=Georef)  # of the image that their maps belong to
    # These change no pixel, and a stored table may lack them. A band that is not good has an uncertainty of 1.
    uncertainty_relative: Floats | None = None
    uncertainty_absolute: Floats | None = None
    polish: Floats | None = None  # the factor that polishing put into each gain

    @property
    def uncertainty(self) -> BandUncertainty | None:
        """The uncertainty of the reflectance in each band, if the table has both of its parts."""
        relative, absolute = self.uncertainty_relative, self.uncertainty_absolute
        return None if relative is None or absolute is None else BandUncertainty(relative, absolute)


def as_stored(values: Floats, digits: int = DIGITS) -> Floats:
    """Round numbers as the table does, so that applying a saved table gives the very same pixels."""
    return np.array([float(f"{value:.{digits}g}") for value in values.tolist()])


def terms_as_stored(effect: WithTerms) -> WithTerms:
    """Round an effect's numbers for each band likewise."""
    terms = {name: as_stored(value) for name, value in vars(effect).items() if type(value) is np.ndarray}
    return replace(effect, **terms)  # type: ignore[type-var]
