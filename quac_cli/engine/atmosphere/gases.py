"""Water vapour, and what is left of the gases' bands: both are read from the smoothness of the ground."""

from __future__ import annotations

import numpy as np

from quac_cli.engine.atmosphere.sunlight import Sunlight
from quac_cli.engine.refined.gaussian import spectral_correlation
from quac_cli.model.arrays import Floats
from quac_cli.model.bands import Bands

TYPICAL_WATER = 3.6  # g/cm2 along the path, down and up
WATERS = np.geomspace(0.01, 30, 48)
WATER_BANDS_NM = (770.0, 1300.0)
WIDEST_WATER_NM = 60.0
GROUND_CORRELATION_LENGTH = 0.3
GROUND_SPREAD = 0.15  # of log reflectance about its mean, across those bands
BAND_ERROR = 0.01  # of log reflectance where no gas absorbs
DEPTH_ERROR = 0.15  # of a gas's optical depth
ABSORPTION_LENGTH = 0.1  # in log wavelength
RED_EDGE_NM = (670.0, 755.0)  # the one place where ground may bend sharply
STIFFNESS = 1e-4  # how far log reflectance bends in 1 nm², per root of 10 nm
WIDEST_POLISHED_NM = 25.0
FAINTEST = 0.015  # reflectance: over darker ground the haze and the noise hide the gases
CENTRE_ERROR_NM = 15.0  # a band this near an absorption may really lie in it
MOST_POLISH = 2.5  # in the logarithm of the gain


def water_vapour(sunlight: Sunlight, bands: Bands, air_mass: float, signal: Floats) -> tuple[float, bool]:
    """The water along the path that leaves `signal`, ground under gases, smoothest; and whether the bands show it."""
    used = np.flatnonzero(bands.within(*WATER_BANDS_NM) & (bands.widths < WIDEST_WATER_NM) & (signal > FAINTEST / 10))
    depths = -np.log(np.maximum(sunlight.transmittance(air_mass, air_mass, WATERS)[:, used], 1e-6))
    typical = depths[np.searchsorted(WATERS, TYPICAL_WATER)]
    if len(used) < 3 or signal[used].max() < FAINTEST or np.ptp(typical) < 0.3:
        return TYPICAL_WATER, False
    covariance = 100 + GROUND_SPREAD**2 * spectral_correlation(bands.centres[used], GROUND_CORRELATION_LENGTH)
    covariance += np.diag(BAND_ERROR**2 + (DEPTH_ERROR * typical) ** 2)
    ground = np.log(signal[used]) + depths
    ground -= ground.mean(axis=1, keepdims=True)
    misfit = (ground * np.linalg.solve(covariance, ground.T).T).sum(axis=1)
    best = int(np.clip(misfit.argmin(), 1, len(WATERS) - 2))
    before, at, after = misfit[best - 1 : best + 2]  # a parabola finds the least between the steps of the grid
    place = best + np.clip((before - after) / max(2 * (before - 2 * at + after), 1e-9), -1, 1)
    return float(np.exp(np.interp(place, np.arange(len(WATERS)), np.log(WATERS)))), True


def polish(bands: Bands, ground: Floats, transmittance: Floats) -> Floats:
    """Factors on the gain that make `ground` smooth where gases absorb, and leave it alone where they do not."""
    factors = np.ones(len(bands))
    order = np.argsort(bands.centres)
    used = order[
        ((bands.widths <= WIDEST_POLISHED_NM) & (ground > 0) & (_neighbourhood(bands, ground) > FAINTEST))[order]
    ]
    if len(used) < 20:
        return factors
    nm, logarithm = bands.centres[used], np.log(ground[used])
    depth = -np.log(np.maximum(transmittance[used], 1e-6))
    doubt = np.where(np.abs(nm[:, None] - nm) <= CENTRE_ERROR_NM, np.maximum(depth[:, None], depth / 2), 0).max(axis=1)
    # A whole absorption may be deeper or shallower than the table has it.
    whole = DEPTH_ERROR**2 * np.outer(depth, depth) * spectral_correlation(nm, ABSORPTION_LENGTH)
    bending, single = _bending(nm), DEPTH_ERROR * doubt
    for _ in range(2):  # a band that proves far off is then trusted less, so that it drags no neighbour along
        errors = whole + np.diag(single**2)
        smooth = np.linalg.solve(np.eye(len(nm)) + errors @ bending + BAND_ERROR**2 * bending, logarithm)
        residual = errors @ (bending @ smooth)
        single = np.maximum(single, np.abs(residual))
    factors[used] = np.exp(np.clip(-residual, -MOST_POLISH, MOST_POLISH))
    return factors


def _neighbourhood(bands: Bands, ground: Floats) -> Floats:
    near = np.abs(bands.centres[:, None] - bands.centres) <= 4 * CENTRE_ERROR_NM
    return np.asarray(near @ ground / near.sum(axis=1))


def _bending(nm: Floats) -> Floats:
    """The quadratic form of a smoothing spline's penalty, slack at the red edge."""
    steps = np.maximum(np.diff(nm), 1.0)
    spans = (steps[1:] + steps[:-1]) / 2
    slack = np.where((nm[1:-1] > RED_EDGE_NM[0]) & (nm[1:-1] < RED_EDGE_NM[1]), 15, 1)
    weights = np.sqrt(spans / 10) / (STIFFNESS * slack) / spans
    terms = np.array([1 / steps[:-1], -1 / steps[:-1] - 1 / steps[1:], 1 / steps[1:]]) * weights
    form, start = np.zeros((len(nm), len(nm))), np.arange(len(nm) - 2)
    for row in range(3):
        for column in range(3):
            form[start + row, start + column] += terms[row] * terms[column]
    return form
