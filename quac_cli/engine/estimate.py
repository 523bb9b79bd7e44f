"""What either method finds."""

from __future__ import annotations

from typing import NamedTuple

from quac_cli.arrays import Floats
from quac_cli.engine.approximate import Approximation
from quac_cli.engine.endmembers import Pixels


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
