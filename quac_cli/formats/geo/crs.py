"""Coordinate systems, by GDAL. It translates ENVI's names by way of a one-pixel image in memory."""

import re
from collections.abc import Mapping, Sequence
from uuid import uuid4

import numpy as np
from affine import Affine
from rasterio.crs import CRS
from rasterio.io import MemoryFile

from quac_cli.formats.gdal import GDAL_ERRORS, offline
from quac_cli.formats.metadata.units import METRES_PER_DEGREE, pixel_side
from quac_cli.model.arrays import Floats
from quac_cli.model.georef import LONGITUDE_LATITUDE, Georef
from quac_cli.text_files import decode

_ONE_PIXEL = {"samples": "1", "lines": "1", "bands": "1", "data type": "2", "interleave": "bsq", "byte order": "0"}
_SURVEY_FOOT = "0.3048006"  # metres
_KEYS = ("map info", "projection info", "coordinate system string")


def crs_of(georef: Georef) -> str | None:
    """Return the transform's coordinate system as WKT, even where an ENVI header only names it."""
    entries = dict(georef.envi)
    return from_envi(entries) if entries.keys() & {"map info", "coordinate system string"} else georef.wkt


def epsg_code(georef: Georef) -> int | None:
    """Return the EPSG code of an image's coordinate system, if it has one."""
    try:
        wkt = crs_of(georef)
        return CRS.from_wkt(wkt).to_epsg() if wkt else None
    except ValueError:
        return None


def from_envi(entries: Mapping[str, str]) -> str | None:
    """Return the coordinate system of an ENVI header's entries as WKT, with its EPSG code where it has one."""
    lines = (f"{key} = {value}\n" for key, value in (_ONE_PIXEL | _projection(entries)).items())
    text = f"ENVI\n{''.join(lines)}".encode()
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
    """Return an ENVI header's values for a coordinate system, without braces. `map info` has arbitrary numbers."""
    folder = uuid4().hex
    try:
        with (
            offline(GDAL_PAM_ENABLED="NO"),
            MemoryFile(dirname=folder, filename="pixel.hdr") as header,
            MemoryFile(dirname=folder, filename="pixel.img") as data,
        ):
            place = {"crs": CRS.from_wkt(wkt), "transform": Affine(2, 0, 0, 0, -2, 0)}
            data.open(driver="ENVI", width=1, height=1, count=1, dtype="int16", **place).close()
            text = decode(bytes(header.getbuffer()))
    except GDAL_ERRORS:
        return {}
    entries = re.findall(r"(?m)^([a-z ]+) = \{(.*)\}$", text)  # GDAL writes each of those that we want on one line
    return _projection({key: " ".join(value.split()) for key, value in entries})


def to_degrees(crs: str, xs: Sequence[float], ys: Sequence[float]) -> list[tuple[float, float]] | None:
    """Return the points' longitudes and latitudes on WGS 84; None unless all of them have one."""
    points = reprojected(crs, LONGITUDE_LATITUDE, np.array([xs, ys]).T)
    return [(x, y) for x, y in points.tolist()] if np.isfinite(points).all() else None


def reprojected(source: str, target: str, points: Floats) -> Floats:
    """Return points (x, y) in another coordinate system; NaN where it has no place for one."""
    from rasterio.warp import transform

    try:
        with offline():
            moved = np.array(transform(CRS.from_user_input(source), CRS.from_user_input(target), *points.T)).T
    except GDAL_ERRORS:  # one point beyond a projection's reach can fail them all
        if len(points) == 1:
            return np.full(points.shape, np.nan)
        return np.vstack([reprojected(source, target, half) for half in np.array_split(points, 2)])
    return np.where(np.isfinite(moved), moved, np.nan)


def pixel_size(crs: CRS | None, georef: Georef) -> float | None:
    """Return the side of a pixel in metres, where the grid is in a known coordinate system."""
    if not (georef.transform and crs and (crs.is_projected or crs.is_geographic)):
        return None
    return pixel_side(georef.transform, METRES_PER_DEGREE if crs.is_geographic else crs.linear_units_factor[1])


def wkt_of(code: int) -> str:
    """Return the coordinate system with this EPSG code as WKT. Raises ValueError for an unknown one."""
    return str(CRS.from_epsg(code).to_wkt())


def _projection(entries: Mapping[str, str]) -> dict[str, str]:
    """Return the entries that tell the coordinate system."""
    kept = {key: entries[key] for key in _KEYS if key in entries}
    # GDAL takes ENVI's plain "Feet" for international ones, even against the coordinate system string.
    if "map info" in kept and _SURVEY_FOOT in kept.get("coordinate system string", ""):
        kept["map info"] = re.sub(r"(?i)units\s*=\s*feet", "units=US Feet", kept["map info"])
    return kept
