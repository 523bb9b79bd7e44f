"""What an output says of its bands and its scene, under ENVI's keys. Both writers store it."""

import re
from collections.abc import Iterable

import numpy as np

from quac_cli.formats.cube import Metadata, OutputSpec
from quac_cli.formats.envi.header import normal_key
from quac_cli.formats.times import write_time
from quac_cli.model.arrays import Floats
from quac_cli.model.text import shortened

DESCRIPTION = "Surface reflectance"
KEPT_CHARACTERS = 60_000  # of the input's tags: a batch looks for our own keys in a file's first bytes
LONGEST_DESCRIPTION = 10_000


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


def description(meta: Metadata) -> str:
    """The input's is marked as such, since it may speak of radiance."""
    own = meta.description[:LONGEST_DESCRIPTION]
    return f"{DESCRIPTION}. Input: {own}" if own else DESCRIPTION


def kept_tags(meta: Metadata, ours: Iterable[str]) -> tuple[dict[str, str], list[str]]:
    """The user's tags that clash with none of `ours`, and a warning of those that there is no room for."""
    taken, room = set(map(normal_key, ours)), KEPT_CHARACTERS
    kept, dropped = {}, []
    for key, value in meta.tags.items():
        name = re.sub(r"[={}:;\x00-\x1f]", "_", key)
        if len(name + value) > room:
            dropped.append(key[:40])
        elif normal_key(name) not in taken:
            kept[name], room = value, room - len(name + value)
    return kept, [f"The output has no room for these tags of the input: {shortened(dropped)}."] if dropped else []
