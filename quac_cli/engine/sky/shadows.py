"""The shadows among the dark patches: they lie where a cloud can cast them, and are dark in the colours of skylight."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quac_cli.engine.grids import grown, local_mean, shrunk, without_specks
from quac_cli.engine.sky.dark_ground import COLOUR_MARGIN, Odds, shadow_odds
from quac_cli.engine.sky.objects import Objects
from quac_cli.model import ranks
from quac_cli.model.arrays import Flags, Floats, Indices
from quac_cli.model.effects import SHADED

FINE_TILE = 2  # up to here a cloud or a shadow covers several cells, so a single one is noise
DEEP_RANK = 0.15  # of the ground where shadows are expected: its brightness stands for that in full shadow
CORE_LIMITS = (0.5, 0.75)  # a core is darker than halfway from that to the sunlit ground, but within these ratios
TOLERANCE_CELLS = 4  # by which a shadow's outline may differ from its cloud's
LEAST_SUPPORT = 0.3  # of a patch, that must lie where a shadow is expected, or possible
LEAST_ODDS, SURE_ODDS = 1.0, 4.0  # that its colour is that of a shadow: with a matching cloud, and without
LOOSE_MISFIT, STRICT_MISFIT = 0.4, 0.22  # root mean square of ln(reflectance): with a matching cloud, and without
SURE_SHADE, SURE_CELLS = 0.8, 6  # what a patch without a matching cloud needs as well
DEEPEST_SHADE = 1.1
LEAST_CONTRAST, LEAST_DIMMING, MOST_DIMMING = 0.4, 0.05, 0.93  # of a shadow: in its brightness, and in any colour
LARGEST_FALL = 0.2  # of the dimming, from one colour to a redder one
FEWEST_CELLS = 12

FULL_RANK = 0.75  # of the cores, from the darkest: so much of them is in full shadow
SUNLIT_RATIO = 0.9  # ground that is at least this bright, beside its surroundings, is not in a shadow's edge
FULL_SHADE = 0.95  # of a core's usual contrast: the ground's own pattern must not count as sunlight


class Ground(NamedTuple):
    """Grids of cells."""

    colours: Sequence[Floats]  # reflectance
    telling: Sequence[Floats]  # up to three of them, which tell surfaces apart best
    brightness: Floats  # the mean of the colours that are shaded most
    sunlit: Floats  # that of the sunlit ground far around
    is_seen: Flags  # land and water that neither cloud nor snow hides
    is_open: Flags  # that land
    near_cloud: Flags


class Found(NamedTuple):
    """See `model.effects.Shadows`."""

    layers: Floats  # (rows, columns, 3)
    contrast: float
    dimming: Floats  # of each colour
    cells: int  # that count as shadow


class Zones(NamedTuple):
    expected: Flags  # a cloud's outline fits there
    in_reach: Flags  # of some cloud, at the heights that the scene's clouds have
    unknown: Flags  # in reach of the sky beyond the image
    cloud_share: float


def find_shadows(ground: Ground, zones: Zones, tile: int) -> Found | None:
    """None unless the patches under the clouds are, on the whole, dark as shadows are."""
    dark = _dark_cells(ground, zones.expected)
    reached = (zones.in_reach | zones.expected) & ground.is_seen
    unreached = ~grown(reached | zones.unknown) & ground.is_seen
    odds = shadow_odds(ground.telling, dark, reached, unreached)
    is_dark_ground = dark & (local_mean(odds.in_reach > LEAST_ODDS, dark) < 0.5) if dark.any() else dark
    candidates = dark & ground.is_open & ~is_dark_ground & grown(reached | zones.unknown, TOLERANCE_CELLS)
    patches = Objects.of(without_specks(candidates) if tile <= FINE_TILE else candidates)
    cores = _cores(ground, patches, zones, odds)
    if cores is None or not cores.any():
        return None
    water = ground.is_seen & ~ground.is_open
    edges = grown(cores, 2 if tile == 1 else 1) & ground.is_open & ~grown(water | is_dark_ground)
    enclosed = shrunk(grown(cores, 2), 2) & ground.is_seen  # the deepest shadow may look like water
    return _described(ground, cores, cores | edges | enclosed)


def _cores(ground: Ground, patches: Objects, zones: Zones, odds: Odds) -> Flags | None:
    inside, around = _inside_and_around(ground, patches)
    has_cloud = patches.means(zones.expected) >= LEAST_SUPPORT
    # Beyond the image, clouds are taken to be about as common as within it.
    prior = np.where(zones.in_reach, 1, min(zones.cloud_share / max(odds.shaded_share, 1e-9), 1) * zones.unknown)
    may_have_cloud = (patches.means(prior * odds.in_reach > SURE_ODDS) > 0.5) & (patches.areas >= SURE_CELLS)
    kept = has_cloud
    for _ in range(2):
        if patches.areas[kept].sum() < FEWEST_CELLS:
            return None
        dimming = _dimming(inside[:, kept], around[:, kept], patches.areas[kept])
        shade, misfit = _shade_and_misfit(inside, around, dimming)
        is_sure = may_have_cloud & (misfit < STRICT_MISFIT) & (shade > SURE_SHADE)
        kept = (has_cloud & (misfit < LOOSE_MISFIT)) | is_sure
    return patches.flags(kept) if _is_skylight(dimming) else None


def _is_skylight(dimming: Floats) -> bool:
    """The sky lights every colour less than the sun does, and the longer wavelengths least of all."""
    of_colours = dimming[1:]
    largest_fall = (np.maximum.accumulate(of_colours) - of_colours).max()
    return bool(dimming[0] >= LEAST_CONTRAST and of_colours.min() >= LEAST_DIMMING and largest_fall <= LARGEST_FALL)


def _dark_cells(ground: Ground, expected: Flags) -> Flags:
    lit = ground.is_open & ~expected & (ground.brightness > CORE_LIMITS[1] * ground.sunlit)
    sunlit = local_mean(ground.brightness, lit, level=3) if lit.any() else ground.sunlit
    ratio = ground.brightness / np.maximum(sunlit, 1e-3)
    deep = ranks.quantile(ratio[expected & ground.is_open], DEEP_RANK)
    return np.asarray(ground.is_seen & (ratio < np.float32(np.clip((1 + deep) / 2 - 0.1, *CORE_LIMITS))))


def _sunlit_nearby(ground: Ground, dark: Flags, level: int, values: Floats | None = None) -> Floats:
    lit = ground.is_open & ~grown(dark) & ~ground.near_cloud
    return local_mean(ground.brightness if values is None else values, lit if lit.any() else ground.is_open, level)


def _inside_and_around(ground: Ground, patches: Objects) -> tuple[Floats, Floats]:
    """(brightness and each colour, patches): in the patches without their rims, and in the sunlit ground nearby."""
    dark = patches.all
    ratio = ground.brightness / ground.sunlit
    usual = np.zeros(dark.shape, np.float32)
    np.put(usual, patches.cells, patches.means(ratio)[patches.owners])
    inner = patches.within(shrunk(dark) | (ratio <= usual + 1e-6))
    grids = [ground.brightness, *ground.colours]
    around = [inner.means(_sunlit_nearby(ground, dark, 1, grid)) for grid in grids]
    return np.array([inner.means(grid) for grid in grids]), np.maximum(around, 1e-3)


def _dimming(inside: Floats, around: Floats, areas: Indices) -> Floats:
    return np.asarray(np.minimum(1 - (inside @ areas) / (around @ areas), MOST_DIMMING))


def _shade_and_misfit(inside: Floats, around: Floats, dimming: Floats) -> tuple[Floats, Floats]:
    """Each patch's shade, by its brightness; and how far its colours are from its surroundings' in that shade."""
    shade = np.minimum((1 - inside[0] / around[0]) / max(dimming[0], 1e-3), DEEPEST_SHADE)
    predicted = around * np.maximum(1 - shade * dimming[:, None], 0)
    residuals = np.log((np.maximum(inside, 0) + COLOUR_MARGIN) / (predicted + COLOUR_MARGIN))[1:]
    return shade, np.sqrt((residuals**2).mean(axis=0))


def _described(ground: Ground, cores: Flags, zone: Flags) -> Found | None:
    """`zone` is the cores with their soft edges."""
    sunlit = np.maximum(_sunlit_nearby(ground, cores, level=1), 1e-3)
    ratio, inner = ground.brightness / sunlit, shrunk(cores)
    broad_ratio = local_mean(ratio, inner if inner.any() else cores, level=1)
    full = inner if inner.sum() >= FEWEST_CELLS else cores & (ratio <= ranks.median(ratio[cores]))
    full = full & (broad_ratio <= ranks.quantile(broad_ratio[full], FULL_RANK))
    inside, around = (
        np.array([grid[full].mean() for grid in grids], float)
        for grids in (ground.colours, (_sunlit_nearby(ground, cores, 1, colour) for colour in ground.colours))
    )
    dimming = np.clip(1 - inside / np.maximum(around, 1e-3), 0, MOST_DIMMING)
    shaded_ratio = 1 - FULL_SHADE * (1 - float(ground.brightness[full].sum() / sunlit[full].sum()))
    contrast = round(1 - shaded_ratio / SUNLIT_RATIO, 4)
    if not _is_skylight(np.r_[(1 - shaded_ratio) / FULL_SHADE, dimming]):
        return None
    least = np.where(inner, np.clip((1 - broad_ratio / SUNLIT_RATIO) / contrast, 0, 1), 0)
    shaded = zone & ((least >= SHADED) | (1 - ratio / SUNLIT_RATIO >= SHADED * contrast))
    layers = [np.where(grown(zone), SUNLIT_RATIO * sunlit, 0), least, zone]
    return Found(np.stack(layers, axis=-1, dtype=np.float32), contrast, dimming, int(shaded.sum()))
