"""Finding the fill: the stored values that are no data, whether or not the file says so.

Fill that is not declared is a usual sentinel such as −9999, the value of a frame around the scene, or one repeated
spectrum, as a sentinel becomes when each band is calibrated. To count, it must make a border or lie apart from the
data.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple, Self

import numpy as np

from quac_cli.engine.numerics.grid_filters import connected_to
from quac_cli.model import ranks
from quac_cli.model.arrays import Array, Indices, Mask

SENTINELS = (0, -50, -999, -9999, -32767, -32768, 65535)
HUGE = 1e30  # beyond it lie netCDF's 9.97e36, the float limits and infinity
EDGE_SHARE = 0.05  # of the scene's edge: a sentinel that covers this much is a border
FRAME_SHARE = 0.75  # and any other value that covers this much is a frame
SMALLEST_SENTINEL = 100  # in size: a smaller value may well be a measurement
USUAL_FILL = -9999  # looked for in single bands even where the sample has none
LEAST_GAP = 0.02  # of a band's range: a sentinel this far outside the data is no measurement
ROUNDING_STEPS = 2.5  # of quantisation: a value with at most one unused level between it and the data is data
STAGGER_SHARE = 0.1  # of the scene's longer side: the bands of a scan end closer together than this

# Fill that is a spectrum, with a value for each band.
MOST_SPECTRA = 3  # in one cube
FEWEST_REPEATS = 4
FEWEST_SPECTRUM_BANDS = 2
MOST_COUNTED = 400  # pixels among which the commonest spectrum is sought
FAR_RANGES = 5  # above the data, in units of their range: no cloud is that bright without a dimmer rim
BULK_SHARE = 0.99  # of the pixels: the few brighter ones, often saturated, say nothing of a band's range
OUTSIDE_SHARE = 0.9  # of the bands: in a few, such as absorptions, noise may reach the fill

Value = float | Array  # the same in all bands, or one for each


class Fill(NamedTuple):
    """The values that are no data in one cube. NaN and huge values always are."""

    watched: Mask  # the bands that are looked at
    whole: tuple[Value, ...] = ()  # fill where every watched band of a pixel has the value
    single: tuple[tuple[Value, Mask], ...] = ()  # fill wherever one of these bands has the value

    def missing(self, block: Array) -> Mask | None:
        """Return a mask of the values of a block (..., bands) that are no data, or None if it has none."""
        missing = self._single_values(block)
        for value in self.whole:
            if (covered := _covered(block, value, self.watched)).any():
                missing = np.zeros_like(block, bool) if missing is None else missing
                missing[covered] = True
        return missing

    def valid(self, block: Array) -> Mask | None:
        """Return a mask of the pixels with data in every watched band, or None if no value is missing."""
        missing = self.missing(block)
        return None if missing is None else np.asarray(~(missing & self.watched).any(axis=-1))

    def in_bands(self, bands: Indices) -> Self:
        """Return the same fill for blocks that hold only these bands."""

        def of(value: Value) -> Value:
            return value[bands] if isinstance(value, np.ndarray) and value.ndim else value

        single = tuple((of(value), where[bands]) for value, where in self.single)
        return self._replace(watched=self.watched[bands], whole=tuple(map(of, self.whole)), single=single)

    def _single_values(self, block: Array) -> Mask | None:
        """Mark the values that are fill by themselves. The block's range usually shows that none is."""
        floating = block.dtype.kind == "f"
        if not block.size or not (floating or self.single):
            return None
        low = float(block.min())
        high = float(block.max()) if floating or any(np.any(value >= low) for value, _ in self.single) else low
        missing = None if low > -HUGE and high < HUGE else ~(np.abs(block) < np.float32(HUGE))
        for value, bands in self.single:
            if not np.all((value < low) | (value > high)):
                found = block == value
                if not bands.all():
                    found &= bands
                missing = found if missing is None else missing | found
        return missing


class _Measurements(NamedTuple):
    """The pixels that no candidate for the fill covers, and their range in each band."""

    pixels: Array
    low: Array | float
    high: Array | float


def declared_fill(nodata: float | None, watched: Mask, dtype: np.dtype[np.generic]) -> Fill:
    """Return the fill that a declared no-data value gives, in a cube of this data type."""
    if nodata is None or not abs(nodata) < HUGE:
        return Fill(watched)
    stored = float(np.array(nodata, dtype)) if dtype.kind == "f" else nodata  # as float32 has rounded it
    return Fill(watched, single=((stored, np.ones(len(watched), bool)),))


def find_fill(
    grid: Array, declared: Fill, saturation: float | None, allowed: Mask | bool = True
) -> tuple[Fill, list[Value]]:
    """Find the fill of a cube, and the undeclared values that were met, in a grid of pixels that includes its edges.

    Pixels that are not `allowed` by the user's mask make no border of a spectrum that could be a measurement.
    """
    watched = declared.watched
    covered = {value: _covered(grid, value, watched) for value in _candidates(grid, declared, saturation)}
    known = [*covered, *(float(value) for value, _ in declared.single)]
    if saturation:
        known.append(saturation)
    spectra = _fill_spectra(grid, declared, covered.values(), known, allowed)
    whole = [value for value, _ in spectra]
    single = [*declared.single, *spectra]
    met = whole.copy()
    data = _measurements(grid, Fill(watched, tuple(whole), tuple(single)), covered.values())
    for value, where in covered.items():
        partial = _partial_fill(grid, data, value, where, watched)
        apart = _apart(value, data.low, data.high) | partial
        if not np.any(apart & watched) and _edges(where).mean() < EDGE_SHARE:
            continue
        whole.append(value)
        is_met = where.any() or partial.any()
        if is_met:
            met.append(value)
            apart &= ~_dark_bands(grid, data, value, where, apart)
        if len(data.pixels) and apart.any() and (is_met or value == USUAL_FILL):
            single.append((value, apart))
    return Fill(watched, tuple(whole), tuple(single)), met


def _fill_spectra(
    grid: Array, declared: Fill, covered: Iterable[Mask], known: list[float], allowed: Mask | bool
) -> list[tuple[Value, Mask]]:
    """Find the spectra that are fill, each with the bands in which it lies apart from the data."""
    watched = declared.watched
    spectra: list[tuple[Value, Mask]] = []
    left = _uncovered(grid, covered)
    if (missing := declared.missing(grid)) is not None:  # a gain of 1 leaves the declared value in its band
        left &= (watched & ~missing).any(axis=-1)
    while len(spectra) < MOST_SPECTRA and (found := _fill_spectrum(grid, left, declared, known, allowed)):
        spectra.append(found)
        spectrum, apart = found
        left &= ~((grid == spectrum) & apart).any(axis=-1) & ~_covered(grid, spectrum, watched)
    return spectra


def _fill_spectrum(
    grid: Array, left: Mask, declared: Fill, known: list[float], allowed: Mask | bool
) -> tuple[Array, Mask] | None:
    """Find one spectrum that is fill among the pixels that are `left`.

    Bands in which it has a `known` value are no evidence of it.
    """
    watched = declared.watched
    for spectrum in _repeated_spectra(grid, left, _edges(grid)[_edges(left)], watched):
        where = _covered(grid, spectrum, watched)
        own = watched & ~np.isin(spectrum, known)
        is_border = bool(_edges(where & allowed).mean() >= EDGE_SHARE)
        if where.any():
            others = _measurements(grid, declared, [where, ~left]).pixels
            if _is_no_measurement(spectrum[own], others[:, own], is_border):
                return spectrum, _apart_in_bands(others, spectrum)
    return None


def _candidates(grid: Array, declared: Fill, saturation: float | None) -> list[float]:
    """List the values that may be undeclared fill: the usual sentinels, and that of a frame."""
    known = {saturation, *(float(value) for value, _ in declared.single)}
    sentinels = [float(value) for value in SENTINELS if _can_hold(grid.dtype, value)]
    return [value for value in dict.fromkeys([*sentinels, *_frame(grid, declared.watched)]) if value not in known]


def _measurements(grid: Array, fill: Fill, covered: Iterable[Mask]) -> _Measurements:
    """Gather the pixels that are neither this fill nor in one of the `covered` masks."""
    valid = fill.valid(grid)
    uncovered = _uncovered(grid, covered)
    pixels = grid[uncovered if valid is None else uncovered & valid]
    if not len(pixels):
        return _Measurements(pixels, np.inf, -np.inf)
    return _Measurements(pixels, *ranks.extremes(pixels))


def _uncovered(grid: Array, covered: Iterable[Mask]) -> Mask:
    """Return a mask of the grid's pixels that are in none of these masks."""
    return np.asarray(~np.any([np.zeros(grid.shape[:2], bool), *covered], axis=0))


def _partial_fill(grid: Array, data: _Measurements, value: float, where: Mask, watched: Mask) -> Mask:
    """Return the bands in which the value is fill although other bands of the pixel have data."""
    partial = np.zeros(len(watched), bool)
    holding = (data.low <= value) & (value <= data.high) & watched
    if holding.any() and _stands_alone(grid, value, where, watched):
        # Only where it is the very lowest or highest value can it lie apart from the rest.
        extreme = holding & ((data.low == value) | (data.high == value))
        partial[extreme] = _apart_in_bands(data.pixels[:, extreme], value)
        partial &= ~_dark_bands(grid, data, value, where, partial)
    return partial


def _dark_bands(grid: Array, data: _Measurements, value: float, whole: Mask, among: Mask) -> Mask:
    """Return those `among` the bands in which the value is a dark surface, and no staggered edge of a scan."""
    dark = among.copy()
    dark[among] = _within_rounding(data.pixels[:, among], value)
    for band in np.flatnonzero(dark) if whole.any() else ():
        dark[band] = not _lies_along(grid[..., band] == value, whole)
    return dark


def _lies_along(in_band: Mask, whole: Mask) -> bool:
    """Tell whether at least half of one band's own pixels of a value form a rim on the fill of all bands.

    So they do if there are none, since a narrow rim may fall between the grid's pixels.
    """
    own = in_band & ~whole
    if not own.any():
        return True
    rim = connected_to(whole, in_band | whole, math.ceil(STAGGER_SHARE * max(whole.shape)))
    return bool(rim[own].mean() >= 0.5)


def _within_rounding(pixels: Array, value: float) -> Mask:
    """Tell for each band whether a small value lies next to the other values, as their quantisation goes.

    In a dim band one count is a large share of the range, yet a 0 beside counts of 1 and 2 is only dark water.
    """
    near = np.zeros(pixels.shape[1], bool)
    for band in range(len(near)) if abs(value) < SMALLEST_SENTINEL else ():
        levels = ranks.distinct(pixels[:, band]).astype(float)
        levels = levels[np.isfinite(levels) & (levels != value)]
        near[band] = len(levels) < 2 or np.abs(levels - value).min() <= ROUNDING_STEPS * np.diff(levels).min()
    return near


def _frame(grid: Array, watched: Mask) -> list[float]:
    """Return the value, if any, that all bands have along most of the edge, as a picture's white margin does."""
    corner = float(grid[0, 0, watched.argmax()])
    framed = watched.sum() >= 3 and abs(corner) < HUGE and _edges(_covered(grid, corner, watched)).mean() > FRAME_SHARE
    return [corner] if framed and not (grid[..., watched] == corner).all() else []


def _stands_alone(grid: Array, value: float, whole: Mask, watched: Mask) -> bool:
    """Tell whether the value may be fill in single bands. Zero is also a measurement, so it must make a border."""
    if whole.any():
        return True
    if abs(value) < SMALLEST_SENTINEL:
        return bool((_edges(grid)[:, watched] == value).any(axis=1).mean() >= EDGE_SHARE)
    return bool((grid == value).any())


def _can_hold(dtype: np.dtype[np.generic], value: int) -> bool:
    """Tell whether a data type can store the value."""
    return dtype.kind == "f" or np.iinfo(dtype.str).min <= value <= np.iinfo(dtype.str).max


def _covered(grid: Array, value: Value, watched: Mask) -> Mask:
    """Return a mask of the pixels that have the value in every watched band."""
    band = watched.argmax()
    first, wanted = (value[band], value[watched]) if isinstance(value, np.ndarray) else (value, value)
    where: Mask = grid[..., band] == first
    if where.any():  # one band rules out nearly all pixels, and in most blocks all
        where[where] = (grid[where][:, watched] == wanted).all(axis=1)
    return where


def _apart(value: Value, low: Array | float, high: Array | float) -> Mask:
    """Tell for each band whether the value lies clearly outside the data's range, from `low` to `high`."""
    low, high = np.asarray(low, float), np.asarray(high, float)
    with np.errstate(invalid="ignore"):  # a bad band may hold anything
        margin = LEAST_GAP * np.maximum(high - low, 0)
        return np.asarray((value < low - margin) | (value > high + margin))


def _apart_in_bands(pixels: Array, value: Value) -> Mask:
    """Tell for each band whether the value lies clearly outside all the other values of these pixels.

    Single bands of a pixel may hold it, since the edges of a scan differ from band to band.
    """
    others = np.where(pixels == value, np.nan, pixels.astype(np.float32))
    return _apart(value, np.fmin.reduce(others, axis=0), np.fmax.reduce(others, axis=0))


def _edges(grid: Array) -> Array:
    """Return the grid's outermost pixels, along one axis."""
    return np.concatenate([grid[0], grid[-1], grid[:, 0], grid[:, -1]])


def _repeated_spectra(grid: Array, left: Mask, edge: Array, watched: Mask) -> Iterator[Array]:
    """Yield the commonest spectrum, if it repeats, of the lowest pixels, the `edge` and the highest.

    Only the pixels that are `left` count.
    """
    if not (left.any() and watched.any()):
        return
    band = grid[..., np.flatnonzero(watched)[watched.sum() // 2]]
    lowest, highest = (grid[left & (band == extreme.reduce(band[left]))] for extreme in (np.fmin, np.fmax))
    for among in (lowest, edge, highest):
        among = among[:: len(among) // MOST_COUNTED + 1]
        spectra = [pixel[watched].tobytes() for pixel in among]
        for spectrum, count in Counter(spectra).most_common(1):
            if count >= FEWEST_REPEATS:
                yield among[spectra.index(spectrum)].copy()


def _is_no_measurement(spectrum: Array, others: Array, is_border: bool) -> bool:
    """Tell whether a repeated spectrum lies where no surface does, given the `others` (pixels, bands).

    Below all data, it must be negative, or a border that a gap sets apart. Above all data it must be far away, and
    farther still unless it is a border, since a saturated cloud is one spectrum too.
    """
    if len(spectrum) < FEWEST_SPECTRUM_BANDS or not len(others):
        return False
    others = np.where(others == spectrum, np.nan, others.astype(np.float32))  # a scan's edge differs by band
    low, high = np.fmin.reduce(others, axis=0), np.fmax.reduce(others, axis=0)
    if np.mean(spectrum < low) >= OUTSIDE_SHARE and np.mean(spectrum < 0) > 0.5:
        return True
    if is_border and np.mean(spectrum < low - LEAST_GAP * (_top_of_bulk(others) - low)) > 0.5:
        return True
    return bool(np.mean(spectrum > high + (1 if is_border else FAR_RANGES) * (high - low)) >= OUTSIDE_SHARE)


def _top_of_bulk(pixels: Array) -> Array:
    """Return each band's value that only the few brightest pixels exceed. NaN does not count."""
    ranks = (BULK_SHARE * np.isfinite(pixels).sum(axis=0)).astype(int)
    return np.asarray(np.take_along_axis(np.sort(pixels, axis=0), ranks[None], axis=0)[0])
