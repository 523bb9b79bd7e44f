"""The ground's elevation, from a coarse map of the world. See README.md beside it."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

MAP = Path(__file__).with_name("elevation.npz")
CELLS_PER_DEGREE = 12
ROWS, COLUMNS = 180 * CELLS_PER_DEGREE, 360 * CELLS_PER_DEGREE  # from the north, and from 180° west
STRIPE_ROWS = 30  # each stripe is compressed by itself, so that a scene unpacks little
UNDER_ICE = ((-68, 60, -25, 82), (-180, -90, 180, -84))  # Greenland and the South Pole, where the map is wrong
LOWEST_M, STEP_M, SEA = -450, 28, 255  # of the stored bytes


def ground_elevation(places: Sequence[tuple[float, float]]) -> float | None:
    """Return the mean height of the ground at these longitudes and latitudes; None where the map is wrong.

    It is in metres above the sea, to the nearest 10.
    """
    longitudes, latitudes = np.transpose(places)
    longitudes = (longitudes + 180) % 360 - 180
    for west, south, east, north in UNDER_ICE:
        if ((longitudes >= west) & (longitudes <= east) & (latitudes >= south) & (latitudes <= north)).any():
            return None
    rows = np.clip(((90 - latitudes) * CELLS_PER_DEGREE).astype(int), 0, ROWS - 1)
    columns = ((longitudes + 180) * CELLS_PER_DEGREE).astype(int) % COLUMNS
    with np.load(MAP) as file:
        stripes = {stripe: file[str(stripe)] for stripe in set((rows // STRIPE_ROWS).tolist())}
    cells = zip(rows.tolist(), columns.tolist(), strict=True)
    stored = np.array([stripes[row // STRIPE_ROWS][row % STRIPE_ROWS, column] for row, column in cells], float)
    metres = np.where(stored == SEA, 0, LOWEST_M + STEP_M * stored)
    return round(float(metres.mean()), -1) + 0.0  # never −0
