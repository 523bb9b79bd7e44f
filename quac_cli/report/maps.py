"""Where things lie: the pixels that each filter removed, the endmembers, and the haze."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from quac_cli.model.arrays import Indices
from quac_cli.report.images import overlay, photos
from quac_cli.report.pictures import Frame
from quac_cli.report.view import View

REMOVED = (200, 30, 120)
HAZE_COLOURS = "cividis"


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
class HazePicture:
    image: str
    nm: float
    span: float  # the reflectance that the haziest part has over the clearest
    colours: list[str]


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


def haze_picture(view: View, frame: Frame) -> HazePicture | None:
    """The haze as the reflectance that it adds to black ground, which means the same for both methods."""
    haze, valid = view.table.haze, view.found.valid
    if haze is None or not valid.any():
        return None
    band = view.nearest(480, 60)
    band = int(view.ascending[0]) if band is None else band
    added = view.table.gain[band] * haze.offset[band] * view.haze([band])[..., 0]
    added = added - added[valid].min()
    span, colours = float(added[valid].max()), colormaps[HAZE_COLOURS]
    painted = colours(np.clip(added / (span or 1), 0, 1))[..., :3]
    (image,) = photos([frame.laid(painted)], frame.laid(valid), budget=40_000)
    scale = [to_hex(colours(share)) for share in np.linspace(0, 1, 7).tolist()]
    return HazePicture(image, float(view.table.bands.centres[band]), span, scale)
