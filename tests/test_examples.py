"""The scenes that a new user meets first."""

from pathlib import Path

import numpy as np
from scenes import read

EXAMPLES = Path(__file__).parents[1] / "examples"


def test_indian_pines_has_no_gap_where_its_transfer_fault_was():
    by_high_byte = np.bincount(read(EXAMPLES / "indian_pines.hdr").astype(int).ravel() // 256)
    for middle in (10, 13):  # the fault moved all values of the second to the first
        neighbours = (by_high_byte[middle - 1] + by_high_byte[middle + 1]) / 2
        assert 0.7 < by_high_byte[middle] / neighbours < 1.3
