"""Making a self-contained page: filling its template, and encoding its images as data URIs."""

from __future__ import annotations

import base64
import io
import re
from importlib.resources import files
from typing import Any

import numpy as np
from jinja2 import Environment, FunctionLoader, StrictUndefined
from PIL import Image

from quac_cli.model.arrays import Array, Mask
from quac_cli.model.version import __version__

# A flag with its value, where that is one to paste or a choice.
VALUE = r"(?: (?:dn|variable|correct|refined|generic)\b| \S+(?= --|$)(?<![.,])(?<! or)(?<! and))?"
FLAG = re.compile(rf"(?<!\S)(--[a-z]+(?:-[a-z]+){{0,2}}\b{VALUE})")

LOSSLESS_PIXELS = 40_000  # so small a picture is shown enlarged, where any loss would be seen
QUALITIES = (85, 70, 50, 30)
DRAWING_QUALITY, DRAWING_EFFORT = 80, 2
PHOTO_BYTES = 150_000


def fill_template(template: str, **values: Any) -> str:
    """Fill the template of this file name with the values, and return the HTML."""
    environment = Environment(
        loader=FunctionLoader(_resource),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(percent=_percent, split_at_flags=FLAG.split)
    return environment.get_template(template).render(version=__version__, style=_resource("page.css"), **values)


def photos(pictures: list[Array], valid: Mask, budget: int = PHOTO_BYTES) -> list[str]:
    """Encode colour pictures (rows, columns, 3) in 0–1 as data URIs, transparent where they are not valid.

    All get one quality: the best at which each fits the budget of bytes.
    """
    images = [Image.fromarray(np.rint(255 * np.dstack([one, valid])).astype(np.uint8)) for one in pictures]
    for quality in QUALITIES:
        files = [_saved(image, "webp", quality=quality, lossless=valid.size <= LOSSLESS_PIXELS) for image in images]
        if max(map(len, files)) <= budget:
            break
    return [_uri(file, "webp") for file in files]


def overlay(mask: Mask, colour: tuple[int, int, int]) -> str:
    """Encode a mask as a data URI: one colour where it is set, and transparent elsewhere."""
    image = Image.fromarray(mask.astype(np.uint8))
    image.putpalette([0, 0, 0, *colour])
    return _uri(_saved(image, "png", transparency=0, bits=1), "png")


def drawing(rgba: Array) -> str:
    """Encode a rendered chart as a data URI."""
    image = Image.fromarray(rgba).convert("RGB")
    return _uri(_saved(image, "webp", quality=DRAWING_QUALITY, method=DRAWING_EFFORT), "webp")


def _resource(name: str) -> str:
    """Read a template or the style sheet."""
    return files("quac_cli.report").joinpath(name).read_text(encoding="utf-8")


def _percent(share: float) -> str:
    """Write a share in whole per cent, but never round it to none or to all."""
    if 0 < share < 0.01:
        return "under 1%"
    if 0.99 < share < 1:
        return "over 99%"
    return f"{share:.0%}"


def _saved(image: Image.Image, kind: str, **settings: int) -> bytes:
    """Return the bytes of an image file of this kind."""
    file = io.BytesIO()
    image.save(file, kind, **settings)
    return file.getvalue()


def _uri(file: bytes, kind: str) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(file).decode('ascii')}"
