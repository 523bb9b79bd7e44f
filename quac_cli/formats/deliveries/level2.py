"""What the Level-2 deliveries of all vendors share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from quac_cli.formats.cube import Cube
from quac_cli.formats.deliveries.product import Described, Product, base_name
from quac_cli.formats.deliveries.stack import Stack
from quac_cli.model.calibration import Calibration


def as_level2(
    product: Product,
    files: Sequence[str],
    factors: Sequence[Sequence[float]],
    bands: dict[str, Any],
    quality: tuple[str, str],
    sensor: str,
    grid: int = 0,
) -> Cube:
    """The band files with each one's scale and offset, and after them the quality band, by its name and its file."""
    name, file = quality
    extra = 1 if product.find(file) else 0
    scale, offset = np.array([*factors, *[(1, 0)] * extra], float).T
    return Described(
        Stack(product, [*files, *[file] * extra], ("uint16", "uint8"), grid),
        format=f"{product.vendor.title} Level-2 delivery",
        wavelengths=np.array([*bands["wavelengths"], *[np.nan] * extra]),
        fwhm=np.array([*bands["fwhm"], *[np.nan] * extra]),
        band_names=(*bands["band_names"], *[name] * extra),
        calibration=Calibration(scale, offset),
        nodata=0,
        sensor=sensor,
        surface_reflectance=True,
        warnings=() if extra else (f"{product.label} lacks its cloud mask, {base_name(file)}.",),
    )
