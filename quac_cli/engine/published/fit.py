"""The published method from end to end: its approximate reflectance, and its gain with the paper's refinements.

This method stays as the paper has it. Equation and figure numbers are those of Bernstein et al. (2012).
"""

from __future__ import annotations

import numpy as np

from quac_cli.engine.channels import Channels, in_windows
from quac_cli.engine.estimate import Approximation, Estimate, Steps
from quac_cli.engine.inputs import Inputs
from quac_cli.engine.published.endmembers import dark_to_bright_stretch, reference_spectrum
from quac_cli.engine.published.scan import find_extremes, find_steps
from quac_cli.messages import estimate as words
from quac_cli.model import choices, ranks
from quac_cli.model.arrays import Floats
from quac_cli.model.bands import Bands

VISIBLE_GAIN_END_NM = 650.0  # Eq. 6
VEGETATION_REFLECTANCE = 0.4  # of pure vegetation at 850 nm
MOST_VEGETATION_IN_OFFSET = 0.05  # the paper finds "a few percent"

# Approximate reflectance: the common 0–1 scale on which pixels are filtered and endmembers chosen.
SECOND_RADIATION_CONSTANT = 1.438777e7  # nm K
WIEN_PEAK = 4.965114  # that constant over wavelength × temperature, at the peak of Planck's law
SUN_TEMPERATURE = 5700.0  # K
REFERENCE_PEAK_NM = 1040.0  # the window where the reference spectrum reaches its plateau
LEAST_SOLAR_SLOPE = 0.5  # of log signal against log sunlight: 1 for grey ground in radiance, 0 in reflectance
MOST_SOLAR_SCATTER = 0.5  # in log signal about that slope


def published_fit(inputs: Inputs) -> Estimate:
    """Estimate one gain and one offset per band by the published method, which reads every pixel twice."""
    bands, units = inputs.bands, inputs.acquisition.units
    dark, bright = find_extremes(inputs.scene_set, inputs.zero)
    is_radiance = falls_like_sunlight(bands, bright) if units is None else units in choices.WATTS_PER_UNIT
    if is_radiance:
        kelvin = inputs.profile.solar_temperature
        approximate = solar_normalisation(bands, dark, bright, kelvin)
        note = words.blackbody_sun(kelvin)
    else:
        approximate = dark_to_bright_stretch(dark, bright)
        note = words.bands_stretched()
    steps = find_steps(inputs.scene_set, approximate, inputs.channels, positive_only=inputs.zero is not None)
    return published_estimate(bands, inputs.channels, inputs.library, steps, is_radiance)._replace(messages=(note,))


def blackbody(nm: Floats, temperature: float) -> Floats:
    """Return Planck's law per unit wavelength, normalised to one at its peak."""
    x = SECOND_RADIATION_CONSTANT / (nm * temperature)
    return np.asarray((x / WIEN_PEAK) ** 5 * np.expm1(WIEN_PEAK) / np.expm1(x))


def falls_like_sunlight(bands: Bands, bright: Floats) -> bool:
    """Tell whether the bright spectrum follows the sun's, as radiance does."""
    used = in_windows(bands) & (bright > 0)
    if len(ranks.distinct(bands.centres[used])) < 2:
        return False
    sun, signal = np.log(blackbody(bands.centres[used], SUN_TEMPERATURE)), np.log(bright[used])
    sun, signal = sun - sun.mean(), signal - signal.mean()
    slope = sun @ signal / (sun @ sun)
    return bool(slope > LEAST_SOLAR_SLOPE and (signal - slope * sun).std() < MOST_SOLAR_SCATTER)


def solar_normalisation(bands: Bands, dark: Floats, bright: Floats, temperature: float) -> Approximation:
    """Return the approximation for radiance: divided by the blackbody, and by the scene's maximum.

    That maximum is taken in the window band nearest to the reference's peak.
    """
    sun = blackbody(bands.centres, temperature)
    peak = np.where(in_windows(bands), np.abs(bands.centres - REFERENCE_PEAK_NM), np.inf).argmin()
    return Approximation(dark, sun[peak] / sun / (bright - dark)[peak])


def published_estimate(bands: Bands, channels: Channels, library: Floats, steps: Steps, radiance: bool) -> Estimate:
    """Turn the endmembers into gains and offsets, with the smaller of the two normalisations."""
    endmembers = steps.endmembers.spectra
    offset = vegetation_correction(steps, channels)
    gain = endmember_gain(reference_spectrum(library, channels, len(endmembers)), endmembers, offset)
    if radiance:
        gain = visible_gain(bands, gain)
    factor = vegetation_normalisation(gain, offset, steps.vegetation, channels)
    if factor < 1:
        return Estimate(gain * factor, offset, words.level_from_vegetation(VEGETATION_REFLECTANCE), steps)
    return Estimate(gain, offset, words.level_from_library(), steps)


def endmember_gain(reference: Floats, endmembers: Floats, offset: Floats) -> Floats:
    """Return the gain of Eq. 3, or NaN in a band whose endmembers do not rise above the offset."""
    signal = endmembers.mean(axis=0, dtype=np.float64) - offset
    return np.asarray(reference / np.where(signal > 0, signal, np.nan))


def vegetation_correction(steps: Steps, channels: Channels) -> Floats:
    """Return the offset, less the vegetation that scattered light has put into it.

    With a true baseline, the line through the endmembers' near-infrared and red values passes through the origin.
    Vegetation in the baseline inverts their red edge, which lowers that line by the amount to subtract.
    """
    offset, pair = steps.approximate.offset, channels.vegetation
    if steps.vegetation is None or pair is None:
        return offset
    endmembers, vegetation = steps.endmembers.spectra - offset, steps.vegetation - offset
    infrared, red = endmembers[:, pair.first], endmembers[:, pair.second]
    if not np.ptp(red):
        return offset
    slope = np.cov(infrared, red)[0, 1] / red.var(ddof=1)
    depth = slope * red.mean() - infrared.mean()
    edge = vegetation[pair.first] - slope * vegetation[pair.second]
    share = np.clip(depth / edge, 0, MOST_VEGETATION_IN_OFFSET) if edge > 0 else 0.0
    return np.asarray(offset - share * vegetation)


def visible_gain(bands: Bands, gain: Floats) -> Floats:
    """Apply Eq. 6: each gain below its limit becomes the geometric mean of itself and the gain at the limit."""
    edge_band = bands.nearest(VISIBLE_GAIN_END_NM, tolerance=50)
    if edge_band is None or np.isnan(gain[edge_band]):
        return gain
    return np.where(bands.centres < VISIBLE_GAIN_END_NM, np.sqrt(gain * gain[edge_band]), gain)


def vegetation_normalisation(gain: Floats, offset: Floats, vegetation: Floats | None, channels: Channels) -> float:
    """Return the factor on the gain that would give pure vegetation its usual reflectance.

    It is infinite without vegetation.
    """
    if vegetation is None or channels.vegetation is None:
        return np.inf
    peak = (gain * (vegetation - offset))[channels.vegetation.first]
    return float(VEGETATION_REFLECTANCE / peak) if peak > 0 else np.inf
