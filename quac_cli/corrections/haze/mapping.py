"""One haze map for all bands, and how each band responds to it.

The map shows the blue that the darkest ground of each tile cannot account for.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from quac_cli.engine.numerics.grid_filters import around, blurred, filled
from quac_cli.model import ranks
from quac_cli.model.arrays import Floats, Indices, Mask
from quac_cli.model.spectral_regions import RED_NM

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

LEVELS = 12  # of haze, with equal numbers of pixels
MOST_DIMMING = 0.7  # at h = 1, so that the map's top of 1.3 still leaves some signal
DIMMING_PER_PATH = 12.0  # the darkest smoke dims the ground by this much for each unit of reflectance that it adds
WHITEST = 2.0  # white haze shows in the map this many times weaker than haze of the usual colour
GROUND_REDNESS = (1.1, 1.35)  # red over blue: haze is blue or white, so what adds more red is sand or soil
SURE_DIMMING = (0.2, 0.4)  # ...unless it dims the ground, which only haze does
MOST_REDDENING = 1.5  # no band gains more than this × the bluest


class HazePattern(NamedTuple):
    """Where the haze lies, and how strong it looks."""

    cells: Floats  # (rows, columns): 0 at the clearest, about 1 at the haziest
    strength: float  # the blue reflectance that this range would add, were the haze of its usual colour


def map_haze(tiles: Floats, nm: Floats, tile: float) -> HazePattern | None:
    """Map the haze, or return None where too few tiles hold dark ground.

    `tiles` (rows, columns, pixels, bands) hold rough reflectance, the bluest band first, and NaN where not land.
    """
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
    """Return each tile's mean over its darkest pixels in the blue, and the covariance of the ground within tiles."""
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
    """Return the weights of a haze index: the blue, less the blue that the other bands predict for ground.

    They are scaled so that haze counts in full.
    """
    others = spread[1:, 1:] + 1e-3 * np.diag(np.diag(spread)[1:]) + 1e-12 * np.eye(len(nm) - 1)
    prediction = np.linalg.solve(others, spread[1:, 0])
    cancelled = float(prediction @ (nm[1:] / nm[0]) ** -HAZE_COLOUR)
    if cancelled > MOST_CANCELLED:
        prediction, cancelled = prediction * MOST_CANCELLED / cancelled, MOST_CANCELLED
    return np.asarray(np.r_[1, -prediction] / (1 - cancelled))


def _bright_ground(darkest: Floats, index: Floats, nm: Floats) -> Mask:
    """Find the tiles whose darkest pixels are sand, snow, bare soil or roofs.

    In them, more is left in the red than haze explains.
    """
    band = min(1, len(nm) - 1)
    haze = np.minimum(index - ranks.quantile(index, CLEAREST), THICKEST)
    ground = darkest[:, band] - haze * (nm[band] / nm[0]) ** -HAZE_COLOUR
    return np.asarray((ground > ranks.quantile(ground, 0.25) + BRIGHT_GROUND) | (darkest[:, 0] > THICKEST))


def _smoothed(index: Floats, valid: Mask, tile: float) -> Floats:
    """Smooth the index: by a median, which takes out roofs, ponds and small clouds, and then by a blur.

    The blur is as wide as the ground's noise makes necessary.
    """
    cells = ranks.quantile(around(index), 0.5)
    clear = valid & (cells <= ranks.quantile(cells[valid], CLEAR_SHARE))
    noise = np.abs(index - cells)[clear].mean() / max(cells[valid].std(), 1e-12)
    return blurred(cells, max(min(NOISE_BLUR * noise**2, WIDEST_BLUR / tile), NARROWEST_BLUR))


def haze_response(ground: Floats, h: Floats, places: Indices, nm: Floats, strength: float) -> tuple[Floats, Floats]:
    """Return the reflectance that haze adds to black ground, and the share of the signal that it takes.

    Both are per band, at h = 1. `ground` is the rough reflectance (pixels, bands) of land, in the sample's order.
    """
    blue = int(np.abs(nm - 450).argmin())
    groups = np.array_split(np.argsort(h, kind="stable"), min(LEVELS, max(2, len(h) // 50)))
    dark = [group[np.argsort(ground[group, blue] - strength * h[group])[: max(1, len(group) // 2)]] for group in groups]
    rise, level = _line(
        np.array([h[group].mean() for group in dark]), np.array([ground[group].mean(axis=0) for group in dark])
    )
    dimming = _dimming(ground, h, places, nm)
    added = rise + dimming * level
    blue_path = float(np.clip(added[blue], 0, WHITEST * strength))
    dimming = np.minimum(dimming, DIMMING_PER_PATH * blue_path)
    share = np.interp(added[np.abs(nm - RED_NM).argmin()] / max(added[blue], 1e-9), GROUND_REDNESS, (1, 0))
    share = max(share, np.interp(dimming[blue], SURE_DIMMING, (0, 1)))
    return share * np.clip(rise + dimming * level, 0, MOST_REDDENING * blue_path), share * dimming


def _dimming(ground: Floats, h: Floats, places: Indices, nm: Floats) -> Floats:
    """Measure the dimming by the differences between neighbouring pixels, to which the smooth haze adds nothing."""
    pairs = np.flatnonzero(places[1:, 0] == places[:-1, 0])
    if len(pairs) < 100:
        return np.zeros(len(nm))
    groups = np.array_split(pairs[np.argsort(h[pairs], kind="stable")], min(LEVELS, len(pairs) // 50))
    texture = np.array([np.abs(ground[group + 1] - ground[group]).mean(axis=0) for group in groups])
    slope, level = _line(np.array([h[group].mean() for group in groups]), texture)
    depth = -np.log1p(-np.clip(-slope / np.maximum(level, 1e-12), 0, 0.9))
    # The ground's own texture changes from place to place too; a smooth fall with wavelength averages that out.
    laws = (nm / nm.min()) ** -np.linspace(0.2, 2, 10)[:, None]
    amounts = laws @ depth / (laws**2).sum(axis=1)
    best = ((amounts[:, None] * laws - depth) ** 2).sum(axis=1).argmin()
    return np.asarray(np.minimum(-np.expm1(-amounts[best] * laws[best]), MOST_DIMMING))


def _line(h: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Fit a straight line to each column of `values`, and return its slope and its value at h = 0."""
    centred = h - h.mean()
    slope = centred @ values / max(centred @ centred, 1e-12)
    return slope, values.mean(axis=0) - slope * h.mean()
