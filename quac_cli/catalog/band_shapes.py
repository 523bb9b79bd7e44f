"""The width and the shape of each of a file's bands, from what the file and the sensor's profile say."""

import numpy as np

from quac_cli.catalog.band_fit import SPECTROMETER_BANDS
from quac_cli.catalog.profiles import GENERIC, shipped_profile
from quac_cli.catalog.responses import responses_of
from quac_cli.model.arrays import Floats
from quac_cli.model.bands import FLAT_TOP, GAUSSIAN, Bands
from quac_cli.model.profile import Profile

MOST_FILTERS = 20  # an instrument with more bands is a spectrometer


def with_responses(bands: Bands, profile: Profile | None) -> Bands:
    """Measured responses where the profile has them; else flat tops for filters, and Gaussians for a spectrometer."""
    profile = profile or shipped_profile(GENERIC)
    widths = _widths(bands, profile)
    is_spectrometer = bands.reflective.sum() > MOST_FILTERS or len(profile.wavelengths_nm) >= SPECTROMETER_BANDS
    measured = responses_of(bands.centres.tolist(), widths.tolist(), profile.tables)
    return Bands(bands.centres, widths, GAUSSIAN if is_spectrometer else FLAT_TOP, measured)


def _widths(bands: Bands, profile: Profile) -> Floats:
    """The file's, else the sensor's, else a guess from the spacing of all bands."""
    if bands.fwhm is not None or not profile.fwhm_nm:
        return bands.widths
    distance = np.abs(np.nan_to_num(bands.centres)[:, None] - profile.wavelengths_nm)
    own = np.array(profile.fwhm_nm)[distance.argmin(axis=1)]
    return np.where(distance.min(axis=1) <= own / 2, own, bands.widths)
