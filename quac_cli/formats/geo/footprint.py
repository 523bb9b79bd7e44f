"""Where on the Earth an image lies."""

import math
from collections.abc import Sequence
from itertools import product

from quac_cli.formats.metadata import Metadata
from quac_cli.formats.metadata.units import map_units
from quac_cli.model.geometry import Place
from quac_cli.model.georef import LONGITUDE_LATITUDE, RPC_SCALARS, Georef

WIDEST_DEGREES = 15  # of latitude: a wider image has no one sun
LATTICE = (0.1, 0.3, 0.5, 0.7, 0.9)  # of the image's width and height

UTM_SCALE, UTM_FALSE_EASTING_M, UTM_FALSE_NORTHING_M = 0.9996, 500_000, 10_000_000
FARTHEST_NORTHING_M = 11_000_000  # a scene may reach a little across the equator
RECTIFYING_RADIUS_M = 6_367_449  # WGS 84: a meridian's length over 2π
EQUATORIAL_RADIUS_M = 6_378_137
RECTIFYING_TO_GEODETIC = 0.002519  # radians, times the sine of twice the latitude


def places_in(meta: Metadata) -> list[Place]:
    """Return longitudes and latitudes that are spread over the image; none where it is not georeferenced."""
    georef = meta.georef
    places = _on_grid(meta) or _at_control_points(georef) or _at_rpc_centre(georef) or list(meta.places)
    if not (places and all(abs(east) <= 360 and abs(north) <= 90 for east, north in places)):
        return []
    latitudes = [north for _, north in places]
    return places if max(latitudes) - min(latitudes) <= WIDEST_DEGREES else []


def centre_of(places: Sequence[Place]) -> Place:
    """Return the mean of the places, also where they lie on both sides of 180°."""
    longitudes = [math.radians(longitude) for longitude, _ in places]
    longitude = math.atan2(sum(map(math.sin, longitudes)), sum(map(math.cos, longitudes)))
    return math.degrees(longitude), sum(latitude for _, latitude in places) / len(places)


def _on_grid(meta: Metadata) -> list[Place] | None:
    """Return the places of a lattice of pixels; None unless the image has a grid in a known system."""
    if not meta.georef.transform:
        return None
    a, b, c, d, e, f = meta.georef.transform  # by hand, since every run comes here and `affine` is slow to import
    corners = [(c, f), (c + b * meta.lines, f + e * meta.lines)]
    if any(math.hypot(x, y) <= 2 * math.hypot(a, d) for x, y in corners):  # what programs write for "nowhere"
        return None
    pixels = [(across * meta.samples, down * meta.lines) for across, down in product(LATTICE, LATTICE)]
    points = [(a * column + b * row + c, d * column + e * row + f) for column, row in pixels]
    map_info = dict(meta.georef.envi).get("map info", "").strip("{}")
    if (named := _by_map_info(map_info, points)) is not None:
        return named
    from quac_cli.formats.geo.crs import crs_of

    return _in_degrees(crs_of(meta.georef), points)


def _by_map_info(map_info: str, points: list[tuple[float, float]]) -> list[Place] | None:
    """Return the places of points in one of ENVI's two usual projections; None for another.

    Loading GDAL for them would add a quarter to the time of a small cube.
    """
    fields = [" ".join(field.lower().split()) for field in map_info.split(",")]
    if fields[:1] == ["geographic lat/lon"] and map_units(map_info) == "degrees":
        return points
    is_utm = len(fields) > 8 and fields[0] == "utm" and fields[7].isdecimal() and fields[8] in ("north", "south")
    if not is_utm or map_units(map_info) != "meters":
        return None
    in_zone = all(
        abs(x - UTM_FALSE_EASTING_M) < 2 * UTM_FALSE_EASTING_M and abs(y) < FARTHEST_NORTHING_M for x, y in points
    )
    is_possible = in_zone and 1 <= int(fields[7]) <= 60
    return [_from_utm(x, y, int(fields[7]), fields[8] == "south") for x, y in points] if is_possible else []


def _from_utm(easting: float, northing: float, zone: int, is_south: bool) -> Place:
    """Invert the transverse Mercator of a sphere, with the ellipsoid's first term. Good to 0.03° within the zone."""
    x = (easting - UTM_FALSE_EASTING_M) / (UTM_SCALE * EQUATORIAL_RADIUS_M)
    y = (northing - (UTM_FALSE_NORTHING_M if is_south else 0)) / (UTM_SCALE * RECTIFYING_RADIUS_M)
    y += RECTIFYING_TO_GEODETIC * math.sin(2 * y)
    central_meridian = 6 * zone - 183
    longitude = central_meridian + math.degrees(math.atan2(math.sinh(x), math.cos(y)))
    return longitude, math.degrees(math.asin(math.sin(y) / math.cosh(x)))


def _at_control_points(georef: Georef) -> list[Place] | None:
    """Return the places of the ground control points, if there are any in a known system."""
    points = [(point.x, point.y) for point in georef.gcps]
    return _in_degrees(georef.gcp_crs, points) if points else None


def _at_rpc_centre(georef: Georef) -> list[Place]:
    """Return the one place around which the RPCs are fitted, if there are any."""
    named = dict(zip(RPC_SCALARS, georef.rpcs or (), strict=False))
    return [(named["LONG_OFF"], named["LAT_OFF"])] if named else []


def _in_degrees(crs: str | None, points: list[tuple[float, float]]) -> list[Place] | None:
    """Return points of this coordinate system as longitudes and latitudes."""
    if crs is None or crs == LONGITUDE_LATITUDE:
        return points if crs else None
    from quac_cli.formats.geo.crs import to_degrees

    return to_degrees(crs, [x for x, _ in points], [y for _, y in points])
