"""The gain of the 2012 paper and its refinements. This method stays as the paper has it."""

from __future__ import annotations

import numpy as np

from quac_cli.engine.channels import Channels
from quac_cli.engine.estimate import Estimate, Steps
from quac_cli.engine.published.endmembers import reference_spectrum
from quac_cli.model.arrays import Floats
from quac_cli.model.bands import Bands
from quac_cli.model.findings import Fact, ScaleFromVegetation

VISIBLE_GAIN_END_NM = 650.0  # Eq. 6
VEGETATION_REFLECTANCE = 0.4  # of pure vegetation at 850 nm
FEWEST_VEGETATION_PIXELS = 100
MOST_VEGETATION_IN_OFFSET = 0.05  # the paper finds "a few percent"


def published_estimate(bands: Bands, channels: Channels, library: Floats, steps: Steps, radiance: bool) -> Estimate:
    endmembers = steps.endmembers.spectra
    offset = vegetation_correction(steps, channels)
    gain = endmember_gain(reference_spectrum(library, channels, len(endmembers)), endmembers, offset)
    if radiance:
        gain = visible_gain(bands, gain)
    factor = vegetation_normalisation(gain, offset, steps.vegetation, channels)
    if factor < 1:
        return Estimate(gain * factor, offset, ScaleFromVegetation(VEGETATION_REFLECTANCE), steps)
    return Estimate(gain, offset, Fact.SCALE_FROM_LIBRARY, steps)


def endmember_gain(reference: Floats, endmembers: Floats, offset: Floats) -> Floats:
    """Eq. 3. A band whose endmembers do not rise above the offset has no gain: NaN."""
    signal = endmembers.mean(axis=0, dtype=np.float64) - offset
    return np.asarray(reference / np.where(signal > 0, signal, np.nan))


def vegetation_correction(steps: Steps, channels: Channels) -> Floats:
    """The offset, less the vegetation that scattered light has put into it.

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
    depth, edge = slope * red.mean() - infrared.mean(), vegetation[pair.first] - slope * vegetation[pair.second]
    share = np.clip(depth / edge, 0, MOST_VEGETATION_IN_OFFSET) if edge > 0 else 0.0
    return np.asarray(offset - share * vegetation)


def visible_gain(bands: Bands, gain: Floats) -> Floats:
    """Eq. 6: below 650 nm, the geometric mean of the gain and the gain at 650 nm."""
    anchor = bands.nearest(VISIBLE_GAIN_END_NM, tolerance=50)
    if anchor is None or np.isnan(gain[anchor]):
        return gain
    return np.where(bands.centres < VISIBLE_GAIN_END_NM, np.sqrt(gain * gain[anchor]), gain)


def vegetation_normalisation(gain: Floats, offset: Floats, vegetation: Floats | None, channels: Channels) -> float:
    """The factor on the library's scale that would put pure vegetation at 0.4; infinite without vegetation."""
    if vegetation is None or channels.vegetation is None:
        return np.inf
    peak = (gain * (vegetation - offset))[channels.vegetation.first]
    return float(VEGETATION_REFLECTANCE / peak) if peak > 0 else np.inf
