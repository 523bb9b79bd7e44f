"""Targets as GeoJSON points and polygons."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from quac_cli.errors import InputError
from quac_cli.formats.targets.fields import Fields
from quac_cli.model.arrays import Floats
from quac_cli.model.target import IMAGE_SYSTEM, Target

LONGITUDE_LATITUDE = "EPSG:4326"


def geojson_targets(text: str, path: Path) -> list[Target]:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid GeoJSON: {error}.") from None
    features = document.get("features", [document] if document.get("type") == "Feature" else None)
    if not isinstance(features, list) or not all(isinstance(feature, dict) for feature in features):
        raise InputError(f"{path} must be a GeoJSON Feature or FeatureCollection, with a 'reflectance' property.")
    system = _stated_system(document, path)
    return [_target(path, feature, place, system) for place, feature in enumerate(features, 1)]


def _stated_system(document: dict[str, Any], path: Path) -> str | None:
    """GeoJSON of before 2016 may name one, and QGIS still does."""
    if not document.get("crs") or "CRS84" in (stated := json.dumps(document["crs"])):
        return None
    if not (code := re.search(r"(?i)EPSG.*?(\d{4,6})\b", stated)):
        raise InputError(f"The 'crs' of {path} has no EPSG code. Save it in longitude and latitude.")
    return f"EPSG:{code[1]}"


def _target(path: Path, feature: dict[str, Any], place: int, system: str | None) -> Target:
    properties, geometry = (
        one if isinstance(one := feature.get(key), dict) else {} for key in ("properties", "geometry")
    )
    # A shapefile cuts names at ten letters, and layers often come from one.
    values = {re.sub("^reflectanc$", "reflectance", key.lower()): value for key, value in properties.items()}
    fields = Fields(path, {key: str(value) for key, value in values.items() if value is not None}, place)
    kind, coordinates = geometry.get("type"), geometry.get("coordinates")
    if kind == "Point" or (kind == "MultiPoint" and isinstance(coordinates, list) and len(coordinates) == 1):
        points = _points([coordinates] if kind == "Point" else coordinates, 1, fields)
        x, y = points[0].tolist()
        return Target(fields.name, fields.reflectance(), system or _usual_system(points), (x, y), fields.size())
    if kind not in ("Polygon", "MultiPolygon"):
        fields.fail(f"its geometry is {str(kind)[:40]}, and must be a Point, Polygon or MultiPolygon.")
    parts = _listed([coordinates] if kind == "Polygon" else coordinates, fields)
    polygons = tuple(tuple(_points(ring, 3, fields) for ring in _listed(part, fields)) for part in parts)
    return Target(fields.name, fields.reflectance(), system or _usual_system(polygons[0][0]), polygons=polygons)


def _listed(value: object, fields: Fields) -> list[object]:
    if not (isinstance(value, list) and value):
        fields.fail("its coordinates are missing, or not nested as its geometry needs.")
    return value


def _points(ring: object, fewest: int, fields: Fields) -> Floats:
    try:
        points = np.array(ring, float)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.ndim != 2 or len(points) < fewest or points.shape[1] < 2 or not np.isfinite(points).all():
        fields.fail(f"its coordinates must be at least {fewest} pair(s) of numbers.")
    return points[:, :2]


def _usual_system(points: Floats) -> str:
    """Numbers that cannot be degrees can only be in the image's own system."""
    return LONGITUDE_LATITUDE if (np.abs(points) <= (360, 90)).all() else IMAGE_SYSTEM
