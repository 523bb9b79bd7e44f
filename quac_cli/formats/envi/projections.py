"""Coordinate systems to and from ENVI's names, by way of a one-pixel image that GDAL reads or writes in memory."""

import re
from collections.abc import Mapping, Sequence
from uuid import uuid4

import numpy as np
from rasterio.crs import CRS
from rasterio.io import MemoryFile
from rasterio.transform import Affine

from quac_cli.formats.envi.header import format_header, parse_header
from quac_cli.formats.gdal import GDAL_ERRORS, offline
from quac_cli.model.arrays import Floats
from quac_cli.model.georef import Georef
from quac_cli.model.text import decode

_ONE_PIXEL = {"samples": "1", "lines": "1", "bands": "1", "data type": "2", "interleave": "bsq", "byte order": "0"}
_SURVEY_FOOT = "0.3048006"  # metres
_KEYS = ("map info", "projection info", "coordinate system string")


def crs_of(georef: Georef) -> str | None:
    """The transform's coordinate system as WKT, even where an ENVI header only names it."""
    entries = dict(georef.envi)
    return from_envi(entries) if entries.keys() & {"map info", "coordinate system string"} else georef.wkt


def from_envi(entries: Mapping[str, str]) -> str | None:
    """WKT, with its EPSG code where it has one."""
    text = format_header(_ONE_PIXEL | _projection(entries)).encode()
    folder = uuid4().hex
    try:
        with (
            offline(),
            MemoryFile(text, dirname=folder, filename="pixel.hdr"),
            MemoryFile(bytes(2), dirname=folder, filename="pixel.img") as data,
            data.open(driver="ENVI") as image,
        ):
            crs = image.crs
            if not crs or not (crs.is_projected or crs.is_geographic):
                return None
            code = crs.to_epsg(confidence_threshold=90)
            return str((CRS.from_epsg(code) if code else crs).to_wkt())
    except GDAL_ERRORS:
        return None


def to_envi(wkt: str) -> dict[str, str]:
    """Header values, without braces. The numbers that place `map info` are arbitrary."""
    folder = uuid4().hex
    try:
        with (
            offline(GDAL_PAM_ENABLED="NO"),
            MemoryFile(dirname=folder, filename="pixel.hdr") as header,
            MemoryFile(dirname=folder, filename="pixel.img") as data,
        ):
            place = {"crs": CRS.from_wkt(wkt), "transform": Affine(2, 0, 0, 0, -2, 0)}
            data.open(driver="ENVI", width=1, height=1, count=1, dtype="int16", **place).close()
            entries = parse_header(decode(bytes(header.getbuffer())), "GDAL's header")
    except GDAL_ERRORS:
        return {}
    return _projection(entries)


def _projection(entries: Mapping[str, str]) -> dict[str, str]:
    kept = {key: entries[key] for key in _KEYS if key in entries}
    # GDAL takes ENVI's plain "Feet" for international ones, even against the coordinate system string.
    if "map info" in kept and _SURVEY_FOOT in kept.get("coordinate system string", ""):
        kept["map info"] = re.sub(r"(?i)units\s*=\s*feet", "units=US Feet", kept["map info"])
    return kept


def to_degrees(crs: str, xs: Sequence[float], ys: Sequence[float]) -> list[tuple[float, float]] | None:
    """Longitudes and latitudes on WGS 84."""
    points = reprojected(crs, "EPSG:4326", np.array([xs, ys]).T)
    return [(x, y) for x, y in points.tolist()] if np.isfinite(points).all() else None


def reprojected(source: str, target: str, points: Floats) -> Floats:
    """Points (x, y) in another coordinate system; NaN where it has no place for one."""
    from rasterio.warp import transform

    try:
        with offline():
            moved = np.array(transform(CRS.from_user_input(source), CRS.from_user_input(target), *points.T)).T
    except GDAL_ERRORS:  # one point beyond a projection's reach can fail them all
        if len(points) == 1:
            return np.full(points.shape, np.nan)
        return np.vstack([reprojected(source, target, half) for half in np.array_split(points, 2)])
    return np.where(np.isfinite(moved), moved, np.nan)


def other_system(first: Georef, second: Georef) -> bool:
    """Tiles in different UTM zones can have the very same coordinates. Codes are compared, since spellings vary."""
    try:
        codes = {CRS.from_wkt(wkt).to_epsg() for wkt in (crs_of(first), crs_of(second)) if wkt}
    except ValueError:
        return False
    return len(codes - {None}) > 1
