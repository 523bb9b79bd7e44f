"""Gain and offset from the scene alone.

Bernstein et al. (2012) match one statistic, the endmembers' mean, to a reference spectrum. Here four are matched to
their typical reflectance, each with a weight. The result is the same under any gain and offset of the input's bands.
Equation numbers are those of docs/explanation/refined.md.
"""

from typing import NamedTuple

import numpy as np

from quac_cli.engine.channels import Channels
from quac_cli.engine.estimate import Approximation, Steps
from quac_cli.engine.numerics.statistics import interpolated, spectral_correlation
from quac_cli.engine.published.endmembers import (
    FEWEST_ENDMEMBERS,
    all_chunk_endmembers,
    dark_to_bright_stretch,
    final_endmembers,
    passes_filters,
)
from quac_cli.engine.refined.cover import Cover
from quac_cli.engine.refined.sample import Sample
from quac_cli.model.arrays import Floats, Indices
from quac_cli.model.spectra import Pixels
from quac_cli.model.spectral_regions import RED_EDGE_MIDDLE_NM

CANOPY_REFLECTANCE = {  # by nm: a closed green canopy, with its shade
    400: 0.018, 490: 0.024, 520: 0.036, 550: 0.047, 580: 0.039, 620: 0.031, 675: 0.024, 690: 0.032, 705: 0.075,
    720: 0.135, 740: 0.21, 760: 0.245, 800: 0.255, 900: 0.27, 970: 0.265, 1080: 0.285, 1120: 0.28, 1160: 0.255,
    1200: 0.25, 1280: 0.265, 1340: 0.235, 1400: 0.095, 1450: 0.06, 1500: 0.075, 1580: 0.12, 1660: 0.14, 1780: 0.12,
    1850: 0.115, 1930: 0.022, 2000: 0.03, 2100: 0.048, 2220: 0.062, 2320: 0.044, 2500: 0.02,
}  # fmt: skip

LAND, GREENEST, BAREST, ENDMEMBERS = range(4)  # the statistics, as rows of the arrays below
STATISTIC_WEIGHTS = (1.0, 0.6, 0.2, 0.1)
HALF_WEIGHT_PIXELS = 10  # so few barest or greenest pixels count half
HALF_WEIGHT_PIXELS_ENDMEMBERS = 100
GREENEST_TO_CANOPY = 1.25
BAREST_SOIL_FRACTION = 0.45  # in the barest pixels, where the land as a whole has no soil
ENDMEMBERS_TO_REFERENCE = 0.6  # a scene's endmembers are mixed pixels, and darker than the library's
SHADE_COEFFICIENT = 0.25  # open fields are brighter than woods and streets, where shade moves all bands together

# The darkest surface's reflectance, as a fraction of the land's mean.
VISIBLE_DARK_FRACTION = 0.25
INFRARED_DARK_FRACTION = 0.33
WATER_DARK_FRACTION = 0.04
DARK_FRACTION_EDGE_NM = (670, 760)

FAINTEST_SIGNAL_Z = 0.02  # with less above the dark object, a band holds only noise or a few steps of DN
BAREST_WEIGHT = 0.75  # in the spectrum that is interpolated; the rest, all land, keeps it clear of the dark object
CANOPY_FRACTIONS = np.linspace(0, 0.8, 33)  # of the mixtures that it may resemble
ATYPICAL_MIXTURE_PENALTY = 0.2

# Standard deviations of the result's logarithm.
BRIGHTNESS_DEVIATION = 0.3  # shared by all channels
COLOUR_DEVIATION = 0.3  # smooth in wavelength
COLOUR_CORRELATION_LENGTH = 0.7  # in ln(wavelength)
CHANNEL_DEVIATION = 0.04  # each channel's own
EDGE_STEP_DEVIATION = 0.25  # shared by the channels on one side of the red edge
SOIL_FRACTION_DEVIATION = 0.15

# The endmember search.
SEARCHED_PIXELS = 5000
STRETCHED_LAND_MEAN = 0.25  # approximate reflectance
LIKELY_VEGETATION = 0.5  # probability


class Materials(NamedTuple):
    """The reflectance, in each band, of the two materials that usual land is a mixture of."""

    canopy: Floats
    soil: Floats

    def mixed(self, soil_fraction: Floats | float) -> Floats:
        """Return the reflectance of land with this fraction of soil."""
        return np.asarray(soil_fraction * self.soil + (1 - soil_fraction) * self.canopy)


class InSceneFit(NamedTuple):
    """The estimate from the scene alone. Gain and offset are per band, and the rest per channel."""

    gain: Floats
    offset: Floats
    contrast: Floats  # the reflectance of the sample's mean, less that of the dark object
    log_contrast_covariance: Floats
    land_reflectance: Floats  # its mean
    land_per_contrast: Floats  # the land's mean above the dark object, in units of the contrast
    land_value: Floats  # per band: the land's mean, in the scene's values
    materials: Materials
    vegetation_probability: float


def in_scene_fit(sample: Sample, cover: Cover, library: Floats, endmembers_z: Floats, reference: Floats) -> InSceneFit:
    """Estimate gain and offset by giving the scene's land a typical reflectance (Eqs. 2 to 4).

    `endmembers_z` is the mean of the scene's endmembers, and `reference` that of the library's.
    """
    canopy = interpolated(sample.bands.centres, CANOPY_REFLECTANCE)
    materials = Materials(canopy, soil=library.mean(axis=0))
    typical_reflectance = _typical_reflectance(materials, cover, reference)
    signal_z = _signals_above_dark_object(sample, cover, endmembers_z)
    dark_fraction = _dark_fraction(sample.bands.centres, cover)
    ratio_to_land = _ratio_to_land(signal_z, dark_fraction) @ sample.to_channels
    land_reflectance = _land_reflectance(typical_reflectance @ sample.to_channels, ratio_to_land, cover)

    # Mostly bare ground has the smoothest spectrum between the channels.
    bare_to_land = BAREST_WEIGHT * ratio_to_land[BAREST] + (1 - BAREST_WEIGHT)
    typical_bare = _mostly_bare(typical_reflectance)
    bare_reflectance = _interpolate(sample, land_reflectance * bare_to_land, typical_bare, materials)
    dark_to_bare = dark_fraction @ sample.to_channels / bare_to_land
    dark_reflectance = bare_reflectance * np.interp(sample.bands.centres, sample.channel_nm, dark_to_bare)
    reflectance_per_z = _slope(bare_reflectance, dark_reflectance, _mostly_bare(signal_z))

    contrast_z = np.maximum(-sample.dark_z @ sample.to_channels, 1e-6)
    soil_sensitivity = (materials.soil - canopy) / typical_reflectance[LAND] @ sample.to_channels
    return InSceneFit(
        gain=reflectance_per_z / sample.mean_deviation,
        offset=sample.values(sample.dark_z - dark_reflectance / reflectance_per_z),
        contrast=np.maximum(np.nan_to_num(-sample.dark_z * reflectance_per_z) @ sample.to_channels, 1e-6),
        log_contrast_covariance=_log_contrast_covariance(sample.channel_nm, soil_sensitivity),
        land_reflectance=land_reflectance,
        land_per_contrast=signal_z[LAND] @ sample.to_channels / contrast_z,
        land_value=sample.values(sample.dark_z + signal_z[LAND]),
        materials=materials,
        vegetation_probability=cover.vegetation_probability,
    )


def search_sample(sample: Sample, cover: Cover, channels: Channels, places: Indices) -> Steps:
    """Run the endmember search of Bernstein et al. (2012) on the sample, and return its steps as z-scores.

    The stretch rests on the land's mean, which is steadier than its brightest pixel.
    """
    land_signal = np.maximum(sample.mean_z(cover.land) - sample.dark_z, 1e-6)
    approximate = dark_to_bright_stretch(sample.dark_z, sample.dark_z + land_signal / STRETCHED_LAND_MEAN)
    searched = _searched_pixels(sample.z, cover, approximate, channels)
    selected = approximate.channels(sample.z, channels.selection)[searched]
    chosen = searched[all_chunk_endmembers(selected)]
    candidates = Pixels(sample.z[chosen], places[chosen])
    vegetation = sample.mean_z(cover.greenest) if cover.vegetation_probability > LIKELY_VEGETATION else None
    return Steps(approximate, candidates, final_endmembers(candidates, approximate, channels), vegetation)


def in_scene_values(steps: Steps, sample: Sample) -> Steps:
    """Turn the steps of the search from z-scores back into the scene's values."""

    def converted(pixels: Pixels) -> Pixels:
        return Pixels(sample.values(pixels.spectra), pixels.places)

    offset, scale = steps.approximate
    approximate = Approximation(sample.values(offset), scale / sample.mean_deviation)
    vegetation = None if steps.vegetation is None else sample.values(steps.vegetation)
    return Steps(approximate, converted(steps.chunk_endmembers), converted(steps.endmembers), vegetation)


def _typical_reflectance(materials: Materials, cover: Cover, reference: Floats) -> Floats:
    """Return R_k of Eq. 3 (statistics, bands): what each statistic usually is, with this much soil."""
    barest_soil_fraction = BAREST_SOIL_FRACTION + (1 - BAREST_SOIL_FRACTION) * cover.soil_fraction
    land = materials.mixed(cover.soil_fraction)
    greenest = GREENEST_TO_CANOPY * materials.canopy
    barest = materials.mixed(barest_soil_fraction)
    return np.array([land, greenest, barest, ENDMEMBERS_TO_REFERENCE * reference])


def _signals_above_dark_object(sample: Sample, cover: Cover, endmembers_z: Floats) -> Floats:
    """Return s_k of Eq. 2 (statistics, bands), as z-scores."""
    means_z = sample.mean_z(np.array([cover.land, cover.greenest, cover.barest]))
    signal_z = np.vstack([means_z, endmembers_z]) - sample.dark_z
    return np.asarray(np.maximum(signal_z, 1e-6 * signal_z[LAND]))


def _dark_fraction(nm: Floats, cover: Cover) -> Floats:
    """Return f of Eq. 2 for each band. In the infrared, open water is far darker than any land."""
    infrared = np.interp(cover.open_water_probability, (0, 1), (INFRARED_DARK_FRACTION, WATER_DARK_FRACTION))
    return np.asarray(np.interp(nm, DARK_FRACTION_EDGE_NM, (VISIBLE_DARK_FRACTION, infrared)))


def _ratio_to_land(signal_z: Floats, dark_fraction: Floats) -> Floats:
    """Return each statistic's reflectance over the land's mean: r_k = f + (1 − f) s_k / s_land (Eq. 2)."""
    over_land = np.divide(signal_z, signal_z[LAND], out=np.ones_like(signal_z), where=signal_z[LAND] > 0)
    return np.asarray(dark_fraction + (1 - dark_fraction) * over_land)


def _land_reflectance(typical_reflectance: Floats, ratio_to_land: Floats, cover: Cover) -> Floats:
    """Return the land's mean reflectance in each channel, by Eq. 3.

    ln ρ_land = Σ w_k ln(R_k / r_k) / Σ w_k − coefficient × shade correlation × probability of vegetation
    """
    weights = _statistic_weights(cover)
    unshaded = np.exp(weights @ np.log(typical_reflectance / ratio_to_land) / weights.sum())
    return np.asarray(unshaded * np.exp(-SHADE_COEFFICIENT * cover.shade_correlation * cover.vegetation_probability))


def _statistic_weights(cover: Cover) -> Floats:
    """Return w_k of Eq. 3. Vegetation counts where there is some, and a few pixels count for little."""
    count = cover.barest.sum()
    greenest = cover.vegetation_probability * count / (count + HALF_WEIGHT_PIXELS)
    barest = count / (count + HALF_WEIGHT_PIXELS)
    endmembers = count / (count + HALF_WEIGHT_PIXELS_ENDMEMBERS)
    return np.asarray(np.multiply(STATISTIC_WEIGHTS, [1, greenest, barest, endmembers]))


def _slope(bare_reflectance: Floats, dark_reflectance: Floats, bare_signal_z: Floats) -> Floats:
    """Return the gain per unit of z, (ρ_bare − ρ_dark) / (z_bare − z_dark) (Eq. 4); NaN in a band without signal."""
    signal = np.where(bare_signal_z > FAINTEST_SIGNAL_Z, bare_signal_z, np.nan)
    return np.asarray((bare_reflectance - dark_reflectance) / signal)


def _mostly_bare(statistics: Floats) -> Floats:
    """Mix the barest pixels' statistic with a little of all land's."""
    return np.asarray(BAREST_WEIGHT * statistics[BAREST] + (1 - BAREST_WEIGHT) * statistics[LAND])


def _interpolate(sample: Sample, channel_reflectance: Floats, typical: Floats, materials: Materials) -> Floats:
    """Draw a spectrum through the channels' values, along the canopy and soil that need the least bending."""
    canopy_fraction = CANOPY_FRACTIONS[:, None]
    mixtures = np.vstack([typical, canopy_fraction * materials.canopy + (1 - canopy_fraction) * materials.soil])
    log_ratios = np.log(channel_reflectance / (mixtures @ sample.to_channels))
    bending = np.square(np.diff(log_ratios)).sum(axis=1)
    atypical = (np.log(mixtures / typical) @ sample.to_channels).var(axis=1)
    best = (bending + ATYPICAL_MIXTURE_PENALTY * atypical).argmin()
    return np.asarray(mixtures[best] * np.exp(np.interp(sample.bands.centres, sample.channel_nm, log_ratios[best])))


def _log_contrast_covariance(nm: Floats, soil_sensitivity: Floats) -> Floats:
    """Return Σ of Eq. 15, the uncertainty of ln(contrast).

    `soil_sensitivity` is ∂ ln ρ_land / ∂ soil fraction.
    """
    colour = COLOUR_DEVIATION**2 * spectral_correlation(nm, COLOUR_CORRELATION_LENGTH)
    channel = CHANNEL_DEVIATION**2 * np.eye(len(nm))
    soil = SOIL_FRACTION_DEVIATION**2 * np.outer(soil_sensitivity, soil_sensitivity)
    visible = nm < RED_EDGE_MIDDLE_NM
    red_edge = EDGE_STEP_DEVIATION**2 * (visible[:, None] == visible)
    return np.asarray(BRIGHTNESS_DEVIATION**2 + (colour + channel) + (soil + red_edge))


def _searched_pixels(z: Floats, cover: Cover, approximate: Approximation, channels: Channels) -> Indices:
    """Pick evenly among the land that passes the filters, or among all land where too little does."""
    passing = cover.land & passes_filters(z, approximate, channels)
    pixels = np.flatnonzero(passing if passing.sum() >= FEWEST_ENDMEMBERS else cover.land)
    return pixels[np.linspace(0, len(pixels) - 1, min(len(pixels), SEARCHED_PIXELS)).astype(np.intp)]
