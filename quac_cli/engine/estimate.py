"""What either method finds."""

from __future__ import annotations

from typing import NamedTuple

from quac_cli.engine.published.approximate import Approximation
from quac_cli.model.arrays import Floats
from quac_cli.model.spectra import Pixels


class Steps(NamedTuple):
    """The stages of the paper's Fig. 10, in the values that the method was given."""

    approximate: Approximation
    chunk_endmembers: Pixels
    endmembers: Pixels
    vegetation: Floats | None  # the mean spectrum of pure vegetation


class Estimate(NamedTuple):
    """Reflectance = gain × (value − offset)."""

    gain: Floats
    offset: Floats
    level: str  # a sentence: what set the absolute level
    steps: Steps
