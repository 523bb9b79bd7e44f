"""A sample of the scene, reduced to a few broad channels. Nothing here depends on a band's gain or offset."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from quac_cli.engine.defects import dropouts, hot, saturated
from quac_cli.engine.published.channels import in_windows
from quac_cli.model.arrays import Flags, Floats
from quac_cli.model.bands import Bands

CHANNEL_EDGES_NM = (455, 520, 600, 700, 820, 950, 1150, 1400, 1950)  # window bands between two edges make a channel
PROBE_PIXELS = 200
DARK_SHARE = (0.0003, 0.0015)  # the ranks that make the dark level: past stray pixels, within the darkest surface


class Sample(NamedTuple):
    """Values are centred and scaled in each band: value = centre + spread × standard."""

    bands: Bands
    centre: Floats
    spread: Floats
    standard: Floats  # (pixels, bands)
    weights: Floats  # (bands, channels): each column averages the bands of one channel
    channels: Floats  # (channels, pixels)
    sound: Flags  # pixels that are neither saturated nor dropouts
    saturated: Flags  # or hot
    dark: Floats  # standard, per band

    @property
    def nm(self) -> Floats:
        """Of the channels."""
        return np.asarray(self.bands.centres @ self.weights)

    def mean(self, weights: Floats | Flags) -> Floats:
        """The weighted mean spectrum (..., bands), in standard values."""
        weights = weights.astype(np.float32)
        return np.asarray((weights @ self.standard) / np.maximum(weights.sum(axis=-1, keepdims=True), 1e-20), float)

    def values(self, standard: Floats) -> Floats:
        return self.centre + self.spread * standard

    def channel(self, nm: float, tolerance: float) -> int | None:
        distance = np.abs(self.nm - nm)
        return int(distance.argmin()) if distance.min() <= tolerance else None


def reduce_sample(bands: Bands, spectra: Floats, clearest: Flags | None = None) -> Sample:
    probe = np.sort(spectra[:: max(1, len(spectra) // PROBE_PIXELS)], axis=0)
    low, middle, high = probe[[len(probe) // 10, len(probe) // 2, -1 - len(probe) // 10]]
    standard = (spectra - middle).astype(np.float32, copy=False)  # taken off first, so that float32 keeps its digits
    clipped = saturated(spectra) | hot(standard, high - low)
    sound = ~(clipped | dropouts(spectra))
    if sound.sum() < min(len(sound), 10):
        sound[:] = True
    share = (sound / sound.sum()).astype(np.float32)
    shift = share @ standard
    standard -= shift
    spread = share @ np.abs(standard)
    spread = np.where(spread > 0, spread, np.abs(standard).max(axis=0) if not spread.all() else 1)
    standard /= spread
    centre = middle.astype(float) + shift
    weights = _channel_weights(bands)
    channels = np.ascontiguousarray((standard @ weights.astype(np.float32)).T)
    dark = _dark_level(
        standard, channels, sound if clearest is None or not (sound & clearest).any() else sound & clearest
    )
    return Sample(bands, centre, spread.astype(float), standard, weights, channels, sound, clipped, dark)


def _channel_weights(bands: Bands) -> Floats:
    groups = np.where(in_windows(bands), np.searchsorted(CHANNEL_EDGES_NM, bands.centres), -1)
    members = groups[:, None] == np.unique(groups[groups >= 0])
    return np.asarray(members / members.sum(axis=0))


def _dark_level(standard: Floats, channels: Floats, sound: Flags) -> Floats:
    """The lower envelope of each channel's darkest pixels. Being medians, these are not dragged down by noise."""
    first, last = (int(share * sound.sum()) for share in DARK_SHARE)
    spectra = []
    for channel in channels:
        values = np.where(sound, channel, np.inf)
        low, high = np.partition(values, (first, last))[[first, last]]
        spectra.append(np.median(standard[(values >= low) & (values <= high)], axis=0))
    return np.asarray(np.min(spectra, axis=0), float)
