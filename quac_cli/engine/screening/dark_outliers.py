"""Dark outliers: resampled rims, compression collars, specks and lost lines, which would pass for the dark object.

A real dark surface is connected, does not cling to the fill, and is darker than the rest in the infrared about as
much as in the blue. Every test here is blind to each band's gain and offset.
"""

import numpy as np

from quac_cli.engine.inputs import SMALL_SCENE_PIXELS
from quac_cli.engine.numerics.grid_filters import connected_to, interior, without_dark_specks
from quac_cli.model import ranks
from quac_cli.model.arrays import Array, Floats, Indices, Mask
from quac_cli.model.spectral_regions import VISIBLE_END_NM

COARSE_CHANNEL_EDGES_NM = (520, 600, 700, 950, 1400)
FAINT_BANDS_NM = 420  # below this, bands are too noisy to count where there are others
BANDS_A_CHANNEL = 5
QUANTILE_PIXELS = 2000  # enough for a rough quantile

COLLAR_PIXELS = 16  # the side of a JPEG block, across which fill can bleed
LEAST_INTERIOR = 0.3  # of the pixels: the collar is narrowed until so many lie beyond it
FEWEST_JUDGED_PIXELS = 100
DARKEST_RANK, TAIL_RANK = 0.001, 0.1  # among the connected pixels
FLOOR_MARGIN = 1.0  # below the darkest surface, in units of the distance between those two ranks
COHERENT_RANK = 0.25  # if the connected tail ends above this rank, the pixels are too far apart to show surfaces
SPARSE_DARKEST_RANK = 0.02  # it then stands for the darkest surface
DIMMED_DEFICIT = 6.0  # below the median in the blue, in units of the distance from the median to the darkest tenth
DIMMED_BLUE_EXCESS = 2.5  # that deficit, over the largest one in the red and the infrared


def dark_outliers(values: Array, valid: Mask, nm: Floats, spacing: tuple[float, float] = (1, 1)) -> Mask:
    """Return a mask of the dark outliers in a grid of pixels (rows, columns, bands).

    The grid's rows and columns lie `spacing` pixels apart, and `nm` is NaN for the bands that do not count. All around
    the grid is taken as fill, since it may have been cropped.
    """
    if valid.sum() < FEWEST_JUDGED_PIXELS:
        return np.zeros_like(valid)
    channels, channel_nm = _channels(values, valid, nm)
    outliers = _dimmed(channels, valid)
    if valid.sum() < SMALL_SCENE_PIXELS:  # too few to tell what is connected
        return outliers
    inside, collar = _beyond_collar(valid, spacing)
    rim = valid & ~interior(valid, 1, 1) if collar else np.zeros_like(valid)
    # In the visible, or else in the bluest channel, the path reflectance lies under every pixel.
    for channel in channels[: max(1, np.count_nonzero(channel_nm < VISIBLE_END_NM))]:
        connected = without_dark_specks(np.where(outliers, np.inf, channel))
        floor, tail = _floor_and_tail(channel, connected, inside)
        outliers |= rim & (channel < tail)
        outliers |= connected_to(rim, outliers | (channel < floor), steps=collar - 1)
        floor, _ = _floor_and_tail(channel, connected, ~outliers)
        outliers |= channel < floor
    return outliers


def _beyond_collar(valid: Mask, spacing: tuple[float, float]) -> tuple[Mask, int]:
    """Return the pixels beyond any collar around the fill, and that collar's width in steps of the grid."""
    width = COLLAR_PIXELS
    while width:
        down, across = (int(np.ceil(width / step)) for step in spacing)
        inside = interior(valid, down, across)
        if inside.sum() >= LEAST_INTERIOR * valid.sum():
            return inside, max(down, across)
        width //= 2
    return valid, 0


def _channels(values: Array, valid: Mask, nm: Floats) -> tuple[Floats, Floats]:
    """Sum the bands into broad channels (channels, rows, columns), and return their wavelengths too.

    Each band counts alike, whatever its gain. Pixels that are not valid become infinite.
    """
    used = _few_bands(nm)
    values = values[..., used]
    rows, columns = (_thinned(index) for index in np.nonzero(valid))
    low, median, high = _quantiles(values[rows, columns].T, (0.1, 0.5, 0.9)).astype(float)
    number = np.searchsorted(COARSE_CHANNEL_EDGES_NM, nm[used])
    members = number == ranks.distinct(number)[:, None]
    weights = members / np.where(high > low, high - low, np.inf)
    dtype = np.result_type(values.dtype, np.float32)
    with np.errstate(all="ignore"):  # fill may hold anything
        centred = values - median.astype(dtype)
        channels = np.tensordot(weights.astype(dtype), centred, (1, 2))
    return np.where(valid, channels, np.inf), members @ nm[used] / members.sum(axis=1)


def _few_bands(nm: Floats) -> Indices:
    """Pick a few bands of each channel, which are enough and much quicker than all."""
    counted = np.flatnonzero(nm >= min(FAINT_BANDS_NM, float(np.nanmax(nm))))
    counted = counted[np.argsort(nm[counted], kind="stable")]
    members = np.split(counted, np.searchsorted(nm[counted], COARSE_CHANNEL_EDGES_NM, side="right"))
    return np.concatenate([bands[:: max(1, len(bands) // BANDS_A_CHANNEL)] for bands in members])


def _thinned(values: Array) -> Array:
    """Thin the last axis evenly, to about as many values as a rough quantile needs."""
    return values[..., :: max(1, values.shape[-1] // QUANTILE_PIXELS)]


def _quantiles(values: Array, fractions: tuple[float, ...]) -> Floats:
    """Return quantiles along the last axis, without interpolation, on a new first axis."""
    places = (np.array(fractions) * values.shape[-1]).astype(int)
    return np.asarray(np.sort(values)[..., places].T)


def _dimmed(channels: Floats, valid: Mask) -> Mask:
    """Find the pixels that have lost path reflectance too: darker in every channel, and far more so in the blue."""
    tenth, median = _quantiles(_thinned(channels[:, valid]), (0.1, 0.5))[..., None, None]
    if len(channels) < 2 or not (median > tenth).all():
        return np.zeros_like(valid)
    deficit = (median - channels) / (median - tenth)
    beyond_green = deficit[min(2, len(channels) - 1) :].max(axis=0)
    too_blue = deficit[0] > np.maximum(DIMMED_DEFICIT, DIMMED_BLUE_EXCESS * beyond_green)
    return np.asarray(too_blue & (deficit > 0).all(axis=0))


def _floor_and_tail(channel: Floats, connected: Floats, among: Mask) -> tuple[float, float]:
    """Return the lowest believable value of a channel, and the top of its dark tail.

    The first lies a little below the darkest connected surface.
    """
    among = among & np.isfinite(connected)
    if among.sum() < FEWEST_JUDGED_PIXELS:
        return -np.inf, -np.inf
    darkest, tail = _quantiles(connected[among], (DARKEST_RANK, TAIL_RANK))
    own_darkest, own_tail, coherent = _quantiles(
        _thinned(channel[among]), (SPARSE_DARKEST_RANK, TAIL_RANK, COHERENT_RANK)
    )
    if tail > coherent:
        darkest, tail = min(darkest, own_darkest), coherent
    return float(darkest - FLOOR_MARGIN * (tail - darkest)), float(min(tail, own_tail))
