"""What an output says of its bands and its scene, under ENVI's keys. Both writers store it."""

import numpy as np

from quac_cli.formats.cube import OutputSpec
from quac_cli.formats.times import write_time
from quac_cli.model.arrays import Floats

DESCRIPTION = "Surface reflectance"


def _texts(values: Floats) -> list[str]:
    """Unknown values are 0, which every reader can parse."""
    return [f"{value:.10g}" for value in np.nan_to_num(values).tolist()]


def band_lists(spec: OutputSpec) -> dict[str, list[str]]:
    lists = {"wavelength": spec.meta.wavelengths, "fwhm": spec.meta.fwhm, "bbl": spec.good.astype(float)}
    return {key: _texts(values) for key, values in lists.items() if values is not None}


def scene_keys(spec: OutputSpec) -> dict[str, str]:
    meta, keys = spec.meta, {}
    if meta.wavelengths is not None:
        keys["wavelength units"] = "Nanometers"
    if meta.sun_elevation is not None:
        keys["sun elevation"] = f"{meta.sun_elevation:.10g}"
    if meta.time:
        keys["acquisition time"] = write_time(meta.time)
    elif meta.date:
        keys["acquisition time"] = meta.date.isoformat()
    return keys
