"""Typical surfaces of the picture, found by simple rules on its corrected reflectance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from quac_cli.engine.channels import in_windows
from quac_cli.model.arrays import Flags, Floats, Indices
from quac_cli.report.view import View

VEGETATION, BARE, WATER = "Vegetation", "Bare ground", "Water"
BRIGHTEST, MIDDLING, DARKEST = "Brightest surface", "Middling surface", "Darkest surface"
LEAST_SHARE = 0.001  # of the pixels: fewer are strays, not a surface
AVERAGED_PIXELS = 400
BRIGHTNESS_BANDS = 8
BRIGHTEST_SOIL = 0.5  # in the red


@dataclass(frozen=True, eq=False)
class Surface:
    """The mean of the same pixels before and after."""

    name: str
    before: Floats
    after: Floats


def typical_surfaces(view: View) -> list[Surface]:
    """A surface that the scene lacks, or its bands cannot tell, is left out; plain ranks of brightness stand in."""
    usable = view.clear_ground
    if not usable.any():
        return []
    brightness = _brightness(view).ravel()
    ranked = np.flatnonzero(usable)[np.argsort(brightness[usable.ravel()], kind="stable")]
    chosen = {}
    for name, flags in _covers(view).items():
        members = ranked[flags.ravel()[ranked]]
        if len(members) > LEAST_SHARE * len(ranked):
            chosen[name] = _between(members, 0.25, 0.75)
    if VEGETATION not in chosen and BARE not in chosen:
        chosen[MIDDLING] = _between(ranked, 0.45, 0.55)
    if WATER not in chosen:
        chosen[DARKEST] = _between(ranked, 0, 0.005)
    chosen[BRIGHTEST] = _between(ranked[::-1], 0, 0.001)
    return [Surface(name, *view.mean_spectra(pixels)) for name, pixels in chosen.items()]


def _brightness(view: View) -> Floats:
    clear = view.ascending[in_windows(view.table.bands[view.ascending])]
    return np.asarray(view.after(_thinned(clear, BRIGHTNESS_BANDS).tolist()).mean(axis=-1))


def _covers(view: View) -> dict[str, Flags]:
    def at(nm: float, tolerance: float) -> Floats | None:
        band = view.nearest(nm, tolerance)
        return None if band is None else view.after([band])[..., 0]

    blue, green, red = at(470, 45), at(555, 40), at(660, 60)
    near, short = at(860, 220), at(1620, 120)
    if red is not None and near is not None:
        visible = red if green is None else green
        no_snow = red < BRIGHTEST_SOIL if short is None else short > 0.6 * near
        return {
            VEGETATION: (near > 4 * red) & (near > 0.15),  # NDVI above 0.6
            BARE: no_snow & (near > red) & (near < 1.8 * red) & (near > 0.1) & (green is None or red > 1.05 * green),
            WATER: (near < 0.05) & (near < visible),
        }
    if near is not None and short is not None:
        return {
            VEGETATION: (near > 1.7 * short) & (near > 0.15) & (short > 0.08),  # snow is darker still at 1620 nm
            BARE: (short > near) & (near > 0.1),
            WATER: (near < 0.03) & (short < 0.03),
        }
    if blue is not None and green is not None and red is not None:
        return {
            VEGETATION: (green > 1.15 * red) & (green > 1.3 * blue) & (green > 0.02),
            BARE: (red > 1.05 * green) & (green > blue) & (red > 0.08),
        }
    return {}


def _between(ranked: Indices, low: float, high: float) -> Indices:
    first = int(low * len(ranked))
    return _thinned(ranked[first : max(first + 1, int(high * len(ranked)))], AVERAGED_PIXELS)


def _thinned(items: Indices, most: int) -> Indices:
    return items[np.linspace(0, len(items) - 1, min(most, len(items))).astype(np.intp)]
