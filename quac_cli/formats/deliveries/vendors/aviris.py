"""AVIRIS Classic: an ENVI image of integers, and a .gain file with the factors that made them from radiance."""

import re
from collections.abc import Sequence
from contextlib import ExitStack

import numpy as np

from quac_cli.formats.cube import Cube
from quac_cli.formats.deliveries.product import Product, Vendor, band_table, calibration
from quac_cli.model.choices import MICROWATTS
from quac_cli.model.text import is_number, split_rows

CHANNELS = 224
FLIGHT = re.compile(r"(?i)f(\d\d)(\d\d)(\d\d)t\d\dp\d\d_?r\d\d")
IMAGE = r"(rdn|[a-z])?([._]([a-z]|v\d\w?|sc\d+|ort|geo|rdn|img))*(\.(dat|bin|raw|bip|bil|bsq|tiff?))?(\.hdr)?"


def _images(metadata: str, names: Sequence[str]) -> list[str]:
    """One .gain serves all the scenes of its flight line."""
    scene = re.escape(VENDOR.identifier(metadata))
    found = [name for name in names if re.fullmatch(scene + IMAGE, name, re.IGNORECASE)]
    return found if len(names) == 1 else [name for name in found if name.lower().endswith((".hdr", ".tif", ".tiff"))]


def _open(product: Product) -> Cube:
    with ExitStack() as on_failure:
        cube = on_failure.enter_context(product.open_image())
        # The image is judged first: another camera's file of this name is not ours to find fault with.
        product.check_image(cube, [CHANNELS, 220] if len(_rows(product)) == 220 else [CHANNELS], ["int16"])
        factors = _factors(product, cube.meta.count)
        centres, widths, warnings = _bands(product) if cube.meta.wavelengths is None else (None, None, ())
        if centres is not None and len(centres) != cube.meta.count:
            centres, widths, warnings = None, None, ()
        on_failure.pop_all()
    flight = FLIGHT.match(product.metadata)
    return product.describe(
        cube,
        note=f"The values are radiance times the factors in {product.metadata}.",
        warnings=warnings,
        sensor="aviris",
        wavelengths=centres,
        fwhm=widths,
        calibration=calibration([(1 / factor, 0) for factor in factors], MICROWATTS),
        acquired=f"{19 if flight[1] > '85' else 20}{'-'.join(flight.groups())}" if flight else None,
        nodata=None,  # 0 is a value in the water bands, and the survey finds a border of −50
        saturation=32767,
    )


def _rows(product: Product, name: str | None = None) -> list[list[str]]:
    """The rows below any title."""
    rows = split_rows(product.text(name), product.bundle.label(name) if name else product.label)
    return [row for row in rows if is_number(row[0])]


def _factors(product: Product, count: int) -> list[float]:
    """A row holds a factor and its channel."""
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


def _bands(product: Product) -> tuple[Sequence[float], Sequence[float], tuple[str, ...]]:
    """For a header without wavelengths: the flight's .spc, whose rows begin with centre and width, or our own."""
    scene = re.escape(VENDOR.identifier(product.metadata))
    for name in (name for name in product.names if re.fullmatch(rf"(?i){scene}.*[._]spc", name)):
        rows = [row for row in _rows(product, product.require(name)) if len(row) > 1]
        centres = [product.number(f"a centre in {name}", row[0], 300, 2600) for row in rows]
        return centres, [product.number(f"a width in {name}", row[1], 0, 100) for row in rows], ()
    table = band_table("aviris")
    warning = (
        "The delivery states no wavelengths, so those of AVIRIS since 2010 are assumed; --wavelengths sets others."
    )
    return table.wavelengths_nm, table.fwhm_nm, (warning,)


VENDOR = Vendor(
    title="AVIRIS",
    metadata=re.compile(r"(?i)(?P<id>f\d{6}t\d\dp\d\d_?r\d\d(?=.*[._]gain$)|.+(?=\.gain$)).*[._]gain"),
    parts=r"[\w.]*[._](spc|rcc|geo|eng|nav|glt|igm|obs|obs_ort|eph|lonlat_eph|plog|readme|info)",
    open=_open,
    images=_images,
)
