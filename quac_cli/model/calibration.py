"""The radiometric calibration: what an image's stored values mean."""

from __future__ import annotations

from dataclasses import dataclass

from quac_cli.model.arrays import Array, Floats


@dataclass(frozen=True, eq=False)
class Calibration:
    """The scale and offset of each band: value = stored × scale + offset."""

    scale: Floats
    offset: Floats
    units: str | None = None  # of the value: one of `choices.UNITS`, or None where it is not stated

    def __getitem__(self, kept: Array) -> Calibration:
        """Return the calibration of the bands that a mask or an array of indices selects."""
        return Calibration(self.scale[kept], self.offset[kept], self.units)
