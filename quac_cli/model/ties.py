"""How well a result agrees with the reference or the targets that it was tied to."""

from __future__ import annotations

from enum import Enum
from typing import Any, NamedTuple

from quac_cli.model.arrays import Flags, Floats


class ReferenceFit(NamedTuple):
    """A cell is a pixel of the coarser image, or a few. Per-band figures are of the cells that agree."""

    name: str
    nm: Floats  # of the common bands
    cells: int
    agreeing_share: float
    shift: float  # between the two images, in cells
    rmse: Floats
    r2: Floats
    result: Floats  # (some cells, common bands): the tied reflectance, for a plot
    reference: Floats
    agrees: Flags
    unmatched: int  # cubes of a pool that overlap it, and do not show the same ground

    def figures(self) -> dict[str, Any]:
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
    name: str
    used: bool
    problem: Problem | None
    known: Floats  # its reflectance in the good bands, with NaN where its spectrum has none
    result: Floats | None = None  # the tied reflectance of its pixels
    residual: float | None = None  # Σ |result − known| / Σ known

    def figures(self) -> dict[str, Any]:
        problem = self.problem.value if self.problem else None
        return {"name": self.name, "used": self.used, "problem": problem, "residual": self.residual}


class TargetsFit(NamedTuple):
    good: Flags  # which of the image's bands the spectra are in
    targets: tuple[TargetFit, ...]

    @property
    def used(self) -> int:
        return sum(one.used for one in self.targets)
