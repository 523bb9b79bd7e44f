"""A sample of the scene, reduced to a few broad channels. Nothing here depends on a band's gain or offset."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from quac_cli.engine.channels import in_windows
from quac_cli.engine.defects import dropouts, hot, saturated
from quac_cli.engine.refined.dark_object import dark_object_signal
from quac_cli.model import ranks
from quac_cli.model.arrays import Flags, Floats, Indices
from quac_cli.model.bands import Bands

CHANNEL_EDGES_NM = (455, 520, 600, 700, 820, 950, 1150, 1400, 1950)  # window bands between two edges make a channel
INFRARED_START_NM = 750
PROBE_PIXELS = 200  # enough for a rough median and range
FEWEST_SOUND_PIXELS = 10
DARK_TAIL_FRACTION = 0.03
DARK_TAIL_GAP = 0.5  # below that fraction of the pixels, in units of its distance from the darkest quarter


class Sample(NamedTuple):
    """The pixels as z-scores (Eq. 1): value = mean_value + mean_deviation × z, in each band."""

    bands: Bands
    mean_value: Floats
    mean_deviation: Floats
    z: Floats  # (pixels, bands)
    to_channels: Floats  # (bands, channels): each column averages the bands of one channel
    channel_z: Floats  # (channels, pixels)
    sound: Flags  # pixels that are neither saturated nor dropouts
    saturated: Flags  # or hot
    dark_z: Floats  # the dark-object signal of each band

    @property
    def channel_nm(self) -> Floats:
        return np.asarray(self.bands.centres @ self.to_channels)

    @property
    def has_infrared(self) -> bool:
        return bool(self.channel_nm[-1] >= INFRARED_START_NM)

    @property
    def dark_value(self) -> Floats:
        """The dark-object signal of each band, in the image's values."""
        return self.values(self.dark_z)

    def mean_z(self, weights: Floats | Flags) -> Floats:
        """The mean spectrum (..., bands) under these weights (..., pixels)."""
        weights = weights.astype(np.float32)
        return np.asarray((weights @ self.z) / np.maximum(weights.sum(axis=-1, keepdims=True), 1e-20), float)

    def values(self, z: Floats) -> Floats:
        return self.mean_value + self.mean_deviation * z

    def channel_near(self, nm: float, tolerance: float) -> int | None:
        distance = np.abs(self.channel_nm - nm)
        return int(distance.argmin()) if distance.min() <= tolerance else None


def reduce_sample(bands: Bands, spectra: Floats, clearest: Flags | None = None) -> Sample:
    """`clearest` are the pixels that may give the dark-object signal; None for all."""
    median, central_range = _rough_median_and_range(spectra)
    z = (spectra - median).astype(np.float32, copy=False)  # taken off first, so that float32 keeps its digits
    clipped = saturated(spectra) | hot(z, central_range)
    sound = ~(clipped | dropouts(spectra))
    if sound.sum() < min(len(sound), FEWEST_SOUND_PIXELS):
        sound[:] = True
    mean, mean_deviation = _standardise(z, sound)
    to_channels = _channel_averages(bands)
    channel_z = np.ascontiguousarray((z @ to_channels.astype(np.float32)).T)
    dark_z = dark_object_signal(z, channel_z, _dark_candidates(sound, clearest))
    mean_value = median.astype(float) + mean
    return Sample(bands, mean_value, mean_deviation.astype(float), z, to_channels, channel_z, sound, clipped, dark_z)


def _dark_candidates(sound: Flags, clearest: Flags | None) -> Flags:
    return sound if clearest is None or not (sound & clearest).any() else sound & clearest


def without_dark_tail(sample: Sample, clearest: Flags | None) -> Sample | None:
    """Without the few pixels that lie far below the rest in the bluest channel; None if the dark object is not so."""
    blue = sample.channel_z[0]
    low, quarter = ranks.quantile(blue[sample.sound], (DARK_TAIL_FRACTION, 0.25))
    limit = low - DARK_TAIL_GAP * (quarter - low)
    if not sample.dark_z @ sample.to_channels[:, 0] < limit:
        return None
    sound = sample.sound & (blue >= limit)
    return sample._replace(
        sound=sound, dark_z=dark_object_signal(sample.z, sample.channel_z, _dark_candidates(sound, clearest))
    )


def relabelled(sample: Sample, bands: Bands, kept: Indices) -> Sample:
    """Some of the sample's pixels, with the bands taken to lie at other wavelengths."""
    z, to_channels = sample.z[kept], _channel_averages(bands)
    channel_z = np.ascontiguousarray((z @ to_channels.astype(np.float32)).T)
    flags = sample.sound[kept], sample.saturated[kept]
    return Sample(bands, sample.mean_value, sample.mean_deviation, z, to_channels, channel_z, *flags, sample.dark_z)


def _rough_median_and_range(spectra: Floats) -> tuple[Floats, Floats]:
    """Each band's median, and the range of its middle 80 %."""
    probe = np.sort(spectra[:: max(1, len(spectra) // PROBE_PIXELS)], axis=0)
    tenth = len(probe) // 10
    return probe[len(probe) // 2], probe[-1 - tenth] - probe[tenth]


def _standardise(spectra: Floats, sound: Flags) -> tuple[Floats, Floats]:
    """Eq. 1, in place: z = (value − mean) / mean |value − mean|. Returns that mean and that deviation."""
    weights = (sound / sound.sum()).astype(np.float32)
    mean = weights @ spectra
    spectra -= mean
    deviation = weights @ np.abs(spectra)
    if not deviation.all():  # the band varies only in pixels that are not sound
        deviation = np.where(deviation > 0, deviation, np.abs(spectra).max(axis=0))
    spectra /= deviation
    return mean, deviation


def _channel_averages(bands: Bands) -> Floats:
    channel = np.where(in_windows(bands), np.searchsorted(CHANNEL_EDGES_NM, bands.centres), -1)
    members = channel[:, None] == ranks.distinct(channel[channel >= 0])
    return np.asarray(members / members.sum(axis=0))
