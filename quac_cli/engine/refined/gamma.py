"""Colour pictures, whose values are more often encoded for the eye than linear in the light."""

from quac_cli.model.arrays import Array, Floats, Mask
from quac_cli.model.spectral_regions import VISIBLE_END_NM

PICTURE_GAMMA_PRIOR = 0.8  # JPEG, PNG and "visual" products are encoded; a few are a satellite's own linear DN
COLOURS = 3
TOP_OF_BYTE = 255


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
