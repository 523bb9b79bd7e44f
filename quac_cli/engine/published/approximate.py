"""Approximate reflectance: the common 0–1 scale on which pixels are filtered and endmembers chosen."""

from __future__ import annotations

import numpy as np

from quac_cli.engine.channels import in_windows
from quac_cli.engine.estimate import Approximation
from quac_cli.model import ranks
from quac_cli.model.arrays import Floats
from quac_cli.model.bands import Bands

SECOND_RADIATION_CONSTANT = 1.438777e7  # nm K
SUN_TEMPERATURE = 5700.0  # K
REFERENCE_PEAK_NM = 1040.0  # the window where the reference spectrum reaches its plateau
LEAST_SOLAR_SLOPE = 0.5  # of log signal against log sunlight: 1 for grey ground in radiance, 0 in reflectance
MOST_SOLAR_SCATTER = 0.5  # in log signal about that slope


def blackbody(nm: Floats, temperature: float) -> Floats:
    """Planck's law per unit wavelength, normalised to one at its peak."""
    x, peak = SECOND_RADIATION_CONSTANT / (nm * temperature), 4.965114
    return np.asarray((x / peak) ** 5 * np.expm1(peak) / np.expm1(x))


def solar_normalisation(bands: Bands, dark: Floats, bright: Floats, temperature: float) -> Approximation:
    """For radiance: divide by the blackbody, and by the scene's maximum near the reference's peak."""
    sun = blackbody(bands.centres, temperature)
    peak = np.where(in_windows(bands), np.abs(bands.centres - REFERENCE_PEAK_NM), np.inf).argmin()
    return Approximation(dark, sun[peak] / sun / (bright - dark)[peak])


def dark_to_bright_stretch(dark: Floats, bright: Floats) -> Approximation:
    """For anything else (2008 paper): each band's darkest value is 0 and its brightest 1."""
    return Approximation(dark, 1 / (bright - dark))


def falls_like_sunlight(bands: Bands, bright: Floats) -> bool:
    """Whether the bright spectrum follows the sun's, as radiance does."""
    used = in_windows(bands) & (bright > 0)
    if len(ranks.distinct(bands.centres[used])) < 2:
        return False
    sun, signal = np.log(blackbody(bands.centres[used], SUN_TEMPERATURE)), np.log(bright[used])
    sun, signal = sun - sun.mean(), signal - signal.mean()
    slope = sun @ signal / (sun @ sun)
    return bool(slope > LEAST_SOLAR_SLOPE and (signal - slope * sun).std() < MOST_SOLAR_SCATTER)
