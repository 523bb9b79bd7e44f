"""ESRI's header for .bil, .bip and .bsq files. It describes the same flat files as ENVI's, so it is translated."""

import re
from pathlib import Path

from quac_cli.errors import InputError
from quac_cli.formats.envi.raw import AXES, DATA_TYPES
from quac_cli.formats.siblings import data_beside

FILE_TYPE = "ESRI"

_ENTRY = re.compile(r"^[ \t]*(\w+)[ \t=]+(\S+)", re.MULTILINE)
_BYTE_ORDERS = {"i": "0", "intel": "0", "lsbfirst": "0", "m": "1", "motorola": "1", "msbfirst": "1"}
_KINDS = {"unsignedint": "u", "signedint": "i", "float": "f"}
_REWRITE = "Export it as a GeoTIFF from the program that made it."


def keywords(text: str) -> dict[str, str]:
    return dict(_ENTRY.findall(text.lower()))


def is_esri(text: str) -> bool:
    return not text.lstrip().upper().startswith("ENVI") and bool(keywords(text).keys() & {"nrows", "ncols"})


def as_envi(text: str, path: Path) -> dict[str, str]:
    """The same layout under ENVI's keys. What the header leaves out has ESRI's default."""
    keys = keywords(text)
    lines, samples = _whole(path, keys, "nrows"), _whole(path, keys, "ncols")
    bands, bits = _whole(path, keys, "nbands", 1), _whole(path, keys, "nbits", 8)
    nodata, layout = keys.get("nodata") or keys.get("nodata_value", ""), _layout(path, keys)
    code = _data_type(path, keys, bits, nodata)
    _check_unpadded(path, keys, layout, samples * bits // 8, bands)
    if (order := keys.get("byteorder", "")) and order not in _BYTE_ORDERS:
        raise InputError(f"{path}: BYTEORDER is {order[:20]!r}; it must be I (little-endian) or M (big-endian).")
    sizes = {"lines": lines, "samples": samples, "bands": bands, "header offset": _whole(path, keys, "skipbytes", 0)}
    return {key: str(size) for key, size in sizes.items()} | {
        "file type": FILE_TYPE,
        "data type": str(code),
        "interleave": layout,
        "byte order": _BYTE_ORDERS.get(order, ""),
        "data ignore value": nodata,
    }


def _whole(path: Path, keys: dict[str, str], key: str, default: int | None = None) -> int:
    if key not in keys and default is None:
        raise InputError(f"{path} does not give {key.upper()}, which an ESRI header must.")
    if not (found := re.fullmatch(r"(\d{1,18})(\.0*)?", keys.get(key, str(default)))):
        raise InputError(f"{path}: {key.upper()} is {keys[key][:20]!r}; it must be a whole number, and not negative.")
    return int(found[1])


def _layout(path: Path, keys: dict[str, str]) -> str:
    suffixes = [data.suffix.lower()[1:] for data in data_beside(path)]
    layout = keys.get("layout") or keys.get("interleaving") or next(filter(AXES.__contains__, suffixes), "bil")
    if layout not in AXES:
        raise InputError(f"{path}: LAYOUT is {layout[:20]!r}; it must be BIL, BIP or BSQ.")
    return layout


def _data_type(path: Path, keys: dict[str, str], bits: int, nodata: str) -> int:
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
    """GDAL gives a row of all bands as TOTALROWBYTES whatever the layout, so only those that apply are checked."""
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
