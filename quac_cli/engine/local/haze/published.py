"""The 2018 paper's variable haze: an offset for each tile and band, from every pixel."""

from __future__ import annotations

import numpy as np

from quac_cli.engine.inputs import Image, Inputs, Mosaic
from quac_cli.engine.local.haze import tile_steps
from quac_cli.engine.local.haze.refined import RefinedHaze
from quac_cli.engine.local.interface import LocalResult
from quac_cli.engine.refined.fit import RefinedFit
from quac_cli.model import findings
from quac_cli.model.arrays import Floats, Indices
from quac_cli.model.effects import Effects, Haze
from quac_cli.model.options import Options
from quac_cli.model.tile_map import TileMap, cell_counts
from quac_cli.model.window import Window

STRIP_VALUES = 1 << 21  # read at once
CACHED_VALUES = 1 << 17  # filtered at once: the median makes many temporaries
FEWEST_TILES = 4


class PublishedHaze(RefinedHaze):
    """The paper has no test for uneven haze, so the refined method's serves."""

    def remove(self, inputs: Inputs, uniform: RefinedFit, options: Options) -> LocalResult:
        mosaic, tile = inputs.pixels, options.haze_tile or tile_steps.TILE
        offsets = _tile_offsets(mosaic, tile)
        if offsets is None:
            return LocalResult(warnings=(findings.TilesTooLarge(tile),))
        least = offsets.min(axis=(0, 1))  # stays in the values, and ends up in the table's offset
        haze_map = TileMap((offsets - least).astype(np.float32), tile, *mosaic.images[0].shape[:2])
        haze = Haze(haze_map, offset=mosaic.good.astype(float), dimming=np.zeros(len(mosaic.good)))
        return LocalResult(
            inputs._replace(pixels=mosaic.cleared_of(Effects(haze)), zero=least), (findings.OffsetVaries(tile),)
        )


def _tile_offsets(mosaic: Mosaic, tile: int) -> Floats | None:
    """The final T (rows + 2, columns + 2, bands), 0 in bad bands; None if too few tiles are valid."""
    image = mosaic.images[0]
    lines, samples, count = image.shape
    if min(lines, samples) <= 2 * tile_steps.VIGNETTED_BORDER:
        return None
    footprint = image.footprint()
    down, across = cell_counts(lines, samples, tile)
    starts = np.clip(np.arange(across) * tile - 1, 0, samples - 3)  # in the filtered lines, one column shorter
    tile_rows = [Window(max(row * tile, 1), min((row + 1) * tile, lines - 1), 0, samples) for row in range(down)]
    strips = [strip for tile_row in tile_rows for strip in image.strips(tile_row, STRIP_VALUES)]
    measured = mosaic.map("Mapping the haze", lambda strip: _measure(image, strip, footprint, starts), strips)

    minima, counts = np.full((down, across, count), np.inf), np.zeros((down, across))
    for strip, (strip_minima, strip_counts) in zip(strips, measured, strict=True):
        row = strip.top // tile
        minima[row] = np.fmin(minima[row], strip_minima)
        counts[row] += strip_counts
    valid = counts >= tile_steps.VALID_SHARE * tile**2
    if valid.sum() < FEWEST_TILES:
        return None
    return tile_steps.final_offsets(np.where(valid[..., None], np.where(mosaic.good, minima, 0), np.nan))


def _measure(
    image: Image, strip: Window, footprint: tuple[Indices, Indices], starts: Indices
) -> tuple[Floats, Indices]:
    """In each tile that the strip crosses: the minima of the filtered bands, and the number of pixels used."""
    _, samples, count = image.shape
    block, valid = image.read(strip.rows(strip.top - 1, strip.bottom + 1))
    inside = tile_steps.inside_border(np.arange(strip.top, strip.bottom), np.arange(1, samples - 1), *footprint)
    if valid is not None:
        inside &= tile_steps.valid_3x3(valid)
    step = max(1, CACHED_VALUES // block[..., 0].size)
    filtered = (tile_steps.median_3x3(block[..., band : band + step]) for band in range(0, count, step))
    minima = np.hstack([tile_steps.provisional_offsets(part, inside, starts) for part in filtered])
    return minima, np.add.reduceat(inside.sum(axis=0), starts)
