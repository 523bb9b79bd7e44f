"""How each band answers to the haze map: how much the haze adds, and how much it dims the ground."""

from __future__ import annotations

import numpy as np

from quac_cli.model.arrays import Floats, Indices

LEVELS = 12  # of haze, with equal numbers of pixels
MOST_DIMMING = 0.7  # at h = 1, so that the map's top of 1.3 still leaves some signal
DIMMING_PER_PATH = 12.0  # the darkest smoke dims the ground by this much for each unit of reflectance that it adds
WHITEST = 2.0  # white haze shows in the map this many times weaker than haze of the usual colour
GROUND_REDNESS = (1.1, 1.35)  # red over blue: haze is blue or white, so what adds more red is sand or soil
SURE_DIMMING = (0.2, 0.4)  # ...unless it dims the ground, which only haze does
MOST_REDDENING = 1.5  # no band gains more than this × the bluest


def response(ground: Floats, h: Floats, places: Indices, nm: Floats, strength: float) -> tuple[Floats, Floats]:
    """Per band at h = 1: the reflectance that haze adds to black ground, and the share of the signal that it takes.

    `ground` is the rough reflectance (pixels, bands) of land, in the order of the sample.
    """
    blue = int(np.abs(nm - 450).argmin())
    groups = np.array_split(np.argsort(h, kind="stable"), min(LEVELS, max(2, len(h) // 50)))
    dark = [group[np.argsort(ground[group, blue] - strength * h[group])[: max(1, len(group) // 2)]] for group in groups]
    rise, level = _line(
        np.array([h[group].mean() for group in dark]), np.array([ground[group].mean(axis=0) for group in dark])
    )
    dimming = _dimming(ground, h, places, nm)
    added = rise + dimming * level
    blue_path = float(np.clip(added[blue], 0, WHITEST * strength))
    dimming = np.minimum(dimming, DIMMING_PER_PATH * blue_path)
    share = np.interp(added[np.abs(nm - 660).argmin()] / max(added[blue], 1e-9), GROUND_REDNESS, (1, 0))
    share = max(share, np.interp(dimming[blue], SURE_DIMMING, (0, 1)))
    return share * np.clip(rise + dimming * level, 0, MOST_REDDENING * blue_path), share * dimming


def _dimming(ground: Floats, h: Floats, places: Indices, nm: Floats) -> Floats:
    """From the differences between neighbouring pixels, which the smooth haze adds nothing to."""
    pairs = np.flatnonzero(places[1:, 0] == places[:-1, 0])
    if len(pairs) < 100:
        return np.zeros(len(nm))
    groups = np.array_split(pairs[np.argsort(h[pairs], kind="stable")], min(LEVELS, len(pairs) // 50))
    texture = np.array([np.abs(ground[group + 1] - ground[group]).mean(axis=0) for group in groups])
    slope, level = _line(np.array([h[group].mean() for group in groups]), texture)
    depth = -np.log1p(-np.clip(-slope / np.maximum(level, 1e-12), 0, 0.9))
    # The ground's own texture changes from place to place too; a smooth fall with wavelength averages that out.
    laws = (nm / nm.min()) ** -np.linspace(0.2, 2, 10)[:, None]
    amounts = laws @ depth / (laws**2).sum(axis=1)
    best = ((amounts[:, None] * laws - depth) ** 2).sum(axis=1).argmin()
    return np.asarray(np.minimum(-np.expm1(-amounts[best] * laws[best]), MOST_DIMMING))


def _line(h: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Slope, and value at h = 0, of each column of `values`."""
    centred = h - h.mean()
    slope = centred @ values / max(centred @ centred, 1e-12)
    return slope, values.mean(axis=0) - slope * h.mean()
