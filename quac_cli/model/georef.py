"""Where an image lies on the ground."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

# The order of an ENVI header's `rpc info`, by GDAL's names: ten numbers, then four polynomials.
RPC_SCALARS = tuple(f"{axis}_{kind}" for kind in ("OFF", "SCALE") for axis in ("LINE", "SAMP", "LAT", "LONG", "HEIGHT"))
RPC_POLYNOMIALS = ("LINE_NUM_COEFF", "LINE_DEN_COEFF", "SAMP_NUM_COEFF", "SAMP_DEN_COEFF")
RPC_TERMS = 20
RPC_LENGTH = len(RPC_SCALARS) + len(RPC_POLYNOMIALS) * RPC_TERMS


def from_gdal_order(terms: Sequence[float]) -> tuple[float, ...]:
    """A `Georef`'s transform from GDAL's geotransform."""
    c, a, b, f, d, e = terms
    return a, b, c, d, e, f


class ControlPoint(NamedTuple):
    """Row and column count from the outer corner of the first pixel."""

    row: float
    column: float
    x: float
    y: float
    z: float = 0.0


@dataclass(frozen=True)
class Georef:
    transform: tuple[float, ...] | None = None  # a, b, c, d, e, f: x = a·column + b·row + c, y = d·column + e·row + f
    wkt: str | None = None  # as the file spells it out; `formats.envi.projections.crs_of` also reads the ENVI entries
    gcps: tuple[ControlPoint, ...] = ()
    gcp_crs: str | None = None
    rpcs: tuple[float, ...] | None = None  # RPC_LENGTH numbers
    envi: tuple[tuple[str, str], ...] = ()  # an ENVI header's own entries, which an ENVI output repeats

    def from_corner(self, row: int, column: int) -> Georef:
        """Of an image whose first pixel is this one. ENVI's own entries no longer hold, so `wkt` must be set."""
        if not (row or column):
            return self
        transform, rpcs = self.transform, self.rpcs
        if transform:
            a, b, c, d, e, f = transform
            transform = a, b, c + a * column + b * row, d, e, f + d * column + e * row
        points = tuple(point._replace(row=point.row - row, column=point.column - column) for point in self.gcps)
        rpcs = rpcs and (rpcs[0] - row, rpcs[1] - column, *rpcs[2:])
        return replace(self, transform=transform, gcps=points, rpcs=rpcs, envi=())

    def __bool__(self) -> bool:
        return bool(self.transform or self.gcps or self.rpcs or self.envi)
