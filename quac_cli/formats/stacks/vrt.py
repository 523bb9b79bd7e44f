"""GDAL's VRT, as far as it stacks whole local images. GDAL never sees it, since a VRT can hold code and addresses."""

from __future__ import annotations

import os
import re
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import NoReturn
from xml.etree.ElementTree import Element

import numpy as np

from quac_cli.errors import InputError
from quac_cli.formats.cube import Cube, Metadata
from quac_cli.formats.deliveries.documents import XML_LIMIT, parse_xml
from quac_cli.formats.images import open_image
from quac_cli.formats.stacks.bands import Band, stacked
from quac_cli.formats.stacks.folder import band_label
from quac_cli.model.georef import Georef, from_gdal_order
from quac_cli.model.source import is_url
from quac_cli.model.text import read_text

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
PER_BAND = {
    "wavelength": "Metadata/MDI[@key='wavelength']",
    "fwhm": "Metadata/MDI[@key='fwhm']",
    "data gain values": "Scale",
    "data offset values": "Offset",
}


def open_vrt(path: Path) -> Cube:
    root = parse_xml(read_text(path, XML_LIMIT), str(path))
    elements = root.findall("VRTRasterBand")
    if root.tag != "VRTDataset" or not elements:
        raise InputError(f"{path} is not a VRT with bands, whatever its name says.")
    if kind := next(
        (
            one.get("subClass")
            for one in (root, *elements)
            if one.get("subClass", "VRTSourcedRasterBand") != "VRTSourcedRasterBand"
        ),
        None,
    ):
        _refuse(path, f"is a {kind[:40]}")
    try:
        with ExitStack() as on_failure:
            size, opened = (int(root.get("rasterYSize", "")), int(root.get("rasterXSize", ""))), dict[Path, Cube]()
            elements.sort(key=lambda one: int(one.get("band", 0)))
            bands = [_band(path, element, size, opened, on_failure) for element in elements]
            cube = stacked(path, "VRT", bands, _header(elements), size)
            if (cube.meta.lines, cube.meta.samples) != size:
                _refuse(path, "resamples all of its files")
            cube.meta = replace(cube.meta, georef=_georef(root, cube.meta))
            on_failure.pop_all()
    except ValueError as error:
        raise InputError(f"{path} is not a whole VRT ({error}).") from None
    return cube


def _refuse(path: Path, deed: str) -> NoReturn:
    raise InputError(
        f"{path} {deed}. quac reads only a VRT that stacks whole local images; convert this one with gdal_translate."
    )


def _band(path: Path, element: Element, size: tuple[int, int], opened: dict[Path, Cube], stack: ExitStack) -> Band:
    sources = [child for child in element if child.tag in SOURCES]
    if other := ({child.tag for child in element} - BAND_PARTS) | (
        {child.tag for one in sources for child in one} - SOURCE_PARTS
    ):
        _refuse(path, f"uses {min(other)[:40]}")
    if len(sources) != 1:
        _refuse(path, f"has a band of {len(sources)} files")
    file = _local_file(path, sources[0].find("SourceFilename"))
    if file not in opened:
        opened[file] = stack.enter_context(open_image(file))
    meta, index = opened[file].meta, int(sources[0].findtext("SourceBand", "1")) - 1
    if not 0 <= index < meta.count:
        raise InputError(f"{path} names band {index + 1} of {file}, which has {meta.count}.")
    for tag, (lines, samples) in (("SrcRect", (meta.lines, meta.samples)), ("DstRect", size)):
        box = sources[0].find(tag)
        if box is not None and not np.allclose(
            [float(box.get(key, 0)) for key in ("xOff", "yOff", "xSize", "ySize")],
            (0, 0, samples, lines),
            rtol=0,
            atol=0.01,
        ):
            _refuse(path, f"takes only a part of {file.name}, or moves it")
    own = meta.band_names[index] if meta.band_names else band_label(file) if meta.count == 1 else ""
    return Band(opened[file], index, (element.findtext("Description") or own).strip())


def _local_file(path: Path, element: Element | None) -> Path:
    name = "" if element is None else (element.text or "").strip()
    if is_url(name) or re.match(r"/vsi|[/\\]{2}|[A-Za-z_\d]{2,}:|<|$", name):
        _refuse(path, f"names {name.partition('?')[0][:80] or 'nothing'}, which is no plain local file")
    file = path.parent / name if element is not None and element.get("relativeToVRT") == "1" else Path(name)
    if not os.path.isfile(file):  # noqa: PTH113
        raise InputError(f"{path} names {file}, which does not exist.")
    return file


def _header(elements: list[Element]) -> dict[str, str]:
    """What the VRT itself says of its bands, in ENVI's words."""
    header = {}
    for key, place in PER_BAND.items():
        if any(values := [(element.findtext(place) or "").strip() for element in elements]):
            header[key] = ", ".join(value or ("1" if place == "Scale" else "0") for value in values)
    for key, tag in (("data ignore value", "NoDataValue"), ("data units", "UnitType")):
        if value := (elements[0].findtext(tag) or "").strip():
            header[key] = value
    return header


def _georef(root: Element, files: Metadata) -> Georef:
    """The VRT's own, where it has any."""
    terms = [float(term) for term in (root.findtext("GeoTransform") or "").replace(",", " ").split()]
    if len(terms) != 6:
        return files.georef
    system, wkt = (root.findtext("SRS") or "").strip(), None
    if re.fullmatch(r"(?i)EPSG:\d+", system):
        from rasterio.crs import CRS

        wkt = CRS.from_epsg(int(system[5:])).to_wkt()
    return Georef(from_gdal_order(terms), wkt or (system if "[" in system else files.georef.wkt))


def stacked_files(path: Path) -> list[Path]:
    """Those that a VRT names, without opening them. Nothing if it cannot be read: its own job will say why."""
    try:
        return [
            _local_file(path, one) for one in parse_xml(read_text(path, XML_LIMIT), str(path)).iter("SourceFilename")
        ]
    except InputError:
        return []
