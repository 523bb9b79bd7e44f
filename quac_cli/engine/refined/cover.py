"""Cloud, water, vegetation and bare ground, told apart by ratios that no gain or offset changes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from quac_cli.engine.refined.scene import Sample
from quac_cli.model.arrays import Flags, Floats, Indices

WATER_SHARE = 0.3  # water and deep shadow lie below this share of the land's signal in the near infrared
CLOUD_BLUE = 6.5  # cloud, snow and glint exceed the clear land's median signal by this factor in the bluest channel
CLOUD_INFRARED = 1.25  # ...and by this one in the near infrared
CLEAREST_SHARE = 0.3  # of the land: the bluest channel's darkest pixels, from which the search for cloud starts
EXTREME_SHARE = 0.15  # of the land: its greenest and its barest pixels
BARREN_CORRELATION = (0.4, 1.0)  # of red with near infrared: soil and shade move both alike, vegetation does not
REGIONS = 1600
BARREN_SOIL = 0.6  # the share of soil that a full correlation adds to the rest
BARE_POSITION = 0.75  # the red median lies between dark canopy and bright soil, and this far up where all is bare
OPEN_WATER = (0.015, 0.08)  # shares of dark pixels: below the first they are a tail of the land, above the second water


class Cover(NamedTuple):
    cloud: Flags
    water: Flags
    land: Flags
    greenest: Flags
    barest: Flags
    vegetated: float  # 0–1: the evidence that the greenest pixels are vegetation
    soil: float  # 0–1: the share of the land that is bare
    shading: float = 0.0  # −1 to 1: the correlation of red with near infrared, which shade raises and crops lower

    @property
    def wet(self) -> float:
        """0–1: the evidence that the darkest infrared pixels are black."""
        return _ramp(np.log(max(self.water.sum() / (self.water | self.land).sum(), 1e-9)), *np.log(OPEN_WATER))


def classify(sample: Sample, places: Indices) -> Cover:
    signal = sample.channels - (sample.dark @ sample.weights).astype(np.float32)[:, None]
    # Leaves are bright from 750 to 1300 nm, and dark in the red and beyond 1400 nm.
    infrared, red = sample.channel(870, 150), sample.channel(660, 70)
    infrared = sample.channel(1100, 250) if infrared is None else infrared
    red = sample.channel(1800, 500) if red is None else red
    bright = signal[-1 if infrared is None else infrared]
    cloud = _cloud(signal[0], None if infrared is None else bright, sample.sound) | (sample.saturated & ~sample.sound)
    clear = sample.sound & ~cloud
    water = clear & _dark(bright, clear) if sample.nm[-1] > 750 else np.zeros_like(clear)
    land = clear & ~water
    if red is None:
        return Cover(cloud, water, land, land, land, 0, 0.3)
    greenness = -_standard(signal[red], land) + (0 if infrared is None else _standard(bright, land))
    low, high = np.quantile(greenness[land], [EXTREME_SHARE, 1 - EXTREME_SHARE])
    barren = shading = 0.0
    if infrared is not None:
        pair = np.array([signal[red][land], bright[land]])
        barren, shading = _ramp(_correlation(pair), *BARREN_CORRELATION), _regional_correlation(pair, places[land])
    soil = min(_median_position(signal[red][land]) / BARE_POSITION, 1) ** 2
    soil += (1 - soil) * BARREN_SOIL * barren
    return Cover(cloud, water, land, land & (greenness >= high), land & (greenness <= low), 1 - barren, soil, shading)


def _dark(signal: Floats, among: Flags) -> Flags:
    level = np.quantile(signal[among], 0.9)
    return np.asarray(signal < min(level, WATER_SHARE * signal[among & (signal >= min(level, level / 3))].mean()))


def _cloud(blue: Floats, infrared: Floats | None, sound: Flags) -> Flags:
    """Grown from the clearest land, so that it holds where most of the scene is cloud."""
    if infrared is None:
        return sound & (blue > max(CLOUD_BLUE * CLOUD_INFRARED * np.median(blue[sound]), np.median(blue[sound])))
    land = sound & ~_dark(infrared, sound)
    clear = land & (blue <= np.quantile(blue[land], CLEAREST_SHARE))
    for _ in range(4):
        blue_level, infrared_level = np.median(blue[clear]), np.median(infrared[clear])
        cloud = (blue > max(CLOUD_BLUE * blue_level, blue_level)) & (infrared > CLOUD_INFRARED * infrared_level)
        clear = land & ~cloud
    return np.asarray(sound & cloud)


def _standard(values: Floats, among: Flags) -> Floats:
    return np.asarray(values / max(values[among].std(), np.float32(1e-6)))


def _correlation(pair: Floats, weights: Indices | None = None) -> float:
    if not np.ptp(pair, axis=1).all():
        return 1.0
    covariance = np.cov(pair, aweights=weights)
    return float(covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1]))


def _regional_correlation(pair: Floats, places: Indices) -> float:
    """Between the means of cells that are a fixed part of the scene, so that the pixel size does not matter."""
    if places.min() < 0:  # pooled cubes share no grid
        return _correlation(pair)
    places = places - places.min(axis=0)
    cells = ((places + 0.5) / np.sqrt(np.prod(places.max(axis=0) + 1.0) / REGIONS)).astype(np.intp)
    cell = cells[:, 0] * (cells[:, 1].max() + 1) + cells[:, 1]
    counts = np.bincount(cell)
    used = counts > 0
    return _correlation(np.array([np.bincount(cell, values)[used] / counts[used] for values in pair]), counts[used])


def _median_position(values: Floats) -> float:
    """Between the darkest and the brightest tenth. Means of ranks, since the values may be coarsely quantised."""
    ordered = np.sort(values)
    tenth, quarter = max(1, len(ordered) // 10), len(ordered) // 4
    low, middle, high = (
        ordered[:tenth].mean(),
        ordered[quarter : len(ordered) - quarter].mean(),
        ordered[-tenth:].mean(),
    )
    return float((middle - low) / (high - low)) if high > low else 0.5


def _ramp(value: float, zero: float, one: float) -> float:
    return float(np.clip((value - zero) / (one - zero), 0, 1))
