"""The colour pictures of a scene before and after its correction, and how they lie on the page."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from quac_cli.engine.channels import in_windows
from quac_cli.formats.metadata import Metadata
from quac_cli.model.arrays import Array, Floats, Mask
from quac_cli.report.html import photos
from quac_cli.report.view import View

COMPOSITES = (  # red, green and blue, each as a wavelength and how far from it a band may lie
    ("True colour", ((650, 50), (555, 40), (470, 45))),
    ("Colour infrared", ((850, 120), (650, 50), (555, 40))),
    ("False colour", ((2200, 150), (1620, 120), (1000, 250))),
)
COLOUR_REACH_NM = 20.0
GAMMA = 1.3
WHITE_QUANTILE = 0.98
HAZE_HEADROOM = 1.5  # white is at least this many times the median before, so that haze over dark ground is not white
PALE_BLACK, PALE_RANGE, PALE_BYTES = 0.35, 0.6, 60_000  # of the grey picture under the maps
TALL = 2.5  # an image that many times as long as it is wide is shown as a strip
THINNEST = 12  # the greatest ratio of the sides, as shown
COARSE_SIDE = 200  # pixels


@dataclass(frozen=True)
class PictureLayout:
    """How the image lies on the page. A long flight line is turned, with its first line at the left."""

    lines: int
    samples: int

    @classmethod
    def of(cls, meta: Metadata) -> PictureLayout:
        """Return the layout for an image of this file's size."""
        return cls(meta.lines, meta.samples)

    @property
    def turned(self) -> bool:
        """Whether the image is so tall that it is turned on its side."""
        return self.lines > TALL * self.samples

    @property
    def strip(self) -> bool:
        """Whether the image is so long that it takes the page's whole width."""
        return self.turned or self.samples > TALL * self.lines

    @property
    def widened(self) -> bool:
        """Whether the image is so thin that its short side is drawn enlarged."""
        return max(self.lines, self.samples) > THINNEST * min(self.lines, self.samples)

    @property
    def coarse(self) -> bool:
        """Whether the image is so small that its pixels are shown as squares."""
        return max(self.lines, self.samples) <= COARSE_SIDE

    @property
    def aspect(self) -> float:
        """The picture's width over its height, as it is shown."""
        return min(self.lines / self.samples if self.turned else self.samples / self.lines, THINNEST)

    def laid(self, picture: Array) -> Array:
        """Return a picture as it lies on the page."""
        return np.rot90(picture) if self.turned else picture

    def position(self, row: int, column: int) -> tuple[float, float]:
        """Return where a pixel's centre is shown, in per cent from the left and from the top."""
        down, across = 100 * (row + 0.5) / self.lines, 100 * (column + 0.5) / self.samples
        return (down, 100 - across) if self.turned else (across, down)


@dataclass(frozen=True)
class BeforeAndAfter:
    """The two pictures as data URIs, and what their caption tells."""

    before: str
    after: str
    colours: str  # the composite's name and its wavelengths
    white: float  # reflectance
    ground: str  # the corrected picture in pale grey, on which the maps are drawn


def before_and_after(view: View, frame: PictureLayout) -> BeforeAndAfter:
    """Render the scene before and after its correction, with one stretch where both are reflectance."""
    name, bands = _composite_bands(view)
    valid = frame.laid(view.found.valid)
    groups = [_bands_around(view, band, bands) for band in bands]
    before = frame.laid(_colour_picture(view.before, groups))
    after = frame.laid(_colour_picture(view.after, groups))
    ground = frame.laid(view.clear_ground)
    if view.found.toa is None:
        white = white_level(np.zeros_like(after), after, ground)
        shown_before = _stretched_by_band(before, ground)
    else:
        white = white_level(before, after, ground)
        shown_before = _stretched(before, white)
    before_uri, after_uri = photos([shown_before, _stretched(after, white)], valid)
    grey = after.mean(axis=-1, keepdims=True).repeat(3, axis=-1)
    (pale_uri,) = photos([PALE_BLACK + PALE_RANGE * _stretched(grey, white)], valid, budget=PALE_BYTES)
    nm = ", ".join(f"{centre:.0f}" for centre in view.table.bands.centres[list(dict.fromkeys(bands))])
    return BeforeAndAfter(before_uri, after_uri, f"{name} ({nm} nm)", white, pale_uri)


def white_level(before: Floats, after: Floats, ground: Mask) -> float:
    """Return the one reflectance that is shown as white, in both pictures and in all their bands."""
    if not ground.any():
        return 1.0
    brightest_ground = np.quantile(after[ground].max(axis=-1), WHITE_QUANTILE)
    white = max(brightest_ground, HAZE_HEADROOM * np.median(before[ground].max(axis=-1)))
    return float(f"{white:.2g}") if white > 0 else 1.0


def _composite_bands(view: View) -> tuple[str, list[int]]:
    """Choose the red, green and blue bands: true colour, or the nearest that the good bands allow. Name it too."""
    for name, wanted in COMPOSITES:
        bands = [band for nm, tolerance in wanted if (band := view.nearest(nm, tolerance)) is not None]
        if len(set(bands)) == 3:
            return name, bands
    clear = view.ascending[in_windows(view.table.bands[view.ascending])].tolist()
    if len(clear) == 1:
        return "Grey", clear * 3
    return "False colour", [clear[-1], clear[(len(clear) - 1) // 2], clear[0]]


def _bands_around(view: View, band: int, shown: list[int]) -> list[int]:
    """Return the bands whose mean gives one colour, since a single narrow band is noisy.

    They are the neighbours of `band`, short of those of the other colours that are `shown`.
    """
    nm, good = view.table.bands.centres, view.ascending
    reach = min([COLOUR_REACH_NM, *(abs(nm[other] - nm[band]) / 3 for other in shown if other != band)])
    return [int(other) for other in good if abs(nm[other] - nm[band]) <= reach]


def _colour_picture(read: Callable[[list[int]], Floats], groups: list[list[int]]) -> Floats:
    """Stack the mean of each of three groups of bands, as red, green and blue."""
    return np.dstack([read(group).mean(axis=-1, dtype=np.float32) for group in groups])


def _stretched_by_band(values: Floats, ground: Mask) -> Floats:
    """Stretch each band to 0–1 by its own range on the ground, as viewers do with values of unknown meaning."""
    if not ground.any():
        return np.zeros_like(values)
    low, high = np.quantile(values[ground], [1 - WHITE_QUANTILE, WHITE_QUANTILE], axis=0)
    return np.asarray(np.clip((values - low) / np.where(high > low, high - low, 1), 0, 1))


def _stretched(reflectance: Floats, white: float) -> Floats:
    """Convert reflectance to display values in 0–1."""
    return np.asarray(np.clip(reflectance / white, 0, 1) ** (1 / GAMMA))
