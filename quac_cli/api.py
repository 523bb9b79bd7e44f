"""The functions of the Python API. Keyword arguments are the command line's flags."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypedDict, Unpack

from numpy.typing import ArrayLike

from quac_cli.correction import Correction
from quac_cli.errors import InputError
from quac_cli.formats.memory import image_cube, mask_cube
from quac_cli.model.options import Options
from quac_cli.pipeline import run
from quac_cli.pipeline.blocks import Progress, no_progress

_Path = str | os.PathLike[str]


class _Values(TypedDict, total=False):
    sensor: _Path | None
    units: str | None
    src_scale: ArrayLike | None
    src_offset: ArrayLike | None
    sun_elevation: float | None
    src_nodata: float | None
    threads: int | None
    overwrite: bool


class _Estimate(_Values, total=False):
    method: str
    haze: str
    haze_tile: int | None
    library: _Path | None
    strict: bool
    report: _Path | None


class _File(_Values, total=False):
    wavelengths: _Path | ArrayLike | None
    resolution: int | None


class _Fit(_Estimate, _File, total=False):
    mask: _Path | None


class _Apply(_File, total=False):
    dtype: str
    creation_options: Mapping[str, str | int]


class _Correct(_Fit, _Apply, total=False):
    pass


def correct(
    source: _Path, target: _Path, *, progress: Progress | None = None, **options: Unpack[_Correct]
) -> Correction:
    """`quac correct`: write the reflectance of `source` to `target`, and the gain and offset table beside it."""
    settings = _options("correct", _Correct, options)
    return run.correct_file(Path(source), Path(target), settings, progress or no_progress)


def fit(
    pixels: ArrayLike,
    wavelengths: ArrayLike | None = None,
    *,
    fwhm: ArrayLike | None = None,
    mask: ArrayLike | _Path | None = None,
    progress: Progress | None = None,
    **options: Unpack[_Estimate],
) -> Correction:
    """Estimate a correction from an array (rows, columns, bands), which may be masked or memory-mapped.

    `wavelengths` and `fwhm` are in nm or µm; `sensor` can supply them. Only the pixels where `mask` (rows, columns)
    is true take part in the estimate.
    """
    if isinstance(pixels, str | os.PathLike):
        raise TypeError("fit() takes an array; fit_files() takes files.")
    settings, cube, allowed = _options("fit", _Estimate, options), image_cube(pixels, wavelengths, fwhm), None
    if isinstance(mask, str | os.PathLike):
        settings = replace(settings, mask=Path(mask))
    elif mask is not None:
        allowed = mask_cube(mask, cube.meta)
    return run.fit_files([cube], None, settings, progress or no_progress, allowed)


def fit_files(
    sources: _Path | Iterable[_Path],
    table: _Path | None = None,
    *,
    progress: Progress | None = None,
    **options: Unpack[_Fit],
) -> Correction:
    """`quac fit`: one estimate from one or several files, written to `table` if that is given."""
    paths = [Path(sources)] if isinstance(sources, str | os.PathLike) else [Path(source) for source in sources]
    settings = _options("fit_files", _Fit, options)
    return run.fit_files(paths, None if table is None else Path(table), settings, progress or no_progress)


def apply_file(
    source: _Path,
    correction: Correction | _Path,
    target: _Path,
    *,
    progress: Progress | None = None,
    **options: Unpack[_Apply],
) -> Correction:
    """`quac apply`: correct a file by a correction or a saved table. Returns the correction as it was applied."""
    table = correction if isinstance(correction, Correction) else Path(correction)
    settings = _options("apply_file", _Apply, options)
    return run.apply_file(Path(source), table, Path(target), settings, progress or no_progress)


def _options(function: str, keywords: type, given: Mapping[str, Any]) -> Options:
    """A keyword that would have no effect is refused like one that is misspelt."""
    if unknown := [name for name in given if name not in keywords.__annotations__]:
        known = ", ".join(sorted(keywords.__annotations__))
        raise TypeError(f"{function}() has no keyword {unknown[0]!r}. Its options are {known}.")
    values: dict[str, Any] = {name: Path(one) if isinstance(one, os.PathLike) else one for name, one in given.items()}
    for name in ("sensor", "library", "mask", "report"):
        if not isinstance(values.get(name), str | Path | None):
            raise InputError(f"{function}() takes a path for {name}, not {type(values[name]).__name__}.")
    values["creation_options"] = {key: str(value) for key, value in (values.get("creation_options") or {}).items()}
    return Options(**values)
