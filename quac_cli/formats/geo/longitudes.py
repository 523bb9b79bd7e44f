"""Longitudes that differ by a whole turn, such as 288° and −72°, are one place."""

import math
from functools import lru_cache

import numpy as np
from rasterio.crs import CRS

from quac_cli.model.arrays import Floats


def turned_towards(xs: Floats, middle: float, crs: str | None) -> Floats:
    """Return the x coordinates of one shape, turned round the Earth until they lie nearest to `middle`.

    The shape stays in one piece, also across 180°. Coordinates that are not longitudes are returned as they are.
    """
    known = np.sort(xs[np.isfinite(xs)])
    if not (len(known) and crs and (turn := whole_turn(crs))):
        return xs
    gaps = np.diff(known)
    if len(gaps) and gaps.max() > turn / 2:  # the shorter way between the two sides is round the back
        xs = np.where(xs <= known[gaps.argmax()], xs + turn, xs)
    own_middle = float(np.nanmin(xs) + np.nanmax(xs)) / 2
    return xs + turn * round((middle - own_middle) / turn)


@lru_cache(maxsize=8)
def whole_turn(crs: str) -> float | None:
    """Return a whole turn in the system's unit: 360 for degrees, 400 for grads. None for a projected system."""
    system = CRS.from_user_input(crs)
    return round(math.tau / float(system.units_factor[1]), 9) if system.is_geographic else None
