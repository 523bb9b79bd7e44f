"""HDF5, and with it NetCDF-4 and MATLAB 7.3. Nothing that lies in another file is followed."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from importlib import import_module
from itertools import product
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from quac_cli.errors import InputError
from quac_cli.formats.containers.variables import MOST_SMALL_VALUES, Container, Index, Variable, explained
from quac_cli.formats.cube import limits
from quac_cli.formats.cube.caches import TemporaryFile
from quac_cli.model.arrays import Array

SLAB_BYTES = 32 * 2**20
FILTERS = {307: "bzip2", 32001: "Blosc", 32004: "LZ4", 32015: "Zstandard"}  # by the HDF Group's register


def open_hdf5(path: Path, is_matlab: bool) -> Container:
    """Open an HDF5 file, and list its datasets as variables."""
    with ExitStack() as opened, explained(path):
        file = opened.enter_context(h5py.File(path, "r", locking=False, rdcc_nbytes=0))
        elsewhere: list[str] = []
        found = dict(_objects(file, "", elsewhere, {file.id}))
        temporaries = opened.enter_context(ExitStack())
        variables = {
            name: _variable(name, one, _DatasetReader(one, path, temporaries), is_matlab)
            for name, one in found.items()
            if isinstance(one, h5py.Dataset) and one.shape is not None
        }
        kind = "NetCDF" if "_NCProperties" in file.attrs else "HDF5"
        kind = "MATLAB" if is_matlab else kind
        groups = {name: _attributes(one) for name, one in found.items() if isinstance(one, h5py.Group)}
        return Container(path, kind, variables, _attributes(file), opened.pop_all().close, tuple(elsewhere), groups)


def _objects(group: Any, prefix: str, elsewhere: list[str], seen: set[object]) -> Iterator[tuple[str, Any]]:
    """Yield all that lies in and below a group, by name. What lies in another file is added to `elsewhere` instead.

    Soft links are passed over too: they are only other names, and may lead through an external link.
    """
    for name in group:
        link = group.get(name, getlink=True)
        found = group[name] if isinstance(link, h5py.HardLink) else None
        if isinstance(link, h5py.ExternalLink) or (isinstance(found, h5py.Dataset) and _lies_elsewhere(found)):
            elsewhere.append(prefix + name)
        elif isinstance(found, h5py.Group) and found.id not in seen:
            seen.add(found.id)
            yield prefix + name, found
            yield from _objects(found, f"{prefix}{name}/", elsewhere, seen)
        elif found is not None:
            yield prefix + name, found


def _lies_elsewhere(dataset: Any) -> bool:
    return bool(dataset.is_virtual or dataset.external)


def _attributes(holder: Any) -> dict[str, Any]:
    """Return the attributes of a file, a group or a dataset that can be read."""
    kept = {}
    for key in holder.attrs:
        try:
            kept[key] = holder.attrs[key]
        except (OSError, TypeError):  # a type that NumPy lacks
            continue
    return kept


def _variable(name: str, dataset: Any, reader: _DatasetReader, is_matlab: bool) -> Variable:
    """Return a dataset as a variable, with the names of its dimensions."""
    if is_matlab:  # it stores its arrays with the axes reversed
        return Variable(name, dataset.shape[::-1], dataset.dtype, lambda index: reader.read(index[::-1]).T)
    names = tuple(axis[0].name.rpartition("/")[2] if len(axis) else axis.label for axis in dataset.dims)
    return Variable(name, dataset.shape, dataset.dtype, reader.read, _attributes(dataset), names if any(names) else ())


class _DatasetReader:
    """Reads of one dataset, from any thread.

    A chunk may hold a whole band, which every window would decode again. So a large chunked array is unpacked once.
    """

    def __init__(self, dataset: Any, path: Path, temporaries: ExitStack) -> None:
        self._dataset = dataset
        self._path = path
        self._temporaries = temporaries
        self._lock = threading.Lock()
        self._is_prepared = False

    def read(self, index: Index) -> Array:
        with self._lock, explained(self._path):
            if not self._is_prepared:
                self._dataset, self._is_prepared = self._prepared(self._dataset), True
            shape = [len(range(*part.indices(size))) for part, size in zip(index, self._dataset.shape, strict=True)]
            values = np.empty(shape, self._dataset.dtype)  # indexing would fill it with zeros first
            if values.size:
                self._dataset.read_direct(values, index or None)
            return values

    def _prepared(self, dataset: Any) -> Any:
        """Return the dataset to read from, or refuse one that cannot be decoded or is far larger than its file."""
        chunk_bytes = math.prod(dataset.chunks or (0,)) * dataset.dtype.itemsize
        limits.check_compression(self._path, dataset.nbytes, chunk_bytes, self._path.stat().st_size)
        _require_filters(dataset, self._path)
        if not dataset.chunks or dataset.size <= MOST_SMALL_VALUES:
            return dataset
        temporary = _UnpackedFile(self._path)
        self._temporaries.callback(temporary.close)
        return temporary.copy_of(dataset)


class _UnpackedFile(TemporaryFile):
    """A temporary HDF5 file that holds one dataset without chunks."""

    _hdf5: Any = None

    def copy_of(self, packed: Any) -> Any:
        """Copy a dataset in slabs of whole chunks. Only a failure to write is blamed on the temporary folder."""
        self.require(packed.nbytes + SLAB_BYTES)
        with self._writing():
            self._hdf5 = h5py.File(self.file, "w")
            plain = self._hdf5.create_dataset("values", packed.shape, packed.dtype)
        for slab in _slabs(packed.shape, packed.chunks, SLAB_BYTES // packed.dtype.itemsize):
            values = packed[slab]
            with self._writing():
                plain[slab] = values
        with self._writing():
            self._hdf5.flush()
        return plain

    def close(self) -> None:
        with suppress(OSError, RuntimeError):  # closing writes what a full folder refused before
            if self._hdf5 is not None:
                self._hdf5.close()
        super().close()


def _require_filters(dataset: Any, path: Path) -> None:
    """Refuse a dataset whose compression h5py lacks, unless hdf5plugin is installed and brings it."""
    layout = dataset.id.get_create_plist()
    codes = [layout.get_filter(index)[0] for index in range(layout.get_nfilters())]
    if not all(map(h5py.h5z.filter_avail, codes)):
        with suppress(ImportError):
            import_module("hdf5plugin")  # which registers its filters
    if missing := [FILTERS.get(code, f"HDF5's filter {code}") for code in codes if not h5py.h5z.filter_avail(code)]:
        raise InputError(
            f"{path} is compressed with {missing[0]}, which h5py cannot decode by itself. "
            "Install the package hdf5plugin beside quac, or save the file again with zlib compression."
        )


def _slabs(shape: tuple[int, ...], chunks: tuple[int, ...], values: int) -> Iterator[Index]:
    """Cut an array into slabs of up to so many values: whole chunks, joined along the last axis first."""
    steps = list(chunks)
    for axis in reversed(range(len(shape))):
        steps[axis] = min(shape[axis], steps[axis] * max(1, values // math.prod(steps)))
    ranges = [
        [slice(start, start + step) for start in range(0, size, step)] for size, step in zip(shape, steps, strict=True)
    ]
    return product(*ranges)
