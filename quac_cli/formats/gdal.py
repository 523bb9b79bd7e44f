"""GDAL on our terms: a few drivers, no network, a small cache, and our own errors."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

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


def reason(error: BaseException) -> str:
    """GDAL's own words, which rasterio puts at the far end of a chain."""
    while error.__cause__:
        error = error.__cause__
    return " ".join(str(error).split()).rstrip(".")[:300]


@contextmanager
def reading(name: object, **options: str) -> Iterator[None]:
    try:
        with offline(**options):
            yield
    except GDAL_ERRORS as error:
        raise InputError(f"{name} cannot be read; it may be truncated or damaged ({reason(error)}).") from None


def open_dataset(source: str, name: object, drivers: Sequence[str] = DRIVERS, sidecars: bool = False) -> Dataset:
    """With `sidecars`, ask for tags and georeferencing only: GDAL opens a .ovr or .msk with any driver it has."""
    alone = {} if sidecars else {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO"}
    with reading(name, **alone):
        dataset = DatasetReader(source, driver=list(drivers), sharing=False)
        if not sidecars and dataset.get_tag_item("OVERVIEW_FILE", "OVERVIEWS"):
            dataset.close()
            raise InputError(f"{name} points to another file for its overviews, which quac will not follow.")
    return dataset
