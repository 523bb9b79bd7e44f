"""Arrays as images that a page can hold."""

from __future__ import annotations

import base64
import io

import numpy as np
from PIL import Image

from quac_cli.model.arrays import Array, Flags

LOSSLESS_PIXELS = 40_000  # so small a picture is shown enlarged, where any loss would be seen
QUALITIES = (85, 70, 50, 30)
DRAWING_QUALITY, DRAWING_EFFORT = 80, 2
PHOTO_BYTES = 150_000


def photos(pictures: list[Array], valid: Flags, budget: int = PHOTO_BYTES) -> list[str]:
    """Colours (rows, columns, 3) in 0–1, clear where not valid. All get one quality: the best that fits the budget."""
    images = [Image.fromarray(np.rint(255 * np.dstack([one, valid])).astype(np.uint8)) for one in pictures]
    for quality in QUALITIES:
        files = [_saved(image, "webp", quality=quality, lossless=valid.size <= LOSSLESS_PIXELS) for image in images]
        if max(map(len, files)) <= budget:
            break
    return [_uri(file, "webp") for file in files]


def overlay(flags: Flags, colour: tuple[int, int, int]) -> str:
    """One colour where flagged, and clear elsewhere."""
    image = Image.fromarray(flags.astype(np.uint8))
    image.putpalette([0, 0, 0, *colour])
    return _uri(_saved(image, "png", transparency=0, bits=1), "png")


def drawing(rgba: Array) -> str:
    return _uri(
        _saved(Image.fromarray(rgba).convert("RGB"), "webp", quality=DRAWING_QUALITY, method=DRAWING_EFFORT), "webp"
    )


def _saved(image: Image.Image, kind: str, **settings: int) -> bytes:
    file = io.BytesIO()
    image.save(file, kind, **settings)
    return file.getvalue()


def _uri(file: bytes, kind: str) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(file).decode('ascii')}"
