"""The cloud masks of surface-reflectance products: their names, what their values mean, and laying one over a cube."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from quac_cli.formats.cube import Block, Cube, CubeView, valid_in_both
from quac_cli.formats.cube.stack import read_nearest
from quac_cli.model.arrays import Array, Mask
from quac_cli.model.quality import BITS
from quac_cli.model.window import Window

ClearTest = Callable[[Array], Mask]  # from a quality band's values to the pixels of clear ground

SPOILT_CLASSES = (0, 1, 3, 8, 9, 10)  # Sen2Cor's no data, defective, cloud shadow, two of cloud, and cirrus
CLOUDY_PERCENT = 40
# Of two masks of one product, the better comes first.
CLEAR_TESTS: dict[str, ClearTest] = {
    "qa_pixel": lambda values: _lack_bits(values, 0, 1, 2, 3, 4),  # Landsat Collection 2: fill, three of cloud, shadow
    "pixel_qa": lambda values: _lack_bits(values, 0, 3, 5),  # Landsat Collection 1: fill, shadow, cloud
    # HLS: cloud, its rim, shadow. Where Fmask holds classes instead, those of cloud and shadow have these bits too.
    "fmask": lambda values: _lack_bits(values, 1, 2, 3),
    "scl": lambda values: ~np.isin(values, SPOILT_CLASSES),
    "msk_cldprb": lambda values: ~(values >= CLOUDY_PERCENT),
    "qa60": lambda values: _lack_bits(values, 10, 11),  # Sentinel-2: cloud, cirrus
}


class ClearCube(CubeView):
    """A cube that is valid only where a cloud mask of the same ground shows it clear."""

    def __init__(self, cube: Cube, mask: Cube, is_clear: ClearTest) -> None:
        super().__init__(cube, cube.meta.with_files(*mask.meta.files))
        self._mask = mask
        self._is_clear = is_clear

    def read(self, window: Window) -> Block:
        values, valid = super().read(window)
        flags = read_nearest(self._mask, self.meta, window).values[..., 0]
        return Block(values, valid_in_both(valid, self._is_clear(flags)))

    def close(self) -> None:
        self._mask.close()
        super().close()


def is_clear_by_our_bits(values: Array) -> Mask:
    """Return the pixels whose ground was measured, by quac's own quality layer.

    Water and snow are ground, as in the vendors' masks. Noise alone puts dark water outside 0–1.
    """
    unmeasured = BITS["fill"] | BITS["saturated"] | BITS["cloud"] | BITS["cloud_shadow"]
    return np.asarray(values.astype(np.int64) & unmeasured == 0)


def mask_kind(name: str) -> str:
    """Return the key of `CLEAR_TESTS` that stands in the name of a band, a file or an asset; empty if none does."""
    spelt = re.sub(r"[\W_]+", "_", f"_{name.lower()}_")
    return next((kind for kind in CLEAR_TESTS if f"_{kind}_" in spelt), "")


def clear_tests(names: Sequence[str] | None) -> dict[int, ClearTest]:
    """Find a product's quality bands by their names, and return the test for clear ground of each, by its index."""
    return {band: CLEAR_TESTS[kind] for band, name in enumerate(names or ()) if (kind := mask_kind(name))}


def _lack_bits(values: Array, *bits: int) -> Mask:
    """Return a mask of the values in which none of these bits is set."""
    any_of_them = sum(1 << bit for bit in bits)
    return np.asarray(np.nan_to_num(values).astype(np.int64) & any_of_them == 0)
