"""One haze map for all bands, from the blue that the darkest ground of each tile cannot account for."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from quac_cli.engine.local.neighbours import around, blurred, filled
from quac_cli.model import ranks
from quac_cli.model.arrays import Flags, Floats

DARK_SHARE = 0.25  # of a tile's land
VALID_SHARE = 0.25  # of a tile's pixels
HAZE_COLOUR = 1.0  # haze fades as the wavelength to this power
MOST_CANCELLED = 0.6  # of haze of that colour, when the ground's blue is predicted from other bands
CLEAR_SHARE = 0.4  # of the tiles
NOISE_BLUR = 100.0  # tiles of blur, were the ground's noise as large as the map's own spread
NARROWEST_BLUR, WIDEST_BLUR = 0.5, 64.0  # tiles; pixels
BRIGHT_GROUND = 0.05  # red reflectance above that of the darker tiles
THICKEST = 0.3  # blue reflectance: what is brighter at its darkest is snow or cloud
THICK_CLOUD, CLOUDY_SHARE = 0.45, 0.05  # blue reflectance; of a tile's pixels
CLEAREST, HAZIEST = 0.02, 0.98  # the quantiles of the map that become 0 and 1
FEWEST_TILES = 9


class HazePattern(NamedTuple):
    cells: Floats  # (rows, columns): 0 at the clearest, about 1 at the haziest
    strength: float  # the blue reflectance that this range would add, were the haze of its usual colour


def map_haze(tiles: Floats, nm: Floats, tile: float) -> HazePattern | None:
    """`tiles` (rows, columns, pixels, bands) hold rough reflectance, the bluest band first, and NaN where not land."""
    counts = np.isfinite(tiles[..., 0]).sum(axis=2)
    valid = counts >= max(4, VALID_SHARE * tiles.shape[2])
    cloudy = (tiles[..., 0] > THICK_CLOUD).sum(axis=2) > CLOUDY_SHARE * tiles.shape[2]
    valid &= ~around(cloudy).any(axis=0)  # a cloud's fringe and its glow are no measure of the haze
    if valid.sum() < FEWEST_TILES:
        return None
    darkest, spread = _darkest(tiles[valid], counts[valid])
    weights = _haze_weights(spread, nm)
    index = np.full(valid.shape, np.nan)
    index[valid] = np.where(_bright_ground(darkest, darkest @ weights, nm), np.nan, darkest @ weights)
    valid = np.isfinite(index)
    if valid.sum() < FEWEST_TILES:
        return None
    cells = _smoothed(filled(index), valid, tile)
    low, high = ranks.quantile(cells[valid], [CLEAREST, HAZIEST])
    if not high > low:
        return None
    return HazePattern(np.clip((cells - low) / (high - low), -0.1, 1.3), float(high - low))


def _darkest(tiles: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """Each tile's mean over its darkest pixels in the blue, and the covariance of the ground within tiles."""
    blue = np.ascontiguousarray(tiles[..., 0])
    ordered, each = np.sort(blue, axis=1), np.arange(len(tiles))
    dark = (blue <= ordered[each, (DARK_SHARE * counts).astype(int), None]).astype(np.float32)
    tiles = np.nan_to_num(tiles)
    darkest = np.matmul(dark[:, None], tiles)[:, 0] / dark.sum(axis=1, keepdims=True)
    # What changes within a clear tile is ground. The brightest pixels may be cloud.
    ground = blue <= ordered[each, (0.8 * counts).astype(int), None]
    clear = np.flatnonzero(darkest[:, 0] <= ranks.quantile(darkest[:, 0], CLEAR_SHARE))
    clear = clear[:: max(1, len(clear) // 1000)]
    deviations = ((tiles[clear] - darkest[clear, None]) * ground[clear, :, None]).reshape(-1, tiles.shape[2])
    return darkest, np.asarray(deviations.T @ deviations, float)


def _haze_weights(spread: Floats, nm: Floats) -> Floats:
    """Blue, less the blue that the other bands predict for ground; scaled so that haze counts in full."""
    others = spread[1:, 1:] + 1e-3 * np.diag(np.diag(spread)[1:]) + 1e-12 * np.eye(len(nm) - 1)
    prediction = np.linalg.solve(others, spread[1:, 0])
    cancelled = float(prediction @ (nm[1:] / nm[0]) ** -HAZE_COLOUR)
    if cancelled > MOST_CANCELLED:
        prediction, cancelled = prediction * MOST_CANCELLED / cancelled, MOST_CANCELLED
    return np.asarray(np.r_[1, -prediction] / (1 - cancelled))


def _bright_ground(darkest: Floats, index: Floats, nm: Floats) -> Flags:
    """Tiles whose darkest pixels are sand, snow, bare soil or roofs: more is left in the red than haze explains."""
    band = min(1, len(nm) - 1)
    haze = np.minimum(index - ranks.quantile(index, CLEAREST), THICKEST)
    ground = darkest[:, band] - haze * (nm[band] / nm[0]) ** -HAZE_COLOUR
    return np.asarray((ground > ranks.quantile(ground, 0.25) + BRIGHT_GROUND) | (darkest[:, 0] > THICKEST))


def _smoothed(index: Floats, valid: Flags, tile: float) -> Floats:
    """A median takes out roofs, ponds and small clouds. The blur is as wide as the ground's noise makes necessary."""
    cells = ranks.quantile(around(index), 0.5)
    clear = valid & (cells <= ranks.quantile(cells[valid], CLEAR_SHARE))
    noise = np.abs(index - cells)[clear].mean() / max(cells[valid].std(), 1e-12)
    return blurred(cells, max(min(NOISE_BLUR * noise**2, WIDEST_BLUR / tile), NARROWEST_BLUR))
