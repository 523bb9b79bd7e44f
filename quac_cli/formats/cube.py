"""The one interface behind which every input and output format stands."""

from __future__ import annotations

import datetime
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from quac_cli.model.arrays import Array, Flags, Floats
from quac_cli.model.calibration import Calibration
from quac_cli.model.geometry import Geometry, Place, SunSource
from quac_cli.model.georef import Georef
from quac_cli.model.window import Window

NODATA = -9999  # of every output
INT16_SCALE = 10000


def stored_unit(dtype: np.dtype[Any]) -> int:
    """What an output of this type stores for a reflectance of 1."""
    return INT16_SCALE if dtype.kind == "i" else 1


@dataclass(frozen=True, eq=False)
class Metadata:
    """What a file says of itself. Per-band values are in the file's order; None means that it does not say."""

    path: Path
    files: tuple[Path, ...]  # every file that belongs to the input: no output may replace one
    format: str
    lines: int
    samples: int
    count: int  # of bands
    dtype: np.dtype[Any]  # in the machine's byte order
    interleave: str = "bsq"
    wavelengths: Floats | None = None  # nm; NaN for a band that has none, such as alpha
    fwhm: Floats | None = None  # nm
    nominal_wavelengths: bool = False  # they are only typical of bands tagged red, green and blue
    assumed_order: bool = False  # nothing in the file says which band is which, so a usual order was taken
    wavelength_fault: str | None = None  # a sentence: why the file's own wavelengths cannot be used
    band_names: tuple[str, ...] | None = None
    bad_bands: frozenset[int] = frozenset()  # from 0: the file's own list, and uncalibrated bands
    auxiliary_bands: frozenset[int] = frozenset()  # from 0: thermal, panchromatic, alpha and quality bands
    nodata: float | None = None
    saturation: float | None = None  # the stored value of a saturated detector
    calibration: Calibration | None = None
    sun_elevation: float | None = None  # degrees
    sun_source: SunSource = SunSource.STATED
    geometry: Geometry = field(default_factory=Geometry)
    vendor_calibration: bool = False  # the calibration, the sun and the bands are as the vendor's metadata has them
    date: datetime.date | None = None
    time: datetime.datetime | None = None  # of acquisition, in UTC; None where only the date is known
    pixel_size: float | None = None  # metres
    sensor: str | None = None  # the profile that the file itself names or implies
    surface_reflectance: bool = False  # the file says that it is corrected already
    description: str = ""
    tags: dict[str, str] = field(default_factory=dict)  # the user's own, which outputs keep
    band_tags: tuple[dict[str, str], ...] = ()  # likewise, for each band of a GeoTIFF
    provenance: dict[str, str] = field(default_factory=dict)  # how quac made this file, if it did
    georef: Georef = field(default_factory=Georef)
    places: tuple[Place, ...] = ()  # in the image, where a file beside it gives them
    heeded_flags: frozenset[str] = frozenset()  # of the options variable, resolution and grid: those that apply to it
    notes: tuple[str, ...] = ()  # sentences: what was recognised or assumed
    warnings: tuple[str, ...] = ()  # sentences: what the user should check

    def noted(self, note: str) -> Metadata:
        return replace(self, notes=(*self.notes, note))

    def warned(self, *warnings: str) -> Metadata:
        return replace(self, warnings=(*self.warnings, *warnings))


class Cube(ABC):
    """An image that is read in windows, from any number of threads at once."""

    meta: Metadata
    tile_bytes = 0  # of the tile, with all its bands, that a reading thread holds
    compressed = False  # reading a window means decoding it
    unmapped: Cube | None = None  # where it is a lookup table's view: the same pixels on the sensor's grid

    @property
    def tile(self) -> tuple[int, int]:
        """Rows and columns that are decoded together: windows aligned to them are read without waste."""
        return 1, self.meta.samples

    @abstractmethod
    def read(self, window: Window) -> Array:
        """Stored values, indexed (rows, columns, bands) but laid out in memory as the file has them."""

    def read_valid(self, window: Window) -> Flags | None:
        """Which pixels (rows, columns) an alpha or mask band marks as data; None without such a band."""
        return None

    def close(self) -> None:  # noqa: B027
        """Release the files."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()


@dataclass(frozen=True, eq=False)
class OutputSpec:
    """A reflectance cube to write: int16 × INT16_SCALE or float32, with NODATA."""

    meta: Metadata  # size, interleave, georeferencing, names, wavelengths and widths come from here
    dtype: np.dtype[Any]
    good: Flags  # the bad-band list
    provenance: dict[str, str]  # keys such as "quac version"; the values are any text
    creation_options: dict[str, str] = field(default_factory=dict)
    threads: int = 1
    cog: bool = False
    legend: dict[str, str] | None = None  # of a layer that is no reflectance: it has these tags alone, and no NODATA


class Writer(ABC):
    """Takes each window of an image once."""

    tile: tuple[int, int]  # windows are aligned to this many rows and columns
    ordered: bool  # True: one thread writes, in the order of the windows. False: any thread, any order
    warnings: tuple[str, ...] = ()

    @abstractmethod
    def write(self, window: Window, pixels: Array) -> None:
        """Store pixels indexed (rows, columns, bands), in any memory layout. The caller may reuse the array."""

    @abstractmethod
    def finish(self) -> None:
        """Complete the files; raise OutputError unless they are whole."""

    @abstractmethod
    def close(self) -> None:
        """Release the files, finished or not. Never raises."""


class NoWriter(Writer):
    """For a pass that is made only for what it finds."""

    tile, ordered = (1, 1), False

    def write(self, window: Window, pixels: Array) -> None:
        pass

    def finish(self) -> None:
        pass

    def close(self) -> None:
        pass
