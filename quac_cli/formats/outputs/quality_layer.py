"""The quality layer as a GeoTIFF of one band, with the meanings of its bits in its tags."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from quac_cli.formats.cube import OutputSpec
from quac_cli.formats.geotiff.writer import GeoTiffWriter
from quac_cli.formats.metadata import Metadata
from quac_cli.formats.metadata.output_keys import QUALITY_TAG, UNDECIDED_TAG
from quac_cli.model.arrays import Array
from quac_cli.model.quality import BIT_WORDS, BITS
from quac_cli.model.version import __version__
from quac_cli.model.window import Window


class QualityWriter:
    """Takes windows of any shape, and holds each row of tiles until it is whole, so that the bytes are the same.

    `made` is more provenance: the digests by which a result finds its layer, and a batch knows it to be current.
    """

    def __init__(
        self, name: Path, path: Path, image: Metadata, undecided: Sequence[str], made: Mapping[str, str]
    ) -> None:
        meta = replace(image, count=1, interleave="bsq", band_names=("quality",))
        legend = _legend(undecided) | {key.upper().replace(" ", "_"): value for key, value in made.items()}
        spec = OutputSpec(meta, np.dtype(np.uint8), np.ones(1, bool), {}, legend=legend)
        self._writer, self._whole = GeoTiffWriter(name, path, spec), Window(0, meta.lines, 0, meta.samples)
        self._strips: dict[int, Array] = {}  # by their first row
        self._lacking: dict[int, int] = {}  # pixels
        self._next = 0

    def write(self, window: Window, bits: Array) -> None:
        height = self._writer.tile[0]
        for top in range(window.top // height * height, window.bottom, height):
            strip = self._strip(top)
            first, last = max(top, window.top), min(top + len(strip), window.bottom)
            strip[first - top : last - top, window.left : window.right] = bits[first - window.top : last - window.top]
            self._lacking[top] -= (last - first) * window.shape[1]
        while self._lacking.get(self._next) == 0:
            strip = self._strips.pop(self._next)
            self._writer.write(self._whole.rows(self._next, self._next + len(strip)), strip[..., None])
            self._next += len(strip)

    def _strip(self, top: int) -> Array:
        if top not in self._strips:
            rows = min(self._writer.tile[0], self._whole.bottom - top)
            self._strips[top] = np.empty((rows, self._whole.right), np.uint8)
            self._lacking[top] = self._strips[top].size
        return self._strips[top]

    def finish(self) -> None:
        self._writer.finish()

    def close(self) -> None:
        self._writer.close()


def _legend(undecided: Sequence[str]) -> dict[str, str]:
    """Return the tags that explain the bits: for people, and by the CF convention for programs."""
    return {
        QUALITY_TAG: "1",
        "QUAC_VERSION": __version__,
        **{f"BIT_VALUE_{bit:02}": BIT_WORDS[name] for name, bit in BITS.items()},
        "flag_masks": " ".join(map(str, BITS.values())),
        "flag_meanings": " ".join(BITS),
        UNDECIDED_TAG: " ".join(undecided) or "none",
    }
