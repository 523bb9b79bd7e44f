"""`quac info`: what quac makes of a file, without reading its pixels."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np

from quac_cli.acquisition.scene import describe, usable_bands
from quac_cli.formats.metadata.times import write_time
from quac_cli.formats.registry import open_cube
from quac_cli.model.arrays import Floats
from quac_cli.model.message import Messages
from quac_cli.options import Options


def file_info(source: Path, options: Options) -> dict[str, Any]:
    """Describe a file in values that JSON can hold, with None for what is unknown."""
    with open_cube(source, options, for_pixels=False) as cube:
        meta, profile, messages = describe(cube.meta, options)
    calibration, nodata = meta.calibration, meta.nodata
    return {
        "path": str(source),
        "format": meta.format,
        "samples": meta.samples,
        "lines": meta.lines,
        "bands": meta.count,
        "dtype": meta.dtype.name,
        "interleave": meta.interleave,
        "wavelengths_nm": _listed(meta.wavelengths),
        "fwhm_nm": _listed(meta.fwhm),
        "band_names": meta.band_names,
        "bad_bands": None if meta.wavelengths is None else (np.flatnonzero(~usable_bands(meta)) + 1).tolist(),
        "sensor": profile.name if profile else None,
        "units": calibration.units if calibration else None,
        "src_scale": _listed(calibration.scale) if calibration else None,
        "src_offset": _listed(calibration.offset) if calibration else None,
        "sun_elevation": meta.sun_elevation,
        **meta.geometry._asdict(),
        "date": meta.date.isoformat() if meta.date else None,
        "time": write_time(meta.time) if meta.time else None,
        "nodata": nodata if nodata is None or math.isfinite(nodata) else str(nodata),
        "pixel_size_m": meta.pixel_size,
        **Messages(messages).figures(),
    }


def _listed(values: Floats | None) -> list[float | None] | None:
    if values is None:
        return None
    return [float(f"{value:.12g}") if math.isfinite(value) else None for value in values.tolist()]
