"""Where things lie: the pixels that each filter removed, the endmembers, what varies, and the quality layer."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from quac_cli.model.arrays import Flags, Floats, Indices
from quac_cli.model.quality import BIT_WORDS, BITS, Quality
from quac_cli.report.images import overlay, photos
from quac_cli.report.pictures import Frame
from quac_cli.report.view import View

REMOVED = (200, 30, 120)
MAP_COLOURS = "cividis"
BIT_COLOURS = {
    "outside_0_1": (213, 94, 0),
    "saturated": (200, 30, 120),
    "water": (0, 90, 220),
    "snow": (120, 230, 255),
    "cloud_shadow": (130, 60, 200),
    "cloud": (255, 215, 0),
}


@dataclass(frozen=True)
class Removal:
    name: str
    share: float  # of the pixels with data
    image: str


@dataclass(frozen=True)
class Places:
    """In per cent of the picture."""

    final: list[tuple[float, float]]
    too_bright: list[tuple[float, float]]
    elsewhere: int  # final endmembers in the other cubes of a pool


@dataclass(frozen=True)
class MapPicture:
    image: str
    low: float
    high: float
    colours: list[str]
    caption: str


@dataclass(frozen=True)
class BitPicture:
    name: str
    value: int
    share: float | None  # None where the bands cannot decide
    image: str


def removals(view: View, frame: Frame) -> list[Removal]:
    pixels = max(1, view.found.valid.sum())
    return [
        Removal(name, flags.sum() / pixels, overlay(frame.laid(flags), REMOVED))
        for name, flags in view.found.removed.items()
    ]


def endmember_places(view: View, frame: Frame) -> Places:
    def positions(places: Indices) -> list[tuple[float, float]]:
        return [frame.position(row, column) for row, column in places.tolist() if row >= 0]

    steps = view.found.steps
    final = positions(steps.endmembers.places)
    too_bright = positions(steps.chunk_endmembers.places[view.found.too_bright])
    return Places(final, too_bright, len(steps.endmembers) - len(final))


def haze_picture(view: View, frame: Frame) -> MapPicture | None:
    """The haze as the reflectance that it adds to black ground, which means the same for both methods."""
    haze, valid = view.table.effects.haze, view.found.valid
    if haze is None or not valid.any():
        return None
    band = view.nearest(480, 60)
    band = int(view.ascending[0]) if band is None else band
    added = view.table.gain[band] * haze.offset[band] * view.layers(haze.in_bands(np.array([band])).map)[..., 0]
    caption = f"Reflectance that haze added at {view.table.bands.centres[band]:.0f} nm, over the clearest part."
    return _painted(added - added[valid].min(), valid, frame, caption)


def vapour_picture(view: View, frame: Frame) -> MapPicture | None:
    vapour, valid = view.table.effects.vapour, view.found.valid
    if vapour is None or not valid.any():
        return None
    return _painted(view.layers(vapour.map)[..., 0], valid, frame, "The vertical column, in g/cm².")


def shade_picture(view: View, frame: Frame) -> MapPicture | None:
    if view.shade is None or not view.found.valid.any():
        return None
    return _painted(view.shade, view.found.valid, frame, "The shade that was taken out; 1 is a full shadow.")


def _painted(values: Floats, valid: Flags, frame: Frame, caption: str) -> MapPicture:
    low, high, colours = float(values[valid].min()), float(values[valid].max()), colormaps[MAP_COLOURS]
    painted = colours(np.clip((values - low) / (high - low or 1), 0, 1))[..., :3]
    (image,) = photos([frame.laid(painted)], frame.laid(valid), budget=40_000)
    scale = [to_hex(colours(share)) for share in np.linspace(0, 1, 7).tolist()]
    return MapPicture(image, low, high, scale, caption)


def quality_layers(quality: Quality | None, frame: Frame) -> list[BitPicture]:
    if quality is None or quality.picture is None:
        return []
    return [
        BitPicture(
            BIT_WORDS[name],
            BITS[name],
            quality.shares[name],
            overlay(frame.laid(quality.picture & BITS[name] > 0), colour),
        )
        for name, colour in BIT_COLOURS.items()
    ]
