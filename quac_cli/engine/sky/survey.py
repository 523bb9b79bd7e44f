"""The clouds and the shadows of a whole image, found in a grid of its pixels."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from quac_cli.engine.estimate import Estimate
from quac_cli.engine.grids import grown, local_mean, shrunk, without_specks
from quac_cli.engine.inputs import Image, Inputs
from quac_cli.engine.sky import shadows
from quac_cli.engine.sky.casting import Matches, broad_level, find_cast, match_clouds, within_reach
from quac_cli.engine.sky.colours import Colours, Looks, Palette, looks_of, palette_of
from quac_cli.engine.sky.objects import Objects
from quac_cli.model import ranks
from quac_cli.model.arrays import Flags, Floats
from quac_cli.model.effects import Shadows
from quac_cli.model.tile_map import TileMap

USUAL_CELLS, USUAL_TILE, MOST_CELLS = 600_000, 5, 1_600_000  # tiles grow up to the usual one, and then the cells do
FRINGE_CELLS = 2
SHEET_SHARE = 0.25  # of the cells far around look like thin cloud, in a mottled sheet of it
FRINGE_RISE = 0.04  # of the reflectance in the bluest colour, over the ground around

USUAL_PIXEL_M = 20.0  # where the file does not tell
NEAREST_SHADOW_PIXELS, NEAREST_SHADOW_M = 4, 25.0  # from its cloud
LARGEST_ROOF_M = 300.0  # the side of a square
FEWEST_CLOUD_CELLS, FEWEST_GROUND_CELLS = 16, 100
LEAST_CLOUD_M2 = 10_000.0  # of all the clouds together
TELLING = ("nir", "swir", "green", "red", "blue", "far_swir")
LEAST_MATCHED = 0.5  # of the clouds whose shadows would be in view
DARK_RATIOS = (0.8, 0.4)  # to the ground around: darkness is 0 at the first, and 1 at the second
STANDS_OUT, SURE_WHITE = 2.0, 0.4  # a cloud without a shadow is brighter: times the ground in the blue, or outright
DEEP_DIMMING = 0.6  # that shadows need, where none of their clouds is thick
AT_SEA = 0.5  # of the cells around a white patch are water


class Sky(NamedTuple):
    palette: Palette  # its bands are counted among all the image's
    tile: int
    cloud: Flags  # cells in and around the clouds
    shadows: Shadows | None  # for the values that the estimate was made from
    shadow_share: float = 0.0  # of the cells with data
    # In the palette's bands: the slope and intercept from the result to the reflectance in which colours are judged.
    from_result: tuple[Floats, Floats] | None = None  # None where they are the same


def survey_sky(inputs: Inputs, estimate: Estimate) -> Sky:
    image, widen = inputs.pixels.images[0], inputs.pixels.widen
    own, tile = palette_of(inputs.bands, estimate.gain > 0), _tile_size(image)
    palette = own._replace(bands=np.flatnonzero(inputs.pixels.good)[own.bands])
    if not palette.names:
        return Sky(palette, tile, np.zeros((1, 1), bool), None)
    gain, offset = estimate.gain[own.bands], estimate.offset[own.bands]
    mixed = image.read_tiles("Finding clouds", tile, palette.bands, lambda one: palette.mixed(gain * (one - offset)))
    has_data = np.isfinite(mixed[..., 0])
    cloud, found = _examine(palette.named(np.nan_to_num(mixed, copy=False)), has_data, palette, tile, image.pixel_size)
    effect = found and Shadows(
        TileMap.bordered(found.layers, tile, *image.shape[:2]),
        widen(np.nan_to_num(estimate.offset)),
        widen(_at_bands(found.dimming, palette.nm, inputs.bands.centres)),
        _brightness_weights(palette, gain, image.shape[2]),
        found.contrast,
    )
    return Sky(palette, tile, grown(cloud) if tile > 1 else cloud, effect, found.cells / has_data.sum() if found else 0)


def _tile_size(image: Image) -> int:
    def least(cells: int) -> int:
        return math.ceil(math.sqrt(math.prod(image.shape[:2]) / cells))

    return min(least(USUAL_CELLS), max(USUAL_TILE, least(MOST_CELLS)))


def _at_bands(dimming: Floats, colour_nm: Floats, nm: Floats) -> Floats:
    """The sky's share of the light changes smoothly with the wavelength, about as a power of it."""
    sky_share, place, wanted = np.log(1 - dimming), np.log(colour_nm), np.log(nm)
    slope = min((sky_share[1] - sky_share[0]) / (place[1] - place[0]), 0) if len(place) > 1 else 0
    below_bluest = slope * np.minimum(wanted - place[0], 0)
    return np.asarray(1 - np.exp(np.minimum(np.interp(wanted, place, sky_share) + below_bluest, 0)))


def _brightness_weights(palette: Palette, gain: Floats, count: int) -> Floats:
    weights, columns = np.zeros(count), [palette.names.index(name) for name in palette.shaded_most]
    weights[palette.bands] = gain * palette.weights[:, columns].mean(axis=1)
    return weights


def _examine(
    colours: Colours, has_data: Flags, palette: Palette, tile: int, pixel_m: float | None
) -> tuple[Flags, shadows.Found | None]:
    looks = Looks(*(flags & has_data for flags in looks_of(colours)))
    bluest = next(iter(colours.values()))
    white = _white_patches(looks, bluest, tile)
    if not white.any():
        return white, None
    patches, pixel_m = Objects.of(white), pixel_m or USUAL_PIXEL_M
    is_seen = has_data & ~white & ~looks.snow
    is_open = is_seen & ~looks.water
    matches, found = None, None
    if (
        white.sum() >= max(FEWEST_CLOUD_CELLS, LEAST_CLOUD_M2 / (tile * pixel_m) ** 2)
        and is_open.sum() >= FEWEST_GROUND_CELLS
    ):
        ground = _ground(colours, palette, is_seen, is_open, white)
        nearest = max(NEAREST_SHADOW_PIXELS, NEAREST_SHADOW_M / pixel_m) / tile
        matches, found = _shadows(ground, patches, has_data, looks.thick, tile, nearest)
    if not palette.has("red"):  # bright soil is as white as cloud in the infrared
        return patches.flags(matches.is_matched if matches else np.zeros(patches.number, bool)), found
    stands_out = (
        patches.means(bluest) > min(STANDS_OUT * ranks.median(bluest[is_seen]), SURE_WHITE) if is_seen.any() else True
    )
    is_confirmed = matches.is_matched if matches else False
    return patches.flags((_are_clouds(patches, matches, looks, tile * pixel_m) & stands_out) | is_confirmed), found


def _white_patches(looks: Looks, bluest: Floats, tile: int) -> Flags:
    if tile > shadows.FINE_TILE:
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
    return bodies | (near & (looks.thin | (looks.pale & (bluest > local_mean(bluest, ~near, level=3) + FRINGE_RISE))))


def _are_clouds(patches: Objects, matches: Matches | None, looks: Looks, cell_m: float) -> Flags:
    """A small white patch is a roof, unless it lies at sea or near a cloud, or is like the clouds that have shadows."""
    is_large = patches.areas * cell_m**2 >= LARGEST_ROOF_M**2
    rims = patches.within(~shrunk(patches.all))
    is_at_sea = rims.means(grown(looks.water | looks.black, FRINGE_CELLS)) > AT_SEA
    are_clouds = is_large | (is_at_sea & (patches.areas * cell_m**2 >= LEAST_CLOUD_M2))
    if matches:
        is_confirmed = matches.is_matched
        usual_area = ranks.median(patches.areas[is_confirmed]) if is_confirmed.any() else 0
        return np.asarray(are_clouds | (~matches.is_refuted & (patches.areas >= usual_area / 2)))
    return np.asarray(are_clouds | (patches.means(grown(patches.flags(is_large), 4 * FRINGE_CELLS)) > 0))


def _ground(colours: Colours, palette: Palette, is_seen: Flags, is_open: Flags, white: Flags) -> shadows.Ground:
    brightness = palette.brightness(colours)
    level = broad_level(is_open.shape)
    lit = is_open & (brightness >= np.mean(DARK_RATIOS) * local_mean(brightness, is_open, level + 2))
    sunlit = np.maximum(local_mean(brightness, lit, level), 1e-3)
    telling = [colours[name] for name in TELLING if name in colours][:3]
    return shadows.Ground(list(colours.values()), telling, brightness, sunlit, is_seen, is_open, grown(white))


def _shadows(
    ground: shadows.Ground, patches: Objects, has_data: Flags, thick: Flags, tile: int, nearest: float
) -> tuple[Matches | None, shadows.Found | None]:
    white, (bright, dark_end) = patches.all, DARK_RATIOS
    darkness = np.clip((bright - ground.brightness / ground.sunlit) / (bright - dark_end), 0, 1)
    if (cast := find_cast(white, darkness, ground.is_open, nearest)) is None:
        return None, None
    matches = match_clouds(patches, darkness, ground.is_open, cast)
    matched, refuted = (patches.areas[chosen].sum() for chosen in (matches.is_matched, matches.is_refuted))
    is_faint = not patches.totals(thick)[matches.is_matched].any()  # pale fields may match dark slopes by chance
    if (is_faint and matches.is_matched.sum() < 2) or matched <= LEAST_MATCHED * (matched + refuted):
        return None, None
    in_reach, unknown = within_reach(white, cast), within_reach(~has_data, cast, beyond=True)
    zones = shadows.Zones(matches.expected, in_reach, unknown, white.sum() / has_data.sum())
    found = shadows.find_shadows(ground, zones, tile)
    if found is None or (is_faint and found.dimming.max() < DEEP_DIMMING):
        return None, None
    return match_clouds(patches, found.layers[..., -1], ground.is_open, cast), found  # by chance, much else is dark
