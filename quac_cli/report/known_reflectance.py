"""Plots of the fit to a reference and to targets."""

from __future__ import annotations

import numpy as np

from quac_cli.model.empirical_line import ReferenceFit, TargetFit, TargetsFit
from quac_cli.pipeline.compare import shown_bands
from quac_cli.report.chart import Axis, Chart, scatter
from quac_cli.report.plots import BLUE, GREY, REFLECTANCE, Plot

MOST_TARGET_PLOTS = 12


def reference_plots(fit: ReferenceFit | None) -> list[Plot]:
    """Plot the result against the reference, in a few bands."""
    if fit is None:
        return []
    return [
        Plot(
            f"{fit.nm[band]:.0f} nm",
            scatter(fit.reference[:, band], fit.result[:, band], ("Reference", "Result"), fit.agrees),
            f"RMSE {fit.rmse[band]:.4f}, r² {fit.r2[band]:.3f}",
        )
        for band in shown_bands(fit.nm)
    ]


def target_plots(fit: TargetsFit | None, axis: Axis) -> list[Plot]:
    """Plot all the targets together where there are several, and then the farthest from their reflectance."""
    seen = [one for one in fit.targets if one.result is not None] if fit else []
    if not (fit and seen):
        return []
    worst = sorted(seen, key=lambda one: -(one.residual or 0))[:MOST_TARGET_PLOTS]
    return [*([_together(seen)] if len(seen) > 1 else []), *(_spectra(one, fit, axis) for one in worst)]


def _together(targets: list[TargetFit]) -> Plot:
    known, result = np.array([one.known for one in targets]), np.array([one.result for one in targets])
    both, used = np.isfinite(known + result), np.array([one.used for one in targets])
    image = scatter(known[both], result[both], ("Known reflectance", "Result"), (both & used[:, None])[both])
    return Plot("All targets", image, "A point for each band of each target. Grey ones were not used.")


def _spectra(target: TargetFit, fit: TargetsFit, axis: Axis) -> Plot:
    spectra = np.full((2, len(axis.nm)), np.nan)
    spectra[:, fit.good] = target.known, target.result
    chart = Chart(axis, REFLECTANCE)
    chart.draw(spectra, [GREY, BLUE])
    chart.linear(spectra)
    problem = f" It is {target.problem.value}." if target.problem else ""
    fate = "" if target.used else " It was not used."
    return Plot(target.name, chart.image(), f"The residual is {target.residual:.1%}.{problem}{fate}")
