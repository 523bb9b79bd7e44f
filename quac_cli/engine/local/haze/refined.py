"""The refined method's variable haze: one map, and each band's response to it."""

from __future__ import annotations

import math

import numpy as np

from quac_cli.engine.inputs import SMALL_SCENE_PIXELS, Image, Inputs
from quac_cli.engine.local.haze.mapping import HazePattern, map_haze
from quac_cli.engine.local.haze.tracer_bands import TracerBands
from quac_cli.engine.local.interface import LocalResult
from quac_cli.engine.refined.fit import RefinedFit
from quac_cli.errors import InputError
from quac_cli.model import findings
from quac_cli.model.effects import Effects, Haze
from quac_cli.model.findings import Fact, Uncertainty
from quac_cli.model.options import Options
from quac_cli.model.tile_map import TileMap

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

REDDEST_TRACER_NM = 700
PLATEAU_LEVELS, PLATEAU_SHARE = (0.3, 0.7), 0.6  # of the map's cells above the first level, so many pass the second


class RefinedHaze:
    effect = "haze"

    def detect(self, inputs: Inputs, uniform: RefinedFit, options: Options) -> LocalResult:
        image, *others = inputs.pixels.images
        if others or max(image.shape[:2]) < SMALLEST_SCENE or len(inputs.pixels.sample) < SMALL_SCENE_PIXELS:
            return LocalResult()
        tracers = TracerBands(inputs, uniform)
        tiles, (rows, columns) = tracers.sample_tiles()
        pattern = map_haze(tiles, tracers.nm, image.shape[1] / tiles.shape[1])
        if pattern is None or pattern.strength < CLEARLY_UNEVEN or _may_be_ground(pattern, uniform):
            return LocalResult()
        rise, _ = tracers.response(pattern.cells[rows, columns], pattern)
        blue_rise = min(rise[tracers.bands[0]], pattern.strength)
        if blue_rise < CLEARLY_UNEVEN:
            return LocalResult()
        uneven = findings.HazeLooksUneven(blue_rise, tracers.nm[0])
        return LocalResult(warnings=(uneven,), uncertainties=(Uncertainty(ERROR_PER_RISE * blue_rise, uneven),))

    def remove(self, inputs: Inputs, uniform: RefinedFit, options: Options) -> LocalResult:
        image = inputs.pixels.images[0]
        tile = _tile_size(image, options.haze_tile)
        if max(image.shape[:2]) < max(FEWEST_ACROSS * tile, SMALLEST_SCENE):
            return LocalResult(warnings=(Fact.TOO_SMALL_TO_MAP,))
        tracers = TracerBands(inputs, uniform)
        pattern = map_haze(tracers.read_tiles(tile), tracers.nm, tile)
        if pattern is None:
            return LocalResult(warnings=(Fact.FEW_DARK_TILES,))
        return _take_out(inputs, uniform, tracers, pattern, tile)


def _may_be_ground(pattern: HazePattern, uniform: RefinedFit) -> bool:
    """Only the visible tells haze from ground. Without infrared, water stays in the map: as a plateau, unlike haze."""
    if uniform.sample.channel_nm[0] > REDDEST_TRACER_NM:
        return True
    raised, at_top = ((pattern.cells > level).sum() for level in PLATEAU_LEVELS)
    return not uniform.sample.has_infrared and at_top > PLATEAU_SHARE * raised


def _take_out(
    inputs: Inputs, uniform: RefinedFit, tracers: TracerBands, pattern: HazePattern, tile: int
) -> LocalResult:
    mosaic, calibrated = inputs.pixels, uniform.calibrated is not None
    haze_map = TileMap.bordered(pattern.cells[..., None], tile, *mosaic.images[0].shape[:2])
    h = haze_map.at(mosaic.sample.places)[:, 0]
    part_taken_out = np.interp(pattern.strength, FAINT if calibrated else FAINT_UNCALIBRATED, (0, 1))
    rise, dimming = (part_taken_out * terms for terms in tracers.response(h, pattern))
    gain, offset = (np.nan_to_num(terms, nan=1) for terms in (uniform.estimate.gain, uniform.estimate.offset))
    haze = Haze(haze_map, mosaic.widen(rise / gain + dimming * offset), mosaic.widen(dimming))
    cleared = inputs._replace(pixels=mosaic.cleared_of(Effects(haze)))
    if not rise.any():
        return LocalResult(cleared, notes=(findings.NoUnevenHaze(calibrated),))
    mapped = findings.HazeMapped(tile, rise[tracers.bands[0]], tracers.nm[0], dimming.max())
    if mapped.reflectance < FAINT[0]:
        return LocalResult(cleared, notes=(mapped,))
    cleared = cleared._replace(clearest=h <= np.quantile(h, CLEAREST_SHARE))
    return LocalResult(cleared, notes=(mapped,), uncertainties=(Uncertainty(REMOVED_HAZE_ERROR, Fact.HAZE_REMOVED),))


def _tile_size(image: Image, wanted: int | None) -> int:
    """Tiles grow with the scene, so that the map does not."""
    lines, samples, _ = image.shape

    def least(most_tiles: int, most_across: int) -> int:
        return math.ceil(max(math.sqrt(lines * samples / most_tiles), max(lines, samples) / most_across))

    if wanted and wanted < least(*MOST_TILES):
        raise InputError(f"{image.name} needs haze tiles of at least {least(*MOST_TILES)} pixels: raise --haze-tile.")
    return wanted or max(SMALLEST_TILE, least(*USUAL_TILES))
