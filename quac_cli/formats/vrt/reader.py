"""Reading a VRT that stacks whole local images. GDAL never sees it, since a VRT can hold code and addresses."""

import re
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NoReturn
from xml.etree.ElementTree import Element

import numpy as np

from quac_cli.errors import InputError
from quac_cli.formats.cube import Cube, CubeView, OpenRequest
from quac_cli.formats.cube.band_files import FileBand, band_label, cloud_mask_files, relative_file, stack_files
from quac_cli.formats.metadata.envi_keys import read_list, read_number, read_wavelengths
from quac_cli.formats.metadata.facts import Facts, read_units
from quac_cli.formats.metadata.xml_text import XML_LIMIT, parse_xml
from quac_cli.formats.siblings import is_file
from quac_cli.model.georef import Georef, from_gdal_order
from quac_cli.model.paths import is_url
from quac_cli.text_files import read_text

# The elements that a plain stack can have. Any other may compute something, and is refused.
SOURCES = ("SimpleSource", "ComplexSource")
SOURCE_PARTS = {"SourceFilename", "SourceBand", "SourceProperties", "SrcRect", "DstRect", "NODATA", "UseMaskBand"}
BAND_PARTS = {
    *SOURCES,
    "Description",
    "NoDataValue",
    "HideNoDataValue",
    "ColorInterp",
    "Metadata",
    "Offset",
    "Scale",
    "UnitType",
    "Histograms",
    "Overview",
}
PLAIN_SUBCLASS = "VRTSourcedRasterBand"


def open_vrt(request: OpenRequest) -> Cube:
    """Open the files that a VRT names, as the cube that it describes."""
    path = request.path
    root = _read_xml(path)
    elements = root.findall("VRTRasterBand")
    if root.tag != "VRTDataset" or not elements:
        raise InputError(f"{path} is not a VRT with bands, whatever its name says.")
    for element in (root, *elements):
        if (kind := element.get("subClass") or PLAIN_SUBCLASS) != PLAIN_SUBCLASS:
            _refuse(path, f"is a {kind[:40]}")
    try:
        with ExitStack() as on_failure:
            open_once = cache(lambda file: on_failure.enter_context(request.open_part(file)))
            size = int(root.get("rasterYSize", "")), int(root.get("rasterXSize", ""))
            elements.sort(key=lambda element: int(element.get("band", 0)))
            files = [_local_file(path, _only_source(path, one).find("SourceFilename")) for one in elements]
            _check_pixel_size(path, root, [open_once(file) for file in files])
            masks = cloud_mask_files(files)
            bands = [_band(path, element, size, open_once, masks) for element in elements]
            cube = stack_files(path, "VRT", bands, _facts(elements), size)
            if (cube.meta.lines, cube.meta.samples) != size:
                _refuse(path, "resamples all of its files")
            georef = _georef(root, cube.meta.georef)
            on_failure.pop_all()
    except ValueError as error:
        raise InputError(f"{path} is not a whole VRT ({error}).") from None
    return CubeView(cube, replace(cube.meta, georef=georef))


def stacked_files(path: Path) -> list[Path]:
    """Return the files that a VRT names, without opening them; none if it cannot be read."""
    try:
        return [_local_file(path, element) for element in _read_xml(path).iter("SourceFilename")]
    except InputError:
        return []


def source_files(path: Path) -> list[Path]:
    """Return where each source of a VRT would lie, even if some are missing or would be refused."""
    try:
        return [_source_file(path, element) for element in _read_xml(path).iter("SourceFilename")]
    except InputError:
        return []


def _read_xml(path: Path) -> Element:
    return parse_xml(read_text(path, XML_LIMIT), str(path))


def _refuse(path: Path, deed: str) -> NoReturn:
    """Refuse the VRT for what it does."""
    raise InputError(
        f"{path} {deed}. quac reads only a VRT that stacks whole local images; convert this one with gdal_translate."
    )


def _check_pixel_size(path: Path, root: Element, files: list[Cube]) -> None:
    """Refuse a VRT whose pixels lie between its files' in size, as gdalbuildvrt makes them by default."""
    own = _georef(root, Georef()).transform
    widths = [abs(transform[0]) for file in files if (transform := file.meta.georef.transform)]
    if own and widths and min(widths) < abs(own[0]) < max(widths) and not np.isclose(widths, abs(own[0]), atol=0).any():
        raise InputError(
            f"{path} has a pixel size of {abs(own[0]):g}, which none of its files has. "
            "Build it with `gdalbuildvrt -separate -resolution highest`, or name the folder of its bands."
        )


def _band(
    path: Path, element: Element, size: tuple[int, int], open_file: Callable[[Path], Cube], masks: dict[Path, str]
) -> FileBand:
    """Return the band of a file that a VRTRasterBand takes. `size` is the VRT's rows and columns."""
    source = _only_source(path, element)
    file = _local_file(path, source.find("SourceFilename"))
    cube = open_file(file)
    meta = cube.meta
    index = int(source.findtext("SourceBand", "1")) - 1
    if not 0 <= index < meta.count:
        raise InputError(f"{path} names band {index + 1} of {file}, which has {meta.count}.")
    if not (_is_whole(source.find("SrcRect"), meta.lines, meta.samples) and _is_whole(source.find("DstRect"), *size)):
        _refuse(path, f"takes only a part of {file.name}, or moves it")
    name = element.findtext("Description") or (meta.band_names[index] if meta.band_names else "")
    if not (name or meta.band_names) and meta.count == 1:
        name = masks.get(file, "").upper() or band_label(file)
    return FileBand(cube, index, name.strip())


def _only_source(path: Path, element: Element) -> Element:
    """Return a band's one source, or refuse a band that does more than copy one."""
    sources = [child for child in element if child.tag in SOURCES]
    unknown = {child.tag for child in element} - BAND_PARTS
    unknown |= {child.tag for source in sources for child in source} - SOURCE_PARTS
    if unknown:
        _refuse(path, f"uses {min(unknown)[:40]}")
    if len(sources) != 1:
        _refuse(path, f"has a band of {len(sources)} files")
    return sources[0]


def _is_whole(box: Element | None, lines: int, samples: int) -> bool:
    """Tell whether a rectangle is absent, or is the whole of an image of this size."""
    if box is None:
        return True
    stated = [float(box.get(key, 0)) for key in ("xOff", "yOff", "xSize", "ySize")]
    return np.allclose(stated, (0, 0, samples, lines), rtol=0, atol=0.01)


def _local_file(path: Path, element: Element | None) -> Path:
    """Return the file that a SourceFilename names, or refuse an address, a virtual path or a driver's prefix."""
    name = "" if element is None else (element.text or "").strip()
    if element is None or is_url(name) or re.match(r"/vsi|[/\\]{2}|[A-Za-z_\d]{2,}:|<|$", name):
        _refuse(path, f"names {name.partition('?')[0][:80] or 'nothing'}, which is no plain local file")
    file = _source_file(path, element)
    if not is_file(file):
        raise InputError(f"{path} names {file}, which does not exist.")
    return file


def _source_file(path: Path, element: Element) -> Path:
    """Return the path that a SourceFilename stands for."""
    name = (element.text or "").strip()
    attributes = {key.lower(): value for key, value in element.items()}  # as GDAL reads them
    return relative_file(path.parent, name) if attributes.get("relativetovrt", "").strip() == "1" else Path(name)


def _facts(elements: list[Element]) -> Facts:
    """Return what the VRT itself says of its bands."""

    def listed(tag: str, absent: str = "0") -> str:
        texts = [(element.findtext(tag) or "").strip() for element in elements]
        return ", ".join(text or absent for text in texts) if any(texts) else ""

    count = len(elements)
    return read_wavelengths(listed("Metadata/MDI[@key='wavelength']"), count)._replace(
        fwhm=read_list(listed("Metadata/MDI[@key='fwhm']"), count),
        scale=read_list(listed("Scale", absent="1"), count),
        offset=read_list(listed("Offset"), count),
        nodata=read_number((elements[0].findtext("NoDataValue") or "").strip()),
        units=read_units((elements[0].findtext("UnitType") or "").strip()),
    )


def _georef(root: Element, of_files: Georef) -> Georef:
    """Return the VRT's own georeferencing, and that of its files as far as it has none."""
    terms = [float(term) for term in (root.findtext("GeoTransform") or "").replace(",", " ").split()]
    if len(terms) != 6:
        return of_files
    system = (root.findtext("SRS") or "").strip()
    if re.fullmatch(r"(?i)EPSG:\d+", system):
        from quac_cli.formats.geo.crs import wkt_of

        system = wkt_of(int(system.partition(":")[2]))
    return Georef(from_gdal_order(terms), system if "[" in system else of_files.wkt)
