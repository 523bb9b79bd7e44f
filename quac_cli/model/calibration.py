"""What stored values mean."""

from __future__ import annotations

from dataclasses import dataclass

from quac_cli.model.arrays import Array, Floats


@dataclass(frozen=True, eq=False)
class Calibration:
    """Value = stored × scale + offset, per band, in `units` (one of `choices.UNITS`; None when not stated)."""

    scale: Floats
    offset: Floats
    units: str | None = None

    def __getitem__(self, kept: Array) -> Calibration:
        return Calibration(self.scale[kept], self.offset[kept], self.units)
