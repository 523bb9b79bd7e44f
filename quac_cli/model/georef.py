"""Where an image lies on the ground."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from affine import Affine

LONGITUDE_LATITUDE = "EPSG:4326"

# The order of an ENVI header's `rpc info`, by GDAL's names: ten numbers, then four polynomials.
RPC_SCALARS = tuple(f"{axis}_{kind}" for kind in ("OFF", "SCALE") for axis in ("LINE", "SAMP", "LAT", "LONG", "HEIGHT"))
RPC_POLYNOMIALS = ("LINE_NUM_COEFF", "LINE_DEN_COEFF", "SAMP_NUM_COEFF", "SAMP_DEN_COEFF")
RPC_TERMS = 20
RPC_LENGTH = len(RPC_SCALARS) + len(RPC_POLYNOMIALS) * RPC_TERMS


def from_gdal_order(terms: Sequence[float]) -> tuple[float, ...]:
    """Return a `Georef`'s transform from GDAL's geotransform."""
    from affine import Affine

    return tuple(Affine.from_gdal(*terms))[:6]


class ControlPoint(NamedTuple):
    """A ground control point. Its row and column count from the outer corner of the first pixel."""

    row: float
    column: float
    x: float
    y: float
    z: float = 0.0


@dataclass(frozen=True)
class Georef:
    """An image's map grid, ground control points or RPCs. It is false where the image has none."""

    transform: tuple[float, ...] | None = None  # a, b, c, d, e, f: x = a·column + b·row + c, y = d·column + e·row + f
    wkt: str | None = None  # as the file spells it out; `formats.geo.crs.crs_of` also reads the ENVI entries
    gcps: tuple[ControlPoint, ...] = ()
    gcp_crs: str | None = None
    rpcs: tuple[float, ...] | None = None  # RPC_LENGTH numbers
    envi: tuple[tuple[str, str], ...] = ()  # an ENVI header's own entries, which an ENVI output repeats

    @property
    def affine(self) -> Affine:
        """The transform, for algebra: `affine @ (column, row)` is (x, y). Its package is slow to import."""
        from affine import Affine

        assert self.transform is not None
        return Affine(*self.transform)

    def from_corner(self, row: int, column: int) -> Georef:
        """Return the georeferencing of the part of the image that begins at this pixel.

        ENVI's own entries no longer hold there, so `wkt` must be set.
        """
        if not (row or column):
            return self
        transform = None
        if self.transform:
            grid = self.affine
            transform = (grid @ grid.translation(column, 0) @ grid.translation(0, row))[:6]
        points = tuple(point._replace(row=point.row - row, column=point.column - column) for point in self.gcps)
        rpcs = self.rpcs and (self.rpcs[0] - row, self.rpcs[1] - column, *self.rpcs[2:])
        return replace(self, transform=transform, gcps=points, rpcs=rpcs, envi=())

    def __bool__(self) -> bool:
        return bool(self.transform or self.gcps or self.rpcs or self.envi)
