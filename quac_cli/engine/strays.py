"""Stray dark pixels: resampled rims, compression collars, specks and lost lines. They would pass for the dark object.

A real dark surface is connected, does not cling to the fill, and is darker than the rest in the infrared about as
much as in the blue. Every test here is blind to each band's gain and offset.
"""

from __future__ import annotations

import numpy as np

from quac_cli.engine.inputs import SMALL_SCENE_PIXELS
from quac_cli.model import ranks
from quac_cli.model.arrays import Array, Flags, Floats, Indices

CHANNEL_EDGES_NM = (520, 600, 700, 950, 1400)
FAINT_BANDS_NM = 420  # below this, bands are too noisy to count where there are others
PATH_END_NM = 700  # up to here, and in the bluest channel, the path reflectance lies under every pixel
BANDS_A_CHANNEL = 5
PROBE_PIXELS = 2000  # enough for a rough quantile

COLLAR_PIXELS = 16  # the side of a JPEG block, across which fill can bleed
LEAST_INTERIOR = 0.3  # of the pixels: the collar is narrowed until so many lie beyond it
FEWEST_PIXELS = 100
DARKEST_RANK, TAIL_RANK = 0.001, 0.1  # among the connected pixels
TOLERANCE = 1.0  # below the darkest surface, in units of the distance between those two ranks
COHERENT_RANK = (
    0.25  # if the connected tail ends above this rank of the pixels, they are too far apart to show surfaces
)
SPARSE_DARKEST_RANK = 0.02  # it then stands for the darkest surface
DIMMED_DEFICIT = 6.0  # below the median in the blue, in units of the distance from the median to the darkest tenth
DIMMED_BLUE_EXCESS = 2.5  # that deficit, over the largest one in the red and the infrared


def stray_pixels(values: Array, valid: Flags, nm: Floats, spacing: tuple[float, float] = (1, 1)) -> Flags:
    """Of a grid (rows, columns, bands), whose rows and columns lie `spacing` pixels apart.

    `nm` is NaN for the bands that do not count. All around the grid is taken as fill, since it may have been cropped.
    """
    if valid.sum() < FEWEST_PIXELS:
        return np.zeros_like(valid)
    channels, channel_nm = _channels(values, valid, nm)
    stray = _dimmed(channels, valid)
    if valid.sum() < SMALL_SCENE_PIXELS:  # too few to tell what is connected
        return stray
    interior, reach = _interior(valid, spacing)
    rim = valid & _spread(~valid, 1, 1, outside=True) if reach else np.zeros_like(valid)
    for channel in channels[: max(1, np.count_nonzero(channel_nm < PATH_END_NM))]:
        connected = _connected(np.where(stray, np.inf, channel))
        floor, tail = _floor_and_tail(channel, connected, interior)
        stray |= rim & (channel < tail)
        stray |= _chained(rim, stray | (channel < floor), reach)
        stray |= channel < _floor_and_tail(channel, connected, ~stray)[0]
    return stray


def _channels(values: Array, valid: Flags, nm: Floats) -> tuple[Floats, Floats]:
    """Broad channels (channels, rows, columns) in which each band counts alike, and their wavelengths."""
    used = _spread_bands(nm)
    values = values[..., used]
    rows, columns = (_thinned(index) for index in np.nonzero(valid))
    low, median, high = _quantiles(values[rows, columns].T, (0.1, 0.5, 0.9)).astype(float)
    number = np.searchsorted(CHANNEL_EDGES_NM, nm[used])
    members = number == ranks.distinct(number)[:, None]
    weights = members / np.where(high > low, high - low, np.inf)
    dtype = np.result_type(values.dtype, np.float32)
    with np.errstate(all="ignore"):  # fill may hold anything
        centred = values - median.astype(dtype)
        channels = np.tensordot(weights.astype(dtype), centred, (1, 2))
    return np.where(valid, channels, np.inf), members @ nm[used] / members.sum(axis=1)


def _spread_bands(nm: Floats) -> Indices:
    """A few bands of each channel are enough, and much quicker than all."""
    counted = np.flatnonzero(nm >= min(FAINT_BANDS_NM, float(np.nanmax(nm))))
    counted = counted[np.argsort(nm[counted], kind="stable")]
    members = np.split(counted, np.searchsorted(nm[counted], CHANNEL_EDGES_NM, side="right"))
    return np.concatenate([bands[:: max(1, len(bands) // BANDS_A_CHANNEL)] for bands in members])


def _thinned(values: Array) -> Array:
    return values[..., :: max(1, values.shape[-1] // PROBE_PIXELS)]


def _quantiles(values: Array, ranks: tuple[float, ...]) -> Floats:
    """Along the last axis, which becomes the first."""
    places = (np.array(ranks) * values.shape[-1]).astype(int)
    return np.asarray(np.sort(values)[..., places].T)


def _dimmed(channels: Floats, valid: Flags) -> Flags:
    """Pixels that have lost path reflectance too: darker in every channel, and far more so in the blue."""
    tenth, median = _quantiles(_thinned(channels[:, valid]), (0.1, 0.5))[..., None, None]
    if len(channels) < 2 or not (median > tenth).all():
        return np.zeros_like(valid)
    deficit = (median - channels) / (median - tenth)
    beyond_green = deficit[min(2, len(channels) - 1) :].max(axis=0)
    too_blue = deficit[0] > np.maximum(DIMMED_DEFICIT, DIMMED_BLUE_EXCESS * beyond_green)
    return np.asarray(too_blue & (deficit > 0).all(axis=0))


def _interior(valid: Flags, spacing: tuple[float, float]) -> tuple[Flags, int]:
    """The pixels beyond any collar, and that collar's width in steps of the grid."""
    width = COLLAR_PIXELS
    while width:
        down, across = (int(np.ceil(width / step)) for step in spacing)
        inside = ~_spread(~valid, down, across, outside=True)
        if inside.sum() >= LEAST_INTERIOR * valid.sum():
            return inside, max(down, across)
        width //= 2
    return valid, 0


def _chained(rim: Flags, dark: Flags, reach: int) -> Flags:
    """The dark pixels that reach the rim through others, within so many steps."""
    chained = rim & dark
    for _ in range(reach - 1):
        grown = dark & _spread(chained, 1, 1)
        if np.array_equal(grown, chained):
            break
        chained = grown
    return chained


def _spread(flags: Flags, down: int, across: int, outside: bool = False) -> Flags:
    """True within so many rows and columns of a true flag."""
    rows, columns = flags.shape
    padded = np.pad(flags, [(down, down), (across, across)], constant_values=outside)
    in_rows = np.any([padded[shift : shift + rows] for shift in range(2 * down + 1)], axis=0)
    return np.asarray(np.any([in_rows[:, shift : shift + columns] for shift in range(2 * across + 1)], axis=0))


def _connected(channel: Floats) -> Floats:
    """A closing by squares of 2 × 2 pixels, in which dark specks and lines vanish and dark surfaces stay."""
    padded = np.pad(channel, 1, constant_values=np.inf)
    return _of_squares(np.minimum, _of_squares(np.maximum, padded))


def _of_squares(extreme: np.ufunc, values: Floats) -> Floats:
    of_rows = extreme(values[1:], values[:-1])
    return np.asarray(extreme(of_rows[:, 1:], of_rows[:, :-1]))


def _floor_and_tail(channel: Floats, connected: Floats, among: Flags) -> tuple[float, float]:
    """The lowest believable value, a little below the darkest connected surface; and the top of the darkest tenth."""
    among = among & np.isfinite(connected)
    if among.sum() < FEWEST_PIXELS:
        return -np.inf, -np.inf
    darkest, tail = _quantiles(connected[among], (DARKEST_RANK, TAIL_RANK))
    own_darkest, own_tail, coherent = _quantiles(
        _thinned(channel[among]), (SPARSE_DARKEST_RANK, TAIL_RANK, COHERENT_RANK)
    )
    if tail > coherent:
        darkest, tail = min(darkest, own_darkest), coherent
    return float(darkest - TOLERANCE * (tail - darkest)), float(min(tail, own_tail))
