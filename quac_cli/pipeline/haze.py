"""Finding uneven haze in a cube: to take it out, or to warn of it."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from quac_cli.engine.local.haze import tile_offsets as published
from quac_cli.engine.local.haze.mapping import map_haze
from quac_cli.engine.refined.method import Refined
from quac_cli.engine.verdict import FAIR, POOR, SMALL_SCENE_PIXELS, Concern
from quac_cli.errors import InputError
from quac_cli.formats.cube import Metadata
from quac_cli.model.arrays import Flags, Floats
from quac_cli.model.haze_map import Haze, HazeMap
from quac_cli.model.options import Options
from quac_cli.pipeline.blocks import Workers
from quac_cli.pipeline.haze_guide import Guide
from quac_cli.pipeline.pool import Pool
from quac_cli.pipeline.published_haze import tile_offsets

SMALLEST_TILE = 16  # pixels: most tiles of this size hold some dark ground
USUAL_TILES, MOST_TILES = (20_000, 700), (100_000, 1500)  # in all, and along the longer side
FEWEST_ACROSS = 4
SMALLEST_SCENE = 128  # pixels along the longer side: in less, haze cannot be told from ground
FAINT = (0.015, 0.03)  # blue reflectance: a veil below the first is left alone, one above the second taken out whole
FAINT_UNCALIBRATED = (0.025, 0.05)  # the scene's own scale is often too large in the blue
CLEARLY_UNEVEN = (0.04, 0.08)  # ...and one that makes a uniform run fair, and poor
CLEAREST_SHARE = 0.3
HAZE_REMOVED = Concern(FAIR, "Uneven haze was taken out, which is less exact than clear air. Look at the haze map.")


class HazeOutcome(NamedTuple):
    pool: Pool  # cleared of the haze, if a map was made
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    concerns: tuple[Concern, ...] = ()
    clearest: Flags | None = None  # the sample's pixels whose dark level shows the haze that is left
    zero: Floats | None = None  # the value, per band, that the paper's subtraction would have made 0


def handle_haze(pool: Pool, uniform: Refined, options: Options, workers: Workers) -> HazeOutcome:
    if options.haze == "uniform":
        return _watch(pool, uniform)
    if options.method == "published":
        return _published(pool, options.haze_tile or published.TILE, workers)
    return _refined(pool, uniform, options.haze_tile, workers)


def _cleared(pool: Pool, haze: Haze) -> Pool:
    return Pool([replace(pool.first, haze=haze)])


def _published(pool: Pool, tile: int, workers: Workers) -> HazeOutcome:
    offsets = tile_offsets(pool.first, tile, workers)
    if offsets is None:
        warning = f"The scene is too small for haze tiles of {tile} pixels, so the haze was taken as uniform."
        return HazeOutcome(pool, warnings=(f"{warning} Try a smaller --haze-tile.",))
    meta = pool.first.survey.scene.meta
    clearest = offsets.min(axis=(0, 1))  # stays in the values, and ends up in the table's offset
    cells = HazeMap((offsets - clearest).astype(np.float32), tile, meta.lines, meta.samples)
    cleared = _cleared(pool, Haze(cells, pool.good.astype(float), np.zeros(len(pool.good))))
    return HazeOutcome(cleared, (f"The offset varies, in tiles of {tile} pixels.",), zero=clearest)


def _refined(pool: Pool, uniform: Refined, tile: int | None, workers: Workers) -> HazeOutcome:
    meta = pool.first.survey.scene.meta
    tile = _tile_size(meta, tile)
    if max(meta.lines, meta.samples) < max(FEWEST_ACROSS * tile, SMALLEST_SCENE):
        return HazeOutcome(pool, warnings=("The scene is too small to map its haze, so that was taken as uniform.",))
    guide = Guide(pool, uniform)
    veil = map_haze(guide.read_tiles(tile, workers), guide.nm, tile)
    if veil is None:
        return HazeOutcome(pool, warnings=("Too few tiles hold dark ground, so the haze was taken as uniform.",))
    cells = HazeMap(np.pad(veil.cells, 1, mode="edge")[..., None].astype(np.float32), tile, meta.lines, meta.samples)
    faint = FAINT if uniform.solar else FAINT_UNCALIBRATED
    h, share = cells.at(pool.sample.places)[:, 0], np.interp(veil.strength, faint, (0, 1))
    rise, dimming = (share * terms for terms in guide.response(h, veil))
    gain, offset = (np.nan_to_num(terms, nan=1) for terms in (uniform.estimate.gain, uniform.estimate.offset))
    cleared = _cleared(pool, Haze(cells, pool.widen(rise / gain + dimming * offset), pool.widen(dimming)))
    if not rise.any():
        advice = "" if uniform.solar else " Thin white cloud is easier to tell from ground with a calibration."
        return HazeOutcome(
            cleared, (f"No uneven haze could be told from the ground, so the map changes nothing.{advice}",)
        )
    note = (
        f"The haze, mapped in tiles of {tile} pixels, adds up to {rise[guide.bands[0]]:.3f} to the reflectance "
        f"at {guide.nm[0]:.0f} nm and dims the ground by up to {dimming.max():.0%}."
    )
    if rise[guide.bands[0]] < FAINT[0]:
        return HazeOutcome(cleared, (note,))
    return HazeOutcome(cleared, (note,), concerns=(HAZE_REMOVED,), clearest=h <= np.quantile(h, CLEAREST_SHARE))


def _tile_size(meta: Metadata, wanted: int | None) -> int:
    """Tiles grow with the scene, so that the map does not."""

    def least(most_tiles: int, most_across: int) -> int:
        area, longer = meta.lines * meta.samples, max(meta.lines, meta.samples)
        return math.ceil(max(math.sqrt(area / most_tiles), longer / most_across))

    if wanted and wanted < least(*MOST_TILES):
        raise InputError(f"{meta.path} needs haze tiles of at least {least(*MOST_TILES)} pixels: raise --haze-tile.")
    return wanted or max(SMALLEST_TILE, least(*USUAL_TILES))


def _watch(pool: Pool, uniform: Refined) -> HazeOutcome:
    """Look for a veil in the sample, which costs no reading."""
    meta = pool.first.survey.scene.meta
    if len(pool.members) > 1 or max(meta.lines, meta.samples) < SMALLEST_SCENE or len(pool.sample) < SMALL_SCENE_PIXELS:
        return HazeOutcome(pool)
    guide = Guide(pool, uniform)
    tiles, (rows, columns) = guide.sample_tiles()
    veil = map_haze(tiles, guide.nm, meta.samples / tiles.shape[1])
    if veil is None or veil.strength < CLEARLY_UNEVEN[0]:
        return HazeOutcome(pool)
    rise = min(guide.response(veil.cells[rows, columns], veil)[0][guide.bands[0]], veil.strength)
    if rise < CLEARLY_UNEVEN[0]:
        return HazeOutcome(pool)
    warning = f"The haze looks uneven, by about {rise:.2f} in reflectance at {guide.nm[0]:.0f} nm. Try --haze variable."
    concern = Concern(POOR if rise > CLEARLY_UNEVEN[1] else FAIR, "The haze is uneven. Use --haze variable.")
    return HazeOutcome(pool, warnings=(warning,), concerns=(concern,))
