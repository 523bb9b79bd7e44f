"""The pixels from which the refined method maps the haze."""

from __future__ import annotations

import math

import numpy as np

from quac_cli.engine.defects import PILED_SHARE
from quac_cli.engine.local.haze.mapping import Veil
from quac_cli.engine.local.haze.response import response
from quac_cli.engine.refined.method import Refined
from quac_cli.formats.cube import Window
from quac_cli.model.arrays import Flags, Floats, Indices
from quac_cli.model.haze_map import cell_counts
from quac_cli.pipeline.blocks import Workers
from quac_cli.pipeline.grid import crossing, visit
from quac_cli.pipeline.pool import Pool

GUIDE_NM = (450, 660, 850, 2200)
TILE_SAMPLES = 8  # pixels read along each side of a tile
MOST_SAMPLES = 1_500_000
SURVEY_TILE = 8  # samples along a side, when the survey's own sample serves


class Guide:
    """The few bands in which haze is told from ground, on the rough scale of a uniform correction."""

    def __init__(self, pool: Pool, uniform: Refined) -> None:
        self._pool, self._uniform = pool, uniform
        known = np.flatnonzero(uniform.estimate.gain > 0)
        centres = pool.bands.centres
        self.bands = np.array(list(dict.fromkeys(known[np.abs(centres[known] - nm).argmin()] for nm in GUIDE_NM)))
        self.nm = centres[self.bands]
        blue = self.rough(pool.sample.spectra[:, self.bands])[:, 0]
        clipped = np.mean(blue == blue.max()) >= PILED_SHARE and uniform.sample.saturated[blue.argmax()]
        self._ceiling = blue.max() * 0.999 if clipped else np.inf

    def rough(self, values: Floats, bands: Indices | slice | None = None) -> Floats:
        bands = self.bands if bands is None else bands
        gain, offset = (
            np.nan_to_num(terms[bands]) for terms in (self._uniform.estimate.gain, self._uniform.estimate.offset)
        )
        return np.asarray((values - offset.astype(values.dtype)) * gain.astype(values.dtype))

    def response(self, h: Floats, veil: Veil) -> tuple[Floats, Floats]:
        land, sample = self._uniform.cover.land, self._pool.sample
        ground = self.rough(sample.spectra[land], slice(None))
        return response(ground, h[land], sample.places[land], self._pool.bands.centres, veil.strength)

    def read_tiles(self, tile: int, workers: Workers) -> Floats:
        """Rough reflectance (rows, columns, pixels, bands); NaN for fill and water, which is no guide to the air."""
        member, meta = self._pool.first, self._pool.first.survey.scene.meta
        counts = cell_counts(meta.lines, meta.samples, tile)
        side = int(np.clip(math.sqrt(MOST_SAMPLES / math.prod(counts)), 4, min(tile, TILE_SAMPLES)))
        rows, columns = (((np.arange(count * side) + 0.5) * tile / side).astype(np.intp) for count in counts)
        ground = np.full((len(rows), len(columns), len(self.bands)), np.nan, np.float32)
        bands = np.flatnonzero(self._pool.good)[self.bands]
        scale, offset = member.calibration.scale[bands], member.calibration.offset[bands]

        def gather(window: Window) -> None:
            stored, valid = member.survey.read(window)
            there, here = crossing((rows, columns), window)
            with np.errstate(all="ignore"):  # fill may hold anything
                rough = self.rough(stored[here[0][..., None], here[1][..., None], bands] * scale + offset)
                ground[there] = rough if valid is None else np.where(valid[here][..., None], rough, np.nan)

        visit(member.survey.scene.cube, rows[rows < meta.lines], gather, "Mapping the haze", workers)
        ground[self._is_water(ground)] = np.nan
        return self._as_tiles(ground, side)

    def sample_tiles(self) -> tuple[Floats, Indices]:
        """The survey's own sample as tiles, and the tile (row, column) of each of its pixels."""
        grid, sample, land = self._pool.first.survey.grid, self._pool.sample, ~self._uniform.cover.water
        rows, columns = (
            np.searchsorted(lines, at) for lines, at in zip((grid.rows, grid.columns), sample.places.T, strict=True)
        )
        down, across = cell_counts(len(grid.rows), len(grid.columns), SURVEY_TILE)
        ground = np.full((down * SURVEY_TILE, across * SURVEY_TILE, len(self.bands)), np.nan, np.float32)
        ground[rows[land], columns[land]] = self.rough(sample.spectra[:, self.bands][land])
        return self._as_tiles(ground, SURVEY_TILE), np.array([rows, columns]) // SURVEY_TILE

    def _as_tiles(self, ground: Floats, side: int) -> Floats:
        ground[ground[..., 0] >= self._ceiling] = 1  # cloud that saturates the detector is brighter than it reads
        rows, columns = len(ground) // side, ground.shape[1] // side
        return ground.reshape(rows, side, columns, side, -1).swapaxes(1, 2).reshape(rows, columns, side * side, -1)

    def _is_water(self, ground: Floats) -> Flags:
        water, infrared = self._uniform.cover.water, int(np.abs(self.nm - 850).argmin())
        if not water.any():
            return np.zeros(ground.shape[:2], bool)
        shore = self.rough(self._pool.sample.spectra[:, self.bands][water])[:, infrared].max()
        return np.asarray(ground[..., infrared] <= shore)
