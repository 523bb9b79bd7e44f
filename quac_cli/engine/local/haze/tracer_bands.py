"""The pixels from which the refined method maps the haze."""

from __future__ import annotations

import math

import numpy as np

from quac_cli.engine.defects import PILED_SHARE
from quac_cli.engine.inputs import Inputs
from quac_cli.engine.local.haze.mapping import HazePattern
from quac_cli.engine.local.haze.response import response
from quac_cli.engine.refined.fit import RefinedFit
from quac_cli.model.arrays import Flags, Floats, Indices
from quac_cli.model.tile_map import cell_counts

TRACER_NM = (450, 660, 850, 2200)
TILE_SAMPLES = (4, 8)  # pixels read along each side of a tile: the fewest and the most
MOST_SAMPLES = 1_500_000
SURVEY_TILE = 8  # samples along a side, when the survey's own sample serves
NEAR_CEILING = 0.999


class TracerBands:
    """The few bands in which haze is told from ground, as rough reflectance by a uniform correction."""

    def __init__(self, inputs: Inputs, uniform: RefinedFit) -> None:
        self._mosaic, self._uniform = inputs.pixels, uniform
        self._all_nm = inputs.bands.centres
        known = np.flatnonzero(uniform.estimate.gain > 0)
        nearest = (known[np.abs(self._all_nm[known] - nm).argmin()] for nm in TRACER_NM)
        self.bands = np.array(list(dict.fromkeys(nearest)))
        self.nm = self._all_nm[self.bands]
        self._sampled = self._rough(self._mosaic.sample.spectra[:, self.bands], self.bands)
        blue = self._sampled[:, 0]
        clipped = np.mean(blue == blue.max()) >= PILED_SHARE and uniform.sample.saturated[blue.argmax()]
        self._ceiling = blue.max() * NEAR_CEILING if clipped else np.inf

    def response(self, h: Floats, pattern: HazePattern) -> tuple[Floats, Floats]:
        """Of all bands, from the map's value at each pixel of the sample."""
        land, sample = self._uniform.cover.land, self._mosaic.sample
        ground = self._rough(sample.spectra[land], slice(None))
        return response(ground, h[land], sample.places[land], self._all_nm, pattern.strength)

    def read_tiles(self, tile: int) -> Floats:
        """Rough reflectance (rows, columns, pixels, bands); NaN for fill, and for water, which says little of haze."""
        image = self._mosaic.images[0]
        counts = cell_counts(*image.shape[:2], tile)
        side = int(np.clip(math.sqrt(MOST_SAMPLES / math.prod(counts)), TILE_SAMPLES[0], min(tile, TILE_SAMPLES[1])))
        rows, columns = (((np.arange(count * side) + 0.5) * tile / side).astype(np.intp) for count in counts)
        bands = np.flatnonzero(self._mosaic.good)[self.bands]
        ground = image.read_crossings(
            "Mapping the haze", (rows, columns), bands, lambda values: self._rough(values, self.bands)
        )
        ground[self._is_water(ground)] = np.nan
        return self._as_tiles(ground, side)

    def sample_tiles(self) -> tuple[Floats, Indices]:
        """The survey's own sample as tiles, and the tile (row, column) of each of its pixels."""
        all_rows, all_columns = self._mosaic.images[0].sampled_lines
        places, land = self._mosaic.sample.places, ~self._uniform.cover.water
        rows = np.searchsorted(all_rows, places[:, 0])
        columns = np.searchsorted(all_columns, places[:, 1])
        down, across = cell_counts(len(all_rows), len(all_columns), SURVEY_TILE)
        ground = np.full((down * SURVEY_TILE, across * SURVEY_TILE, len(self.bands)), np.nan, np.float32)
        ground[rows[land], columns[land]] = self._sampled[land]
        return self._as_tiles(ground, SURVEY_TILE), np.array([rows, columns]) // SURVEY_TILE

    def _rough(self, values: Floats, bands: Indices | slice) -> Floats:
        gain = np.nan_to_num(self._uniform.estimate.gain[bands])
        offset = np.nan_to_num(self._uniform.estimate.offset[bands])
        return np.asarray((values - offset.astype(values.dtype)) * gain.astype(values.dtype))

    def _as_tiles(self, ground: Floats, side: int) -> Floats:
        ground[ground[..., 0] >= self._ceiling] = 1  # cloud that saturates the detector is brighter than it reads
        rows, columns = len(ground) // side, ground.shape[1] // side
        return ground.reshape(rows, side, columns, side, -1).swapaxes(1, 2).reshape(rows, columns, side * side, -1)

    def _is_water(self, ground: Floats) -> Flags:
        water, infrared = self._uniform.cover.water, int(np.abs(self.nm - TRACER_NM[2]).argmin())
        if not water.any():
            return np.zeros(ground.shape[:2], bool)
        return np.asarray(ground[..., infrared] <= self._sampled[water, infrared].max())
