"""--quality: the bits of each block, as the last pass corrects it."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from quac_cli.engine.masks.clouds import CloudMasks
from quac_cli.engine.masks.quality_bits import QualityBits
from quac_cli.engine.screening.defects import saturation_levels
from quac_cli.formats.cube import NODATA, stored_unit
from quac_cli.formats.outputs.quality_layer import QualityWriter
from quac_cli.formats.outputs.staging import Staging
from quac_cli.messages import outputs as words
from quac_cli.model.arrays import Array, Floats
from quac_cli.model.gain_offset import GainOffset
from quac_cli.model.message import MessageLog
from quac_cli.model.quality import BITS, Quality
from quac_cli.model.window import Window
from quac_cli.pipeline.output_grid import OutputGrid
from quac_cli.pipeline.sampling import crossing
from quac_cli.pipeline.survey import Survey


class QualityLayer:
    """A quality layer that is being written. Any thread may ask for `bits`; one writes them."""

    def __init__(
        self,
        survey: Survey,
        grid: OutputGrid,
        table: GainOffset,
        masks: CloudMasks,
        path: Path,
        staging: Staging,
        made: Mapping[str, str],
    ) -> None:
        self._finder = QualityBits(table, masks, _saturation(survey), grid.rasters)
        self._writer = QualityWriter(path, staging.path(path), grid.meta, self._finder.undecided, made)
        self._lattice = survey.picture
        self._corner = grid.window.top, grid.window.left
        self._picture = self._lattice and np.zeros(self._lattice.has_data.shape, np.uint8)
        self._counts = dict.fromkeys(["all", *BITS], 0)

    def bits(self, window: Window, stored: Array, corrected: Array) -> Array:
        """Return the bits of a window of the scene, from its stored values and its reflectance."""
        return self._finder.bits(window, stored, corrected, stored_unit(corrected.dtype), NODATA)

    def write(self, window: Window, bits: Array) -> None:
        """Write and count the bits of a window of the output."""
        self._writer.write(window, bits)
        self._counts["all"] += bits.size
        for name, bit in BITS.items():
            self._counts[name] += int(np.count_nonzero(bits & bit))
        if self._lattice and self._picture is not None:
            there, here = crossing((self._lattice.rows, self._lattice.columns), window.moved(*self._corner))
            self._picture[there] = bits[here]

    def finish(self, log: MessageLog) -> Quality:
        """Complete the file, and return and log what it holds."""
        self._writer.finish()
        counts, undecided = self._counts, self._finder.undecided
        with_data = max(counts["all"] - counts["fill"], 1)
        shares: dict[str, float | None] = {name: counts[name] / with_data for name in BITS}
        shares |= {"fill": counts["fill"] / counts["all"]} | dict.fromkeys(undecided)
        log.append(words.quality_shares(shares))
        if undecided:
            log.append(words.quality_undecided(undecided))
        return Quality(shares, self._picture)

    def close(self) -> None:
        self._writer.close()


def _saturation(survey: Survey) -> Floats:
    """Return each band's stored value at saturation: as the sample shows it, the file states it, or its type allows."""
    meta = survey.scene.meta
    limit = np.iinfo(meta.dtype).max if meta.dtype.kind in "iu" else np.inf
    return np.asarray(np.minimum(saturation_levels(survey.sample.spectra), meta.saturation or limit))
