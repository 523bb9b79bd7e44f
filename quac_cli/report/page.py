"""The page: gathers the parts and fills the template."""

from __future__ import annotations

from collections.abc import Sequence

from quac_cli.formats.metadata import Metadata
from quac_cli.machine import release_freed_memory
from quac_cli.messages import VERDICT_MEANINGS, bound_in_words
from quac_cli.model.geometry import LIMITS
from quac_cli.pipeline.diagnostics import Diagnostics
from quac_cli.pipeline.record import Record
from quac_cli.pipeline.result import Assessment, Result
from quac_cli.report import known_reflectance, maps, plots
from quac_cli.report.chart import Axis
from quac_cli.report.html import fill_template
from quac_cli.report.pictures import GAMMA, PictureLayout, before_and_after
from quac_cli.report.view import View


def fill_page(result: Result, diagnostics: Diagnostics, record: Record) -> str:
    """Return the HTML of a correction that was estimated with a report in mind."""
    assert result.assessment is not None
    release_freed_memory()
    view = View(result.table, diagnostics)
    frame = PictureLayout.of(view.found.inputs[0])
    axis = Axis.of(view.table.bands, view.table.good)
    typical = plots.typical_surfaces(view)
    names = [surface.name for surface in typical]
    return fill_template(
        "page.html.j2",
        **_in_words(result, result.assessment),
        run=record,
        names=_names(view.found.inputs),
        facts=_facts(view),
        geometry=_geometry(view),
        has_toa=view.found.toa is not None,
        is_inferred=view.found.toa_is_inferred,
        frame=frame,
        gamma=GAMMA,
        pictured=view.found.valid.any(),
        has_fill=not view.found.valid.all(),
        comparison=before_and_after(view, frame),
        legend={name: plots.SURFACE_COLOURS[name] for name in names},
        absent=[name.lower() for name in (plots.VEGETATION, plots.BARE, plots.WATER) if name not in names],
        spectra=plots.surface_plots(view, axis, typical),
        reference_plots=known_reflectance.reference_plots(result.assessment.reference),
        target_plots=known_reflectance.target_plots(result.assessment.targets, axis),
        steps=plots.step_plots(view, axis),
        has_gaps=len(axis.runs) > 1,
        removals=maps.removals(view, frame),
        filtered=view.found.filtered,
        places=maps.endmember_places(view, frame),
        effects=maps.effect_pictures(view, frame),
        bits=maps.quality_layers(result.quality, frame),
    )


def _in_words(result: Result, found: Assessment) -> dict[str, object]:
    """Return the verdict and the messages, with no sentence twice."""
    reasons = [reason.text for reason in found.reasons]
    return {
        "correction": found,
        "meaning": VERDICT_MEANINGS[found.verdict],
        "bound": bound_in_words(found.error_bound),
        "sensor": result.sensor,
        "sensor_reason": result.messages.sensor_reason,
        "warnings": [warning.text for warning in result.messages.warnings if warning.text not in reasons],
        "notes": result.messages.other_notes(found.reasons),
    }


def _names(inputs: Sequence[Metadata]) -> list[str]:
    """Name the inputs without their folders, unless that would make two alike."""
    names = [meta.path.name or meta.path.resolve().name for meta in inputs]
    return names if len(set(names)) == len(names) else [str(meta.path) for meta in inputs]


def _facts(view: View) -> list[str]:
    """Return the image's size and bands, for the page's heading."""
    meta, nm = view.found.inputs[0], view.table.bands.centres[view.ascending]
    span = f"{nm[0]:.0f}–{nm[-1]:.0f}" if len(nm) > 1 else f"{nm[0]:.0f}"
    return [f"{meta.samples} × {meta.lines} pixels", f"{len(nm)} of {meta.count} bands corrected", f"{span} nm"]


def _geometry(view: View) -> dict[str, str]:
    """Return the rows of the table of time and geometry."""
    meta, used = view.found.inputs[0], view.found.sun_elevation
    acquired = f"{meta.time:%Y-%m-%d %H:%M} UTC" if meta.time else str(meta.date or "unknown")
    guessed = f"{used:.0f}°, guessed from the pixels" if used else "unknown"
    rows = {"Acquired": acquired, "Sun elevation": f"{meta.sun_elevation:.1f}°" if meta.sun_elevation else guessed}
    for name, value in meta.geometry._asdict().items():
        _, _, unit = LIMITS[name]
        shown = "unknown" if value is None else f"{value:.1f}°" if unit == "degrees" else f"{value:.0f} m"
        rows[name.replace("_", " ").capitalize()] = shown
    return rows
