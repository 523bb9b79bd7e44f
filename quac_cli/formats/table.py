"""The gain and offset table. A stored format: columns are read by name, and may be added but never changed."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from quac_cli.arrays import Floats
from quac_cli.gain_offset import DIGITS, GainOffset


def table_path(output: Path) -> Path:
    return output.with_name(f"{output.stem}_gain_offset.csv")


def write_table(path: Path, table: GainOffset) -> None:
    count = len(table.bands)
    columns = {
        "band": _cells(np.arange(1.0, count + 1)),
        "wavelength_nm": _cells(table.bands.centres),
        "fwhm_nm": [""] * count if table.bands.fwhm is None else _cells(table.bands.fwhm),
        "gain": _cells(table.gain),
        "offset": _cells(table.offset),
        "good": _cells(table.good.astype(float)),
    }
    if table.calibration:
        columns["src_scale"] = _cells(table.calibration.scale)
        columns["src_offset"] = _cells(table.calibration.offset)
        columns["src_units"] = [table.calibration.units or ""] * count
    if table.sun_elevation is not None:
        columns["sun_elevation"] = _cells(np.full(count, table.sun_elevation))
    rows = [columns, *zip(*columns.values(), strict=True)]
    path.write_text("".join(",".join(row) + "\n" for row in rows), encoding="ascii", newline="")


def _cells(values: Floats) -> list[str]:
    return [f"{value + 0.0:.{DIGITS}g}" if math.isfinite(value) else "" for value in values.tolist()]
