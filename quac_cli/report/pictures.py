"""The pictures before and after."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from quac_cli.engine.channels import in_windows
from quac_cli.formats.cube import Metadata
from quac_cli.model.arrays import Array, Flags, Floats
from quac_cli.report.images import photos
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
TALL = 2.5  # an image that many times as long as it is wide is shown as a strip
THINNEST = 12
COARSE_SIDE = 200


@dataclass(frozen=True)
class Frame:
    """How the image lies on the page. A long flight line is turned, with its first line at the left."""

    lines: int
    samples: int

    @classmethod
    def of(cls, meta: Metadata) -> Frame:
        return cls(meta.lines, meta.samples)

    @property
    def turned(self) -> bool:
        return self.lines > TALL * self.samples

    @property
    def strip(self) -> bool:
        return self.turned or self.samples > TALL * self.lines

    @property
    def widened(self) -> bool:
        return max(self.lines, self.samples) > THINNEST * min(self.lines, self.samples)

    @property
    def coarse(self) -> bool:
        """So small that its pixels are shown as squares."""
        return max(self.lines, self.samples) <= COARSE_SIDE

    @property
    def aspect(self) -> float:
        return min(self.lines / self.samples if self.turned else self.samples / self.lines, THINNEST)

    def laid(self, picture: Array) -> Array:
        return np.rot90(picture) if self.turned else picture

    def position(self, row: int, column: int) -> tuple[float, float]:
        """A pixel's centre, in per cent from the left and from the top."""
        down, across = 100 * (row + 0.5) / self.lines, 100 * (column + 0.5) / self.samples
        return (down, 100 - across) if self.turned else (across, down)


@dataclass(frozen=True)
class Comparison:
    before: str
    after: str
    colours: str  # the composite's name and its wavelengths
    white: float  # reflectance
    ground: str  # the corrected picture in pale grey, on which the maps are drawn


def compare(view: View, frame: Frame) -> Comparison:
    name, bands = composite(view)
    valid = frame.laid(view.found.valid)
    groups = [_around(view, band, bands) for band in bands]
    before, after = (
        frame.laid(np.dstack([values(group).mean(axis=-1, dtype=np.float32) for group in groups]))
        for values in (view.before, view.after)
    )
    ground = frame.laid(view.clear_ground)
    has_toa = view.found.toa is not None
    white = white_level(before if has_toa else np.zeros_like(after), after, ground)
    first = stretched(before, white) if has_toa else stretched_by_band(before, ground)
    shown = photos([first, stretched(after, white)], valid)
    grey = after.mean(axis=-1, keepdims=True).repeat(3, axis=-1)
    (pale,) = photos([0.35 + 0.6 * stretched(grey, white)], valid, budget=60_000)
    nm = ", ".join(f"{centre:.0f}" for centre in view.table.bands.centres[list(dict.fromkeys(bands))])
    return Comparison(shown[0], shown[1], f"{name} ({nm} nm)", white, pale)


def composite(view: View) -> tuple[str, list[int]]:
    """The name and the red, green and blue bands of true colour, or of the nearest that the good bands allow."""
    for name, wanted in COMPOSITES:
        bands = [band for nm, tolerance in wanted if (band := view.nearest(nm, tolerance)) is not None]
        if len(set(bands)) == 3:
            return name, bands
    clear = view.ascending[in_windows(view.table.bands[view.ascending])].tolist()
    if len(clear) == 1:
        return "Grey", clear * 3
    return "False colour", [clear[-1], clear[(len(clear) - 1) // 2], clear[0]]


def _around(view: View, band: int, shown: list[int]) -> list[int]:
    """One narrow band is noisy, so a colour is the mean of its neighbours, short of those of the other colours."""
    nm, good = view.table.bands.centres, view.ascending
    reach = min([COLOUR_REACH_NM, *(abs(nm[other] - nm[band]) / 3 for other in shown if other != band)])
    return [int(other) for other in good if abs(nm[other] - nm[band]) <= reach]


def white_level(before: Floats, after: Floats, ground: Flags) -> float:
    """The one reflectance that is white in both pictures and in all their bands."""
    if not ground.any():
        return 1.0
    brightest_ground = np.quantile(after[ground].max(axis=-1), WHITE_QUANTILE)
    white = max(brightest_ground, HAZE_HEADROOM * np.median(before[ground].max(axis=-1)))
    return float(f"{white:.2g}") if white > 0 else 1.0


def stretched_by_band(values: Floats, ground: Flags) -> Floats:
    """As image viewers show values of unknown meaning."""
    if not ground.any():
        return np.zeros_like(values)
    low, high = np.quantile(values[ground], [1 - WHITE_QUANTILE, WHITE_QUANTILE], axis=0)
    return np.asarray(np.clip((values - low) / np.where(high > low, high - low, 1), 0, 1))


def stretched(reflectance: Floats, white: float) -> Floats:
    return np.asarray(np.clip(reflectance / white, 0, 1) ** (1 / GAMMA))
