"""--quality: the bits of each block, as the last pass corrects it."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from quac_cli.engine.defects import saturation_levels
from quac_cli.engine.sky.bits import BitFinder
from quac_cli.engine.sky.survey import Sky
from quac_cli.formats.cube import NODATA, stored_unit
from quac_cli.formats.quality_layer import QualityWriter
from quac_cli.formats.staging import Staging
from quac_cli.model.arrays import Array, Floats
from quac_cli.model.figures import SMALLEST_SHOWN_SHARE
from quac_cli.model.gain_offset import GainOffset
from quac_cli.model.quality import BIT_WORDS, BITS, Quality
from quac_cli.model.window import Window
from quac_cli.pipeline.frame import Frame
from quac_cli.pipeline.grid import crossing
from quac_cli.pipeline.result import Result
from quac_cli.pipeline.survey import Survey


class QualityLayer:
    """Any thread may ask for `bits`; one writes them."""

    def __init__(
        self,
        survey: Survey,
        frame: Frame,
        table: GainOffset,
        sky: Sky,
        path: Path,
        staging: Staging,
        made: Mapping[str, str],
    ) -> None:
        self._finder = BitFinder(table, sky, _saturation(survey))
        self._writer = QualityWriter(path, staging.path(path), frame.meta, self._finder.undecided, made)
        self._path, self._grid, self._corner = path, survey.picture, (frame.window.top, frame.window.left)
        self._picture = self._grid and np.zeros(self._grid.has_data.shape, np.uint8)
        self._counts = dict.fromkeys(["all", *BITS], 0)

    def bits(self, window: Window, stored: Array, corrected: Array) -> Array:
        return self._finder.bits(window, stored, corrected, stored_unit(corrected.dtype), NODATA)

    def write(self, window: Window, bits: Array) -> None:
        self._writer.write(window, bits)
        self._counts["all"] += bits.size
        for name, bit in BITS.items():
            self._counts[name] += int(np.count_nonzero(bits & bit))
        if self._grid and self._picture is not None:
            there, here = crossing((self._grid.rows, self._grid.columns), window.moved(*self._corner))
            self._picture[there] = bits[here]

    def finished(self, result: Result) -> Result:
        self._writer.finish()
        counts, with_data = self._counts, max(self._counts["all"] - self._counts["fill"], 1)
        shares: dict[str, float | None] = {name: counts[name] / with_data for name in BITS}
        shares |= {"fill": counts["fill"] / counts["all"]} | dict.fromkeys(self._finder.undecided)
        return result._replace(
            quality=Quality(shares, self._picture),
            notes=(*result.notes, *_in_words(shares)),
            outputs={**result.outputs, "quality": self._path},
        )

    def close(self) -> None:
        self._writer.close()


def _saturation(survey: Survey) -> Floats:
    """Each band's stored value at saturation: as the sample shows it, the file states it, or the type limits it."""
    meta = survey.scene.meta
    limit = np.iinfo(meta.dtype).max if meta.dtype.kind in "iu" else np.inf
    return np.asarray(np.minimum(saturation_levels(survey.sample.spectra), meta.saturation or limit))


def _in_words(shares: dict[str, float | None]) -> list[str]:
    marked = [f"{_percent(share)} {BIT_WORDS[name]}" for name, share in shares.items() if share]
    undecided = [BIT_WORDS[name] for name, share in shares.items() if share is None]
    notes = [f"The quality layer marks these shares of the pixels: {', '.join(marked) or 'no pixel'}."]
    if undecided:
        notes.append(f"This image cannot decide some of the layer's bits, which stay 0: {', '.join(undecided)}.")
    return notes


def _percent(share: float) -> str:
    return f"{share:.1%}" if share >= SMALLEST_SHOWN_SHARE else f"under {SMALLEST_SHOWN_SHARE:.1%}"
