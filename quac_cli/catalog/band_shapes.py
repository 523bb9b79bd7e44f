"""The width and the spectral response of each of a file's bands, from what the file and the sensor's profile say."""

import math

import numpy as np

from quac_cli.catalog.matching import SPECTROMETER_BANDS
from quac_cli.catalog.profiles import GENERIC, shipped_profile
from quac_cli.model.arrays import Floats
from quac_cli.model.bands import FLAT_TOP, GAUSSIAN, MOST_MULTISPECTRAL_BANDS, Bands
from quac_cli.model.profile import BandTable, Profile, SpectralResponse

# A band of the file is one of the table's, and has its response, within these limits.
SAME_CENTRE = 0.25  # of the band's width
SAME_WIDTH = 1.5  # the largest ratio of the widths


def with_responses(bands: Bands, profile: Profile | None) -> Bands:
    """Return the bands with their widths and spectral responses.

    These are the measured ones where the profile has them; else flat tops for filters, and Gaussians for a
    spectrometer.
    """
    profile = profile or shipped_profile(GENERIC)
    widths = _best_widths(bands, profile)
    is_spectrometer = (
        bands.reflective.sum() > MOST_MULTISPECTRAL_BANDS or len(profile.wavelengths_nm) >= SPECTROMETER_BANDS
    )
    measured = _measured_responses(bands.centres.tolist(), widths.tolist(), profile.tables)
    return Bands(bands.centres, widths, GAUSSIAN if is_spectrometer else FLAT_TOP, measured)


def _best_widths(bands: Bands, profile: Profile) -> Floats:
    """Return the file's widths, else the sensor's, else a guess from the spacing of the bands."""
    if bands.fwhm is not None or not profile.fwhm_nm:
        return bands.widths
    distance = np.abs(np.nan_to_num(bands.centres)[:, None] - profile.wavelengths_nm)
    of_nearest = np.array(profile.fwhm_nm)[distance.argmin(axis=1)]
    return np.where(distance.min(axis=1) <= of_nearest / 2, of_nearest, bands.widths)


def _measured_responses(
    centres: list[float], widths: list[float], tables: tuple[BandTable, ...]
) -> tuple[SpectralResponse | None, ...]:
    """Return the measured response of each of a file's bands, or None for it. Empty where the sensor has none."""
    if not any(table.responses for table in tables):
        return ()
    from quac_cli.catalog.responses import read_responses

    # A profile may cover several instruments, as Sentinel-2's does.
    table = min(tables, key=lambda table: _distance_to_table(centres, table))
    responses = read_responses(table) if table.responses else {}
    return tuple(
        next((response for band, response in responses.items() if _is_band(centre, width, table, band)), None)
        for centre, width in zip(centres, widths, strict=True)
    )


def _distance_to_table(centres: list[float], table: BandTable) -> float:
    """Sum the distances from each known centre to the nearest of the table's."""
    return sum(min(abs(nm - own) for own in table.wavelengths_nm) for nm in centres if math.isfinite(nm))


def _is_band(centre: float, width: float, table: BandTable, band: int) -> bool:
    """Tell whether a centre and a width are those of this band of the table."""
    own_width = table.fwhm_nm[band] if table.fwhm_nm else width
    is_near = abs(centre - table.wavelengths_nm[band]) <= SAME_CENTRE * own_width
    return is_near and 1 / SAME_WIDTH < width / own_width < SAME_WIDTH
