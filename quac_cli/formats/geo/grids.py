"""Whether two images lie on one grid, or cover the same ground."""

import math

import numpy as np

from quac_cli.formats.metadata import Metadata
from quac_cli.model.georef import Georef

STEP_TOLERANCE = 1e-4  # pixels, in the size and the rotation of a pixel
CORNER_TOLERANCE = 0.5  # pixels


def same_grid(first: Georef, second: Georef) -> bool:
    """Tell whether two grids agree. False only if both are placed, and their transforms or their systems differ."""
    if first.transform is None or second.transform is None:
        return True
    pixel = math.hypot(first.transform[0], first.transform[3])
    tolerances = (STEP_TOLERANCE, STEP_TOLERANCE, CORNER_TOLERANCE) * 2
    terms = zip(first.transform, _transform_beside(second, first), tolerances, strict=True)
    is_close = all(abs(ours - theirs) <= pixel * tolerance for ours, theirs, tolerance in terms)
    return is_close and _same_system(first, second)


def same_ground(first: Metadata, second: Metadata) -> bool:
    """Tell whether two images cover the same ground, whatever the sizes of their pixels.

    False only if both are placed and a corner differs, or if their coordinate systems put them in different places.
    """
    return _same_corners(first, second) and _same_system(first.georef, second.georef)


def _same_corners(first: Metadata, second: Metadata) -> bool:
    """Tell whether the corners agree, as measured in the larger of the two images' pixels."""
    if first.georef.transform is None or second.georef.transform is None:
        return True
    ours = _corners(first, first.georef.transform)
    theirs = _corners(second, _transform_beside(second.georef, first.georef))
    pixel = _distance(ours[0], ours[1]) / min(first.samples, second.samples)
    return max(map(_distance, ours, theirs)) <= CORNER_TOLERANCE * pixel


def _transform_beside(georef: Georef, other: Georef) -> tuple[float, ...]:
    """Return a grid's transform, with its longitudes counted as the other grid counts them."""
    assert georef.transform and other.transform
    a, b, x, d, e, y = georef.transform
    if abs(x - other.transform[2]) > math.pi:  # half a turn in any unit; this spares loading GDAL
        from quac_cli.formats.geo.crs import crs_of
        from quac_cli.formats.geo.longitudes import turned_towards

        (x,) = turned_towards(np.array([x]), other.transform[2], crs_of(georef) or crs_of(other)).tolist()
    return a, b, x, d, e, y


def _corners(meta: Metadata, transform: tuple[float, ...]) -> list[tuple[float, float]]:
    """Return the upper left, upper right and lower left corners in map coordinates."""
    grid = Georef(transform).affine
    return [grid @ corner for corner in ((0, 0), (meta.samples, 0), (0, meta.lines))]


def _distance(first: tuple[float, float], second: tuple[float, float]) -> float:
    """Return the larger of the distances along the two axes."""
    return max(abs(first[0] - second[0]), abs(first[1] - second[1]))


def _same_system(first: Georef, second: Georef) -> bool:
    """Tell whether the coordinate systems agree: tiles in different UTM zones can have the very same coordinates.

    EPSG codes are compared, since spellings vary. A system without a code agrees with any.
    """
    statements = {(georef.wkt, georef.envi) for georef in (first, second) if georef.wkt or georef.envi}
    if len(statements) < 2:  # this spares loading GDAL
        return True
    from quac_cli.formats.geo.crs import epsg_code

    return len({epsg_code(first), epsg_code(second)} - {None}) < 2 or _coincide(first, second)


def _coincide(first: Georef, second: Georef) -> bool:
    """Tell whether two systems put the first grid's corner in one place, as those of nearly equal datums do."""
    from quac_cli.formats.geo.crs import crs_of, reprojected
    from quac_cli.formats.geo.longitudes import turned_towards

    ours, theirs = crs_of(first), crs_of(second)
    if not (first.transform and ours and theirs):
        return False
    corner, next_pixel = first.affine @ (0, 0), first.affine @ (1, 0)
    xs, ys = reprojected(ours, theirs, np.array([corner])).T
    (x,), (y,) = turned_towards(xs, corner[0], theirs).tolist(), ys.tolist()
    return _distance(corner, (x, y)) <= CORNER_TOLERANCE * _distance(corner, next_pixel)
