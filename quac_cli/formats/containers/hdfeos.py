"""The map grids of HDF-EOS 5, as in Planet's Tanager products. One text in the file describes them all."""

from __future__ import annotations

import math
import re

from quac_cli.formats.containers.variables import Container, NotUnderstoodError, Variable, number, numbers
from quac_cli.model.georef import Georef

DESCRIPTION = "HDFEOS INFORMATION/StructMetadata.0"
GRIDS = "HDFEOS/GRIDS/"
GEOGRAPHIC, UTM = "HE5_GCTP_GEO", "HE5_GCTP_UTM"
WGS84_SPHERE_CODE = 12
UTM_ZONES = 60


def hdfeos_grid(file: Container, cube: Variable, shape: tuple[int, int]) -> Georef:
    """Return the grid of a cube of so many rows and columns, if it lies in one. Raises NotUnderstoodError."""
    if not cube.name.startswith(GRIDS):
        return Georef()
    from quac_cli.formats.containers.systems import stated_system

    entries = _entries(file, cube.name.removeprefix(GRIDS).partition("/")[0])
    corners = [*numbers(entries, "UpperLeftPointMtrs").tolist(), *numbers(entries, "LowerRightMtrs").tolist()]
    if (
        len(corners) != 4
        or not all(map(math.isfinite, corners))
        or corners[0] == corners[2]
        or corners[1] == corners[3]
    ):
        raise NotUnderstoodError("its HDF-EOS map grid has no corners")
    rows, columns = shape
    if (number(entries, "YDim") or rows, number(entries, "XDim") or columns) != shape:
        raise NotUnderstoodError("its HDF-EOS map grid has another size than the cube")
    if not entries.get("GridOrigin", "UL").endswith("UL"):
        raise NotUnderstoodError("its HDF-EOS map grid does not begin at the upper left")
    left, top, right, bottom = map(_degrees, corners) if entries.get("Projection") == GEOGRAPHIC else corners
    code = number(file.attributes_around(cube), "epsg_code") or _epsg_code(entries)
    transform = ((right - left) / columns, 0.0, left, 0.0, (bottom - top) / rows, top)
    return Georef(transform, stated_system({"epsg_code": f"{code:.0f}"}).to_wkt())


def _entries(file: Container, grid: str) -> dict[str, str]:
    """Return the keys and values that describe the grid of this name."""
    description = "".join(file.variables[DESCRIPTION].texts()) if DESCRIPTION in file.variables else ""
    own = description.partition(f'GridName="{grid}"')[2].partition("END_GROUP=GRID_")[0]
    return {key: value.strip("() \r") for key, value in re.findall(r"(?m)^[ \t]*(\w+)=(.*)", own)}


def _epsg_code(entries: dict[str, str]) -> float:
    """Return the code of a grid in UTM or in degrees. A zone in the south is negative."""
    projection, zone = entries.get("Projection", "none"), number(entries, "ZoneCode") or 0
    if projection == GEOGRAPHIC:
        return 4326
    if projection == UTM and 1 <= abs(zone) <= UTM_ZONES and number(entries, "SphereCode") in (None, WGS84_SPHERE_CODE):
        return (32600 if zone > 0 else 32700) + abs(zone)
    raise NotUnderstoodError(f"its HDF-EOS map grid ({projection[:40]!r}) is neither geographic nor UTM on WGS 84")


def _degrees(packed: float) -> float:
    """Unpack an angle that is written as DDDMMMSSS.SS."""
    degrees, rest = divmod(abs(packed), 1e6)
    minutes, seconds = divmod(rest, 1e3)
    return math.copysign(degrees + minutes / 60 + seconds / 3600, packed)
