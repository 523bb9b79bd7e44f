"""The shadows among the dark patches: they lie where a cloud can cast them, and are dark in the colours of skylight.

No fixed colours tell them in every scene from ground that is dark by nature, such as lakes, lava and conifers. But
dark ground is as common where no cloud can cast a shadow as where one can, and shadows are not.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quac_cli.engine.masks.object_matching import Objects
from quac_cli.engine.masks.shadow_map import SHADED
from quac_cli.engine.numerics.grid_filters import grown, local_mean, shrunk, without_specks
from quac_cli.model import ranks
from quac_cli.model.arrays import Floats, Indices, Mask

FINE_TILE = 2  # up to here a cloud or a shadow covers several cells, so a single one is noise
DEEP_RANK = 0.15  # of the ground where shadows are expected: its brightness stands for that in full shadow
CORE_LIMITS = (0.5, 0.75)  # a core is darker than halfway from that to the sunlit ground, but within these ratios
TOLERANCE_CELLS = 4  # by which a shadow's outline may differ from its cloud's
LEAST_SUPPORT = 0.3  # of a patch, that must lie where a shadow is expected, or possible
LEAST_ODDS, SURE_ODDS = 1.0, 4.0  # that its colour is that of a shadow: with a matching cloud, and without
LOOSE_MISFIT, STRICT_MISFIT = 0.4, 0.22  # root mean square of ln(reflectance): with a matching cloud, and without
SURE_SHADE, SURE_CELLS = 0.8, 6  # what a patch without a matching cloud needs as well
DEEPEST_SHADE = 1.1
LEAST_CONTRAST = 0.4  # the dimming of a shadow's brightness
LEAST_DIMMING, DEEPEST_DIMMING = 0.05, 0.93  # and that of any colour
LARGEST_FALL = 0.2  # of the dimming, from one colour to a redder one
FEWEST_SHADOW_CELLS = 12

FULL_RANK = 0.75  # of the cores, from the darkest: so much of them is in full shadow
SUNLIT_RATIO = 0.9  # ground that is at least this bright, beside its surroundings, is not in a shadow's edge
FULL_SHADE = 0.95  # of a core's usual contrast: the ground's own pattern must not count as sunlight

# The histograms of the dark cells' colours.
COLOUR_MARGIN = 0.01  # reflectance, added before the logarithm: what the offset leaves open
BIN_WIDTH, BINS = 0.15, 30  # of ln(reflectance + margin), from half the margin
KERNEL = np.exp(-0.5 * np.minimum(np.subtract.outer(range(BINS), range(BINS)) ** 2, 50)) / np.sqrt(2 * np.pi)
FEWEST_ZONE_CELLS = 20  # of a zone: a smaller one proves nothing


class GroundCells(NamedTuple):
    """The ground that shadows may lie on, as grids of cells."""

    colours: Sequence[Floats]  # reflectance
    telling: Sequence[Floats]  # up to three of them, which tell surfaces apart best
    brightness: Floats  # the mean of the colours that are shaded most
    sunlit: Floats  # that of the sunlit ground far around
    in_view: Mask  # land and water that neither cloud nor snow hides
    is_open: Mask  # that land
    near_cloud: Mask


class FoundShadows(NamedTuple):
    """The shadows that were found, as the parts of a `ShadowMap`."""

    layers: Floats  # (rows, columns, 3): the sunlit brightness, and the least and the most shade
    contrast: float
    dimming: Floats  # of each colour
    cells: int  # that count as shadow


class Zones(NamedTuple):
    """Where shadows can lie."""

    expected: Mask  # a cloud's outline fits there
    in_reach: Mask  # of some cloud, at the heights that the scene's clouds have
    unknown: Mask  # in reach of clouds beyond the scene's data
    cloud_share: float


class _ShadowOdds(NamedTuple):
    """What the dark cells' colours say for shadow, against ground that is dark by nature."""

    in_reach: Floats  # the grid: that a dark cell is shadow, were it within a cloud's reach
    shaded_share: float  # of the ground within that reach


def find_shadows(ground: GroundCells, zones: Zones, tile: int) -> FoundShadows | None:
    """Find the shadows, or return None unless the patches under the clouds are, on the whole, dark as shadows."""
    dark = _dark_cells(ground, zones.expected)
    reached = (zones.in_reach | zones.expected) & ground.in_view
    unreached = ~grown(reached | zones.unknown) & ground.in_view
    odds = _shadow_odds(ground.telling, dark, reached, unreached)
    is_dark_ground = dark & (local_mean(odds.in_reach > LEAST_ODDS, dark) < 0.5) if dark.any() else dark
    candidates = dark & ground.is_open & ~is_dark_ground & grown(reached | zones.unknown, TOLERANCE_CELLS)
    patches = Objects.of(without_specks(candidates) if tile <= FINE_TILE else candidates)
    cores = _cores(ground, patches, zones, odds)
    if cores is None or not cores.any():
        return None
    water = ground.in_view & ~ground.is_open
    edges = grown(cores, 2 if tile == 1 else 1) & ground.is_open & ~grown(water | is_dark_ground)
    enclosed = shrunk(grown(cores, 2), 2) & ground.in_view  # the deepest shadow may look like water
    return _described(ground, cores, cores | edges | enclosed)


def _cores(ground: GroundCells, patches: Objects, zones: Zones, odds: _ShadowOdds) -> Mask | None:
    """Return the dark patches that are shadows, or None if together they are not dimmed as shadows are.

    The usual dimming comes from the patches that have a cloud. Each patch is then judged by it, and it is measured
    again.
    """
    inside, around = _inside_and_around(ground, patches)
    has_cloud = patches.means(zones.expected) >= LEAST_SUPPORT
    # Beyond the scene, clouds are taken to be about as common as within it.
    prior = np.where(zones.in_reach, 1, min(zones.cloud_share / max(odds.shaded_share, 1e-9), 1) * zones.unknown)
    may_have_cloud = (patches.means(prior * odds.in_reach > SURE_ODDS) > 0.5) & (patches.areas >= SURE_CELLS)
    kept = has_cloud
    for _ in range(2):
        if patches.areas[kept].sum() < FEWEST_SHADOW_CELLS:
            return None
        dimming = _dimming(inside[:, kept], around[:, kept], patches.areas[kept])
        shade, misfit = _shade_and_misfit(inside, around, dimming)
        is_sure = may_have_cloud & (misfit < STRICT_MISFIT) & (shade > SURE_SHADE)
        kept = (has_cloud & (misfit < LOOSE_MISFIT)) | is_sure
    return patches.mask_of(kept) if _is_skylight(dimming) else None


def _is_skylight(dimming: Floats) -> bool:
    """Tell whether a dimming (brightness, then each colour) is what skylight alone would leave.

    The sky lights every colour less than the sun does, and the longer wavelengths least of all.
    """
    of_colours = dimming[1:]
    largest_fall = (np.maximum.accumulate(of_colours) - of_colours).max()
    return bool(dimming[0] >= LEAST_CONTRAST and of_colours.min() >= LEAST_DIMMING and largest_fall <= LARGEST_FALL)


def _dark_cells(ground: GroundCells, expected: Mask) -> Mask:
    """Return the cells that are dark enough, beside the sunlit ground around, to be a shadow's core."""
    lit = ground.is_open & ~expected & (ground.brightness > CORE_LIMITS[1] * ground.sunlit)
    sunlit = local_mean(ground.brightness, lit, level=3) if lit.any() else ground.sunlit
    ratio = ground.brightness / np.maximum(sunlit, 1e-3)
    deep = ranks.quantile(ratio[expected & ground.is_open], DEEP_RANK)
    return np.asarray(ground.in_view & (ratio < np.float32(np.clip((1 + deep) / 2 - 0.1, *CORE_LIMITS))))


def _sunlit_nearby(ground: GroundCells, dark: Mask, level: int, values: Floats | None = None) -> Floats:
    """Return the local mean of the brightness, or of other values, on land away from shadows and clouds."""
    lit = ground.is_open & ~grown(dark) & ~ground.near_cloud
    return local_mean(ground.brightness if values is None else values, lit if lit.any() else ground.is_open, level)


def _inside_and_around(ground: GroundCells, patches: Objects) -> tuple[Floats, Floats]:
    """Return each patch's means without its rim, and those of the sunlit ground nearby.

    Both are (brightness and each colour, patches).
    """
    dark = patches.all
    ratio = ground.brightness / ground.sunlit
    usual = np.zeros(dark.shape, np.float32)
    np.put(usual, patches.cells, patches.means(ratio)[patches.owners])
    inner = patches.within(shrunk(dark) | (ratio <= usual + 1e-6))
    grids = [ground.brightness, *ground.colours]
    around = [inner.means(_sunlit_nearby(ground, dark, 1, grid)) for grid in grids]
    return np.array([inner.means(grid) for grid in grids]), np.maximum(around, 1e-3)


def _dimming(inside: Floats, around: Floats, areas: Indices) -> Floats:
    """Return the fraction of the brightness, and of each colour, that these patches lack on the whole."""
    return np.asarray(np.minimum(1 - (inside @ areas) / (around @ areas), DEEPEST_DIMMING))


def _shade_and_misfit(inside: Floats, around: Floats, dimming: Floats) -> tuple[Floats, Floats]:
    """Return each patch's shade, and how far its colours are from its surroundings' in that shade."""
    shade = np.minimum((1 - inside[0] / around[0]) / max(dimming[0], 1e-3), DEEPEST_SHADE)
    predicted = around * np.maximum(1 - shade * dimming[:, None], 0)
    residuals = np.log((np.maximum(inside, 0) + COLOUR_MARGIN) / (predicted + COLOUR_MARGIN))[1:]
    return shade, np.sqrt((residuals**2).mean(axis=0))


def _described(ground: GroundCells, cores: Mask, zone: Mask) -> FoundShadows | None:
    """Measure the shadows' dimming and map their shade, or return None if that is no skylight.

    `zone` is the cores with their soft edges.
    """
    sunlit = np.maximum(_sunlit_nearby(ground, cores, level=1), 1e-3)
    ratio = ground.brightness / sunlit
    inner = shrunk(cores)
    broad_ratio = local_mean(ratio, inner if inner.any() else cores, level=1)
    full = inner if inner.sum() >= FEWEST_SHADOW_CELLS else cores & (ratio <= ranks.median(ratio[cores]))
    full = full & (broad_ratio <= ranks.quantile(broad_ratio[full], FULL_RANK))
    inside = np.array([colour[full].mean() for colour in ground.colours], float)
    around = np.array([_sunlit_nearby(ground, cores, 1, colour)[full].mean() for colour in ground.colours], float)
    dimming = np.clip(1 - inside / np.maximum(around, 1e-3), 0, DEEPEST_DIMMING)
    shaded_ratio = 1 - FULL_SHADE * (1 - float(ground.brightness[full].sum() / sunlit[full].sum()))
    contrast = round(1 - shaded_ratio / SUNLIT_RATIO, 4)
    if not _is_skylight(np.r_[(1 - shaded_ratio) / FULL_SHADE, dimming]):
        return None
    least = np.where(inner, np.clip((1 - broad_ratio / SUNLIT_RATIO) / contrast, 0, 1), 0)
    shaded = zone & ((least >= SHADED) | (1 - ratio / SUNLIT_RATIO >= SHADED * contrast))
    layers = [np.where(grown(zone), SUNLIT_RATIO * sunlit, 0), least, zone]
    return FoundShadows(np.stack(layers, axis=-1, dtype=np.float32), contrast, dimming, int(shaded.sum()))


def _shadow_odds(colours: Sequence[Floats], dark: Mask, in_reach: Mask, out_of_reach: Mask) -> _ShadowOdds:
    """Compute each dark cell's odds of being shadow, from how common its colour is in and out of reach.

    odds = (f_in − f_out) / f_out, where f is the share of a zone that has the cell's colour.
    """
    shape, cells = (BINS,) * len(colours), np.flatnonzero(dark)
    logs = (np.log(np.maximum(colour.take(cells) / COLOUR_MARGIN + 1, 0.5) * 2) for colour in colours)
    bins = np.ravel_multi_index(tuple((log / BIN_WIDTH).astype(np.intp) for log in logs), shape, mode="clip")

    def shares(zone: Mask) -> Floats:
        counts = np.bincount(bins[zone.take(cells)], minlength=BINS ** len(colours)).reshape(shape)
        for _ in shape:  # each axis comes last in turn
            counts = np.tensordot(counts, KERNEL, (0, 0))
        return np.asarray(counts.ravel() / max(zone.sum(), FEWEST_ZONE_CELLS))

    usual = shares(out_of_reach)
    excess = np.maximum(shares(in_reach) - usual, 0)
    odds = np.zeros(dark.shape, np.float32)
    np.put(odds, cells, (excess / (usual + 1e-9))[bins])
    return _ShadowOdds(odds, float(excess.sum()))
