"""Gain and offset from the scene alone.

The paper ties one statistic, the endmembers' mean, to a reference. Here four are tied to what they usually are, and
each counts by its evidence. The result is blind to each band's gain and offset.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from quac_cli.engine.refined.cover import Cover
from quac_cli.engine.refined.gaussian import spectral_correlation
from quac_cli.engine.refined.scene import Sample
from quac_cli.model.arrays import Floats

CANOPY = {  # nm: the reflectance of a closed green canopy, with its shade
    400: 0.018, 490: 0.024, 520: 0.036, 550: 0.047, 580: 0.039, 620: 0.031, 675: 0.024, 690: 0.032, 705: 0.075,
    720: 0.135, 740: 0.21, 760: 0.245, 800: 0.255, 900: 0.27, 970: 0.265, 1080: 0.285, 1120: 0.28, 1160: 0.255,
    1200: 0.25, 1280: 0.265, 1340: 0.235, 1400: 0.095, 1450: 0.06, 1500: 0.075, 1580: 0.12, 1660: 0.14, 1780: 0.12,
    1850: 0.115, 1930: 0.022, 2000: 0.03, 2100: 0.048, 2220: 0.062, 2320: 0.044, 2500: 0.02,
}  # fmt: skip
LUSHNESS = 1.25  # the greenest pixels are this much brighter than the canopy
SHADE = 0.25  # open fields are brighter than woods and streets, where shade moves red and near infrared together
BAREST_SOIL = 0.45  # the share of soil in the barest pixels where the land as a whole has none
ENDMEMBER_SHARE = 0.6  # of the reference: a scene's endmembers are mixed pixels, and darker than the library's
WEIGHTS = (1.0, 0.6, 0.2, 0.1)  # of all land, the greenest, the barest and the endmembers, given full evidence

# The darkest surface, as a share of the land's mean reflectance.
VISIBLE_FLOOR, INFRARED_FLOOR, WATER_FLOOR = 0.25, 0.33, 0.04
FLOOR_EDGE_NM = (670, 760)

# Spreads of the logarithm of the result, one standard deviation: as a whole, and smoothly from band to band.
LEVEL_SPREAD, COLOUR_SPREAD, INDEPENDENT_SPREAD = 0.3, 0.3, 0.04
COLOUR_LENGTH = 0.7
SOIL_SPREAD = 0.15  # of the share of soil itself
RED_EDGE_SPREAD = 0.25


class SceneFit(NamedTuple):
    gain: Floats
    offset: Floats
    contrast: Floats  # per channel: the reflectance of the sample's mean, less that of its dark level
    covariance: Floats  # of the logarithm of that
    land: Floats  # per channel: the land's mean reflectance
    land_height: Floats  # ...and its height above the dark level, in units of the contrast


def in_scene_fit(sample: Sample, cover: Cover, library: Floats, endmembers: Floats, reference: Floats) -> SceneFit:
    """`endmembers` is the standard mean of the scene's endmembers, and `reference` that of the library's."""
    nm = sample.bands.centres
    canopy, soil = np.interp(nm, list(CANOPY), list(CANOPY.values())), library.mean(axis=0)
    soils = np.array([cover.soil, BAREST_SOIL + (1 - BAREST_SOIL) * cover.soil])[:, None]
    usual_land, usual_barest = soils * soil + (1 - soils) * canopy
    usual = np.array([usual_land, LUSHNESS * canopy, usual_barest, ENDMEMBER_SHARE * reference])
    signals = np.vstack([sample.mean(np.array([cover.land, cover.greenest, cover.barest])), endmembers]) - sample.dark
    signals = np.maximum(signals, 1e-6 * signals[0])
    floor = np.interp(nm, FLOOR_EDGE_NM, (VISIBLE_FLOOR, np.interp(cover.wet, (0, 1), (INFRARED_FLOOR, WATER_FLOOR))))

    # Each statistic, in units of the land's mean, tells what that mean is.
    relative = (floor + (1 - floor) * signals / np.maximum(signals[0], 1e-9)) @ sample.weights
    weights = np.array(WEIGHTS) * _evidence(cover)
    land = np.exp(weights @ np.log(usual @ sample.weights / relative) / weights.sum())
    land *= np.exp(-SHADE * cover.shading * cover.vegetated)

    # Between the channels, the barest ground is the smoothest guide; some of all land keeps it clear of the floor.
    guide = 0.75 * signals[2] + 0.25 * signals[0]
    smooth = _through(sample, land * (0.75 * relative[2] + 0.25), 0.75 * usual[2] + 0.25 * usual[0], canopy, soil)
    floors = smooth * np.interp(nm, sample.nm, floor @ sample.weights / (0.75 * relative[2] + 0.25))
    slope = (smooth - floors) / np.where(guide > 0, guide, np.nan)
    contrast = np.maximum(np.nan_to_num(-sample.dark * slope) @ sample.weights, 1e-6)
    covariance = _covariance(sample.nm, (soil - canopy) / usual_land @ sample.weights)
    height = signals[0] @ sample.weights / np.maximum(-sample.dark @ sample.weights, 1e-6)
    offset = sample.values(sample.dark - floors / slope)
    return SceneFit(slope / sample.spread, offset, contrast, covariance, land, height)


def _evidence(cover: Cover) -> Floats:
    """Vegetation counts where there is some, and a few pixels count for little."""
    count = cover.barest.sum()
    return np.array([1, cover.vegetated * count / (count + 10), count / (count + 10), count / (count + 100)])


def _covariance(nm: Floats, with_soil: Floats) -> Floats:
    colour = COLOUR_SPREAD**2 * spectral_correlation(nm, COLOUR_LENGTH) + INDEPENDENT_SPREAD**2 * np.eye(len(nm))
    visible = nm < FLOOR_EDGE_NM[0] + 50
    cover = SOIL_SPREAD**2 * np.outer(with_soil, with_soil) + RED_EDGE_SPREAD**2 * (visible[:, None] == visible)
    return np.asarray(LEVEL_SPREAD**2 + colour + cover)


def _through(sample: Sample, found: Floats, usual: Floats, canopy: Floats, soil: Floats) -> Floats:
    """A spectrum through the channels' values: the mixture of canopy and soil that needs the least bending."""
    shares = np.linspace(0, 0.8, 33)[:, None]
    mixtures = np.vstack([usual, shares * canopy + (1 - shares) * soil])
    ratios = np.log(found / (mixtures @ sample.weights))
    unusual = (np.log(mixtures / usual) @ sample.weights).var(axis=1)
    best = (np.square(np.diff(ratios)).sum(axis=1) + 0.2 * unusual).argmin()
    return np.asarray(mixtures[best] * np.exp(np.interp(sample.bands.centres, sample.nm, ratios[best])))
