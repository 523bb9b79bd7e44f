"""A surface of known reflectance, as the user describes it."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from quac_cli.model.arrays import Floats

PIXELS, IMAGE_SYSTEM = "pixels", "image"  # in place of a coordinate system: row and column; x and y as the image has


class Spectrum(NamedTuple):
    nm: Floats  # ascending
    reflectance: Floats
    files: tuple[Path, ...]


class Target(NamedTuple):
    name: str
    reflectance: float | Spectrum
    system: str  # PIXELS, IMAGE_SYSTEM, or a coordinate system that GDAL knows
    centre: tuple[float, float] | None = None  # of a square
    size: int = 1  # its side, in pixels
    polygons: tuple[tuple[Floats, ...], ...] = ()  # in place of the square: each is its rings, as (points, 2)
