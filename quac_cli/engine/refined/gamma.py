"""Colour pictures, whose values are more often encoded for the eye than linear in the light."""

import numpy as np

from quac_cli.engine.atmosphere.grid import typical_atmosphere
from quac_cli.engine.atmosphere.scattering import scattering
from quac_cli.engine.refined.in_scene import InSceneFit
from quac_cli.engine.refined.likelihood import DARK_REFLECTANCE
from quac_cli.engine.refined.sample import Sample
from quac_cli.model.arrays import Array, Floats, Mask
from quac_cli.model.spectral_regions import VISIBLE_END_NM

PICTURE_GAMMA_PRIOR = 0.8  # JPEG, PNG and "visual" products are encoded; a few are a satellite's own linear DN
COLOURS = 3
TOP_OF_BYTE = 255
COMPARED_PIXELS = 2000


def gamma_prior(nm: Floats, spectra: Array, good: Mask) -> float:
    """Return the prior probability that uncalibrated spectra (pixels, all bands) are gamma-encoded.

    `nm` are the good bands' centres. A picture is three visible bands of eight bits. The values tell that,
    since a wider type may hold them.
    """
    if len(nm) != COLOURS or nm.max() >= VISIBLE_END_NM:
        return 0.0
    stored = spectra[:, good]
    fits_a_byte = stored.min() >= 0 and stored.max() <= TOP_OF_BYTE and not (stored % 1).any()
    return PICTURE_GAMMA_PRIOR if fits_a_byte else 0.0


def error_if_encoded(sample: Sample, line: InSceneFit) -> float:
    """Return the error of the estimate from the scene alone, as a fraction, if the values are encoded as sRGB.

    Decoded, they have other tones between the dark object and the land's mean. They have a true zero too, so the dark
    object is a path reflectance. Where that would be brighter than is usual from orbit, the ground is darker instead.
    """
    values = sample.values(sample.z[:: max(1, len(sample.z) // COMPARED_PIXELS)])
    ours, dark, land = (
        np.nan_to_num(line.gain * (one - line.offset)) for one in (values, sample.dark_value, line.land_value)
    )
    dark_light = _decoded(sample.dark_value)
    gain = (land - dark) / np.maximum(_decoded(line.land_value) - dark_light, 1e-9)
    air = scattering(typical_atmosphere().tabulated, sample.bands.centres)
    too_bright = max((gain * dark_light).sum() / (air.path / air.direct + DARK_REFLECTANCE).sum(), 1)
    theirs = (dark + gain * (_decoded(values) - dark_light)) / too_bright
    return float(np.abs(ours - theirs).sum() / max(np.abs(theirs).sum(), 1e-9))


def _decoded(values: Floats) -> Floats:
    """Return the light, from 0 to 1, for which sRGB (IEC 61966-2-1) has these eight-bit values."""
    encoded = np.clip(values / TOP_OF_BYTE, 0, 1)
    return np.where(encoded < 0.04045, encoded / 12.92, ((encoded + 0.055) / 1.055) ** 2.4)
