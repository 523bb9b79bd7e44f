"""The clouds and the shadows of a whole scene, found in a grid of its pixels.

Each cell of the grid is the central pixel of a tile. White patches are found by their colours, and are clouds if their
size, their place or a matching shadow says so.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from quac_cli.engine.estimate import Estimate
from quac_cli.engine.inputs import CalibratedScene, Inputs
from quac_cli.engine.masks.colours import Colours, Looks, Palette, looks_of, palette_of
from quac_cli.engine.masks.object_matching import Matches, Objects, broad_level, find_cast, match_clouds, within_reach
from quac_cli.engine.masks.shadow_map import ShadowMap
from quac_cli.engine.masks.shadows import FINE_TILE, FoundShadows, GroundCells, Zones, find_shadows
from quac_cli.engine.numerics.grid_filters import grown, local_mean, shrunk, without_specks
from quac_cli.model import ranks
from quac_cli.model.arrays import Floats, Mask
from quac_cli.model.tile_map import TileMap

# With the scene, the tiles grow up to the usual one. Then the number of cells grows to the most, and then the tiles.
USUAL_CELLS, USUAL_TILE, MOST_MASK_CELLS = 600_000, 5, 1_600_000
FRINGE_CELLS = 2
SHEET_SHARE = 0.25  # of the cells far around look like thin cloud, in a mottled sheet of it
FRINGE_RISE = 0.04  # of the reflectance in the bluest colour, over the ground around

USUAL_PIXEL_M = 20.0  # where the file does not tell
NEAREST_SHADOW_PIXELS, NEAREST_SHADOW_M = 4, 25.0  # from its cloud
LARGEST_ROOF_M = 300.0  # the side of a square
FEWEST_CLOUD_CELLS, FEWEST_GROUND_CELLS = 16, 100
LEAST_CLOUD_M2 = 10_000.0  # of all the clouds together
TELLING = ("nir", "swir", "green", "red", "blue", "far_swir")  # the colours, by how well they tell surfaces apart
LEAST_MATCHED = 0.5  # of the clouds whose shadows would be in view
DARK_RATIOS = (0.8, 0.4)  # to the ground around: darkness is 0 at the first, and 1 at the second
STANDS_OUT, SURE_WHITE = 2.0, 0.4  # a cloud without a shadow is brighter: times the ground in the blue, or outright
DEEP_DIMMING = 0.6  # that shadows need, where none of their clouds is thick
AT_SEA = 0.5  # of the cells around a white patch are water


class CloudMasks(NamedTuple):
    """The clouds and the shadows of a scene, on a grid of tiles."""

    palette: Palette  # its bands are counted among all the scene's
    tile: int  # the side of a cell, in pixels
    cloud: Mask  # cells in and around the clouds
    shadows: ShadowMap | None  # for the values that the estimate was made from
    shadow_share: float = 0.0  # of the cells with data
    # In the palette's bands: the slope and intercept from the result to the reflectance in which colours are judged.
    from_result: tuple[Floats, Floats] | None = None  # None where they are the same


def find_cloud_masks(inputs: Inputs, estimate: Estimate) -> CloudMasks:
    """Read a grid of the first scene's pixels, and find its clouds and shadows in the reflectance of an estimate."""
    scene_set = inputs.scene_set
    scene = scene_set.scenes[0]
    tile = _tile_size(scene)
    among_good = palette_of(inputs.bands, estimate.gain > 0)
    palette = among_good._replace(bands=np.flatnonzero(scene_set.good)[among_good.bands])
    if not palette.names:
        return CloudMasks(palette, tile, np.zeros((1, 1), bool), None)
    gain, offset = estimate.gain[among_good.bands], estimate.offset[among_good.bands]
    mixed = scene.read_tiles("Finding clouds", tile, palette.bands, lambda one: palette.mixed(gain * (one - offset)))
    has_data = np.isfinite(mixed[..., 0])
    colours = palette.named(np.nan_to_num(mixed, copy=False))
    cloud, found = _examine(colours, has_data, palette, tile, scene.pixel_size or USUAL_PIXEL_M)
    if tile > 1:
        cloud = grown(cloud)
    if found is None:
        return CloudMasks(palette, tile, cloud, None)
    shadows = ShadowMap(
        map=TileMap.bordered(found.layers, tile, *scene.shape[:2]),
        offset=scene_set.widen(np.nan_to_num(estimate.offset)),
        dimming=scene_set.widen(_at_bands(found.dimming, palette.nm, inputs.bands.centres)),
        weight=_brightness_weights(palette, gain, scene.shape[2]),
        contrast=found.contrast,
    )
    return CloudMasks(palette, tile, cloud, shadows, found.cells / has_data.sum())


def _tile_size(scene: CalibratedScene) -> int:
    """Choose the side of a cell in pixels, so that the grid stays small however large the scene is."""

    def least(cells: int) -> int:
        return math.ceil(math.sqrt(math.prod(scene.shape[:2]) / cells))

    return min(least(USUAL_CELLS), max(USUAL_TILE, least(MOST_MASK_CELLS)))


def _at_bands(dimming: Floats, colour_nm: Floats, nm: Floats) -> Floats:
    """Interpolate the shadows' dimming from the colours to the bands.

    The skylight's share of the light changes smoothly with the wavelength, about as a power of it.
    """
    log_share = np.log(1 - dimming)
    place, wanted = np.log(colour_nm), np.log(nm)
    slope = min((log_share[1] - log_share[0]) / (place[1] - place[0]), 0) if len(place) > 1 else 0
    below_bluest = slope * np.minimum(wanted - place[0], 0)
    return np.asarray(1 - np.exp(np.minimum(np.interp(wanted, place, log_share) + below_bluest, 0)))


def _brightness_weights(palette: Palette, gain: Floats, count: int) -> Floats:
    """Return the weights of all bands that turn offset-free values into the palette's brightness."""
    columns = [palette.names.index(name) for name in palette.shaded_most]
    weights = np.zeros(count)
    weights[palette.bands] = gain * palette.weights[:, columns].mean(axis=1)
    return weights


def _examine(
    colours: Colours, has_data: Mask, palette: Palette, tile: int, pixel_m: float
) -> tuple[Mask, FoundShadows | None]:
    """Return a mask of the cells that are cloud, and their shadows if any are found."""
    looks = Looks(*(mask & has_data for mask in looks_of(colours)))
    bluest = next(iter(colours.values()))
    white = _white_patches(looks, bluest, tile)
    if not white.any():
        return white, None
    patches = Objects.of(white)
    in_view = has_data & ~white & ~looks.snow
    is_open = in_view & ~looks.water
    matches, found = None, None
    has_enough_cloud = white.sum() >= max(FEWEST_CLOUD_CELLS, LEAST_CLOUD_M2 / (tile * pixel_m) ** 2)
    if has_enough_cloud and is_open.sum() >= FEWEST_GROUND_CELLS:
        ground = _ground(colours, palette, in_view, is_open, white)
        nearest = max(NEAREST_SHADOW_PIXELS, NEAREST_SHADOW_M / pixel_m) / tile
        matches, found = _shadows(ground, patches, has_data, looks.thick, tile, nearest)
    has_shadow = matches.is_matched if matches else np.zeros(patches.number, bool)
    if not palette.has("red"):  # bright soil is as white as cloud in the infrared
        return patches.mask_of(has_shadow), found
    are_clouds = _are_clouds(patches, matches, looks, tile * pixel_m)
    if in_view.any():
        are_clouds &= patches.means(bluest) > min(STANDS_OUT * ranks.median(bluest[in_view]), SURE_WHITE)
    return patches.mask_of(are_clouds | has_shadow), found


def _white_patches(looks: Looks, bluest: Floats, tile: int) -> Mask:
    """Return a mask of the cells that look like cloud, without single specks and with the fringes."""
    if tile > FINE_TILE:
        bodies = looks.thick | without_specks(looks.thin)
        near = grown(bodies)
    else:
        bodies = without_specks(looks.thick) | grown(without_specks(shrunk(looks.thin)))
        near = shrunk(grown(bodies, 2 * FRINGE_CELLS), FRINGE_CELLS)  # the fringes, and the gaps in a ragged cloud
    if looks.thin.any():
        sheet = local_mean(looks.thin, np.ones_like(near), level=2) > SHEET_SHARE
        bodies = bodies | (sheet & looks.pale)
    if not bodies.any() or near.all():
        return bodies
    is_raised = bluest > local_mean(bluest, ~near, level=3) + FRINGE_RISE
    fringes = near & (looks.thin | (looks.pale & is_raised))
    return np.asarray(bodies | fringes)


def _are_clouds(patches: Objects, matches: Matches | None, looks: Looks, cell_m: float) -> Mask:
    """Tell for each white patch whether it is a cloud.

    A small one is a roof, unless it lies at sea or near a cloud, or is like the clouds that have shadows.
    """
    is_large = patches.areas * cell_m**2 >= LARGEST_ROOF_M**2
    rims = patches.within(~shrunk(patches.all))
    is_at_sea = rims.means(grown(looks.water | looks.black, FRINGE_CELLS)) > AT_SEA
    are_clouds = is_large | (is_at_sea & (patches.areas * cell_m**2 >= LEAST_CLOUD_M2))
    if matches:
        is_confirmed = matches.is_matched
        usual_area = ranks.median(patches.areas[is_confirmed]) if is_confirmed.any() else 0
        return np.asarray(are_clouds | (~matches.is_refuted & (patches.areas >= usual_area / 2)))
    return np.asarray(are_clouds | (patches.means(grown(patches.mask_of(is_large), 4 * FRINGE_CELLS)) > 0))


def _ground(colours: Colours, palette: Palette, in_view: Mask, is_open: Mask, white: Mask) -> GroundCells:
    """Gather the grids in which shadows are sought, with the brightness of the sunlit ground far around."""
    brightness = palette.brightness(colours)
    level = broad_level(is_open.shape)
    lit = is_open & (brightness >= np.mean(DARK_RATIOS) * local_mean(brightness, is_open, level + 2))
    sunlit = np.maximum(local_mean(brightness, lit, level), 1e-3)
    telling = [colours[name] for name in TELLING if name in colours][:3]
    return GroundCells(list(colours.values()), telling, brightness, sunlit, in_view, is_open, grown(white))


def _shadows(
    ground: GroundCells, patches: Objects, has_data: Mask, thick: Mask, tile: int, nearest: float
) -> tuple[Matches | None, FoundShadows | None]:
    """Match the white patches with dark ground, and find their shadows. Both are None unless they convince."""
    white = patches.all
    bright, dark_end = DARK_RATIOS
    darkness = np.clip((bright - ground.brightness / ground.sunlit) / (bright - dark_end), 0, 1)
    if (cast := find_cast(white, darkness, ground.is_open, nearest)) is None:
        return None, None
    matches = match_clouds(patches, darkness, ground.is_open, cast)
    matched, refuted = (patches.areas[chosen].sum() for chosen in (matches.is_matched, matches.is_refuted))
    is_faint = not patches.totals(thick)[matches.is_matched].any()  # pale fields may match dark slopes by chance
    if (is_faint and matches.is_matched.sum() < 2) or matched <= LEAST_MATCHED * (matched + refuted):
        return None, None
    in_reach, unknown = within_reach(white, cast), within_reach(~has_data, cast, beyond=True)
    zones = Zones(matches.expected, in_reach, unknown, white.sum() / has_data.sum())
    found = find_shadows(ground, zones, tile)
    if found is None or (is_faint and found.dimming.max() < DEEP_DIMMING):
        return None, None
    return match_clouds(patches, found.layers[..., -1], ground.is_open, cast), found  # by chance, much else is dark
