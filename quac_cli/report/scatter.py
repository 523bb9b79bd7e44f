"""One reflectance against another, a plot for each band."""

from __future__ import annotations

import numpy as np
from matplotlib.ticker import MaxNLocator

from quac_cli.model.arrays import Flags, Floats
from quac_cli.report.chart import INK, Sheet

SQUARE = (3.3, 3.0)  # inches
BLUE, GREY = "#1f66b0", "#b8bec6"
MOST_POINTS = 6000


def scatter(truth: Floats, result: Floats, labels: tuple[str, str], agrees: Flags | None = None) -> str:
    """Over the line on which the two are equal. Points that do not agree are grey, and may lie beyond the plot."""
    some = slice(None, None, len(truth) // MOST_POINTS + 1)
    truth, result = truth[some], result[some]
    agrees = np.ones(len(truth), bool) if agrees is None else agrees[some]
    low, high = np.quantile(np.r_[truth[agrees], result[agrees], 0], [0.001, 0.999])
    margin = 0.05 * (high - min(low, 0)) or 0.01
    limits = min(low, 0) - margin, high + margin

    sheet = Sheet(*labels, SQUARE)
    sheet.axes.plot(limits, limits, color=INK, linewidth=0.7)
    size, alpha = (14, 0.8) if len(truth) < 200 else (3, 0.35)
    for kept, colour in ((~agrees, GREY), (agrees, BLUE)):
        sheet.axes.scatter(truth[kept], result[kept], size, colour, alpha=alpha, linewidths=0)
    sheet.axes.set(xlim=limits, ylim=limits)
    for axis in (sheet.axes.xaxis, sheet.axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    return sheet.image()
