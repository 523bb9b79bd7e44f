"""The six plots of the 2012 paper's Fig. 10, and typical spectra before and after."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from quac_cli.model.arrays import Floats
from quac_cli.report import surfaces
from quac_cli.report.chart import LARGE, Axis, Chart
from quac_cli.report.view import View

BLUE, GREY = "#1f66b0", "#8a929c"
MANY = ("#1f66b0", "#d9822b", "#2a8a57", "#8a5fb5", "#c2483f", "#3aa0b0")
SURFACE_COLOURS = {
    surfaces.VEGETATION: "#16875a",
    surfaces.BARE: "#d9730d",
    surfaces.WATER: BLUE,
    surfaces.MIDDLING: GREY,
    surfaces.DARKEST: "#22272e",
    surfaces.BRIGHTEST: "#b565b0",
}
REFLECTANCE, APPROXIMATE = "Reflectance (0–1)", "Approx. reflectance (relative)"
TOA, SURFACE = "Top-of-atmosphere reflectance", "Surface reflectance"
WIDE_RANGE = 20  # gains that span more than this are drawn on a logarithmic scale


@dataclass(frozen=True)
class Plot:
    title: str
    image: str | None  # None where there is nothing to draw; the caption says why
    caption: str


def step_plots(view: View, axis: Axis) -> list[Plot]:
    steps = view.found.steps
    chunks, final = steps.chunk_endmembers.spectra, steps.endmembers.spectra
    return [
        Plot(
            "Offset",
            _drawn(axis, _input_label(view), view.declared(view.table.offset), [BLUE]),
            "What black ground would read: the path radiance and any offset of the sensor. It should show no red edge.",
        ),
        Plot(
            "Chunk endmembers",
            _drawn(axis, APPROXIMATE, steps.approximate(chunks), [BLUE], 0.5, min(0.8, 4 / len(chunks) ** 0.55)),
            f"The {len(chunks)} distinct spectra, from all parts (chunks) of the scene. They should leave no wide gap.",
        ),
        Plot(
            "Final endmembers",
            _drawn(axis, APPROXIMATE, steps.approximate(final), MANY, 0.7, 0.8),
            f"The {len(final)} most distinct candidates. They should differ in brightness and in shape.",
        ),
        _vegetation(view, axis),
        Plot(
            "Corrected endmembers",
            _drawn(axis, REFLECTANCE, view.reflectance(final), MANY, 0.7, 0.8),
            "They should be smooth and stay within 0–1. A spike that all share is a fault of the correction.",
        ),
        _gain(view, axis),
    ]


def surface_plots(view: View, axis: Axis, found: Sequence[surfaces.Surface]) -> list[Plot]:
    if not found:
        return []
    colours = [SURFACE_COLOURS[surface.name] for surface in found]
    before, after = np.array([one.before for one in found]), np.array([one.after for one in found])
    charts = Chart(axis, TOA if view.found.toa else _input_label(view), LARGE), Chart(axis, SURFACE, LARGE)
    for chart, spectra in zip(charts, (before, after), strict=True):
        chart.draw(spectra, colours)
        chart.linear(np.vstack([before, after]) if view.found.toa else spectra)  # one unit gets one axis
    return [
        Plot("Before", charts[0].image(), "Typical spectra of the input."),
        Plot("After", charts[1].image(), "The same pixels as surface reflectance."),
    ]


def _vegetation(view: View, axis: Axis) -> Plot:
    title, vegetation = "Mean vegetation", view.found.steps.vegetation
    if vegetation is None:
        return Plot(title, None, "None was used: the scene has too little, or its bands cannot tell it.")
    chart, spectra = Chart(axis, _input_label(view)), view.declared(np.array([view.table.offset, vegetation]))
    chart.draw(spectra, [GREY, SURFACE_COLOURS[surfaces.VEGETATION]])
    chart.linear(spectra)
    for nm in view.found.vegetation_nm:
        chart.mark(nm)
    marks = " The vertical lines mark the vegetation filter's bands." if view.found.vegetation_nm else ""
    return Plot(title, chart.image(), f"Before correction (green), over the offset (grey).{marks}")


def _gain(view: View, axis: Axis) -> Plot:
    name, unit = view.quantity
    gain = view.table.gain / view.calibration.scale
    chart = Chart(axis, "Gain (reflectance ratio)" if name == "Reflectance" else f"Gain (per {unit})")
    chart.draw(gain, [BLUE])
    if gain[axis.bands].max() > WIDE_RANGE * gain[axis.bands].min() > 0:
        chart.logarithmic(gain)
    else:
        chart.linear(gain)
    return Plot("Gain", chart.image(), "Reflectance per unit of input. It is high where little light arrives.")


def _input_label(view: View) -> str:
    name, unit = view.quantity
    return f"{name} ({unit})"


def _drawn(
    axis: Axis,
    label: str,
    spectra: Floats,
    colours: Sequence[str],
    width: float = 1.5,
    alpha: float = 1,
) -> str:
    chart = Chart(axis, label)
    chart.draw(spectra, colours, width, alpha)
    chart.linear(spectra)
    return chart.image()
