"""What a run comes to. The summary, the JSON, the API's `Correction` and the report are all views of it."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from quac_cli.model.calibration import Calibration
from quac_cli.model.findings import AtmosphereFound
from quac_cli.model.gain_offset import GainOffset
from quac_cli.model.geometry import Geometry
from quac_cli.model.message import Message, Messages

if TYPE_CHECKING:
    from quac_cli.model.empirical_line import ReferenceFit, TargetsFit
    from quac_cli.model.quality import Quality


class CalibrationUsed(NamedTuple):
    """What the stored values were taken to be."""

    source: str  # declared, inferred or none
    values: Calibration | None = None

    def figures(self) -> dict[str, Any]:
        """Return it as the JSON has it."""
        values = self.values
        return {
            "source": self.source,
            "units": values.units if values else None,
            "src_scale": values.scale.tolist() if values else None,
            "src_offset": values.offset.tolist() if values else None,
        }


class Assessment(NamedTuple):
    """How an estimate came about, and how far it can be trusted."""

    method: str
    verdict: str
    error_bound: float
    reasons: tuple[Message, ...]  # the gravest first
    level: Message  # what set the absolute scale
    calibration: CalibrationUsed
    geometry: Geometry
    atmosphere: AtmosphereFound | None
    negative_share: float
    reference: ReferenceFit | None
    targets: TargetsFit | None
    wavelength_shift: float | None  # nm

    def figures(self, sun_elevation: float | None) -> dict[str, Any]:
        """Return the JSON's keys that only an estimate fills."""
        return {
            "method": self.method,
            "verdict": self.verdict,
            "error_bound": self.error_bound,
            "level": self.level.text,
            "calibration": self.calibration.figures(),
            "geometry": {"sun_elevation": sun_elevation, **self.geometry._asdict()},
            "atmosphere": self.atmosphere._asdict() if self.atmosphere else dict.fromkeys(AtmosphereFound._fields),
            "wavelength_shift_nm": self.wavelength_shift,
            "reference": self.reference.figures() if self.reference else None,
            "targets": [target.figures() for target in self.targets.targets] if self.targets else None,
            "negative_share": self.negative_share,
        }


class Result(NamedTuple):
    """A correction, and all that its run had to say."""

    table: GainOffset
    sensor: str | None
    assessment: Assessment | None  # None where a stored table was applied
    messages: Messages
    outputs: Mapping[str, Path]  # the files written, by their JSON key
    quality: Quality | None = None

    @property
    def reasons(self) -> tuple[Message, ...]:
        """The reasons for the verdict."""
        return self.assessment.reasons if self.assessment else ()

    def figures(self) -> dict[str, Any]:
        """Return the JSON's keys, but for the outputs' paths."""
        found = self.assessment.figures(self.table.sun_elevation) if self.assessment else {}
        return {
            "sensor": self.sensor,
            **{key: found.get(key) for key in ("method", "verdict", "error_bound")},
            "reasons": tuple(reason.text for reason in self.reasons),
            "reason_codes": tuple(reason.code for reason in self.reasons),
            "level": found.get("level"),
            **self.messages.figures(),
            **{key: found.get(key) for key in ("calibration", "geometry", "atmosphere", "wavelength_shift_nm")},
            **{key: found.get(key) for key in ("reference", "targets")},
            "quality_shares": dict(self.quality.shares) if self.quality else None,
            "negative_share": found.get("negative_share"),
            "bad_bands": [band for band, good in enumerate(self.table.good, 1) if not good],
        }
