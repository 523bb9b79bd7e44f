"""The refined method's variable haze: one map, and each band's response to it."""

from __future__ import annotations

import math

import numpy as np

from quac_cli.corrections.haze import words
from quac_cli.corrections.haze.mapping import HazePattern, haze_response, map_haze
from quac_cli.engine.inputs import SMALL_SCENE_PIXELS, CalibratedScene, Inputs
from quac_cli.engine.refined.fit import RefinedFit
from quac_cli.engine.screening.defects import PILED_SHARE
from quac_cli.engine.solve import EffectEstimator, LocalResult
from quac_cli.errors import InputError
from quac_cli.model.arrays import Floats, Indices, Mask
from quac_cli.model.findings import Uncertainty
from quac_cli.model.spectral_regions import RED_NM, VISIBLE_END_NM
from quac_cli.model.tile_map import TileMap, cell_counts

SMALLEST_TILE = 16  # pixels: most tiles of this size hold some dark ground
USUAL_TILES, MOST_TILES = (20_000, 700), (100_000, 1500)  # in all, and along the longer side
FEWEST_ACROSS = 4
SMALLEST_SCENE = 128  # pixels along the longer side: in less, haze cannot be told from ground

# Path reflectance in the blue, from the clearest part of the scene to the haziest.
FAINT = (0.015, 0.03)  # below the first it is left alone, and above the second taken out whole
FAINT_UNCALIBRATED = (0.025, 0.05)  # the scene's own scale is often too large in the blue
CLEARLY_UNEVEN = 0.04  # from here on, a uniform run warns of it
ERROR_PER_RISE = 6.0  # of a uniform run, as a fraction
REMOVED_HAZE_ERROR = 0.2
CLEAREST_SHARE = 0.3

PLATEAU_LEVELS, PLATEAU_SHARE = (0.3, 0.7), 0.6  # of the map's cells above the first level, so many pass the second

TRACER_NM = (450, RED_NM, 850, 2200)
TILE_SAMPLES = (4, 8)  # pixels read along each side of a tile: the fewest and the most
MOST_SAMPLES = 1_500_000
SURVEY_TILE = 8  # samples along a side, when the survey's own sample serves
NEAR_CEILING = 0.999


class RefinedHaze(EffectEstimator):
    """Maps the haze once for all bands. `tile` is the size that the user asked for, if any."""

    def __init__(self, tile: int | None) -> None:
        self._tile = tile

    def detect(self, inputs: Inputs, uniform: RefinedFit) -> LocalResult:
        scene, *others = inputs.scene_set.scenes
        if others or max(scene.shape[:2]) < SMALLEST_SCENE or len(inputs.scene_set.sample) < SMALL_SCENE_PIXELS:
            return LocalResult()
        tracers = TracerBands(inputs, uniform)
        tiles, (rows, columns) = tracers.sample_tiles()
        pattern = map_haze(tiles, tracers.nm, scene.shape[1] / tiles.shape[1])
        if pattern is None or pattern.strength < CLEARLY_UNEVEN or _may_be_ground(pattern, uniform):
            return LocalResult()
        rise, _ = tracers.response(pattern.cells[rows, columns], pattern)
        blue_rise = min(rise[tracers.bands[0]], pattern.strength)
        if blue_rise < CLEARLY_UNEVEN:
            return LocalResult()
        uneven = words.uneven_haze(blue_rise, tracers.nm[0])
        return LocalResult(messages=(uneven,), uncertainties=(Uncertainty(ERROR_PER_RISE * blue_rise, uneven),))

    def remove(self, inputs: Inputs, uniform: RefinedFit) -> LocalResult:
        scene = inputs.scene_set.scenes[0]
        tile = _tile_size(scene, self._tile)
        if max(scene.shape[:2]) < max(FEWEST_ACROSS * tile, SMALLEST_SCENE):
            return LocalResult(messages=(words.too_small_for_haze(),))
        tracers = TracerBands(inputs, uniform)
        pattern = map_haze(tracers.read_tiles(tile), tracers.nm, tile)
        if pattern is None:
            return LocalResult(messages=(words.few_dark_tiles(),))
        return _take_out(inputs, uniform, tracers, pattern, tile)


def _may_be_ground(pattern: HazePattern, uniform: RefinedFit) -> bool:
    """Tell whether a pattern may be the ground's, and not haze.

    Only the visible tells haze from ground. Without infrared, water stays in the map: as a plateau, unlike haze.
    """
    if uniform.sample.channel_nm[0] > VISIBLE_END_NM:
        return True
    raised, at_top = ((pattern.cells > level).sum() for level in PLATEAU_LEVELS)
    return not uniform.sample.has_infrared and at_top > PLATEAU_SHARE * raised


def _take_out(
    inputs: Inputs, uniform: RefinedFit, tracers: TracerBands, pattern: HazePattern, tile: int
) -> LocalResult:
    """Measure each band's response to the pattern, and take that much haze out. Faint haze is left alone."""
    from quac_cli.corrections.haze.formula import Haze

    scene_set, calibrated = inputs.scene_set, uniform.calibrated is not None
    haze_map = TileMap.bordered(pattern.cells[..., None], tile, *scene_set.scenes[0].shape[:2])
    h = haze_map.at(scene_set.sample.places)[:, 0]
    part_taken_out = np.interp(pattern.strength, FAINT if calibrated else FAINT_UNCALIBRATED, (0, 1))
    rise, dimming = (part_taken_out * terms for terms in tracers.response(h, pattern))
    gain, offset = (np.nan_to_num(terms, nan=1) for terms in (uniform.estimate.gain, uniform.estimate.offset))
    haze = Haze(haze_map, scene_set.widen(rise / gain + dimming * offset), scene_set.widen(dimming))
    cleared = inputs.cleared_of(haze)
    if not rise.any():
        return LocalResult(cleared, messages=(words.haze_even(calibrated),))
    blue_rise = rise[tracers.bands[0]]
    mapped = words.haze_mapped(tile, blue_rise, tracers.nm[0], dimming.max())
    if blue_rise < FAINT[0]:
        return LocalResult(cleared, messages=(mapped,))
    cleared = cleared._replace(clearest=h <= np.quantile(h, CLEAREST_SHARE))
    return LocalResult(
        cleared, messages=(mapped,), uncertainties=(Uncertainty(REMOVED_HAZE_ERROR, words.haze_removed()),)
    )


def _tile_size(scene: CalibratedScene, wanted: int | None) -> int:
    """Return the side of a tile in pixels. Tiles grow with the scene, so that the map does not."""
    lines, samples, _ = scene.shape

    def least(most_tiles: int, most_across: int) -> int:
        return math.ceil(max(math.sqrt(lines * samples / most_tiles), max(lines, samples) / most_across))

    if wanted and wanted < least(*MOST_TILES):
        raise InputError(f"{scene.name} needs haze tiles of at least {least(*MOST_TILES)} pixels: raise --haze-tile.")
    return wanted or max(SMALLEST_TILE, least(*USUAL_TILES))


class TracerBands:
    """The few bands in which haze is told from ground, as rough reflectance by a uniform correction."""

    def __init__(self, inputs: Inputs, uniform: RefinedFit) -> None:
        self._scene_set, self._uniform = inputs.scene_set, uniform
        self._all_nm = inputs.bands.centres
        known = np.flatnonzero(uniform.estimate.gain > 0)
        nearest = (known[np.abs(self._all_nm[known] - nm).argmin()] for nm in TRACER_NM)
        self.bands = np.array(list(dict.fromkeys(nearest)))
        self.nm = self._all_nm[self.bands]
        self._sampled = self._rough(self._scene_set.sample.spectra[:, self.bands], self.bands)
        blue = self._sampled[:, 0]
        clipped = np.mean(blue == blue.max()) >= PILED_SHARE and uniform.sample.saturated[blue.argmax()]
        self._ceiling = blue.max() * NEAR_CEILING if clipped else np.inf

    def response(self, h: Floats, pattern: HazePattern) -> tuple[Floats, Floats]:
        """Return each band's `haze_response`, given the map's value at each pixel of the sample."""
        land, sample = self._uniform.cover.land, self._scene_set.sample
        ground = self._rough(sample.spectra[land], slice(None))
        return haze_response(ground, h[land], sample.places[land], self._all_nm, pattern.strength)

    def read_tiles(self, tile: int) -> Floats:
        """Read rough reflectance (rows, columns, pixels, bands) in tiles of this size.

        Fill is NaN, and so is water, which says little of haze.
        """
        scene = self._scene_set.scenes[0]
        counts = cell_counts(*scene.shape[:2], tile)
        side = int(np.clip(math.sqrt(MOST_SAMPLES / math.prod(counts)), TILE_SAMPLES[0], min(tile, TILE_SAMPLES[1])))
        rows, columns = (((np.arange(count * side) + 0.5) * tile / side).astype(np.intp) for count in counts)
        bands = np.flatnonzero(self._scene_set.good)[self.bands]
        ground = scene.read_crossings(
            "Mapping the haze", (rows, columns), bands, lambda values: self._rough(values, self.bands)
        )
        ground[self._is_water(ground)] = np.nan
        return self._as_tiles(ground, side)

    def sample_tiles(self) -> tuple[Floats, Indices]:
        """Arrange the survey's own sample as tiles, and return too the tile (row, column) of each of its pixels."""
        all_rows, all_columns = self._scene_set.scenes[0].sampled_lines
        places, land = self._scene_set.sample.places, ~self._uniform.cover.water
        rows = np.searchsorted(all_rows, places[:, 0])
        columns = np.searchsorted(all_columns, places[:, 1])
        down, across = cell_counts(len(all_rows), len(all_columns), SURVEY_TILE)
        ground = np.full((down * SURVEY_TILE, across * SURVEY_TILE, len(self.bands)), np.nan, np.float32)
        ground[rows[land], columns[land]] = self._sampled[land]
        return self._as_tiles(ground, SURVEY_TILE), np.array([rows, columns]) // SURVEY_TILE

    def _rough(self, values: Floats, bands: Indices | slice) -> Floats:
        """Return the reflectance of values in these bands, by the uniform correction."""
        gain = np.nan_to_num(self._uniform.estimate.gain[bands])
        offset = np.nan_to_num(self._uniform.estimate.offset[bands])
        return np.asarray((values - offset.astype(values.dtype)) * gain.astype(values.dtype))

    def _as_tiles(self, ground: Floats, side: int) -> Floats:
        """Cut a grid (rows, columns, bands) into tiles of `side` × `side` pixels."""
        ground[ground[..., 0] >= self._ceiling] = 1  # cloud that saturates the detector is brighter than it reads
        rows, columns = len(ground) // side, ground.shape[1] // side
        return ground.reshape(rows, side, columns, side, -1).swapaxes(1, 2).reshape(rows, columns, side * side, -1)

    def _is_water(self, ground: Floats) -> Mask:
        """Tell which pixels are as dark in the near infrared as the sample's water."""
        water, infrared = self._uniform.cover.water, int(np.abs(self.nm - TRACER_NM[2]).argmin())
        if not water.any():
            return np.zeros(ground.shape[:2], bool)
        return np.asarray(ground[..., infrared] <= self._sampled[water, infrared].max())
