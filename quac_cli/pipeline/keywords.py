"""The keywords that each function of the Python API takes, and the `Options` that they come to."""

from __future__ import annotations

import datetime
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from quac_cli.errors import InputError
from quac_cli.formats.memory import numeric
from quac_cli.model.options import Options
from quac_cli.model.source import as_source

AnyPath = str | os.PathLike[str]


class ValuesKeywords(TypedDict, total=False):
    sensor: AnyPath | None
    units: str | None
    src_scale: AnyPath | ArrayLike | None
    src_offset: AnyPath | ArrayLike | None
    sun_elevation: float | None
    time: str | datetime.date | None
    src_nodata: float | None
    threads: int | None
    overwrite: bool


class EstimateKeywords(ValuesKeywords, total=False):
    sun_azimuth: float | None
    view_zenith: float | None
    view_azimuth: float | None
    ground_elevation: float | None
    sensor_altitude: float | None
    method: str
    haze: str
    haze_tile: int | None
    water_vapour: str
    water_vapor: str
    shadows: str
    quality: AnyPath | None
    library: AnyPath | None
    targets: AnyPath | None
    strict: bool
    report: AnyPath | None


class FileKeywords(ValuesKeywords, total=False):
    wavelengths: AnyPath | ArrayLike | None
    resolution: int | None
    variable: str | None
    grid: str


class FitKeywords(EstimateKeywords, FileKeywords, total=False):
    mask: AnyPath | None
    reference: AnyPath | None
    reference_bands: AnyPath | ArrayLike | None


class ApplyKeywords(FileKeywords, total=False):
    dtype: str | type[np.int16 | np.float32] | np.dtype[Any]
    cog: bool
    bounds: Sequence[float] | None
    creation_options: Mapping[str, str | int]


class CorrectKeywords(FitKeywords, ApplyKeywords, total=False):
    pass


class CompareKeywords(TypedDict, total=False):
    resolution: int | None
    report: AnyPath | None
    threads: int | None
    overwrite: bool


def options_of(function: str, keywords: type, given: Mapping[str, Any]) -> Options:
    """A keyword that would have no effect is refused like one that is misspelt."""
    if unknown := [name for name in given if name not in keywords.__annotations__]:
        known = ", ".join(sorted(keywords.__annotations__))
        raise TypeError(f"{function}() has no keyword {unknown[0]!r}. Its options are {known}.")
    values: dict[str, Any] = {
        name: as_source(one) if isinstance(one, os.PathLike) else one for name, one in given.items()
    }
    for name in ("sensor", "library", "mask", "reference", "targets", "report", "quality"):
        if not isinstance(values.get(name), str | Path | None):
            raise InputError(f"{function}() takes a path for {name}, not {type(values[name]).__name__}.")
    if values.get("reference"):
        values["reference"] = as_source(values["reference"])  # a URL is then shown without its secrets
    if "water_vapor" in values and values.setdefault("water_vapour", other := values.pop("water_vapor")) != other:
        raise TypeError(f"{function}() got water_vapour and water_vapor, which are one option. Give one of them.")
    if isinstance(dtype := values.get("dtype"), type | np.dtype):
        values["dtype"] = dtype.name if isinstance(dtype, np.dtype) else dtype.__name__
    if values.get("bounds") is not None:
        values["bounds"] = tuple(numeric(values["bounds"], "bounds").astype(float).ravel().tolist())
    values["creation_options"] = {key: str(value) for key, value in (values.get("creation_options") or {}).items()}
    return Options(**values)
