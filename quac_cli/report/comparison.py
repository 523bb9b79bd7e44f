"""The page of `quac compare`."""

from __future__ import annotations

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from quac_cli.model.bands import Bands
from quac_cli.pipeline.compare import ComparisonPicture, ComparisonResult
from quac_cli.pipeline.record import Record
from quac_cli.report.chart import LARGE, Axis, Chart, scatter
from quac_cli.report.html import fill_template, photos
from quac_cli.report.pictures import PictureLayout
from quac_cli.report.plots import BLUE, MANY, Plot

DIFFERENCE_COLOURS = "RdBu_r"
SPAN_QUANTILE, LEAST_SPAN = 0.98, 0.001


def comparison_page(compared: ComparisonResult, record: Record) -> str:
    """Return the HTML of a comparison that was made with a report in mind."""
    overview = compared.picture
    assert overview is not None
    valid, frame = np.isfinite(overview.difference), PictureLayout(*overview.difference.shape)
    span = float(f"{max(np.quantile(np.r_[np.abs(overview.difference[valid]), 0], SPAN_QUANTILE), LEAST_SPAN):.2g}")
    colours = colormaps[DIFFERENCE_COLOURS]
    painted = colours(np.clip(0.5 + np.nan_to_num(overview.difference) / (2 * span), 0, 1))[..., :3]
    return fill_template(
        "comparison.html.j2",
        compared=compared,
        run=record,
        frame=frame,
        picture=photos([frame.laid(painted)], frame.laid(valid))[0],
        span=span,
        colours=[to_hex(colours(share)) for share in np.linspace(0, 1, 9).tolist()],
        scatters=_scatters(compared, overview),
        spectra=_by_wavelength(compared),
        rows=zip(compared.nm, compared.agreement.bias, compared.agreement.rmse, compared.agreement.r2, strict=True),
    )


def _scatters(compared: ComparisonResult, overview: ComparisonPicture) -> list[Plot]:
    valid, found = np.isfinite(overview.difference), compared.agreement
    return [
        Plot(
            f"{compared.nm[band]:.0f} nm",
            scatter(overview.truth[valid, place], overview.image[valid, place], ("Truth", "Image")),
            f"Bias {found.bias[band]:+.4f}, RMSE {found.rmse[band]:.4f}",
        )
        for place, band in enumerate(overview.bands)
    ]


def _by_wavelength(compared: ComparisonResult) -> list[Plot]:
    found, axis = compared.agreement, Axis.of(Bands(compared.nm), np.ones(len(compared.nm), bool))
    plots = []
    for title, label, spectra, colours, caption in (
        ("Bias and RMSE", "Reflectance", [found.bias, found.rmse], MANY, "The bias is blue, and the RMSE orange."),
        ("Correlation", "r²", [found.r2], [BLUE], "At 1, a straight line would make the two images the same."),
    ):
        chart = Chart(axis, label, LARGE)
        chart.draw(np.array(spectra), colours)
        chart.linear(np.array(spectra))
        plots.append(Plot(title, chart.image(), caption))
    return plots
