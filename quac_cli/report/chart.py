"""Charts in the page's style. No pyplot and no change to matplotlib's settings, so any thread may draw."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle, islice, pairwise

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from quac_cli.model.arrays import Floats, Indices, Mask
from quac_cli.model.bands import MOST_MULTISPECTRAL_BANDS, Bands
from quac_cli.report.html import drawing

COVERED = 0.55  # widths: a bad band so near a good one, as where two detectors overlap, leaves no gap
MISSING = 3.5  # widths: so long a step between good bands is a gap, though the file has no band there
INK, RULE, GAP = "#39424e", "#e4e7eb", "#f1f2f4"
SMALL, LARGE, DPI = (3.9, 2.7), (4.8, 2.9), 190  # inches
SHADE_ALPHA = 0.2
MARGINS = (0.78, 0.47, 0.17, 0.08)  # inches: left, bottom, right, top

SQUARE = (3.3, 3.0)  # inches
AGREEING, DISAGREEING = "#1f66b0", "#b8bec6"
MOST_POINTS = 6000


@dataclass(frozen=True, eq=False)
class Axis:
    """A chart's wavelength axis: the good bands by wavelength, in unbroken runs."""

    nm: Floats  # of all bands
    runs: list[Indices]
    points: bool  # so few bands that each is drawn as a point

    @classmethod
    def of(cls, bands: Bands, shown: Mask) -> Axis:
        """Build the axis for the bands that are `shown`. A run ends at a bad band, and at a long step."""
        order = np.flatnonzero(shown)[np.argsort(bands.centres[shown], kind="stable")]
        known = np.isfinite(bands.centres)
        widths = np.zeros(len(bands))
        widths[known] = bands[known].widths  # where they are guessed, the bad bands' spacing counts too
        good = Bands(bands.centres, widths)[order]
        points = len(order) <= MOST_MULTISPECTRAL_BANDS
        breaks = _bad_between(good, bands.centres[~shown])
        if not points:
            breaks |= np.diff(good.centres) > MISSING * np.maximum(good.widths[1:], good.widths[:-1])
        return cls(bands.centres, np.split(order, np.flatnonzero(breaks) + 1), points)

    @property
    def bands(self) -> Indices:
        """The indices of all the bands that are shown, by wavelength."""
        return np.concatenate(self.runs)


class Sheet:
    """Empty axes in the page's style. `across` and `label` are the titles of x and y."""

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
        """Render the figure, and return it as a data URI."""
        for axis in (self.axes.xaxis, self.axes.yaxis):
            axis.set_major_formatter(FuncFormatter(lambda value, _: _tick_label(value)))
        for text in self._figure.findobj(Text):  # whatever the user's matplotlibrc says
            text.set(usetex=False, parse_math=False, fontfamily="DejaVu Sans")
        canvas = FigureCanvasAgg(self._figure)
        canvas.draw()  # type: ignore[no-untyped-call]
        return drawing(np.asarray(canvas.buffer_rgba()))  # type: ignore[no-untyped-call]


class Chart(Sheet):
    """Spectra against wavelength."""

    def __init__(self, axis: Axis, label: str, size: tuple[float, float] = SMALL) -> None:
        super().__init__("Wavelength (nm)", label, size)
        self._axis = axis
        self._set_wavelength_axis()

    def _set_wavelength_axis(self) -> None:
        """Set the wavelength axis, and shade the gaps between its runs."""
        nm, runs = self._axis.nm, self._axis.runs
        low, high = nm[runs[0][0]], nm[runs[-1][-1]]
        margin = 0.04 * (high - low) or 50
        self.axes.set_xlim(low - margin, high + margin)
        self.axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        if not self._axis.points:
            for left, right in pairwise(runs):
                self.axes.axvspan(nm[left[-1]], nm[right[0]], color=GAP, linewidth=0, zorder=0)

    def draw(self, spectra: Floats, colours: Sequence[str], width: float = 1.5, alpha: float = 1) -> None:
        """Draw spectra (..., all bands), in colours that repeat. Points are joined faintly, to show their spectrum."""
        axis = self._axis
        spectra = np.atleast_2d(spectra)
        each = list(islice(cycle(colours), len(spectra)))
        line_width, line_alpha = (0.6 * width, 0.4 * alpha) if axis.points else (width, alpha)
        for run in axis.runs:
            if len(run) > 1:
                lines = list(np.stack(np.broadcast_arrays(axis.nm[run], spectra[:, run]), axis=-1))
                collection = LineCollection(lines, colors=each, linewidths=line_width, alpha=line_alpha)
                self.axes.add_collection(collection, autolim=False)
        if dots := [band for run in axis.runs if axis.points or len(run) == 1 for band in run]:
            size = (1.5 + 2.5 * width) ** 2 if axis.points else (1.5 * width) ** 2
            x, y = np.tile(axis.nm[dots], len(spectra)), spectra[:, dots].ravel()
            self.axes.scatter(x, y, size, np.repeat(each, len(dots)).tolist(), alpha=alpha, linewidths=0, zorder=3)

    def shade(self, spectra: Floats, deviations: Floats, colours: Sequence[str]) -> None:
        """Shade this far to either side of spectra (spectra, all bands). A band that is drawn as a point gets a bar."""
        axis = self._axis
        for low, high, colour in zip(spectra - deviations, spectra + deviations, colours, strict=True):
            for run in axis.runs:
                if axis.points or len(run) == 1:
                    self.axes.vlines(axis.nm[run], low[run], high[run], colour, alpha=2 * SHADE_ALPHA, linewidth=3)
                else:
                    self.axes.fill_between(axis.nm[run], low[run], high[run], color=colour, alpha=SHADE_ALPHA, lw=0)

    def mark(self, nm: float) -> None:
        """Mark a wavelength with a dotted line."""
        self.axes.axvline(nm, color=INK, linewidth=0.8, linestyle=":")

    def linear(self, spectra: Floats) -> None:
        """Set a linear scale that holds zero and the spectra, but not the spikes of absorptions' edges or glint."""
        values = self._shown_values(spectra)
        low, high = min(values.min(), 0), max(values.max(), 0)
        if not self._axis.points:
            usual = np.quantile(values, [0.01, 0.99])
            usual_low, usual_high = min(usual[0], 0), max(usual[1], 0)
            room = 0.5 * (usual_high - usual_low)
            low = max(low, usual_low - room / 4)
            high = min(high, usual_high + room)
        margin = 0.04 * (high - low) or 1
        self.axes.set_ylim(low - margin, high + margin)
        self.axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))

    def logarithmic(self, spectra: Floats) -> None:
        """Set a logarithmic scale that holds the spectra."""
        values = self._shown_values(spectra)
        self.axes.set_ylim(values.min() / 1.3, values.max() * 1.3)
        self.axes.set_yscale("log")
        ticks_per_decade = (1, 3) if values.max() < 1000 * values.min() else (1,)
        self.axes.yaxis.set_major_locator(LogLocator(subs=ticks_per_decade))
        self.axes.yaxis.set_minor_locator(NullLocator())

    def _shown_values(self, spectra: Floats) -> Floats:
        """Return the finite values in the bands that are shown; a single 1 if there are none."""
        values = np.atleast_2d(spectra)[:, self._axis.bands]
        return values[np.isfinite(values)] if np.isfinite(values).any() else np.ones(1)


def scatter(truth: Floats, result: Floats, labels: tuple[str, str], agrees: Mask | None = None) -> str:
    """Plot a result against the truth, over the line on which they are equal, and return it as a data URI.

    Points that do not agree are grey, and may lie beyond the plot.
    """
    some = slice(None, None, len(truth) // MOST_POINTS + 1)
    truth, result = truth[some], result[some]
    agrees = np.ones(len(truth), bool) if agrees is None else agrees[some]
    low, high = np.quantile(np.r_[truth[agrees], result[agrees], 0], [0.001, 0.999])
    margin = 0.05 * (high - min(low, 0)) or 0.01
    limits = min(low, 0) - margin, high + margin

    sheet = Sheet(*labels, SQUARE)
    sheet.axes.plot(limits, limits, color=INK, linewidth=0.7)
    size, alpha = (14, 0.8) if len(truth) < 200 else (3, 0.35)
    for kept, colour in ((~agrees, DISAGREEING), (agrees, AGREEING)):
        sheet.axes.scatter(truth[kept], result[kept], size, colour, alpha=alpha, linewidths=0)
    sheet.axes.set(xlim=limits, ylim=limits)
    for axis in (sheet.axes.xaxis, sheet.axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    return sheet.image()


def _bad_between(good: Bands, bad: Floats) -> Mask:
    """Tell for each step between good bands whether a bad band lies in it that no good one covers."""
    is_covered = (np.abs(bad[:, None] - good.centres) <= COVERED * good.widths).any(axis=1)
    uncovered = bad[~is_covered, None]
    return np.asarray(((uncovered > good.centres[:-1]) & (uncovered < good.centres[1:])).any(axis=0))


def _tick_label(value: float) -> str:
    """Write a tick's value in about six characters, which is what the margin holds."""
    text = f"{value:.6g}"
    if len(text.lstrip("-")) > 6 or "e" in text:
        text = np.format_float_scientific(value, precision=2, trim="-", exp_digits=1)
        text = text.replace("+", "").replace(".e", "e")
    return text.replace("-", "−")
