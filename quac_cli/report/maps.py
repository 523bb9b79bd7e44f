"""Where things lie: the pixels that each filter removed, the endmembers, what varies, and the quality layer."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from quac_cli.model.arrays import Indices, Mask
from quac_cli.model.effects import EffectPicture, PictureGrid
from quac_cli.model.quality import BIT_WORDS, BITS, Quality
from quac_cli.model.spectral_regions import BLUE_NM
from quac_cli.report.html import overlay, photos
from quac_cli.report.pictures import PictureLayout
from quac_cli.report.view import View

REMOVED = (200, 30, 120)
BLUE_TOLERANCE_NM = 60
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
    """The pixels that one filter kept from the endmembers."""

    name: str
    share: float  # of the pixels with data
    image: str


@dataclass(frozen=True)
class Places:
    """Where the endmembers lie, in per cent of the picture."""

    final: list[tuple[float, float]]
    too_bright: list[tuple[float, float]]
    elsewhere: int  # final endmembers in the other cubes of a pool


@dataclass(frozen=True)
class MapPicture:
    """A local effect's picture, with the ends and the colours of its scale."""

    key: str
    title: str
    image: str
    low: float
    high: float
    colours: list[str]
    caption: str
    beside_method: str


@dataclass(frozen=True)
class BitPicture:
    """The pixels that have one bit of the quality layer."""

    name: str
    value: int
    share: float | None  # None where the bands cannot decide
    image: str


def removals(view: View, frame: PictureLayout) -> list[Removal]:
    """Paint the pixels that each filter removed."""
    pixels = max(1, view.found.valid.sum())
    return [
        Removal(name, flags.sum() / pixels, overlay(frame.laid(flags), REMOVED))
        for name, flags in view.found.removed.items()
    ]


def endmember_places(view: View, frame: PictureLayout) -> Places:
    """Place the final endmembers, and the candidates that were too bright, on the picture."""

    def positions(places: Indices) -> list[tuple[float, float]]:
        return [frame.position(row, column) for row, column in places.tolist() if row >= 0]

    steps = view.found.steps
    final = positions(steps.endmembers.places)
    too_bright = positions(steps.chunk_endmembers.places[view.found.too_bright])
    return Places(final, too_bright, len(steps.endmembers) - len(final))


def effect_pictures(view: View, frame: PictureLayout) -> list[MapPicture]:
    """Paint what each local correction took out."""
    valid, table = view.found.valid, view.table
    if not valid.any():
        return []
    blue = view.nearest(BLUE_NM, BLUE_TOLERANCE_NM)
    blue = int(view.ascending[0]) if blue is None else blue
    pictures = (
        effect.picture(PictureGrid(view.located(earlier), valid, table.gain, table.bands.centres, blue))
        for effect, earlier in table.effects.with_earlier()
    )
    return [_painted(picture, valid, frame) for picture in pictures if picture]


def _painted(picture: EffectPicture, valid: Mask, frame: PictureLayout) -> MapPicture:
    values, colours = picture.values, colormaps[MAP_COLOURS]
    low, high = float(values[valid].min()), float(values[valid].max())
    painted = colours(np.clip((values - low) / (high - low or 1), 0, 1))[..., :3]
    (image,) = photos([frame.laid(painted)], frame.laid(valid), budget=40_000)
    scale = [to_hex(colours(share)) for share in np.linspace(0, 1, 7).tolist()]
    return MapPicture(picture.key, picture.title, image, low, high, scale, picture.caption, picture.beside_method)


def quality_layers(quality: Quality | None, frame: PictureLayout) -> list[BitPicture]:
    """Paint each bit of the quality layer, if one was written."""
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
