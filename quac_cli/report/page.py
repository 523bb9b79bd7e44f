"""The page: gathers the parts and fills the template."""

from __future__ import annotations

from collections.abc import Sequence

from quac_cli.formats.cube import Metadata
from quac_cli.model.figures import MEANINGS, bound_in_words
from quac_cli.model.geometry import LIMITS
from quac_cli.pipeline.heap import release_freed_memory
from quac_cli.pipeline.result import Result
from quac_cli.report import maps, plots, surfaces, ties
from quac_cli.report.chart import Axis
from quac_cli.report.pictures import GAMMA, Frame, compare
from quac_cli.report.templates import filled
from quac_cli.report.view import View


def fill_page(result: Result) -> str:
    """The HTML of a correction that was estimated with a report in mind. It reads no pixels."""
    if result.diagnostics is None:
        raise ValueError("This correction was not estimated with the report option, so there is nothing to show.")
    release_freed_memory()
    view = View(result.table, result.diagnostics)
    frame, axis, typical = (
        Frame.of(view.found.inputs[0]),
        Axis.of(view.table.bands, view.table.good),
        surfaces.typical_surfaces(view),
    )
    names = [surface.name for surface in typical]
    return filled(
        "page.html.j2",
        correction=result,
        bound=bound_in_words(result.error_bound or 0),
        names=_names(view.found.inputs),
        facts=_facts(view),
        geometry=_geometry(view),
        meaning=MEANINGS[result.verdict or ""],
        warnings=[warning for warning in result.warnings if warning not in result.reasons],
        notes=_other_notes(result),
        has_toa=view.found.toa is not None,
        is_inferred=view.found.toa_is_inferred,
        frame=frame,
        gamma=GAMMA,
        pictured=view.found.valid.any(),
        has_fill=not view.found.valid.all(),
        comparison=compare(view, frame),
        legend={name: plots.SURFACE_COLOURS[name] for name in names},
        absent=[name.lower() for name in (surfaces.VEGETATION, surfaces.BARE, surfaces.WATER) if name not in names],
        spectra=plots.surface_plots(view, axis, typical),
        reference_plots=ties.reference_plots(result.reference),
        target_plots=ties.target_plots(result.targets, axis),
        steps=plots.step_plots(view, axis),
        has_gaps=len(axis.runs) > 1,
        removals=maps.removals(view, frame),
        filtered=view.found.filtered,
        places=maps.endmember_places(view, frame),
        haze=maps.haze_picture(view, frame),
        vapour=maps.vapour_picture(view, frame),
        shade=maps.shade_picture(view, frame),
        bits=maps.quality_layers(result.quality, frame),
    )


def _names(inputs: Sequence[Metadata]) -> list[str]:
    """Without their folders, unless that would make two alike."""
    names = [meta.path.name or meta.path.resolve().name for meta in inputs]
    return names if len(set(names)) == len(names) else [str(meta.path) for meta in inputs]


def _facts(view: View) -> list[str]:
    meta, nm = view.found.inputs[0], view.table.bands.centres[view.ascending]
    span = f"{nm[0]:.0f}–{nm[-1]:.0f}" if len(nm) > 1 else f"{nm[0]:.0f}"
    return [f"{meta.samples} × {meta.lines} pixels", f"{len(nm)} of {meta.count} bands corrected", f"{span} nm"]


def _other_notes(result: Result) -> list[str]:
    """Without the first, which says why the sensor was chosen and stands beside its name."""
    return [note for note in result.notes[1:] if note not in (*result.reasons, *result.warnings)]


def _geometry(view: View) -> dict[str, str]:
    meta, used = view.found.inputs[0], view.found.sun_elevation
    acquired = f"{meta.time:%Y-%m-%d %H:%M} UTC" if meta.time else str(meta.date or "unknown")
    guessed = f"{used:.0f}°, guessed from the pixels" if used else "unknown"
    rows = {"Acquired": acquired, "Sun elevation": f"{meta.sun_elevation:.1f}°" if meta.sun_elevation else guessed}
    for name, value in meta.geometry._asdict().items():
        _, _, unit = LIMITS[name]
        shown = "unknown" if value is None else f"{value:.1f}°" if unit == "degrees" else f"{value:.0f} m"
        rows[name.replace("_", " ").capitalize()] = shown
    return rows
