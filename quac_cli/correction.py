"""The result of an estimate. The summary, the JSON, the table and the report are all views of it."""

from __future__ import annotations

from dataclasses import dataclass, field

from quac_cli.arrays import Flags, Floats
from quac_cli.gain_offset import GainOffset


@dataclass(frozen=True, eq=False)
class Correction:
    """One gain and one offset per band: reflectance (0–1) = gain × (stored value − offset)."""

    _table: GainOffset = field(repr=False)
    sensor: str | None = None
    method: str | None = None
    verdict: str | None = None
    reasons: tuple[str, ...] = ()
    level: str | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def wavelengths_nm(self) -> Floats:
        return self._table.bands.centres

    @property
    def gain(self) -> Floats:
        return self._table.gain

    @property
    def offset(self) -> Floats:
        return self._table.offset

    @property
    def good(self) -> Flags:
        """The bands that could be corrected; the others come out as 0."""
        return self._table.good
