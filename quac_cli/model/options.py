"""Everything that a run can be told. The fields are the command line's flags."""

from __future__ import annotations

import datetime
import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from quac_cli.errors import InputError
from quac_cli.model import choices
from quac_cli.model.geometry import LIMITS, Geometry, is_possible, normal

SMALLEST_HAZE_TILE = 4
YEARS = range(1900, 2200)
LOWEST_SUN = 2  # degrees: it also catches an angle in radians


@dataclass(frozen=True, kw_only=True)
class Options:
    sensor: str | Path | None = None
    wavelengths: str | Path | Sequence[float] | None = None
    method: str = "refined"
    units: str | None = None
    src_scale: str | Path | float | Sequence[float] | None = None
    src_offset: str | Path | float | Sequence[float] | None = None
    sun_elevation: float | None = None
    time: str | datetime.date | None = None
    sun_azimuth: float | None = None
    view_zenith: float | None = None
    view_azimuth: float | None = None
    ground_elevation: float | None = None
    sensor_altitude: float | None = None
    haze: str = "uniform"
    haze_tile: int | None = None
    water_vapour: str = "uniform"
    shadows: str = "keep"
    library: str | Path | None = None
    mask: str | Path | None = None
    reference: str | Path | None = None
    reference_bands: str | Path | Sequence[float] | None = None
    targets: str | Path | None = None
    src_nodata: float | None = None
    resolution: int | None = None
    variable: str | None = None
    grid: str = "map"
    strict: bool = False
    threads: int | None = None
    dtype: str = "int16"
    creation_options: Mapping[str, str] = field(default_factory=dict)
    cog: bool = False
    bounds: tuple[float, ...] | None = None
    report: str | Path | None = None
    quality: str | Path | None = None
    overwrite: bool = False

    def __post_init__(self) -> None:
        _check_choice("method", self.method, choices.METHODS)
        _check_choice("units", self.units, (None, *choices.UNITS))
        _check_choice("haze", self.haze, choices.HAZE_MODES)
        _check_choice("water_vapour", self.water_vapour, choices.VAPOUR_MODES)
        _check_choice("shadows", self.shadows, choices.SHADOW_MODES)
        _check_choice("grid", self.grid, choices.GRIDS)
        _check_bounds(self.bounds)
        _check_choice("dtype", self.dtype, choices.DTYPES)
        _check_choice("resolution", self.resolution, (None, *choices.RESOLUTIONS))
        if self.sun_elevation is not None and not LOWEST_SUN <= self.sun_elevation <= 90:
            raise InputError(
                f"The sun elevation must be in degrees, from {LOWEST_SUN} to 90, not {self.sun_elevation}."
            )
        _read_time(self.time)
        for name in Geometry._fields:
            _check_geometry(name, getattr(self, name))
        if self.threads is not None and self.threads < 1:
            raise InputError(f"The number of threads must be at least 1, not {self.threads}.")
        if self.haze_tile is not None and self.haze != "variable":
            raise InputError("--haze-tile has no effect without --haze variable.")
        if self.haze_tile is not None and self.haze_tile < SMALLEST_HAZE_TILE:
            raise InputError(f"A haze tile must be at least {SMALLEST_HAZE_TILE} pixels, not {self.haze_tile}.")
        self._check_anchors()

    def _check_anchors(self) -> None:
        if self.reference_bands is not None and not self.reference:
            raise InputError("--reference-bands has no effect without --reference.")
        if self.method == "published" and (self.reference or self.targets):
            raise InputError(
                f"--method published follows the papers, which use the scene alone, so it cannot take "
                f"{'--reference' if self.reference else '--targets'}. Leave out one of the two."
            )

    @property
    def effects(self) -> dict[str, str]:
        """Those that are to be taken out, each with the flag that asks for it."""
        asked = {
            "haze": self.haze == "variable" and "--haze variable",
            "vapour": self.water_vapour == "variable" and "--water-vapour variable",
            "shadows": self.shadows == "correct" and "--shadows correct",
        }
        return {name: flag for name, flag in asked.items() if flag}

    @property
    def goes_by_place(self) -> bool:
        """Whether the estimate needs the grid of the output, where a product has two."""
        return bool(self.effects or self.quality or self.mask or self.reference or self.targets)

    @property
    def geometry(self) -> Geometry:
        given = {name: getattr(self, name) for name in Geometry._fields}
        return Geometry(**{name: normal(name, value) for name, value in given.items() if value is not None})

    @property
    def moment(self) -> tuple[datetime.date | None, datetime.datetime | None]:
        """The date, and the time where that is given too; both in UTC."""
        return _read_time(self.time)

    @property
    def thread_count(self) -> int:
        return self.threads or min(available_cores(), 8)  # more only wait for the disk, and each holds a block


def available_cores() -> int:
    """The cores that this process may use, which a batch scheduler or a container can limit."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return min(cores, math.ceil(int(quota) / int(period)))
    except (OSError, ValueError):  # no control group, or no quota
        return cores


def _read_time(given: object) -> tuple[datetime.date | None, datetime.datetime | None]:
    if given is None:
        return None, None
    text = str(given).strip().upper()
    try:
        time = datetime.datetime.fromisoformat(text)
    except ValueError:
        time = None
    if time is None or time.year not in YEARS or not re.fullmatch(r"\d{4}-?\d\d-?\d\d([T ].+)?", text):
        raise InputError(
            f"--time must be a date as in 2020-07-14, or a time in UTC as in 2020-07-14T10:30:00, not {str(given)!r}."
        )
    if len(text) <= len("2020-07-14"):
        return time.date(), None
    time = time.astimezone(datetime.UTC) if time.tzinfo else time.replace(tzinfo=datetime.UTC)
    return time.date(), time


def _check_geometry(name: str, value: float | None) -> None:
    if value is not None and not is_possible(name, value):
        low, high, unit = LIMITS[name]
        raise InputError(f"The {name.replace('_', ' ')} must be in {unit}, from {low} to {high}, not {value!r}.")


def _check_bounds(bounds: tuple[float, ...] | None) -> None:
    if bounds is not None and not (
        len(bounds) == 4 and all(map(math.isfinite, bounds)) and bounds[0] < bounds[2] and bounds[1] < bounds[3]
    ):
        raise InputError(
            f"--bounds takes west, south, east and north, with west < east and south < north, not {bounds}."
        )


def _check_choice(name: str, value: object, allowed: Sequence[object]) -> None:
    if value not in allowed:
        listed = ", ".join(str(choice) for choice in allowed if choice is not None)
        raise InputError(f"{name} must be one of {listed}, not {value!r}.")
