"""Flat binary files, as ENVI has them: where the pixels of a window lie, and reading and writing them."""

import io
import math
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from quac_cli.formats.cube.caches import HandlePool
from quac_cli.model.arrays import Array
from quac_cli.model.window import Window

# The file's axes, slowest first, as indices into (rows, columns, bands).
AXES = {"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}
DATA_TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 12: "u2", 13: "u4", 14: "i8", 15: "u8"}  # by ENVI's code
LONGEST_WRITE = 256 * 1024  # bytes: for longer ones Linux seeks huge pages for its cache, which is slower
CHEAP_GAP = 16 * 1024  # bytes: reading past this many costs less than another system call


class FlatLayout(NamedTuple):
    """The size, type and order of the pixels in a flat binary file."""

    lines: int
    samples: int
    bands: int
    dtype: np.dtype[Any]  # in the file's byte order
    interleave: str
    offset: int = 0  # bytes before the first pixel

    @property
    def size(self) -> int:
        """The bytes of the whole file."""
        return self.offset + self.lines * self.samples * self.bands * self.dtype.itemsize

    def read(self, file: IO[bytes], window: Window) -> Array:
        """Read pixels (rows, columns, bands) in the machine's byte order. Raises EOFError if the file ends early."""
        block = np.empty(self._in_file_order(*window.shape, self.bands), self.dtype)
        gap = (self.samples - window.shape[1]) * self.dtype.itemsize
        if self.interleave != "bip" and 0 < gap <= CHEAP_GAP:
            self._read_across_gaps(file, window, block)
        else:
            for position, run in self._runs(window, block):
                _read_into(file, position, run)
        if not self.dtype.isnative:
            block = block.byteswap(inplace=True).view(self.dtype.newbyteorder("="))
        axes = AXES[self.interleave]
        return block.transpose(axes.index(0), axes.index(1), axes.index(2))

    def write(self, file: IO[bytes], window: Window, pixels: Array) -> None:
        """Write pixels (rows, columns, bands) to their places in the file."""
        if pixels.shape != (*window.shape, self.bands):
            raise ValueError(f"pixels of shape {pixels.shape} do not fill {window}")
        block = np.ascontiguousarray(pixels.transpose(AXES[self.interleave]), self.dtype)
        for position, run in self._runs(window, block):
            _write_from(file, position, run)

    def _in_file_order(self, *sizes: int) -> tuple[int, ...]:
        """Reorder values for the rows, the columns and the bands as the file orders its axes."""
        return tuple(sizes[axis] for axis in AXES[self.interleave])

    def _runs(self, window: Window, block: Array) -> Iterator[tuple[int, memoryview]]:
        """Yield the longest stretches of `block` that are unbroken in the file, each after its position."""
        if not (0 <= window.top <= window.bottom <= self.lines and 0 <= window.left <= window.right <= self.samples):
            raise ValueError(f"{window} is not within the image")
        if not block.size:
            return
        _, middle, inner = self._in_file_order(self.lines, self.samples, self.bands)
        strides = (middle * inner * block.itemsize, inner * block.itemsize, block.itemsize)
        corner = self._in_file_order(window.top, window.left, 0)
        start = self.offset + sum(index * stride for index, stride in zip(corner, strides, strict=True))
        broken = 2 if block.shape[2] < inner else int(block.shape[1] < middle)  # how many leading axes have gaps
        length = math.prod(block.shape[broken:]) * block.itemsize
        data = block.reshape(-1).view(np.uint8).data
        done = 0
        for outer in range(block.shape[0] if broken else 1):
            for line in range(block.shape[1] if broken == 2 else 1):
                yield start + outer * strides[0] + line * strides[1], data[done : done + length]
                done += length

    def _read_across_gaps(self, file: IO[bytes], window: Window, block: Array) -> None:
        """Read whole lines, a plane at a time, and keep the wanted columns."""
        plane = np.empty((block.shape[1], self.samples), self.dtype)
        line = self.samples * block.itemsize
        if self.interleave == "bsq":  # a plane is a band
            first, step = window.top, self.lines
        else:  # a plane is a row, with a line for each band
            first, step = window.top * self.bands, self.bands
        for index, wanted in enumerate(block):
            position = self.offset + (first + index * step) * line
            _read_into(file, position, plane.reshape(-1).view(np.uint8).data)
            wanted[:] = plane[:, window.left : window.right]


class FlatFile:
    """A flat file on disk. It is read by system calls: pages of a memory map would count as the program's memory."""

    def __init__(self, path: Path, layout: FlatLayout) -> None:
        self._layout = layout
        self._handles: HandlePool[IO[bytes]] = HandlePool(lambda: path.open("rb", buffering=0))

    def read(self, window: Window) -> Array:
        with self._handles.borrow() as file:
            return self._layout.read(file, window)

    def close(self) -> None:
        self._handles.close()


class PackedFlatFile:
    """A flat file that cannot be read out of order until it is unpacked, which the first read does."""

    def __init__(self, unpack: Callable[[ExitStack], IO[bytes]], layout: FlatLayout) -> None:
        """Take a function that returns a file that can seek, and puts all that must be closed on the stack."""
        self._unpack = unpack
        self._layout = layout
        self._file: IO[bytes] | None = None
        self._opened = ExitStack()
        self._lock = threading.Lock()

    def read(self, window: Window) -> Array:
        with self._lock:
            self._file = self._file or self._unpack(self._opened)
            return self._layout.read(self._file, window)

    def close(self) -> None:
        with self._lock:
            self._opened.close()
            self._file = None


def _write_from(file: IO[bytes], position: int, run: memoryview) -> None:
    """Write all of the bytes at this position."""
    while run:
        if hasattr(os, "pwrite") and isinstance(file, io.FileIO):
            count = os.pwrite(file.fileno(), run[:LONGEST_WRITE], position)
        else:
            file.seek(position)
            count = file.write(run[:LONGEST_WRITE])
        run, position = run[count:], position + count


def _read_into(file: Any, position: int, run: memoryview) -> None:
    """Fill the buffer from this position. Raises EOFError if the file ends first."""
    while run:
        # One system call in place of two, which counts in band-sequential files. An archive's member is no FileIO.
        if hasattr(os, "preadv") and isinstance(file, io.FileIO):
            count = os.preadv(file.fileno(), [run], position)
        else:
            file.seek(position)
            count = file.readinto(run)
        if not count:
            raise EOFError
        run, position = run[count:], position + count
