"""Polishing: taking out of a spectrum what has the shape of an error in the gases, and nothing else.

The spectrum is the sum of the ground's, which may have features of its own, of the gases' error, and of noise. Each has
a covariance, and the error gets its share. Equation numbers are those of docs/explanation/refined.md.
"""

from typing import NamedTuple

import numpy as np

from quac_cli.engine.atmosphere.gases import FAINTEST_GROUND, optical_depth
from quac_cli.engine.numerics.statistics import combs, interpolated, spectral_correlation
from quac_cli.model.arrays import Floats, Indices
from quac_cli.model.bands import Bands

WIDEST_POLISHED_NM = 25.0
FEWEST_POLISHED_BANDS = 20
NEIGHBOURHOOD_NM = 60.0
PROBES_NM = np.array([-1.0, 0.0, 1.0])  # the shifts at which the transmittance is given, for its slope and curvature

# The gases' errors, as standard deviations. The lengths are in ln(wavelength).
DEPTH_ERROR, DEPTH_LENGTH = 0.12, 0.05  # of a whole absorption, per unit of its optical depth
OWN_DEPTH_ERROR = 0.06  # of each band in it
CENTRE_ERROR, WIDTH_ERROR, INSTRUMENT_LENGTH = 0.1, 0.15, 0.1  # as fractions of a band's width
# Oxygen's bands as a whole, by their centre, FWHM and error: the first is too narrow for any error of the widths to be
# small, and the table knows the second least well.
OXYGEN_BANDS = ((762, 14, 0.1), (1267, 26, 0.06))
FWHM_PER_SIGMA = 2.355
SPIKE_DEPTH = 0.2  # in a deeper absorption, a spike is an error however high it is
SPIKE_MARGIN = 2  # its standard deviation is then taken as so many times its height

# The ground, as standard deviations of ln(reflectance). Its features are given by nm.
SMOOTH_DEVIATION, SMOOTH_LENGTH = 0.4, 0.7
CANOPY_DEVIATION = 0.5  # of its likeness to a canopy, whose water absorbs where the air's does
LIQUID_WATER = ((975, 30, 0.03), (1195, 35, 0.1))  # its bands: the centre and σ in nm, and the standard deviation
FEATURE_DEVIATION = {
    650: 0.03,
    680: 0.15,
    745: 0.15,
    775: 0.02,
    1300: 0.02,
    1500: 0.03,
    2050: 0.03,
    2150: 0.05,
}  # by nm
FEATURE_WIDTH_NM = {750: 20.0, 900: 40, 1300: 40, 1500: 20, 2050: 20, 2150: 12}  # minerals' are narrowest
NOISE, DARK_NOISE = 0.005, 0.0005  # the second in reflectance, so that nearly black bands count for little
LARGEST_FACTOR = 2.0  # no band that enough light gets through is farther off


class Polish(NamedTuple):
    """What polishing does to each band."""

    factor: Floats  # on its gain
    deviation: Floats  # of ln(gain), from the error that the gases still leave


def unpolished(bands: Bands, probed: Floats) -> Polish:
    """Return factors of one, with all the gases' error left. `probed` is the transmittance at `PROBES_NM`."""
    return _untouched(_error_shapes(bands, probed))


def polish(bands: Bands, ground: Floats, probed: Floats, canopy: Floats) -> Polish:
    """Find the gases' error in the spectrum of some ground, by Eq. 19.

    ln ρ has the covariance A = ground's + G + noise. The error is e = G A⁻¹ ln ρ, and the factor exp(−e).
    """
    shapes = _error_shapes(bands, probed)
    factor, deviation = _untouched(shapes)
    widths = bands.widths  # guessed widths must come from the spacing of all bands
    for comb in combs(np.arange(len(bands)), bands.centres):
        used = comb[_polished_bands(bands.centres[comb], widths[comb], ground[comb])]
        if len(used) < FEWEST_POLISHED_BANDS:
            continue
        nm, log_ground = bands.centres[used], np.log(ground[used])
        of_ground = _ground_covariance(nm, np.log(canopy[used])) + np.diag((DARK_NOISE / ground[used]) ** 2)
        factor[used], deviation[used] = _polish_jointly(nm, log_ground - log_ground.mean(), of_ground, shapes[:, used])
    return Polish(factor, deviation)


def _untouched(shapes: Floats) -> Polish:
    """Return factors of one, and all these errors (kinds, bands) together."""
    return Polish(np.ones(shapes.shape[1]), np.sqrt(np.square(shapes).sum(axis=0)))


def _polish_jointly(nm: Floats, log_ground: Floats, of_ground: Floats, shapes: Floats) -> Polish:
    """Polish bands that are in order of wavelength.

    A band in an absorption that proves far off is trusted less in a second pass, so that it drags no neighbour along.
    """
    of_gases = _gas_covariance(nm, shapes)
    precision = np.linalg.inv(of_ground + of_gases)
    from_others = precision @ log_ground / np.diag(precision)  # each band's distance from what the others predict
    spikes = np.maximum(from_others**2 - 1 / np.diag(precision), 0) * (shapes[0] > DEPTH_ERROR * SPIKE_DEPTH)
    of_gases += np.diag(SPIKE_MARGIN**2 * spikes)
    shares = np.linalg.solve(of_ground + of_gases, of_gases)
    left = np.diag(of_gases) - (of_gases * shares).sum(axis=0)
    factor = np.clip(np.exp(-log_ground @ shares), 1 / LARGEST_FACTOR, LARGEST_FACTOR)
    return Polish(factor, np.sqrt(np.maximum(left, 0)))


def _polished_bands(nm: Floats, widths: Floats, ground: Floats) -> Indices:
    """Choose the bands to polish: narrow ones, over ground that is bright enough."""
    near = np.abs(nm[:, None] - nm) <= NEIGHBOURHOOD_NM
    local_mean = near @ ground / near.sum(axis=1)
    return np.flatnonzero((widths <= WIDEST_POLISHED_NM) & (ground > 0) & (local_mean > FAINTEST_GROUND))


def _error_shapes(bands: Bands, probed: Floats) -> Floats:
    """Return what each error does to ln(gain): of a whole absorption, the centres, the widths, and each band's own."""
    before, depth, after = optical_depth(probed)
    widths = np.minimum(bands.widths, WIDEST_POLISHED_NM)
    of_centre = CENTRE_ERROR * widths * (after - before) / 2
    of_width = WIDTH_ERROR * (widths / FWHM_PER_SIGMA) ** 2 * (after - 2 * depth + before)
    depth = np.maximum(depth, 0)
    return np.array([DEPTH_ERROR * depth, of_centre, of_width, OWN_DEPTH_ERROR * depth * np.maximum(depth, 1)])


def _gas_covariance(nm: Floats, shapes: Floats) -> Floats:
    """Return G of Eq. 19. Each kind of error keeps its size over some range of wavelengths."""
    of_depth, of_centre, of_width, own = shapes
    of_instrument = np.outer(of_centre, of_centre) + np.outer(of_width, of_width)
    covariance = np.outer(of_depth, of_depth) * spectral_correlation(nm, DEPTH_LENGTH) + np.diag(own**2)
    for centre, width, error in OXYGEN_BANDS:
        band = error * _bell(nm, centre, width / FWHM_PER_SIGMA)
        covariance += np.outer(band, band)
    return np.asarray(covariance + of_instrument * spectral_correlation(nm, INSTRUMENT_LENGTH))


def _ground_covariance(nm: Floats, log_canopy: Floats) -> Floats:
    """Return the covariance of the ground's ln(reflectance), with the noise: smooth, leafy, and with features."""
    in_widths = np.cumsum(np.diff(nm, prepend=nm[0]) / interpolated(nm, FEATURE_WIDTH_NM))
    sizes, leafy = interpolated(nm, FEATURE_DEVIATION), CANOPY_DEVIATION * (log_canopy - log_canopy.mean())
    features = np.outer(sizes, sizes) * np.exp(-np.minimum((in_widths[:, None] - in_widths) ** 2 / 2, 50))
    smooth = SMOOTH_DEVIATION**2 * spectral_correlation(nm, SMOOTH_LENGTH)
    wet = sum(size * _bell(nm, centre, sigma) for centre, sigma, size in LIQUID_WATER)
    return np.asarray(smooth + np.outer(leafy, leafy) + np.outer(wet, wet) + features + NOISE**2 * np.eye(len(nm)))


def _bell(nm: Floats, centre: float, sigma: float) -> Floats:
    """Return a Gaussian with a peak of one."""
    return np.asarray(np.exp(-0.5 * np.minimum(((nm - centre) / sigma) ** 2, 100)))
