"""GDAL on our terms: a few drivers, no network, a small cache, and our own errors."""

import errno
import os
import re
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any
from urllib.parse import quote

import rasterio
from rasterio.env import get_gdal_config, set_gdal_config
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetReader

from quac_cli.errors import InputError

# None of these takes its pixels from a file or an address named in its content, as VRT and WMS do.
DRIVERS = ("GTiff", "JP2OpenJPEG", "NITF", "PNG", "JPEG")
CACHE_BYTES = 48 * 2**20  # GDAL's default is a twentieth of the machine's memory

# A second line of defence: no address is allowed, and a request fails on its proxy's scheme before it connects.
_NO_NETWORK = {
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "GDAL_HTTP_PROXY": "none://none",
    "GDAL_HTTPS_PROXY": "none://none",
}
_ALONE = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO"}  # no file beside it is opened

# The system's refusals, which GDAL passes on only as words, and what to do about them.
_REFUSALS = {
    errno.EMFILE: " Raise the limit with `ulimit -n`, or use fewer threads.",
    errno.ENFILE: "",
    errno.EACCES: "",
    errno.EPERM: "",
    errno.ENOENT: "",
    errno.ENOMEM: "",
    errno.EIO: "",
}
# Other causes that lie not in damage, by GDAL's words for them.
_CAUSES = {
    r"^line \d+: |parse error at": "an XML file beside it is malformed ({words}). Mend that file, or move it away.",
    r"missing codec|compression support is not configured|decoding is not implemented": (
        "its compression is of a kind that quac cannot decode ({words}). Save it with Deflate or LZW compression."
    ),
    r"not recognized as": (
        "its content is not GeoTIFF, JPEG 2000, NITF, PNG or JPEG, whatever its name says. "
        "If it is an image of another kind, convert it with gdal_translate."
    ),
    r"out of memory|cannot allocate": "there is not enough memory ({words}).",
    r"unsupported|not supported|can ?not handle": "it is of a kind that quac does not read ({words}).",
    r"codec can't decode": "it holds a name or a tag that is not UTF-8 text ({words}). Save it again without that.",
}

Dataset = Any  # rasterio has no type hints

warnings.filterwarnings("ignore", category=NotGeoreferencedWarning, module=r"quac_cli\.|rasterio")


class GdalError(Exception):
    """One of GDAL's own errors. rasterio lets some through, in classes that have no public name or base."""


class _SmallCache:
    """A context in which GDAL's block cache has our size.

    The size belongs to the whole process, which may be the user's own program. So the last thread to leave puts back
    what the first one found.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._hosts_size = 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._hosts_size = get_gdal_config("GDAL_CACHEMAX")
            self._users += 1
            set_gdal_config("GDAL_CACHEMAX", CACHE_BYTES)

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                set_gdal_config("GDAL_CACHEMAX", self._hosts_size)


GDAL_ERRORS = (RasterioError, CRSError, GdalError, UnicodeError)  # catch them outside `offline`
_SMALL_CACHE = _SmallCache()


@contextmanager
def offline(**options: str) -> Iterator[None]:
    """Run GDAL with these options and a small cache, without its network file systems, and logging its messages."""
    with _SMALL_CACHE, _named_errors(), rasterio.Env(**_NO_NETWORK, CPL_VSIL_GZIP_WRITE_PROPERTIES="NO", **options):
        yield


def reason(error: BaseException) -> str:
    """Return GDAL's own words for an error, on one line."""
    return " ".join(str(_first_cause(error)).split()).rstrip(".")[:300]


@contextmanager
def reading(name: object, **options: str) -> Iterator[None]:
    """Run GDAL as `offline` does, and turn its errors into an InputError about the file of this name."""
    try:
        with offline(**options):
            yield
    except GDAL_ERRORS as error:
        raise InputError(_why_unread(str(name), error)) from None


def gdal_name(source: str) -> str:
    """Return the name under which rasterio can open a file.

    It takes only UTF-8 names. Any other is percent-encoded, for a file system of GDAL's that decodes it.
    """
    if os.name == "nt" or os.fsencode(source) == source.encode(errors="replace"):
        return source
    return f"/vsicached?cache_size=1MB&file={quote(os.fsencode(source))}"


def open_dataset(source: str, name: object, drivers: Sequence[str] = DRIVERS, sidecars: bool = False) -> Dataset:
    """Open a file with one of these drivers. `name` is what errors call it.

    With `sidecars`, ask only for tags and georeferencing: GDAL opens a .ovr or .msk with any driver it has.
    """
    alone = {} if sidecars else _ALONE
    if sidecars and gdal_name(source) != source:  # an encoded name matches nothing in a listing of the folder
        alone = {"GDAL_DISABLE_READDIR_ON_OPEN": "TRUE"}
    with reading(name, **alone):
        dataset = DatasetReader(gdal_name(source), driver=list(drivers), sharing=False)
        if not sidecars and dataset.get_tag_item("OVERVIEW_FILE", "OVERVIEWS"):
            dataset.close()
            raise InputError(f"{name} points to another file for its overviews, which quac will not follow.")
    return dataset


def open_through(opener: Callable[..., object], file_name: str, name: object) -> Dataset:
    """Open a TIFF whose bytes come from the Python files that `opener` gives. `name` is what errors call it.

    While the dataset is open, `open_dataset` can open the same file by the dataset's own name.
    """
    with reading(name, **_ALONE):
        return rasterio.open(file_name, driver="GTiff", opener=opener)


@contextmanager
def _named_errors() -> Iterator[None]:
    """Let any error of a class that rasterio defines leave as one of GDAL_ERRORS."""
    try:
        yield
    except Exception as error:
        if isinstance(error, GDAL_ERRORS) or type(error).__module__.partition(".")[0] != rasterio.__name__:
            raise
        raise GdalError(str(error)) from error


def _first_cause(error: BaseException) -> BaseException:
    """Return the error at the far end of a chain, where rasterio puts GDAL's own."""
    while error.__cause__:
        error = error.__cause__
    return error


def _why_unread(name: str, error: BaseException) -> str:
    """Explain why a file cannot be read. Damage is named only when nothing else explains the failure."""
    words = reason(error)
    said = str(_first_cause(error)).replace(name, "")
    for code, advice in _REFUSALS.items():
        if os.strerror(code) in said:
            return f"{name} cannot be read: {os.strerror(code)}.{advice}"
    for pattern, cause in _CAUSES.items():
        if re.search(pattern, said, re.IGNORECASE):
            return f"{name} cannot be read: {cause.format(words=words)}"
    return f"{name} cannot be read; it may be truncated or damaged ({words})."
