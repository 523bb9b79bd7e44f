"""Which stored values are no data, whether or not the file says so."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from quac_cli.model.arrays import Array, Flags

SENTINELS = (0, -50, -999, -9999, -32767, -32768, 65535)
HUGE = 1e30  # beyond it lie netCDF's 9.97e36, the float limits and infinity
EDGE_SHARE = 0.05  # of the image's edge: a sentinel that covers this much is a border
FRAME_SHARE = 0.75
SMALLEST_SENTINEL = 100  # in size: a smaller value may well be a measurement
USUAL_FILL = -9999  # looked for in single bands even where the sample has none
GAP = 0.02  # of a band's range: a sentinel this far outside the data is no measurement


class Fill(NamedTuple):
    """NaN and huge values are always fill."""

    watched: Flags  # the bands that are looked at
    whole: tuple[float, ...] = ()  # fill where every watched band of a pixel has the value
    single: tuple[tuple[float, Flags], ...] = ()  # fill wherever one of these bands has the value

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

    def _single_values(self, block: Array) -> Flags | None:
        floating = block.dtype.kind == "f"
        if not block.size or not (floating or self.single):
            return None
        low = float(block.min())
        high = float(block.max()) if floating or any(value >= low for value, _ in self.single) else low
        missing = None if low > -HUGE and high < HUGE else ~(np.abs(block) < np.float32(HUGE))
        for value, bands in self.single:
            if not (value < low or value > high):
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


def find_fill(grid: Array, declared: Fill, saturation: float | None) -> tuple[Fill, list[float]]:
    """The fill of a cube, from a grid of its pixels that includes its edges; also the undeclared values met."""
    watched = declared.watched
    covered = {value: _covered(grid, value, watched) for value in _candidates(grid, declared, saturation)}
    data = _Data.of(grid, declared, covered.values())
    whole, single, met = [], list(declared.single), []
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


def _candidates(grid: Array, declared: Fill, saturation: float | None) -> list[float]:
    known = {saturation, *(value for value, _ in declared.single)}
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


def _covered(grid: Array, value: float, watched: Flags) -> Flags:
    where: Flags = grid[..., watched.argmax()] == value
    where[where] = (grid[where][:, watched] == value).all(axis=1)
    return where


def _apart(value: float, low: Array | float, high: Array | float) -> Flags:
    low, high = np.asarray(low, float), np.asarray(high, float)
    with np.errstate(invalid="ignore"):  # a bad band may hold anything
        margin = GAP * np.maximum(high - low, 0)
        return np.asarray((value < low - margin) | (value > high + margin))


def _apart_in_bands(pixels: Array, value: float) -> Flags:
    """As `_apart`, where single bands may hold the value too: the edges of a scan differ from band to band."""
    others = np.where(pixels == value, np.nan, pixels.astype(np.float32))
    return _apart(value, np.fmin.reduce(others, axis=0), np.fmax.reduce(others, axis=0))


def _edges(grid: Array) -> Array:
    return np.concatenate([grid[0], grid[-1], grid[:, 0], grid[:, -1]])
