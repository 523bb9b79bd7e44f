"""Targets of known reflectance, and how well a result agrees with its targets or its reference."""

from __future__ import annotations

from enum import Enum, auto
from pathlib import Path
from typing import Any, NamedTuple

from quac_cli.model.arrays import Floats, Mask

# What a target's place may be given in, beside a named coordinate system.
PIXELS = "pixels"  # row and column
IMAGE_SYSTEM = "image"  # x and y in the scene's own system


class Ground(Enum):
    """A kind of ground that a scene shares with its reference."""

    DARK = auto()  # water, and deep shadow
    BARE = auto()
    PLANTS = auto()


class ReferenceFit(NamedTuple):
    """How well a result agrees with the reference image that it was adjusted to.

    A cell is a pixel of the coarser image, or a few. The figures for each band are of the cells that agree.
    """

    name: str
    nm: Floats  # of the common bands
    cells: int
    agreeing_share: float
    shift: float  # between the two images, in cells
    rmse: Floats
    r2: Floats
    result: Floats  # (some cells, common bands): the adjusted reflectance, for a plot
    reference: Floats
    agrees: Mask
    unmatched: int  # scenes of a set that overlap it, and do not show the same ground
    changed: tuple[Ground, ...]  # between the two images
    is_followed: bool

    def figures(self) -> dict[str, Any]:
        """Return the figures as the JSON has them."""
        rows = zip(self.nm.round(1).tolist(), self.rmse.tolist(), self.r2.tolist(), strict=True)
        bands = [{"wavelength_nm": nm, "rmse": rmse, "r2": r2} for nm, rmse, r2 in rows]
        return {"cells": self.cells, "agreeing_share": self.agreeing_share, "shift": self.shift, "bands": bands}


class Problem(Enum):
    """What is wrong with a target. The values are words of the JSON."""

    OUTSIDE = "outside"
    NO_DATA = "no-data"
    NO_BANDS = "no-bands"
    SATURATED = "saturated"
    MIXED = "mixed"
    TOO_DARK = "shaded"
    DISAGREES = "misplaced"
    CONFLICTS = "conflicting"


class TargetFit(NamedTuple):
    """How well a result agrees with one target."""

    name: str
    used: bool
    problem: Problem | None
    known: Floats  # its reflectance in the good bands, with NaN where its spectrum has none
    result: Floats | None = None  # the adjusted reflectance of its pixels
    residual: float | None = None  # Σ |result − known| / Σ known

    def figures(self) -> dict[str, Any]:
        """Return the figures as the JSON has them."""
        problem = self.problem.value if self.problem else None
        return {"name": self.name, "used": self.used, "problem": problem, "residual": self.residual}


class TargetsFit(NamedTuple):
    """How well a result agrees with each of its targets."""

    good: Mask  # which of the scene's bands the spectra are in
    targets: tuple[TargetFit, ...]

    @property
    def used(self) -> int:
        """The number of targets that the line went through."""
        return sum(one.used for one in self.targets)


class Spectrum(NamedTuple):
    """A target's measured reflectance, and the files that it was read from."""

    nm: Floats  # ascending
    reflectance: Floats
    files: tuple[Path, ...]


class Target(NamedTuple):
    """A patch of ground whose reflectance the user knows, and where it lies."""

    name: str
    reflectance: float | Spectrum
    system: str  # PIXELS, IMAGE_SYSTEM, or a coordinate system that GDAL knows
    centre: tuple[float, float] | None = None  # of a square
    size: int = 1  # its side, in pixels
    polygons: tuple[tuple[Floats, ...], ...] = ()  # in place of the square: each is its rings, as (points, 2)
