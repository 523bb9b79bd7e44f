"""The report's plots: the steps, as in Fig. 10 of Bernstein et al. (2012), and the spectra of typical surfaces."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from quac_cli.engine.channels import in_windows
from quac_cli.model.arrays import Floats, Indices, Mask
from quac_cli.report.chart import LARGE, Axis, Chart
from quac_cli.report.view import View

VEGETATION, BARE, WATER = "Vegetation", "Bare ground", "Water"
BRIGHTEST, MIDDLING, DARKEST = "Brightest surface", "Middling surface", "Darkest surface"
LEAST_SHARE = 0.001  # of the pixels: fewer are outliers, not a surface
AVERAGED_PIXELS = 400
BRIGHTNESS_BANDS = 8
BRIGHTEST_SOIL = 0.5  # in the red

BLUE, GREY = "#1f66b0", "#8a929c"
MANY = ("#1f66b0", "#d9822b", "#2a8a57", "#8a5fb5", "#c2483f", "#3aa0b0")
SURFACE_COLOURS = {
    VEGETATION: "#16875a",
    BARE: "#d9730d",
    WATER: BLUE,
    MIDDLING: GREY,
    DARKEST: "#22272e",
    BRIGHTEST: "#b565b0",
}
REFLECTANCE, APPROXIMATE = "Reflectance (0–1)", "Approx. reflectance (relative)"
TOA, SURFACE = "Top-of-atmosphere reflectance", "Surface reflectance"
MOST_ROOM = 0.4  # of a spectrum's height, that is made for its uncertainty
WIDE_RANGE = 20  # gains that span more than this are drawn on a logarithmic scale


@dataclass(frozen=True)
class Plot:
    """One plot on the page, with its words."""

    title: str
    image: str | None  # None where there is nothing to draw; the caption says why
    caption: str


@dataclass(frozen=True, eq=False)
class TypicalSurface:
    """The mean spectrum of one kind of surface, from the same pixels before and after the correction."""

    name: str
    before: Floats
    after: Floats


def step_plots(view: View, axis: Axis) -> list[Plot]:
    """Plot the steps of the estimate, from the offset to the gain."""
    steps = view.found.steps
    chunks, final = steps.chunk_endmembers.spectra, steps.endmembers.spectra
    opacity = min(0.8, 4 / len(chunks) ** 0.55)  # the more lines overlap, the fainter each is
    return [
        Plot(
            "Offset",
            _drawn(axis, _input_label(view), view.declared(view.table.offset), [BLUE]),
            "What black ground would read: the path radiance and any offset of the sensor. It should show no red edge.",
        ),
        Plot(
            "Chunk endmembers",
            _drawn(axis, APPROXIMATE, steps.approximate(chunks), [BLUE], width=0.5, alpha=opacity),
            f"The {len(chunks)} distinct spectra, from all parts (chunks) of the scene. They should leave no wide gap.",
        ),
        Plot(
            "Final endmembers",
            _drawn(axis, APPROXIMATE, steps.approximate(final), MANY, width=0.7, alpha=0.8),
            f"The {len(final)} most distinct candidates. They should differ in brightness and in shape.",
        ),
        _vegetation_plot(view, axis),
        Plot(
            "Corrected endmembers",
            _drawn(axis, REFLECTANCE, view.reflectance(final), MANY, width=0.7, alpha=0.8),
            "They should be smooth and stay within 0–1. A spike that all share is a fault of the correction.",
        ),
        _gain_plot(view, axis),
    ]


def surface_plots(view: View, axis: Axis, found: Sequence[TypicalSurface]) -> list[Plot]:
    """Plot the spectra of the typical surfaces, before and after the correction."""
    if not found:
        return []
    colours = [SURFACE_COLOURS[surface.name] for surface in found]
    before = np.array([surface.before for surface in found])
    after = np.array([surface.after for surface in found])
    deviations = view.table.uncertainty.at(after) if view.table.uncertainty else np.zeros_like(after)
    # A wide uncertainty may run off the plot, so that it does not flatten the spectra.
    to_hold = np.vstack([after, after + np.minimum(deviations, MOST_ROOM * np.abs(after))])

    def image(label: str, spectra: Floats) -> str:
        chart = Chart(axis, label, LARGE)
        if spectra is after:
            chart.shade(after, deviations, colours)
        chart.draw(spectra, colours)
        own_scale = to_hold if spectra is after else before
        chart.linear(np.vstack([before, to_hold]) if view.found.toa else own_scale)  # one unit gets one scale
        return chart.image()

    return [
        Plot("Before", image(TOA if view.found.toa else _input_label(view), before), "Typical spectra of the input."),
        Plot("After", image(SURFACE, after), "The same pixels as surface reflectance, with its uncertainty."),
    ]


def typical_surfaces(view: View) -> list[TypicalSurface]:
    """Find vegetation, bare ground, water and the brightest surface in the picture.

    One that the scene lacks, or its bands cannot tell, is left out; a plain rank of brightness stands in.
    """
    usable = view.clear_ground
    if not usable.any():
        return []
    brightness = _brightness(view).ravel()
    ranked = np.flatnonzero(usable)[np.argsort(brightness[usable.ravel()], kind="stable")]
    chosen = {}
    for name, mask in _land_covers(view).items():
        members = ranked[mask.ravel()[ranked]]
        if len(members) > LEAST_SHARE * len(ranked):
            chosen[name] = _between(members, 0.25, 0.75)
    if VEGETATION not in chosen and BARE not in chosen:
        chosen[MIDDLING] = _between(ranked, 0.45, 0.55)
    if WATER not in chosen:
        chosen[DARKEST] = _between(ranked, 0, 0.005)
    chosen[BRIGHTEST] = _between(ranked[::-1], 0, 0.001)
    return [TypicalSurface(name, *view.mean_spectra(pixels)) for name, pixels in chosen.items()]


def _vegetation_plot(view: View, axis: Axis) -> Plot:
    """Plot the mean vegetation over the offset, and mark the bands by which it was found."""
    title = "Mean vegetation"
    vegetation = view.found.steps.vegetation
    if vegetation is None:
        return Plot(title, None, "None was used: the scene has too little, or its bands cannot tell it.")
    spectra = view.declared(np.array([view.table.offset, vegetation]))
    chart = Chart(axis, _input_label(view))
    chart.draw(spectra, [GREY, SURFACE_COLOURS[VEGETATION]])
    chart.linear(spectra)
    for nm in view.found.vegetation_nm:
        chart.mark(nm)
    marks = " The vertical lines mark the vegetation filter's bands." if view.found.vegetation_nm else ""
    return Plot(title, chart.image(), f"Before correction (green), over the offset (grey).{marks}")


def _gain_plot(view: View, axis: Axis) -> Plot:
    """Plot the gain, per unit of the input's declared values."""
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
    """Return an axis title for the input's quantity and unit."""
    name, unit = view.quantity
    return f"{name} ({unit})"


def _drawn(
    axis: Axis, label: str, spectra: Floats, colours: Sequence[str], width: float = 1.5, alpha: float = 1
) -> str:
    """Draw spectra on a linear scale, and return the chart as a data URI."""
    chart = Chart(axis, label)
    chart.draw(spectra, colours, width, alpha)
    chart.linear(spectra)
    return chart.image()


def _brightness(view: View) -> Floats:
    """Return each pixel's mean corrected reflectance, over a few bands in the atmosphere's windows."""
    clear = view.ascending[in_windows(view.table.bands[view.ascending])]
    return np.asarray(view.after(_thinned(clear, BRIGHTNESS_BANDS).tolist()).mean(axis=-1))


def _land_covers(view: View) -> dict[str, Mask]:
    """Return a mask for each kind of surface that the bands can tell, by the best set of bands that the scene has."""

    def at(nm: float, tolerance: float) -> Floats | None:
        band = view.nearest(nm, tolerance)
        return None if band is None else view.after([band])[..., 0]

    blue, green, red = at(470, 45), at(555, 40), at(660, 60)
    near, short = at(860, 220), at(1620, 120)
    if red is not None and near is not None:
        visible = red if green is None else green
        no_snow = red < BRIGHTEST_SOIL if short is None else short > 0.6 * near
        return {
            VEGETATION: (near > 4 * red) & (near > 0.15),  # NDVI above 0.6
            BARE: no_snow & (near > red) & (near < 1.8 * red) & (near > 0.1) & (green is None or red > 1.05 * green),
            WATER: (near < 0.05) & (near < visible),
        }
    if near is not None and short is not None:
        return {
            VEGETATION: (near > 1.7 * short) & (near > 0.15) & (short > 0.08),  # snow is darker still at 1620 nm
            BARE: (short > near) & (near > 0.1),
            WATER: (near < 0.03) & (short < 0.03),
        }
    if blue is not None and green is not None and red is not None:
        return {
            VEGETATION: (green > 1.15 * red) & (green > 1.3 * blue) & (green > 0.02),
            BARE: (red > 1.05 * green) & (green > blue) & (red > 0.08),
        }
    return {}


def _between(ranked: Indices, low: float, high: float) -> Indices:
    """Pick pixels from between two quantiles of a ranking; at least one."""
    first = int(low * len(ranked))
    return _thinned(ranked[first : max(first + 1, int(high * len(ranked)))], AVERAGED_PIXELS)


def _thinned(items: Indices, most: int) -> Indices:
    """Pick at most `most` of the items, at even steps."""
    return items[np.linspace(0, len(items) - 1, min(most, len(items))).astype(np.intp)]
