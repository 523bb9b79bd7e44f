"""What a run comes to. The summary, the JSON, the table and the report are all views of it."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, NamedTuple

from quac_cli.model.calibration import Calibration
from quac_cli.model.findings import AtmosphereFound
from quac_cli.model.gain_offset import GainOffset
from quac_cli.model.geometry import Geometry

if TYPE_CHECKING:
    from quac_cli.model.quality import Quality
    from quac_cli.model.ties import ReferenceFit, TargetsFit
    from quac_cli.pipeline.diagnostics import Diagnostics
    from quac_cli.pipeline.record import Record


class CalibrationUsed(NamedTuple):
    source: str  # declared, inferred or none
    values: Calibration | None = None  # of the stored values


class Result(NamedTuple):
    """Where a stored table was applied, nothing was estimated: there is no method or verdict."""

    table: GainOffset
    sensor: str | None = None
    method: str | None = None
    verdict: str | None = None
    error_bound: float | None = None
    reasons: tuple[str, ...] = ()
    reason_codes: tuple[str, ...] = ()
    level: str | None = None
    notes: tuple[str, ...] = ()
    details: frozenset[str] = frozenset()  # the notes that a short summary leaves out
    warnings: tuple[str, ...] = ()
    calibration: CalibrationUsed | None = None
    geometry: Geometry | None = None
    atmosphere: AtmosphereFound | None = None
    negative_share: float | None = None
    reference: ReferenceFit | None = None
    targets: TargetsFit | None = None
    quality: Quality | None = None
    diagnostics: Diagnostics | None = None  # only where a report is asked for
    record: Record | None = None  # likewise
    outputs: Mapping[str, Path] = MappingProxyType({})  # the files written, by their JSON key
