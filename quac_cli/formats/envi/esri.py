"""ESRI's header for .bil, .bip and .bsq files. It describes the same flat files as ENVI's, so it is translated."""

import math
import re
from dataclasses import replace
from pathlib import Path

from quac_cli.errors import InputError
from quac_cli.formats.cube.flat import AXES, DATA_TYPES
from quac_cli.formats.metadata import Metadata
from quac_cli.formats.metadata.envi_header import ParsedHeader
from quac_cli.formats.siblings import data_beside, existing
from quac_cli.messages.files import unreadable_prj
from quac_cli.model.georef import Georef
from quac_cli.text_files import is_number, parse_number, read_text

_ENTRY = re.compile(r"^[ \t]*(\w+)[ \t=]+(\S+)", re.MULTILINE)
_BYTE_ORDERS = {"i": "0", "intel": "0", "lsbfirst": "0", "m": "1", "motorola": "1", "msbfirst": "1"}
_KINDS = {"unsignedint": "u", "signedint": "i", "float": "f"}
_REWRITE = "Export it as a GeoTIFF from the program that made it."


Transform = tuple[float, float, float, float, float, float]


def translated(text: str, path: Path) -> ParsedHeader | None:
    """Return an ESRI header's layout under ENVI's keys, with ESRI's defaults; None for any other text."""
    keys = _keywords(text)
    if not keys.keys() & {"nrows", "ncols"}:
        return None
    lines, samples = _whole(path, keys, "nrows"), _whole(path, keys, "ncols")
    bands = _whole(path, keys, "nbands", 1)
    bits = _whole(path, keys, "nbits", 8)
    nodata = keys.get("nodata") or keys.get("nodata_value", "")
    layout = _layout(path, keys)
    code = _data_type(path, keys, bits, nodata)
    _check_unpadded(path, keys, layout, samples * bits // 8, bands)
    if (order := keys.get("byteorder", "")) and order not in _BYTE_ORDERS:
        raise InputError(f"{path}: BYTEORDER is {order[:20]!r}; it must be I (little-endian) or M (big-endian).")
    sizes = {"lines": lines, "samples": samples, "bands": bands, "header offset": _whole(path, keys, "skipbytes", 0)}
    header = ParsedHeader()
    header.update({key: str(size) for key, size in sizes.items()})
    header.update({"file type": "ESRI", "data type": str(code), "interleave": layout})
    header.update({"byte order": _BYTE_ORDERS.get(order, ""), "data ignore value": nodata})
    return header


def with_place(meta: Metadata, header: Path, data: Path) -> Metadata:
    """Add the grid from the header or a world file, and the coordinate system from a .prj file."""
    suffixes = (f"{data.suffix[:2]}{data.suffix[-1:]}w", f"{data.suffix}w", ".wld")
    worlds = existing(data.parent, [data.stem + suffix for suffix in suffixes])
    projections = existing(data.parent, [f"{data.stem}.prj"])
    transform = _grid(_keywords(read_text(header)), meta.lines) or (_world_grid(worlds[0]) if worlds else None)
    meta = replace(meta, format="ESRI", georef=Georef(transform)).with_files(*worlds, *projections)
    return _with_projection(meta, projections[0]) if transform and projections else meta


def _keywords(text: str) -> dict[str, str]:
    """Parse an ESRI header, all in lower case."""
    return dict(_ENTRY.findall(text.lower()))


def _whole(path: Path, keys: dict[str, str], key: str, default: int | None = None) -> int:
    """Return the whole number under a keyword. Without a default it must be there."""
    if key not in keys and default is None:
        raise InputError(f"{path} does not give {key.upper()}, which an ESRI header must.")
    if not (found := re.fullmatch(r"(\d{1,18})(\.0*)?", keys.get(key, str(default)))):
        raise InputError(f"{path}: {key.upper()} is {keys[key][:20]!r}; it must be a whole number, and not negative.")
    return int(found[1])


def _layout(path: Path, keys: dict[str, str]) -> str:
    """Return the interleave: the header's, else that which the data file's suffix names, else ESRI's default."""
    suffixes = [data.suffix.lower()[1:] for data in data_beside(path)]
    layout = keys.get("layout") or keys.get("interleaving") or next(filter(AXES.__contains__, suffixes), "bil")
    if layout not in AXES:
        raise InputError(f"{path}: LAYOUT is {layout[:20]!r}; it must be BIL, BIP or BSQ.")
    return layout


def _data_type(path: Path, keys: dict[str, str], bits: int, nodata: str) -> int:
    """Return ENVI's code for the type of the pixels."""
    signed = bits > 8 and nodata.startswith("-")  # no unsigned pixel could have that value
    if bits >= 32 and "pixeltype" not in keys:
        raise InputError(
            f"{path} is an ESRI header that does not say whether its {bits}-bit pixels are integers or floats. "
            "Add the line PIXELTYPE FLOAT, PIXELTYPE SIGNEDINT or PIXELTYPE UNSIGNEDINT."
        )
    kind = keys.get("pixeltype", "signedint" if signed else "unsignedint")
    name = f"{_KINDS.get(kind)}{bits / 8:g}"
    for code in DATA_TYPES:
        if DATA_TYPES[code] == name:
            return code
    raise InputError(
        f"{path} is an ESRI header for {bits}-bit {kind[:20]} pixels, which quac does not read. {_REWRITE}"
    )


def _check_unpadded(path: Path, keys: dict[str, str], layout: str, row: int, bands: int) -> None:
    """Refuse a file with gaps between its rows or bands. `row` is the bytes in one row of one band.

    GDAL gives a row of all bands as TOTALROWBYTES whatever the layout, so only those that apply are checked.
    """
    expected = {
        "bil": {"bandrowbytes": row, "totalrowbytes": row * bands},
        "bip": {"totalrowbytes": row * bands},
        "bsq": {"bandgapbytes": 0},
    }
    for key, size in expected[layout].items():
        if _whole(path, keys, key, size) not in (0, size):
            raise InputError(
                f"{path} is an ESRI header whose {key.upper()} is {keys[key]}, not {size}. "
                f"quac does not read padding between rows or bands. {_REWRITE}"
            )


def _grid(keys: dict[str, str], lines: int) -> Transform | None:
    """Return the transform in the header, if it has one. ULXMAP and ULYMAP are the centre of the first pixel."""
    given = {key: parse_number(value) for key, value in keys.items() if is_number(value)}
    width, height = (given.get(key, given.get("cellsize", 1.0)) for key in ("xdim", "ydim"))
    if {"ulxmap", "ulymap"} <= given.keys():
        left, top = given["ulxmap"] - width / 2, given["ulymap"] + height / 2
    elif {"xllcorner", "yllcorner"} <= given.keys():
        left, top = given["xllcorner"], given["yllcorner"] + lines * height
    elif {"xllcenter", "yllcenter"} <= given.keys():
        left, top = given["xllcenter"] - width / 2, given["yllcenter"] + (lines - 0.5) * height
    else:
        return None
    return _if_valid((width, 0.0, left, 0.0, -height, top))


def _world_grid(path: Path) -> Transform | None:
    """Return the transform in a world file, which places the centre of the first pixel."""
    cells = read_text(path).split()
    if len(cells) != 6 or not all(map(is_number, cells)):
        raise InputError(f"{path} is not a world file, which holds six numbers. Mend it or remove it.")
    a, d, b, e, x, y = map(parse_number, cells)
    return _if_valid((a, b, x - (a + b) / 2, d, e, y - (d + e) / 2))


def _if_valid(grid: Transform) -> Transform | None:
    """Return the transform, unless it is not finite or gives the pixels no size."""
    return grid if all(map(math.isfinite, grid)) and grid[0] * grid[4] != grid[1] * grid[3] else None


def _with_projection(meta: Metadata, path: Path) -> Metadata:
    """Add the coordinate system in a .prj file, and with it the size of a pixel in metres."""
    from rasterio.crs import CRS

    from quac_cli.formats.geo.crs import from_envi, pixel_size

    text = " ".join(re.sub("[{}]", "", read_text(path)).split())
    wkt = from_envi({"map info": "{Arbitrary, 1, 1, 0, 0, 1, 1}", "coordinate system string": f"{{{text}}}"})
    if not wkt:
        return meta.with_messages(unreadable_prj(path.name))
    georef = replace(meta.georef, wkt=wkt)
    return replace(meta, georef=georef, pixel_size=pixel_size(CRS.from_wkt(wkt), georef))
