"""Which stored values are no data, whether or not the file says so."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from quac_cli.engine.fill_spectra import is_no_measurement, repeated_spectra
from quac_cli.model.arrays import Array, Flags, Indices

SENTINELS = (0, -50, -999, -9999, -32767, -32768, 65535)
HUGE = 1e30  # beyond it lie netCDF's 9.97e36, the float limits and infinity
EDGE_SHARE = 0.05  # of the image's edge: a sentinel that covers this much is a border
FRAME_SHARE = 0.75
SMALLEST_SENTINEL = 100  # in size: a smaller value may well be a measurement
USUAL_FILL = -9999  # looked for in single bands even where the sample has none
GAP = 0.02  # of a band's range: a sentinel this far outside the data is no measurement
MOST_SPECTRA = 3  # of fill, in one cube

Value = float | Array  # the same in all bands, or one for each


class Fill(NamedTuple):
    """NaN and huge values are always fill."""

    watched: Flags  # the bands that are looked at
    whole: tuple[Value, ...] = ()  # fill where every watched band of a pixel has the value
    single: tuple[tuple[Value, Flags], ...] = ()  # fill wherever one of these bands has the value

    def missing(self, block: Array) -> Flags | None:
        """The values of `block` (..., bands) that are no data; None if there are none, which is found quickly."""
        missing = self._single_values(block)
        for value in self.whole:
            if (covered := _covered(block, value, self.watched)).any():
                missing = np.zeros_like(block, bool) if missing is None else missing
                missing[covered] = True
        return missing

    def valid(self, block: Array) -> Flags | None:
        """The pixels with data in every watched band; None if that is all of them."""
        missing = self.missing(block)
        return None if missing is None else np.asarray(~(missing & self.watched).any(axis=-1))

    def in_bands(self, bands: Indices) -> Fill:
        def of(value: Value) -> Value:
            return value[bands] if isinstance(value, np.ndarray) and value.ndim else value

        single = tuple((of(value), where[bands]) for value, where in self.single)
        return Fill(self.watched[bands], tuple(map(of, self.whole)), single)

    def _single_values(self, block: Array) -> Flags | None:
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


def declared_fill(nodata: float | None, watched: Flags, dtype: np.dtype[np.generic]) -> Fill:
    if nodata is None or not abs(nodata) < HUGE:
        return Fill(watched)
    stored = float(np.array(nodata, dtype)) if dtype.kind == "f" else nodata  # as float32 has rounded it
    return Fill(watched, single=((stored, np.ones(len(watched), bool)),))


def find_fill(
    grid: Array, declared: Fill, saturation: float | None, allowed: Flags | bool = True
) -> tuple[Fill, list[Value]]:
    """The fill of a cube, from a grid of its pixels that includes its edges; also the undeclared values met.

    Pixels that are not `allowed` by the user's mask make no border of a spectrum that could be a measurement.
    """
    watched = declared.watched
    covered = {value: _covered(grid, value, watched) for value in _candidates(grid, declared, saturation)}
    known = [*covered, *(float(value) for value, _ in declared.single), *([saturation] if saturation else [])]
    spectra = _fill_spectra(grid, declared, covered.values(), known, allowed)
    whole, single = [value for value, _ in spectra], [*declared.single, *spectra]
    data, met = _Data.of(grid, Fill(watched, tuple(whole), tuple(single)), covered.values()), whole.copy()
    for value, where in covered.items():
        partial = _partial_fill(grid, data, value, where, watched)
        apart = _apart(value, data.low, data.high) | partial
        if not np.any(apart & watched) and _edges(where).mean() < EDGE_SHARE:
            continue
        whole.append(value)
        seen = bool(where.any() or partial.any())
        met += [value] * seen
        if len(data.pixels) and apart.any() and (seen or value == USUAL_FILL):
            single.append((value, apart))
    return Fill(watched, tuple(whole), tuple(single)), met


def _fill_spectra(
    grid: Array, declared: Fill, covered: Iterable[Flags], known: list[float], allowed: Flags | bool
) -> list[tuple[Value, Flags]]:
    """Fill with a value for each band, and the bands in which that lies apart from the data."""
    watched, spectra = declared.watched, list[tuple[Value, Flags]]()
    left = ~np.any([np.zeros(grid.shape[:2], bool), *covered], axis=0)
    if (missing := declared.missing(grid)) is not None:  # a gain of 1 leaves the declared value in its band
        left &= (watched & ~missing).any(axis=-1)
    while len(spectra) < MOST_SPECTRA and (found := _fill_spectrum(grid, left, declared, known, allowed)):
        spectra.append(found)
        left &= ~((grid == found[0]) & found[1]).any(axis=-1) & ~_covered(grid, found[0], watched)
    return spectra


def _fill_spectrum(
    grid: Array, left: Flags, declared: Fill, known: list[float], allowed: Flags | bool
) -> tuple[Array, Flags] | None:
    """One such fill among the pixels that are `left`. Bands with a `known` value are no evidence of it."""
    watched = declared.watched
    for spectrum in repeated_spectra(grid, left, _edges(grid)[_edges(left)], watched):
        where, own = _covered(grid, spectrum, watched), watched & ~np.isin(spectrum, known)
        is_border = bool(_edges(where & allowed).mean() >= EDGE_SHARE)
        if where.any():
            others = _Data.of(grid, declared, [where, ~left]).pixels
            if is_no_measurement(spectrum[own], others[:, own], GAP, is_border):
                return spectrum, _apart_in_bands(others, spectrum)
    return None


def _candidates(grid: Array, declared: Fill, saturation: float | None) -> list[float]:
    known = {saturation, *(float(value) for value, _ in declared.single)}
    sentinels = [float(value) for value in SENTINELS if _can_hold(grid.dtype, value)]
    return [value for value in dict.fromkeys([*sentinels, *_frame(grid, declared.watched)]) if value not in known]


class _Data(NamedTuple):
    """The pixels that no candidate covers, and their range in each band."""

    pixels: Array
    low: Array | float
    high: Array | float

    @staticmethod
    def of(grid: Array, declared: Fill, covered: Iterable[Flags]) -> _Data:
        valid = declared.valid(grid)
        uncovered = ~np.any([np.zeros(grid.shape[:2], bool), *covered], axis=0)
        pixels = grid[uncovered if valid is None else uncovered & valid]
        return _Data(pixels, pixels.min(axis=0), pixels.max(axis=0)) if len(pixels) else _Data(pixels, np.inf, -np.inf)


def _partial_fill(grid: Array, data: _Data, value: float, where: Flags, watched: Flags) -> Flags:
    """The bands in which the value is fill although other bands of the pixel have data."""
    partial = np.zeros(len(watched), bool)
    holding = (data.low <= value) & (value <= data.high) & watched
    if holding.any() and _stands_alone(grid, value, where, watched):
        # Only where it is the very lowest or highest value can it lie apart from the rest.
        extreme = holding & ((data.low == value) | (data.high == value))
        partial[extreme] = _apart_in_bands(data.pixels[:, extreme], value)
    return partial


def _frame(grid: Array, watched: Flags) -> list[float]:
    """Any other value that all bands have along most of the edge, as a picture's white margin does."""
    corner = float(grid[0, 0, watched.argmax()])
    framed = watched.sum() >= 3 and abs(corner) < HUGE and _edges(_covered(grid, corner, watched)).mean() > FRAME_SHARE
    return [corner] if framed and not (grid[..., watched] == corner).all() else []


def _stands_alone(grid: Array, value: float, whole: Flags, watched: Flags) -> bool:
    """Whether the value may be fill in single bands. Zero is also a measurement, so it must make a border."""
    if whole.any():
        return True
    if abs(value) < SMALLEST_SENTINEL:
        return bool((_edges(grid)[:, watched] == value).any(axis=1).mean() >= EDGE_SHARE)
    return bool((grid == value).any())


def _can_hold(dtype: np.dtype[np.generic], value: int) -> bool:
    return dtype.kind == "f" or np.iinfo(dtype.str).min <= value <= np.iinfo(dtype.str).max


def _covered(grid: Array, value: Value, watched: Flags) -> Flags:
    first, wanted = (value[watched.argmax()], value[watched]) if isinstance(value, np.ndarray) else (value, value)
    where: Flags = grid[..., watched.argmax()] == first
    where[where] = (grid[where][:, watched] == wanted).all(axis=1)
    return where


def _apart(value: Value, low: Array | float, high: Array | float) -> Flags:
    low, high = np.asarray(low, float), np.asarray(high, float)
    with np.errstate(invalid="ignore"):  # a bad band may hold anything
        margin = GAP * np.maximum(high - low, 0)
        return np.asarray((value < low - margin) | (value > high + margin))


def _apart_in_bands(pixels: Array, value: Value) -> Flags:
    """As `_apart`, where single bands may hold the value too: the edges of a scan differ from band to band."""
    others = np.where(pixels == value, np.nan, pixels.astype(np.float32))
    return _apart(value, np.fmin.reduce(others, axis=0), np.fmax.reduce(others, axis=0))


def _edges(grid: Array) -> Array:
    return np.concatenate([grid[0], grid[-1], grid[:, 0], grid[:, -1]])
