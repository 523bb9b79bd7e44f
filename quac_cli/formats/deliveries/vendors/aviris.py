"""AVIRIS Classic: an ENVI image of integers, and a .gain file with the factors that made them from radiance."""

import re
from collections.abc import Sequence
from contextlib import ExitStack

import numpy as np

from quac_cli.formats.cube import Cube
from quac_cli.formats.deliveries.product import (
    Product,
    Vendor,
    VendorFacts,
    band_table,
    calibration,
    listed_bands,
)
from quac_cli.messages.deliveries import aviris_gains, aviris_wavelengths_assumed
from quac_cli.model.bands import Bands
from quac_cli.model.choices import MICROWATTS
from quac_cli.model.message import MessageLog
from quac_cli.text_files import is_number, split_rows

CHANNELS = 224
FLIGHT = re.compile(r"(?i)f(\d\d)(\d\d)(\d\d)t\d\dp\d\d_?r\d\d")
IMAGE = r"(rdn|[a-z])?([._]([a-z]|v\d\w?|sc\d+|ort|geo|rdn|img))*(\.(dat|bin|raw|bip|bil|bsq|tiff?))?(\.hdr)?"


def _images(metadata: str, names: Sequence[str]) -> list[str]:
    """Return those of the names that are scenes of the flight line. One .gain serves them all."""
    scene = re.escape(VENDOR.identifier(metadata))
    found = [name for name in names if re.fullmatch(scene + IMAGE, name, re.IGNORECASE)]
    return found if len(names) == 1 else [name for name in found if name.lower().endswith((".hdr", ".tif", ".tiff"))]


def _open(product: Product) -> Cube:
    """Open the product with what its metadata says."""
    log: MessageLog = []
    with ExitStack() as on_failure:
        cube = on_failure.enter_context(product.open_image())
        # The image is judged first: another camera's file of this name is not ours to find fault with.
        product.check_image(cube, [CHANNELS, 220] if len(_rows(product)) == 220 else [CHANNELS], ["int16"])
        factors = _factors(product, cube.meta.count)
        bands = _bands(product, cube.meta.count, log) if cube.meta.wavelengths is None else None
        on_failure.pop_all()
    facts = VendorFacts(
        sensor="aviris",
        bands=bands,
        calibration=calibration([(1 / factor, 0) for factor in factors], MICROWATTS),
        acquired=_date(product.metadata),
        nodata=None,  # 0 is a value in the water bands, and the survey finds a border of −50
        saturation=32767,
    )
    return product.describe(cube, facts, aviris_gains(product.metadata), *log)


def _date(name: str) -> str | None:
    """Return the date in a flight's name, with its century."""
    if not (flight := FLIGHT.match(name)):
        return None
    year, month, day = flight.groups()
    century = "19" if year > "85" else "20"
    return f"{century}{year}-{month}-{day}"


def _rows(product: Product, name: str | None = None) -> list[list[str]]:
    """Return the rows of the .gain file, or of another of the product's, below any title."""
    rows = split_rows(product.text(name), product.bundle.label(name) if name else product.label)
    return [row for row in rows if is_number(row[0])]


def _factors(product: Product, count: int) -> list[float]:
    """Return each channel's factor from the .gain file, whose rows hold a factor and its channel in either order."""
    rows = _rows(product)
    if len(rows) != count or len({len(row) for row in rows}) != 1 or len(rows[0]) > 2:
        product.fail(f"it must have {count} rows, each a factor and a channel number, and has {len(rows)}")
    columns = np.array([[product.number("a factor or channel", cell, 0) for cell in row] for row in rows]).T
    if len(columns) == 1:
        return [float(factor) for factor in columns[0]]
    for factors, channels in (columns, columns[::-1]):
        if len(set(channels)) == count and channels.max() <= CHANNELS and not (channels % 1).any():
            return [float(factor) for factor in factors[np.argsort(channels)]]
    return product.fail(f"neither column numbers the channels from 1 to {count}")


def _bands(product: Product, count: int, log: MessageLog) -> Bands | None:
    """Return the bands for a header without any; None unless there are `count` of them.

    They are those of the flight's .spc file, whose rows begin with a centre and a width, or else our own.
    """
    scene = re.escape(VENDOR.identifier(product.metadata))
    for name in (name for name in product.names if re.fullmatch(rf"(?i){scene}.*[._]spc", name)):
        rows = [row for row in _rows(product, product.require(name)) if len(row) > 1]
        centres = [product.number(f"a centre in {name}", row[0], 300, 2600) for row in rows]
        widths = [product.number(f"a width in {name}", row[1], 0, 100) for row in rows]
        return listed_bands(centres, widths) if len(centres) == count else None
    table = band_table("aviris")
    if len(table.wavelengths_nm) != count:
        return None
    log.append(aviris_wavelengths_assumed())
    return listed_bands(table.wavelengths_nm, table.fwhm_nm)


VENDOR = Vendor(
    title="AVIRIS",
    metadata=re.compile(r"(?i)(?P<id>f\d{6}t\d\dp\d\d_?r\d\d(?=.*[._]gain$)|.+(?=\.gain$)).*[._]gain"),
    parts=r"[\w.]*[._](spc|rcc|geo|eng|nav|glt|igm|obs|obs_ort|eph|lonlat_eph|plog|readme|info)",
    open=_open,
    images=_images,
)
