"""Writing an ENVI image, with its georeferencing in the header's terms."""

import math
import re
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO

from quac_cli.errors import OutputError
from quac_cli.formats.cube import INT16_SCALE, NODATA, OutputSpec, Writer, cannot_write
from quac_cli.formats.cube.caches import HandlePool
from quac_cli.formats.cube.flat import AXES, DATA_TYPES, FlatLayout
from quac_cli.formats.metadata import Metadata
from quac_cli.formats.metadata.envi_header import braced, format_header, free_text, items
from quac_cli.formats.metadata.output_keys import band_lists, description, encode_provenance, kept_tags, scene_keys
from quac_cli.messages import files as messages
from quac_cli.model.arrays import Array
from quac_cli.model.georef import ControlPoint
from quac_cli.model.message import MessageLog
from quac_cli.model.window import Window

GRID_TOLERANCE = 0.01  # pixels, at the far corner

MapGrid = tuple[float, float, float]  # as `map info` has it: a pixel's width and height, and the rotation


class EnviWriter(Writer):
    """An ENVI output. Each window goes straight to its place in the data file, and the header comes last."""

    tile = (1, 1)
    ordered = False

    def __init__(self, name: Path, data: Path, header: Path, spec: OutputSpec) -> None:
        """Prepare the files at `data` and `header`. `name` is the data file's final name."""
        meta = spec.meta
        suffix = name.suffix.lower()[1:]
        interleave = suffix if suffix in AXES else meta.interleave
        self._name = name
        self._header = header
        self._layout = FlatLayout(meta.lines, meta.samples, meta.count, spec.dtype.newbyteorder("<"), interleave)
        log: MessageLog = []
        self._text = _header_text(spec, self._layout, log)
        self.messages = tuple(log)
        self._files: HandlePool[IO[bytes]] = HandlePool(lambda: data.open("r+b", buffering=0))
        self._lock = threading.Lock()
        self._missing = meta.lines * meta.samples
        try:
            with data.open("wb") as file:
                file.truncate(self._layout.size)
        except OSError as error:
            raise cannot_write(name, error) from None

    def write(self, window: Window, pixels: Array) -> None:
        try:
            with self._lock, self._files.borrow() as file:  # threads that wait in the kernel instead would spin
                self._layout.write(file, window, pixels)
                self._missing -= window.shape[0] * window.shape[1]
        except OSError as error:
            raise cannot_write(self._name, error) from None

    def finish(self) -> None:
        if self._missing:
            raise OutputError(f"{self._name} is not whole: {self._missing:,} pixels were never written.")
        try:
            self._files.close()  # a network file system may report a full disk only now
            self._header.write_bytes(self._text.encode(errors="replace"))
        except OSError as error:
            raise cannot_write(self._name, error) from None

    def close(self) -> None:
        with suppress(OSError):
            self._files.close()


def _header_text(spec: OutputSpec, layout: FlatLayout, log: MessageLog) -> str:
    """Return the header of an output with this layout."""
    entries = {
        "description": free_text(f"{{{description(spec.meta)}}}"),
        "samples": str(layout.samples),
        "lines": str(layout.lines),
        "bands": str(layout.bands),
        "header offset": "0",
        "file type": "ENVI Standard",
        "data type": next(str(code) for code, name in DATA_TYPES.items() if name == layout.dtype.str[1:]),
        "interleave": layout.interleave,
        "byte order": "0",
        "data ignore value": str(NODATA),
    }
    if layout.dtype.kind == "i":
        entries["reflectance scale factor"] = str(INT16_SCALE)
    entries |= _georef_entries(spec.meta, log)
    entries |= scene_keys(spec.meta)
    entries |= {key: braced(values) for key, values in band_lists(spec.meta, spec.good).items()}
    if spec.meta.band_names:
        entries["band names"] = braced(spec.meta.band_names)
    tags = {key: free_text(value) for key, value in kept_tags(spec.meta, entries, log).items()}
    # Our record comes last, so that a header which was cut short is not taken for a whole one.
    return format_header(entries | tags | encode_provenance(spec.provenance))


def _georef_entries(meta: Metadata, log: MessageLog) -> dict[str, str]:
    """Return the entries that place the image. What they cannot hold gets a warning."""
    georef = meta.georef
    if georef.envi or not georef:
        return dict(georef.envi)
    entries: dict[str, str] = {}
    points, crs = georef.gcps, georef.gcp_crs
    if georef.transform and (grid := _as_map_grid(georef.transform, meta.lines + meta.samples)):
        entries |= _map_entries(georef.transform, grid, georef.wkt, log)
    elif georef.transform:
        corners = [(row, column) for row in (0, meta.lines) for column in (0, meta.samples)]
        points = tuple(ControlPoint(row, column, *georef.affine @ (column, row)) for row, column in corners)
        crs = georef.wkt
        log.append(messages.sheared_grid_reduced())
    if points:
        entries |= _point_entries(points, crs, log)
    if georef.rpcs:
        entries["rpc info"] = braced(map(repr, (*georef.rpcs, 0.0, 0.0, 0.0)))
    return entries


def _as_map_grid(transform: Sequence[float], reach: int) -> MapGrid | None:
    """Return the transform in the terms of `map info`; None if those miss it at `reach` pixels from the origin.

    A flipped axis has a negative size.
    """
    from quac_cli.formats.metadata.map_info import rotated_axes

    a, b, _, d, e, _ = transform
    if b == 0 and d == 0:
        return a, -e, 0.0
    angle = math.atan2(b, a)
    height = d * math.sin(angle) - e * math.cos(angle)
    grid = math.hypot(a, b), height, math.degrees(angle)
    error = max(abs(ours - theirs) for ours, theirs in zip(rotated_axes(*grid), (a, b, d, e), strict=True))
    return grid if error * reach <= GRID_TOLERANCE * abs(height) else None


def _map_entries(transform: Sequence[float], grid: MapGrid, wkt: str | None, log: MessageLog) -> dict[str, str]:
    """Return `map info` and the entries of its coordinate system."""
    from quac_cli.formats.geo.crs import to_envi

    entries = to_envi(wkt) if wkt else {}
    if wkt and "coordinate system string" not in entries:
        log.append(messages.crs_not_in_envi())
    width, height, angle = grid
    fields = items(entries.get("map info", "Arbitrary"))
    placing = [repr(float(value)) for value in (1, 1, transform[2], transform[5], width, height)]
    rotation = [f"rotation={angle!r}"] if angle else []
    entries["map info"] = ", ".join([fields[0], *placing, *fields[7:], *rotation])
    return {key: f"{{{re.sub('[{}]', '', value)}}}" for key, value in entries.items()}


def _point_entries(points: Sequence[ControlPoint], crs: str | None, log: MessageLog) -> dict[str, str]:
    """Return `geo points`, if the control points can be turned into latitudes and longitudes."""
    from quac_cli.formats.geo.crs import to_degrees

    degrees = to_degrees(crs, [point.x for point in points], [point.y for point in points]) if crs else None
    if not degrees:
        log.append(messages.control_points_not_in_envi())
        return {}
    if any(point.z for point in points) or degrees[0] != (points[0].x, points[0].y):
        log.append(messages.control_points_converted())
    rows = [(point.column + 1, point.row + 1, y, x) for point, (x, y) in zip(points, degrees, strict=True)]
    return {"geo points": braced(repr(float(value)) for row in rows for value in row)}
