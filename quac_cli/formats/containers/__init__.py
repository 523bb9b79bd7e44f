"""Files that hold named arrays: HDF5, NetCDF and MATLAB."""

from __future__ import annotations

from collections.abc import Callable, Collection
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from quac_cli.errors import InputError
from quac_cli.formats.containers.variables import Container
from quac_cli.formats.cube import Cube

HDF5_MAGIC, HDF4_MAGIC = b"\x89HDF\r\n\x1a\n", b"\x0e\x03\x13\x01"


def open_container(
    path: Path, variable: str | None, on_map: bool, band_counts: Callable[[], Collection[int]], corrected: bool = False
) -> Cube:
    """A known product with all that it says of itself, or else any cube in the file.

    `band_counts` gives those that the user's flags allow. With `corrected`, surface reflectance is wanted.
    """
    from quac_cli.formats.containers import jpl, prisma
    from quac_cli.formats.containers.generic import open_any

    with ExitStack() as on_failure:
        file = open_file(path)
        on_failure.callback(file.close)
        with_two_grids = jpl.open_product(file, variable, on_map, corrected)
        cube = with_two_grids or prisma.open_product(file, variable, corrected) or open_any(file, variable, band_counts)
        heeded = frozenset({"variable", "grid"} if with_two_grids else {"variable"})
        for view in filter(None, (cube, cube.unmapped)):
            view.meta = replace(view.meta, heeded_flags=heeded)
        on_failure.pop_all()
    return cube


def open_file(path: Path) -> Container:
    """By its content, whatever its name says."""
    try:
        with path.open("rb") as file:
            start = file.read(4104)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}.") from None
    if any(start.startswith(HDF5_MAGIC, place) for place in (0, 512, 1024, 2048, 4096)):
        from quac_cli.formats.containers.hdf5 import open_hdf5

        return open_hdf5(path, is_matlab=start.startswith(b"MATLAB"))
    if start.startswith((b"MATLAB", b"CDF\x01", b"CDF\x02")):
        from quac_cli.formats.containers.classic import open_matlab, open_netcdf3

        return open_matlab(path) if start.startswith(b"MATLAB") else open_netcdf3(path)
    if start.startswith((HDF4_MAGIC, b"CDF\x05")):
        raise InputError(f"{path} is HDF4 or CDF-5, which quac does not read. Convert it with h4toh5 or nccopy.")
    hint = " It looks like a web page: the download may have needed a login." * start.lstrip().startswith(b"<")
    raise InputError(
        f"{path} is not an HDF5, NetCDF or MATLAB file, whatever its name says.{hint}" if start else f"{path} is empty."
    )


def lacks_cube(path: Path) -> bool:
    """Whether a sound file holds only other arrays, such as the labels of a benchmark."""
    from quac_cli.formats.containers.generic import holds_cube

    try:
        with closing(open_file(path)) as file:
            return not holds_cube(file)
    except InputError:
        return False
