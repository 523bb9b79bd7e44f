"""Opening a file of named arrays: as a known product, or else as whichever cube it holds."""

from contextlib import ExitStack, closing
from pathlib import Path

from quac_cli.errors import InputError
from quac_cli.formats.containers import generic, jpl, neon, prisma
from quac_cli.formats.containers.variables import Container
from quac_cli.formats.cube import Cube, OpenRequest

HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"
HDF5_MAGIC_PLACES = (0, 512, 1024, 2048, 4096)  # it may follow a header of another program's, such as MATLAB's
HDF4_MAGIC = b"\x0e\x03\x13\x01"


def open_container(request: OpenRequest) -> Cube:
    """Open a known product with all that it says of itself, or else any cube in the file."""
    with ExitStack() as on_failure:
        file = on_failure.enter_context(closing(_open_file(request.path)))
        product = jpl.open_product(file, request) or prisma.open_product(file, request)
        cube = product or generic.open_any(neon.with_plain_cube(file), request)
        on_failure.pop_all()
    return cube


def why_no_scene(path: Path) -> str | None:
    """Say why a batch leaves out a sound file that holds only other arrays, such as the labels of a benchmark."""
    try:
        with closing(_open_file(path)) as file:
            return None if generic.holds_cube(file) else "a file of arrays that holds no cube"
    except InputError:
        return None


def _open_file(path: Path) -> Container:
    """Open a file as what its content is, whatever its name says."""
    try:
        with path.open("rb") as file:
            start = file.read(HDF5_MAGIC_PLACES[-1] + len(HDF5_MAGIC))
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}.") from None
    if any(start.startswith(HDF5_MAGIC, place) for place in HDF5_MAGIC_PLACES):
        from quac_cli.formats.containers.hdf5 import open_hdf5

        return open_hdf5(path, is_matlab=start.startswith(b"MATLAB"))
    if start.startswith((b"MATLAB", b"CDF\x01", b"CDF\x02")):
        from quac_cli.formats.containers.classic import open_matlab, open_netcdf3

        return open_matlab(path) if start.startswith(b"MATLAB") else open_netcdf3(path)
    if start.startswith((HDF4_MAGIC, b"CDF\x05")):
        raise InputError(f"{path} is HDF4 or CDF-5, which quac does not read. Convert it with h4toh5 or nccopy.")
    if not start:
        raise InputError(f"{path} is empty.")
    hint = " It looks like a web page: the download may have needed a login." if start.lstrip()[:1] == b"<" else ""
    raise InputError(f"{path} is not an HDF5, NetCDF or MATLAB file, whatever its name says.{hint}")
