"""The functions of the Python API. Keyword arguments are the command line's flags."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from quac_cli.correction import Correction
from quac_cli.formats.memory import ArrayCube
from quac_cli.options import Options
from quac_cli.pipeline import run
from quac_cli.pipeline.blocks import Progress, no_progress

_Path = str | os.PathLike[str]


class _Values(TypedDict, total=False):
    sensor: str | Path | None
    units: str | None
    src_scale: float | Sequence[float] | None
    src_offset: float | Sequence[float] | None
    sun_elevation: float | None
    src_nodata: float | None
    threads: int | None
    overwrite: bool


class _Estimate(_Values, total=False):
    method: str
    haze: str
    haze_tile: int | None
    library: str | Path | None
    mask: str | Path | None
    strict: bool
    report: str | Path | None


class _File(_Values, total=False):
    wavelengths: str | Path | Sequence[float] | None
    resolution: int | None


class _Fit(_Estimate, _File, total=False):
    pass


class _Apply(_File, total=False):
    dtype: str
    creation_options: Mapping[str, str]


class _Correct(_Fit, _Apply, total=False):
    pass


def correct(
    source: _Path, target: _Path, *, progress: Progress = no_progress, **options: Unpack[_Correct]
) -> Correction:
    """`quac correct`: write the reflectance of `source` to `target`, and the gain and offset table beside it."""
    return run.correct_file(Path(source), Path(target), Options(**options), progress)


def fit(
    pixels: ArrayLike, wavelengths: ArrayLike, *, fwhm: ArrayLike | None = None, **options: Unpack[_Estimate]
) -> Correction:
    """Estimate a correction from an array (rows, columns, bands), which may be masked or memory-mapped.

    `wavelengths` and `fwhm` are in nm, or in micrometres if all wavelengths are below 100.
    """
    cube = ArrayCube(pixels, np.asarray(wavelengths, float), None if fwhm is None else np.asarray(fwhm, float))
    return run.fit_files([cube], None, Options(**options))


def fit_files(
    sources: _Path | Sequence[_Path],
    table: _Path | None = None,
    *,
    progress: Progress = no_progress,
    **options: Unpack[_Fit],
) -> Correction:
    """`quac fit`: one estimate from one or several files, written to `table` if that is given."""
    paths = [Path(sources)] if isinstance(sources, str | os.PathLike) else [Path(source) for source in sources]
    return run.fit_files(paths, None if table is None else Path(table), Options(**options), progress)


def apply_file(
    source: _Path,
    correction: Correction | _Path,
    target: _Path,
    *,
    progress: Progress = no_progress,
    **options: Unpack[_Apply],
) -> Correction:
    """`quac apply`: correct a file by a correction or a saved table. Returns the correction as it was applied."""
    table = correction if isinstance(correction, Correction) else Path(correction)
    return run.apply_file(Path(source), table, Path(target), Options(**options), progress)
