"""The sample's land cover: cloud, water, vegetation and bare ground, told by ratios that no gain or offset changes.

A "signal" here is a channel's z-score above the dark-object signal.
"""

from typing import NamedTuple

import numpy as np

from quac_cli.engine.numerics.statistics import ramp
from quac_cli.engine.refined.sample import Sample, reduce_sample
from quac_cli.model import ranks
from quac_cli.model.arrays import Floats, Indices, Mask
from quac_cli.model.bands import Bands
from quac_cli.model.spectra import Pixels
from quac_cli.model.spectral_regions import RED_NM

# Leaves are bright from 750 to 1300 nm, and dark in the red and beyond 1400 nm. Each is a wavelength and a tolerance.
LEAVES_BRIGHT_NM = ((870, 150), (1100, 250))
LEAVES_DARK_NM = ((RED_NM, 70), (1800, 500))

WATER_TO_LAND = 0.3  # water and deep shadow lie below this ratio to the land's signal in the near infrared
BRIGHT_LAND_QUANTILE = 0.9
DIMMEST_LAND = 3  # what is darker than the bright land by this factor does not count for the land's mean
OPEN_WATER_FRACTION = (0.015, 0.08)  # dark pixels: below the first they are a tail of the land, above the second water

CLOUD_TO_LAND_BLUE = 6.5  # cloud, snow and glint exceed the clear land's median signal by this in the bluest channel
CLOUD_TO_LAND_INFRARED = 1.25  # ...and by this in the near infrared
CLEAREST_FRACTION = 0.2  # of the land: the darkest in the blue, from which the search for cloud starts
CLOUD_PASSES = 4

EXTREME_FRACTION = 0.15  # of the land: its greenest and its barest pixels
BARREN_CORRELATION = (0.4, 1.0)  # of red with near infrared: soil and shade move both alike, vegetation does not
BARREN_SOIL_FRACTION = 0.6  # what a full correlation turns into soil, of the rest
BARE_RED_POSITION = 0.75  # the red median lies between dark canopy and bright soil, and this far up where all is bare
UNKNOWN_SOIL_FRACTION = 0.3
REGIONS = 1600  # into which the scene is cut, to measure its shade

# The titles of two screens in the report.
CLOUD, SATURATED = "cloud, snow or glint", "saturation or dropouts"


class Cover(NamedTuple):
    """What covers the ground. The masks are of the sample's pixels."""

    cloud: Mask
    water: Mask
    land: Mask
    greenest: Mask
    barest: Mask
    vegetation_probability: float  # that the greenest pixels are vegetation
    soil_fraction: float  # of the land
    shade_correlation: float = 0.0  # of red with near infrared between regions: shade raises it, and crops lower it

    @property
    def open_water_probability(self) -> float:
        """The probability that the darkest infrared pixels are black, as open water is."""
        fraction = self.water.sum() / (self.water | self.land).sum()
        return ramp(np.log(max(fraction, 1e-9)), *np.log(OPEN_WATER_FRACTION))


def classify(sample: Sample, places: Indices) -> Cover:
    """Sort the sample's pixels into cloud, water and land, and judge how green the land is.

    `places` are the pixels' rows and columns.
    """
    signal = sample.channel_z - (sample.dark_z @ sample.to_channels).astype(np.float32)[:, None]
    infrared = _first_present(sample, signal, LEAVES_BRIGHT_NM)
    red = _first_present(sample, signal, LEAVES_DARK_NM)
    cloud = _cloud(signal[0], infrared, sample.sound) | (sample.saturated & ~sample.sound)
    clear = sample.sound & ~cloud
    water = np.zeros_like(clear)
    if sample.has_infrared:
        water = clear & _water(signal[-1] if infrared is None else infrared, clear)
    land = clear & ~water
    if red is None:
        return Cover(cloud, water, land, land, land, 0, UNKNOWN_SOIL_FRACTION)
    greenest, barest = _extremes_of_greenness(red, infrared, land)
    barrenness = shade_correlation = 0.0
    if infrared is not None:
        pair = np.array([red[land], infrared[land]])
        barrenness = ramp(_correlation(pair), *BARREN_CORRELATION)
        shade_correlation = _regional_correlation(pair, places[land])
    soil_fraction = _soil_fraction(red[land], barrenness)
    return Cover(cloud, water, land, greenest, barest, 1 - barrenness, soil_fraction, shade_correlation)


def cover_screens(bands: Bands, pixels: Pixels) -> dict[str, Mask]:
    """Return, by each screen's title, a mask of the pixels that it keeps from the endmembers."""
    sample = reduce_sample(bands, pixels.spectra)
    cover = classify(sample, pixels.places)
    return {CLOUD: cover.cloud & sample.sound, SATURATED: ~sample.sound, "dark in the infrared": cover.water}


def _first_present(sample: Sample, signal: Floats, wanted: tuple[tuple[int, int], ...]) -> Floats | None:
    """Return the signal in the first of the wanted channels that the sample has."""
    channels = (sample.channel_near(nm, tolerance) for nm, tolerance in wanted)
    return next((signal[channel] for channel in channels if channel is not None), None)


def _water(infrared: Floats, among: Mask) -> Mask:
    """Return a mask of the pixels that are far darker than the land in the infrared."""
    bright_land = ranks.quantile(infrared[among], BRIGHT_LAND_QUANTILE)
    land = among & (infrared >= min(bright_land, bright_land / DIMMEST_LAND))
    return np.asarray(infrared < min(bright_land, WATER_TO_LAND * infrared[land].mean()))


def _cloud(blue: Floats, infrared: Floats | None, sound: Mask) -> Mask:
    """Return a mask of the pixels that are far brighter than the clear land in the blue, and in the infrared too.

    The clear land is grown from its darkest pixels, so that this holds where most of the scene is cloud.
    """
    if infrared is None:
        median = ranks.median(blue[sound])
        return sound & (blue > max(CLOUD_TO_LAND_BLUE * CLOUD_TO_LAND_INFRARED * median, median))
    land = sound & ~_water(infrared, sound)
    clear = land & (blue <= ranks.quantile(blue[land], CLEAREST_FRACTION))
    for _ in range(CLOUD_PASSES):
        clear_blue = ranks.median(blue[clear])
        bright_in_blue = blue > max(CLOUD_TO_LAND_BLUE * clear_blue, clear_blue)
        cloud = bright_in_blue & (infrared > CLOUD_TO_LAND_INFRARED * ranks.median(infrared[clear]))
        clear = land & ~cloud
    return np.asarray(sound & cloud)


def _extremes_of_greenness(red: Floats, infrared: Floats | None, land: Mask) -> tuple[Mask, Mask]:
    """Return the greenest and the barest land, by infrared − red, each in units of its deviation."""
    greenness = -_per_deviation(red, land)
    if infrared is not None:
        greenness += _per_deviation(infrared, land)
    low, high = ranks.quantile(greenness[land], [EXTREME_FRACTION, 1 - EXTREME_FRACTION])
    return land & (greenness >= high), land & (greenness <= low)


def _per_deviation(signal: Floats, among: Mask) -> Floats:
    """Divide a signal by its standard deviation among these pixels."""
    return np.asarray(signal / max(signal[among].std(), np.float32(1e-6)))


def _soil_fraction(red: Floats, barrenness: float) -> float:
    """Estimate the fraction of the land that is bare soil.

    It is that which the position of the red median gives, raised by a part of the rest where the land is barren.
    """
    from_red = min(_median_position(red) / BARE_RED_POSITION, 1) ** 2
    return from_red + (1 - from_red) * BARREN_SOIL_FRACTION * barrenness


def _median_position(values: Floats) -> float:
    """Return where the middle of the values lies, from 0 at their darkest tenth to 1 at their brightest.

    It compares means of ranks, since the values may be coarsely quantised.
    """
    ordered = np.sort(values)
    tenth = max(1, len(ordered) // 10)
    quarter = len(ordered) // 4
    low = ordered[:tenth].mean()
    middle = ordered[quarter : len(ordered) - quarter].mean()
    high = ordered[-tenth:].mean()
    return float((middle - low) / (high - low)) if high > low else 0.5


def _correlation(pair: Floats, weights: Indices | None = None) -> float:
    """Return the correlation of two signals (2, pixels), or 1 if either is constant."""
    if not np.ptp(pair, axis=1).all():
        return 1.0
    covariance = np.cov(pair, aweights=weights)
    return float(covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1]))


def _regional_correlation(pair: Floats, places: Indices) -> float:
    """Return the correlation of two signals between the means of regions.

    A region is a fixed part of the scene, so that the pixel size does not matter.
    """
    places = places - places.min(axis=0)
    side = np.sqrt(np.prod(places.max(axis=0) + 1.0) / REGIONS)
    rows, columns = ((places + 0.5) / side).astype(np.intp).T
    region = rows * (columns.max() + 1) + columns
    counts = np.bincount(region)
    used = counts > 0
    means = np.array([np.bincount(region, signal)[used] / counts[used] for signal in pair])
    return _correlation(means, counts[used])
