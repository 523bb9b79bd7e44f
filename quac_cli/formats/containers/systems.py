"""The coordinate system that attributes state: as WKT, an EPSG code, a PROJ string or a CF grid mapping."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from rasterio.crs import CRS

from quac_cli.formats.containers.variables import NotUnderstoodError, number, numbers, text
from quac_cli.formats.gdal import GDAL_ERRORS, offline

# PROJ's names for those of the CF conventions' appendix F.
PROJECTIONS = {
    "albers_conical_equal_area": "aea",
    "azimuthal_equidistant": "aeqd",
    "lambert_azimuthal_equal_area": "laea",
    "lambert_conformal_conic": "lcc",
    "lambert_cylindrical_equal_area": "cea",
    "latitude_longitude": "longlat",
    "mercator": "merc",
    "orthographic": "ortho",
    "polar_stereographic": "stere",
    "sinusoidal": "sinu",
    "stereographic": "stere",
    "transverse_mercator": "tmerc",
}
CONES = ("aea", "lcc")
PARAMETERS = {
    "lon_0": (
        "longitude_of_central_meridian",
        "longitude_of_projection_origin",
        "straight_vertical_longitude_from_pole",
    ),
    "lat_0": ("latitude_of_projection_origin",),
    "k_0": ("scale_factor_at_central_meridian", "scale_factor_at_projection_origin"),
    "pm": ("longitude_of_prime_meridian",),
}
PROJ_STRING = r"\+proj=[\w\s+=.,@-]+"  # without a path or an address, which PROJ would open
WGS84_ELLIPSOID = {"a": 6378137.0, "rf": 298.257223563}


def stated_system(attributes: Mapping[str, Any], metres_per_unit: float = 1.0) -> CRS:
    """Return the coordinate system in these attributes. Raises NotUnderstoodError.

    CF gives a false easting in the unit of the coordinates, which has `metres_per_unit`.
    """
    written = text(attributes, "crs_wkt", "spatial_ref", "esri_pe_string", "epsg_code", "epsg", "crs")
    try:
        with offline():
            if code := re.fullmatch(r"(?i)(?:(?:\+init=)?epsg:)?(\d{4,6})", written):
                return CRS.from_epsg(int(code[1]))
            if re.fullmatch(PROJ_STRING, written):
                system = CRS.from_proj4(written)
            elif "[" in written or "grid_mapping_name" not in attributes:
                return CRS.from_wkt(written)
            else:
                system = CRS.from_dict(_proj_parameters(attributes, metres_per_unit))
            known = system.to_epsg(confidence_threshold=70)  # the same definition under another name
            return CRS.from_epsg(known) if known and system.to_dict().get("datum") == "WGS84" else system
    except GDAL_ERRORS:
        raise NotUnderstoodError("its grid mapping has no valid WKT, EPSG code, PROJ string or CF parameters") from None


def _proj_parameters(mapping: Mapping[str, Any], metres_per_unit: float) -> dict[str, Any]:
    """Translate a CF grid mapping for PROJ."""
    name = text(mapping, "grid_mapping_name")
    if name not in PROJECTIONS:
        raise NotUnderstoodError(f"quac knows the grid mapping {name[:40]!r} only by its crs_wkt, which is missing")
    projection = PROJECTIONS[name]
    found: dict[str, Any] = {
        key: value for key, names in PARAMETERS.items() if (value := number(mapping, *names)) is not None
    }
    if projection != "longlat":
        if "lon_0" not in found:
            raise NotUnderstoodError(f"its grid mapping {name} gives no central longitude")
        found["x_0"] = (number(mapping, "false_easting") or 0) * metres_per_unit
        found["y_0"] = (number(mapping, "false_northing") or 0) * metres_per_unit
    if parallels := numbers(mapping, "standard_parallel").tolist():
        found |= {"lat_1": parallels[0], "lat_2": parallels[-1]} if projection in CONES else {"lat_ts": parallels[0]}
    if not found.get("pm"):
        found.pop("pm", None)
    return {"proj": projection, **found, **_earth(mapping)}


def _earth(mapping: Mapping[str, Any]) -> dict[str, Any]:
    """Return the ellipsoid and any shift of its datum, for PROJ. A mapping that gives neither is on WGS 84."""
    major = number(mapping, "semi_major_axis", "earth_radius")
    flattening = number(mapping, "inverse_flattening")
    shape = (
        {"a": major, "rf": flattening} if flattening else {"a": major, "b": number(mapping, "semi_minor_axis") or major}
    )
    shift = numbers(mapping, "towgs84")
    if shift.any():
        return {**(shape if major else {"ellps": "WGS84"}), "towgs84": ",".join(map(str, shift.tolist()))}
    return {"datum": "WGS84"} if not major or shape == WGS84_ELLIPSOID else shape
