"""The scene's sample: standardised, reduced to a few broad channels, and with its dark-object signal.

Nothing here depends on a band's gain or offset. Equation numbers are those of docs/explanation/refined.md.
"""

from typing import NamedTuple

import numpy as np

from quac_cli.engine.channels import in_windows
from quac_cli.engine.screening.defects import dropouts, hot, saturated
from quac_cli.model import ranks
from quac_cli.model.arrays import Floats, Indices, Mask
from quac_cli.model.bands import Bands
from quac_cli.model.spectral_regions import NEAR_INFRARED_START_NM

CHANNEL_EDGES_NM = (455, 520, 600, 700, 820, 950, 1150, 1400, 1950)  # window bands between two edges make a channel
RANGE_PIXELS = 200  # enough for a rough median and range
FEWEST_SOUND_PIXELS = 10
DARK_RANKS = (0.0003, 0.0015)  # as fractions of the pixels: past single outliers, and within the darkest surface
DARK_TAIL_FRACTION = 0.03
DARK_TAIL_GAP = 0.5  # below that fraction of the pixels, in units of its distance from the darkest quarter


class Sample(NamedTuple):
    """The sampled pixels as z-scores (Eq. 1): value = mean_value + mean_deviation × z, in each band."""

    bands: Bands
    mean_value: Floats
    mean_deviation: Floats
    z: Floats  # (pixels, bands)
    to_channels: Floats  # (bands, channels): each column averages the bands of one channel
    channel_nm: Floats  # each channel's mean wavelength, ascending
    channel_z: Floats  # (channels, pixels)
    sound: Mask  # pixels that are neither saturated nor dropouts
    saturated: Mask  # or hot
    dark_z: Floats  # the dark-object signal of each band

    @property
    def has_infrared(self) -> bool:
        """Whether some channel lies in the infrared."""
        return bool(self.channel_nm[-1] >= NEAR_INFRARED_START_NM)

    @property
    def dark_value(self) -> Floats:
        """The dark-object signal of each band, in the scene's values."""
        return self.values(self.dark_z)

    def mean_z(self, weights: Floats | Mask) -> Floats:
        """Return the mean spectrum (..., bands) under these weights (..., pixels)."""
        weights = weights.astype(np.float32)
        return np.asarray((weights @ self.z) / np.maximum(weights.sum(axis=-1, keepdims=True), 1e-20), float)

    def values(self, z: Floats) -> Floats:
        """Turn z-scores (..., bands) into the scene's values."""
        return self.mean_value + self.mean_deviation * z

    def channel_near(self, nm: float, tolerance: float) -> int | None:
        """Return the channel nearest to a wavelength, or None if none is within the tolerance."""
        distance = np.abs(self.channel_nm - nm)
        return int(distance.argmin()) if distance.min() <= tolerance else None


def reduce_sample(bands: Bands, spectra: Floats, clearest: Mask | None = None) -> Sample:
    """Screen and standardise spectra (pixels, bands), and find their dark-object signal.

    `clearest` are the pixels that may give that signal; None for all.
    """
    median, central_range = _rough_median_and_range(spectra)
    z = (spectra - median).astype(np.float32, copy=False)  # taken off first, so that float32 keeps its digits
    lowest, highest = ranks.extremes(spectra)
    farthest = np.maximum(highest - median, median - lowest).astype(np.float32)
    clipped = saturated(spectra, highest) | hot(z, farthest, central_range)
    sound = ~(clipped | dropouts(spectra, lowest))
    if sound.sum() < min(len(sound), FEWEST_SOUND_PIXELS):
        sound[:] = True
    mean, mean_deviation = _standardise(z, sound)
    to_channels, channel_z = _in_channels(bands, z)
    return Sample(
        bands=bands,
        mean_value=median.astype(float) + mean,
        mean_deviation=mean_deviation.astype(float),
        z=z,
        to_channels=to_channels,
        channel_nm=bands.centres @ to_channels,
        channel_z=channel_z,
        sound=sound,
        saturated=clipped,
        dark_z=_dark_object_signal(z, channel_z, sound, clearest),
    )


def without_dark_tail(sample: Sample, clearest: Mask | None) -> Sample | None:
    """Leave out the few pixels that lie far below the rest in the bluest channel.

    Return None if the dark object is not among them.
    """
    blue = sample.channel_z[0]
    low, quarter = ranks.quantile(blue[sample.sound], (DARK_TAIL_FRACTION, 0.25))
    limit = low - DARK_TAIL_GAP * (quarter - low)
    if not sample.dark_z @ sample.to_channels[:, 0] < limit:
        return None
    sound = sample.sound & (blue >= limit)
    return sample._replace(sound=sound, dark_z=_dark_object_signal(sample.z, sample.channel_z, sound, clearest))


def relabelled(sample: Sample, bands: Bands, kept: Indices) -> Sample:
    """Return some of the sample's pixels, with the bands taken to lie at other wavelengths."""
    z = sample.z[kept]
    to_channels, channel_z = _in_channels(bands, z)
    return sample._replace(
        bands=bands,
        z=z,
        to_channels=to_channels,
        channel_nm=bands.centres @ to_channels,
        channel_z=channel_z,
        sound=sample.sound[kept],
        saturated=sample.saturated[kept],
    )


def _rough_median_and_range(spectra: Floats) -> tuple[Floats, Floats]:
    """Return each band's median and the range of its middle 80 %, from a few of the pixels."""
    probe = np.sort(spectra[:: max(1, len(spectra) // RANGE_PIXELS)], axis=0)
    tenth = len(probe) // 10
    return probe[len(probe) // 2], probe[-1 - tenth] - probe[tenth]


def _standardise(spectra: Floats, sound: Mask) -> tuple[Floats, Floats]:
    """Apply Eq. 1 in place, z = (value − mean) / mean |value − mean|, and return that mean and that deviation."""
    weights = (sound / sound.sum()).astype(np.float32)
    mean = weights @ spectra
    spectra -= mean
    deviation = weights @ np.abs(spectra)
    if not deviation.all():  # the band varies only in pixels that are not sound
        deviation = np.where(deviation > 0, deviation, np.abs(spectra).max(axis=0))
    spectra /= deviation
    return mean, deviation


def _in_channels(bands: Bands, z: Floats) -> tuple[Floats, Floats]:
    """Average the window bands into broad channels. Return the weights (bands, channels) and z (channels, pixels)."""
    channel = np.where(in_windows(bands), np.searchsorted(CHANNEL_EDGES_NM, bands.centres), -1)
    members = channel[:, None] == ranks.distinct(channel[channel >= 0])
    to_channels = members / members.sum(axis=0)
    return to_channels, np.ascontiguousarray((z @ to_channels.astype(np.float32)).T)


def _dark_object_signal(z: Floats, channel_z: Floats, sound: Mask, clearest: Mask | None) -> Floats:
    """Return the lower envelope of the median spectra of each channel's darkest pixels.

    Medians are not dragged down by noise. Only sound pixels count, and of those the clearest, if there are any.
    """
    candidates = sound if clearest is None or not (sound & clearest).any() else sound & clearest
    first, last = (int(rank * candidates.sum()) for rank in DARK_RANKS)
    spectra = []
    for channel in channel_z:
        values = np.where(candidates, channel, np.inf)
        low, high = np.partition(values, (first, last))[[first, last]]
        spectra.append(ranks.quantile(z[(values >= low) & (values <= high)], 0.5))
    return np.asarray(np.min(spectra, axis=0), float)
