"""--water-vapour variable: one map of the column, and each band's response to it."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from quac_cli.engine.inputs import Image, Inputs
from quac_cli.engine.local.interface import LocalResult
from quac_cli.engine.local.vapour.retrieval import WETTEST_COLUMN, Retrieval, response, retrieval_bands, train
from quac_cli.engine.refined.absorptions import Absorptions
from quac_cli.engine.refined.fit import RefinedFit
from quac_cli.errors import InputError
from quac_cli.model import findings, ranks
from quac_cli.model.arrays import Floats, Indices
from quac_cli.model.effects import WATER_POWER, Vapour
from quac_cli.model.findings import Basis, Fact
from quac_cli.model.options import Options
from quac_cli.model.tile_map import TileMap

WHOLLY_MAPPED_PIXELS, MOST_CELLS = 2_000_000, 300_000  # a larger image is sampled in so many cells
QUIET_NOISE = 0.008  # of x in one pixel: for each doubling beyond it, the map is smoothed twice as widely
WIDEST_LEVEL = 3
CLEARLY_UNEVEN = 0.08  # the column's standard deviation, as a fraction: from here on, a uniform run warns of it
TOLD_RANKS = (0.02, 0.98)


class VariableVapour:
    effect = "vapour"

    def detect(self, inputs: Inputs, uniform: RefinedFit, options: Options) -> LocalResult:
        bands = retrieval_bands(uniform)
        if len(inputs.pixels.images) > 1 or not len(bands) or _shows_none(uniform):
            return LocalResult()
        retrieval = train(uniform, inputs.pixels.sample, bands)
        if retrieval is None or retrieval.variation / WATER_POWER < CLEARLY_UNEVEN:
            return LocalResult()
        return LocalResult(warnings=(findings.VapourLooksUneven(retrieval.variation / WATER_POWER),))

    def remove(self, inputs: Inputs, uniform: RefinedFit, options: Options) -> LocalResult:
        mosaic, image, bands = inputs.pixels, inputs.pixels.images[0], retrieval_bands(uniform)
        if not len(bands):
            raise InputError(
                f"--water-vapour variable needs a spectrometer with several narrow bands in and beside the absorption "
                f"at 940 or 1130 nm, and {image.name} has no such bands. Leave out the flag."
            )
        if _shows_none(uniform):
            return LocalResult(warnings=(Fact.NO_VAPOUR_SEEN,))
        retrieval = train(uniform, mosaic.sample, bands)
        excess = retrieval and _mapped(image, retrieval, np.flatnonzero(mosaic.good)[retrieval.bands])
        if excess is None:
            return LocalResult(warnings=(Fact.TOO_DARK_FOR_VAPOUR,))
        offset, depth, column, _ = response(uniform, np.arange(len(inputs.bands)))
        column = float(f"{column:.4g}")  # so that the table holds it exactly
        columns = replace(excess, cells=column * (1 + excess.cells) ** np.float32(1 / WATER_POWER))
        vapour = Vapour(columns, mosaic.widen(offset), mosaic.widen(depth), column)
        cleared = inputs._replace(pixels=mosaic.cleared_of(replace(image.effects, vapour=vapour)))
        low, high = ranks.quantile(columns.at(mosaic.sample.places)[:, 0], TOLD_RANKS).tolist()
        found = uniform.calibrated.atmosphere.water_vapour if uniform.calibrated else None
        is_measured = uniform.inference.chosen.basis is Basis.DECLARED and 0 < (found or 0) <= WETTEST_COLUMN
        return LocalResult(cleared, notes=(findings.VapourMapped(low, high, None if is_measured else column),))


def _shows_none(fit: RefinedFit) -> bool:
    """As in surface reflectance, or where the wavelengths are wrong."""
    return fit.seen.absorptions in (Absorptions.ABSENT, Absorptions.MISPLACED)


def _mapped(image: Image, retrieval: Retrieval, bands: Indices) -> TileMap | None:
    """x, smoothed by each pixel's weight, so that dark pixels take their neighbours' value."""
    from quac_cli.engine.grids import local_mean

    lines, samples, _ = image.shape
    tile = 1 if lines * samples <= WHOLLY_MAPPED_PIXELS else math.ceil(math.sqrt(lines * samples / MOST_CELLS))
    excess, weight = np.moveaxis(image.read_tiles("Mapping the water vapour", tile, bands, retrieval.measure), -1, 0)
    weight = np.nan_to_num(weight)
    if not weight.any():
        return None
    level = np.clip(np.log2(max(retrieval.noise / QUIET_NOISE, 1)), 0, WIDEST_LEVEL)
    cells: Floats = local_mean(excess, weight / weight.max(), int(level))
    return TileMap.bordered(cells[..., None], tile, lines, samples)
