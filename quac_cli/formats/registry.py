"""The input formats, and opening a path as whichever it is. A format's modules are loaded only for a file of it.

A new format is a folder beside this module, with a function from an `OpenRequest` to a `Cube`, and one entry at the
head of FORMATS. It then serves `correct`, `info`, `batch`, `compare` and `--reference`.
"""

from collections.abc import Callable, Collection
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from quac_cli.errors import InputError
from quac_cli.formats import siblings
from quac_cli.formats.cube import Cube, OpenRequest, ReadOptions
from quac_cli.formats.deliveries import may_be_delivery, with_flight_geometry
from quac_cli.formats.images import open_image
from quac_cli.model.paths import Url
from quac_cli.text_files import TEXT_LIMIT, decode

if TYPE_CHECKING:
    from quac_cli.formats.remote.web_file import WebFile

# These hold pixels too, though no format is known by them.
_OTHER_IMAGE_SUFFIXES = (*siblings.DATA_SUFFIXES, ".sli", ".j2k", ".ovr", ".msk", ".npy", ".safe")


class Format(NamedTuple):
    """One kind of input."""

    name: str
    open: Callable[[OpenRequest], Cube | None]  # None passes the path on to the later formats
    suffixes: tuple[str, ...] = ()  # in lower case
    magic: tuple[bytes, ...] = ()  # how its files can begin
    claims: Callable[[Path], bool] | None = None  # tells its paths, in place of the suffixes and the magic
    in_folders: bool = True  # a batch takes its files from a folder, and not only where they are named
    why_no_scene: Callable[[Path], str | None] | None = None  # lets a batch leave out a file that it found so
    by_url: bool = False


class _Defaults(NamedTuple):
    """The `ReadOptions` where none are given."""

    variable: str | None = None
    grid: str = "map"
    resolution: int | None = None
    wavelengths: None = None
    sensor: None = None


class Downloads:
    """The files that have been fetched from the web. While this is kept, opening an input again fetches nothing."""

    def __init__(self, by_ranges: bool = False) -> None:
        self._by_ranges = by_ranges
        self._files: dict[Url, WebFile] = {}

    def file(self, url: Url) -> "WebFile":
        """Return the file at an address, and begin to fetch it if it is new."""
        from quac_cli.formats.remote.web_file import WebFile

        if url not in self._files:
            self._files[url] = WebFile(url, self._by_ranges)
        return self._files[url]


def _lazy(module: str, function: str) -> Callable[[Any], Any]:
    """Return a function of a module below this package, which is imported only when it is called."""
    return lambda argument: getattr(import_module(f"{__package__}.{module}"), function)(argument)


def _open_plain(request: OpenRequest) -> Cube:
    """Open an ENVI image or a raster, which `open_image` tells apart."""
    cube = open_image(request.path)
    return cube if request.corrected else with_flight_geometry(cube, request.path)


def _is_json(path: Path) -> bool:
    return path.suffix.lower() in (".json", ".geojson") and siblings.is_file(path)


CONTAINER = Format(
    "HDF5, NetCDF or MATLAB",
    _lazy("containers.reader", "open_container"),
    suffixes=(".nc", ".nc4", ".h5", ".he5", ".hdf5", ".hdf", ".mat"),
    magic=(b"\x89HDF\r\n\x1a\n", b"MATLAB ", b"CDF\x01", b"CDF\x02"),
    why_no_scene=_lazy("containers.reader", "why_no_scene"),
)
VRT = Format("VRT", _lazy("vrt.reader", "open_vrt"), (".vrt",), in_folders=False)
DELIVERY = Format(
    "delivery", _lazy("deliveries.reader", "open_delivery"), siblings.ARCHIVE_SUFFIXES, claims=may_be_delivery
)
BAND_FOLDER = Format("folder of bands", _lazy("band_folder.reader", "open_folder"), claims=siblings.is_folder)
STAC = Format(
    "STAC item", _lazy("stac.reader", "open_item"), (".json",), claims=_is_json, in_folders=False, by_url=True
)
RASTER = Format("GeoTIFF, JPEG 2000 or NITF", _open_plain, siblings.RASTER_SUFFIXES, siblings.RASTER_MAGIC, by_url=True)
PICTURE = Format(  # in a folder these are previews
    "PNG or JPEG", _open_plain, siblings.PICTURE_SUFFIXES, siblings.PICTURE_MAGIC, in_folders=False, by_url=True
)
ENVI = Format("ENVI", _open_plain, (".hdr", ".img", ".bsq", ".bil", ".bip", ".gz"))  # its data may have any other too

# In the order in which they are tried. Those before DELIVERY are read for themselves, whatever lies beside them.
FORMATS = (CONTAINER, VRT, DELIVERY, BAND_FOLDER, STAC, RASTER, PICTURE, ENVI)


def open_cube(
    path: Path, options: ReadOptions | None = None, for_pixels: bool = True, downloads: Downloads | None = None
) -> Cube:
    """Open any input that is to be corrected. For its metadata alone, no archive is unpacked."""
    return _open(path, options or _Defaults(), corrected=False, for_pixels=for_pixels, downloads=downloads)


def open_corrected(path: Path, resolution: int | None = None, for_pixels: bool = True) -> Cube:
    """Open any image or delivery of surface reflectance. One of quac's own results comes with its quality layer."""
    from quac_cli.formats.own_layer import with_own_layer

    cube = _open(path, _Defaults(resolution=resolution), corrected=True, for_pixels=for_pixels)
    return with_own_layer(cube) if cube.meta.provenance else cube


def image_suffixes() -> tuple[str, ...]:
    """Return the suffixes, in lower case, of the files that hold pixels or stand for them."""
    return (*(suffix for one in FORMATS if one is not STAC for suffix in one.suffixes), *_OTHER_IMAGE_SUFFIXES)


def _open(
    path: Path, options: ReadOptions, corrected: bool, for_pixels: bool, downloads: Downloads | None = None
) -> Cube:
    """Open a path as the first format that takes it."""
    downloads = downloads or Downloads(by_ranges=corrected or not for_pixels)  # a correction reads every pixel
    open_part = partial(_open_part, downloads, for_pixels)
    request = OpenRequest(path, options, corrected, for_pixels, open_part, partial(_band_counts, options))
    if isinstance(path, Url):
        return _open_remote(path, request, downloads)
    for one in FORMATS:
        if _is_of_format(path, one) and (cube := one.open(request)):
            return cube
    return _open_plain(request)  # ENVI data under any name, or else the error that says what the path is not


def _is_of_format(path: Path, one: Format) -> bool:
    """Tell whether a path is of this format.

    Where the format has magic bytes, those decide. Its suffix alone then counts, so that a damaged file gets the right
    error, unless the file is a TIFF or an ENVI image's data.
    """
    if one.claims:
        return one.claims(path)
    if not siblings.is_file(path):
        return False
    suffix = path.suffix.lower()
    if not one.magic:
        return suffix in one.suffixes
    try:
        if siblings.magic(path).startswith(one.magic) and suffix not in siblings.DATA_SUFFIXES:
            return True
        return suffix in one.suffixes and not siblings.header_beside(path) and not siblings.is_tiff(path)
    except OSError:
        return False


def _open_remote(url: Url, request: OpenRequest, downloads: Downloads) -> Cube:
    """Open a raster or a STAC item on the web, as whichever its content is."""
    if any(url.suffix.lower() in one.suffixes for one in FORMATS if not one.by_url):
        raise InputError(f"By its URL, quac reads only a GeoTIFF or a STAC item. Download {url} first.")
    file = downloads.file(url)
    if not file.read(0, 64).lstrip(b" \t\r\n\xef\xbb\xbf").startswith((b"{", b"[")):
        return request.open_part(url)
    from quac_cli.formats.stac.reader import open_item

    # Relative links start from where redirects led (RFC 3986, 5.1.3). Messages keep the name that the user knows.
    item = Url(url)
    item.address = file.address
    return open_item(request._replace(path=item), decode(file.read(0, TEXT_LIMIT)))


def _open_part(downloads: Downloads, for_pixels: bool, path: Path) -> Cube:
    """Open a plain image that an input names, on this computer or on the web."""
    if not isinstance(path, Url):
        return open_image(path)
    from quac_cli.formats.remote.raster import open_web_raster

    return open_web_raster(downloads.file(path), for_pixels)


def _band_counts(options: ReadOptions) -> Collection[int]:
    """Return the numbers of bands that --wavelengths or --sensor allows."""
    if isinstance(options.wavelengths, str | Path):
        from quac_cli.formats.text.wavelengths import parse_wavelengths

        return [len(parse_wavelengths(str(options.wavelengths), "", None, []))]
    if options.wavelengths is not None:
        return [len(options.wavelengths)]
    from quac_cli.catalog.profiles import load_profile

    return [len(table.wavelengths_nm) for table in load_profile(str(options.sensor)).tables] if options.sensor else []
