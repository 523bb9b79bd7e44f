"""The quality layer's bits, and how many pixels have each."""

from __future__ import annotations

from typing import NamedTuple

from quac_cli.model.arrays import Array

BITS = {"fill": 1, "saturated": 2, "cloud": 4, "cloud_shadow": 8, "water": 16, "snow": 32, "outside_0_1": 64}
BIT_WORDS = {name: name.replace("_", " ") for name in BITS} | {
    "outside_0_1": "reflectance outside 0-1",
    "snow": "snow or surf",
}


class Quality(NamedTuple):
    """A summary of a quality layer."""

    shares: dict[str, float | None]  # fill is of all pixels, the others of those with data; None where undecided
    picture: Array | None  # the bits on the report's grid
