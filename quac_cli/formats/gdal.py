"""GDAL on our terms: a few drivers, no network, a small cache, and our own errors."""

import errno
import os
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any
from urllib.parse import quote

import rasterio
from rasterio.env import set_gdal_config
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetReader

from quac_cli.errors import InputError

# None of these takes its pixels from a file or an address named in its content, as VRT and WMS do.
DRIVERS = ("GTiff", "JP2OpenJPEG", "NITF", "PNG", "JPEG")
CACHE_BYTES = 48 * 2**20

# A second line of defence: no address is allowed, and a request fails on its proxy's scheme before it connects.
_SHUT = {"CPL_VSIL_CURL_ALLOWED_FILENAME": "none", "GDAL_HTTP_PROXY": "none://none", "GDAL_HTTPS_PROXY": "none://none"}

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


GDAL_ERRORS = (RasterioError, CRSError, GdalError, UnicodeError)  # catch them outside `offline`


@contextmanager
def offline(**options: str) -> Iterator[None]:
    """GDAL's messages go to the log instead of stderr, and its network file systems are shut."""
    set_gdal_config("GDAL_CACHEMAX", CACHE_BYTES)  # the default is a twentieth of the machine's memory
    with _named_errors(), rasterio.Env(**_SHUT, CPL_VSIL_GZIP_WRITE_PROPERTIES="NO", **options):
        yield


@contextmanager
def _named_errors() -> Iterator[None]:
    """Any error of a class that rasterio defines leaves as one of GDAL_ERRORS."""
    try:
        yield
    except Exception as error:
        if isinstance(error, GDAL_ERRORS) or type(error).__module__.partition(".")[0] != rasterio.__name__:
            raise
        raise GdalError(str(error)) from error


def _first_cause(error: BaseException) -> BaseException:
    while error.__cause__:
        error = error.__cause__
    return error


def reason(error: BaseException) -> str:
    """GDAL's own words, which rasterio puts at the far end of a chain."""
    return " ".join(str(_first_cause(error)).split()).rstrip(".")[:300]


@contextmanager
def reading(name: object, **options: str) -> Iterator[None]:
    try:
        with offline(**options):
            yield
    except GDAL_ERRORS as error:
        raise InputError(_why_unread(str(name), error)) from None


def _why_unread(name: str, error: BaseException) -> str:
    """Damage is named only when nothing else explains the failure."""
    words = reason(error)
    said = str(_first_cause(error)).replace(name, "")
    for code, advice in _REFUSALS.items():
        if os.strerror(code) in said:
            return f"{name} cannot be read: {os.strerror(code)}.{advice}"
    for pattern, cause in _CAUSES.items():
        if re.search(pattern, said, re.IGNORECASE):
            return f"{name} cannot be read: {cause.format(words=words)}"
    return f"{name} cannot be read; it may be truncated or damaged ({words})."


def gdal_name(source: str) -> str:
    """rasterio takes only UTF-8 names. Any other is percent-encoded, for a file system of GDAL's that decodes it."""
    if os.name == "nt" or os.fsencode(source) == source.encode(errors="replace"):
        return source
    return f"/vsicached?cache_size=1MB&file={quote(os.fsencode(source))}"


def open_dataset(source: str, name: object, drivers: Sequence[str] = DRIVERS, sidecars: bool = False) -> Dataset:
    """With `sidecars`, ask for tags and georeferencing only: GDAL opens a .ovr or .msk with any driver it has."""
    alone = {} if sidecars else {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO"}
    if sidecars and gdal_name(source) != source:  # an encoded name matches nothing in a listing of the folder
        alone = {"GDAL_DISABLE_READDIR_ON_OPEN": "TRUE"}
    with reading(name, **alone):
        dataset = DatasetReader(gdal_name(source), driver=list(drivers), sharing=False)
        if not sidecars and dataset.get_tag_item("OVERVIEW_FILE", "OVERVIEWS"):
            dataset.close()
            raise InputError(f"{name} points to another file for its overviews, which quac will not follow.")
    return dataset
