"""The quality bands of Level-2 products, by the names that vendors and Earth Engine give them."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from quac_cli.model.arrays import Array, Flags

ClearTest = Callable[[Array], Flags]

SPOILT_CLASSES = (0, 1, 3, 8, 9, 10)  # Sen2Cor's no data, defective, cloud shadow, two of cloud, and cirrus
CLOUDY_PERCENT = 40


def _without_bits(*bits: int) -> ClearTest:
    mask = sum(1 << bit for bit in bits)
    return lambda values: np.asarray(np.nan_to_num(values).astype(np.int64) & mask == 0)


TESTS: dict[str, ClearTest] = {
    "qa_pixel": _without_bits(0, 1, 2, 3, 4),  # Landsat Collection 2: fill, cloud's rim, cirrus, cloud, shadow
    "pixel_qa": _without_bits(0, 3, 5),  # Landsat Collection 1: fill, shadow, cloud
    "qa60": _without_bits(10, 11),  # Sentinel-2: cloud, cirrus
    "scl": lambda values: ~np.isin(values, SPOILT_CLASSES),
    "msk_cldprb": lambda values: ~(values >= CLOUDY_PERCENT),
}


def clear_tests(names: Sequence[str] | None) -> dict[int, ClearTest]:
    """By each quality band's place: which of its values mark clear ground."""
    return {
        band: test
        for band, name in enumerate(names or ())
        for kind, test in TESTS.items()
        if re.search(rf"(?<![a-z0-9]){kind}(?![a-z0-9])", name.lower())
    }
