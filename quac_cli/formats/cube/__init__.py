"""The interfaces behind which the formats stand: `Cube` for every input, and `Writer` for every output."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from quac_cli.errors import OutputError
from quac_cli.formats.metadata import Metadata
from quac_cli.model.arrays import Array, Mask
from quac_cli.model.message import Message
from quac_cli.model.window import Window

NODATA = -9999  # of every output
INT16_SCALE = 10000


class Block(NamedTuple):
    """The pixels of one window. The arrays may be read-only. A pixel that is masked still has its stored values."""

    values: Array  # as stored, indexed (rows, columns, bands) but laid out in memory as the file has them
    valid: Mask | None = None  # (rows, columns): the pixels that an alpha or mask band marks as data; None for all


class Cube(ABC):
    """An image that is read in windows, from any number of threads at once."""

    meta: Metadata
    tile_bytes = 0  # of the tile, with all its bands, that a reading thread holds
    compressed = False  # reading a window means decoding it
    unmapped: "Cube | None" = None  # where it is a lookup table's view: the same pixels on the sensor's grid

    @property
    def tile(self) -> tuple[int, int]:
        """The rows and columns that are decoded together: windows aligned to them are read without waste."""
        return 1, self.meta.samples

    @abstractmethod
    def read(self, window: Window) -> Block:
        """Return the stored values of a window together with their mask."""

    def close(self) -> None:  # noqa: B027
        """Release the files. Closing twice does no harm."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()


class CubeView(Cube):
    """Another cube, with amended metadata if that is given. Every wrapper of one cube derives from it."""

    def __init__(self, cube: Cube, meta: Metadata | None = None) -> None:
        self._cube = cube
        self.meta = meta or cube.meta
        self.tile_bytes = cube.tile_bytes
        self.compressed = cube.compressed

    @property
    def tile(self) -> tuple[int, int]:
        return self._cube.tile

    def read(self, window: Window) -> Block:
        return self._cube.read(window)

    def close(self) -> None:
        self._cube.close()


class ReadOptions(Protocol):
    """The options that decide how an input is read. Each is the flag of its name."""

    @property
    def variable(self) -> str | None: ...
    @property
    def grid(self) -> str: ...
    @property
    def resolution(self) -> int | None: ...
    @property
    def wavelengths(self) -> str | Path | Sequence[float] | None: ...
    @property
    def sensor(self) -> str | Path | None: ...


class OpenRequest(NamedTuple):
    """What a format's opener is given."""

    path: Path
    options: ReadOptions
    corrected: bool  # surface reflectance is wanted, as for a reference; otherwise a Level-2 product is refused
    for_pixels: bool  # False if only the metadata is wanted, so that no archive need be unpacked
    open_part: Callable[[Path], Cube]  # opens an ENVI image or a raster that the input names, by its path or its Url
    band_counts: Callable[[], Collection[int]]  # gives those that --wavelengths or --sensor allows


class OutputSpec(NamedTuple):
    """A reflectance cube to write: int16 × INT16_SCALE or float32, with NODATA."""

    meta: Metadata  # size, interleave, georeferencing, names, wavelengths and widths come from here
    dtype: np.dtype[Any]
    good: Mask  # the bad-band list
    provenance: dict[str, str]  # keys such as "quac version"; the values are any text
    creation_options: Mapping[str, str] = MappingProxyType({})
    threads: int = 1
    cog: bool = False
    legend: dict[str, str] | None = None  # of a layer that is no reflectance: it has these tags alone, and no NODATA


class Writer(ABC):
    """An output that takes each window of its image once."""

    tile: tuple[int, int]  # windows are aligned to this many rows and columns
    ordered: bool  # True: one thread writes, in the order of the windows. False: any thread, any order
    messages: tuple[Message, ...] = ()  # warnings of what the format cannot hold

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
    """A writer that discards the pixels, for a pass that is made only for what it finds."""

    tile = (1, 1)
    ordered = False

    def write(self, window: Window, pixels: Array) -> None:
        pass

    def finish(self) -> None:
        pass

    def close(self) -> None:
        pass


def valid_in_both(first: Mask | None, second: Mask | None) -> Mask | None:
    """Combine two masks, where None stands for all pixels."""
    if first is None or second is None:
        return second if first is None else first
    return first & second


def stored_unit(dtype: np.dtype[Any]) -> int:
    """Return what an output of this type stores for a reflectance of 1."""
    return INT16_SCALE if dtype.kind == "i" else 1


def cannot_write(path: Path, error: OSError) -> OutputError:
    """Return the error for an output that the system refused."""
    return OutputError(f"{path} cannot be written: {error.strerror or error}.")
