"""Spectra against wavelength. No pyplot and no change to matplotlib's settings, so any thread may draw."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from quac_cli.model.arrays import Flags, Floats, Indices
from quac_cli.model.bands import Bands
from quac_cli.report.images import drawing

FEW_BANDS = 20  # up to this many are drawn as points
COVERED = 0.55  # widths: a bad band so near a good one, as where two detectors overlap, leaves no gap
MISSING = 3.5  # widths: so long a step between good bands is a gap, though the file has no band there
INK, RULE, GAP = "#39424e", "#e4e7eb", "#f1f2f4"
SMALL, LARGE, DPI = (3.9, 2.7), (4.8, 2.9), 190  # inches
MARGINS = (0.78, 0.47, 0.17, 0.08)  # inches: left, bottom, right, top


@dataclass(frozen=True, eq=False)
class Axis:
    """The good bands by wavelength, in unbroken runs."""

    nm: Floats  # of all bands
    runs: list[Indices]
    points: bool

    @classmethod
    def of(cls, bands: Bands, shown: Flags) -> Axis:
        order = np.flatnonzero(shown)[np.argsort(bands.centres[shown], kind="stable")]
        known, widths = np.isfinite(bands.centres), np.zeros(len(bands))
        widths[known] = bands[known].widths  # where they are guessed, the bad bands' spacing counts too
        good, points = Bands(bands.centres, widths)[order], len(order) <= FEW_BANDS
        breaks = _bad_between(good, bands.centres[~shown])
        if not points:
            breaks |= np.diff(good.centres) > MISSING * np.maximum(good.widths[1:], good.widths[:-1])
        return cls(bands.centres, np.split(order, np.flatnonzero(breaks) + 1), points)

    @property
    def bands(self) -> Indices:
        return np.concatenate(self.runs)


def _bad_between(good: Bands, bad: Floats) -> Flags:
    bad = bad[~(np.abs(bad[:, None] - good.centres) <= COVERED * good.widths).any(axis=1)]
    return np.asarray(((bad[:, None] > good.centres[:-1]) & (bad[:, None] < good.centres[1:])).any(axis=0))


def _tick(value: float) -> str:
    """In six characters or so, which is what the margin holds."""
    text = f"{value:.6g}"
    if len(text.lstrip("-")) > 6 or "e" in text:
        text = (
            np.format_float_scientific(value, precision=2, trim="-", exp_digits=1).replace("+", "").replace(".e", "e")
        )
    return text.replace("-", "−")


class Sheet:
    """Empty axes in the page's style."""

    def __init__(self, across: str, label: str, size: tuple[float, float]) -> None:
        self._figure = Figure(size, DPI, facecolor="white")
        self._figure.set_layout_engine("none")
        left, bottom, right, top = np.divide(MARGINS, size * 2)
        self.axes = self._figure.add_axes((left, bottom, 1 - left - right, 1 - bottom - top), facecolor="white")
        self.axes.set_xlabel(across, color=INK, size=10)
        self.axes.set_ylabel(label, color=INK, size=10)
        self.axes.tick_params(colors=INK, labelsize=9, length=2.5)
        self.axes.grid(False)
        self.axes.grid(axis="y", color=RULE, linewidth=0.6)
        self.axes.set_axisbelow(True)
        self.axes.spines[["top", "right"]].set_visible(False)
        self.axes.spines[["left", "bottom"]].set(color=INK, linewidth=0.6)

    def image(self) -> str:
        for axis in (self.axes.xaxis, self.axes.yaxis):
            axis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value)))
        for text in self._figure.findobj(Text):  # whatever the user's matplotlibrc says
            text.set(usetex=False, parse_math=False, fontfamily="DejaVu Sans")
        canvas = FigureCanvasAgg(self._figure)
        canvas.draw()  # type: ignore[no-untyped-call]
        return drawing(np.asarray(canvas.buffer_rgba()))  # type: ignore[no-untyped-call]


class Chart(Sheet):
    def __init__(self, axis: Axis, label: str, size: tuple[float, float] = SMALL) -> None:
        super().__init__("Wavelength (nm)", label, size)
        self._axis = axis
        self._wavelengths()

    def _wavelengths(self) -> None:
        nm, runs = self._axis.nm, self._axis.runs
        low, high = nm[runs[0][0]], nm[runs[-1][-1]]
        margin = 0.04 * (high - low) or 50
        self.axes.set_xlim(low - margin, high + margin)
        self.axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        if not self._axis.points:
            for left, right in pairwise(runs):
                self.axes.axvspan(nm[left[-1]], nm[right[0]], color=GAP, linewidth=0, zorder=0)

    def draw(self, spectra: Floats, colours: Sequence[str], width: float = 1.5, alpha: float = 1) -> None:
        """Spectra (..., all bands); the colours repeat. Points are joined faintly, to show which belong together."""
        spectra, axis = np.atleast_2d(spectra), self._axis
        each = [colours[k % len(colours)] for k in range(len(spectra))]
        style = (0.6 * width, 0.4 * alpha) if axis.points else (width, alpha)
        for run in axis.runs:
            if len(run) > 1:
                lines = list(np.stack(np.broadcast_arrays(axis.nm[run], spectra[:, run]), axis=-1))
                self.axes.add_collection(LineCollection(lines, colors=each, linewidths=style[0], alpha=style[1]), False)
        if dots := [band for run in axis.runs if axis.points or len(run) == 1 for band in run]:
            size = (1.5 + 2.5 * width) ** 2 if axis.points else (1.5 * width) ** 2
            x, y = np.tile(axis.nm[dots], len(spectra)), spectra[:, dots].ravel()
            self.axes.scatter(x, y, size, np.repeat(each, len(dots)).tolist(), alpha=alpha, linewidths=0, zorder=3)

    def mark(self, nm: float) -> None:
        self.axes.axvline(nm, color=INK, linewidth=0.8, linestyle=":")

    def linear(self, spectra: Floats) -> None:
        """A scale that holds zero and the spectra, but not the spikes at an absorption's edge or a stray glint."""
        values = self._values(spectra)
        low, high = min(values.min(), 0), max(values.max(), 0)
        if not self._axis.points:
            usual = np.quantile(values, [0.01, 0.99])
            room = 0.5 * (max(usual[1], 0) - min(usual[0], 0))
            low, high = max(low, min(usual[0], 0) - room / 4), min(high, max(usual[1], 0) + room)
        margin = 0.04 * (high - low) or 1
        self.axes.set_ylim(low - margin, high + margin)
        self.axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))

    def logarithmic(self, spectra: Floats) -> None:
        values = self._values(spectra)
        self.axes.set_ylim(values.min() / 1.3, values.max() * 1.3)
        self.axes.set_yscale("log")
        self.axes.yaxis.set_major_locator(LogLocator(subs=(1, 3) if values.max() < 1000 * values.min() else (1,)))
        self.axes.yaxis.set_minor_locator(NullLocator())

    def _values(self, spectra: Floats) -> Floats:
        values = np.atleast_2d(spectra)[:, self._axis.bands]
        return values[np.isfinite(values)] if np.isfinite(values).any() else np.ones(1)
