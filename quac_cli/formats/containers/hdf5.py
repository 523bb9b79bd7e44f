"""HDF5, and with it NetCDF-4 and MATLAB 7.3. Nothing that lies in another file is followed."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import product
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from quac_cli.formats import limits
from quac_cli.formats.containers.variables import MOST_SMALL_VALUES, Container, Index, Variable, explained
from quac_cli.formats.scratch import Scratch
from quac_cli.model.arrays import Array

SLAB_BYTES = 32 * 2**20


def open_hdf5(path: Path, is_matlab: bool) -> Container:
    with ExitStack() as opened, explained(path):
        file = opened.enter_context(h5py.File(path, "r", locking=False, rdcc_nbytes=0))
        elsewhere: list[str] = []
        found = dict(_objects(file, "", elsewhere, {file.id}))
        keeper = opened.enter_context(ExitStack())
        variables = {
            name: _variable(name, one, _Reader(one, path, keeper), is_matlab)
            for name, one in found.items()
            if isinstance(one, h5py.Dataset) and one.shape is not None
        }
        kind = "MATLAB" if is_matlab else "NetCDF" if "_NCProperties" in file.attrs else "HDF5"
        return Container(path, kind, variables, _attributes(file), opened.pop_all().close, tuple(elsewhere))


def _objects(group: Any, prefix: str, elsewhere: list[str], seen: set[object]) -> Iterator[tuple[str, Any]]:
    """Soft links are passed over too: they are only other names, and may lead through an external link."""
    for name in group:
        link = group.get(name, getlink=True)
        found = group[name] if isinstance(link, h5py.HardLink) else None
        if isinstance(link, h5py.ExternalLink) or (isinstance(found, h5py.Dataset) and _lies_elsewhere(found)):
            elsewhere.append(prefix + name)
        elif isinstance(found, h5py.Group) and found.id not in seen:
            seen.add(found.id)
            yield from _objects(found, f"{prefix}{name}/", elsewhere, seen)
        elif found is not None:
            yield prefix + name, found


def _lies_elsewhere(dataset: Any) -> bool:
    return bool(dataset.is_virtual or dataset.external)


def _attributes(holder: Any) -> dict[str, Any]:
    kept = {}
    for key in holder.attrs:
        try:
            kept[key] = holder.attrs[key]
        except (OSError, TypeError):  # a type that NumPy lacks
            continue
    return kept


def _variable(name: str, dataset: Any, reader: _Reader, is_matlab: bool) -> Variable:
    if is_matlab:  # it stores its arrays with the axes reversed
        return Variable(name, dataset.shape[::-1], dataset.dtype, lambda index: reader.read(index[::-1]).T)
    names = tuple(axis[0].name.rpartition("/")[2] if len(axis) else axis.label for axis in dataset.dims)
    return Variable(name, dataset.shape, dataset.dtype, reader.read, _attributes(dataset), names if any(names) else ())


class _Reader:
    """A chunk may hold a whole band, which every window would decode again.

    So a large chunked array is unpacked once, in slabs of whole chunks, into a temporary file without chunks.
    """

    def __init__(self, dataset: Any, path: Path, keeper: ExitStack) -> None:
        self._dataset, self._path, self._keeper, self._lock = dataset, path, keeper, threading.Lock()

    def read(self, index: Index) -> Array:
        with self._lock, explained(self._path):
            if self._dataset.chunks and self._dataset.size > MOST_SMALL_VALUES:
                self._dataset = self._unpacked(self._dataset)
            shape = [len(range(*part.indices(size))) for part, size in zip(index, self._dataset.shape, strict=True)]
            values = np.empty(shape, self._dataset.dtype)  # indexing would fill it with zeros first
            if values.size:
                self._dataset.read_direct(values, index or None)
            return values

    def _unpacked(self, packed: Any) -> Any:
        chunk_bytes = math.prod(packed.chunks) * packed.dtype.itemsize
        limits.check_compression(self._path, packed.nbytes, chunk_bytes, self._path.stat().st_size)
        scratch = Scratch(self._path)
        self._keeper.callback(scratch.close)
        scratch.require(packed.nbytes + SLAB_BYTES)
        file = self._keeper.enter_context(h5py.File(scratch.file, "w"))
        plain = file.create_dataset("values", packed.shape, packed.dtype)
        for slab in _slabs(packed.shape, packed.chunks, SLAB_BYTES // packed.dtype.itemsize):
            plain[slab] = packed[slab]
        return plain


def _slabs(shape: tuple[int, ...], chunks: tuple[int, ...], values: int) -> Iterator[Index]:
    """Whole chunks, joined along the last axis first, up to so many values."""
    steps = list(chunks)
    for axis in reversed(range(len(shape))):
        steps[axis] = min(shape[axis], steps[axis] * max(1, values // math.prod(steps)))
    ranges = (
        [slice(start, start + step) for start in range(0, size, step)] for size, step in zip(shape, steps, strict=True)
    )
    return product(*ranges)
